"""Which columns are the time, the places and the numbers, and how the table is laid out."""

from __future__ import annotations

import re
from collections import defaultdict

from denguekit.core.errors import choices_hint
from denguekit.core.text import Text
from denguekit.surveillance.reading import words
from denguekit.surveillance.reading.case_columns import CaseColumns, Series, adds_up, flag_hint
from denguekit.surveillance.reading.headings import Heading, measure_named, read_headings
from denguekit.surveillance.reading.options import Options
from denguekit.surveillance.reading.tables import Table
from denguekit.surveillance.reading.times import NEVER, When, read_time


class Layout:
    def __init__(self, table: Table, options: Options) -> None:
        self._table, self._options = table, options
        self.headings = headings = read_headings(table)
        self._rival_dates: list[Heading] = []
        self.times = self._time_columns()
        chosen_place = self.find(options.place_column) if options.place_column else None
        rest = [h for h in headings if not h.unit and h not in self.times and h is not chosen_place]
        self._values = [
            h
            for h in rest
            if h.is_numeric and h.measure != "code" and (h.when != NEVER or not self._is_key(h))
        ]
        self.keys = [h for h in rest if h not in self._values and h.measure != "code"]
        self.is_line_list = options.line_list or self._looks_like_a_line_list()
        self.disease = next((h for h in self.keys if self._names_diseases(h)), None)
        self.places = [chosen_place] if chosen_place else self._place_columns(rest)
        self.totals: list[Heading] = []
        self.shared: dict[str, list[Heading]] = {}
        self.series = [] if self.is_line_list else self._series()

    def find(self, name: str) -> Heading:
        if found := [h for h in self.headings if words.simple(h.title) == words.simple(name)]:
            return found[0]
        problem = Text("There is no column {name}.", name=name)
        raise self._table.error(
            "no-such-column", problem, choices_hint(name, [h.title for h in self.headings])
        )

    def _is_key(self, heading: Heading) -> bool:
        """A place's code or a patient's age is a number too, but no measure."""
        describes = (
            heading.says(words.PLACE)
            or heading.says(words.SUBGROUP)
            or heading.says(words.NOT_A_CASE_DATE)
        )
        several = sum(h.says(words.PLACE) and h.is_numeric for h in self.headings) > 2
        grouped = (
            heading.says(words.SEX) or re.search(r"\d", heading.label) or (several and self.times)
        )
        return (
            heading.measure == "unknown"
            and bool(describes or heading.says(words.WEEK))
            and not grouped
        )

    def _time_columns(self) -> list[Heading]:
        if name := self._options.time_column:
            return [self.find(name), *(h for h in self.headings if h.unit == "year")]
        timed = [h for h in self.headings if h.unit]
        whole = [
            h for h in timed if h.unit != "day" and (w := _typical(h)).year and (w.month or w.week)
        ]
        dated = [h for h in whole if _typical(h).day]
        self._rival_dates = dated if len(dated) > 1 else []
        parts = {
            h.unit if h.unit != "date" else ("month" if _typical(h).month else "year"): h
            for h in reversed(timed)
            if h not in whole
        }
        numbered = (
            "year" in parts and "week" in parts and not any(h.says(words.ONSET) for h in dated)
        )
        if whole and not numbered:
            weekly = (
                [h for h in whole if _typical(h).week or h in dated]
                if "week" in parts or any(_typical(h).week for h in whole)
                else whole
            )
            return [max(weekly or whole, key=lambda h: (h.says(words.ONSET), h not in dated))]
        return [
            h
            for unit, h in parts.items()
            if not (unit in ("month", "day") and "week" in parts and _last_week(parts["week"]) > 5)
        ]

    def _looks_like_a_line_list(self) -> bool:
        counted = [
            h
            for h in self._values
            if h.measure in ("cases", "total") or h.when != NEVER or h.is_subgroup
        ]
        counted = [
            h
            for h in counted
            if not (h.says(words.AGE) and not re.search(r"\d", h.label)) and h.cells.map(bool).any()
        ]
        if counted or self._options.column or self._options.places_across or not self.times:
            return False
        is_dated = any(_typical(h).day for h in self.times)
        has_people = any(
            h.says(words.PERSON) and not h.says(words.PLACE) and not h.says(words.DISEASE)
            for h in self.headings
        )
        found = (
            has_people
            and not any(h.measure in ("rate", "population", "climate") for h in self._values[:1])
        ) or (is_dated and not self._values)
        if (
            found
            and is_dated
            and self._rival_dates
            and sum(h.says(words.ONSET) for h in self._rival_dates) != 1
        ):
            problem = Text(
                "Each patient has several dates: {names}.",
                names=[h.title for h in self._rival_dates],
            )
            raise self._table.error(
                "ambiguous-column", problem, flag_hint("--time-column", self._rival_dates[0].title)
            ).offering("time_column", (h.title for h in self._rival_dates))
        return found

    def _names_diseases(self, heading: Heading) -> bool:
        texts = [words.simple(text) for text in heading.cells.distinct()[:300]]
        named = [
            text
            for text in texts
            if len(text) < 60 and (words.DENGUE.search(text) or words.OTHER_DISEASE.search(text))
        ]
        if (
            heading.says(words.PLACE)
            or (heading.says(words.PERSON) and not heading.says(words.DISEASE))
            or not texts
        ):
            return False
        return heading.says(words.DISEASE) or (
            len(named) >= 0.4 * len(texts) and any(map(words.OTHER_DISEASE.search, named))
        )

    def _place_columns(self, rest: list[Heading]) -> list[Heading]:
        """The finest first; names before codes."""
        places = [
            h
            for h in rest
            if h.says(words.PLACE)
            and h not in self._values
            and h is not self.disease
            and h.cells.map(bool).any()
        ]
        if not places and not self.is_line_list:
            known = (words.UNIT, words.SUBGROUP, words.NOT_A_CASE_DATE)
            unnamed = [
                h
                for h in rest
                if not h.is_numeric
                and h is not self.disease
                and not any(map(h.says, known))
                and not names_measures(h)
            ]
            places = [
                h
                for h in unnamed[:1]
                if h.index < min((v.index for v in self._values), default=0) and _could_be_places(h)
            ]
        named = [h for h in places if not h.is_numeric and h.measure != "code"] or places
        return sorted(
            named, key=lambda h: (h.label != "location", -len(h.cells.distinct()), -h.index)
        )

    def _series(self) -> list[Series]:
        timed = [h for h in self._values if h.when != NEVER]
        if any(h.when.month or h.when.week for h in timed):  # then a year's column is its total
            timed = [h for h in timed if h.when.month or h.when.week]
        elif (
            len({h.when for h in timed if h.measure in ("cases", "total", "unknown")}) < 2
            and self.times
        ):
            timed = []
        timed = (
            timed if any(h.measure in ("cases", "total", "unknown", "rate") for h in timed) else []
        )
        groups: dict[When, list[Heading]] = defaultdict(list)
        for heading in timed:
            groups[heading.when].append(heading)
        others = [h for h in self._values if h not in timed]
        choose = CaseColumns(self._table, self._options).series
        if not groups:
            return self._across_places(others) or [choose(NEVER, others)]
        self.totals = [
            h
            for h in others
            if h.says(words.TOTAL) and h.measure in ("cases", "total") and not h.is_subgroup
        ]
        people = [h for h in others if h.measure == "population"]
        self.shared = (
            {"population": [h for h in people if not h.is_subgroup][:1] or people} if people else {}
        )
        return [choose(when, group) for when, group in groups.items()]

    def _across_places(self, values: list[Heading]) -> list[Series]:
        """One column for each place: taken if the user says so, or if a total vouches for it."""
        totals = [h for h in values if h.measure == "total"]
        levels = [
            parts
            for parts in self._table.headings
            if len(parts) > 1 and parts[-1] and words.PLACE.search(words.simple(parts[0]))
        ]
        named = [h for h in values if h not in totals and h.measure in ("unknown", "cases")]
        plain = all(
            h.measure == "unknown" and not h.is_subgroup and not h.says(words.OTHER_DISEASE)
            for h in named
        )
        vouched = len(named) > 1 and (
            len(levels) == len(named) or (plain and totals and adds_up(named, totals[0]))
        )
        if (
            self._options.column
            or self.places
            or not self.times
            or not (self._options.places_across or vouched)
        ):
            return []
        self.totals = totals
        return [
            Series(NEVER, next(filter(None, reversed(self._table.headings[h.index]))), [h])
            for h in named
        ]


def names_measures(heading: Heading) -> bool:
    """Whether a column's cells say what each row counts: cases, deaths, a rate."""
    texts = heading.cells.distinct()
    kinds = [measure_named(words.simple(text)) for text in texts[:20]]
    return (
        1 < len(texts) <= 20
        and "cases" in kinds
        and bool({"deaths", "rate", "population"} & set(kinds))
    )


def _could_be_places(heading: Heading) -> bool:
    """Under a heading that we do not know, a few values are as likely kinds of case."""
    names = [text for text in heading.cells.distinct() if re.search(r"[^\W\d]{2}", text)]
    return len(names) > max(3 if heading.title else 1, len(heading.cells.distinct()) / 2)


def _typical(heading: Heading) -> When:
    readings = (
        read_time(heading.cells[row], heading.unit, first)
        for row in range(min(20, len(heading.cells.codes)))
        for first in (True, False)
    )
    return next((when for when in readings if when != NEVER), NEVER)


def _last_week(heading: Heading) -> int:
    return max(read_time(text, "week").week for text in heading.cells.distinct())
