"""A model, a result, or one of its tables or figures, as a file for the browser to save."""

from __future__ import annotations

import base64
import io
import zipfile
from pathlib import Path

import pandas as pd

from denguekit.api.exchange import converted, left_out
from denguekit.app.actions import Shown
from denguekit.app.live import end_time
from denguekit.app.order import Order, bad_request
from denguekit.app.subjects import model_of
from denguekit.core.text import show
from denguekit.core.translation import speaking
from denguekit.report import saving
from denguekit.report.document import Picture, Table, pieces
from denguekit.report.figures import image_bytes

_MODEL_FORMATS = (".model", ".xml", ".py", ".m", ".R", ".mpl")


def _file(name: str, data: bytes) -> dict[str, object]:
    return {"name": name, "data": base64.b64encode(data).decode()}


def model_file(order: Order) -> dict[str, object]:
    if order.format not in _MODEL_FORMATS:
        raise bad_request()
    model, extension = model_of(order), order.format.lower()
    text = converted(model, extension, end_time(order))
    warnings = [show(finding.located) for finding in left_out(model, extension)]
    return _file(f"dengue_model{order.format}", text.encode()) | {"warnings": warnings}


def result_file(order: Order, shown: Shown) -> dict[str, object]:
    """`order.part` is like `table-2` or `figure-1`, or empty for the whole."""
    path, extension = Path(order.action + order.format), order.format
    if order.part:
        return _file(f"{order.action}-{order.part}{extension}", _part(order, shown))
    if extension not in offered(shown):
        raise bad_request()
    if extension in saving.DOCUMENTS:
        files = saving.document_files(shown.document, path)
    elif extension == ".model":
        files = {path: shown.result.text.encode()}
    else:
        files = saving.result_files(shown.result, path)
    if len(files) == 1:
        return _file(path.name, files[path])
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name.as_posix(), content)
    return _file(f"{path.stem}.zip", data.getvalue())


def offered(shown: Shown) -> list[str]:
    """The formats of the whole result."""
    result = shown.result
    return [
        *(saving.TABLES if saving.has_table(result) else ()),
        *([".model"] if hasattr(result, "text") else ()),
        *([".json"] if result is not None else ()),
        *saving.DOCUMENTS,
    ]


def _part(order: Order, shown: Shown) -> bytes:
    blocks = shown.document.blocks
    for number, picture in enumerate((b for b in blocks if isinstance(b, Picture)), start=1):
        if order.part == f"figure-{number}" and order.format in saving.IMAGES:
            return image_bytes(picture.draw(), order.format[1:], dpi=200)
    for number, table in enumerate((b for b in blocks if isinstance(b, Table)), start=1):
        if order.part == f"table-{number}" and order.format in saving.TABLES:
            return saving.table_bytes(_frame(table), order.format)
    raise bad_request()


def _frame(table: Table) -> pd.DataFrame:
    """Numbers stay numbers, and words are English as in every other CSV."""

    def cell(content: object) -> object:
        is_number = content is None or isinstance(content, int | float)
        return content if is_number else "".join(map(str, pieces(content)))

    with speaking("en"):
        header = [cell(title) or "name" for title in table.header]
        names = [f"{n} ({k + 1})" if n in header[:k] else n for k, n in enumerate(header)]
        return pd.DataFrame([list(map(cell, row)) for row in table.rows], columns=names)
