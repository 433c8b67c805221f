"""Documents and results as the files that a path's extension asks for."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from denguekit.core.choices import require_extra
from denguekit.core.errors import InputError
from denguekit.core.files import make_folder, replacing
from denguekit.core.result import json_text
from denguekit.core.text import Text
from denguekit.report import presenter
from denguekit.report.document import Document, Picture
from denguekit.report.figures import image_bytes

DOCUMENTS = (".html", ".docx", ".pdf", ".tex", ".md")
IMAGES = (".png", ".svg", ".pdf")
TABLES = (".csv", ".xlsx")
_NEEDED = {".docx": ["pypandoc"], ".pdf": ["pypandoc", "typst"]}
Files = dict[Path, bytes]


def check_can_write(extension: str) -> None:
    require_extra("documents", *_NEEDED.get(extension, ()))


def figure_files(document: Document, path: Path, extension: str) -> Files:
    """In a folder beside the document, with a name that LaTeX can take."""
    folder = path.with_name(re.sub("[^A-Za-z0-9]+", "-", f"{path.stem} figures").strip("-"))
    pictures = (block for block in document.blocks if isinstance(block, Picture))
    return {
        folder / f"figure-{number}{extension}": image_bytes(picture.draw(), extension[1:])
        for number, picture in enumerate(pictures, start=1)
    }


def document_files(document: Document, path: Path) -> Files:
    extension = path.suffix.lower()
    check_can_write(extension)
    if extension == ".docx":
        from denguekit.report.formats.word import to_docx

        return {path: to_docx(document)}
    if extension == ".pdf":
        from denguekit.report.formats.pdf import to_pdf

        return {path: to_pdf(document)}
    if extension == ".tex":
        from denguekit.report.formats.latex import to_latex

        figures = figure_files(document, path, ".pdf")
        text = to_latex(document, (f"{file.parent.name}/{file.name}" for file in figures))
        return figures | {path: text.encode()}
    return {path: presenter.render(document, extension[1:]).encode()}


def has_table(result: Any) -> bool:
    return hasattr(type(result), "table")  # asking the result itself would build it


def table_of(result: Any) -> Any:
    if not has_table(result):
        raise InputError("bad-option", Text("This result has no table."))
    return result.table


def table_bytes(table: Any, extension: str) -> bytes:
    from denguekit.report.formats.spreadsheets import write_csv, xlsx_bytes

    if extension == ".xlsx":
        return xlsx_bytes(table)
    write_csv(table, text := io.StringIO())
    return text.getvalue().encode()


def result_files(result: Any, path: Path) -> Files:
    """Its JSON, its table, its main figure, or else its view as a document."""
    extension = path.suffix.lower()
    if extension == ".json":
        return {path: json_text(result.to_dict()).encode()}
    if extension in TABLES:
        return {path: table_bytes(table_of(result), extension)}
    if extension in IMAGES:
        return {path: image_bytes(presenter.figure(result), extension[1:])}
    return document_files(presenter.view(result), path)


def save(files: Files, inputs: Iterable[Path | None]) -> None:
    """No file takes its place until all are written."""
    inputs = list(inputs)
    with ExitStack() as stack:
        for path, data in files.items():
            make_folder(path.parent)
            stack.enter_context(replacing(path, inputs)).write_bytes(data)
