"""Tables as CSV and xlsx, in which no text can become a formula."""

from __future__ import annotations

import io
from typing import TextIO

import pandas as pd

from denguekit.core.errors import InputError
from denguekit.core.text import Text

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384


def _as_text(cell: object) -> object:
    """A leading apostrophe is how a spreadsheet is told that the rest is text."""
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        else cell
    )


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index() if table.index.name else table


def write_csv(table: pd.DataFrame, file: TextIO) -> None:
    table = _flat(table).rename(columns=_as_text)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].astype("category").map(_as_text)
    table.to_csv(file, index=False, float_format="%.15g", lineterminator="\n")


def xlsx_bytes(table: pd.DataFrame) -> bytes:
    if len(table) > _MOST_ROWS or len(table.columns) > _MOST_COLUMNS:
        raise InputError(
            "too-large", Text("The table does not fit in a worksheet."), Text("Write it as CSV.")
        )
    data, options = io.BytesIO(), {"strings_to_formulas": False, "strings_to_urls": False}
    with pd.ExcelWriter(data, engine="xlsxwriter", engine_kwargs={"options": options}) as writer:
        _flat(table).to_excel(writer, sheet_name="denguekit", index=False, freeze_panes=(1, 0))
    return data.getvalue()
