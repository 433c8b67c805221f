"""The search for endemic states, from many starts and in two kinds of coordinates."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from denguekit.analysis.infection import Infection
from denguekit.analysis.linear import echelon, solve_each
from denguekit.analysis.system import System, gains_and_losses, take
from denguekit.core.arrays import Array
from denguekit.model.calculus import jacobian
from denguekit.model.evaluation import Evaluator, MatrixEvaluator, Values
from denguekit.model.flows import populations_of

MOST_INFEASIBLE = 3
MOST_STRAINS_COMBINED = 5
_MOST_POPULATIONS_LEFT_OUT = 4
_ITERATIONS = 70


class EndemicSearch:
    """Positive states are sought as roots of log(gains/losses) in the logarithms of the
    compartments, which no choice of units affects and which no disease-free state attracts.
    That is repeated for each set of strains. Plain Newton steps then add infeasible states.
    """

    def __init__(self, infection: Infection, system: System) -> None:
        self._infection, self._system = infection, system
        names, size = system.names, len(system.names)
        self._infected = np.isin(names, infection.infected)
        self._groups = [np.isin(names, group) for group in populations_of(infection.model)]
        sides = list(zip(*gains_and_losses(system.exprs), strict=True))
        self._sides = [Evaluator(side) for side in sides]
        self._slopes = [MatrixEvaluator(jacobian(side, names), size) for side in sides]

    def find(
        self, values: Values, start: Array, disease_free: Array | None, feasible_only: bool = False
    ) -> list[Array]:
        """Every distinct state found: the feasible ones, and the least infeasible."""
        system, rng = self._system, np.random.default_rng(0)
        totals, scale = system.laws @ start, self._scale(start, disease_free)
        present = ~self._infected & (True if disease_free is None else disease_free > 0)
        supports = list(self._supports(values, present))
        tries = int(np.clip(400_000 / len(scale) ** 2 / max(1, len(supports)), 6, 120))
        candidates = []
        with np.errstate(all="ignore"):
            for support in supports:
                depth = rng.uniform(0, 1, (tries, 1)) * np.where(self._infected, 7, 3)
                starts = scale * 10 ** -(depth * rng.uniform(0.5, 1, (tries, len(scale))))
                candidates.append(self._positive_roots(starts * support, support, values, totals))
            starts = scale * 10 ** rng.uniform(
                -3, 0.5, (2 if feasible_only else 2 * tries, len(scale))
            )
            starts[::2] *= np.where(self._infected, -1, 1)
            roots = newton(system, starts, values, totals, self._infected / scale)
            candidates.append(np.where(np.abs(roots) < 1e-11 * scale, 0, roots))
            states = self._distinct(np.vstack(candidates), values, scale)
        feasible = [state for state in states if state.min() >= 0]
        if feasible_only:
            return feasible
        others = [s for s in states if s.min() < 0 and self._populations_exist(s, scale)]
        return feasible + sorted(others, key=lambda s: -(s / scale).min())[:MOST_INFEASIBLE]

    def _scale(self, start: Array, disease_free: Array | None) -> Array:
        scale = np.ones(len(start))
        for group in self._groups:
            sizes = [
                np.abs(state[group]).sum() for state in (disease_free, start) if state is not None
            ]
            reduced = self._infected[group].all()  # its start says nothing of its size
            scale[group] = max(*sizes, 1) if reduced else next((size for size in sizes if size), 1)
        return scale

    def _supports(self, values: Values, present: Array) -> Iterator[Array]:
        """For each set of strains, the compartments that are then not empty."""
        strains, names = self._infection.strains, self._system.names
        counts = (
            range(len(strains), 0, -1)
            if len(strains) <= MOST_STRAINS_COMBINED
            else (len(strains), 1)
        )
        held = self._system.held & np.array([expr.op == "number" for expr in self._system.exprs])
        seen = set()
        nobody = np.zeros(len(names), dtype=bool)
        # Of populations that compete, such as two kinds of mosquito, one may be absent.
        absences = [
            nobody,
            *(self._groups if 2 < len(self._groups) <= _MOST_POPULATIONS_LEFT_OUT else ()),
        ]
        for chosen, absent in itertools.product(
            (c for count in counts for c in itertools.combinations(strains, count)), absences
        ):
            support = present | np.isin(names, [name for strain in chosen for name in strain])
            for keep in (True, False):  # first add all that is fed, then drop all that is not
                support = support & ~(absent & (not keep))
                for _ in names:
                    fed = self._sides[0](self._system.at(np.where(support, 0.3, 0), values)) != 0
                    changed = support | fed if keep else support & (fed | held)
                    if (changed == support).all():
                        break
                    support = changed
            if support[self._infected].any() and support.tobytes() not in seen:
                seen.add(support.tobytes())
                yield support

    def _positive_roots(
        self, states: Array, support: Array, values: Values, totals: Array
    ) -> Array:
        system, inside = self._system, np.flatnonzero(support)
        pivots = echelon(system.laws[:, inside])[1]
        laws = system.laws[:, inside]
        mixing = np.linalg.pinv(laws[:, pivots])  # brings the totals to the same echelon form
        laws, totals = np.round(mixing @ laws, 12), mixing @ totals
        law_sides = [
            (np.maximum(sign * laws, 0), np.maximum(-sign * totals, 0)) for sign in (1, -1)
        ]
        rows, done = np.arange(len(states)), np.zeros(len(states), dtype=bool)
        for _ in range(_ITERATIONS):
            at, x = system.at(states[rows], values), states[rows][:, inside]
            logs, slopes = [], []
            for side, slope, (weights, rest) in zip(
                self._sides, self._slopes, law_sides, strict=True
            ):
                size = side(at, rows.shape)[:, inside]
                matrix = slope(at, rows.shape)[:, inside][:, :, inside]
                size[:, pivots], matrix[:, pivots] = x @ weights.T + rest, weights
                logs.append(np.log(size))
                slopes.append(matrix * x[:, None] / size[..., None])
            gap = logs[0] - logs[1]
            step = -solve_each(slopes[0] - slopes[1], gap[..., None])[..., 0]
            length = np.abs(step).max(axis=1)
            done[rows] = (length < 1e-10) | (np.abs(gap).max(axis=1) < 2e-15)
            step[done[rows] & ~(length < 1e-10)] = 0
            states[np.ix_(rows, inside)] = x * np.exp(step * np.minimum(1, 2 / length)[:, None])
            if not (rows := rows[~done[rows] & np.isfinite(length)]).size:
                break
        return states[done]

    def _distinct(self, states: Array, values: Values, scale: Array) -> list[Array]:
        system = self._system
        balanced = np.abs(system.rates(states, values)) <= 1e-9 * system.turnover(states, values)
        sizes = np.abs(states) / scale
        infected = sizes[:, self._infected].max(axis=1) > 1e-13
        kept: list[Array] = []
        on_a_continuum = set()
        for state in states[balanced.all(axis=1) & infected & (sizes.max(axis=1) < 1e12)]:
            if any(np.allclose(state, other, rtol=1e-5, atol=0) for other in kept):
                continue
            if self._is_degenerate(state, values):  # one member stands for a whole line of states
                if (signs := np.sign(state).tobytes()) in on_a_continuum:
                    continue
                on_a_continuum.add(signs)
            kept.append(state)
        return kept

    def _is_degenerate(self, state: Array, values: Values) -> bool:
        speeds = np.abs(
            np.linalg.eigvals(
                self._system.reduce(np.nan_to_num(self._system.jacobian(state, values)))
            )
        )
        return bool(speeds.size and speeds.min() <= 1e-12 * speeds.max())

    def _populations_exist(self, state: Array, scale: Array) -> bool:
        """Roots at which a whole population adds up to nothing, or less, are of no interest."""
        whole = (group for group in self._groups if not self._infected[group].all())
        return all((state / scale)[group].sum() > 1e-6 for group in whole)


def newton(
    system: System, starts: Array, values: Values, totals: Array, avoid: Array | None = None
) -> Array:
    """The equilibrium reached from each start; NaN where there is none.

    Dividing the equations by `avoid`·state keeps the steps off roots where that is zero.
    """
    states, rows = starts.copy(), np.arange(len(starts))
    totals = np.broadcast_to(totals, (len(starts), len(system.laws)))
    done = np.zeros(len(starts), dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            x = states[rows]
            residual, matrix = system.balance(x, take(values, rows), totals[rows])
            step = -solve_each(matrix, residual[..., None])[..., 0]
            if avoid is not None:
                step /= (1 + (step @ avoid) / (x @ avoid))[:, None]
            step[~residual.any(axis=1)] = 0
            states[rows] = x + step
            room = 1e-9 * np.abs(x) + 1e-15 * np.abs(x).max(axis=1, keepdims=True)
            done[rows] = (np.abs(step) <= room).all(axis=1)
            if not (rows := rows[~done[rows] & np.isfinite(step).all(axis=1)]).size:
                break
    return np.where(done[:, None], states, np.nan)
