"""The time of each row: from its own cells, or else from the sheet, title or file name."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.text import Finding, Text
from denguekit.surveillance.reading.headings import Heading
from denguekit.surveillance.reading.options import Options
from denguekit.surveillance.reading.tables import Table
from denguekit.surveillance.reading.times import When, read_time, time_in_title

YEAR, MONTH, WEEK, DAY = range(4)


def column_times(table: Table, heading: Heading, options: Options) -> Array:
    """One row (year, month, week, day) for each cell; zeros where it is no time."""
    if heading.unit == "day":
        return heading.cells.map(
            lambda text: When(day=int(text) if text.isdecimal() and len(text) < 3 else 0), int
        )
    readings = {
        order: heading.cells.map(
            partial(read_time, unit=heading.unit or "date", day_first=order == "day-first"),
            np.int16,
        )
        for order in ("day-first", "month-first")
        if options.dates in (None, order)
    }
    first, last = next(iter(readings.values())), list(readings.values())[-1]
    only_first, only_last = (
        a.any(axis=1) & ~b.any(axis=1) for a, b in ((first, last), (last, first))
    )
    if only_first.any() != only_last.any():
        return first if only_first.any() else last
    if (
        differing := np.flatnonzero(only_last if only_last.any() else (first != last).any(axis=1))
    ).size:
        row = int(differing[0])
        template = (
            "The dates mix day first and month first, as in {date}."
            if only_last.any()
            else "The date {date} may have its day or its month first."
        )
        hint = Text("Choose with --dates day-first or --dates month-first.")
        raise table.error(
            "ambiguous-date", Text(template, date=heading.cells[row]), hint, row, heading.index
        ).offering("dates", ["day-first", "month-first"])
    return first


def surrounding_time(table: Table, options: Options) -> tuple[When, Text | None, list[Finding]]:
    """The time that the table's surroundings give, where its year stands, and any disagreement."""
    sources = [
        (Text("--year"), When(options.year or 0)),
        (Text("the sheet's name"), time_in_title(table.sheet.name)),
        (Text("the title"), time_in_title(" , ".join(table.titles))),
        (Text("the file's name"), time_in_title(Path(table.sheet.file).stem)),
    ]
    dated = [(where, when.year) for where, when in sources if when.year]
    part = next((when for _, when in sources if when.month or when.week), When())
    doubts = [
        Finding(
            "years-differ",
            Text(
                "{sheet}: the year {a} is taken from {first}, although {second} has {b}.",
                sheet=table.sheet,
                a=dated[0][1],
                first=dated[0][0],
                b=year,
                second=where,
            ),
        )
        for where, year in dated[1:2]
        if year != dated[0][1] and not options.year
    ]
    return part._replace(year=dated[0][1] if dated else 0), dated[0][0] if dated else None, doubts
