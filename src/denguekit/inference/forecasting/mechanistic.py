"""A forecast along a compartmental model's run, which the latest miss corrects for a while."""

from __future__ import annotations

import numpy as np
from scipy.stats import t as student

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.text import Finding, Text
from denguekit.inference.forecasting.scores import LEVELS
from denguekit.inference.observation import Observer, fitted_start, observed_name, period_edges
from denguekit.model.model import Model
from denguekit.model.values import require_values
from denguekit.surveillance.cases import Cases

_FEWEST_COUNTS = 6


def model_quantiles(
    cases: Cases, horizon: int, model: Model, observe: str | None
) -> tuple[Array, list[Finding]]:
    """The run is scaled to the counts' total, and its misses in log(1 + cases) are AR(1)."""
    if len(cases.places) > 1:
        raise InputError(
            "bad-option", Text("A model describes one place."), Text("Choose it with --place.")
        )
    name, zero = observed_name(model, observe), fitted_start(model)
    require_values(model, [quantity.expr for quantity in model.incidences.values()])
    if model.inputs:
        problem = Text("The model's inputs are not known for the future.")
        raise InputError(
            "not-applicable", problem, Text("Use simulate --inputs with assumed values.")
        )
    findings = []
    if zero is None:
        zero = cases.calendar.starts[0]
        template = "The model does not come from fit, so its t = 0 is taken as {date}."
        findings.append(Finding("model-not-fitted", Text(template, date=str(zero))))
    edges = period_edges(model, cases.calendar.extended(horizon), zero)
    counts, edges = cases.counts[edges[: -horizon - 1] >= 0, 0], edges[edges >= 0]
    known = np.flatnonzero(np.isfinite(counts))
    if len(known) < _FEWEST_COUNTS:
        problem = Text(
            "A forecast from a model needs {n} counts after its t = 0.", n=_FEWEST_COUNTS
        )
        raise InputError("too-short", problem)
    run = Observer(model, name, edges[:-1], edges[1:]).expected({}, 1)[0].clip(0)
    if not run[known].sum() > 0:
        raise InputError("not-applicable", Text("In the model, {name} stays at zero.", name=name))
    scale = counts[known].sum() / run[known].sum()
    if not 0.5 < scale < 2:
        template = "The model's run is multiplied by {scale} to match the counts."
        findings.append(Finding("model-scaled", Text(template, scale=float(f"{scale:.3g}"))))
    logs = np.log1p(scale * run)
    misses = np.log1p(counts) - logs[: len(counts)]
    variance = np.nanmean(misses**2) + 1e-12
    memory = np.clip(np.nansum(misses[1:] * misses[:-1]) / (variance * len(known)), 0, 0.98)
    fading = memory ** (len(counts) - known[-1] + np.arange(horizon))
    centre = logs[-horizon:] + fading * misses[known[-1]]
    spread = np.sqrt(variance * (1 - fading**2) * (1 + 3 / len(known)))
    template = (
        "The bands come from the model's misses on these same counts, and are not tested on "
        "others. "
        "A lone model often forecasts worse than the default ensemble."
    )
    findings.append(Finding("model-untested", Text(template)))
    quantiles = centre[:, None] + spread[:, None] * student.ppf(LEVELS, len(known) - 2)
    return np.expm1(quantiles.clip(0, 25)).round(2)[:, None], findings
