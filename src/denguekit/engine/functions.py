"""A model's expressions as one compiled function of time, state and constants."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce

from denguekit.engine import vector_math
from denguekit.engine.ir import Code, Memory, Value
from denguekit.engine.jit import MachineCode, compiling
from denguekit.model.evaluation import Evaluator
from denguekit.model.expression import ONE, Expr, fold, node, product, total
from denguekit.model.intervals import SPAN_END

# Kernels keep all that they know of one state variable side by side, this many vectors wide.
RECORD = 29

_TESTS: dict[str, Callable[[Value, Value], Value]] = {
    **{name: getattr(operator, name) for name in ("lt", "le", "gt", "ge")},
    "eq": lambda a, b: a.equals(b),
    "ne": lambda a, b: ~a.equals(b),
    "and": lambda a, b: ~(a.equals(0) | b.equals(0)),
    "or": lambda a, b: ~(a.equals(0) & b.equals(0)),
}
_DIRECT: dict[str, Callable[..., Value]] = {
    "add": lambda *terms: reduce(operator.add, terms),
    "mul": lambda *factors: reduce(operator.mul, factors),
    "neg": operator.neg,
    "div": operator.truediv,
    "abs": abs,
    "sin": vector_math.sin,
    "cos": vector_math.cos,
    "if": lambda test, yes, no: test.equals(0).choose(no, yes),
}


class Function:
    """`f(times, state, constants, out)`, where `constants` are those that `self.constants` gives.

    Whatever does not change during a run is computed once, in NumPy, and passed as a constant.
    """

    def __init__(self, outputs: Mapping[int, Expr], state: Sequence[str]) -> None:
        self._varying = frozenset(("t", SPAN_END.name, *state))
        self._slots = {name: index for index, name in enumerate(state)}
        self._constants: dict[Expr, int] = {}
        self._code = code = Code(pointers=4)
        self._times, records, self._inputs, out = (Memory(code, p) for p in code.pointers)
        self._state = records.at(0, RECORD)
        self.operations = 0
        regrouped = fold(outputs.values(), self._regroup, stop=self._is_constant)
        values = fold(regrouped, self._emit, stop=self._is_constant)
        for position, value in zip(outputs, values, strict=True):
            out[position] = value
        self.source = code.finish()
        self.machine_code = MachineCode(self.source)
        self.constants = Evaluator(self._constants)

    def _is_constant(self, expr: Expr) -> bool:
        return self._varying.isdisjoint(expr.names)

    def _regroup(self, expr: Expr, args: list[Expr]) -> Expr:
        """Gather the constant factors of a product, and its constant divisor, into one."""
        if not args:
            return expr
        op = expr.op
        if op == "div" and self._is_constant(args[1]):
            op, args = "mul", [args[0], ONE / args[1]]
        if op not in ("add", "mul"):
            return node(op, *args)
        if op == "mul":
            args = [f for arg in args for f in (arg.args if _is_short_product(arg) else [arg])]
        join = total if op == "add" else product
        fixed = [arg for arg in args if self._is_constant(arg)]
        varying = [arg for arg in args if not self._is_constant(arg)]
        return node(op, join(fixed), *varying) if fixed else node(op, *varying)

    def _emit(self, expr: Expr, args: list[Value]) -> Value:
        code, op = self._code, expr.op
        self.operations += max(1, len(args) - 1)
        if op == "number":
            return code.constant(expr.value)
        if self._is_constant(expr):
            return self._inputs[self._constants.setdefault(expr, len(self._constants))]
        if op == "name":
            if expr.name in self._slots:
                return self._state[self._slots[expr.name]]
            return self._times[1 if expr is SPAN_END else 0]
        if op in _DIRECT:
            return _DIRECT[op](*args)
        if op in _TESTS:
            return _TESTS[op](*args).choose(1, 0)
        if op in ("min", "max"):
            return reduce(lambda a, b: code.intrinsic(op + "imum", a, b), args)
        if op == "pow" and expr.args[1].value in range(1, 9):
            return reduce(operator.mul, [args[0]] * int(expr.args[1].value))
        if op in ("asin", "acos", "atan"):
            return code.each_lane(op, args[0])
        if op == "factorial":
            return code.each_lane("tgamma", code.intrinsic("floor", args[0]) + 1)
        return code.intrinsic(op, *args)


def _is_short_product(expr: Expr) -> bool:
    return expr.op == "mul" and len(expr.args) < 8


def compiled(outputs: Mapping[int, Expr], state: Sequence[str]) -> Function:
    """The function that writes each expression at its position in `out`."""
    with compiling:
        return _compiled(tuple(outputs.items()), tuple(state))


@lru_cache(maxsize=64)
def _compiled(outputs: tuple[tuple[int, Expr], ...], state: tuple[str, ...]) -> Function:
    return Function(dict(outputs), state)
