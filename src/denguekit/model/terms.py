"""An expression as a sum of signed terms, multiplied out as far as a modeller would."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace

from denguekit.model.expression import Expr, node, number, product, symbol, total
from denguekit.model.model import Model

MOST_TERMS = 2000  # from one product; a larger one stays whole
MOST_DEPTH = 60


@dataclass(frozen=True)
class Term:
    coefficient: float
    above: tuple[Expr, ...] = ()
    below: tuple[Expr, ...] = ()

    @property
    def size(self) -> Expr:
        """The term without its sign."""
        return product([number(abs(self.coefficient)), *self.above]) / product(self.below)

    @property
    def signed(self) -> Expr:
        return -self.size if self.coefficient < 0 else self.size

    @property
    def key(self) -> Hashable:
        """Equal for terms of one size, whatever the order of their factors."""
        sides = (frozenset(Counter(side).items()) for side in (self.above, self.below))
        return (abs(self.coefficient), *sides)

    def per_head(self, compartment: str | None) -> Term:
        """Without one factor of the compartment, if it has one."""
        factors = list(self.above)
        if compartment and symbol(compartment) in factors:
            factors.remove(symbol(compartment))
        return replace(self, above=tuple(factors))

    def times(self, other: Term) -> Term:
        coefficient = self.coefficient * other.coefficient
        return Term(coefficient, self.above + other.above, self.below + other.below)


class Splitter:
    """Splits `(μ + γ) I` and `μ (N - S)`, but not `(1 - p) Λ`, `(1 - x) y`, `b N` or `c N S`.

    With `opened`, definitions that involve compartments are written out first.
    """

    def __init__(self, model: Model, opened: bool) -> None:
        self._model = model
        self._compartments = frozenset(model.compartments)
        defined = {n for n, e in model.definitions.items() if e.names & self._compartments}
        self._stateful = self._compartments | defined
        self._opened = defined if opened else set()
        self._work_left = 0

    def __call__(self, expr: Expr, owner: str | None = None) -> list[Term]:
        """The terms of `expr`, which stands in the equation of `owner`."""
        self._work_left = 20 * MOST_TERMS
        return [term for term in self._split(expr, (), owner, 0) if term.coefficient]

    def involves_state(self, expr: Expr) -> bool:
        return not self._stateful.isdisjoint(expr.names)

    def members(self, expr: Expr) -> frozenset[str]:
        """The compartments of which `expr` is the plain sum, if it is one."""
        found: set[str] = set()
        waiting = [self._model.inline(expr)]
        while waiting:
            part = waiting.pop()
            if part.op == "add":
                waiting.extend(part.args)
            elif part.name in self._compartments and part.name not in found:
                found.add(part.name)
            else:
                return frozenset()
        return frozenset(found)

    def _is_population_size(self, expr: Expr, beside: tuple[Expr, ...], owner: str | None) -> bool:
        """Whether a sum of compartments sets crowding, as in `c N S`, or births, as in `b N`."""
        members = self.members(expr)
        if len(members) < 2:
            return False
        others = set().union(*(self._model.inline(f).names for f in beside)) & self._compartments
        return any(f.name in members for f in beside) or (owner in members and others <= members)

    def _split(
        self, expr: Expr, beside: tuple[Expr, ...], owner: str | None, depth: int
    ) -> list[Term]:
        """`beside` holds the factors with compartments by which `expr` is multiplied."""
        whole = [Term(1.0, (expr,))]
        self._work_left -= 1
        if expr.op == "number":
            return [Term(expr.value)]
        if depth > MOST_DEPTH or self._work_left < 0:
            return whole
        if (expr.op == "add" or expr.name in self._opened) and depth:
            if self._is_population_size(expr, beside, owner):
                return whole

        def inner(part: Expr, others: tuple[Expr, ...] = beside) -> list[Term]:
            return self._split(part, others, owner, depth + 1)

        match expr.op:
            case "name" if expr.name in self._opened:
                return inner(self._model.quantities[expr.name].expr)
            case "pow" if expr.args[0].name in self._compartments and expr.args[1].value == 2:
                return [Term(1.0, (expr.args[0],) * 2)]
            case "neg":
                return [Term(-1.0).times(term) for term in inner(expr.args[0])]
            case "div":
                divisor = _divisor(expr.args[1])
                return [term.times(divisor) for term in inner(expr.args[0])]
            case "add":
                terms = [term for arg in expr.args for term in inner(arg)]
                mixed = len({term.coefficient > 0 for term in terms}) > 1
                is_one_factor = depth and (beside or not self.involves_state(expr))
                return whole if mixed and is_one_factor else terms
            case "mul":
                factors = _factors(expr)
                stateful = [(at, f) for at, f in enumerate(factors) if self.involves_state(f)]
                choices = [
                    inner(factor, (*beside, *(f for other, f in stateful if other != at)))
                    for at, factor in enumerate(factors)
                ]
                return _multiply_out(choices) or whole
        return whole


def _factors(expr: Expr) -> list[Expr]:
    """The factors of a chain such as `a b/N S`, which is read as `((a b)/N) S`."""
    factors: list[Expr] = []
    waiting = [expr]
    while waiting and len(factors) < MOST_TERMS:
        part = waiting.pop()
        if part.op == "mul":
            waiting.extend(reversed(part.args))
        elif part.op == "div" and part.args[0].op != "number":
            waiting += [node("div", number(1), part.args[1]), part.args[0]]
        else:
            factors.append(part)
    return factors + waiting


def _divisor(expr: Expr) -> Term:
    return Term(1.0, (), expr.args if expr.op == "mul" else (expr,))


def _multiply_out(choices: list[list[Term]]) -> list[Term]:
    if math.prod(map(len, choices)) > MOST_TERMS:
        return []
    return [
        Term(
            math.prod(term.coefficient for term in chosen),
            tuple(factor for term in chosen for factor in term.above),
            tuple(factor for term in chosen for factor in term.below),
        )
        for chosen in itertools.product(*choices)
    ]


def sum_of(terms: list[Term]) -> Expr:
    return total(term.signed for term in terms)
