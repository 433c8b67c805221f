"""The invariant region: no compartment goes negative, and each population's total is bounded."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.analysis.algebra import Algebra
from denguekit.analysis.analysis import Analysis
from denguekit.analysis.elimination import Elimination
from denguekit.analysis.findings import negative_compartments
from denguekit.analysis.formulas import attempt
from denguekit.analysis.system import gains_and_losses
from denguekit.core.arrays import Array
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.model.evaluation import Evaluator, evaluate
from denguekit.model.expression import ONE, ZERO, Expr, number, substitute, symbol
from denguekit.model.model import Model
from denguekit.model.printing import Formula
from denguekit.model.terms import Term, sum_of
from denguekit.model.values import require_values

SAMPLES = 2000
_HUGE = 1e15
Group = tuple[str, ...]


@dataclass(frozen=True)
class Bound:
    """A total never passes the larger of `start` and `limit`, since above `limit` it cannot rise.

    `limit` is 0 for a total that never rises, and infinite if none was found. In `formula`, a
    rate that varies in time stands for its least favourable value.
    """

    compartments: Group
    rate: Formula
    start: float
    limit: float
    formula: Formula | None

    @property
    def bound(self) -> float:
        return max(self.start, self.limit)

    def to_dict(self) -> dict[str, Any]:
        formulas = {
            "rate": self.rate.ascii,
            "formula": self.formula.ascii if self.formula else None,
        }
        return plain(vars(self) | formulas | {"bound": self.bound})


@dataclass(frozen=True, eq=False, repr=False)
class Region(Tabular):
    model: Model
    invariant: bool
    bounds: tuple[Bound, ...]
    findings: tuple[Finding, ...]

    def columns(self) -> dict[str, Array]:
        totals = np.array([" + ".join(bound.compartments) for bound in self.bounds])
        return {"total": totals} | {
            k: np.array([getattr(b, k) for b in self.bounds]) for k in ("start", "limit", "bound")
        }

    def to_dict(self) -> dict[str, Any]:
        return plain(self.fields())


def region(analysis: Analysis) -> Region:
    require_values(analysis.model)
    search, model = _Search(analysis), analysis.model
    bounds: dict[Group, Bound] = {}
    for _ in search.groups:  # a bound on the eggs gives one on the adults, and so on
        waiting = [g for g in search.groups if g not in bounds or math.isinf(bounds[g].limit)]
        for group in waiting:
            bounds[group] = search.bound(group, bounds)
    findings = list(negative_compartments(analysis.study))
    for bound in bounds.values():
        if math.isinf(bound.limit):
            template = (
                "No bound was found for the total of {names}: it can rise however large it is."
            )
            findings.append(
                Finding("unbounded", Text(template, names=model.formulas(bound.compartments)))
            )
    invariant = not findings
    if model.events:
        findings.append(
            Finding(
                "events-ignored", Text("The region holds between events; an event may leave it.")
            )
        )
    return Region(model, invariant, tuple(bounds.values()), tuple(findings))


class _Search:
    """Finds the least total above which its rate is never positive, at corners and at random."""

    def __init__(self, analysis: Analysis) -> None:
        self._study = study = analysis.study
        self._model, self.groups = study.frozen, study.infection.stages

    def bound(self, group: Group, known: Mapping[Group, Bound]) -> Bound:
        study, model = self._study, self._model
        terms: dict[Any, list[Any]] = {}
        for piece in study.infection.pieces:
            if sign := (piece.target in group) - (piece.source in group):
                terms.setdefault(piece.term.key, []).append(piece.term.times(Term(sign)))
        rate = sum_of(
            [
                term
                for twins in terms.values()
                if sum(t.coefficient for t in twins)
                for term in twins
            ]
        )
        start = float(study.start[np.isin(model.compartments, group)].sum())
        at, shares = self._samples(group, known)
        sides = Evaluator(gains_and_losses([model.inline(rate)])[0])

        def excess(size: float) -> Array:
            gains, losses = sides(
                at | {n: share * size for n, share in shares.items()}, (SAMPLES,)
            ).T
            with np.errstate(invalid="ignore"):
                return np.nan_to_num((gains - losses) / (np.abs(gains) + np.abs(losses))) - 1e-13

        sizes = np.geomspace(1e-9, _HUGE / 10, 47)
        rising = [k for k, size in enumerate(sizes) if excess(size).max() > 0]
        shown = study.model.formula(study.forcing.as_typed(rate))
        if not rising or rising[-1] == len(sizes) - 1:
            return Bound(group, shown, start, math.inf if rising else 0.0, None)
        low, high = sizes[rising[-1] : rising[-1] + 2]
        for _ in range(45):
            low, high = (
                ((low + high) / 2, high)
                if excess((low + high) / 2).max() > 0
                else (low, (low + high) / 2)
            )
        worst = int(excess(low).argmax())
        point = {name: value[worst] if np.ndim(value) else value for name, value in at.items()}
        formula = attempt(
            lambda: self._formula(
                rate, {n: s[worst] for n, s in shares.items()}, point, known, high
            )
        )
        limit = evaluate(formula, point) if formula else float(high)
        return Bound(group, shown, start, limit, study.model.formula(formula) if formula else None)

    def _samples(
        self, group: Group, known: Mapping[Group, Bound]
    ) -> tuple[dict[str, Any], dict[str, Array]]:
        rng, at, shares = np.random.default_rng(0), dict(self._study.values), {}
        is_corner = np.arange(SAMPLES) < SAMPLES // 2
        for other in self.groups:
            corners = np.eye(len(other))[rng.integers(len(other), size=SAMPLES)]
            mix = np.where(is_corner[:, None], corners, rng.dirichlet(np.ones(len(other)), SAMPLES))
            if other == group:
                shares = dict(zip(other, mix.T, strict=True))
            else:
                most = min(known[other].bound, _HUGE**2) if other in known else _HUGE**2
                sizes = most * np.where(
                    is_corner, rng.choice([1e-12, 1, 1], SAMPLES), rng.uniform(size=SAMPLES)
                )
                at |= dict(zip(other, mix.T * sizes, strict=True))
        forcing = self._study.forcing
        if forcing.terms:
            span = evaluate(forcing.period, at) if forcing.period else 1e4
            values = Evaluator(forcing.terms.values())(
                self._study.values | {"t": np.linspace(0, span, 20_001)}
            )
            extremes = np.concatenate([values.argmax(axis=0), values.argmin(axis=0)])
            moments = np.where(
                is_corner, rng.choice(extremes, SAMPLES), rng.integers(len(values), size=SAMPLES)
            )
            at |= dict(zip(forcing.terms, values[moments].T, strict=True))
        return at, shares

    def _formula(
        self,
        rate: Expr,
        shares: dict[str, float],
        point: dict[str, Any],
        known: Mapping[Group, Bound],
        limit: float,
    ) -> Expr | None:
        """The root of the rate at the least favourable corner, or a constant that equals it."""
        model, holder = self._model, max(shares, key=shares.__getitem__)
        corner = {name: symbol(holder) if name == holder else ZERO for name in shares}
        for other, bound in known.items():
            full = (
                bound.formula.expr
                if bound.formula and bound.limit >= bound.start
                else number(bound.bound)
            )
            corner |= {
                n: full if point[n] > 0.5 * bound.bound else ZERO for n in other if n not in shares
            }
        expr = substitute(model.inline(rate), corner)
        nameless = {n: number(point[n]) for n in self._study.forcing.terms if n.startswith("(")}
        candidates = [ONE]
        if expr.names & model.equations.keys() == {holder}:
            algebra = Algebra(model, point)
            unknown, equation = algebra.name(holder), algebra.convert(substitute(expr, nameless))
            if root := attempt(
                lambda: Elimination(algebra, [algebra.shorten(equation)], {unknown: limit}).solve()
            ):
                candidates.insert(0, algebra.restore(root[unknown]))
        candidates += [
            symbol(name) for name in model.parameters if name in model.inline(rate).names
        ]
        return next(
            (c for c in candidates if math.isclose(evaluate(c, point), limit, rel_tol=1e-7)), None
        )
