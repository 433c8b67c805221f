"""What figures of case series share."""

from __future__ import annotations

from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.text import Text, show
from denguekit.report.document import MONTHS
from denguekit.surveillance.calendar import Calendar
from denguekit.surveillance.cases import Cases


def words(text: object) -> str:
    """Users' text for a label: Matplotlib would read dollar signs as mathematics."""
    return show(text)[:60].replace("$", r"\$")


def date_axis(axes: Any, calendar: Calendar) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    formatter = dates.ConciseDateFormatter(locator, show_offset=False)
    months = {str(month)[:3]: show(month)[:3] for month in MONTHS}
    english = formatter.format_ticks
    formatter.format_ticks = lambda values: [months.get(tick, tick) for tick in english(values)]  # type: ignore[method-assign]
    axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    axes.set_ylabel(show(Text("cases per {unit}", unit=Text(calendar.unit))))
    axes.set_ylim(bottom=0)


def last_year(cases: Cases) -> Array:
    """Each place's cases in the last twelve months; NaN if it reported nothing."""
    recent = cases.counts[-cases.calendar.per_year :]
    return np.where(np.isfinite(recent).any(axis=0), np.nansum(recent, axis=0), np.nan)


def ranked(cases: Cases) -> list[str]:
    return [
        cases.places[k] for k in np.argsort(-np.nan_to_num(last_year(cases), nan=-1), kind="stable")
    ]
