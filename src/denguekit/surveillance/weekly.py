"""Monthly counts spread over weeks: smoothly, never below zero, and keeping each month's total."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.surveillance.calendar import Calendar, numbered, week_keys
from denguekit.surveillance.cases import Cases


@dataclass(frozen=True, eq=False, repr=False)
class Weekly(Tabular):
    """`daily[day, place]` from the first day of the series, and `counts[week, place]`."""

    cases: Cases
    calendar: Calendar
    daily: Array
    counts: Array
    findings: tuple[Finding, ...]

    def columns(self) -> dict[str, Array]:
        columns = Cases(self.calendar, self.cases.places, self.counts, {}).columns()
        return {
            "estimated_cases" if name == "disease_cases" else name: v for name, v in columns.items()
        }

    def to_dict(self) -> dict[str, Any]:
        return plain({"method": "weekly", "columns": self.columns(), "findings": self.findings})


def weekly(cases: Cases) -> Weekly:
    """The running total is interpolated by a monotone cubic, and read off at each midnight."""
    from scipy.interpolate import PchipInterpolator

    if cases.calendar.unit != "month":
        raise InputError("not-monthly", Text("Only monthly counts can be spread over weeks."))
    edges = np.append(cases.calendar.months, cases.calendar.months[-1] + 1).astype("datetime64[D]")
    days, offsets = np.arange(edges[0], edges[-1]), (edges - edges[0]).astype(int)
    daily = np.full((len(days), len(cases.places)), np.nan)
    for place, counts in enumerate(cases.counts.T):
        breaks = np.flatnonzero(np.diff(np.isfinite(counts), prepend=False, append=False))
        for first, end in breaks.reshape(-1, 2):
            running = PchipInterpolator(
                offsets[first : end + 1], np.append(0, counts[first:end].cumsum())
            )
            daily[offsets[first] : offsets[end], place] = np.diff(
                running(np.arange(offsets[first], offsets[end] + 1))
            ).clip(0)
    system = cases.calendar.system
    calendar, weeks = numbered("week", week_keys(days, system), system)
    text = Text(
        "The weekly values are estimates, not counts. The first and last week hold only the "
        "days within the series."
    )
    counts = np.add.reduceat(daily, np.unique(weeks, return_index=True)[1])
    return Weekly(cases, calendar, daily, counts, (*cases.findings, Finding("estimates", text)))
