"""The matrices F and V of van den Driessche and Watmough (2002), and R0 from them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from denguekit.analysis.infection import Infection
from denguekit.analysis.linear import eigenvalues_each, solve_each
from denguekit.core.arrays import Array
from denguekit.model.calculus import jacobian
from denguekit.model.evaluation import MatrixEvaluator, Values
from denguekit.model.expression import ZERO, Expr, product, substitute, vanishes
from denguekit.model.terms import Splitter

Entries = dict[tuple[int, int], Expr]


class NextGeneration:
    """The entries of `F` and `V` are expressions in the uninfected compartments."""

    def __init__(self, infection: Infection) -> None:
        self._infection, self._size = infection, len(infection.infected)
        self.F = MatrixEvaluator(linearise(infection, infection.new), self._size)
        self.V = MatrixEvaluator(linearise(infection, infection.transitions), self._size)

    def matrices(self, at: Values, count: int) -> tuple[Array, Array]:
        """F and V. Where a population has died out, its 0/0 contacts count as none."""
        F, V = (matrix(at, (count,)) for matrix in (self.F, self.V))
        empty = np.zeros(count, dtype=bool)
        for name in self._infection.susceptible:
            empty |= at[name] == 0
        return np.where(empty[:, None, None] & ~np.isfinite(F), 0, F), V

    def effective(self, along: Values, count: int) -> Array:
        """The reproduction number with the susceptibles and rates of each moment of a run."""
        return reproduction_number(*(matrix(along, (count,)) for matrix in self._per_head))

    @cached_property
    def _per_head(self) -> list[MatrixEvaluator]:
        sides = (self._infection.new, self._infection.transitions)
        return [MatrixEvaluator(self._per_infected(side), self._size) for side in sides]

    def _per_infected(self, rates: Mapping[str, Expr]) -> Entries:
        """Like F or V, but the infected still count in totals and in saturation."""
        model, infected = self._infection.model, self._infection.infected
        entries: Entries = {}
        for row, (name, rate) in enumerate(rates.items()):
            for term in Splitter(model, opened=True)(rate, name):
                factors = [model.inline(factor) for factor in term.above]
                if carrier := next((f for f in factors if vanishes(f, infected)), None):
                    factors.remove(carrier)
                    rest = term.coefficient * product(factors) / model.inline(product(term.below))
                    for (_, column), slope in jacobian([carrier], infected).items():
                        entries[row, column] = entries.get((row, column), ZERO) + rest * slope
        return entries


def linearise(infection: Infection, rates: Mapping[str, Expr]) -> Entries:
    """Derivatives by the infected compartments, where these are empty."""
    none = dict.fromkeys(infection.infected, ZERO)
    slopes = jacobian([infection.model.inline(rate) for rate in rates.values()], infection.infected)
    return {
        key: entry
        for key, slope in slopes.items()
        if (entry := substitute(slope, none)) is not ZERO
    }


def next_generation_matrix(F: Array, V: Array) -> Array:
    return solve_each(V.swapaxes(-2, -1), F.swapaxes(-2, -1)).swapaxes(-2, -1)


def is_valid_split(F: Array, V: Array) -> Array:
    """F ≥ 0, and V is a non-singular M-matrix: without new infections, the infection ends."""
    size = V.shape[-1]
    slack = 1e-12 * np.abs(V).max(axis=-1, keepdims=True)
    signs = (-slack <= F) & (V * (1 - np.eye(size)) <= slack)
    stays = solve_each(V, np.ones((*V.shape[:-1], 1)))
    return signs.all(axis=(-2, -1)) & ((stays > 0) & (stays < np.inf)).all(axis=(-2, -1))


def reproduction_number(F: Array, V: Array) -> Array:
    """The spectral radius of F V⁻¹; NaN where the split is not valid."""
    with np.errstate(all="ignore"):
        entered = np.flatnonzero(F.any(axis=(0, 2)))
        matrix = next_generation_matrix(F[:, entered], V)[:, :, entered]
        radius = np.abs(eigenvalues_each(matrix)).max(axis=-1, initial=0)
        return np.where(is_valid_split(F, V), radius, np.nan)


def alternates(matrix: Array) -> bool:
    """Whether infection always passes between two groups, so that R0² counts a whole cycle."""
    links = matrix > 1e-14 * matrix.max()
    entered = links.any(axis=1)
    links = links[entered][:, entered].astype(float)
    walks, closed = np.eye(len(links)), []
    for _ in links:
        walks = np.minimum(walks @ links, 1)
        closed.append(bool(np.trace(walks)))
    return any(closed) and not any(closed[::2])
