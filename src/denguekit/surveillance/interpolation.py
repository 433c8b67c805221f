"""Curves through a series of counts, compared by how well each predicts a left-out point."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.choices import check_choice, check_range
from denguekit.core.errors import InputError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.surveillance import polynomials
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.reading.points import Points

METHODS = ("linear", "quadratic", "newton", "lagrange", "spline")
HIGHEST_DEGREE = 130
_LEAST_POINTS = 5


@dataclass(frozen=True, eq=False)
class Piece:
    """One year, or the whole series. In a year, x = 1 is its first period and 0 the one before."""

    label: str
    x: Array
    y: Array
    at: Array
    values: Array
    coefficients: Sequence[Fraction] | None
    divided_differences: Sequence[Sequence[Fraction]] | None

    def to_dict(self) -> dict[str, Any]:
        exact = self.coefficients or ()
        return plain(
            {key: vars(self)[key] for key in ("label", "x", "y", "at", "values")}
            | {
                "coefficients": [float(c) for c in exact] or None,
                "exact_coefficients": [str(c) for c in exact] or None,
                "divided_differences": [
                    [float(d) for d in column] for column in self.divided_differences or ()
                ]
                or None,
            }
        )


@dataclass(frozen=True, eq=False, repr=False)
class Interpolation(Tabular):
    """`errors` has each method's root-mean-square error on inner points left out one at a time."""

    cases: Cases | Points
    method: str
    pieces: tuple[Piece, ...]
    errors: Mapping[str, float]
    findings: tuple[Finding, ...]

    def columns(self) -> dict[str, Array]:
        return {
            "piece": np.concatenate([[piece.label] * len(piece.at) for piece in self.pieces]),
            "x": np.concatenate([piece.at for piece in self.pieces]),
            "value": np.concatenate([piece.values for piece in self.pieces]),
        }

    def to_dict(self) -> dict[str, Any]:
        return plain(self.fields())


def interpolate(
    cases: Cases | Points,
    method: str,
    whole: bool = False,
    only_year: int | None = None,
    at: Sequence[float] = (),
    step: float = 0.1,
) -> Interpolation:
    check_choice("method", method, (*METHODS, "weekly"))
    check_range("step", step, least=0.01, most=100)
    for point in at:
        check_range("at", point, least=-1e4, most=1e6)
    if isinstance(cases, Cases):
        cases = cases.pooled()
        spans = list(_spans(cases, whole or cases.calendar.unit == "year", only_year))
    else:
        spans = [(cases.name, cases.x, cases.y)] * (len(cases.x) >= _LEAST_POINTS)
    if not spans:
        raise InputError(
            "too-short",
            Text("Interpolation needs at least {n} counts in the period chosen.", n=_LEAST_POINTS),
        )
    longest = max(len(x) for _, x, _ in spans)
    if method in ("newton", "lagrange") and longest > HIGHEST_DEGREE + 1:
        problem = Text(
            "One polynomial through {n} points passes the limit of degree {most}.",
            n=longest,
            most=HIGHEST_DEGREE,
        )
        raise InputError(
            "too-large", problem, Text("Interpolate each year by itself, or use the method spline.")
        )
    pieces, findings = [], list(cases.findings if isinstance(cases, Cases) else ())
    for label, x, y in spans:
        points = polynomials.exact_pairs(x, y)
        exact = {"newton": polynomials.newton, "lagrange": polynomials.lagrange}.get(method)
        coefficients = exact(points) if exact else None
        curve = (
            np.vectorize(lambda v, c=coefficients: polynomials.value_at(c, v))
            if coefficients
            else _piecewise(method, x, y)
        )
        where = (
            np.array(at, dtype=float)
            if len(at)
            else np.round(np.arange(x[0], x[-1] + 1e-9, max(step, np.ptp(x) / 100_000)), 9)
        )
        table = polynomials.divided_differences(points) if method == "newton" else None
        pieces.append(Piece(label, x, y, where, curve(where), coefficients, table))
        findings += _warnings(pieces[-1], curve)
    misses = {
        m: np.concatenate([_left_out(m, x, y) for _, x, y in spans])
        for m in METHODS
        if longest <= HIGHEST_DEGREE + 1 or m not in ("newton", "lagrange")
    }
    errors = {name: float(np.sqrt(np.mean(np.square(miss)))) for name, miss in misses.items()}
    return Interpolation(cases, method, tuple(pieces), errors, tuple(findings))


