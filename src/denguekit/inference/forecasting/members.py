"""The ensemble's members. Each predicts the change in log(1 + cases) from the present level."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.inference.forecasting.history import (
    History,
    earlier,
    fading_mean,
    mean_of_known,
    trailing_mean,
)
from denguekit.surveillance.cases import Cases

_GROWTH = ("growth", "growth beyond the season's", "growth in small counts")
_MOST_BOOSTED_ROWS = 40_000
_FEWEST_BOOSTED_ROWS = 300


class Predictors:
    """Groups of (period, place) arrays, in which 0 stands for as usual."""

    def __init__(self, history: History) -> None:
        self.history = history

    def _shared(self, values: Array) -> Array:
        reporting = np.where(self.history.silence == 0, values, np.nan)
        return mean_of_known(reporting, axis=1)[:, None]

    def seasonal(self, ahead: int) -> list[Array]:
        past = self.history
        change = past.season(ahead) - past.season_now
        return [
            np.ones((1, 1)),
            past.level - past.usual,
            change,
            self._shared(change),
            past.season_now - past.usual,
        ]

    @cached_property
    def momentum(self) -> dict[str, Array]:
        past = self.history
        month = round(past.month)
        growth = past.level - earlier(past.level, month)
        surprise = growth - (past.season_now - past.season(-month - past.is_weekly))
        noise = np.exp(-past.level / 2)
        recent, longer = (fading_mean(past.logs, n * past.month) - past.level for n in (1, 4))
        return {
            "growth": growth,
            "growth beyond the season's": surprise,
            "growth in small counts": growth * noise,
            "recent level in small counts": recent * noise,
            "recent level": recent,
            "longer level": longer,
            "last period": past.filled - past.level,
            "growth everywhere": self._shared(surprise),
            "level everywhere": self._shared(past.level - past.season_now),
        }

    @cached_property
    def depletion(self) -> list[Array]:
        """The cases of the last years stand for the people who are no longer susceptible."""
        past = self.history
        burdens = [trailing_mean(past.counts, years * past.year) for years in (0.5, 1, 3)]
        crowding = np.maximum(past.level - np.log1p(past.usual_count), 0)
        return [*(np.log1p(b) - np.log1p(past.usual_count) for b in burdens), crowding]

    def own(self, ahead: int) -> list[Array]:
        past = self.history
        return [
            np.ones((1, 1)),
            past.level - past.usual,
            self.momentum["growth"],
            self.momentum["longer level"],
            *past.harmonics(ahead),
        ]

    def stacked(self, columns: Sequence[Array], rows: Any = ...) -> Array:
        shape = self.history.logs.shape
        return np.nan_to_num(
            np.stack([np.broadcast_to(c, shape)[rows] for c in columns], axis=-1), copy=False
        )


def rolling_regression(
    x: Array, target: Array, weights: Array, ahead: int, origins: range, ridge: float, pooled: bool
) -> Array:
    """At each origin, the prediction of a ridge regression on the pairs complete by then."""
    weights = np.where(np.isfinite(target), weights, 0)
    target, size = np.nan_to_num(target), x.shape[-1]

    def sums(rows: slice) -> Array:
        both = np.concatenate([x[rows], target[rows, :, None]], axis=-1)
        weighted = x[rows] * weights[rows, :, None]
        if pooled:
            return (weighted.reshape(-1, size).T @ both.reshape(-1, size + 1))[None]
        return weighted.transpose(1, 2, 0) @ both.transpose(1, 0, 2)

    done, total, found = 0, sums(slice(0)), []
    for origin in origins:
        complete = max(0, origin - ahead + 1)
        total, done = total + sums(slice(done, complete)), complete
        slopes = np.linalg.solve(total[..., :-1] + ridge * np.eye(size), total[..., -1:])
        found.append((x[origin] * slopes[..., 0]).sum(axis=-1))
    return np.array(found)


def linear_members(cases: Cases, ahead: int, origins: range) -> dict[str, Array]:
    """Each one's log(1 + cases), as (origin, place). All but `local` are pooled across places."""
    history = History(cases)
    given = Predictors(history)
    target, seasonal = earlier(history.logs, -ahead) - history.level, given.seasonal(ahead)
    weights = history.importance * (history.silence == 0)
    groups = {
        "local": given.own(ahead),
        "seasonal": [*seasonal, *history.harmonics(ahead)],
        "autoregressive": [*seasonal, *given.momentum.values(), *history.harmonics(ahead)],
        "depletion": [*seasonal, *(given.momentum[n] for n in _GROWTH), *given.depletion],
    }
    if history.weather:  # scaled down, so that the ridge holds it back more
        groups["climate"] = [*groups["autoregressive"], *(0.3 * w for w in history.weather)]
    found = {}
    for name, columns in groups.items():
        pooled = name != "local"
        ridge = history.month * (3 if pooled else 1)
        change = rolling_regression(
            given.stacked(columns), target, weights, ahead, origins, ridge, pooled
        )
        found[name] = history.level[origins] + change
    return found


def boosted_member(cases: Cases, horizon: int, origins: range) -> dict[str, Array]:
    """(origin, horizon, place), by trees for the median, trained at the first of the origins."""
    from sklearn.ensemble import HistGradientBoostingRegressor
    from threadpoolctl import threadpool_limits

    history, rng = History(cases), np.random.default_rng(0)
    given, pieces, asked = Predictors(history), [], []
    for ahead in range(1, horizon + 1):
        columns = [
            np.full((1, 1), ahead),
            history.level,
            *given.seasonal(ahead)[1:],
            *given.momentum.values(),
            *given.depletion,
            *history.harmonics(ahead)[:2],
            *history.weather,
        ]
        known = slice(max(0, origins[0] - ahead + 1))
        target = (earlier(history.logs, -ahead) - history.level)[known]
        usable = np.argwhere(np.isfinite(target) & (history.silence[known] == 0))
        rows = tuple(usable[rng.permutation(len(usable))[: _MOST_BOOSTED_ROWS // horizon]].T)
        pieces.append((given.stacked(columns, rows), target[rows], history.importance[rows]))
        asked.append(given.stacked(columns, origins))
    x, target, weights = map(np.concatenate, zip(*pieces, strict=True))
    future = np.stack(asked, axis=1)
    if len(target) < _FEWEST_BOOSTED_ROWS:
        return {"boosted": np.full(future.shape[:-1], np.nan)}
    trees = HistGradientBoostingRegressor(
        loss="quantile",
        quantile=0.5,
        max_iter=60,
        learning_rate=0.12,
        max_leaf_nodes=12,
        max_bins=63,
        min_samples_leaf=15 * horizon,
        max_features=0.4,
        early_stopping=False,
        random_state=0,
    )
    likely = rng.random(len(target)) < weights / weights.max() + 0.2  # weighted medians are slow
    with threadpool_limits(1):  # the same sums on every machine, and the cores are in use already
        change = trees.fit(x[likely], target[likely]).predict(future.reshape(-1, x.shape[-1]))
    return {"boosted": history.level[origins, None] + change.reshape(future.shape[:-1])}
