"""The periods of a series: years, months, numbered weeks or dated weeks, with no gaps."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from denguekit.core.arrays import Array

Unit = Literal["year", "month", "week"]
PER_YEAR = {"year": 1, "month": 12, "week": 52}


@dataclass(frozen=True, eq=False)
class Calendar:
    """`seasons` is each period's place in its year, from 0; week 53 shares that of week 52."""

    unit: Unit
    labels: tuple[str, ...]
    years: Array
    seasons: Array
    starts: Array
    system: str = "iso"

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def per_year(self) -> int:
        return PER_YEAR[self.unit]

    @cached_property
    def months(self) -> Array:
        """The month of each period, as a date; for a week, that of its middle."""
        return (self.starts + (3 if self.unit == "week" else 0)).astype("datetime64[M]")

    def extended(self, periods: int) -> Calendar:
        """With that many more periods at its end."""
        steps = np.arange(1, periods + 1)
        if self.unit == "year":
            more = numbered("year", 100 * (self.years[-1] + steps))[0]
        elif self.unit == "month":
            years, months = np.divmod(self.months[-1].astype(int) + steps, 12)
            more = numbered("month", 100 * (1970 + years) + months + 1)[0]
        elif "W" in self.labels[-1]:
            dates = self.starts[-1] + 7 * steps
            if self.labels[-1].endswith("53") and weeks_in(self.years[-1], self.system) == 52:
                dates -= 7  # that week is the next year's first under another name
            more = numbered("week", week_keys(dates, self.system), self.system)[0]
        else:
            more = dated_weeks(self.starts[-1] + 7 * steps)[0]
        years, seasons, starts = (
            np.append(getattr(self, n), getattr(more, n)) for n in ("years", "seasons", "starts")
        )
        return Calendar(self.unit, self.labels + more.labels, years, seasons, starts, self.system)


def first_week(year: int, system: str) -> np.datetime64:
    """Week 1 holds 4 January. ISO weeks start on Monday, and MMWR weeks on Sunday."""
    fourth = datetime.date(year, 1, 4)
    return np.datetime64(fourth) - (fourth.weekday() + (system == "mmwr")) % 7


def weeks_in(year: int, system: str) -> int:
    return int((first_week(year + 1, system) - first_week(year, system)).astype(int)) // 7


def week_keys(dates: Array, system: str) -> Array:
    """100 × year + week for each date."""
    calendar_years = dates.astype("datetime64[Y]").astype(int) + 1970
    years = np.arange(calendar_years.min() - 1, calendar_years.max() + 2)
    firsts = np.array([first_week(int(year), system) for year in years])
    index = firsts.searchsorted(dates, "right") - 1
    return 100 * years[index] + (dates - firsts[index]).astype(int) // 7 + 1


def numbered(unit: Unit, keys: Array, system: str = "iso") -> tuple[Calendar, Array]:
    """The calendar over keys 100 × year + month or week, and each key's position in it.

    A week 53 is kept wherever it is listed, even in a year that has none.
    """
    listed = np.unique(keys)
    every = []
    for year in range(listed[0] // 100, listed[-1] // 100 + 1):
        count = weeks_in(year, system) if unit == "week" else PER_YEAR[unit]
        every += [100 * year + number + (unit != "year") for number in range(count)]
    axis = np.union1d([key for key in every if listed[0] <= key <= listed[-1]], listed).astype(int)
    years, numbers = np.divmod(axis, 100)
    if unit == "week":
        starts = np.array([first_week(int(year), system) for year in years]) + 7 * (numbers - 1)
    else:
        starts = (
            ((years - 1970) * 12 + np.maximum(numbers, 1) - 1)
            .astype("datetime64[M]")
            .astype("datetime64[D]")
        )
    form = {"year": "{}", "month": "{}-{:02}", "week": "{}-W{:02}"}[unit]
    labels = tuple(form.format(year, number) for year, number in zip(years, numbers, strict=True))
    return Calendar(
        unit, labels, years, np.clip(numbers - 1, 0, 51), starts, system
    ), axis.searchsorted(keys)


def dated_weeks(dates: Array) -> tuple[Calendar, Array]:
    """Weeks named by their dates, which may be a day or two uneven at the turn of a year."""
    listed = np.unique(dates)
    gaps = np.round(np.diff(listed).astype(int) / 7).astype(int)
    starts = np.union1d(
        listed,
        np.concatenate(
            [listed[:1], *(d + 7 * np.arange(n) for d, n in zip(listed, gaps, strict=False))]
        ),
    )
    middles = starts + 3
    years = middles.astype("datetime64[Y]")
    seasons = np.minimum((middles - years).astype(int) // 7, 51)
    return Calendar(
        "week", tuple(map(str, starts)), years.astype(int) + 1970, seasons, starts
    ), starts.searchsorted(dates)
