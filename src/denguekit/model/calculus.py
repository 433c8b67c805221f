"""Exact derivatives of expressions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence

from denguekit.model.expression import ONE, ZERO, Expr, apply, fold, product, total

_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {  # of f(x), given x and f(x)
    "neg": lambda x, f: -ONE,
    "sqrt": lambda x, f: 0.5 / f,
    "exp": lambda x, f: f,
    "log": lambda x, f: 1 / x,
    "sin": lambda x, f: apply("cos", x),
    "cos": lambda x, f: -apply("sin", x),
    "tan": lambda x, f: f * f + 1,
    "tanh": lambda x, f: 1 - f * f,
    "asin": lambda x, f: 1 / apply("sqrt", 1 - x * x),
    "acos": lambda x, f: -(1 / apply("sqrt", 1 - x * x)),
    "atan": lambda x, f: 1 / (x * x + 1),
    "abs": lambda x, f: apply("if", apply("lt", x, 0), -1, 1),
}


def jacobian(exprs: Sequence[Expr], names: Sequence[str]) -> dict[tuple[int, int], Expr]:
    """The entries (row, column) of ∂exprs/∂names that are not identically zero."""
    column = {name: index for index, name in enumerate(names)}
    wanted = frozenset(names)

    def visit(expr: Expr, gradients: list[dict[int, Expr]]) -> dict[int, Expr]:
        if not gradients:
            return {column[expr.name]: ONE} if expr.name in wanted else {}
        slopes: dict[int, dict[int, Expr]] = defaultdict(dict)
        for position, gradient in enumerate(gradients):
            for index, slope in gradient.items():
                slopes[index][position] = slope
        return {index: _chain_rule(expr, by_operand) for index, by_operand in slopes.items()}

    rows = fold(exprs, visit, stop=lambda expr: wanted.isdisjoint(expr.names))
    return {
        (row, index): gradient[index]
        for row, gradient in enumerate(rows)
        for index in sorted(gradient)
        if gradient[index] is not ZERO
    }


def derivative(expr: Expr, name: str) -> Expr:
    return jacobian([expr], [name]).get((0, 0), ZERO)


def _chain_rule(expr: Expr, slopes: dict[int, Expr]) -> Expr:
    """The derivative of `expr`, from those of its operands by position."""
    op, args = expr.op, expr.args
    first, second = slopes.get(0, ZERO), slopes.get(1, ZERO)
    if op == "add":
        return total(slopes.values())
    if op == "mul":
        return total(product([*args[:at], slope, *args[at + 1 :]]) for at, slope in slopes.items())
    if op == "div":
        return first / args[1] - args[0] * second / args[1] ** 2
    if op == "pow":
        base, exponent = args
        return exponent * base ** (exponent - 1) * first + expr * apply("log", base) * second
    if op == "if":
        return apply("if", args[0], second, slopes.get(2, ZERO))
    if op in ("min", "max"):
        # On a tie, an operand that varies wins: max(0, x) has slope 1 at x = 0, from the right.
        chosen = ZERO
        for at, slope in slopes.items():
            chosen = apply("if", apply("eq", args[at], expr), slope, chosen)
        return chosen
    return _SLOPES[op](args[0], expr) * first if op in _SLOPES else ZERO
