"""The formula of an equilibrium whose numbers are known.

Unknowns are eliminated one at a time, as by hand. Wherever an equation factors or has two
roots, the numbers tell which branch to follow, so only one solution is ever worked out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import sympy

from denguekit.analysis.algebra import Algebra
from denguekit.analysis.polynomials import NoFormula, Polynomial, Ring, Sym, power, times

_READABLE = 60  # parts; a longer formula is left in terms of the other unknowns


class Elimination:
    def __init__(
        self, algebra: Algebra, equations: Sequence[Sym], guide: Mapping[Sym, float]
    ) -> None:
        """`guide` has the value of each unknown; later ones are eliminated later."""
        self._algebra, self._unknowns = algebra, list(guide)
        self._ring = ring = Ring([*equations, *guide])
        self._numbers = np.array(
            [guide[x] if x in guide else algebra.number(x) for x in ring.symbols]
        )
        self._guide = guide
        self._equations = [self._branch(ring.fraction(equation)[0]) for equation in equations]

    def solve(self) -> dict[Sym, Sym]:
        """A formula for each unknown, in the constants and in unknowns that come before it."""
        pending, steps = self._equations, {}
        while choice := self._easiest(pending):
            position, unknown = choice
            rest, slope = self._ring.coefficients(pending.pop(position), unknown)
            steps[unknown] = self._ring.factored(-rest, slope)
            pending = [self._substituted(other, unknown, -rest, slope) for other in pending]
        formulas = {x: self._root(pending, x) for x in self._unknowns if x not in steps}
        closed: dict[Sym, Sym] = {}
        for unknown, step in reversed(steps.items()):
            formulas[unknown] = self._algebra.tidy(step)
            whole = self._algebra.tidy(step.xreplace(closed))
            if self._algebra.length(whole) <= max(
                _READABLE, self._algebra.length(formulas[unknown])
            ):
                formulas[unknown] = closed[unknown] = whole
        return formulas

    def _value(self, polynomial: Polynomial) -> tuple[float, float]:
        """Its value at the guide, and the size of its terms there."""
        powers = np.array(polynomial.monoms(), dtype=int).reshape(len(polynomial), -1)
        with np.errstate(all="ignore"):
            terms = (self._numbers**powers).prod(axis=1) * [
                float(int(c)) for c in polynomial.coeffs()
            ]
            return terms.sum(), np.abs(terms).sum()

    def _misfit(self, polynomial: Polynomial) -> float:
        value, size = self._value(polynomial)
        return abs(value) / size if 0 < size < np.inf else 0

    def _unknowns_in(self, polynomial: Polynomial) -> list[Sym]:
        present = self._ring.present(polynomial)
        return [unknown for unknown in self._unknowns if unknown in present]

    def _branch(self, equation: Polynomial) -> Polynomial:
        """The factor of the equation that is zero at the guide."""
        factors = (factor for factor, _ in equation.factor()[1] if self._unknowns_in(factor))
        return min(factors, key=self._misfit, default=equation * 0)

    def _easiest(self, equations: list[Polynomial]) -> tuple[int, Sym] | None:
        """An equation that is linear in an unknown, with the simplest slope that is not zero."""
        choices = []
        for position, equation in enumerate(equations):
            present = self._unknowns_in(equation)
            for unknown in present:
                _, slope, *higher = self._ring.coefficients(equation, unknown)
                if not higher and self._misfit(slope) > 1e-9:
                    cost = (len(present) > 1, len(self._unknowns_in(slope)), len(equation))
                    choices.append((cost, self._unknowns.index(unknown), position))
        return (min(choices)[2], self._unknowns[min(choices)[1]]) if choices else None

    def _substituted(
        self, equation: Polynomial, unknown: Sym, top: Polynomial, bottom: Polynomial
    ) -> Polynomial:
        coefficients = self._ring.coefficients(equation, unknown)
        degree = len(coefficients) - 1
        if degree < 1:
            return equation
        terms = (
            times(times(c, power(top, k)), power(bottom, degree - k))
            for k, c in enumerate(coefficients)
        )
        return self._branch(sum(terms))

    def _root(self, equations: list[Polynomial], unknown: Sym) -> Sym:
        for equation in equations:
            coefficients = self._ring.coefficients(equation, unknown)
            if self._unknowns_in(equation) == [unknown] and len(coefficients) == 3:
                sign = 1 if self._value(coefficients[2])[0] > 0 else -1
                c, b, a = (sign * coefficient for coefficient in coefficients)
                middle = -self._value(b)[0] / (2 * self._value(a)[0]) if b != 0 else 0
                side = 1 if self._guide[unknown] >= middle else -1
                a, b, c = (self._algebra.tidy(self._ring.expanded(part)) for part in (a, b, c))
                return (-b + side * sympy.sqrt(b**2 - 4 * a * c)) / (2 * a)
        raise NoFormula
