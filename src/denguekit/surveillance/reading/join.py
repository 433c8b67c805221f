"""All tables of all files joined into one series."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.text import Phrase, Text
from denguekit.surveillance.calendar import Calendar
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.reading import cumulative, words
from denguekit.surveillance.reading.grids import grids_of, regrouped
from denguekit.surveillance.reading.log import Log
from denguekit.surveillance.reading.options import Options
from denguekit.surveillance.reading.periods import assign_periods, coarser, unit_of
from denguekit.surveillance.reading.records import TIME, Records
from denguekit.surveillance.reading.sheets import MOST_CELLS
from denguekit.surveillance.reading.times import NEVER, time_in_title

ONE_PLACE = Phrase(Text("one place"))


class Joiner:
    def __init__(self, options: Options, log: Log) -> None:
        self._options, self._log = options, log

    def join(self, everything: list[Records]) -> Cases:
        options = self._options
        tables = [t for t in everything if (t.reading.cases or t.is_line_list) and len(t.frame)]
        if not tables:
            raise everything[0].table.error(
                "no-cases",
                Text("No column of case counts was found."),
                Text("Name it with --column."),
            )
        units = [unit_of(t.frame, t.is_line_list) for t in tables]
        if len(set(units)) > 1:
            other = next(k for k, unit in enumerate(units) if unit != units[0])
            template = "{first} counts by {a}, and {second} by {b}, so they make no one series."
            facts = {
                "first": tables[0].table.sheet,
                "a": Text(units[0]),
                "second": tables[other].table.sheet,
                "b": Text(units[other]),
            }
            raise InputError(
                "mixed-periods",
                Text(template, **facts),
                Text("Read them apart, or pick a sheet with --sheet."),
            ).offering("sheet", dict.fromkeys(filter(None, (t.table.sheet.name for t in tables))))
        for table in everything:
            self._log.warnings += table.warnings
        is_line_list = all(table.is_line_list for table in tables)
        frame, places = _stacked(tables)
        calendar, frame["period"] = assign_periods(
            frame, units[0], is_line_list, options, self._log.notes, self._log.warnings
        )
        if len(calendar) * len(places) > MOST_CELLS:
            raise InputError(
                "too-large",
                Text("{n} places and {m} periods are too many.", n=len(places), m=len(calendar)),
            )
        if not is_line_list:
            frame = self._without_repeats(frame, tables, places, calendar)
        grids = grids_of(frame, (len(calendar), len(places)))
        if is_line_list:
            grids["cases"] = np.nan_to_num(grids["cases"])
        elif calendar.unit != "year":
            self._undo_running_totals(grids, calendar, any(t.is_called_cumulative for t in tables))
        for table in everything:
            if table not in tables and len(table.frame):
                grids |= dict(self._side_table(table, calendar, places))
        counts = grids.pop("cases")
        extras = {name: grid for name, grid in grids.items() if np.isfinite(grid).any()}
        cases = self._without_whole(Cases(calendar, tuple(places), counts, extras))
        if options.by and options.by != calendar.unit:
            cases = regrouped(cases, *coarser(calendar, options.by))
        if not np.isfinite(cases.counts).any():
            raise tables[0].table.error("no-cases", Text("Every count is missing."))
        if missing := int(np.isnan(cases.counts).sum()):
            self._log.notes.append(
                Text(
                    "{n} of {all} counts are missing; they are not taken as zero.",
                    n=missing,
                    all=cases.counts.size,
                )
            )
        return replace(
            cases,
            readings=tuple(t.reading for t in everything),
            notes=tuple(self._log.notes),
            findings=tuple(self._log.warnings),
        )

    def _without_repeats(
        self, frame: pd.DataFrame, tables: list[Records], places: list[str], calendar: Calendar
    ) -> pd.DataFrame:
        key = frame["place"].to_numpy(dtype=np.int64)
        for part in (*TIME, "group"):
            key = key * (int(frame[part].max()) + 1) + frame[part].to_numpy()
        repeated = pd.Series(key).duplicated(keep=False).to_numpy()
        if self._options.duplicates == "sum" or not repeated.any():
            return frame
        twins = (
            frame[repeated]
            .assign(key=key[repeated])
            .dropna(subset="cases")
            .sort_values("key", kind="stable")
        )
        differing = twins.groupby("key")["cases"].transform("nunique") > 1
        if differing.any() and not self._options.duplicates:
            clash = twins[differing]
            a, b = clash.iloc[0], clash[clash["cases"] != clash["cases"].iloc[0]].iloc[0]
            where = [
                Text(
                    "{n} ({sheet}, row {row})",
                    n=r["cases"],
                    sheet=tables[int(r["table"])].table.sheet,
                    row=int(r["row"]),
                )
                for r in (a, b)
            ]
            problem = Text(
                "{place} has two counts for {period}: {a} and {b}.",
                place=places[int(a["place"])],
                period=calendar.labels[int(a["period"])],
                a=where[0],
                b=where[1],
            )
            hint = Text(
                "Add them with --duplicates sum, keep the later with --duplicates last, or "
                "pick rows with --where COLUMN=VALUE or --place-column."
            )
            raise InputError("ambiguous-duplicates", problem, hint).offering(
                "duplicates", ["sum", "last"]
            )
        if again := int(twins.duplicated("key").sum()):
            self._log.warn(
                "repeated",
                "{n} counts repeat a place and period, and are counted once. To add them, use "
                "--duplicates sum.",
                n=again,
            )
        return frame.drop(twins.index[twins.duplicated("key", keep="last")])

    def _undo_running_totals(
        self, grids: dict[str, Array], calendar: Calendar, is_called_so: bool
    ) -> None:
        answer = self._options.cumulative
        if answer == "no" or not (
            answer
            or is_called_so
            or cumulative.is_cumulative(grids["cases"], calendar.years, self._log.warnings)
        ):
            return
        runs_on = (
            bool((np.diff(grids["cases"], axis=0)[np.diff(calendar.years) > 0] >= 0).all())
            and np.ptp(calendar.years) > 0
        )
        spans = calendar.years * (not runs_on)
        grids["cases"], doubts = cumulative.differences(grids["cases"], spans)
        if (
            "deaths" in grids
            and not (np.diff(grids["deaths"], axis=0)[np.diff(spans) == 0] < 0).mean() > 0.05
        ):
            grids["deaths"] = cumulative.differences(grids["deaths"], spans)[0]
        self._log.warn(
            "cumulative",
            "The counts are running totals, so their differences are taken. If that is wrong, "
            "add --cumulative no.",
        )
        if doubts or calendar.seasons[0]:
            self._log.warn(
                "cumulative-gaps",
                "A running total falls, follows a gap or starts in mid-year; the count there "
                "covers more or less than one period.",
            )

    def _side_table(
        self, table: Records, calendar: Calendar, places: list[str]
    ) -> Iterator[tuple[str, Array]]:
        """Population or climate from a table of its own, by year or by the same periods."""
        frame, unit = table.frame, unit_of(table.frame, False)
        own, rows = assign_periods(frame, unit, False, self._options, [], [])
        wanted = map(str, calendar.years) if unit == "year" else calendar.labels
        positions = pd.Index(own.labels).get_indexer(list(wanted))
        columns = pd.Index(map(_place_key, places)).get_indexer(
            map_places := [_place_key(p) for p in frame["place"]]
        )
        if not table.has_places:
            columns = np.zeros(len(map_places), dtype=int)
        if (
            (positions < 0).all()
            or (columns < 0).all()
            or (not table.has_places and len(places) > 1)
        ):
            self._log.warn(
                "left-out",
                "{sheet} has no cases, and its periods or places match no others.",
                sheet=table.table.sheet,
            )
            return
        for name in table.reading.kept:
            grid = np.full((len(own) + 1, len(places) + 1), np.nan)
            grid[rows, columns] = frame[name]
            yield (
                name,
                grid[positions, :-1]
                if unit != "year" or name == "population" or calendar.unit == "year"
                else np.full((len(calendar), len(places)), np.nan),
            )

    def _without_whole(self, cases: Cases) -> Cases:
        """A province listed among its own districts is their total under another name."""
        counts = np.nan_to_num(cases.counts)
        largest = int(counts.sum(axis=0).argmax())
        own, rest = counts[:, largest], counts.sum(axis=1) - counts[:, largest]
        if counts.any(axis=0).sum() < 3 or (own.sum() < 100 and np.count_nonzero(own) < 4):
            return cases
        if (own == rest).all():
            self._log.warn(
                "hidden-total",
                "{place} equals the sum of all other places, so it is taken as their total "
                "and not counted.",
                place=cases.places[largest],
            )
            return cases.only([place for k, place in enumerate(cases.places) if k != largest])
        if np.abs(own - rest).sum() < 0.03 * own.sum():
            self._log.warn(
                "maybe-total",
                "{place} is close to the sum of all other places. If it is their total, "
                "remove it or rename it Total.",
                place=cases.places[largest],
            )
        return cases


def _place_key(name: str) -> str:
    return words.simple(name) or name


def _stacked(tables: list[Records]) -> tuple[pd.DataFrame, list[str]]:
    """With places numbered, and spellings that differ only in case or punctuation as one."""
    names = [re.sub(r"\s*\b(19|20)\d\d\b\s*", " ", t.table.sheet.name).strip() for t in tables]
    by_sheet = len(set(names)) > 1 and all(
        name
        and time_in_title(name) == NEVER
        and not re.fullmatch(r"(?i)(sheet|hoja|planilha|lembar|tahun)? ?\d*", name)
        for name in names
    )
    spellings: dict[str, str] = {}
    frames = []
    for number, (table, sheet_name) in enumerate(zip(tables, names, strict=True)):
        codes, found = pd.factorize(table.frame["place"])
        listed = list(found) if table.has_places else [sheet_name if by_sheet else ONE_PLACE]
        for name in listed:
            spellings.setdefault(_place_key(name), name)
        positions = pd.Index(spellings).get_indexer(list(map(_place_key, listed)))
        frames.append(table.frame.assign(place=positions[codes], table=number))
    return pd.concat(frames, ignore_index=True), list(spellings.values())
