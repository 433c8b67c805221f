"""Members' predictions as one distribution, weighted and spread by their own past errors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.stats import t as student

from denguekit.core.arrays import Array
from denguekit.inference.forecasting.baselines import autoregression, plain_guess
from denguekit.inference.forecasting.history import History, earlier, fading_mean, mean_of_known
from denguekit.inference.forecasting.scores import LEVELS

YEARS_REMEMBERED = 8
FEWEST_MONTHS_OF_ERRORS = 6
_SPARSE = 0.3  # cases in a period, over the last two years
_MOST_ABOVE_THE_RECORD = 2.5  # in logs: twelve times the highest count so far
_MOST_ERRORS = 20_000
_SHAPE = student.ppf(LEVELS, 6) / student.expect(abs, (6,))
_SHAPE_WEIGHT = 150  # the number of errors that count as much as the assumed shape


class Distribution(NamedTuple):
    """`quantiles` is (horizon, place, level); `fallback` says where and why it is a plain guess."""

    quantiles: Array
    weights: Mapping[str, float]
    fallback: Array


class Members(NamedTuple):
    """Each member's log(1 + cases) as (origin, horizon, place), from the origin `first` on."""

    first: int
    logs: Mapping[str, Array]


def calibrate(history: History, members: Members, horizon: int, origin: int) -> Distribution:
    past, silence = history.counts[: origin + 1], history.silence[origin]
    counted = np.isfinite(past).sum(axis=0)
    tried = (origin - members.first - horizon + 1) / history.month
    fallback = np.select(
        [
            counted == 0,
            silence >= history.year,
            (tried < FEWEST_MONTHS_OF_ERRORS) | (counted < history.year),
            mean_of_known(past[-2 * history.year :], 0) < _SPARSE,
        ],
        ["no-counts", "stale", "short", "sparse"],
        "",
    )
    quantiles, weights, served = (
        plain_guess(history, horizon, origin),
        dict[str, float](),
        fallback == "",
    )
    if served.any():
        logs, weights = _ensemble(history, members, origin, served)
        # The less there is to learn from, the more we lean on the plain autoregression.
        anchor = np.log1p(autoregression(history, horizon, origin))
        share = 0.15 + 0.35 / (1 + counted.sum() / history.month / 300)
        highest = np.log1p(np.nanmax(past, axis=0, initial=0))[:, None] + _MOST_ABOVE_THE_RECORD
        logs = logs.clip(0, highest)
        logs += share * np.nan_to_num(np.minimum(anchor, highest) - logs)
        quantiles[:, served] = np.expm1(logs[:, served])
    return Distribution(np.sort(quantiles.round(2)), weights, fallback)


def _ensemble(
    history: History, members: Members, origin: int, served: Array
) -> tuple[Array, dict[str, float]]:
    window = slice(max(members.first, origin - YEARS_REMEMBERED * history.year), origin + 1)
    rows = slice(window.start - members.first, window.stop - members.first)
    used = {
        name: logs[rows] for name, logs in members.logs.items() if np.isfinite(logs[rows][-1]).any()
    }
    predicted = np.array(list(used.values()))
    np.copyto(predicted, mean_of_known(predicted, 0), where=np.isnan(predicted))
    predicted.clip(0, 25, out=predicted)
    steps = range(1, predicted.shape[2] + 1)
    truth = np.stack([earlier(history.logs[window], -ahead) for ahead in steps], axis=1)
    truth = np.where((history.silence[window, None] == 0) & served, truth, np.nan)
    weights = _weights(predicted, truth, history.usual_count[origin])
    centre = np.tensordot(weights, predicted, 1)
    errors, logs = truth - centre, []
    for k, ahead in enumerate(steps):
        spread = _spread(
            history, centre[:, k], errors[:, k], errors[:, 0], predicted[:, :, k].std(axis=0), ahead
        )
        widening = np.sqrt(1 + history.silence[origin] / ahead).clip(max=2)
        logs.append(centre[-1, k, :, None] + spread * widening[:, None])
    return np.array(logs), dict(zip(used, weights.tolist(), strict=True))


def _weights(predicted: Array, truth: Array, sizes: Array) -> Array:
    """A member whose error is a tenth larger gets about half the weight."""
    misses = (np.abs(np.expm1(logs) - np.expm1(truth)) / (1 + sizes) for logs in predicted)
    errors = np.array([mean_of_known(miss.ravel(), 0, 1) for miss in misses]) + 1e-9
    weights = (errors.min() / errors) ** 7
    return weights / weights.sum()


def _spread(
    history: History,
    centre: Array,
    errors: Array,
    next_errors: Array,
    disagreement: Array,
    ahead: int,
) -> Array:
    """Quantiles (place, level) of the coming error: its expected size, times a pooled shape."""
    sizes = np.abs(errors)
    typical = float(mean_of_known(sizes.ravel(), 0, 0.5))
    rows = np.flatnonzero(np.isfinite(errors))
    rows = rows[:: 1 + len(rows) // _MOST_ERRORS]
    if len(rows) < 4:
        return np.tile(0.7 * _SHAPE, (errors.shape[1], 1))
    own = earlier(fading_mean(sizes, 3 * history.year), ahead)
    lately = earlier(fading_mean(np.abs(next_errors), 3 * history.month), 1)
    signs = np.broadcast_arrays(
        1.0, np.exp(-centre / 2), np.exp(-centre / 6), own, lately, disagreement
    )
    x = np.nan_to_num(np.stack(signs, axis=-1), nan=typical)
    past, missed = x.reshape(-1, len(signs))[rows], errors.ravel()[rows]
    slopes = nnls(past, np.abs(missed))[0]
    independent = len(rows) / max(history.month, ahead)
    trust = independent / (independent + 60)

    def scale(signs: Array) -> Array:
        return np.maximum(trust * signs @ slopes + (1 - trust) * typical, 0.02)

    share = independent / (independent + _SHAPE_WEIGHT)
    shape = share * np.quantile(missed / scale(past), LEVELS) + (1 - share) * _SHAPE
    return scale(x[-1])[:, None] * shape * np.sqrt(1 + 2 / independent)
