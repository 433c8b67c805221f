"""The report on a model or on case files, and the language of all that is shown."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from denguekit.api.case_files import Files, cases
from denguekit.api.models import Progress, Settings, Source, load
from denguekit.core.choices import check_choice, check_extension, check_range
from denguekit.core.errors import InputError
from denguekit.core.files import check_writable
from denguekit.core.text import Text
from denguekit.core.translation import LANGUAGES, speaking
from denguekit.model.model import Model

_CASE_FILES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", "-cases")


def in_language(lang: str | None) -> AbstractContextManager[None]:
    """`with in_language("id"):` has printed results, plots and reports speak Indonesian."""
    if lang is not None:
        check_choice("lang", lang, LANGUAGES)
    return speaking(lang)


def report(
    source: Source | Files,
    output: str | os.PathLike[str],
    *,
    figures: str | None = None,
    lang: str | None = None,
    until: float | None = None,
    seed: int = 1,
    progress: Progress = None,
    scenario: str | None = None,
    values: Settings = None,
    **reading: Any,
) -> Path:
    """Write a model's analysis, or the situation in case files.

    The output is `.html`, `.docx`, `.pdf`, `.tex` or `.md`. `figures` is `png`, `svg` or `pdf`,
    and also puts each figure in a folder beside it.
    """
    from denguekit.report import saving

    path = Path(output)
    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    saving.check_can_write(check_extension(path, saving.DOCUMENTS))
    if figures:
        check_choice("figures", figures, [extension[1:] for extension in saving.IMAGES])
    with in_language(lang):
        if isinstance(source, Model) or (_names_a_model(source) and not reading):
            from denguekit.report.model_report import model_report

            model = load(source, scenario=scenario, values=values)  # type: ignore[arg-type]
            check_writable(path, inputs := [model.path, *model.table_paths])
            check_range("until", until)
            document = model_report(model, until, seed, progress)
        else:
            from denguekit.report.situation import situation_report

            if until or scenario or values:
                problem = Text("--until, --scenario and --set are for models, not for case files.")
                raise InputError("bad-option", problem)
            series = cases(source, **reading)
            check_writable(path, inputs := [*series.paths])
            document = situation_report(series)
        files = saving.figure_files(document, path, f".{figures}") if figures else {}
        saving.save(files | saving.document_files(document, path), inputs)
    return path


def _names_a_model(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    return not os.fspath(source).lower().endswith(_CASE_FILES)
