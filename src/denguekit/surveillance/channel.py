"""The endemic channel: what the same week or month brought in the years before."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from denguekit.core.arrays import Array, quantiles_of_known
from denguekit.surveillance.cases import Cases

KINDS = ("mean-sd", "quartiles", "geometric")
FEWEST_YEARS = 3


@dataclass(frozen=True, eq=False)
class Channel:
    """Arrays (period, place): NaN where fewer than `FEWEST_YEARS` earlier `years` have a count."""

    low: Array
    centre: Array
    high: Array
    years: Array


def channel(cases: Cases, kind: str, years: int, sd: float, excluded: Collection[int]) -> Channel:
    from scipy.stats import t

    calendar = cases.calendar
    scale = np.ones_like(cases.counts)
    if kind == "geometric" and "population" in cases.extras:  # Bortman works with rates
        population = cases.extras["population"]
        scale = np.where((population > 0).all(axis=0), population / 1e5, 1)
    year_index = calendar.years - calendar.years[0]
    table = np.full((year_index[-1] + 1, calendar.per_year, len(cases.places)), np.nan)
    table[year_index[::-1], calendar.seasons[::-1]] = (cases.counts / scale)[
        ::-1
    ]  # week 52 before 53
    table = np.log1p(table) if kind == "geometric" else table
    limits = np.full((4, *table.shape), np.nan)
    for year in range(len(table)):
        past = table[[k for k in range(year) if k + calendar.years[0] not in excluded][-years:]]
        limits[3, year] = number = np.isfinite(past).sum(axis=0)
        enough = number >= min(FEWEST_YEARS, years)
        if not enough.any():
            continue
        past, number = past[:, enough], number[enough]
        if kind == "quartiles":
            limits[:3, year, enough] = quantiles_of_known(past, (0.25, 0.5, 0.75))
        else:
            reach = np.nanstd(past, axis=0, ddof=1) * (
                sd if kind == "mean-sd" else t.ppf(0.975, number - 1) / np.sqrt(number)
            )
            limits[:3, year, enough] = np.nanmean(past, axis=0) + np.array([[-1], [0], [1]]) * reach
    limits = limits[:, year_index, calendar.seasons]
    low, centre, high = (np.expm1(limits[:3]) * scale if kind == "geometric" else limits[:3]).clip(
        0
    )
    return Channel(low, centre, high, limits[3])
