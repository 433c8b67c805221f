"""What the formats with pages share: how wide a table's columns must be, and long equations."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from denguekit.report.document import Equations, Math, Table, pieces

LETTERS_ACROSS = 105  # at 9 points, on A4 with margins of 2 cm
FIGURE_SCALE = 0.8
LONG_FORMULA = 25  # letters, above which one within a line may need scaling down
_ROWS_KEPT_TOGETHER = 8
_LONGEST_WORD = 33  # a longer formula is scaled down, rather than the whole table
_GAP = 3  # letters between two columns


class Columns(NamedTuple):
    shares: list[float]  # of the page's width; they add up to 1 or less
    scale: float  # of the type, below 1 where the table would not fit otherwise


def _words(cell: object) -> list[float]:
    """The widths, in letters, of the parts that cannot be broken."""
    widths: list[float] = []
    for piece in pieces(cell):
        if isinstance(piece, Math):
            widths.append(1.1 * len(piece.plain.replace("e", "×10 ")))
        else:
            widths += (1.1 * len(word) for word in re.split(" +", str(piece)) if word)
    return widths


def columns_of(table: Table) -> Columns:
    cells = [list(map(_words, column)) for column in zip(table.header, *table.rows, strict=True)]
    longest = [max(max(cell, default=0) for cell in column) for column in cells]
    least = [_GAP + min(_LONGEST_WORD, width) for width in longest]
    whole = [_GAP + max(sum(cell) + len(cell) for cell in column) for column in cells]
    if sum(least) > LETTERS_ACROSS:
        return Columns([width / sum(least) for width in least], LETTERS_ACROSS / sum(least))
    granted = min(1, (LETTERS_ACROSS - sum(least)) / max(1, sum(whole) - sum(least)))
    widths = (low + granted * (high - low) for low, high in zip(least, whole, strict=True))
    return Columns([width / LETTERS_ACROSS for width in widths], 1)


def groups_of(equations: Equations) -> Iterator[Sequence[tuple[Math, str, Math]]]:
    """Rows in groups between which a page may end. A matrix is a group by itself."""
    group: list[tuple[Math, str, Math]] = []
    for row in equations.rows:
        group.append(row)
        if len(group) == _ROWS_KEPT_TOGETHER or "pmatrix" in row[2].latex:
            yield group
            group = []
    if group:
        yield group
