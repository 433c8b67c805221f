"""Formulas for R0 and the equilibria, each under a time budget and checked against the numbers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np
import sympy

from denguekit.analysis.algebra import Algebra
from denguekit.analysis.elimination import Elimination
from denguekit.analysis.next_generation import Entries
from denguekit.analysis.polynomials import NoFormula, Sym, is_zero
from denguekit.analysis.study import Study
from denguekit.analysis.system import System
from denguekit.core.arrays import Array
from denguekit.core.budget import within
from denguekit.core.graphs import strong_components
from denguekit.model.evaluation import Values, evaluate
from denguekit.model.expression import (
    ZERO,
    Expr,
    apply,
    node,
    number,
    substitute,
    symbol,
    total,
    walk,
)
from denguekit.model.flows import populations_of
from denguekit.model.names import initial
from denguekit.model.terms import Splitter

T = TypeVar("T")
Matrix = dict[tuple[int, int], Sym]

SECONDS = 1.0  # of processor time, for each formula
MOST_UNKNOWNS = 16
_MOST_ENTRIES = 120  # in F and V together
LONGEST_FORMULA = 500  # parts
R0 = symbol("R_0")


def attempt(work: Callable[[], T], seconds: float = SECONDS) -> T | None:
    try:
        return within(seconds, work)
    except (NoFormula, ArithmeticError, RecursionError):
        return None


class Formulas:
    """In these, a compartment's name stands for its value at the equilibrium concerned."""

    def __init__(self, study: Study) -> None:
        self._study, self._model = study, study.frozen
        self._shown = study.forcing.shown
        self._algebra = Algebra(study.frozen, {**study.values, R0.name: study.frozen_r0})
        self._free = study.at_disease_free(study.uninfected, study.values)

    @cached_property
    def disease_free(self) -> dict[str, Expr]:
        if self._study.disease_free_state is None:
            return {}
        known = self._restored(self._uninfected) or {}
        known |= dict.fromkeys(self._study.infection.infected, ZERO)
        return self._checked(known, self._free)

    @cached_property
    def _uninfected(self) -> dict[str, Sym]:
        study = self._study
        starts = {name: self._start(name) for name in self._model.compartments}
        for name, home in study.infection.fresh_start.items():
            starts[home], starts[name] = starts[home] + starts[name], ZERO
        return (
            attempt(lambda: self._solve(study.disease_free.system, study.uninfected, starts)) or {}
        )

    def _start(self, name: str) -> Expr:
        starts: dict[str, Expr] = {}
        for key, expr in self._model.fixed.items():
            if key.endswith("(0)"):
                starts[key] = substitute(expr, starts)
        return starts[initial(name)]

    def _solve(self, system: System, state: Array, starts: Mapping[str, Expr]) -> dict[str, Sym]:
        algebra = self._algebra
        unknowns = {name: algebra.name(name) for name in system.names}
        last = sorted(system.names, key=lambda name: name in self._study.infection.infected)
        point = dict(zip(system.names, state.tolist(), strict=True))
        guide = {unknowns[name]: point[name] for name in last}
        sizes = self._sizes(system)
        known = {part: algebra.atom(part) for part in sizes}
        guide |= {known[part]: evaluate(part, point) for part in sizes}
        equations = [algebra.convert(self._shown(expr), known) for expr in system.exprs]
        if any(
            part not in guide and not algebra.is_constant(part)
            for e in equations
            for part in e.free_symbols
        ):
            raise NoFormula  # a compartment stands inside a function
        size_equations = [self._size_equation(system, equations, known[p], sizes[p]) for p in sizes]
        for law, pivot in zip(system.laws, system.pivots, strict=True):
            weights = [(number(w), name) for w, name in zip(law, system.names, strict=True) if w]
            amount = self._named(algebra.convert(total(w * starts[name] for w, name in weights)))
            equations[pivot] = (
                algebra.convert(total(w * symbol(name) for w, name in weights)) - amount
            )
        solution = Elimination(
            algebra, [*map(algebra.shorten, equations), *size_equations], guide
        ).solve()
        totals = {size: solution[size] for size in known.values()}
        return {name: solution[unknown].xreplace(totals) for name, unknown in unknowns.items()}

    def _sizes(self, system: System) -> dict[Expr, frozenset[str]]:
        """The sums of compartments, such as N, which are best kept as unknowns of their own."""
        members = Splitter(self._model, opened=True).members
        parts = walk(map(self._shown, system.exprs), stop=lambda part: bool(members(part)))
        return {part: group for part in parts if len(group := members(part)) > 1}

    def _size_equation(
        self, system: System, equations: list[Sym], size: Sym, group: frozenset[str]
    ) -> Sym:
        """A whole population's own balance, such as Λ = μ N + δ I, or else the plain sum."""
        algebra = self._algebra
        first, *others = (algebra.name(name) for name in system.names if name in group)
        if any(group == set(whole) & set(system.names) for whole in populations_of(self._model)):
            balance = sympy.Add(
                *(e for e, name in zip(equations, system.names, strict=True) if name in group)
            )
            balance = sympy.expand(balance.xreplace({first: size - sum(others)}))
            is_linear = size in balance.free_symbols and not balance.diff(size).free_symbols & {
                size,
                *others,
            }
            if is_linear and not system.laws[:, np.isin(system.names, list(group))].any():
                return balance
        return size - first - sum(others)

    def _named(self, amount: Sym) -> Sym:
        """A conserved total, as the constant N that the model has for it."""
        for constant in self._study.sizes:
            if math.isclose(
                self._study.values[constant.name], self._algebra.number(amount), rel_tol=1e-12
            ):
                return self._algebra.name(constant.name)
        return amount

    def _checked(self, formulas: Mapping[str, Expr], point: Values) -> dict[str, Expr]:
        scale = max(abs(point[name]) for name in self._model.compartments)
        return {
            name: formula
            for name in self._model.compartments
            if (formula := formulas.get(name)) and formula.size <= LONGEST_FORMULA
            if math.isclose(
                evaluate(formula, point), point[name], rel_tol=1e-6, abs_tol=1e-14 * scale
            )
        }

    @cached_property
    def _matrices(self) -> tuple[Matrix, Matrix] | None:
        """F and V at the disease-free state, whose longer formulas stay as names."""
        algebra, matrices = self._algebra, self._study.matrices
        known = {
            symbol(name): value
            for name, value in self._uninfected.items()
            if name in self.disease_free
            and value.is_rational_function()
            and algebra.is_constant(value)
        }

        def simplified(entries: Mapping[tuple[int, int], Expr]) -> Matrix:
            tidy = {
                key: algebra.tidy(algebra.shorten(algebra.convert(self._shown(e), known)))
                for key, e in entries.items()
            }
            return {key: algebra.shorten(entry) for key, entry in tidy.items() if entry != 0}

        if not np.isfinite(self._study.frozen_r0):
            return None
        return attempt(lambda: (simplified(matrices.F.entries), simplified(matrices.V.entries)))

    @cached_property
    def _next_generation(self) -> Matrix | None:
        matrices, size = self._matrices, len(self._study.infection.infected)
        if not matrices or len(matrices[0]) + len(matrices[1]) > _MOST_ENTRIES:
            return None
        return attempt(lambda: self._divide(*matrices, size))

    def _divide(self, F: Matrix, V: Matrix, size: int) -> Matrix:
        """F V⁻¹, by column operations that turn V into the identity."""
        columns = [
            {
                i + shift: entry
                for shift, m in ((0, V), (size, F))
                for (i, j), entry in m.items()
                if j == k
            }
            for k in range(size)
        ]
        for k in reversed(range(size)):
            pivot = columns[k].pop(k)
            pivot = self._algebra.tidy(pivot) if pivot.is_Add else pivot
            columns[k] = {row: entry / pivot for row, entry in columns[k].items()}
            for column in columns:
                if (factor := column.pop(k, None)) is not None:
                    for row, entry in columns[k].items():
                        column[row] = column.get(row, 0) - factor * entry
        tidy = self._algebra.tidy if size <= MOST_UNKNOWNS else lambda entry: entry
        return {(row - size, k): tidy(e) for k in range(size) for row, e in columns[k].items()}

    def matrix(self, which: str) -> Entries | None:
        """The entries of "F", "V" or "K" that are not zero."""
        chosen = (
            self._next_generation
            if which == "K"
            else self._matrices and self._matrices[which == "V"]
        )
        return None if chosen is None else self._restored(chosen)

    def _restored(self, values: Mapping[T, Sym]) -> dict[T, Expr] | None:
        found = attempt(
            lambda: {key: self._algebra.restore(value) for key, value in values.items()}
        )
        too_long = found and max(expr.size for expr in found.values()) > 4 * LONGEST_FORMULA
        return None if too_long else found

    @cached_property
    def _radii(self) -> list[tuple[Sym, int]] | None:
        """For each self-sustaining block of K: a power of its spectral radius, and which power."""
        K = self._next_generation
        if K is None:
            return None
        nodes = sorted({row for row, _ in K})
        edges = [(i, j) for i, j in K if j in nodes]
        blocks = [b for b in strong_components(nodes, edges) if len(b) > 1 or (b[0], b[0]) in K]
        return attempt(lambda: list(dict.fromkeys(self._radius(K, block) for block in blocks)))

    def _radius(self, K: Matrix, block: tuple[int, ...]) -> tuple[Sym, int]:
        algebra = self._algebra
        inside = {key: entry for key, entry in K.items() if key[0] in block and key[1] in block}
        if len(inside) == len(block):  # a single cycle
            return algebra.tidy(sympy.Mul(*inside.values())), len(block)
        numeric = np.array(
            [
                [algebra.number(K.get((i, j), sympy.S.Zero), self._free) for j in block]
                for i in block
            ]
        )
        spectrum = np.abs(np.linalg.eigvals(numeric))
        trace = sum(inside.get((i, i), 0) for i in block)
        crossed = sum(entry * inside.get((j, i), 0) for (i, j), entry in inside.items() if i < j)
        paired = sum(
            inside.get((i, i), 0) * inside.get((j, j), 0) for i in block for j in block if i < j
        )
        rank = int((spectrum > 1e-5 * spectrum.max()).sum())
        if trace == 0 and rank <= 2:
            return _shorter(algebra, crossed), 2
        if rank == 1 and is_zero(crossed - paired):
            return _shorter(algebra, trace), 1
        if rank > 2:
            raise NoFormula
        if len(block) == 2:
            gap = inside.get((block[0],) * 2, 0) - inside.get((block[1],) * 2, 0)
            gap = algebra.tidy(gap)
            gap = -gap if gap.could_extract_minus_sign() else gap
            return _shorter(algebra, trace) / 2 + sympy.sqrt(
                (gap / 2) ** 2 + algebra.tidy(crossed)
            ), 1
        return trace / 2 + sympy.sqrt((trace / 2) ** 2 + _shorter(algebra, crossed - paired)), 1

    @cached_property
    def r0(self) -> Expr | None:
        """In parameters, and in those disease-free values whose formulas are long."""
        radii = None if self._radii is None else self._restored({r: r[0] for r in self._radii})
        if radii is None:
            return None
        roots = []
        for (_, power), inner in radii.items():
            root = node("pow", inner, node("div", number(1), number(power)))
            roots.append({1: inner, 2: apply("sqrt", inner)}.get(power, root))
        formula = node("max", *roots) if len(roots) > 1 else next(iter(roots), ZERO)
        agrees = math.isclose(evaluate(formula, self._free), self._study.frozen_r0, rel_tol=1e-7)
        return formula if agrees else None

    @cached_property
    def r0_in_parameters(self) -> Expr | None:
        formula = self.r0
        for _ in self.disease_free:  # one disease-free formula may name another
            formula = formula and substitute(formula, self.disease_free)
        return formula if formula and formula.size <= 8 * LONGEST_FORMULA else self.r0

    def endemic(self, state: Array, seconds: float = SECONDS) -> dict[str, Expr]:
        system = self._study.system
        if len(system.names) > MOST_UNKNOWNS:
            return {}
        starts = {name: self._start(name) for name in system.names}

        def derive() -> dict[str, Expr]:
            solution = self._solve(system, state, starts)
            return {
                n: self._in_terms_of_r0(v) for n, v in solution.items() if n not in system.tallies
            }

        point = system.at(state, {**self._study.values, R0.name: self._study.frozen_r0})
        return self._checked(attempt(derive, seconds) or {}, point)

    def _in_terms_of_r0(self, value: Sym) -> Expr:
        algebra = self._algebra
        taken = R0.name in (*self._model.quantities, *self._model.compartments)
        if taken or not (
            self.r0 and self._radii and len(self._radii) == 1 and algebra.is_constant(value)
        ):
            return algebra.restore(value)
        radius, power = self._radii[0]
        if not (radius.is_rational_function() and algebra.is_constant(radius)):
            return algebra.restore(value)
        top, bottom = sympy.fraction(radius)
        named = algebra.atom(R0) ** power
        plain = algebra.restore(value)
        excess = algebra.tidy(algebra.lengthen(value * bottom / (top - bottom)))
        shares = algebra.tidy(value * bottom / (top - bottom))
        with_excess = _times_excess(
            algebra.restore(min(shares, excess, key=algebra.length)), algebra.restore(named)
        )
        divided = algebra.restore(algebra.tidy(value * radius) / named)
        return min(plain, divided, with_excess, key=lambda e: e.size - 4 * (e is with_excess))

    def infected_polynomial(self) -> list[Expr] | None:
        """The coefficients of det(λI − F + V) after the first, for a few infected compartments."""
        size, matrices = len(self._study.infection.infected), self._matrices
        if not (matrices and self.r0 and size <= 4):
            return None
        block = sympy.Matrix(
            size, size, lambda i, j: matrices[1].get((i, j), 0) - matrices[0].get((i, j), 0)
        )

        def coefficient(order: int) -> Expr:
            chosen = map(list, itertools.combinations(range(size), order))
            minors = sum(block[rows, rows].det(method="laplace") for rows in chosen)
            if order == size:
                return self._in_terms_of_r0(self._algebra.tidy(minors))
            return self._algebra.restore(sympy.expand(minors))

        found = attempt(lambda: [coefficient(order) for order in range(1, size + 1)])
        expected = np.poly(self._study.base.F[0] - self._study.base.V[0])[1:]
        point = self._free | {R0.name: self._study.frozen_r0}
        return (
            found
            if found and np.allclose([evaluate(c, point) for c in found], expected, 1e-6, 1e-12)
            else None
        )

    def elasticity(self, name: str, expected: float) -> Expr | None:
        """The formula of an elasticity, where R0 is a root of one rational function."""
        if not (self.r0 and self._radii and len(self._radii) == 1):
            return None
        algebra, (radius, power) = self._algebra, self._radii[0]
        parameter = algebra.name(name)
        terms = []
        for base, exponent in (factor.as_base_exp() for factor in sympy.Mul.make_args(radius)):
            slope = algebra.shorten(sympy.factor_terms(algebra.lengthen(base).diff(parameter)))
            terms.append(exponent * parameter * slope / base / power)
        formula = algebra.restore(sympy.Add(*terms))
        agrees = math.isclose(evaluate(formula, self._free), expected, rel_tol=1e-5, abs_tol=1e-8)
        return formula if agrees and formula.size <= 70 else None


def _shorter(algebra: Algebra, value: Sym) -> Sym:
    return min(algebra.tidy(value), sympy.factor_terms(value), key=algebra.length)


def _times_excess(fraction: Expr, r0: Expr) -> Expr:
    """The fraction times R0 − 1, with that factor above its line."""
    fraction, factor = (-fraction, 1 - r0) if fraction.op == "neg" else (fraction, r0 - 1)
    return (
        fraction.args[0] * factor / fraction.args[1] if fraction.op == "div" else fraction * factor
    )
