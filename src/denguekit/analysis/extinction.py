"""The chance that an introduction dies out, from the branching process of its first cases."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.analysis.next_generation import reproduction_number
from denguekit.analysis.remarks import inapplicable, obstacles
from denguekit.analysis.study import Study
from denguekit.core.arrays import Array
from denguekit.core.errors import ComputationError, InputError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.model.calculus import jacobian
from denguekit.model.evaluation import Evaluator, MatrixEvaluator, evaluate
from denguekit.model.expression import ONE, ZERO, Expr, product, substitute, symbol, total
from denguekit.model.flows import jumps_of
from denguekit.model.model import Model
from denguekit.model.values import require_values
from denguekit.simulation.channels import individuals_per_unit


@dataclass(frozen=True, eq=False, repr=False)
class Extinction(Tabular):
    """Probabilities that there is no major outbreak, with everybody else disease-free.

    `from_start` is for the model's initial infected; it is None if they are not whole numbers.
    In a periodic model the introduction is at t = 0.
    """

    model: Model
    extinction_probability: Mapping[str, float]
    from_start: float | None
    findings: tuple[Finding, ...]

    def columns(self) -> dict[str, list[Any]]:
        chances = self.extinction_probability
        return {"compartment": list(chances), "extinction_probability": list(chances.values())}

    def to_dict(self) -> dict[str, Any]:
        return plain(self.fields())


def extinction(model: Model, population: float | None = None) -> Extinction:
    require_values(model)
    study = Study(model)
    infected = study.infection.infected
    findings = [*model.reading_doubts, *obstacles(study)]
    if (
        not infected
        or not np.isfinite(study.base.F).all()
        or (study.forcing.varies and not study.floquet)
    ):
        raise inapplicable(study, Text("The branching process does not apply."))
    equations = _backward_equations(study)
    if study.floquet:
        survival = _periodic_limit(equations, study)
    else:
        survival = _fixed_point(equations, study, study.uninfected)
    chances = dict(zip(infected, (1 - survival).tolist(), strict=True))
    if far := _far_from_disease_free(study):
        survival = _fixed_point(equations, study, study.start[study.disease_free.positions])
    findings += far
    if model.events:
        findings.append(
            Finding("events-ignored", Text("These chances leave out the model's events."))
        )
    try:
        scale = individuals_per_unit(study.model, study.values, population)
    except InputError as error:
        if population is not None:
            raise
        text = Text("{problem} {hint}", problem=error.problem, hint=error.hint or "")
        return Extinction(model, chances, None, (*findings, Finding(error.code, text)))
    counts = np.rint(study.start * scale)[np.isin(model.compartments, infected)]
    return Extinction(model, chances, float(np.prod((1 - survival) ** counts)), tuple(findings))


def _backward_equations(study: Study) -> dict[str, Expr]:
    """How the chance p that one infected's line survives changes, looking further ahead.

    Each flow happens to an infected individual at its rate per head. The individual then stays,
    moves or is gone, and may leave others.
    """
    model, infected = study.frozen, study.infection.infected
    survival = {name: symbol(f"(survival {name})") for name in infected}
    flows, none = jumps_of(model), dict.fromkeys(infected, ZERO)
    terms: dict[str, list[Expr]] = {name: [] for name in infected}
    for (row, column), slope in jacobian([model.inline(f.rate) for f in flows], infected).items():
        flow, actor = flows[row], infected[column]
        own, new = survival[actor], survival.get(flow.target or "", ZERO)
        change = new - own if flow.source == actor else new * (1 - own)
        if flow.amounts:
            left = {actor: ONE + flow.changes.get(actor, ZERO)}
            lines = (
                (1 - survival[n]) ** k for n, k in (flow.changes | left).items() if n in survival
            )
            change = 1 - product(lines) - own
        terms[actor].append(substitute(slope, none) * change)
    return {survival[name].name: total(terms[name]) for name in infected}


def _fixed_point(equations: Mapping[str, Expr], study: Study, uninfected: Array) -> Array:
    """Newton's method from certain survival falls monotonically to the right root."""
    names, at = list(equations), study.at_disease_free(uninfected, study.values)
    F, V = study.matrices.matrices(at, 1)
    if reproduction_number(F, V)[0] <= 1:
        return np.zeros(len(equations))
    rates = Evaluator(equations.values())
    slopes = MatrixEvaluator(jacobian(list(equations.values()), names), len(names))
    survival = np.ones(len(names))
    for _ in range(200):
        point = at | dict(zip(names, survival, strict=True))
        step = np.linalg.lstsq(
            np.nan_to_num(slopes(point)), np.nan_to_num(rates(point)), rcond=1e-15
        )[0]
        survival -= step
        if np.abs(step).max() < 1e-14:
            break
    return np.clip(survival, 0, 1)


def _far_from_disease_free(study: Study) -> list[Finding]:
    """The process takes everybody else to be at the disease-free state."""
    state, doubts = study.disease_free_state, []
    assert state is not None
    for name, start, settled in zip(study.model.compartments, study.start, state, strict=True):
        if (
            name in study.infection.susceptible
            and start
            and not 0.8 * settled <= start <= 1.25 * settled
        ):
            template = (
                "{name} starts at {start}, far from its disease-free value, {settled}. The chance "
                "from the initial infected holds the others and the rates as at the start."
            )
            text = Text(
                template, name=study.model.formula(name), start=float(start), settled=float(settled)
            )
            doubts.append(Finding("far-from-disease-free", text))
    return doubts


def _periodic_limit(equations: Mapping[str, Expr], study: Study) -> Array:
    """The equations run backwards through the seasons until they repeat (Bacaër and Ait Dads 2014).

    The disease-free orbit cannot be run backwards, so it is sampled and interpolated.
    """
    from scipy.integrate import solve_ivp
    from scipy.interpolate import CubicSpline

    assert study.floquet and study.forcing.period
    if not study.growth_rate > 0:
        return np.zeros(len(equations))
    period, phases = evaluate(study.forcing.period, study.values), np.linspace(0, 1, 2001)
    orbit = study.floquet.orbit(study.values, study.orbit_start(study.base), phases)[0]
    uninfected = CubicSpline(phases * period, orbit) if orbit.size else lambda t: orbit[0]
    rates = Evaluator(study.forcing.thaw(rate) for rate in equations.values())

    def backwards(t: float, survival: Array) -> Array:
        at = study.at_disease_free(uninfected(t), study.values)
        return -rates(at | dict(zip(equations, survival, strict=True)) | {"t": t})

    def one_period(survival: Array) -> Array:
        span = (period, 0)
        return solve_ivp(
            backwards, span, survival, "LSODA", rtol=1e-9, atol=1e-14, max_step=period / 50
        ).y[:, -1]

    survival = np.ones(len(equations))
    for _ in range(60):  # Aitken's acceleration, since the approach is slow near R0 = 1
        once = one_period(survival)
        twice = one_period(once)
        if np.abs(twice - once).max() < 1e-8:
            return twice
        ratio = min(np.abs(twice - once).sum() / np.abs(once - survival).sum(), 0.999)
        survival = np.maximum(twice + (twice - once) * ratio / (1 - ratio), twice / 4)
    raise ComputationError("no-convergence", Text("The chance of extinction did not settle."))
