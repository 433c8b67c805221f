"""A model from a file in either notation."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from denguekit.core.files import read_text
from denguekit.language.limits import MOST_SBML_BYTES
from denguekit.language.parser import parse_file_text
from denguekit.model.model import Model


def read_model(path: Path) -> Model:
    return model_in(read_text(path, MOST_SBML_BYTES), str(path), path)


def is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")  # as no statement of the language does


def model_in(text: str, source: str, path: Path | None = None) -> Model:
    """Without a `path`, the model cannot name any other file."""
    if not is_xml(text):
        return parse_file_text(text, source, path)
    from denguekit.language.sbml.importing import parse_sbml

    return replace(parse_sbml(text, source), path=path)
