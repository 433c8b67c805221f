"""A table's rows as records of place, time and count, with totals checked and set aside."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.core.errors import choices_hint
from denguekit.core.result import plain
from denguekit.core.text import Finding, Text
from denguekit.surveillance.reading import words
from denguekit.surveillance.reading.headings import Heading, measure_named
from denguekit.surveillance.reading.layout import Layout, Series, names_measures
from denguekit.surveillance.reading.numbers import UNREADABLE, is_blank, numbers
from denguekit.surveillance.reading.options import Options
from denguekit.surveillance.reading.row_times import (
    DAY,
    MONTH,
    WEEK,
    YEAR,
    column_times,
    surrounding_time,
)
from denguekit.surveillance.reading.tables import Table
from denguekit.surveillance.reading.times import NEVER

TIME = ["year", "month", "week", "day"]
UNKNOWN_PLACE = "unknown"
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
    return _Reader(table, options).records()


def _filled_down(values: Array, given: Array) -> Array:
    """As merged cells are saved: the value stands in the first row only."""
    return values[np.maximum.accumulate(np.where(given, np.arange(len(given)), 0))]


class _Reader:
    def __init__(self, table: Table, options: Options) -> None:
        self._table, self._options = table, options
        self._layout = layout = Layout(table, options)
        self._notes: list[Text] = []
        self._warnings: list[Finding] = []
        self._counted = [heading for series in layout.series for heading in series.cases]
        self._numbers = {h: numbers(h.cells, counts=True) for h in self._counted}
        self._size = len(table.rows)
        filled: Array = np.sum([heading.cells.map(bool) for heading in layout.headings], axis=0)
        self._has_count = np.logical_or.reduce(
            [np.isfinite(v) for v in self._numbers.values()]
            or [filled > min(1, len(layout.headings) - 1)]
        )
        self._is_remark = self._remarks(filled)
        labels = [
            h
            for h in layout.headings
            if h in (*layout.times, *layout.places, layout.headings[0])
            or h.says(words.SUBGROUP)
            or h is layout.disease
        ]
        self._total_in = {
            h: h.cells.map(lambda text: bool(words.TOTAL_ROW.match(words.simple(text))))
            for h in labels
            if h in layout.places or not names_measures(h)
        }
        self._is_total = np.logical_or.reduce(
            [np.zeros(self._size, bool), *self._total_in.values()]
        )
        for heading in self._total_in:
            self._is_remark |= heading.cells.map(
                lambda text: bool(words.DERIVED_ROW.match(words.simple(text)))
            )

    def _remarks(self, filled: Array) -> Array:
        """Lone cells, and whatever stands apart below the last count. A row with a time stays."""
        layout, lone = self._layout, filled < 2
        after_last = np.arange(self._size) > np.flatnonzero(self._has_count).max(initial=self._size)
        apart = np.logical_or.accumulate(
            after_last & (lone | (np.diff(self._table.rows, prepend=0) > 1))
        )
        timed = np.zeros(self._size, dtype=bool)
        for heading in layout.times:
            timed |= column_times(self._table, heading, self._options).any(axis=1)
        return ~self._has_count & (lone | apart) & ~(timed & ~(lone & bool(layout.places)))

    def _warn(self, code: str, template: str, **facts: object) -> None:
        self._warnings.append(
            Finding(
                code, Text("{sheet}: {text}", sheet=self._table.sheet, text=Text(template, **facts))
            )
        )

    def records(self) -> Records:
        table, layout = self._table, self._layout
        if not self._has_count.any() and not any(series.extras for series in layout.series):
            raise table.error(
                "no-cases",
                Text("No column of case counts was found."),
                Text("Name it with --column; for one patient a row, add --line-list."),
            )
        wanted = self._wanted_rows() & ~self._is_remark
        times, places = self._times(wanted), self._places(wanted)
        data = wanted & ~self._is_total
        self._check_cells(data)
        frames = list(self._frames(times, places, data))
        self._check_totals(times, places, wanted)
        frame = self._dated(pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0])
        if remarks := int(self._is_remark.sum()):
            self._notes.append(
                Text("Rows of remarks or of derived figures left out: {n}.", n=remarks)
            )
        used = [*self._counted, *layout.times, *layout.places[:1], layout.disease, *layout.totals]
        extras = [
            h
            for s in layout.series
            for group in (*s.extras.values(), *layout.shared.values())
            for h in group
        ]
        reading = Reading(
            table.sheet.file,
            table.sheet.name,
            tuple(row + 1 for row in table.header_rows),
            tuple(heading.title for heading in self._counted),
            layout.places[0].title if layout.places else None,
            tuple(heading.title for heading in layout.times),
            tuple(name for name in frame if name not in ("place", "cases", "row", "group", *TIME)),
            tuple(h.title for h in layout.headings if h not in {*used, *extras} and h.title),
            tuple(self._notes),
        )
        called = any(h.says(words.CUMULATIVE) for h in self._counted) or bool(
            words.CUMULATIVE.search(words.simple(" ".join(table.titles)))
        )
        has_places = bool(layout.places) or any(series.place for series in layout.series)
        return Records(
            table, frame, reading, self._warnings, has_places, layout.is_line_list, called
        )

    def _wanted_rows(self) -> Array:
        """Those of the right disease and the right measure, and those that the user asks for."""
        layout, table, wanted = self._layout, self._table, np.ones(self._size, dtype=bool)
        settled = []
        for name, _, value in (condition.partition("=") for condition in self._options.where):
            settled.append(layout.find(name))
            wanted &= self._rows_with(
                settled[-1],
                [t for t in settled[-1].cells.distinct() if words.simple(t) == words.simple(value)],
                value,
            )
        if (heading := layout.disease) and heading not in settled:
            wanted &= self._rows_with(
                heading, self._diseases(heading), self._options.disease or "dengue"
            )
        for heading in layout.keys:
            names = (
                heading.cells.distinct()
                if heading not in settled and not layout.is_line_list
                else []
            )
            if names and heading is not layout.disease and names_measures(heading):
                wanted &= self._rows_with(
                    heading,
                    [n for n in names if measure_named(words.simple(n)) == "cases"],
                    "cases",
                )
            elif heading.says(words.UNIT) and (
                rates := [
                    n
                    for n in heading.cells.rows(wanted).distinct()
                    if words.RATE.search(words.simple(n))
                ]
            ):
                raise table.error(
                    "rate-not-cases",
                    Text("The unit is {unit}: a rate, not a count of cases.", unit=rates[0]),
                    column=heading.index,
                )
        title = words.simple(" ".join(table.titles))
        if (
            self._counted
            and not self._options.column
            and all(h.measure != "cases" for h in self._counted)
            and not layout.disease
        ):
            kind = (
                "rate"
                if words.RATE.search(title)
                else "deaths"
                if words.DEATHS.search(title)
                else ""
            )
            if kind and not re.search(
                r"\b(?:jumlah kasus|kasus dan|number of cases|cases and|casos)\b", title
            ):
                problem = Text(
                    "By its title, this table holds rates or deaths, not counts of cases."
                )
                raise table.error(
                    "rate-not-cases", problem, Text("If they are cases, say so in the title.")
                )
        return wanted

    def _diseases(self, heading: Heading) -> list[str]:
        names, asked = (
            heading.cells.rows(~self._is_remark).distinct(),
            words.simple(self._options.disease or ""),
        )
        if asked:
            found = [n for n in names if words.simple(n) == asked] or [
                n for n in names if asked in words.simple(n)
            ]
        else:
            found = [n for n in names if words.DENGUE.search(words.simple(n))]
        counts = [
            name for name in found if measure_named(words.simple(name)) not in ("rate", "deaths")
        ]
        if found and not counts:
            raise self._table.error(
                "rate-not-cases", Text("{name} is not a count of cases.", name=found[0])
            )
        if (
            len(set(map(words.simple, counts))) > 1
            and not self._layout.is_line_list
            and self._options.duplicates != "sum"
        ):
            hint = Text(
                'Choose with --disease "{name}", or add them up with --duplicates sum.',
                name=counts[0],
            )
            raise self._table.error(
                "ambiguous-disease",
                Text("The cases could be any of {names}.", names=counts),
                hint,
                column=heading.index,
            )
        return counts

    def _rows_with(self, heading: Heading, names: list[str], asked: str) -> Array:
        if not names:
            problem = Text(
                "The column {column} has no rows of {name}.", column=heading.title, name=asked
            )
            hint = choices_hint("", heading.cells.distinct())
            raise self._table.error(
                "no-rows",
                problem,
                Text("{choices} Use --disease or --where.", choices=hint or ""),
                column=heading.index,
            )
        if others := [
            name for name in heading.cells.rows(~self._is_remark).distinct() if name not in names
        ]:
            self._notes.append(
                Text(
                    "Of {column}, {names} is taken; left out: {others}.",
                    column=heading.title,
                    names=names,
                    others=others[:8],
                )
            )
        chosen, given = heading.cells.map(set(names).__contains__), heading.cells.map(bool)
        return _filled_down(chosen, given) if self._is_merged(given) else chosen

    def _is_merged(self, given: Array) -> bool:
        body = given[~self._is_remark & ~self._is_total]
        return not self._layout.is_line_list and bool(body.size and body[0] and body.mean() <= 0.6)

    def _times(self, wanted: Array) -> Array:
        layout, times = self._layout, np.zeros((self._size, 4), dtype=np.int16)
        unread: list[tuple[Heading, Array]] = []
        for heading in layout.times:
            own, given = column_times(self._table, heading, self._options), heading.cells.map(bool)
            if self._is_merged(given):
                own = (
                    _filled_down(own, own.any(axis=1) | given & ~self._is_total)
                    * (~self._is_total | ~given | own.any(axis=1))[:, None]
                )
            times = np.where(times > 0, times, own)
            unread.append((heading, own.sum(axis=1) == 0))
        for heading, lacking in unread:
            self._spot_unlabelled_totals(lacking & ~heading.cells.map(bool) & wanted, wanted)
            lacking = lacking & wanted & ~self._is_total
            if (lacking & self._has_count).any():
                row = int(np.argmax(lacking & self._has_count))
                if not layout.is_line_list:
                    problem = Text(
                        "“{cell}” is not a time, in a row that has cases.", cell=heading.cells[row]
                    )
                    raise self._table.error(
                        "bad-time",
                        problem,
                        Text("Write it like the other rows, or remove the row."),
                        row,
                        heading.index,
                    )
                self._warn(
                    "no-date",
                    "{n} rows have no readable {column} and are left out, the first in row {row}.",
                    n=(lacking & self._has_count).sum(),
                    column=heading.title,
                    row=self._table.rows[row] + 1,
                )
            wanted &= ~lacking
        return times

    def _spot_unlabelled_totals(self, blank: Array, wanted: Array) -> None:
        if (
            suspects := np.flatnonzero(blank & self._has_count & ~self._is_total)[-50:]
        ).size and self._numbers:
            sums = np.nan_to_num(list(self._numbers.values()), posinf=0).sum(axis=0)
            whole = sums[wanted & ~blank & ~self._is_total].sum()
            self._is_total[suspects[sums[suspects] == whole]] = True

    def _places(self, wanted: Array) -> Any:
        if not self._layout.places:
            return pd.Categorical.from_codes(np.zeros(self._size, dtype=int), [""])
        columns: list[tuple[Array, list[str]]] = []
        for heading in self._layout.places[:2]:
            given = heading.cells.map(lambda text: not is_blank(text))
            merged = self._is_merged(given) and bool(
                columns or self._layout.times or self._layout.keys[1:]
            )
            if not columns and not merged:
                self._spot_unlabelled_totals(~given & wanted, wanted)
            codes = _filled_down(heading.cells.codes, given) if merged else heading.cells.codes
            columns.append(
                (
                    codes,
                    [
                        UNKNOWN_PLACE if is_blank(t) else re.sub(r" ?\*+\)?$", "", t)
                        for t in heading.cells.texts
                    ],
                )
            )
        (codes, names), data = columns[0], wanted & ~self._is_total
        if (
            len(columns) > 1 and not self._layout.is_line_list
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
        if lost := int(((places == UNKNOWN_PLACE) & data & self._has_count).sum()):
            self._warn("no-place", "{n} rows name no place, and are listed as unknown.", n=lost)
        return places

    def _check_cells(self, data: Array) -> None:
        table = self._table
        for heading, values in self._numbers.items():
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
                    "A count is a whole number, - for none, or empty if missing. Rates are "
                    "not counts."
                )
                raise table.error("not-a-count", problem, hint, row, heading.index)
        last = self._layout.headings[-1]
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

    def _sum(self, headings: list[Heading], counts: bool = True) -> Array:
        """Missing if any part is."""
        parts = [
            self._numbers[h] if h in self._numbers else numbers(h.cells, counts) for h in headings
        ]
        total = np.sum(parts, axis=0) if parts else np.full(self._size, np.nan)
        if len(parts) > 1:  # offices leave the cell of a sex or an age empty for none
            total = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
        return np.where(np.isinf(total), np.nan, total)

    def _frames(self, times: Array, places: Any, data: Array) -> Iterator[pd.DataFrame]:
        layout = self._layout
        subgroups = [h.cells.codes for h in layout.keys if h.says(words.SUBGROUP)]
        shared = {"place": places[data], "row": self._table.rows[data] + 1}
        shared["group"] = (
            np.unique(subgroups, axis=1, return_inverse=True)[1].ravel()[data] if subgroups else 0
        )
        shared |= {name: self._sum(group)[data] for name, group in layout.shared.items()}
        if layout.is_line_list:
            self._notes.append(Text("Each row is taken as one patient."))
        for series in layout.series or [Series(NEVER, None, [])]:
            when = np.where(np.array(series.when) > 0, series.when, times[data]).astype(np.int16)
            columns = dict(zip(TIME, when.T, strict=True)) | {
                "cases": 1.0 if layout.is_line_list else self._sum(series.cases)[data]
            }
            extras = {
                name: self._sum(group, group[0].measure != "climate")[data]
                for name, group in series.extras.items()
            }
            extras = {
                f"{name} " if name in (*columns, "place", "row", "group") else name: values
                for name, values in extras.items()
            }
            yield pd.DataFrame(
                shared | columns | extras | ({"place": series.place} if series.place else {})
            )

    def _dated(self, frame: pd.DataFrame) -> pd.DataFrame:
        """With the year, and the month of a table that has no time of its own, from around it."""
        table, (around, where, doubts) = self._table, surrounding_time(self._table, self._options)
        if not frame.empty and not frame["year"].all():
            if not around.year:
                raise table.error(
                    "no-year",
                    Text("The table does not say which year it is about."),
                    Text("Give it with --year."),
                )
            months = [series.when.month for series in self._layout.series if series.when.month]
            if (
                months != sorted(months)
                and len(months) > 2
                and months != sorted(months, reverse=True)
            ):
                raise table.error(
                    "no-year",
                    Text("The months run from one year into another."),
                    Text("Add the year to each month's heading."),
                )
            if not frame[TIME].to_numpy().any():
                frame["month"], frame["week"] = around.month, around.week
            frame["year"] = frame["year"].mask(frame["year"] == 0, around.year)
            self._notes.append(
                Text("The year, {year}, is from {where}.", year=around.year, where=where)
            )
            self._warnings += doubts
        if (
            ((frame["week"] > 0) & (frame["month"] > 0) & (frame["day"] == 0)).any()
            and frame["week"].max() <= 5
            and frame["month"].max() > 1
        ):
            frame["group"], frame["week"] = frame["group"] * 6 + frame["week"], 0
            self._notes.append(
                Text("The weeks are numbered within each month, so they are added up to months.")
            )
        return frame

    def _mismatch(self, stated: Array, summed: Array, rows: Array, heading: Heading) -> None:
        if (wrong := np.flatnonzero(rows & np.isfinite(stated) & (stated != summed))).size:
            template = (
                "in row {row}, the total under {column} is {stated}, but its parts add up to "
                "{summed}. The parts are used."
            )
            if heading in self._counted and not self._is_total[wrong[0]]:
                template = (
                    "in row {row}, the total under {column} is {stated}, but its parts add up to "
                    "{summed}. The total is used."
                )
            self._warn(
                "total-mismatch",
                template,
                row=self._table.rows[wrong[0]] + 1,
                column=heading.title,
                stated=stated[wrong[0]],
                summed=summed[wrong[0]],
            )

    def _check_totals(self, times: Array, places: Any, wanted: Array) -> None:
        layout, data, totals = self._layout, wanted & ~self._is_total, wanted & self._is_total
        counts = [np.nan_to_num(self._sum(series.cases)) for series in layout.series]
        for series in layout.series:
            if series.parts:
                self._mismatch(
                    self._sum(series.cases),
                    np.nan_to_num(self._sum(series.parts)),
                    data,
                    series.cases[0],
                )
        for heading in layout.totals:
            chosen = (
                c
                for c, s in zip(counts, layout.series, strict=True)
                if heading.when.year in (0, s.when.year)
            )
            if len([h for h in layout.totals if h.when == heading.when]) == 1:
                self._mismatch(
                    self._sum([heading]), sum(chosen, np.zeros(self._size)), data, heading
                )
        if totals.any():
            keys = np.column_stack(
                [
                    times[:, [YEAR, MONTH, WEEK, DAY]],
                    np.where(self._names_a_place(), places.codes + 1, 0),
                ]
            )
            for series, values in zip(layout.series, counts, strict=True):
                if series.cases:
                    self._mismatch(
                        self._sum(series.cases),
                        _best_sums(values, keys, data, totals),
                        totals,
                        series.cases[0],
                    )
        if totals.any() or layout.totals:
            self._notes.append(
                Text("Totals were checked against their parts, and are not counted.")
            )

    def _names_a_place(self) -> Array:
        if not self._layout.places:
            return np.zeros(self._size, dtype=bool)
        heading = self._layout.places[0]
        return ~self._is_total | (heading.cells.map(bool) & ~self._total_in[heading])


def _best_sums(values: Array, keys: Array, data: Array, totals: Array) -> Array:
    """For each total, the sum of the rows that share its keys, or of the block above it."""
    sums = np.zeros(len(values))
    for pattern in np.unique(keys[totals] > 0, axis=0):
        rows = totals & ((keys > 0) == pattern).all(axis=1)
        groups = (
            pd.DataFrame(keys * pattern).groupby(list(range(keys.shape[1]))).ngroup().to_numpy()
        )
        sums[rows] = np.bincount(groups, values * data)[groups[rows]]
    blocks = np.diff(np.cumsum(values * data)[totals], prepend=0)
    whole = (values * data).sum()
    sums[totals] = np.where(
        (blocks == values[totals]) | (whole == values[totals]), values[totals], sums[totals]
    )
    return sums
