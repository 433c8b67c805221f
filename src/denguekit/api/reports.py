"""The report on a model, or on case files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from denguekit.api.case_files import Files, cases
from denguekit.api.models import Settings, Source, load
from denguekit.core.choices import check_choice, check_range
from denguekit.core.errors import InputError
from denguekit.core.files import check_writable, replacing
from denguekit.core.text import Text
from denguekit.model.model import Model

_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", "-cases")


def report(
    source: Source | Files,
    output: str | os.PathLike[str],
    *,
    until: float | None = None,
    seed: int = 1,
    scenario: str | None = None,
    values: Settings = None,
    **reading: Any,
) -> Path:
    """Write a model's analysis, or the situation in case files, as one `.html` or `.md` file."""
    from denguekit.report.presenter import render

    path = Path(output)
    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    is_named_model = isinstance(source, str | os.PathLike) and not os.fspath(
        source
    ).lower().endswith(_TABLES)
    if isinstance(source, Model) or (is_named_model and not reading):
        from denguekit.report.documents import full_report

        model = load(source, scenario=scenario, values=values)  # type: ignore[arg-type]
        inputs = _checked(path, [model.path, *model.table_paths])
        check_range("until", until)
        document = full_report(model, until, seed)
    else:
        from denguekit.report.situation import situation_report

        if until or scenario or values:
            raise InputError(
                "bad-option",
                Text("--until, --scenario and --set are for models, not for case files."),
            )
        series = cases(source, **reading)
        inputs, document = _checked(path, list(series.paths)), situation_report(series)
    text = render(document, path.suffix.lower()[1:])
    with replacing(path, inputs) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return path


def _checked(path: Path, inputs: list[Path | None]) -> list[Path | None]:
    check_writable(path, inputs)
    check_choice("The report's extension", path.suffix.lower() or "empty", (".html", ".md"))
    return inputs
