"""Pandoc, given its own syntax tree, so that no text is ever read as markup."""

from __future__ import annotations

import json
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import pypandoc

from denguekit.core.errors import ComputationError
from denguekit.core.text import Text
from denguekit.report.document import Math, local_latex

Node = dict[str, Any]


def element(kind: str, content: object = None) -> Node:
    return {"t": kind} if content is None else {"t": kind, "c": content}


def formula(math: Math, display: bool = False) -> Node:
    """A number with a decimal comma is set as text, or a space would follow the comma."""
    latex = local_latex(math.latex, r"\\text{\1,\2}")
    return element("Math", [element("DisplayMath" if display else "InlineMath"), latex])


@cache
def _api_version() -> list[int]:
    empty = pypandoc.convert_text("", "json", "markdown", verify_format=False)
    return json.loads(empty)["pandoc-api-version"]


def write(blocks: list[Node], kind: str, **facts: list[Node]) -> bytes:
    meta = {name: element("MetaInlines", inlines) for name, inlines in facts.items()}
    try:
        tree = json.dumps({"pandoc-api-version": _api_version(), "meta": meta, "blocks": blocks})
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "output")
            options = ["--wrap=none", "--quiet", f"--data-dir={folder}"]
            pypandoc.convert_text(tree, kind, "json", options, outputfile=path, verify_format=False)
            return path.read_bytes()
    except (OSError, RuntimeError) as error:
        raise document_failed(error) from None


def document_failed(cause: Exception) -> ComputationError:
    problem = Text("The document could not be made: {cause}", cause=cause)
    return ComputationError("document-failed", problem)
