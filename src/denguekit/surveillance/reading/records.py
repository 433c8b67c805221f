"""A table's rows as records of place, time and count."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.core.result import plain
from denguekit.core.text import Finding, Text
from denguekit.surveillance.reading import words
from denguekit.surveillance.reading.body import Body
from denguekit.surveillance.reading.case_columns import Series
from denguekit.surveillance.reading.headings import Heading
from denguekit.surveillance.reading.layout import Layout
from denguekit.surveillance.reading.numbers import UNREADABLE, numbers
from denguekit.surveillance.reading.options import Options
from denguekit.surveillance.reading.row_keys import row_places, row_times
from denguekit.surveillance.reading.row_times import (
    surrounding_time,
)
from denguekit.surveillance.reading.selection import wanted_rows
from denguekit.surveillance.reading.tables import Table
from denguekit.surveillance.reading.times import NEVER
from denguekit.surveillance.reading.totals import check_totals

TIME = ["year", "month", "week", "day"]
MOST_CASES = 1e9


@dataclass(frozen=True)
class Reading:
    """How one table was read."""

    file: str
    sheet: str
    header_rows: tuple[int, ...]
    cases: tuple[str, ...]
    place: str | None
    time: tuple[str, ...]
    kept: tuple[str, ...]
    left_out: tuple[str, ...]
    notes: tuple[Text, ...]

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self) | {"notes": list(map(str, self.notes))})


@dataclass(frozen=True, eq=False)
class Records:
    """`frame` has `place`, `TIME`, `cases`, the sheet's `row`, and the columns that are kept."""

    table: Table
    frame: pd.DataFrame
    reading: Reading
    warnings: list[Finding]
    has_places: bool
    is_line_list: bool
    is_called_cumulative: bool


def read_records(table: Table, options: Options) -> Records:
    body = Body(table, options)
    layout = body.layout
    if not body.has_count.any() and not any(series.extras for series in layout.series):
        raise table.error(
            "no-cases",
            Text("No column of case counts was found."),
            Text("Name it with --column; for one patient a row, add --line-list."),
        )
    wanted = wanted_rows(body) & ~body.is_remark
    times, places = row_times(body, wanted), row_places(body, wanted)
    data = wanted & ~body.is_total
    _check_cells(body, data)
    frames = list(_frames(body, times, places, data))
    check_totals(body, times, places, wanted)
    frame = _dated(body, pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0])
    if remarks := int(body.is_remark.sum()):
        body.notes.append(Text("Rows of remarks or of derived figures left out: {n}.", n=remarks))
    used = [*body.counted, *layout.times, *layout.places[:1], layout.disease, *layout.totals]
    extras = _kept(layout)
    reading = Reading(
        table.sheet.file,
        table.sheet.name,
        tuple(row + 1 for row in table.header_rows),
        tuple(heading.title for heading in body.counted),
        layout.places[0].title if layout.places else None,
        tuple(heading.title for heading in layout.times),
        tuple(name for name in frame if name not in ("place", "cases", "row", "group", *TIME)),
        tuple(h.title for h in layout.headings if h not in {*used, *extras} and h.title),
        tuple(body.notes),
    )
    called = any(h.says(words.CUMULATIVE) for h in body.counted) or bool(
        words.CUMULATIVE.search(words.simple(" ".join(table.titles)))
    )
    has_places = bool(layout.places) or any(series.place for series in layout.series)
    return Records(table, frame, reading, body.warnings, has_places, layout.is_line_list, called)


def _kept(layout: Layout) -> list[Heading]:
    groups = [*layout.shared.values(), *(g for s in layout.series for g in s.extras.values())]
    return [heading for group in groups for heading in group]


