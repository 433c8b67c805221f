"""Levenberg–Marquardt descents in the unit box, many in step, so that each step is one batch."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from denguekit.core.arrays import Array
from denguekit.inference.fitting.problem import Problem

_DIFFERENCE = 1e-5
_SETTLED = 2e-5  # in log-likelihood
_SCREENED_FOR_EACH_ESTIMATE = 128


class Descent(NamedTuple):
    points: Array
    costs: Array
    settled: Array


class Tether(NamedTuple):
    """Adds (pull · point − target)²/2 to the cost of each descent."""

    pull: Array
    target: Array


def local_shape(problem: Problem, points: Array) -> tuple[Array, Array, Array]:
    """The cost, its gradient, and Fisher's information at each point."""
    count, size = points.shape
    steps = np.where(points > 0.5, -_DIFFERENCE, _DIFFERENCE)
    around = points[:, None] + np.vstack([np.zeros(size), np.eye(size)]) * steps[:, None]
    runs = problem.means(around.reshape(-1, size)).reshape(count, size + 1, -1)
    means, likelihood = runs[:, 0], problem.likelihood
    scatter = likelihood.scatter(means)
    deviation = np.sqrt(likelihood.variance(means, scatter))
    slopes = np.nan_to_num(
        (runs[:, 1:] - means[:, None]) / steps[..., None] / deviation[:, None]
    ).clip(-1e50, 1e50)
    misses = np.nan_to_num((means - likelihood.counts) / deviation).clip(-1e50, 1e50)
    return (
        likelihood.cost(means, scatter),
        (slopes * misses[:, None]).sum(axis=-1),
        slopes @ slopes.mT,
    )


def descend(
    problem: Problem, starts: Array, tether: Tether | None = None, steps: int = 80
) -> Descent:
    points, (count, size) = starts.copy(), starts.shape
    pull, target = tether or (np.zeros((count, size)), np.zeros(count))
    costs, gradients, informations = local_shape(problem, points)
    damping, going = np.full(count, 1e-3), np.isfinite(costs)

    def stretch(rows: Array, at: Array) -> Array:
        return (pull[rows] * at).sum(axis=1) - target[rows]

    for _ in range(steps):
        if not (rows := np.flatnonzero(going)).size:
            break
        here, own = points[rows], informations[rows]
        gradient = gradients[rows] + pull[rows] * stretch(rows, here)[:, None]
        curvature = own + pull[rows, :, None] * pull[rows, None]
        curvature += np.eye(size) * (damping[rows, None] * (own.diagonal(0, 1, 2) + 1))[:, None]
        trial = (here + _step(here, gradient, curvature)).clip(0, 1)
        shape = local_shape(problem, trial)
        gain = costs[rows] - shape[0] + (stretch(rows, here) ** 2 - stretch(rows, trial) ** 2) / 2
        moved = trial - here
        promised = -(moved * (gradient + (curvature @ moved[..., None])[..., 0] / 2)).sum(axis=1)
        better = gain > 0
        points[rows[better]] = trial[better]
        for kept, new in zip((costs, gradients, informations), shape, strict=True):
            kept[rows[better]] = new[better]
        going[rows] = (np.abs(gain) > _SETTLED) & (damping[rows] < 1e8)
        factor = np.select([~better, gain < 0.3 * promised], [8, 2], 0.15)
        damping[rows] = (damping[rows] * factor).clip(1e-9)
    return Descent(points, costs, ~going)


def _step(here: Array, gradient: Array, curvature: Array) -> Array:
    """Newton's step, with coordinates that it would push out of the box held at their wall."""
    free, step = np.ones(here.shape, dtype=bool), -gradient
    for _ in range(2):
        free &= ~((here <= 0) & (step < 0) | (here >= 1) & (step > 0))
        system = np.where(free[:, None] & free[..., None], curvature, np.eye(here.shape[1]))
        step = -(np.linalg.pinv(system, rtol=1e-15, hermitian=True) @ (gradient * free)[..., None])[
            ..., 0
        ]
    return step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / 0.25)


def search(problem: Problem, starts: int, seed: int) -> Descent:
    """From the model's own values, and from the best of many points spread over the box."""
    from scipy.stats.qmc import LatinHypercube

    size = len(problem.ranges)
    spread = LatinHypercube(size, rng=seed).random(
        max(_SCREENED_FOR_EACH_ESTIMATE * size, 8 * starts)
    )
    costs = problem.costs(problem.means(spread, 1e-5), halvings=6)
    found = descend(problem, np.vstack([problem.start, spread[np.argsort(costs)[: starts - 1]]]))
    order = np.argsort(found.costs, kind="stable")
    return Descent(*(part[order] for part in found))
