"""The interpolating polynomial in exact fractions, in Newton's form and in Lagrange's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

Pairs = Sequence[tuple[Fraction, Fraction]]
_ZERO, _LARGEST = Fraction(0), Fraction(10**300)


def exact_pairs(x: Iterable[float], y: Iterable[float]) -> Pairs:
    """With each number as the decimal that it was typed as."""
    return [(Fraction(f"{a:.15g}"), Fraction(f"{b:.15g}")) for a, b in zip(x, y, strict=True)]


def divided_differences(points: Pairs) -> list[list[Fraction]]:
    """Column k holds the differences of order k; their first entries are Newton's coefficients."""
    columns = [[y for _, y in points]]
    for order in range(1, len(points)):
        last = columns[-1]
        columns.append(
            [
                (last[i + 1] - last[i]) / (points[i + order][0] - points[i][0])
                for i in range(len(last) - 1)
            ]
        )
    return columns


def _times_root(coefficients: Sequence[Fraction], root: Fraction) -> list[Fraction]:
    """The polynomial times (x − root), from the constant up."""
    return [
        lower - root * own
        for lower, own in zip([_ZERO, *coefficients], [*coefficients, _ZERO], strict=True)
    ]


def newton(points: Pairs) -> list[Fraction]:
    """The coefficients from the constant up, from the nested form."""
    result: list[Fraction] = []
    for (x, _), column in reversed(list(zip(points, divided_differences(points), strict=True))):
        result = _times_root(result, x) if result else [Fraction(0)]
        result[0] += column[0]
    return result


def lagrange(points: Pairs) -> list[Fraction]:
    """The same coefficients, as a sum of basis polynomials."""
    result = [Fraction(0)] * len(points)
    for x, y in points:
        basis, scale = [Fraction(1)], Fraction(1)
        for other in (other for other, _ in points if other != x):
            basis, scale = _times_root(basis, other), scale * (x - other)
        result = [total + y * part / scale for total, part in zip(result, basis, strict=True)]
    return result


def value_at(coefficients: Sequence[Fraction], x: float) -> float:
    """Exactly, since the terms of a high degree cancel beyond what floating point holds."""
    unit = math.lcm(*(c.denominator for c in coefficients))
    point, total, power = Fraction(x).limit_denominator(10**6), 0, 1
    for coefficient in reversed(coefficients):
        total, power = (
            total * point.numerator
            + coefficient.numerator * (unit // coefficient.denominator) * power,
            power * point.denominator,
        )
    return float(max(-_LARGEST, min(Fraction(total * point.denominator, unit * power), _LARGEST)))
