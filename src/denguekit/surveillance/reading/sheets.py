"""A file's cells as text, whatever its format, encoding and separator."""

from __future__ import annotations

import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError, choices_hint
from denguekit.core.files import decode, read_bytes
from denguekit.core.text import Phrase, Text
from denguekit.surveillance.reading.options import Options

MOST_BYTES = 600_000_000  # of a file, and of a workbook once unpacked
MOST_CELLS = 60_000_000
MOST_COLUMNS = 5_000
_LONGEST_CELL = 1_000  # characters that are looked at; more can only be a remark
_SEPARATORS = ",;\t|"
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad\x1a"))


@dataclass(frozen=True, eq=False)
class Column:
    """Row k holds `texts[codes[k]]`, so each distinct text is interpreted once."""

    codes: Array
    texts: Sequence[str]

    def __getitem__(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def rows(self, chosen: Array | slice) -> Column:
        return replace(self, codes=self.codes[chosen])

    def present(self) -> Array:
        return np.flatnonzero(np.bincount(self.codes, minlength=len(self.texts)))

    def distinct(self) -> list[str]:
        return list(dict.fromkeys(text for code in self.present() if (text := self.texts[code])))

    def map(self, function: Callable[[str], Any], kind: type = bool) -> Array:
        present = self.present()
        found: Array = np.array([function(self.texts[code]) for code in present], dtype=kind)
        table: Array = np.zeros((len(self.texts), *found.shape[1:]), dtype=kind)
        table[present] = found
        return table[self.codes]


@dataclass(frozen=True, eq=False)
class Sheet:
    file: str
    name: str
    columns: list[Column]
    encoding: str | None = None

    def __str__(self) -> str:
        return (
            Phrase(Text("{file}, sheet {name}", file=self.file, name=self.name))
            if self.name
            else self.file
        )

    def __len__(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]


def read_sheets(path: Path, options: Options) -> list[Sheet]:
    data = read_bytes(path, MOST_BYTES)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return list(_workbook(path, data, options.sheet))
    text, encoding = decode(data, options.encoding)
    if text is None or re.match(r"\s*(<|[\[{]\s*[\"\[{])", text):
        hint = Text(
            "Save it as xlsx or CSV in a spreadsheet program; if it is text, give its --encoding."
        )
        raise InputError("not-a-table", Text("{path} is not a table of cells.", path=path), hint)
    return [Sheet(str(path), "", _delimited(path, text), encoding)]


def _clean(text: str) -> str:
    text = text.strip()
    if not text.isascii():
        text = text.translate(_INVISIBLE)
    if text.startswith(("'", '="')):  # how spreadsheets are made to keep text as text
        text = text[2:-1] if text[0] == "=" else text[1:]
    return " ".join(text[:_LONGEST_CELL].split())


def _too_large(path: Path) -> InputError:
    template = (
        "{path} passes the limits of {bytes} bytes unpacked, {cells} cells and {columns} columns."
    )
    return InputError(
        "too-large",
        Text(template, path=path, bytes=MOST_BYTES, cells=MOST_CELLS, columns=MOST_COLUMNS),
    )


def _delimited(path: Path, text: str) -> list[Column]:
    text = re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
    if not text.strip():
        return []
    declared = re.match(r'"?sep=(.)"?\n', text)
    text = text[declared.end() - 1 :] if declared else text
    sample = [*text[:300_000].split("\n")[:300], *text[-20_000:].split("\n")[1:]]

    def widths(separator: str) -> list[int]:
        return [
            len(next(csv.reader([line[:100_000]], delimiter=separator)))
            for line in sample
            if line.strip()
        ]

    def regularity(separator: str) -> tuple[bool, float]:
        """Commas are also decimal marks and punctuation, so the others win a near tie."""
        width, lines = Counter(widths(separator)).most_common(1)[0]
        return width > 1, lines * (1 if separator == "," else 1.3)

    separator = declared[1] if declared else max(_SEPARATORS, key=regularity)
    width = max(widths(separator))
    if width > MOST_COLUMNS or width * text.count("\n") > MOST_CELLS:
        raise _too_large(path)
    try:
        frame = pd.read_csv(
            io.BytesIO((separator * (width - 1) + "\n" + text).encode()),
            sep=separator,
            header=None,
            names=range(width),
            dtype="category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
        ).iloc[1:]
    except pd.errors.ParserError as error:
        row = re.search(r"(?:line|row) (\d+)", str(error))
        template = (
            "{path} cannot be split into columns near row {row}: a quote is not closed, or the "
            "row has too many cells."
        )
        raise InputError(
            "bad-table", Text(template, path=path, row=int(row[1]) - 1 if row else 1)
        ) from None
    return [
        _column(cells.cat.codes.to_numpy(), cells.cat.categories.tolist())
        for _, cells in frame.items()
    ]


def _column(codes: Array, raw: list[str]) -> Column:
    merged, texts = pd.factorize(np.array([*map(_clean, raw), ""], dtype=object))
    return Column(merged.astype(np.int32)[codes], texts.tolist())


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):  # the exponent tells a true 1.234 from a typed thousand
        return f"{cell:.0f}" if cell.is_integer() else f"{cell:.16e}"
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return str(cell)


def _workbook(path: Path, data: bytes, wanted: str | None) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        if data.startswith(_ZIP):
            _check_unpacked_size(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            problem = Text("{path} has no sheet {name}.", path=path, name=wanted)
            raise InputError("bad-option", problem, choices_hint(wanted, book.sheet_names))
        for about in book.sheets_metadata:
            if about.name == wanted or wanted is None:
                hidden = about.visible != SheetVisibleEnum.Visible and wanted is None
                rows = (
                    []
                    if hidden
                    else book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                )
                columns = (
                    pd.factorize(np.array(cells, dtype=object)) for cells in zip(*rows, strict=True)
                )
                yield Sheet(
                    str(path),
                    about.name,
                    [_column(c, list(map(_cell_text, cells))) for c, cells in columns],
                )
    except (InputError, KeyboardInterrupt, GeneratorExit):
        raise
    # A damaged file fails in many ways, and a Rust panic is no Exception.
    except BaseException as error:
        problem = Text("{path} cannot be read as a workbook: {cause}.", path=path, cause=error)
        raise InputError(
            "bad-workbook", problem, Text("Save it again as xlsx, with no password.")
        ) from None


def _check_unpacked_size(path: Path, data: bytes) -> None:
    """A small file can hold a huge sheet, or two far-apart cells that span one."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise _too_large(path)
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                cells = re.findall(
                    rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>/]*>', archive.read(name)
                )
                letters = max((len(column), column) for column, _ in cells)[1] if cells else b""
                width = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters)))
                height = max((int(row) for _, row in cells), default=0)
            elif name == "content.xml":
                height, width = _ods_extent(archive.read(name))
            else:
                continue
            if width > MOST_COLUMNS or width * height > MOST_CELLS:
                raise _too_large(path)


def _ods_extent(content: bytes) -> tuple[int, int]:
    """The last row and column that hold a value, with repeats counted."""
    row = column = height = width = 0
    for kind, attributes in re.findall(
        rb"<table:(table|table-row|table-cell)((?: [^>]*)?)/?>", content
    ):
        repeated = re.search(rb'-repeated="(\d{1,12})', attributes)
        count = int(repeated[1]) if repeated else 1
        if kind == b"table-cell":
            column += count
            if b"value-type" in attributes:
                height, width = max(height, row), max(width, column)
        else:
            row, column = row + count if kind == b"table-row" else 0, 0
    return height, width
