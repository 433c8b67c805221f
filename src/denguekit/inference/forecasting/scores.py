"""The quantile levels of forecast hubs, and proper scores on them."""

from __future__ import annotations

import numpy as np

from denguekit.core.arrays import Array

LEVELS = np.round([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99], 3)


def at_level(quantiles: Array, level: float) -> Array:
    return quantiles[..., LEVELS.tolist().index(level)]


def _pinball(quantiles: Array, truth: Array) -> Array:
    miss = quantiles - truth[..., None]
    return 2 * ((miss > 0) - LEVELS) * miss


def weighted_interval_score(quantiles: Array, truth: Array) -> Array:
    """As in Bracher and others (2021)."""
    return _pinball(quantiles, truth).mean(axis=-1)


def crps(quantiles: Array, truth: Array) -> Array:
    """The integral of the quantile score over the levels, by the trapezoidal rule."""
    edges = np.concatenate([[0], (LEVELS[1:] + LEVELS[:-1]) / 2, [1]])
    return _pinball(quantiles, truth) @ np.diff(edges)


def covers(quantiles: Array, truth: Array, share: float) -> Array:
    low, high = (at_level(quantiles, round(0.5 + side * share / 2, 3)) for side in (-1, 1))
    return np.where(np.isnan(truth + low), np.nan, (low <= truth) & (truth <= high))
