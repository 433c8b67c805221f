"""The operations of the language and their meaning on numbers. Truth is 1 or 0."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
TESTS = (*COMPARISONS, "and", "or")
UNARY_FUNCTIONS = tuple("sqrt exp log sin cos tan tanh asin acos atan abs floor".split())
OTHER_SPELLINGS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}
SIGNED = ("neg", "sin", "cos", "tan", "log")  # may be negative though their operand is not
# The fewest and most arguments of each function.
FUNCTIONS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(UNARY_FUNCTIONS, (1, 1)),
    "factorial": (1, 1),
    "min": (2, None),
    "max": (2, None),
    "if": (3, 3),
}


def _chained(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: reduce(operation, operands)


def _truth(test: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda left, right: test(left, right) * 1.0


def _factorial(x: Any) -> Any:
    """Of the whole part, so that it is a step function like floor."""
    from scipy.special import gamma

    return gamma(np.floor(x) + 1)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": _chained(np.add),
    "mul": _chained(np.multiply),
    "neg": np.negative,
    "div": np.divide,
    "pow": np.power,
    **{name: getattr(np, name) for name in UNARY_FUNCTIONS},
    "factorial": _factorial,
    "min": _chained(np.minimum),
    "max": _chained(np.maximum),
    "if": np.where,
    "lt": _truth(np.less),
    "le": _truth(np.less_equal),
    "gt": _truth(np.greater),
    "ge": _truth(np.greater_equal),
    "eq": _truth(np.equal),
    "ne": _truth(np.not_equal),
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
}


def compute(op: str, operands: Sequence[float]) -> float:
    """One operation in floating point: overflow gives infinity, never a long wait."""
    with np.errstate(all="ignore"):
        return float(OPERATIONS[op](*operands))
