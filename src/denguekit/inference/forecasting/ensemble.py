"""The members' predictions from many origins, as jobs."""

from __future__ import annotations

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.choices import check_range
from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.inference.forecasting.calibration import YEARS_REMEMBERED, Members
from denguekit.inference.forecasting.members import boosted_member, linear_members
from denguekit.inference.jobs import Job, Runner
from denguekit.surveillance.cases import Cases


def checked_horizon(cases: Cases, horizon: int | None) -> int:
    if cases.calendar.unit == "year":
        raise InputError("not-applicable", Text("A forecast needs counts by week or month."))
    check_range("horizon", horizon, least=1, most=cases.calendar.per_year)
    return int(horizon or (12 if cases.calendar.unit == "week" else 3))


def identity_of(cases: Cases) -> str:
    from joblib import hash as digest

    return digest((cases.counts, cases.climate, cases.calendar.starts))


def predict_members(cases: Cases, horizon: int, earliest: int, runner: Runner) -> Members:
    """From all origins that the calibration needs, for forecasts made at `earliest` and later.

    The trees are retrained at whole years from the series' start, wherever the series ends. So a
    backtest makes the very forecasts that would have been made at the time.
    """
    year, end = cases.calendar.per_year, len(cases.calendar)
    first = year * max(1, earliest // year - YEARS_REMEMBERED)
    if first >= end:
        return Members(first, {})
    series = identity_of(cases)
    linear = [(ahead, range(first, end)) for ahead in range(1, horizon + 1)]
    boosted = [(horizon, range(k, min(end, k + year))) for k in range(first, end, year)]
    results = runner.run(
        [
            Job(function, (cases, *part), (series, part))
            for function, parts in ((linear_members, linear), (boosted_member, boosted))
            for part in parts
        ]
    )
    logs: dict[str, Array] = {
        name: np.stack([result[name] for result in results[:horizon]], axis=1)
        for name in results[0]
    }
    logs["boosted"] = np.concatenate([result["boosted"] for result in results[horizon:]])
    return Members(first, logs)