def _spans(cases: Cases, whole: bool, only_year: int | None) -> Iterator[tuple[str, Array, Array]]:
    counts, calendar = cases.counts[:, 0], cases.calendar
    for year in (
        [only_year] if only_year else [None] if whole else np.unique(calendar.years).tolist()
    ):
        rows = np.flatnonzero(calendar.years == year) if year else np.arange(len(counts))
        if rows.size:
            offset = int(rows[0] - calendar.seasons[rows[0]] - 1) if year else 0
            rows = np.arange(max(0, offset), rows[-1] + 1)
            rows = rows[np.isfinite(counts[rows])]
            if len(rows) >= _LEAST_POINTS:
                yield (
                    str(year or f"{cases.first} to {cases.last}"),
                    rows - offset,
                    counts[rows],
                )


def _piecewise(method: str, x: Array, y: Array) -> Callable[[Array], Array]:
    from scipy.interpolate import make_interp_spline

    if method != "quadratic":
        return make_interp_spline(x, y, k=1 if method == "linear" else 3)

    def parabolas(where: Array) -> Array:
        """One through each three points in turn; the last may share two with the one before."""
        first = np.clip((x.searchsorted(where, "right") - 1) // 2 * 2, 0, len(x) - 3)
        (a, b, c), (p, q, r) = (v[first + np.arange(3)[:, None]] for v in (x, y))
        return p + (where - a) * (
            (q - p) / (b - a) + (where - b) * ((r - q) / (c - b) - (q - p) / (b - a)) / (c - a)
        )

    return parabolas


def _left_out(method: str, x: Array, y: Array) -> Array:
    """The miss at each inner point when the curve is drawn without it."""
    inner = range(1, len(x) - 1)
    if method in ("newton", "lagrange"):  # it is the leading coefficient times ∏(x_k − x_j)
        points = polynomials.exact_pairs(x, y)
        leading, nodes = polynomials.divided_differences(points)[-1][0], [a for a, _ in points]
        return np.array(
            [
                float(leading * math.prod(nodes[k] - a for a in nodes if a != nodes[k]))
                for k in inner
            ]
        )
    misses = []
    for k in inner:  # points further off than this have no say
        near = np.arange(max(0, k - 40) // 2 * 2, min(len(x), k + 40))
        near = near[near != k]
        misses.append(y[k] - _piecewise(method, x[near], y[near])(x[k : k + 1])[0])
    return np.array(misses)


def _warnings(piece: Piece, curve: Callable[[Array], Array]) -> Iterator[Finding]:
    grid = np.union1d(np.linspace(piece.x[:-1], piece.x[1:], 11).round(9), piece.at)
    if (values := curve(grid)).min() < -1e-9:
        template = (
            "In {piece} the curve falls to {value} at x = {x}, and a count cannot be negative."
        )
        yield Finding(
            "below-zero",
            Text(
                template,
                piece=piece.label,
                value=float(f"{values.min():.3g}"),
                x=grid[values.argmin()],
            ),
        )
    if (outside := piece.at[(piece.at < piece.x[0]) | (piece.at > piece.x[-1])]).size:
        template = (
            "x = {x} lies outside the data of {piece}. A curve says nothing there, and is no "
            "forecast."
        )
        yield Finding("outside-data", Text(template, x=outside.tolist()[:5], piece=piece.label))
