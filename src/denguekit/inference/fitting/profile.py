"""Profile likelihood: how far a value can be pushed, with all else refitted, and still fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from denguekit.core.arrays import Array
from denguekit.inference.fitting.problem import Problem
from denguekit.inference.fitting.search import Tether, descend, local_shape

_MOST_ROUNDS = 24
_CLOSE = 0.01  # in the root of twice the rise in cost, where 1.96 is the usual end
_STIFFNESS = 8


class Ends(NamedTuple):
    """For each direction, the last point within reach, and whether it is truly the last."""

    points: Array
    found: Array
    better: Array | None  # a point met on the way that fits better than the best


def push(problem: Problem, best: Array, directions: Array, starts: Array | None = None) -> Ends:
    """A tether pulls each point outwards. Wherever it rests, it lies on its profile."""
    (lowest,), _, (information,) = local_shape(problem, best[None])
    reach = problem.likelihood.reach(len(best))
    covariance = np.linalg.pinv(information + 4 * np.eye(len(best)), hermitian=True)
    errors = np.sqrt((directions @ covariance * directions).sum(axis=1))
    room = (directions * ((directions > 0) - best)).sum(axis=1)
    inner, previous = np.tile(best, (2, len(directions), 1))
    near, near_root = np.zeros((2, len(directions)))
    far, far_root = np.full((2, len(directions)), np.inf)
    aim = (
        np.minimum(0.7 * reach * errors, 0.1)
        if starts is None
        else ((starts - best) * directions).sum(axis=1)
    )
    guess = (
        best + directions @ covariance * (aim / errors**2)[:, None]
        if starts is None
        else starts.copy()
    )
    going = room > 1e-9
    for _ in range(_MOST_ROUNDS):
        if not (rows := np.flatnonzero(going)).size:
            break
        stiffness = _STIFFNESS / np.minimum(errors, np.maximum(aim - near, errors / 30))[rows]
        tether = Tether(
            directions[rows] * stiffness[:, None], (directions[rows] @ best + aim[rows]) * stiffness
        )
        points, costs, _ = descend(problem, guess[rows].clip(0, 1), tether, steps=25)
        if costs.min() < lowest - 0.02:
            return Ends(inner, ~going, points[costs.argmin()])
        for row, point, root in zip(
            rows, points, np.sqrt(2 * (costs - lowest).clip(0)), strict=True
        ):
            distance = directions[row] @ (point - best)
            if root < reach + _CLOSE:
                previous[row], inner[row] = inner[row], point
                near[row], near_root[row] = distance, root
                going[row] = root < reach - _CLOSE and distance < room[row] - 1e-6
            else:
                far[row], far_root[row] = max(distance, near[row]), min(root, 1e3)
            going[row] &= far[row] - near[row] > 2e-3 * near[row] + 1e-9
            if np.isfinite(far[row]):
                share = np.clip(
                    (reach - near_root[row]) / (far_root[row] - near_root[row]), 0.1, 0.95
                )
                wanted = near[row] + share * (far[row] - near[row])
            else:
                wanted = max(near[row], aim[row]) * min(2.5, reach / max(root, 1e-3))
                wanted = min(wanted, room[row] + 0.01)
            travelled = directions[row] @ (inner[row] - previous[row])
            onward = np.clip((wanted - near[row]) / travelled, 0, 2) if travelled > 0 else 0
            guess[row] = inner[row] + onward * (inner[row] - previous[row])
            aim[row] = wanted + np.clip(aim[row] - distance, 0, 0.1 * (wanted - near[row]))
    return Ends(inner, ~going | (far < 1.05 * near), None)


def r0_extremes(problem: Problem, best: Array, within: Array) -> Array:
    """R0 at the best point, and its least and greatest over the region of points within reach.

    An extreme is where the profile along R0's own gradient ends, so the gradient is renewed there.
    """
    size = len(best)
    r0 = problem.r0(np.vstack([best, within]))
    if not np.isfinite(r0).all():
        return np.array([r0[0], np.nan, np.nan])
    value, reached, sides = r0[0], list(r0), np.array([[-1], [1]])
    ends = np.vstack([best, within])[[r0.argmin(), r0.argmax()]]
    for _ in range(3):
        steps = np.where(ends > 0.5, -1e-3, 1e-3)
        around = problem.r0(
            (ends[:, None] + np.vstack([np.zeros(size), np.eye(size)]) * steps[:, None]).reshape(
                -1, size
            )
        ).reshape(2, -1)
        gradients = sides * (around[:, 1:] - around[:, :1]) / steps
        lengths = np.linalg.norm(gradients, axis=1, keepdims=True)
        if not (lengths > 1e-6 * value).all():
            break
        width, outward = np.ptp(reached), ((ends - best) * gradients).sum(axis=1).min() > 0
        ends = push(problem, best, gradients / lengths, ends if outward else None).points
        reached += list(problem.r0(ends))
        if not np.ptp(reached) > 1.02 * width:
            break
    return np.array([value, np.nanmin(reached), np.nanmax(reached)])
