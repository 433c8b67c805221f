"""Indonesia's criteria for an outbreak (kejadian luar biasa), Permenkes 1501/2010, article 6.

Each gives the labels of its periods and, by period and place, the value that it tests, the
threshold, and whether that is met. A threshold is NaN where the criterion cannot be applied.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.core.text import Text
from denguekit.surveillance.cases import Cases

REGULATION = Text("Permenkes 1501/MENKES/PER/X/2010, article 6")
MEANINGS = {
    "a": Text("cases appear after a year with none"),
    "b": Text("cases rise in successive periods"),
    "c": Text("cases multiply from one period to the next"),
    "d": Text("a month's cases against the previous year's monthly mean"),
    "e": Text("a year's monthly mean against the previous year's"),
    "f": Text("the case fatality rate, in percent, rises from the previous period"),
    "g": Text("the disease's share of visits, in percent, multiplies from the previous period"),
}


class Test(NamedTuple):
    labels: Sequence[str]
    counts: Array
    values: Array
    thresholds: Array
    met: Array


def _earlier(values: Array, periods: int = 1) -> Array:
    return pd.DataFrame(values).shift(periods).to_numpy()


def why_not(letter: str, cases: Cases) -> Text | None:
    """Why a criterion cannot be applied to these counts, if it cannot."""
    if letter == "d" and cases.calendar.unit == "year":
        return Text("it needs counts by week or month")
    needed = {"f": Text("deaths"), "g": Text("visits")}.get(letter)
    return (
        Text("it needs a column of {name}", name=needed)
        if needed and str(needed) not in cases.extras
        else None
    )


def criterion(letter: str, cases: Cases, factor: float, rises: int, fatality_rise: float) -> Test:
    counts, calendar, labels = cases.counts, cases.calendar, cases.calendar.labels
    with np.errstate(all="ignore"):
        if letter == "a":
            past = _earlier(pd.DataFrame(counts).rolling(calendar.per_year).sum().to_numpy())
            return Test(labels, counts, counts, past * 0, (past == 0) & (counts > 0))
        if letter == "b":
            steps = [_earlier(counts, k) - _earlier(counts, k + 1) for k in range(rises)]
            return Test(
                labels,
                counts,
                counts,
                _earlier(counts) + 0 * sum(steps),
                np.all(np.array(steps) > 0, axis=0),
            )
        if letter in "de":
            return _against_last_year(letter, cases, factor)
        values = {
            "c": lambda: counts,
            "f": lambda: 100 * cases.extras["deaths"] / counts,
            "g": lambda: 100 * counts / cases.extras["visits"],
        }[letter]()
        values = np.where(np.isinf(values), np.nan, values)
        thresholds = _earlier(values) * (1 + fatality_rise if letter == "f" else factor)
        return Test(
            labels, counts, values, thresholds, (values >= thresholds * (1 - 1e-12)) & (values > 0)
        )


def _against_last_year(letter: str, cases: Cases, factor: float) -> Test:
    calendar, frame = cases.calendar, pd.DataFrame(cases.counts)
    by_year = frame.groupby(calendar.years)
    means = (by_year.sum() / 12).where(by_year.count() >= calendar.per_year)
    if letter == "e":
        counts, values, years = by_year.sum(), means, means.index
    else:
        by_month = frame.groupby(calendar.months.astype(str))
        counts = values = by_month.sum(min_count=1)
        years = [int(month[:4]) for month in values.index]
    thresholds = factor * means.reindex([year - 1 for year in years]).to_numpy()
    found = values.to_numpy()
    met = (found >= thresholds * (1 - 1e-12)) & (found > 0)
    return Test(list(map(str, values.index)), counts.to_numpy(), found, thresholds + 0 * found, met)
