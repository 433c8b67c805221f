"""`Cases`: counts by period and place, and how they were read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError, choices_hint
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Phrase, Text
from denguekit.surveillance.calendar import Calendar

if TYPE_CHECKING:
    from denguekit.surveillance.reading.records import Reading

ADDITIVE = ("population", "deaths", "visits")


@dataclass(frozen=True, eq=False, repr=False)
class Cases(Tabular):
    """`counts[period, place]` is NaN where missing. `extras` hold what else was kept."""

    calendar: Calendar
    places: tuple[str, ...]
    counts: Array
    extras: Mapping[str, Array]
    readings: tuple[Reading, ...] = ()
    notes: tuple[Text, ...] = ()
    findings: tuple[Finding, ...] = ()
    paths: tuple[Path, ...] = ()

    def __repr__(self) -> str:
        return f"<Cases: {self.total} in {len(self.places)} place(s), {self.first} to {self.last}>"

    @property
    def first(self) -> str:
        return self.calendar.labels[0]

    @property
    def last(self) -> str:
        return self.calendar.labels[-1]

    @property
    def total(self) -> int:
        return int(np.nansum(self.counts))

    @property
    def warnings(self) -> list[str]:
        return [finding.message for finding in self.findings]

    @property
    def climate(self) -> dict[str, Array]:
        return {name: values for name, values in self.extras.items() if name not in ADDITIVE}

    def describe(self) -> tuple[object, list[object]]:
        """A title, and the facts that go under it."""
        where = self.places[0] if len(self.places) == 1 else Text("{n} places", n=len(self.places))
        files: list[object] = [*dict.fromkeys(Path(reading.file).name for reading in self.readings)]
        return Text(
            "Cases in {where}, {first} to {last}", where=where, first=self.first, last=self.last
        ), files[:12]

    def only(self, places: Sequence[str]) -> Cases:
        known = {place.casefold(): index for index, place in enumerate(self.places)}
        for place in places:
            if place.casefold() not in known:
                raise InputError(
                    "no-such-place",
                    Text("There is no place {name}.", name=place),
                    choices_hint(place, self.places),
                )
        chosen = list(dict.fromkeys(known[place.casefold()] for place in places))
        extras = {name: values[:, chosen] for name, values in self.extras.items()}
        return replace(
            self,
            places=tuple(self.places[k] for k in chosen),
            counts=self.counts[:, chosen],
            extras=extras,
        )

    def pooled(self) -> Cases:
        """All places as one: those that reported are added, and their climate averaged."""
        if len(self.places) == 1:
            return self
        reported, findings = np.isfinite(self.counts), self.findings
        extras = {}
        for name, values in self.extras.items():
            known = np.isfinite(values) & (reported if name in ADDITIVE else True)
            total, number = (
                np.where(known, values, 0).sum(axis=1, keepdims=True),
                known.sum(axis=1, keepdims=True),
            )
            whole = (
                (number == reported.sum(axis=1, keepdims=True)) if name == "population" else True
            )
            extras[name] = np.where(
                (number > 0) & whole,
                total / (1 if name in ADDITIVE else np.maximum(number, 1)),
                np.nan,
            )
        if partial := int((reported.any(axis=1) & ~reported.all(axis=1)).sum()):
            template = (
                "In {n} periods some places did not report, so the sum over places is too low "
                "there."
            )
            findings += (Finding("partial-sum", Text(template, n=partial)),)
        counts = np.where(reported.any(axis=1), np.nansum(self.counts, axis=1), np.nan)[:, None]
        return replace(
            self,
            places=(Phrase(Text("all places")),),
            counts=counts,
            extras=extras,
            findings=findings,
        )

    def columns(self) -> dict[str, Array]:
        keys = {
            "time_period": np.tile(np.array(self.calendar.labels, dtype=object), len(self.places)),
            "location": np.repeat(np.array(self.places, dtype=object), len(self.calendar)),
        }
        return keys | {
            name: values.T.ravel()
            for name, values in {"disease_cases": self.counts, **self.extras}.items()
        }

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "places": self.places,
                "first": self.first,
                "last": self.last,
                "total": self.total,
                "period": self.calendar.unit,
                "missing": int(np.isnan(self.counts).sum()),
                "kept": list(self.extras),
                "warnings": self.warnings,
                "notes": list(map(str, self.notes)),
                "readings": self.readings,
            }
        )
