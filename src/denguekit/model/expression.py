"""Expressions as the user wrote them.

Equal expressions are one object, so comparing is instant and shared parts are handled once.
`node` builds exactly what it is given; `total`, `product` and the operators tidy as they build.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from denguekit.model.operations import OPERATIONS, SIGNED, compute

T = TypeVar("T")


class Expr:
    """A number, a name, or an operation from `OPERATIONS` on other expressions."""

    __slots__ = ("__weakref__", "args", "name", "names", "op", "size", "value")

    def __init__(self, op: str, args: tuple[Expr, ...], value: float, name: str) -> None:
        self.op, self.args, self.value, self.name = op, args, value, name
        self.names: frozenset[str] = frozenset([name] if name else []).union(
            *(arg.names for arg in args)
        )
        self.size: int = min(1 + sum(arg.size for arg in args), 10**9)  # as a written-out tree

    def __reduce__(self) -> tuple[Any, ...]:
        return _intern, (self.op, self.args, self.value, self.name)

    def __repr__(self) -> str:
        if self.args:
            return f"{self.op}({', '.join(map(repr, self.args))})"
        return self.name or repr(self.value)

    def __add__(self, other: Expr | float) -> Expr:
        return total([self, lift(other)])

    def __sub__(self, other: Expr | float) -> Expr:
        return total([self, -lift(other)])

    def __rsub__(self, other: float) -> Expr:
        return lift(other) - self

    def __mul__(self, other: Expr | float) -> Expr:
        return product([self, lift(other)])

    def __rmul__(self, other: float) -> Expr:
        return lift(other) * self

    def __truediv__(self, other: Expr | float) -> Expr:
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> Expr:
        return apply("div", other, self)

    def __pow__(self, other: Expr | float) -> Expr:
        return apply("pow", self, other)

    def __neg__(self) -> Expr:
        if self.op == "number":
            return number(-self.value)
        return self.args[0] if self.op == "neg" else node("neg", self)


_known: WeakValueDictionary[tuple[object, ...], Expr] = WeakValueDictionary()
_known_lock = threading.RLock()


def _intern(op: str, args: tuple[Expr, ...], value: float = 0.0, name: str = "") -> Expr:
    key = (op, args, value, name)
    with _known_lock:
        found = _known.get(key)
        if found is None:
            found = _known[key] = Expr(op, args, value, name)
        return found


def number(value: float) -> Expr:
    return _intern("number", (), float(value) + 0.0)


def symbol(name: str) -> Expr:
    return _intern("name", (), name=name)


def node(op: str, *args: Expr) -> Expr:
    return _intern(op, args)


def lift(value: Expr | float) -> Expr:
    return value if isinstance(value, Expr) else number(value)


ZERO, ONE, TIME = number(0), number(1), symbol("t")


def total(terms: Iterable[Expr]) -> Expr:
    kept = [term for term in terms if term is not ZERO]
    if all(term.op == "number" for term in kept):
        return number(sum(term.value for term in kept))
    return kept[0] if len(kept) == 1 else node("add", *kept)


def product(factors: Iterable[Expr]) -> Expr:
    coefficient, kept = 1.0, []
    for factor in factors:
        if factor.op == "neg":
            coefficient, factor = -coefficient, factor.args[0]
        if factor.op == "number":
            coefficient *= factor.value
        else:
            kept.append(factor)
    if coefficient == 0 or not kept:
        return number(coefficient)
    if abs(coefficient) != 1:
        kept.insert(0, number(abs(coefficient)))
    size = kept[0] if len(kept) == 1 else node("mul", *kept)
    return -size if coefficient < 0 else size


def apply(op: str, *operands: Expr | float) -> Expr:
    """An operation, with numbers folded and with zeros and ones taken out."""
    args = [lift(operand) for operand in operands]
    first, last = args[0], args[-1]
    if op == "add":
        return total(args)
    if op == "mul":
        return product(args)
    if op == "neg":
        return -first
    if op == "div" and (first is ZERO or last is ONE):
        return first
    if op == "div" and first.op == "neg":
        return -apply(op, first.args[0], last)
    if all(arg.op == "number" for arg in args):
        return number(compute(op, [arg.value for arg in args]))
    if op == "pow" and (first is ZERO or last is ONE):
        return first
    if op == "pow" and last is ZERO:
        return ONE
    if op == "if" and (first.op == "number" or args[1] is last):
        return last if first is ZERO else args[1]
    assert op in OPERATIONS
    return node(op, *args)


def may_be_negative(expr: Expr) -> bool:
    """Whether it can be, although no name in it is."""
    return any(part.op in SIGNED or part.value < 0 for part in walk([expr]))


def walk(roots: Iterable[Expr], stop: Callable[[Expr], bool] | None = None) -> Iterator[Expr]:
    """Each distinct part once, operands first. Parts where `stop` holds are not entered."""
    seen: set[Expr] = set()
    waiting = [(root, False) for root in reversed(list(roots))]
    while waiting:
        expr, entered = waiting.pop()
        if entered:
            yield expr
        elif expr not in seen:
            seen.add(expr)
            waiting.append((expr, True))
            if not (stop and stop(expr)):
                waiting.extend((arg, False) for arg in reversed(expr.args))


def fold(
    roots: Iterable[Expr],
    visit: Callable[[Expr, list[T]], T],
    stop: Callable[[Expr], bool] | None = None,
) -> list[T]:
    """Reduce expressions from the leaves up. Where `stop` holds, `visit` gets no operands."""
    roots = list(roots)
    done: dict[Expr, T] = {}
    for expr in walk(roots, stop):
        done[expr] = visit(expr, [] if stop and stop(expr) else [done[arg] for arg in expr.args])
    return [done[root] for root in roots]


def substitute(expr: Expr, replacements: Mapping[str, Expr]) -> Expr:
    """The expression with names replaced, and the changed parts tidied."""
    wanted = {name for name in expr.names if name in replacements}

    def visit(part: Expr, args: list[Expr]) -> Expr:
        emptied = part.op == "min" and ZERO in args and ZERO not in part.args
        if emptied and not any(map(may_be_negative, args)):  # min(S, capacity) with nobody in S
            return ZERO
        return apply(part.op, *args) if args else replacements.get(part.name, part)

    return fold([expr], visit, stop=lambda part: wanted.isdisjoint(part.names))[0]


def vanishes(expr: Expr, empty: Iterable[str]) -> bool:
    """Whether the expression is zero, whatever else holds, once these names are zero."""
    return substitute(expr, dict.fromkeys(empty, ZERO)) is ZERO


def replace_parts(expr: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """The expression with whole parts replaced, the largest first, and nothing tidied."""

    def visit(part: Expr, args: list[Expr]) -> Expr:
        return node(part.op, *args) if args else replacements.get(part, part)

    return fold([expr], visit, stop=replacements.__contains__)[0]
