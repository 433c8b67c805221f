"""A plain table of a column `t` or `x` and values, with no calendar and no places."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError, choices_hint
from denguekit.core.text import Text
from denguekit.surveillance.reading.numbers import numbers
from denguekit.surveillance.reading.options import Options
from denguekit.surveillance.reading.sheets import Sheet, read_sheets

_LARGEST = 2_000_000  # bytes; a larger file is a case file


@dataclass(frozen=True, eq=False)
class Points:
    """In order of `x`, with missing values left out."""

    path: Path
    name: str
    x: Array
    y: Array

    def describe(self) -> tuple[object, list[object]]:
        return self.name, [self.path.name]


def read_points(file: str | os.PathLike[str], options: Options) -> Points | None:
    """None if the file is not of this kind."""
    path = Path(file)
    if not os.path.isfile(path) or path.stat().st_size > _LARGEST:
        return None
    for sheet in read_sheets(path, options)[:1]:
        for row in range(min(10, len(sheet))):
            named = {cell: k for k, cell in enumerate(sheet.row(row)) if cell}
            if len(named) > 1 and next(iter(named)).lower() in ("t", "x"):
                return _points(sheet, row, named, options)
    return None


def _points(sheet: Sheet, header: int, named: dict[str, int], options: Options) -> Points:
    first, *others = named
    chosen = list(options.column) or others
    if len(chosen) != 1 or chosen[0] not in others:
        problem = Text("{sheet}: choose one column of values with --column.", sheet=sheet)
        raise InputError(
            "ambiguous-column",
            problem,
            choices_hint(chosen[0], others)
            if options.column
            else Text("Choose from {names}.", names=others),
        )
    x, y = (
        numbers(sheet.columns[named[name]].rows(slice(header + 1, None)), counts=False)
        for name in (first, chosen[0])
    )
    kept = np.flatnonzero(~np.isnan(y))
    kept = kept[np.argsort(x[kept], kind="stable")]
    with np.errstate(invalid="ignore"):
        bad = kept[~np.isfinite(x + y)[kept] | (np.diff(x[kept], prepend=np.nan) == 0)]
    if bad.size or not kept.size:
        template = "{sheet}, row {n}: each row needs its own {name}, and a number."
        raise InputError(
            "bad-table", Text(template, sheet=sheet, n=header + 2 + min(bad, default=0), name=first)
        )
    return Points(Path(sheet.file), chosen[0], x[kept], y[kept])
