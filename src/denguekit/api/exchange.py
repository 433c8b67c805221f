"""Models written for other tools."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from denguekit.api.models import Settings, Source, load
from denguekit.core.choices import check_extension
from denguekit.core.errors import InputError
from denguekit.core.files import check_writable, replacing
from denguekit.core.text import Finding, Text
from denguekit.model.model import Model
from denguekit.model.writing import own_text
from denguekit.simulation.options import output_times

_SBML, _SCRIPTS = (".xml", ".sbml"), (".py", ".m", ".r", ".mpl")


@dataclass(frozen=True)
class Conversion:
    path: Path
    findings: tuple[Finding, ...]

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def to_dict(self) -> dict[str, object]:
        return {"output": str(self.path), "findings": [f.to_dict() for f in self.findings]}


def convert(
    model: Source,
    output: str | os.PathLike[str],
    *,
    until: float | None = None,
    every: float | None = None,
    scenario: str | None = None,
    values: Settings = None,
) -> Conversion:
    """Write a model as `.model`, as SBML (`.xml`), or as a `.py`, `.m`, `.R` or `.mpl` script.

    A script runs the model to `until`, with an output `every` so many units of time.
    """
    path, found = Path(output), load(model, scenario=scenario, values=values)
    extension = check_extension(path, (".model", *_SBML, *_SCRIPTS))
    inputs = [found.path, *found.table_paths]
    if extension not in _SCRIPTS and (until, every) != (None, None):
        raise InputError("bad-option", Text("--until and --every are for scripts."))
    check_writable(path, inputs)
    text = converted(found, extension, 100 if until is None else until, every)
    with replacing(path, inputs) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return Conversion(path, (*found.reading_doubts, *left_out(found, extension)))


def left_out(model: Model, extension: str) -> Iterator[Finding]:
    if model.diffusion and extension != ".model":
        remark = Text("Other tools get the model without its diffusion, as one well-mixed place.")
        yield Finding("diffusion-left-out", remark)
    if (model.scenario or model.settings) and (model.scenarios or model.claims):
        remark = Text("Scenarios and claims that rest on other values are left out.")
        yield Finding("scenarios-left-out", remark)


def converted(model: Model, extension: str, until: float = 100, every: float | None = None) -> str:
    if extension in _SBML:
        from denguekit.language.sbml.exporting import write_sbml

        return write_sbml(model)
    if extension in _SCRIPTS:
        from denguekit.report.scripts.writing import write_script

        return write_script(model, extension, output_times(until, every))
    return own_text(model)
