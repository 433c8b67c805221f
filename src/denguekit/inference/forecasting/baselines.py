"""The simple forecasts that a better one must beat, each as (horizon, place, level)."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from denguekit.core.arrays import Array, quantiles_of_known
from denguekit.inference.forecasting.history import History, earlier, mean_of_known
from denguekit.inference.forecasting.scores import LEVELS


def climatology(history: History, horizon: int, origin: int) -> Array:
    """The counts of the same month in the past, or of the same five weeks."""
    seasons, found = history.cases.calendar.seasons[: origin + 1], []
    for ahead in range(1, horizon + 1):
        reach = 2 * history.is_weekly
        near = (seasons - seasons[-1] - ahead + reach) % history.year <= 2 * reach
        found.append(quantiles_of_known(history.counts[: origin + 1][near], LEVELS).T)
    return np.array(found)


def persistence(history: History, horizon: int, origin: int) -> Array:
    """The last count, spread by the past changes over as many periods, taken either way."""
    counts = history.counts[: origin + 1]
    changes = (counts - earlier(counts, ahead) for ahead in range(1, horizon + 1))
    spreads = np.array(
        [quantiles_of_known(np.vstack([change, -change]), LEVELS).T for change in changes]
    )
    return (np.expm1(history.filled[origin])[:, None] + spreads).clip(0)


def autoregression(history: History, horizon: int, origin: int) -> Array:
    """log(1 + cases) on three lags and two harmonics, for each place and horizon; normal errors."""
    found, known = [], slice(origin + 1)
    logs = history.logs[known]
    lags = [earlier(history.filled[known], lag) for lag in range(3)]
    for ahead in range(1, horizon + 1):
        columns = np.broadcast_arrays(
            1.0, *lags, *(wave[known] for wave in history.harmonics(ahead))
        )
        x, target = np.stack(columns, axis=-1).transpose(1, 0, 2), earlier(logs, -ahead).T
        used = np.isfinite(x).all(axis=-1) & np.isfinite(target)
        rows, target = np.where(used[..., None], x, 0), np.where(used, target, 0)[..., None]
        slopes = np.linalg.pinv(rows.mT @ rows, rtol=1e-12, hermitian=True) @ (rows.mT @ target)
        freedom = used.sum(axis=1) - len(columns)
        variance = ((rows @ slopes - target) ** 2).sum(axis=(1, 2)) / np.where(
            freedom > 3, freedom, np.nan
        )
        centre = (x[:, -1] * slopes[..., 0]).sum(axis=-1)
        found.append(
            np.expm1((centre[:, None] + np.sqrt(variance)[:, None] * ndtri(LEVELS)).clip(0, 25))
        )
    return np.array(found)


def plain_guess(history: History, horizon: int, origin: int) -> Array:
    """For a series too short or sparse to learn from: a negative binomial about its recent mean.

    The mean is uncertain for being estimated, and drifts by an assumed 50% a month.
    """
    from scipy.stats import nbinom

    counts = history.counts[: origin + 1]
    weights = np.isfinite(counts) * np.where(
        history.usual_count[origin] < 1, 0.5 ** (1 / history.year), 0.5 ** (1 / history.month)
    ) ** np.maximum(np.arange(origin, -1, -1)[:, None] - history.silence[origin], 0)
    seen = 0.5 + np.nansum(counts * weights, axis=0)
    mean = seen / np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    recent = counts[-2 * history.year :]
    usual = mean_of_known(recent, 0, 0)
    clumping = (mean_of_known((recent - usual) ** 2, 0, 0) - usual).clip(0) / (usual**2 + 1e-9)
    months = (np.arange(1, horizon + 1)[:, None] + history.silence[origin]) / history.month
    size = 1 / (
        1 / seen + np.maximum(np.minimum(0.25 * months, 1.5), np.minimum(clumping, 5) * (usual < 1))
    )
    return nbinom.ppf(LEVELS, size[..., None], (size / (size + mean))[..., None])


BASELINES = {
    "climatology": climatology,
    "persistence": persistence,
    "autoregression": autoregression,
}
