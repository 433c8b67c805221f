"""What is known of a series at each origin. Row t of every array uses the periods up to t alone."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.surveillance.cases import Cases

_MOST_CLIMATE_COLUMNS = 8
_YEARS_IN_A_SEASON = 12


def earlier(values: Array, periods: int) -> Array:
    """Row t holds row t − `periods`, and NaN where there is none."""
    shifted = np.full(values.shape, np.nan)
    if abs(periods) < len(values):
        kept = len(values) - abs(periods)
        shifted[max(periods, 0) :][:kept] = values[max(-periods, 0) :][:kept]
    return shifted


def fading_mean(values: Array, half_life: float) -> Array:
    return pd.DataFrame(values).ewm(halflife=half_life).mean().to_numpy()


def trailing_mean(values: Array, periods: float) -> Array:
    return pd.DataFrame(values).rolling(max(1, round(periods)), min_periods=1).mean().to_numpy()


def mean_of_known(values: Array, axis: int, otherwise: float = np.nan) -> Array:
    number = np.isfinite(values).sum(axis=axis)
    return np.where(number > 0, np.nansum(values, axis=axis) / np.maximum(number, 1), otherwise)


class History:
    """Arrays are (period, place), on the scale log(1 + cases) unless they are called counts."""

    def __init__(self, cases: Cases) -> None:
        self.cases, self.counts = cases, cases.counts
        self.logs = np.log1p(cases.counts)
        self.year = cases.calendar.per_year
        self.month = self.year / 12
        self.is_weekly = cases.calendar.unit == "week"

    def __len__(self) -> int:
        return len(self.logs)

    @cached_property
    def filled(self) -> Array:
        return pd.DataFrame(self.logs).ffill().to_numpy()

    @cached_property
    def silence(self) -> Array:
        """The number of periods since the last count."""
        rows = np.arange(len(self))[:, None]
        return rows - np.maximum.accumulate(np.where(np.isfinite(self.logs), rows, -(10**6)))

    @cached_property
    def level(self) -> Array:
        """The present level: single weeks are too noisy to stand for it."""
        return np.log1p(fading_mean(self.counts, 1)) if self.is_weekly else self.filled

    @cached_property
    def usual(self) -> Array:
        return fading_mean(self.logs, 8 * self.year)

    @cached_property
    def usual_count(self) -> Array:
        return fading_mean(self.counts, 8 * self.year)

    @cached_property
    def importance(self) -> Array:
        """Errors are felt in cases, so the times that are busy for a place weigh more."""
        return np.nan_to_num(np.sqrt(np.exp(self.level) / (1 + self.usual_count))).clip(0, 2)

    def angle(self, ahead: int) -> Array:
        """The time of year, `ahead` of each origin, as a column."""
        return 2 * np.pi * (self.cases.calendar.seasons[:, None] + ahead) / self.year

    def harmonics(self, ahead: int) -> list[Array]:
        return [wave(k * self.angle(ahead)) for k in (1, 2) for wave in (np.sin, np.cos)]

    @cached_property
    def _smooth(self) -> Array:
        return trailing_mean(self.logs, 7) if self.is_weekly else self.logs

    def _in_past_years(self, values: Array, ahead: int) -> Array:
        length = 365.25 / 7 if self.is_weekly else 12
        total, number = np.zeros((2, *values.shape))
        for years in range(1, _YEARS_IN_A_SEASON + 1):
            if 0 <= (back := round(years * length) - ahead) < len(values):
                past = values[: len(values) - back]
                total[back:] += np.nan_to_num(past)
                number[back:] += np.isfinite(past)
        return total / np.where(number > 0, number, np.nan)

    def season(self, ahead: int) -> Array:
        """The mean over past years, at the time of year `ahead` of each origin."""
        return self._in_past_years(self._smooth, ahead + 3 * self.is_weekly)

    @cached_property
    def season_now(self) -> Array:
        return self.season(-self.is_weekly)  # the level trails by a week

    @cached_property
    def weather(self) -> list[Array]:
        """Each column's departure from its season, over the last two months and the last five."""
        found = []
        for values in list(self.cases.climate.values())[:_MOST_CLIMATE_COLUMNS]:
            for months in (2, 5):
                recent = trailing_mean(values, months * self.month)
                departure = recent - self._in_past_years(recent, 0)
                spread = np.sqrt(fading_mean(departure**2, 8 * self.year))
                found.append(np.nan_to_num(departure / (spread + 1e-9)).clip(-3, 3))
        return found
