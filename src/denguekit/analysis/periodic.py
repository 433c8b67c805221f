"""R0 in a periodic environment (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

R0 is the number by which F must be divided for the infection to repeat itself after one period,
along the disease-free orbit.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from denguekit.analysis.disease_free import DiseaseFree
from denguekit.analysis.forcing import Forcing
from denguekit.analysis.linear import eigenvalues_each
from denguekit.analysis.next_generation import NextGeneration
from denguekit.analysis.system import take
from denguekit.core.arrays import Array
from denguekit.model.evaluation import Values, evaluate
from denguekit.model.expression import TIME, Expr, substitute, symbol, total
from denguekit.model.model import Model
from denguekit.model.names import initial
from denguekit.model.parts import Quantity
from denguekit.simulation.simulate import solve

_PERIOD, _DIVISOR, _LOG_SIZE = "(period)", "(divisor)", "(log size)"
_RTOL = 1e-10
_MOST_ITERATIONS = 40


class Floquet:
    """Time is counted in periods here, so that sets with different periods share a batch."""

    def __init__(
        self, forcing: Forcing, disease_free: DiseaseFree, matrices: NextGeneration
    ) -> None:
        assert forcing.period
        self._forcing, self._period = forcing, forcing.period
        self._system, self._matrices = disease_free.system, matrices
        self._shares = [f"(share {index})" for index in range(matrices.F.size)]

    def orbit_start(self, values: Values, guess: Array) -> Array:
        """The disease-free orbit at t = 0, by Newton's method on the map over one period."""
        size, laws = guess.shape[1], self._system.laws
        if not any("t" in rate.names for rate in self._orbit_model.rates):
            return guess
        before, states = self._run(self._orbit_model, values, guess, np.array([0, 1, 2.0]))[
            :, 1:
        ].swapaxes(0, 1)
        scale = np.maximum(guess, states).max(axis=1, keepdims=True)
        rows = np.flatnonzero((np.abs(states - before) > 1e-9 * states).any(axis=1))
        for _ in range(_MOST_ITERATIONS):
            if not rows.size:
                break
            x = states[rows]
            unit = x + 1e-12 * scale[rows] + 1e-300
            starts = x[:, None] + 1e-5 * unit[:, None] * np.eye(size + 1, size, k=-1)
            ends = self._run(
                self._orbit_model, take(values, rows.repeat(size + 1)), starts.reshape(-1, size)
            )
            ends = np.nan_to_num(ends[:, -1].reshape(starts.shape)) / unit[:, None]
            slopes = (ends[:, 1:] - ends[:, :1]).swapaxes(1, 2) / 1e-5
            kept = laws * unit[:, None]
            kept /= np.abs(kept).max(axis=2, keepdims=True, initial=1e-300)
            inverse = np.linalg.pinv(np.concatenate([np.eye(size) - slopes, kept], axis=1))
            step = np.einsum("kij,kj->ki", inverse[:, :, :size], ends[:, 0] - x / unit)
            moved = np.maximum(x + step * unit, 1e-5 * x)
            states[rows] = np.where(moved < 1e-16 * scale[rows], 0, moved)
            rows = rows[np.abs(step).max(axis=1) > 1e-5]
        states[rows] = np.nan
        return states

    def orbit(self, values: Values, start: Array, phases: Array) -> Array:
        """The uninfected compartments at the given shares of the period."""
        return (
            self._run(self._orbit_model, values, start, phases)
            if start.size
            else np.empty((1, len(phases), 0))
        )

    def exponent(self, values: Values, start: Array, divisor: Array | float = 1.0) -> Array:
        """The growth rate of a small infection, over whole periods, with F divided."""
        count, size = len(start), len(self._shares)
        rows = np.arange(count).repeat(size)
        starts = np.hstack([start[rows], np.tile(np.eye(size, size + 1), (count, 1))])
        ends = self._run(self._linear_model, take({**values, _DIVISOR: divisor}, rows), starts)
        ends = ends[:, -1, start.shape[1] :].reshape(count, size, size + 1)
        largest = ends[..., -1].max(axis=1)
        monodromy = ends[..., :-1] * np.exp(ends[..., -1:] - largest[:, None, None])
        with np.errstate(divide="ignore"):
            multiplier = np.log(np.abs(eigenvalues_each(monodromy)).max(axis=1))
        return (largest + multiplier) / evaluate(self._period, values)

    def r0(self, values: Values, start: Array, guess: Array) -> Array:
        """By the secant method in log R0, along which the exponent falls and is convex."""
        here = np.log(np.where(guess > 0, guess, 1))
        before, rows = here + 0.01, np.flatnonzero(np.isfinite(start).all(axis=1))
        result, height_before = np.full(len(here), np.nan), np.zeros(len(here))
        if rows.size:
            height_before[rows] = self.exponent(
                take(values, rows), start[rows], np.exp(before[rows])
            )
        for _ in range(_MOST_ITERATIONS):
            if not rows.size:
                break
            height = self.exponent(take(values, rows), start[rows], np.exp(here[rows]))
            with np.errstate(all="ignore"):
                slope = (height - height_before[rows]) / (here[rows] - before[rows])
                step = np.clip(height / np.maximum(-slope, 1e-300), -2, 2)
            before[rows], height_before[rows] = here[rows], height
            here[rows] += step
            found, vanished = np.abs(step) < 1e-8, here[rows] < -30
            result[rows[found]], result[rows[vanished]] = np.exp(here[rows[found]]), 0
            rows = rows[~found & ~vanished & np.isfinite(step)]
        return result

    def _in_periods(self, expr: Expr) -> Expr:
        stretched = {"t": TIME * symbol(_PERIOD)}
        return substitute(self._forcing.thaw(expr), stretched) * symbol(_PERIOD)

    def _model(self, rates: Mapping[str, Expr]) -> Model:
        equations = {name: Quantity(self._in_periods(rate)) for name, rate in rates.items()}
        return Model(equations, written={}, spellings=self._forcing.frozen.spellings)

    @cached_property
    def _orbit_model(self) -> Model:
        return self._model(dict(zip(self._system.names, self._system.exprs, strict=True)))

    @cached_property
    def _linear_model(self) -> Model:
        """One column of the fundamental matrix, as shares and a log size that cannot overflow."""
        shares = [symbol(name) for name in self._shares]
        changes: list[list[Expr]] = [[] for _ in shares]
        for (row, column), entry in self._matrices.F.entries.items():
            changes[row].append(entry / symbol(_DIVISOR) * shares[column])
        for (row, column), entry in self._matrices.V.entries.items():
            changes[row].append(-entry * shares[column])
        growth = total(map(total, changes)) / total(shares)
        rates = dict(zip(self._system.names, self._system.exprs, strict=True))
        rates |= {
            x.name: total(terms) - growth * x for x, terms in zip(shares, changes, strict=True)
        }
        return self._model(rates | {_LOG_SIZE: growth})

    def _run(
        self, model: Model, values: Values, starts: Array, phases: Array | None = None
    ) -> Array:
        given = {**values, _PERIOD: evaluate(self._period, values)}
        overrides = {name: given[name] for name in model.unknowns}
        overrides |= {initial(n): x for n, x in zip(model.compartments, starts.T, strict=True)}
        return solve(model, np.array([0, 1.0]) if phases is None else phases, overrides, _RTOL)
