"""A model's scenarios against a baseline, with the same uncertain values in all of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.outlook import natural_length, watched_compartment
from denguekit.analysis.outputs import Output, r0_of_sets, read_output
from denguekit.core.arrays import Array
from denguekit.core.choices import check_range
from denguekit.core.errors import InputError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Phrase, Text
from denguekit.inference.draws import from_fit, from_ranges
from denguekit.inference.economics import frontier
from denguekit.model.expression import symbol
from denguekit.model.model import COST, COST_INCIDENCE, Model
from denguekit.model.values import require_values, resolve
from denguekit.simulation.batches import Progress
from denguekit.simulation.simulate import solve

_POINTS = 400


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular):
    """The baseline is the first of `scenarios`. Each figure is a value with its 95% interval.

    `curves` has each scenario's cases per unit of time, at `times`.
    """

    model: Model
    until: float
    counted: str
    watched: str
    varied: tuple[str, ...]
    scenarios: Mapping[str, Mapping[str, Any]]
    times: Array
    curves: Mapping[str, Array]
    findings: tuple[Finding, ...]

    def columns(self) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {"scenario": list(self.scenarios)}
        for row in self.scenarios.values():
            for key, cell in row.items():
                for part, value in cell.items() if isinstance(cell, Mapping) else [("value", cell)]:
                    columns.setdefault(f"{key}_{part}".removesuffix("_value"), []).append(value)
        return columns

    def to_dict(self) -> dict[str, Any]:
        return plain(self.fields("times", "curves"))


def compare(
    model: Model,
    until: float | None,
    only: Sequence[str],
    fit: Any,
    runs: int,
    seed: int,
    progress: Progress | None,
) -> Comparison:
    check_range("runs", runs, least=20, most=10_000)
    check_range("seed", seed, least=0, most=2**128)
    model, draws = (model, from_ranges(model, runs, seed)) if fit is None else from_fit(model, fit)
    require_values(model, [symbol(COST)])
    others = [name for name in only or model.scenarios if name != model.scenario]
    if not others:
        raise InputError(
            "not-applicable",
            Text("The model has no scenario to compare."),
            Text("Add one like scenario fogging: μ_v = 0.2."),
        )
    baseline = model.scenario or (
        "baseline" if "baseline" not in others else Phrase(Text("(as written)"))
    )
    models = {baseline: model} | {name: model.with_scenario(name) for name in others}
    analysis, findings = Analysis(model), list(model.reading_doubts)
    if until is None and model.schedule:
        until = float(model.schedule.edges[-1])
    elif until is None:
        until = max(map(natural_length, [analysis, *(Analysis(models[n]) for n in others)]))
    watched, counted = watched_compartment(analysis), read_output(analysis, "cases", until)
    outcomes = {}
    for name, own in models.items():
        outcomes[name] = _outcome(
            replace(counted, model=counted.model.with_scenario(own.scenario)), watched, draws
        )
        if progress:
            progress(len(outcomes) / len(models))
    sound = np.all([np.isfinite(outcome["cases"]) for outcome in outcomes.values()], axis=0)
    if failed := int((~sound).sum()):
        findings.append(
            Finding(
                "runs-failed",
                Text("{n} draws failed, and are left out of every scenario.", n=failed),
            )
        )
    if draws and len(np.unique(np.array(list(draws.values())), axis=1).T) < 20:
        findings.append(
            Finding(
                "few-draws",
                Text(
                    "The fit gave few distinct draws, so the intervals are rough. Fit with --mcmc."
                ),
            )
        )
    if not draws:
        findings.append(
            Finding(
                "no-intervals",
                Text("There are no intervals, since no parameter has a range and no fit is given."),
            )
        )
    if model.events or model.schedule:
        findings.append(
            Finding(
                "r0-is-partial",
                Text("R0 leaves out events and data-driven inputs; the cases include them."),
            )
        )
    if unmeasured := [name for name, outcome in outcomes.items() if np.isnan(outcome["r0"][0])]:
        findings.append(
            Finding(
                "no-r0",
                Text("There is no single R0 in {names}; analyze says why.", names=unmeasured),
            )
        )
    curves = {name: outcome.pop("curve") for name, outcome in outcomes.items()}
    if unfinished := [
        name
        for name, curve in curves.items()
        if curve[-1] > max(2 * curves[baseline][-1], 0.1 * curve.max())
    ]:
        template = (
            "At the end, {names} still has more new cases than the baseline. Some of those "
            "averted may only be put off; try a later --until."
        )
        findings.append(Finding("cases-put-off", Text(template, names=unfinished)))
    rows = _rows(
        {name: {key: v[sound] for key, v in own.items()} for name, own in outcomes.items()}
    )
    times = (np.arange(_POINTS) + 0.5) * until / _POINTS
    return Comparison(
        model, until, counted.name, watched, tuple(draws), rows, times, curves, tuple(findings)
    )


def _outcome(counted: Output, watched: str, draws: Mapping[str, Array]) -> dict[str, Array]:
    """The first run is at the model's own values. What a scenario sets is not drawn."""
    model, until = counted.model, counted.until or 0
    fixed, own = model.scenarios[model.scenario].values if model.scenario else {}, resolve(model)
    sets = {
        name: np.append(own[name], values) for name, values in draws.items() if name not in fixed
    }
    count = 1 + max(map(len, draws.values()), default=0)
    extras = COST_INCIDENCE if COST in model.quantities else {}
    costed = replace(model, incidences={counted.name: model.incidences[counted.name], **extras})
    times, size = np.linspace(0, until, _POINTS + 1), len(model.compartments)
    run = solve(costed, times)  # alone, so that its failure is raised
    runs = solve(costed, times, sets) if sets else run
    found = {
        "cases": runs[..., size].sum(axis=1),
        "peak": runs[..., model.compartments.index(watched)].max(axis=1),
        "r0": r0_of_sets(model, sets) if sets else np.array(Analysis(model).r0, dtype=float),
    } | ({COST: runs[..., -1].sum(axis=1)} if extras else {})
    return {key: np.broadcast_to(v, count) for key, v in found.items()} | {
        "curve": run[0, 1:, size] / times[1]
    }


