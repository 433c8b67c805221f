"""Where a sheet's tables are: their titles, their header rows, and their bodies."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError, Place
from denguekit.core.text import Phrase, Text
from denguekit.surveillance.reading import words
from denguekit.surveillance.reading.numbers import is_blank, is_number
from denguekit.surveillance.reading.sheets import Column, Sheet
from denguekit.surveillance.reading.times import NEVER, read_time

_ROWS_SEARCHED = 60


@dataclass(frozen=True, eq=False)
class Table:
    """`headings[k]` has column k's text in each header row, with merged cells filled in."""

    sheet: Sheet
    titles: list[str]
    header_rows: range
    headings: list[list[str]]
    rows: Array

    def column(self, index: int) -> Column:
        return self.sheet.columns[index].rows(self.rows)

    def error(
        self,
        code: str,
        problem: Text,
        hint: Text | None = None,
        row: int | None = None,
        column: int = 0,
    ) -> InputError:
        """About the header, or about a cell of the body."""
        number = self.header_rows[0] if row is None else int(self.rows[row])
        cells = self.sheet.row(number)
        caret = 1 + sum(len(cell) + 3 for cell in cells[:column])
        place = Place(
            Phrase(Text("{sheet}, row {n}", sheet=self.sheet, n=number + 1)),
            None,
            " | ".join(cells).rstrip(" |"),
            caret,
        )
        return InputError(code, problem, hint, place)


def find_tables(sheet: Sheet) -> Iterator[Table]:
    """One table, or several that stand one below another with the same header."""
    filled = sum(
        (column.map(bool).astype(np.int16) for column in sheet.columns),
        np.zeros(len(sheet), np.int16),
    )
    rows = np.flatnonzero(filled)
    first = next(
        (
            k
            for k in range(min(len(rows) - 1, _ROWS_SEARCHED))
            if _opens_header(sheet, rows[k], rows[k + 1], filled)
        ),
        None,
    )
    if first is None:
        return
    again = np.ones(len(sheet), dtype=bool)
    for column in [
        c for c in sheet.columns if c[rows[first]] and not re.search(r"\d", c[rows[first]])
    ][:3] or sheet.columns:
        again &= column.codes == column.codes[rows[first]]
    starts = [first, *(int(k) for k in np.flatnonzero(again[rows]) if k > first)]
    tops = [0]
    for before, start in itertools.pairwise(starts):
        tops.append(
            next(
                k
                for k in range(start, 0, -1)
                if filled[rows[k - 1]] > 1 or k in (start - 5, before + 1)
            )
        )
    for top, start, end in zip(tops, starts, [*tops[1:], len(rows)], strict=True):
        last = start + 1
        while last < min(end, start + 5) and _continues_header(sheet, rows[start:last], rows[last]):
            last += 1
        titles = [" ".join(filter(None, sheet.row(row))) for row in rows[top:start]]
        levels = [sheet.row(row) for row in rows[start:last]]
        levels = levels[:1] + [level for level in levels[1:] if not _is_numbering(level, levels[0])]
        yield Table(
            sheet,
            titles,
            range(rows[start], rows[last - 1] + 1),
            _fill_merged(levels),
            rows[last:end],
        )


def _opens_header(sheet: Sheet, row: int, following: int, filled: Array) -> bool:
    cells, below = sheet.row(row), sheet.row(following)
    texts = [cell for cell in cells if cell]
    usual = np.median(filled[row:][filled[row:] > 0][:500])
    times = sum(read_time(text) != NEVER for text in texts)
    named = any(
        pattern.search(words.simple(text)) for text in texts for pattern in words.HEADING_WORDS
    )
    if len(set(texts)) < min(2, usual) or any(
        text.endswith(":") or (text[0] in ":#" and len(text) > 1) for text in texts
    ):
        return False
    if (
        len(texts) < 0.5 * usual
        and all(under for cell, under in zip(cells, below, strict=True) if cell)
        and times < len(texts)
    ):
        return False  # a remark, or "Tahun | 2022", above the header
    if (
        len(texts) == 2
        and usual > 2
        and cells[0]
        and below[0]
        and not any(map(is_number, below[:2]))
        and times < 2
    ):
        return False
    values = sum(is_number(text) and read_time(text) == NEVER for text in texts)
    return (named or times >= 2) and (not values or _counts_up([t for t in texts if is_number(t)]))


def _counts_up(texts: list[str]) -> bool:
    digits = [text.strip("()[]-. ") for text in texts]
    steps = (
        [int(b) - int(a) for a, b in itertools.pairwise(digits)]
        if all(d.isdecimal() and len(d) < 5 for d in digits)
        else []
    )
    return len(steps) >= 2 and all(step == 1 for step in steps)


def _is_numbering(cells: list[str], top: list[str]) -> bool:
    """A row 1, 2, 3, … that runs under the first columns too."""
    texts = [cell for cell in cells if cell]
    first = next(k for k, cell in enumerate(top) if cell)
    return _counts_up(texts) and texts[0].strip("()[]-. ") == "1" and bool(cells[first])


def _continues_header(sheet: Sheet, above: Array, row: int) -> bool:
    cells, levels = sheet.row(row), [sheet.row(r) for r in above]
    if _is_numbering(cells, levels[0]):
        later = (column.rows(slice(row + 1, row + 4)) for column in sheet.columns)
        under_text = any(
            cell and not column.map(lambda t: is_number(t) or is_blank(t)).any()
            for cell, column in zip(cells, later, strict=True)
        )
        return under_text or not cells[[bool(c) for c in cells].index(True)].isdecimal()
    texts = [cell for cell in cells if cell]
    first = next(k for k, cell in enumerate(levels[0]) if cell)
    fills_a_gap = any(cell and not over for cell, over in zip(cells, levels[-1], strict=True))
    repeats = cells[first] == levels[-1][first]
    values = [text for text in texts if is_number(text) or is_blank(text)]
    if values:  # only years or week numbers, with the first heading spanning both rows
        are_years = all(re.fullmatch(r"(19|20)\d\d\W*", text) for text in values)
        return (not cells[first] or repeats) and (
            are_years or _counts_up(list(dict.fromkeys(values)))
        )
    is_record = any(read_time(text).day for text in texts) and cells[first] and not repeats
    return len(texts) > 1 and (fills_a_gap or repeats or not cells[first]) and not is_record


def _fill_merged(levels: list[list[str]]) -> list[list[str]]:
    """A merged heading has its text in its first cell only, and spans those headed below it."""
    columns = [list(parts) for parts in zip(*levels, strict=True)]
    for before, column in itertools.pairwise(columns):
        lowest = max((k for k, part in enumerate(column) if part), default=0)
        for level in range(lowest):
            if column[level]:
                break
            column[level] = before[level] if any(before[level + 1 :]) else ""
    return columns
