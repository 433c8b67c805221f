"""A forecast as samples, for the rows that the platform CHAP asks for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.text import Finding, Text
from denguekit.inference.forecasting.forecast import Forecast, forecast
from denguekit.inference.forecasting.scores import LEVELS
from denguekit.inference.jobs import Runner
from denguekit.surveillance.calendar import Calendar, first_week
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.reading.times import read_time

SAMPLES = 1000


def samples(
    cases: Cases, periods: Sequence[str], places: Sequence[str]
) -> tuple[Array, list[Finding]]:
    """(row, sample). Rows are drawn independently, so a sample is no path through time."""
    ahead = np.array([_periods_ahead(cases.calendar, period) for period in periods])
    result = forecast(cases, int(ahead.max()), None, None, Runner())
    quantiles, findings = _for_every_place(result)
    columns = [cases.places.index(cases.only([place]).places[0]) for place in places]
    curves = make_interp_spline(ndtri(LEVELS), np.log1p(quantiles[ahead - 1, columns]), k=1, axis=1)
    draws = np.expm1(curves(ndtri((np.arange(SAMPLES) + 0.5) / SAMPLES))).clip(0).round()
    return np.random.default_rng(0).permuted(draws, axis=1).astype(np.int64), findings


def _periods_ahead(calendar: Calendar, period: str) -> int:
    when = read_time(period, calendar.unit)
    if calendar.unit == "month" and when.year and when.month:
        ahead = 12 * (when.year - calendar.years[-1]) + when.month - 1 - calendar.seasons[-1]
    elif when.year and (when.week or when.day):
        start = (
            first_week(when.year, calendar.system) + 7 * (when.week - 1)
            if when.week
            else np.datetime64(f"{when.year}-{when.month:02}-{when.day:02}")
        )
        ahead = round((start - calendar.starts[-1]).astype(int) / 7)
    else:
        ahead = 0
    if ahead < 1:
        problem = Text(
            "{period} is not a period after {last}.", period=period, last=calendar.labels[-1]
        )
        raise InputError("bad-time", problem)
    return int(ahead)


def _for_every_place(result: Forecast) -> tuple[Array, list[Finding]]:
    """CHAP needs every row, so a place that has never reported gets the range of the others."""
    quantiles, findings = result.quantiles.copy(), list(result.findings)
    if (silent := np.isnan(quantiles[0, :, 0])).any():
        others = quantiles[:, ~silent].reshape(len(quantiles), -1)
        quantiles[:, silent] = np.quantile(others, LEVELS, axis=1).T[:, None]
        findings.append(
            Finding(
                "borrowed",
                Text(
                    "Places with no counts are given samples from all the other places' forecasts."
                ),
            )
        )
    return quantiles, findings
