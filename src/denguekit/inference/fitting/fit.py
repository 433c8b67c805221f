"""A model fitted to one place's counts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.inference.fitting.doubts import doubts_about_estimates, doubts_about_misses
from denguekit.inference.fitting.problem import Problem
from denguekit.inference.jobs import Arrays
from denguekit.inference.observation import START_NOTE
from denguekit.language.parser import parse
from denguekit.model.model import Model
from denguekit.model.writing import write_model
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.reading.points import Points

Interval = Mapping[str, float]
_INTERVAL = ("value", "low", "high")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """`model` holds the estimates. Intervals are 95%; `residuals` are in standard deviations."""

    model: Model
    cases: Cases | Points
    observed: str
    likelihood: str
    estimates: Mapping[str, Interval]
    r0: Interval
    log_likelihood: float
    aic: float
    sum_of_squares: float
    dispersion: float | None
    posterior: Mapping[str, Interval] | None
    draws: Mapping[str, Array]
    times: Array
    counts: Array
    fitted: Array
    residuals: Array
    deviations: Array
    findings: tuple[Finding, ...]

    @property
    def text(self) -> str:
        return self.model.text

    def columns(self) -> dict[str, Array]:
        columns = {
            "t": self.times,
            "observed": self.counts,
            "fitted": self.fitted,
            "residual": self.residuals,
        }
        if isinstance(self.cases, Points):
            return columns
        return {
            "time_period": np.array(self.cases.calendar.labels)[
                np.isfinite(self.cases.counts[:, 0])
            ]
        } | columns

    def to_dict(self) -> dict[str, Any]:
        return plain(self.fields("deviations") | {"text": self.text})


def assemble(
    problem: Problem, data: Cases | Points, solution: Arrays, findings: Sequence[Finding]
) -> Fit:
    likelihood, means, best = problem.likelihood, solution["means"], solution["best"]
    values = problem.values(np.vstack([best, solution["within"]]))
    rows = np.column_stack([values[0], values.min(axis=0), values.max(axis=0)])
    scatter = likelihood.scatter(means[None])[0]
    deviations = np.sqrt(likelihood.variance(means, scatter))
    residuals = (likelihood.counts - means) / deviations

    def by_name(table: Array, keys: Sequence[str]) -> dict[str, Interval]:
        return {
            name: dict(zip(keys, row, strict=True))
            for name, row in zip(problem.ranges, table.tolist(), strict=False)
        }

    return Fit(
        _fitted_model(problem, data, best),
        data,
        problem.observer.name,
        likelihood.kind,
        by_name(rows, _INTERVAL),
        dict(zip(_INTERVAL, solution["r0"].tolist(), strict=True)),
        -float(solution["cost"]),
        2 * (float(solution["cost"]) + len(best) + likelihood.fits_scatter),
        float(((likelihood.counts - means) ** 2).sum()),
        float(scatter[0]) if likelihood.kind == "negative-binomial" else None,
        by_name(solution["posterior"], (*_INTERVAL, "r_hat", "effective_draws")) or None,
        problem.sets(solution["draws"])[0],
        problem.observer.ends,
        likelihood.counts,
        means,
        residuals,
        deviations,
        (
            *findings,
            *doubts_about_estimates(problem, solution),
            *doubts_about_misses(problem, means, residuals),
        ),
    )


def _fitted_model(problem: Problem, data: Cases | Points, best: Array) -> Model:
    """Scenarios are dropped, as the one in force is now part of the values."""
    (sets, (reported,)), model = problem.sets(best[None]), problem.observer.model
    model = model.with_values({name: float(f"{value[0]:.10g}") for name, value in sets.items()})
    about = str(
        Text("Fitted: {names}. Data: {data}.", names=list(problem.ranges), data=data.describe()[0])
    )
    if isinstance(data, Cases):
        about += " " + START_NOTE.format(date=data.calendar.starts[0])
    if reported != 1:
        about += " " + str(
            Text(
                "A share {share} of {name} is reported.",
                share=float(reported),
                name=problem.observer.name,
            )
        )
    if not model.about.startswith(about.partition(":")[0]):
        about += f" {model.about}"
    chosen = model.scenarios[model.scenario].values if model.scenario else {}
    written = {
        name: q
        for name, q in model.quantities.items()
        if name in {*model.written, *chosen, *model.settings}
    }
    flattened = replace(
        model, written=written, scenario=None, scenarios={}, claims=(), settings={}, about=about
    )
    return replace(parse(write_model(flattened)), source=model.source)