def _rows(outcomes: Mapping[str, Mapping[str, Array]]) -> dict[str, dict[str, Any]]:
    base, rows = next(iter(outcomes.values())), dict[str, dict[str, Any]]()
    for name, own in outcomes.items():
        rows[name] = {
            key: _interval(values)
            for key, values in {**own, "averted": _averted(own, base)}.items()
        }
    if COST in base:
        costs, cases = (
            {name: own[key][0] for name, own in outcomes.items()} for key in (COST, "cases")
        )
        cheaper, dominated = frontier(costs, cases)
        for name, own in outcomes.items():
            rows[name] |= {
                "cost_per_case_averted": _interval(_ratio(own, base)),
                "icer": _interval(_ratio(own, outcomes[cheaper.get(name, name)])),
                "icer_against": cheaper.get(name),
                "dominated": dominated.get(name),
            }
    return rows


def _averted(own: Mapping[str, Array], other: Mapping[str, Array]) -> Array:
    """A difference within the solver's error is none."""
    difference = other["cases"] - own["cases"]
    return np.where(np.abs(difference) < 1e-7 * other["cases"], 0, difference)


def _ratio(own: Mapping[str, Array], other: Mapping[str, Array]) -> Array:
    """NaN where nothing is averted, since the ratio then means nothing."""
    averted = _averted(own, other)
    return (own[COST] - other[COST]) / np.where(averted > 0, averted, np.nan)


def _interval(values: Array) -> dict[str, float]:
    drawn = values[1:]
    has_interval = drawn.size and np.isnan(drawn).mean() < 0.025
    low, high = np.nanquantile(drawn, [0.025, 0.975]) if has_interval else (np.nan, np.nan)
    return {"value": float(values[0]), "low": float(low), "high": float(high)}
