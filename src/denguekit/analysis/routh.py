"""The Routh–Hurwitz criterion, in exact fractions so that rounding cannot change a sign."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.result import plain

LARGEST_DEGREE = 16
_CANCELLED = Fraction(1, 10**12)  # a difference this small beside its terms is rounding


@dataclass(frozen=True)
class RouthHurwitz:
    """Rows are named by their power of λ, from the degree down to 0.

    A row of zeros is replaced by the derivative of the row above. A row that only begins with
    k zeros is multiplied by 1 + (−λ²)^k, which is exact where the usual ε can miscount.
    """

    coefficients: tuple[float, ...]
    table: tuple[tuple[float, ...], ...]
    zero_rows: tuple[int, ...]
    zero_pivots: tuple[int, ...]
    determinants: tuple[float, ...]
    right_half_plane: int
    imaginary_axis: int

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))


def characteristic_polynomial(matrix: Array) -> list[Fraction]:
    """The coefficients of det(λI − matrix) from the highest power, by Faddeev and LeVerrier."""
    exact = [[Fraction(entry) for entry in row] for row in matrix.tolist()]
    unit = max((entry.denominator for row in exact for entry in row), default=1)
    whole = np.array([[int(entry * unit) for entry in row] for row in exact], dtype=object)
    coefficients, power = [1], np.zeros_like(whole)
    for k in range(1, len(exact) + 1):
        power = whole @ (power + coefficients[-1] * np.eye(len(exact), dtype=int).astype(object))
        coefficients.append(-np.trace(power) // k)
    return [Fraction(value, unit**k) for k, value in enumerate(coefficients)]


def routh_hurwitz(coefficients: Sequence[Fraction]) -> RouthHurwitz:
    degree = len(coefficients) - 1
    rows = [list(coefficients[::2])]
    zero_rows, zero_pivots = [], []
    for power in reversed(range(degree)):
        row = list(coefficients[1::2]) if len(rows) == 1 else _next_row(*rows[-2:])
        row = [*row, Fraction(0)][: power // 2 + 1]
        if not any(row):
            zero_rows.append(power)
            row = [entry * (power + 1 - 2 * k) for k, entry in enumerate(rows[-1][: len(row)])]
        elif shift := next(k for k, entry in enumerate(row) if entry):
            zero_pivots.append(power)
            shifted = itertools.zip_longest(row, row[shift:], fillvalue=0)
            row = [entry + (-1) ** shift * later for entry, later in shifted]
        rows.append(row)
    changes = [(above[0] > 0) != (below[0] > 0) for above, below in itertools.pairwise(rows)]
    # The roots of the first auxiliary polynomial lie in pairs ±λ, or on the imaginary axis.
    paired = zero_rows[0] + 1 if zero_rows else 0
    return RouthHurwitz(
        coefficients=tuple(map(_to_float, coefficients)),
        table=tuple(tuple(map(_to_float, row)) for row in rows),
        zero_rows=tuple(zero_rows),
        zero_pivots=tuple(zero_pivots),
        determinants=tuple(
            _to_float(_hurwitz_minor(coefficients, k)) for k in range(1, degree + 1)
        ),
        right_half_plane=sum(changes),
        imaginary_axis=paired - 2 * sum(changes[degree - paired :]),
    )


def _next_row(above: list[Fraction], pivot: list[Fraction]) -> list[Fraction]:
    ratio = above[0] / pivot[0]
    pairs = itertools.zip_longest(above[1:], pivot[1:], fillvalue=Fraction(0))
    return [_difference(entry, ratio * other) for entry, other in pairs]


def _difference(a: Fraction, b: Fraction) -> Fraction:
    return Fraction(0) if abs(a - b) <= _CANCELLED * abs(a) else a - b


def _hurwitz_minor(coefficients: Sequence[Fraction], size: int) -> Fraction:
    entry = dict(enumerate(coefficients))
    rows = [[entry.get(2 * j - i + 1, Fraction(0)) for j in range(size)] for i in range(size)]
    determinant = Fraction(1)
    while rows:
        index = next((i for i, row in enumerate(rows) if row[0]), None)
        if index is None:
            return Fraction(0)
        pivot = rows.pop(index)
        determinant *= (-1) ** index * pivot[0]
        rows = [_next_row(row, pivot) if row[0] else row[1:] for row in rows]
    return determinant


def _to_float(value: Fraction) -> float:
    """Very large and very small values keep their sign."""
    size = min(max(abs(value), Fraction(1, 10**307)), Fraction(10**307))
    return float(size) * ((value > 0) - (value < 0))
