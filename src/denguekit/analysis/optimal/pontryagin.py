"""The Hamiltonian, the adjoint equations and the optimality conditions, in the user's symbols."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from denguekit.analysis.algebra import Algebra
from denguekit.analysis.formulas import attempt
from denguekit.analysis.optimal.problem import ControlProblem
from denguekit.model.calculus import derivative
from denguekit.model.expression import ZERO, Expr, apply, replace_parts, substitute, symbol, total
from denguekit.model.names import canonical
from denguekit.model.printing import Formula

_SECONDS_TO_TIDY = 0.3


@dataclass(frozen=True)
class Conditions:
    """`adjoints` are rates, each of a variable that ends at 0. `slopes` are ∂H/∂u.

    `optimal` has the controls in which H is a parabola of their own.
    """

    hamiltonian: Formula
    adjoints: Mapping[str, Formula]
    slopes: Mapping[str, Formula]
    optimal: Mapping[str, Formula]

    def to_dict(self) -> dict[str, Any]:
        groups = ("adjoints", "slopes", "optimal")
        texts = {group: {n: f.ascii for n, f in getattr(self, group).items()} for group in groups}
        return {"hamiltonian": self.hamiltonian.ascii, **texts}


def conditions(problem: ControlProblem) -> Conditions:
    model = problem.model
    taken = {name.partition("_")[0] for name in (*model.quantities, *model.equations)}
    letter = next((x for x in "λψpqξ" if canonical(x) not in taken), "adjoint")
    names = [f"{canonical(letter)}_{name}" for name in model.compartments]
    spellings = {
        **model.spellings,
        **{
            n: f"{letter}_{model.formula(c)}"
            for n, c in zip(names, model.compartments, strict=True)
        },
    }
    moving = {*model.compartments, *problem.free}
    named = {  # what depends on time alone keeps the user's name for it
        expr: symbol(name)
        for name, expr in model.definitions.items()
        if moving.isdisjoint(model.needs([expr])) and expr.args
    }
    *rates, cost = (replace_parts(rate, named) for rate in problem.rates)
    hamiltonian = total(
        [cost, *(symbol(name) * rate for name, rate in zip(names, rates, strict=True))]
    )
    algebra = Algebra(model, problem.values)

    def tidy(expr: Expr) -> Expr:
        return (
            attempt(lambda: algebra.restore(algebra.tidy(algebra.convert(expr))), _SECONDS_TO_TIDY)
            or expr
        )

    def slope_by(name: str, sign: int = 1) -> Expr:
        """Term by term, so that each adjoint stands once, as on paper."""
        parts = (
            symbol(n) * tidy(sign * derivative(rate, name))
            for n, rate in zip(names, rates, strict=True)
        )
        return total([tidy(sign * derivative(cost, name)), *parts])

    slopes, optimal = {name: slope_by(name) for name in problem.free}, {}
    for name, slope in slopes.items():
        bend, bounds = tidy(derivative(slope, name)), model.written[name].bounds
        if bounds and bend is not ZERO and bend.names.isdisjoint((*problem.free, *names)):
            best = tidy(-substitute(slope, {name: ZERO}) / bend)
            optimal[name] = apply("min", bounds[1], apply("max", bounds[0], best))
    adjoints = {n: slope_by(c, -1) for n, c in zip(names, model.compartments, strict=True)}
    groups = (
        {n: Formula(expr, spellings) for n, expr in group.items()}
        for group in (adjoints, slopes, optimal)
    )
    return Conditions(Formula(hamiltonian, spellings), *groups)