def _check_cells(body: Body, data: Array) -> None:
    table = body.table
    for heading, values in body.numbers.items():
        with np.errstate(invalid="ignore"):
            bad = data & ((values < 0) | (values > MOST_CASES) | (values % 1 > 0))
        if bad.any():
            row = int(bad.argmax())
            shown = heading.cells[row] if values[row] == UNREADABLE else values[row]
            problem = Text(
                "“{cell}” under {column} is not a count of cases.",
                cell=shown,
                column=heading.title,
            )
            hint = Text(
                "A count is a whole number, - for none, or empty if missing. Rates are not counts."
            )
            raise table.error("not-a-count", problem, hint, row, heading.index)
    for heading in _kept(body.layout):
        unread = data & (numbers(heading.cells, heading.measure != "climate") == UNREADABLE)
        if unread.any():
            body.warn(
                "not-a-number",
                "{n} cells under {column} are no numbers and are taken as missing, the first "
                "in row {row}.",
                n=unread.sum(),
                column=heading.title,
                row=table.rows[unread.argmax()] + 1,
            )
    last = body.layout.headings[-1]
    stray = data & last.cells.map(str.isdecimal)
    if not last.title and not table.sheet.name and stray.any() and not stray[data].all():
        problem = Text("This row has more cells than the header.")
        raise table.error(
            "bad-table",
            problem,
            Text("Put quotes round a number that holds the separator."),
            int(stray.argmax()),
            last.index,
        )


def _frames(body: Body, times: Array, places: Any, data: Array) -> Iterator[pd.DataFrame]:
    layout = body.layout
    subgroups = [h.cells.codes for h in layout.keys if h.says(words.SUBGROUP)]
    shared = {"place": places[data], "row": body.table.rows[data] + 1}
    shared["group"] = (
        np.unique(subgroups, axis=1, return_inverse=True)[1].ravel()[data] if subgroups else 0
    )
    shared |= {name: body.added(group)[data] for name, group in layout.shared.items()}
    if layout.is_line_list:
        body.notes.append(Text("Each row is taken as one patient."))
    for series in layout.series or [Series(NEVER, None, [])]:
        when = np.where(np.array(series.when) > 0, series.when, times[data]).astype(np.int16)
        columns = dict(zip(TIME, when.T, strict=True)) | {
            "cases": 1.0 if layout.is_line_list else body.added(series.cases)[data]
        }
        extras = {
            name: body.added(group, group[0].measure != "climate")[data]
            for name, group in series.extras.items()
        }
        extras = {
            f"{name} " if name in (*columns, "place", "row", "group") else name: values
            for name, values in extras.items()
        }
        yield pd.DataFrame(
            shared | columns | extras | ({"place": series.place} if series.place else {})
        )


def _dated(body: Body, frame: pd.DataFrame) -> pd.DataFrame:
    """With the year, and the month of a table that has no time of its own, from around it."""
    table, (around, where, doubts) = body.table, surrounding_time(body.table, body.options)
    if not frame.empty and not frame["year"].all():
        if not around.year:
            raise table.error(
                "no-year",
                Text("The table does not say which year it is about."),
                Text("Give it with --year."),
            )
        months = [series.when.month for series in body.layout.series if series.when.month]
        if months != sorted(months) and len(months) > 2 and months != sorted(months, reverse=True):
            raise table.error(
                "no-year",
                Text("The months run from one year into another."),
                Text("Add the year to each month's heading."),
            )
        if not frame[TIME].to_numpy().any():
            frame["month"], frame["week"] = around.month, around.week
        frame["year"] = frame["year"].mask(frame["year"] == 0, around.year)
        body.notes.append(Text("The year, {year}, is from {where}.", year=around.year, where=where))
        body.warnings += doubts
    if (
        ((frame["week"] > 0) & (frame["month"] > 0) & (frame["day"] == 0)).any()
        and frame["week"].max() <= 5
        and frame["month"].max() > 1
    ):
        frame["group"], frame["week"] = frame["group"] * 6 + frame["week"], 0
        body.notes.append(
            Text("The weeks are numbered within each month, so they are added up to months.")
        )
    return frame
