"""Expressions evaluated with NumPy, on one point or on many at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.model.expression import Expr, walk
from denguekit.model.operations import OPERATIONS

Values = Mapping[str, Any]  # each a number, or an array with one entry per point


class Evaluator:
    """Expressions put in order once, to be evaluated often."""

    def __init__(self, exprs: Iterable[Expr]) -> None:
        roots = list(exprs)
        parts = list(walk(roots))
        slot = {part: index for index, part in enumerate(parts)}
        self._numbers = [part.value for part in parts]
        self._inputs = [(slot[part], part.name) for part in parts if part.name]
        self._steps = [
            (slot[part], OPERATIONS[part.op], [slot[arg] for arg in part.args])
            for part in parts
            if part.args
        ]
        self._outputs = [slot[root] for root in roots]

    def __call__(self, values: Values, shape: tuple[int, ...] = ()) -> Array:
        """The last axis runs over the expressions; the others over the points."""
        slots: list[Any] = list(self._numbers)
        for index, name in self._inputs:
            slots[index] = values[name]
        shape = np.broadcast_shapes(shape, *{np.shape(slots[index]) for index, _ in self._inputs})
        with np.errstate(all="ignore"):
            for index, operation, operands in self._steps:
                slots[index] = operation(*[slots[operand] for operand in operands])
        result = np.empty((*shape, len(self._outputs)))
        for column, index in enumerate(self._outputs):
            result[..., column] = slots[index]
        return result


class MatrixEvaluator:
    """A sparse matrix of expressions, evaluated into dense matrices."""

    def __init__(self, entries: Mapping[tuple[int, int], Expr], size: int) -> None:
        self.entries, self.size = entries, size
        self._rows = [row for row, _ in entries]
        self._columns = [column for _, column in entries]
        self._evaluate = Evaluator(entries.values())

    def __call__(self, values: Values, shape: tuple[int, ...] = ()) -> Array:
        entries = self._evaluate(values, shape)
        matrices = np.zeros((*entries.shape[:-1], self.size, self.size))
        matrices[..., self._rows, self._columns] = entries
        return matrices


def evaluate(expr: Expr, values: Values) -> Any:
    """One expression: a float, or an array where the values are arrays."""
    result = Evaluator([expr])(values)[..., 0]
    return result if result.ndim else float(result)
