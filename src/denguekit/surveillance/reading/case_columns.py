"""Which columns of numbers are the cases; or which choice the user must make."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from denguekit.core.errors import choices_hint
from denguekit.core.text import Text
from denguekit.surveillance.reading import words
from denguekit.surveillance.reading.headings import Heading
from denguekit.surveillance.reading.numbers import numbers
from denguekit.surveillance.reading.options import Options
from denguekit.surveillance.reading.tables import Table
from denguekit.surveillance.reading.times import NEVER, When

_DIFFERENT_SUMS = 0.1  # share of rows in which a column of totals may differ from its parts


@dataclass
class Series:
    """The columns of one period or one place. `cases` are added; `parts` should add up to them."""

    when: When
    place: str | None
    cases: list[Heading]
    parts: list[Heading] = field(default_factory=list)
    extras: dict[str, list[Heading]] = field(default_factory=dict)


class CaseColumns:
    def __init__(self, table: Table, options: Options) -> None:
        self._table, self._options = table, options

    def series(self, when: When, group: list[Heading]) -> Series:
        cases = (
            self._asked_for(group)
            if self._options.column
            else self._likeliest(group, when != NEVER)
        )
        parts = [
            h
            for h in group
            if h.is_subgroup and h.measure in ("cases", "unknown") and h not in cases
        ]
        extras: dict[str, list[Heading]] = {}
        for heading in group:
            twins = [
                h for h in group if h.measure == heading.measure and not h.says(words.OTHER_DISEASE)
            ]
            if heading in cases or heading not in twins:
                continue
            if heading.measure in ("deaths", "population", "visits"):
                extras[heading.measure] = [h for h in twins if not h.is_subgroup][:1] or twins
            elif heading.measure == "climate":
                extras[heading.title if when == NEVER else heading.label] = [heading]
        return Series(
            when, None, cases, parts if all(h.says(words.SEX) for h in parts) else [], extras
        )

    def _asked_for(self, group: list[Heading]) -> list[Heading]:
        chosen = []
        for name in map(words.simple, self._options.column):
            exact = [
                h
                for h in group
                if name
                in (h.label, words.simple(h.title), words.simple(self._table.headings[h.index][-1]))
            ]
            matches = exact or [h for h in group if f" {name} " in f" {h.label} "]
            if len(matches) != 1:
                problem = Text("{name} does not name one column of numbers.", name=name)
                raise self._table.error(
                    "no-such-column", problem, choices_hint(name, [h.title for h in group])
                )
            chosen += matches
        return list(dict.fromkeys(chosen))

    def _likeliest(self, group: list[Heading], is_timed: bool) -> list[Heading]:
        table, wanted = self._table, self._options.disease
        if any(h.says(words.OTHER_DISEASE) for h in group):
            pattern = re.compile(re.escape(words.simple(wanted))) if wanted else words.DENGUE
            group = [h for h in group if h.says(pattern)]
            if not group:
                raise table.error(
                    "no-dengue",
                    Text("The columns are of other diseases."),
                    flag_hint("--disease", "NAME"),
                )
        counts = [
            h
            for h in group
            if h.measure in ("cases", "total") or (h.is_subgroup and h.measure == "unknown")
        ]
        unknown = [h for h in group if h.measure == "unknown"]
        if (
            not counts
            and (rates := [h for h in group if h.measure == "rate"])
            and not (is_timed and unknown)
        ):
            problem = Text("{name} is a rate, not a count of cases.", name=rates[0].title)
            raise table.error(
                "rate-not-cases",
                problem,
                Text("Use a file with counts, or name the column of counts with --column."),
                column=rates[0].index,
            )
        counts = counts or [h for h in unknown if is_timed or len(unknown) == 1 or _is_whole(h)]
        counts = [h for h in counts if not h.says(words.CUMULATIVE)] or counts
        counts = [h for h in counts if h.label == "disease cases"] or counts
        whole = [h for h in counts if not h.is_subgroup]
        if not whole:  # sexes and ages each cover everybody
            return [h for h in counts if h.says(words.SEX)] or counts
        whole = [h for h in whole if h.cells.map(bool).any()] or whole[:1]
        totals = [
            h
            for h in whole
            if h.says(words.TOTAL) and adds_up([other for other in whole if other is not h], h)
        ]
        if len(whole) == 1 or (len(totals) == 1 and len(whole) > 2):
            return totals or whole
        names = [h.label if is_timed else h.title for h in whole]
        hint = Text(
            'Choose with --column "{name}"; repeat it to add columns. '
            "If each is a place, add --places-across.",
            name=names[0],
        )
        raise (
            table.error(
                "ambiguous-column",
                Text("The cases could be in any of {names}.", names=names[:12]),
                hint,
                column=whole[0].index,
            )
            .offering("column", names)
            .offering("places_across", [True])
        )


def _is_whole(heading: Heading) -> bool:
    values = numbers(heading.cells, counts=True)
    return bool((values[np.isfinite(values)] % 1 == 0).all())


def adds_up(parts: list[Heading], total: Heading) -> bool:
    whole, *others = (
        np.nan_to_num(numbers(h.cells, counts=True), posinf=0) for h in (total, *parts)
    )
    return bool(np.mean(whole != sum(others)) <= _DIFFERENT_SUMS)


def flag_hint(flag: str, value: str) -> Text:
    return Text('Choose with {flag} "{value}".', flag=flag, value=value)
