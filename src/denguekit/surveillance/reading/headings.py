"""What each column holds, from its heading and, where that is silent, from its cells."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from denguekit.surveillance.reading import words
from denguekit.surveillance.reading.numbers import is_blank, is_number
from denguekit.surveillance.reading.sheets import Column
from denguekit.surveillance.reading.tables import Table
from denguekit.surveillance.reading.times import NEVER, When, read_time, split_time

_CELLS_SAMPLED = 400
_MEASURES = (
    ("climate", words.CLIMATE),
    ("rate", words.RATE),
    ("deaths", words.DEATHS),
    ("population", words.POPULATION),
    ("visits", words.VISITS),
    ("other", words.OUTCOME),
)


@dataclass(frozen=True, eq=False)
class Heading:
    """`label` is the heading in simple words, without the time that `when` holds."""

    index: int
    title: str
    label: str
    when: When
    cells: Column

    def says(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.search(self.label))

    @cached_property
    def _sample(self) -> list[str]:
        step = 1 + len(self.cells.codes) // _CELLS_SAMPLED
        texts = (self.cells.texts[code] for code in self.cells.codes[::step])
        return [
            text
            for text in texts
            if not is_blank(text) and not words.TOTAL_ROW.match(words.simple(text))
        ]

    @cached_property
    def is_numeric(self) -> bool:
        return sum(map(is_number, self._sample)) >= 0.5 * len(self._sample)

    @cached_property
    def unit(self) -> str:
        """year, month, week, day or date if the rows' time is in this column; else empty."""
        if (
            self.when != NEVER
            or not self._sample
            or self.says(words.NOT_A_CASE_DATE)
            or (self.is_numeric and self.measure not in ("unknown", "code"))
        ):
            return ""
        if self.says(words.DAY) and self.is_numeric:
            return "day"
        named = (
            ("week", words.WEEK),
            ("month", words.MONTH),
            ("year", words.YEAR),
            ("date", words.DATE),
        )
        unit = next((name for name, pattern in named if self.says(pattern)), "")
        if unit == "date" and all(re.fullmatch(r"[12]?\d|3[01]", text) for text in self._sample):
            return "day"
        if not unit and (
            self.says(words.PLACE)
            or (self.is_numeric and self.label and not any(t.count(".") == 2 for t in self._sample))
        ):
            return ""
        readable = sum(
            any(read_time(text, unit, first) != NEVER for first in (True, False))
            for text in self._sample
        )
        return (unit or "date") if readable >= (0.3 if unit else 0.6) * len(self._sample) else ""

    @cached_property
    def measure(self) -> str:
        return measure_named(self.label) if self.label or self.when != NEVER else "code"

    @property
    def is_subgroup(self) -> bool:
        return self.says(words.SEX) or self.says(words.AGE)


def measure_named(label: str) -> str:
    """cases, total, deaths, rate, population, visits, climate, code, other or unknown."""
    about_cases = words.CASES.search(label) or words.DENGUE.search(label)
    for name, pattern in _MEASURES:
        if pattern.search(label) and not (name == "climate" and about_cases):
            return name
    if words.CODE.search(label):
        return "code"
    if about_cases:
        return "cases"
    return "total" if label and not words.TOTAL.sub("", label).strip() else "unknown"


def read_headings(table: Table) -> list[Heading]:
    levels = [
        {words.simple(parts[k]) for parts in table.headings} for k in range(len(table.headings[0]))
    ]
    counted = [
        parts
        for parts in table.headings
        if any(part.isdecimal() and len(part) <= 2 for part in parts)
    ]
    headings = []
    for index, parts in enumerate(table.headings):
        when, labels = NEVER, []
        for part, level in zip(parts, levels, strict=True):
            found, label = split_time(part, _numbered_unit(table, parts, len(counted)))
            when = found.over(when)
            labels.append(_spelt_out(label, level))
        label = " ".join(dict.fromkeys(filter(None, labels)))
        if when != NEVER:
            label = " ".join(
                re.sub(
                    r"\b(?:minggu|week|semana|bulan|month|mes|tahun|year|ano|ke|epidemiologica)\b",
                    " ",
                    label,
                ).split()
            )
        cells = table.column(index)
        if any(parts) or cells.map(bool).any():
            headings.append(
                Heading(index, " ".join(dict.fromkeys(filter(None, parts))), label, when, cells)
            )
    return headings


def _numbered_unit(table: Table, parts: list[str], count: int) -> str:
    """What headings 1, 2, 3, … number: by the words above them, or else by how many they are."""
    for text in (" ".join(parts), " ".join(table.headings[0]), " ".join(table.titles)):
        plain = words.simple(text)
        if re.search(r"\b(?:minggu|week|semana)", plain):
            return "week"
        if re.search(r"\b(?:bulan|month|mes)\b", plain) and count <= 24:
            return "month"
    return "month" if count == 12 else "week" if count in (52, 53) else ""


def _spelt_out(label: str, level: set[str]) -> str:
    """Single letters take their meaning from their neighbours: P with M is cases, with L, women."""
    if "l" in level:
        letters = {"l": "laki", "p": "perempuan", "m": "meninggal", "j": "jumlah", "t": "total"}
    elif level & {"f", "h"} and "m" in level:
        letters = {
            "m": "male" if "f" in level else "female",
            "f": "female",
            "h": "male",
            "t": "total",
        }
    else:
        letters = {"p": "penderita", "k": "kasus", "c": "cases", "m": "meninggal", "d": "deaths"}
    return letters.get(label, label)
