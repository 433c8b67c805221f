"""The time and the place of each row, through merged cells and unlabelled totals."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.core.text import Phrase, Text
from denguekit.surveillance.reading import words
from denguekit.surveillance.reading.body import Body, filled_down
from denguekit.surveillance.reading.headings import Heading
from denguekit.surveillance.reading.numbers import is_blank
from denguekit.surveillance.reading.row_times import (
    column_times,
)

UNKNOWN_PLACE = Phrase(Text("unknown"))


def row_times(body: Body, wanted: Array) -> Array:
    layout, times = body.layout, np.zeros((body.size, 4), dtype=np.int16)
    unread: list[tuple[Heading, Array]] = []
    for heading in layout.times:
        own, given = column_times(body.table, heading, body.options), heading.cells.map(bool)
        if body.is_merged(given):
            own = (
                filled_down(own, own.any(axis=1) | given & ~body.is_total)
                * (~body.is_total | ~given | own.any(axis=1))[:, None]
            )
        times = np.where(times > 0, times, own)
        unread.append((heading, own.sum(axis=1) == 0))
    for heading, lacking in unread:
        _spot_unlabelled_totals(body, lacking & ~heading.cells.map(bool) & wanted, wanted)
        lacking = lacking & wanted & ~body.is_total
        if (lacking & body.has_count).any():
            row = int(np.argmax(lacking & body.has_count))
            if not layout.is_line_list:
                problem = Text(
                    "“{cell}” is not a time, in a row that has cases.", cell=heading.cells[row]
                )
                raise body.table.error(
                    "bad-time",
                    problem,
                    Text("Write it like the other rows, or remove the row."),
                    row,
                    heading.index,
                )
            body.warn(
                "no-date",
                "{n} rows have no readable {column} and are left out, the first in row {row}.",
                n=(lacking & body.has_count).sum(),
                column=heading.title,
                row=body.table.rows[row] + 1,
            )
        wanted &= ~lacking
    return times


def _place_and_region(places: list[Heading]) -> list[Heading]:
    """A column with as many names as the first only spells the same places again."""

    def count(heading: Heading) -> int:
        return len(set(map(words.simple, heading.cells.distinct())))

    same_level = [h for h in places[1:] if h.label.startswith(places[0].label)]
    return [
        places[0],
        *(h for h in places[1:] if h not in same_level or count(h) < count(places[0])),
    ][:2]


def row_places(body: Body, wanted: Array) -> Any:
    if not body.layout.places:
        return pd.Categorical.from_codes(np.zeros(body.size, dtype=int), [""])
    columns: list[tuple[Array, list[str]]] = []
    for heading in _place_and_region(body.layout.places):
        given = heading.cells.map(lambda text: not is_blank(text))
        merged = body.is_merged(given) and bool(
            columns or body.layout.times or body.layout.keys[1:]
        )
        if not columns and not merged:
            _spot_unlabelled_totals(body, ~given & wanted, wanted)
        codes = filled_down(heading.cells.codes, given) if merged else heading.cells.codes
        columns.append(
            (
                codes,
                [
                    UNKNOWN_PLACE if is_blank(t) else re.sub(r" ?\*+\)?$", "", t)
                    for t in heading.cells.texts
                ],
            )
        )
    (codes, names), data = columns[0], wanted & ~body.is_total
    if (
        len(columns) > 1 and not body.layout.is_line_list
    ):  # namesakes in different regions stay apart
        wider, wider_names = columns[1]
        pairs, codes = np.unique(
            codes.astype(np.int64) * len(wider_names) + wider, return_inverse=True
        )
        own, other = np.divmod(pairs, len(wider_names))
        regions = np.bincount(own[np.unique(codes[data])], minlength=len(names))
        names = [
            f"{names[a]} ({wider_names[b]})" if regions[a] > 1 else names[a]
            for a, b in zip(own, other, strict=True)
        ]
    merged_codes, distinct = pd.factorize(np.array(names, dtype=object))
    places = pd.Categorical.from_codes(merged_codes[codes], distinct)
    if lost := int(((places == UNKNOWN_PLACE) & data & body.has_count).sum()):
        body.warn("no-place", "{n} rows name no place, and are listed as unknown.", n=lost)
    return places


def _spot_unlabelled_totals(body: Body, blank: Array, wanted: Array) -> None:
    if (
        suspects := np.flatnonzero(blank & body.has_count & ~body.is_total)[-50:]
    ).size and body.numbers:
        sums = np.nan_to_num(list(body.numbers.values()), posinf=0).sum(axis=0)
        whole = sums[wanted & ~blank & ~body.is_total].sum()
        body.is_total[suspects[sums[suspects] == whole]] = True
