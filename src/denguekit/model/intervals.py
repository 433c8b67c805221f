"""Bounds on an expression over a span of time, by interval arithmetic.

The bounds are expressions too: in `t`, the start of the span, and `SPAN_END`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from denguekit.model.expression import TIME, Expr, apply, fold, lift, symbol

SPAN_END = symbol("t (end)")
Bounds = tuple[Expr, Expr]

_INCREASING = ("add", "exp", "tanh", "atan", "floor", "min", "max", "and", "or")
_EVERYTHING = (lift(-math.inf), lift(math.inf))


def bounds(exprs: Iterable[Expr]) -> list[Bounds]:
    return fold(exprs, _visit, stop=lambda expr: "t" not in expr.names)


def _visit(expr: Expr, args: list[Bounds]) -> Bounds:
    if not args:
        return (TIME, SPAN_END) if expr is TIME else (expr, expr)
    op, (low, high) = expr.op, args[0]
    if op in _INCREASING:
        return apply(op, *(arg[0] for arg in args)), apply(op, *(arg[1] for arg in args))
    match op:
        case "sqrt" | "log" | "factorial":
            return apply(op, apply("max", low, 0)), apply(op, high)
        case "asin" | "acos":
            inside = (apply(op, apply("max", low, -1)), apply(op, apply("min", high, 1)))
            return inside if op == "asin" else (inside[1], inside[0])
        case "neg":
            return -high, -low
        case "abs":
            return _size(args[0])
        case "mul":
            result = args[0]
            for factor in args[1:]:
                result = _corners("mul", result, factor)
            return result
        case "div":
            return _unless(_holds_zero(args[1]), _EVERYTHING, _corners("div", *args))
        case "pow":
            return _power(*args)
        case "sin" | "cos":
            ends = (apply(op, low), apply(op, high))
            top = 0 if op == "cos" else math.pi / 2
            return (
                apply("if", _holds(args[0], top + math.pi, math.tau), -1, apply("min", *ends)),
                apply("if", _holds(args[0], top, math.tau), 1, apply("max", *ends)),
            )
        case "tan":
            pole = _holds(args[0], math.pi / 2, math.pi)
            return _unless(pole, _EVERYTHING, (apply(op, low), apply(op, high)))
        case "lt" | "le":
            return apply(op, high, args[1][0]), apply(op, low, args[1][1])
        case "gt" | "ge":
            return apply(op, low, args[1][1]), apply(op, high, args[1][0])
        case "eq" | "ne":
            gap = (low - args[1][1], high - args[1][0])
            surely, maybe = apply("eq", _size(gap)[1], 0), _holds_zero(gap)
            return (surely, maybe) if op == "eq" else (1 - maybe, 1 - surely)
    _, yes, no = args
    either = (apply("min", yes[0], no[0]), apply("max", yes[1], no[1]))
    surely_no = apply("eq", _size(args[0])[1], 0)
    return _unless(surely_no, no, _unless(_holds_zero(args[0]), either, yes))


def _unless(test: Expr, special: Bounds, usual: Bounds) -> Bounds:
    return apply("if", test, special[0], usual[0]), apply("if", test, special[1], usual[1])


def _corners(op: str, left: Bounds, right: Bounds) -> Bounds:
    corners = list(dict.fromkeys(apply(op, a, b) for a in left for b in right))
    if len(corners) == 1:
        return corners[0], corners[0]
    return apply("min", *corners), apply("max", *corners)


def _size(span: Bounds) -> Bounds:
    low, high = span
    return apply("max", low, -high, 0), apply("max", -low, high)


def _holds_zero(span: Bounds) -> Expr:
    return apply("and", apply("le", span[0], 0), apply("ge", span[1], 0))


def _holds(span: Bounds, point: float, period: float) -> Expr:
    """Whether the span holds the point or one of its repeats."""
    return apply("ne", *(apply("floor", (end - point) / period) for end in span))


def _power(base: Bounds, exponent: Bounds) -> Bounds:
    """The extremes lie at the corners, or where the base is zero."""
    low, high = _corners("pow", base, exponent)
    at_zero = (apply("min", low, 0), high)
    through_zero = _unless(apply("lt", exponent[0], 0), _EVERYTHING, at_zero)
    return _unless(_holds_zero(base), through_zero, (low, high))
