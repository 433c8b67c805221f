"""Pseudo-arclength continuation of one branch of equilibria, and the points where it changes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.analysis.study import Study
from denguekit.analysis.system import take
from denguekit.core.arrays import Array
from denguekit.model.values import start_state

_LONGEST_STEP, _SHORTEST_STEP = 0.03, 1e-11
_MOST_STEPS = 1500
_NUDGE = 1e-6


@dataclass(frozen=True)
class Axis:
    """A parameter's range as a share from 0 to 1; logarithmic if it spans several decades."""

    name: str
    low: float
    high: float

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0 and self.high > 300 * self.low

    def __call__(self, share: Any) -> Any:
        if self.is_logarithmic:
            return self.low * (self.high / self.low) ** share
        return self.low + (self.high - self.low) * share


@dataclass(frozen=True, eq=False)
class Node:
    """A point of a branch: the scaled compartments that are not empty, and then the share."""

    point: Array
    tangent: Array
    state: Array
    eigenvalues: Array

    @property
    def unstable(self) -> int:
        return int((self.eigenvalues.real > 1e-14 * np.abs(self.eigenvalues).max()).sum())


class Continuation:
    """Empty compartments are left out, so the branch cannot slip on to another that crosses it."""

    def __init__(self, study: Study, axis: Axis, support: Array, scale: Array) -> None:
        self._study, self._axis = study, axis
        self.inside, self._scale = np.flatnonzero(support), scale[support]
        system = study.system
        self._rows = [
            k
            for k in range(len(support))
            if support[k]
            or (k in system.pivots and system.laws[system.pivots.index(k), support].any())
        ]

    def scaled(self, state: Array, share: float) -> Array:
        return np.append(state[self.inside] / self._scale, share)

    def correct(self, guess: Array, direction: Array) -> Node | None:
        """The equilibrium in the plane through `guess` that is normal to `direction`."""
        study, system, point = self._study, self._study.system, guess.copy()
        states = np.zeros((3, len(system.names)))
        for _ in range(10):
            states[:, self.inside] = point[:-1] * self._scale
            values = study.forcing.values(
                {self._axis.name: self._axis(point[-1] + _NUDGE * np.array([0, -1, 1]))}
            )
            residual, slopes = system.balance(
                states, values, start_state(study.frozen, values) @ system.laws.T
            )
            along = (residual[2] - residual[1]) / (2 * _NUDGE)
            matrix = np.column_stack([slopes[0][:, self.inside] * self._scale, along])[self._rows]
            if not np.isfinite(matrix).all():
                return None
            sizes = np.abs(matrix).max(axis=1) + 1e-300
            bordered = np.vstack([matrix / sizes[:, None], direction])
            sides = np.column_stack(
                [np.append(-residual[0][self._rows] / sizes, 0), np.eye(len(bordered))[-1]]
            )
            step, tangent = np.linalg.lstsq(bordered, sides, rcond=1e-15)[0].T
            point += step
            if (np.abs(step) <= 1e-7 * np.abs(point) + 1e-11).all():
                states[0, self.inside] = point[:-1] * self._scale
                values = study.forcing.values({self._axis.name: self._axis(point[-1:])})
                jacobian = system.reduce(system.jacobian(states[0], take(values, np.array(0))))
                spectrum = np.linalg.eigvals(np.nan_to_num(jacobian))
                return Node(point, tangent / np.linalg.norm(tangent), states[0].copy(), spectrum)
        return None

    def follow(self, start: Node, way: int) -> tuple[list[Node], bool]:
        """Nodes up to the range's end or an emptying compartment, and whether it got there."""
        nodes = [Node(start.point, way * start.tangent, start.state, start.eigenvalues)]
        step, largest = _LONGEST_STEP / 4, start.point[:-1]
        while len(nodes) < _MOST_STEPS and step > _SHORTEST_STEP:
            here = nodes[-1]
            sizes, slopes, share = here.point[:-1], here.tangent[:-1], here.point[-1]
            largest = np.maximum(largest, sizes)
            with np.errstate(divide="ignore"):
                to_empty = np.where(slopes < 0, -sizes / slopes, np.inf)
            if (
                to_empty.min() < 1e-5 and (sizes / largest)[to_empty.argmin()] < 1e-2
            ) or not 0 <= share <= 1:
                return nodes, True
            step = min(step, 0.7 * to_empty.min())
            guess = here.point + step * here.tangent
            at_end = not 0 < guess[-1] < 1
            if at_end:
                rest = (np.clip(guess[-1], 0, 1) - share) / here.tangent[-1]
                guess, normal = (
                    here.point + rest * here.tangent,
                    np.sign(here.tangent[-1]) * np.eye(len(guess))[-1],
                )
            node = self.correct(guess, normal if at_end else here.tangent)
            if (
                node is None
                or node.point[:-1].min() <= 0
                or node.tangent @ here.tangent < 0.95
                or np.linalg.norm(node.point - guess) > step
            ):
                step /= 3
                continue
            nodes.append(node)
            is_loop = (
                len(nodes) > 10
                and np.linalg.norm(node.point - start.point) < step
                and node.tangent @ nodes[0].tangent > 0
            )
            if at_end or is_loop:
                return nodes, True
            step = min(1.6 * step, _LONGEST_STEP * max(1, node.point.max()))
        return nodes, False

    def changes(self, before: Node, after: Node) -> Iterator[Node]:
        """The points between two nodes at which an eigenvalue crosses the imaginary axis."""
        if before.unstable == after.unstable:
            return
        chord = after.point - before.point
        length = np.linalg.norm(chord)
        middle = self.correct(before.point + chord / 2, chord / length) if length > 1e-10 else None
        if middle is None or np.linalg.norm(middle.point - before.point) > 0.9 * length:
            yield before
        else:
            yield from self.changes(before, middle)
            yield from self.changes(middle, after)
