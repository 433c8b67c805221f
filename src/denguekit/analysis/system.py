"""Equations as functions of arrays, with the totals that they conserve."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from denguekit.analysis.linear import echelon
from denguekit.core.arrays import Array
from denguekit.model.calculus import derivative, jacobian
from denguekit.model.evaluation import Evaluator, MatrixEvaluator, Values
from denguekit.model.expression import ZERO, Expr, fold, total, vanishes
from denguekit.model.model import Model


class System:
    """States have the variables along their last axis; values may hold one entry per state.

    A tally is a variable that is `unread` and that no conserved total holds, such as all cases so
    far. It may grow at an equilibrium, so its rate is taken as zero.
    """

    def __init__(self, rates: Mapping[str, Expr], values: Values, unread: Collection[str]) -> None:
        self.names = tuple(rates)
        laws = conserved_totals(rates, values)
        held = np.abs(laws).sum(axis=0)
        self.tallies = {
            n: rates[n] for n, h in zip(rates, held, strict=True) if n in unread and not h
        }
        self.exprs = [ZERO if name in self.tallies else rate for name, rate in rates.items()]
        fixed = np.eye(len(rates))[[self.names.index(name) for name in self.tallies]]
        self.laws, self.pivots = echelon(np.vstack([laws, fixed]))
        self.held: Array = np.abs(self.laws).sum(axis=0) > 0  # by some conserved total
        self._rates = Evaluator(self.exprs)
        self._jacobian = MatrixEvaluator(jacobian(self.exprs, self.names), len(self.names))

    def at(self, states: Array, values: Values) -> dict[str, Any]:
        return {**values, **dict(zip(self.names, np.moveaxis(states, -1, 0), strict=True))}

    def rates(self, states: Array, values: Values) -> Array:
        return self._rates(self.at(states, values), states.shape[:-1])

    def jacobian(self, states: Array, values: Values) -> Array:
        return self._jacobian(self.at(states, values), states.shape[:-1])

    def turnover(self, states: Array, values: Values) -> Array:
        """Gains plus losses: the scale against which a rate counts as zero."""
        sizes = {name: np.abs(value) for name, value in self.at(states, values).items()}
        return np.abs(self._sides(sizes, states.shape[:-1])).reshape(*states.shape, 2).sum(axis=-1)

    @cached_property
    def _sides(self) -> Evaluator:
        return Evaluator(side for pair in gains_and_losses(self.exprs) for side in pair)

    @cached_property
    def free(self) -> list[int]:
        """The variables that are left once each conserved total has fixed one."""
        return [index for index in range(len(self.names)) if index not in self.pivots]

    def reduce(self, matrix: Array) -> Array:
        """A Jacobian on the set where the conserved totals keep their values."""
        rows = matrix[..., self.free, :]
        return rows[..., self.free] - rows[..., self.pivots] @ self.laws[:, self.free]

    def balance(self, states: Array, values: Values, totals: Array) -> tuple[Array, Array]:
        """The equations of an equilibrium with the given conserved totals, and their Jacobian."""
        residual, matrix = self.rates(states, values), self.jacobian(states, values)
        residual[..., self.pivots] = states @ self.laws.T - totals
        matrix[..., self.pivots, :] = self.laws
        return residual, matrix


def unread_compartments(model: Model) -> set[str]:
    """Those that no other rate reads, and that only add up or grow in proportion to themselves."""
    rates = dict(zip(model.compartments, model.rates, strict=True))
    read = set().union(*(rate.names - {name} for name, rate in rates.items()))
    return {
        name
        for name, rate in rates.items()
        if name not in read
        and (
            name not in rate.names
            or (
                len(rates) > 1
                and vanishes(rate, [name])
                and name not in derivative(rate, name).names
            )
        )
    }


def take(values: Values, rows: Array) -> dict[str, Any]:
    """The values of some of the parameter sets."""
    return {name: value[rows] if np.ndim(value) else value for name, value in values.items()}


def gains_and_losses(exprs: list[Expr]) -> list[tuple[Expr, Expr]]:
    """Each expression as a difference of two that have no minus outside their functions."""

    def visit(expr: Expr, parts: list[tuple[Expr, Expr]]) -> tuple[Expr, Expr]:
        match expr.op:
            case "add":
                return total(part[0] for part in parts), total(part[1] for part in parts)
            case "neg":
                return parts[0][1], parts[0][0]
            case "div":
                return parts[0][0] / expr.args[1], parts[0][1] / expr.args[1]
            case "mul":
                plus, minus = parts[0]
                for more, less in parts[1:]:
                    plus, minus = plus * more + minus * less, plus * less + minus * more
                return plus, minus
        return (ZERO, -expr) if expr.value < 0 else (expr, ZERO)

    return fold(exprs, visit)


def conserved_totals(rates: Mapping[str, Expr], values: Values) -> Array:
    """Rows w with w·rates = 0 at every state, found from states of very different sizes."""
    size = len(rates)
    states = 10 ** np.random.default_rng(0).uniform(-4, 4, (size, 4 * size + 40))
    states[:, ::2] = states[:, ::2] ** 0.1
    sides = Evaluator(side for pair in gains_and_losses(list(rates.values())) for side in pair)
    samples = sides({**values, **dict(zip(rates, states, strict=True))}, states.shape[1:])
    samples = samples[np.isfinite(samples).all(axis=1)]
    if not size or len(samples) < size:
        return np.empty((0, size))
    net, gross = (
        samples[:, ::2] - samples[:, 1::2],
        np.abs(samples[:, ::2]) + np.abs(samples[:, 1::2]),
    )
    _, strengths, directions = np.linalg.svd(
        net / (gross.max(axis=1, keepdims=True) + 1e-300), False
    )
    laws = echelon(directions[strengths < 1e-11])[0]
    laws = np.where(np.abs(laws - np.round(laws, 3)) < 1e-6, np.round(laws, 3), laws)
    exact = (laws == np.round(laws, 3)).all(axis=1)
    holds = np.abs(net @ laws.T) <= np.where(exact, 1e-13, 1e-9) * (gross @ np.abs(laws).T)
    return laws[holds.all(axis=0)]
