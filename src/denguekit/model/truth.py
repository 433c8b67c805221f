"""Truth values kept apart from numbers, for formats in which they are not 1 and 0."""

from __future__ import annotations

from denguekit.model.expression import ONE, ZERO, Expr, fold, node
from denguekit.model.operations import TESTS


def as_test(expr: Expr) -> Expr:
    """Whether the expression is not zero."""
    return _test(fold([expr], _visit)[0])


def as_number(expr: Expr) -> Expr:
    return _number(fold([expr], _visit)[0])


def _test(expr: Expr) -> Expr:
    return expr if expr.op in TESTS else node("ne", expr, ZERO)


def _number(expr: Expr) -> Expr:
    return node("if", expr, ONE, ZERO) if expr.op in TESTS else expr


def _visit(expr: Expr, args: list[Expr]) -> Expr:
    tests = {"and": len(args), "or": len(args), "if": 1}.get(expr.op, 0)
    return node(expr.op, *map(_test, args[:tests]), *map(_number, args[tests:])) if args else expr
