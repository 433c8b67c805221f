"""Chosen columns of numbers against time, such as weather, from a file that need have no cases."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.surveillance.calendar import Calendar
from denguekit.surveillance.reading.layout import Layout
from denguekit.surveillance.reading.numbers import UNREADABLE, numbers
from denguekit.surveillance.reading.options import Options
from denguekit.surveillance.reading.periods import assign_periods, unit_of
from denguekit.surveillance.reading.records import TIME
from denguekit.surveillance.reading.row_times import column_times
from denguekit.surveillance.reading.sheets import Column, Sheet, read_sheets
from denguekit.surveillance.reading.tables import find_tables

_Columns = dict[str, Array]


def read_columns(path: Path, wanted: Callable[[str], bool]) -> tuple[Calendar | Array, _Columns]:
    """The periods, the days or a first column `t`; and the columns with `wanted` titles."""
    for sheet in read_sheets(path, Options()):
        if len(sheet) > 2 and sheet.row(0)[0].lower() == "t":
            columns = {
                c[0]: _numbers(sheet, c[0], c.rows(slice(1, None)))
                for c in sheet.columns
                if c is sheet.columns[0] or wanted(c[0])
            }
            times = columns.pop(sheet.row(0)[0])
            rows = np.flatnonzero(np.isfinite(times))
            if len(rows) < 2 or (np.diff(times[rows]) <= 0).any():
                raise InputError(
                    "bad-time", Text("In {sheet}, t must rise from row to row.", sheet=sheet)
                )
            if columns:
                return times[rows], {title: values[rows] for title, values in columns.items()}
        elif found := _dated(sheet, wanted):
            return found
    problem = Text("{path} has no table with times and a column named like an input.", path=path)
    raise InputError("no-such-column", problem, Text("Give each column the name of its input."))


def _numbers(sheet: Sheet, title: str, cells: Column) -> Array:
    values = numbers(cells, counts=False)
    if (unread := values == UNREADABLE).any():
        problem = Text(
            "{sheet}: “{cell}” under {column} is not a number.",
            sheet=sheet,
            cell=cells[int(unread.argmax())],
            column=title,
        )
        raise InputError("not-a-number", problem)
    return values


def _dated(sheet: Sheet, wanted: Callable[[str], bool]) -> tuple[Calendar | Array, _Columns] | None:
    for table in find_tables(sheet):
        layout = Layout(table, Options(line_list=True))  # so that no column of cases is sought
        chosen = [heading for heading in layout.headings if wanted(heading.title)]
        if not (chosen and layout.times):
            continue
        times = np.max(
            [column_times(table, heading, Options()) for heading in layout.times], axis=0
        )
        if not (dated := times[:, 0] > 0).any():
            continue
        frame = pd.DataFrame(times[dated], columns=TIME)
        if frame.duplicated().any():
            problem = Text("{sheet} has several rows for one time.", sheet=sheet)
            raise InputError("ambiguous-duplicates", problem, Text("Keep the rows of one place."))
        columns = {
            h.title: pd.Series(_numbers(sheet, h.title, h.cells.rows(dated))) for h in chosen
        }
        if frame["day"].all():
            dates = pd.to_datetime(frame.drop(columns="week")).to_numpy().astype("datetime64[D]")
            if len(dates) > 1 and np.median(np.diff(np.sort(dates)).astype(int)) < 6:
                days = np.arange(dates.min(), dates.max() + 1)
                rows = pd.Index(dates).get_indexer(days)
                return days, {title: v.reindex(rows).to_numpy() for title, v in columns.items()}
        calendar, periods = assign_periods(frame, unit_of(frame, False), False, Options(), [], [])
        return calendar, {
            title: v.groupby(np.asarray(periods)).mean().reindex(range(len(calendar))).to_numpy()
            for title, v in columns.items()
        }
    return None
