"""The rhythm of a series: its seasons, trend, longer cycles, incidence and link with climate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.surveillance.cases import Cases

Row = Mapping[str, Any]
_LONGEST_LAG = {"week": 20, "month": 6, "year": 0}


@dataclass(frozen=True, eq=False, repr=False)
class Cycles(Tabular):
    """Lengths of cycles are in months, and lags in the series' own periods.

    `years` has each year's cases, whether it is complete, and its incidence per 100,000.
    """

    cases: Cases
    profile: Mapping[str, Array] | None
    peak_month: int | None
    years: tuple[Row, ...]
    trend: Mapping[str, float] | None
    periodogram: Mapping[str, Array] | None
    cycles: tuple[Row, ...]
    climate: tuple[Row, ...]
    findings: tuple[Finding, ...]

    def columns(self) -> dict[str, list[Any]]:
        return {key: [row[key] for row in self.years] for key in self.years[0]}

    def to_dict(self) -> dict[str, Any]:
        return plain({"place": self.cases.places[0]} | self.fields())


def cycles(cases: Cases) -> Cycles:
    cases = cases.pooled()
    counts, calendar, findings = cases.counts[:, 0], cases.calendar, list(cases.findings)
    span = np.isfinite(counts).sum() / calendar.per_year
    years = list(_years(cases))

    def lacks(part: Text, years_needed: int) -> None:
        text = Text("{part} needs {n} years of counts by week or month.", part=part, n=years_needed)
        findings.append(Finding("too-short", text))

    profile = peak = periodogram = None
    if calendar.unit != "year" and span >= 1:
        by_season = pd.Series(counts).groupby(calendar.seasons)
        profile = {
            "mean": by_season.mean(),
            "median": by_season.median(),
            "low": by_season.quantile(0.25),
            "high": by_season.quantile(0.75),
        }
        profile = {
            key: values.reindex(range(calendar.per_year)).to_numpy()
            for key, values in profile.items()
        }
        peak = (
            int(pd.Series(counts).groupby(calendar.months.astype(int) % 12 + 1).mean().idxmax())
            if np.nanmax(counts)
            else None
        )
    else:
        lacks(Text("A seasonal profile"), 1)
    if calendar.unit != "year" and span >= 3 and np.nanstd(counts) > 0:
        periodogram = _periodogram(counts, calendar.per_year)
    else:
        lacks(Text("A periodogram"), 3)
    trend = _trend([row for row in years if row["complete"]])
    if trend is None:
        findings.append(Finding("too-short", Text("A trend needs 4 complete years.")))
    if "population" not in cases.extras:
        findings.append(
            Finding("no-population", Text("The file has no population, so there is no incidence."))
        )
    peaks = tuple(_peaks(periodogram)) if periodogram else ()
    climate = tuple(_climate(cases)) if periodogram else ()
    if cases.climate and not periodogram:
        lacks(Text("A comparison with climate"), 3)
    return Cycles(
        cases, profile, peak, tuple(years), trend, periodogram, peaks, climate, tuple(findings)
    )


def _years(cases: Cases) -> Iterator[Row]:
    calendar = cases.calendar
    population = (
        pd.Series(cases.extras.get("population", cases.counts * np.nan)[:, 0])
        .groupby(calendar.years)
        .mean()
    )
    for year, counts in pd.Series(cases.counts[:, 0]).groupby(calendar.years):
        total = counts.sum(min_count=1)
        incidence = total / population[year] * 1e5 if population[year] > 0 else math.nan
        yield {
            "year": int(year),
            "cases": float(total),
            "complete": bool(counts.count() >= calendar.per_year),
            "incidence": float(incidence),
        }


def _trend(years: list[Row]) -> dict[str, float] | None:
    """Theil and Sen's slope of yearly totals, which one epidemic year does not sway."""
    from scipy.stats import theilslopes

    if len(years) < 4:
        return None
    with np.errstate(all="ignore"):
        fit = theilslopes([row["cases"] for row in years], [row["year"] for row in years])
    return {
        "cases_per_year": float(fit.slope),
        "low": float(fit.low_slope),
        "high": float(fit.high_slope),
    }


def _periodogram(counts: Array, per_year: int) -> dict[str, Array]:
    """Of the square roots without their trend, against the 95% level of AR(1) noise."""
    known = np.flatnonzero(np.isfinite(counts))
    series = np.zeros(len(counts))
    series[known] = np.sqrt(counts[known])
    series[known] -= np.polyval(np.polyfit(known, series[known], 1), known)
    series /= series[known].std() or 1
    memory = np.clip(series[1:] @ series[:-1] / len(known), 0, 0.99)
    frequencies = np.fft.rfftfreq(16 * len(series))
    shown = (frequencies >= 2 / len(series)) & (frequencies * per_year <= 6)
    power = np.abs(np.fft.rfft(series, 16 * len(series))) ** 2 / len(known)
    red = (1 - memory**2) / (1 + memory**2 - 2 * memory * np.cos(math.tau * frequencies))
    return {
        "months": 12 / per_year / frequencies[shown],
        "power": power[shown],
        "level": -math.log(0.05) * red[shown],
    }


def _peaks(periodogram: Mapping[str, Array]) -> Iterator[Row]:
    months, power, level = periodogram.values()
    tops = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])) + 1
    for top in sorted(tops, key=lambda k: -power[k])[:4]:
        yield {
            "months": round(float(months[top]), 1),
            "power": float(power[top]),
            "significant": bool(power[top] > level[top]),
        }


def _climate(cases: Cases) -> Iterator[Row]:
    """Rank correlations of departures from the seasonal means: two seasonal series always agree."""
    calendar = cases.calendar

    def departures(values: Array) -> pd.Series:
        series = pd.Series(values)
        return series - series.groupby(calendar.seasons).transform("mean")

    counts = departures(np.log1p(cases.counts[:, 0])).rank()
    for name, values in cases.climate.items():
        weather = departures(values[:, 0]).round(9).rank()
        if (
            weather.nunique() < 5
            or counts.nunique() < 5
            or (weather.notna() & counts.notna()).sum() < 24
        ):
            continue
        lags = range(_LONGEST_LAG[calendar.unit] + 1)
        raw = [
            pd.Series(cases.counts[:, 0]).corr(pd.Series(values[:, 0]).shift(lag), "spearman")
            for lag in lags
        ]
        correlations = [counts.corr(weather.shift(lag)) for lag in lags]
        best = int(np.nanargmax(np.abs(correlations)))
        # Slowly changing series hold fewer independent values, and several lags were tried.
        memory = np.clip(np.nan_to_num(counts.autocorr() * weather.autocorr()), 0, 0.99)
        independent = (weather.notna() & counts.notna()).sum() * (1 - memory) / (1 + memory)
        needed = NormalDist().inv_cdf(1 - 0.025 / len(lags)) / math.sqrt(max(independent - 3, 1))
        yield {
            "column": name,
            "lag": best,
            "correlation": correlations[best],
            "significant": bool(abs(correlations[best]) > math.tanh(needed)),
            "by_lag": correlations,
            "by_lag_with_seasons": raw,
        }
