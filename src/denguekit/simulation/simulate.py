"""`simulate`: from options to a result, with warnings where the numbers could mislead."""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.choices import check_choice, check_range
from denguekit.core.errors import ComputationError, InputError
from denguekit.core.text import Finding, Text
from denguekit.model.evaluation import Evaluator, Values, evaluate
from denguekit.model.expression import Expr, vanishes
from denguekit.model.flows import flows_of
from denguekit.model.model import Model
from denguekit.model.values import require_values, resolve
from denguekit.simulation.batches import Method, Progress, run_batches
from denguekit.simulation.channels import individuals_per_unit
from denguekit.simulation.course import Plan
from denguekit.simulation.deterministic import OdeMethod
from denguekit.simulation.options import parameter_columns, round_down, selection
from denguekit.simulation.reductions import PILOT_RUNS, BandCounter, summarise
from denguekit.simulation.results import SUMMARY_MEASURES, Bands, Outcome, Simulation, Summary
from denguekit.simulation.stochastic import JumpMethod, StepTooLong

ODE_METHODS = ("auto", "rk4", "rkf45")
JUMP_METHODS = ("ssa", "tau", "dtmc")
MOST_NUMBERS_KEPT = 250_000_000
MOST_FIXED_STEPS = 100_000_000
_AFFORDABLE_WORK = 5e8  # events times channels
Keep = Literal["runs", "summary", "bands"]


def simulate(
    model: Model,
    times: Array,
    *,
    method: str = "auto",
    step: float | None = None,
    rtol: float = 1e-8,
    atol: float | None = None,
    parameters: Any = None,
    runs: int | None = None,
    seed: int | None = None,
    population: float | None = None,
    keep: Keep = "runs",
    select: Sequence[str] = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> Outcome:
    """Runs of the model, with outputs at `times`, which rise from 0."""
    check_choice("method", method, ODE_METHODS + JUMP_METHODS)
    check_choice("keep", keep, ("runs", "summary", "bands"))
    check_range("rtol", rtol, least=1e-14, most=0.1)
    check_range("atol", atol, least=0)
    check_range("runs", runs, least=1, most=10**9)
    check_range("workers", workers, least=1, most=1024)
    check_range("seed", seed, least=0, most=2**128)
    _check_fit(method, step, float(times[-1]), runs, population, parameters is not None)
    overrides = {} if parameters is None else parameter_columns(model, parameters)
    chosen = selection(model, select)
    if population is not None and not all(
        e.name in (*model.equations, *model.incidences) for e in chosen.values()
    ):
        problem = Text("With --population, only compartments and incidences can be selected.")
        raise InputError("bad-option", problem)
    extras = [*chosen.values(), *(quantity.expr for quantity in model.incidences.values())]
    require_values(model, [*extras, *(x for e in model.events for x in e.exprs)], given=overrides)
    count = int(runs or next(map(len, overrides.values()), 1))

    solver: Method
    if method in ODE_METHODS:
        solver, seed = OdeMethod(Plan(model, times, None, chosen), method, step, rtol, atol), None
    else:
        seed = secrets.randbelow(2**32) if seed is None else seed
        individuals = individuals_per_unit(model, resolve(model, overrides), population)
        solver = JumpMethod(Plan(model, times, individuals, chosen), method, step, seed)
    try:
        values, failures, negative = _collect(solver, overrides, count, keep, workers, progress)
    except StepTooLong as excess:
        assert isinstance(solver, JumpMethod)
        raise _shorter_step(solver, overrides, excess) from None
    numbered = runs is not None or parameters is not None
    if failures and not numbered:
        raise failures[0]

    findings = [*model.reading_doubts, *negative, *_failure_findings(failures, count)]
    if method in JUMP_METHODS:
        findings += _blocked_flows(model)
    elif step and keep == "runs" and 0 not in failures:
        findings += _step_findings(solver.plan, overrides, values[0], step)
    facts = (
        model,
        method,
        times,
        solver.plan.headings,
        values,
        count,
        seed,
        failures,
        tuple(findings),
    )
    if keep == "runs":
        return Simulation(*facts, numbered)
    return Summary(*facts) if keep == "summary" else Bands(*facts)


def solve(
    model: Model,
    times: Array,
    overrides: Values | None = None,
    rtol: float = 1e-9,
    chosen: Mapping[str, Expr] | None = None,
) -> Array:
    """Values (runs, times, names) for the analyses: NaN from where a run fails.

    With no overrides, there is one run, and its failure is raised.
    """
    overrides = overrides or {}
    count = max((np.size(value) for value in overrides.values()), default=1)
    method = OdeMethod(Plan(model, times, None, chosen or {}), "auto", None, rtol, None)
    values, failures, _ = _collect(method, overrides, count, "runs", None, None)
    if failures and not overrides:
        raise failures[0]
    return values


def _check_fit(
    method: str,
    step: float | None,
    until: float,
    runs: int | None,
    population: float | None,
    rows: bool,
) -> None:
    """Refuse options that the method needs and lacks, or would ignore."""
    check_range("step", step, least=until / MOST_FIXED_STEPS)
    if step is None and method in ("rk4", "dtmc"):
        problem = Text("The method {method} needs a step.", method=method)
        raise InputError("bad-option", problem, Text("Give one, such as --step 0.01."))
    if step is not None and method not in ("rk4", "rkf45", "dtmc"):
        problem = Text("The method {method} chooses its own steps.", method=method)
        raise InputError("bad-option", problem, Text("--step is for rk4, rkf45 and dtmc."))
    if method in ODE_METHODS and (population is not None or (runs or 1) > 1):
        problem = Text("--runs and --population are for the stochastic methods.")
        raise InputError("bad-option", problem, Text("Add --method ssa, tau or dtmc."))
    if rows and runs is not None:
        problem = Text("There is one run for each row of parameters, so runs cannot be given too.")
        raise InputError("bad-option", problem, Text("Repeat the rows instead."))


def _collect(
    method: Method,
    overrides: Values,
    runs: int,
    keep: Keep,
    workers: int | None,
    progress: Progress | None,
) -> tuple[Array, dict[int, ComputationError], list[Finding]]:
    plan = method.plan
    shape = (len(plan.times), len(plan.headings))
    kept = {
        "runs": (runs, *shape),
        "summary": (runs, len(SUMMARY_MEASURES), shape[1]),
        "bands": (4 * min(runs, PILOT_RUNS), *shape),
    }[keep]
    if np.prod(kept, dtype=float) > MOST_NUMBERS_KEPT:
        problem = Text("The result would pass the limit of {n} numbers.", n=MOST_NUMBERS_KEPT)
        raise InputError(
            "too-large", problem, Text("Use a larger --every, or --keep summary or bands.")
        )
    values, bands = np.empty(kept if keep != "bands" else 0), BandCounter(shape)
    summed = np.isin(plan.headings, list(plan.model.incidences))

    def reduce(batch: Array) -> tuple[Array, list[Finding]]:
        wanted = batch[..., -len(plan.headings) :]
        reduced = summarise(wanted, plan.times, summed) if keep == "summary" else wanted
        return reduced, list(_negative_findings(plan, batch[..., : len(plan.names)]))

    failures: dict[int, ComputationError] = {}
    negative: dict[int | None, Finding] = {}
    done = 0
    into = values if keep == "runs" and not plan.selection else None
    for batch in run_batches(method, overrides, runs, reduce, into, workers, progress):
        reduced, findings = batch.result
        if keep == "bands":
            bands.add(reduced)
        elif into is None:
            values[done : done + len(reduced)] = reduced
        done += len(reduced)
        failures |= batch.failures
        negative = {finding.line: finding for finding in findings} | negative
    if keep == "bands":
        if len(failures) == runs:
            raise failures[0]
        values = bands.statistics()
    return values, dict(sorted(failures.items())), list(negative.values())


def _negative_findings(plan: Plan, values: Array) -> Iterator[Finding]:
    if values.min() >= 0:
        return
    model = plan.model
    noise = 1e-7 * np.nan_to_num(np.abs(values[:, 0])).max(axis=1, keepdims=True) + 1e-9
    for index, (name, equation) in enumerate(model.equations.items()):
        runs, rows = np.nonzero(values[..., index] < -noise)
        if runs.size:
            series, times = values[runs[0], : rows[0] + 1, index], plan.times[: rows[0] + 1]
            t = float(np.interp(0, -series[-2:], times[-2:]))
            template = (
                "{name} goes negative at about t = {t}; from there the run describes no population."
            )
            text = Text(template, name=model.formula(name), t=float(f"{t:.3g}"))
            yield Finding("goes-negative", text, equation.line)


def _failure_findings(failures: dict[int, ComputationError], runs: int) -> Iterator[Finding]:
    if failures:
        run, first = next(iter(failures.items()))
        template = "{n} of {runs} runs failed. Run {run}: {cause}"
        yield Finding(
            "runs-failed", Text(template, n=len(failures), runs=runs, run=run, cause=first.problem)
        )


def _blocked_flows(model: Model) -> Iterator[Finding]:
    values = resolve(model)
    zero = [name for name in model.parameters if values[name] == 0]
    for flow in flows_of(model):
        if flow.source and not vanishes(model.inline(flow.rate), [flow.source, *zero]):
            template = "The flow {rate} is stopped while {name} is empty, unlike in the equations."
            text = Text(template, rate=model.formula(flow.rate), name=model.formula(flow.source))
            yield Finding("flow-stopped", text, flow.line)


def _first_row(overrides: Values) -> dict[str, Any]:
    return {name: column[0] for name, column in overrides.items()}


def _step_findings(plan: Plan, overrides: Values, values: Array, step: float) -> Iterator[Finding]:
    """A fixed step has no error control, so the run is held against an adaptive one."""
    try:
        first = plan.model.with_values(_first_row(overrides))
        accurate = solve(first, plan.times, chosen=plan.selection)[0]
    except ComputationError as failure:
        template = "The step {step} passes over a point where the solution ends. {cause}"
        yield Finding("step-too-long", Text(template, step=step, cause=failure.problem))
        return
    errors = np.abs(values - accurate).max(axis=0) / (np.abs(accurate).max(axis=0) + 1e-30)
    if errors.max() > 0.01:
        template = (
            "With the step {step}, {name} is off by {share}% of its peak. Use a shorter step."
        )
        name, share = (
            plan.model.formula(plan.headings[errors.argmax()]),
            float(f"{100 * errors.max():.2g}"),
        )
        yield Finding("step-too-long", Text(template, step=step, name=name, share=share))


def _shorter_step(method: JumpMethod, overrides: Values, excess: StepTooLong) -> InputError:
    """Propose a step from the highest total rate that runs of the same process reach."""
    plan, first = method.plan, _first_row(overrides)
    fine = Plan(plan.model, np.linspace(0, plan.until, 401), plan.individuals)
    runs = _collect(JumpMethod(fine, "tau", None, 0), first, 64, "runs", None, None)[0]
    states = dict(zip(plan.names, np.moveaxis(runs, -1, 0), strict=True))
    rates = evaluate(method.total_rate, resolve(plan.model, first) | states | {"t": fine.times})
    highest = max(excess.rate, float(np.nan_to_num(rates).max()))
    template = (
        "At t = {t}, the probabilities of one step of {step} add up to {sum}, which passes 1."
    )
    problem = Text(template, t=excess.t, step=method.step, sum=excess.rate * (method.step or 0))
    return InputError(
        "step-too-long", problem, Text("Use --step {step}.", step=round_down(0.5 / highest))
    )


def affordable_bands(model: Model, until: float, seed: int) -> Bands:
    """Bands from as many runs as about a second allows, exact where that is cheap enough."""
    times = np.linspace(0, until, 151)
    plan = Plan(model, times, individuals_per_unit(model, resolve(model), None))
    method = JumpMethod(plan, "ssa", None, seed)
    path = (
        resolve(model) | dict(zip(plan.names, solve(model, times)[0].T, strict=True)) | {"t": times}
    )
    events, leaps = (
        Evaluator([method.total_rate, method.fastest_change])(path, times.shape).mean(axis=0)
        * until
    )
    exact_work, leap_work = len(method.channels) * np.array(
        [events, 15 * min(events, 10 * leaps + 500)]
    )
    runs = int(min(1000, _AFFORDABLE_WORK / max(1, min(exact_work, leap_work))))
    if runs < 40:
        raise InputError(
            "too-large", Text("They would take too long; use simulate with the method tau.")
        )
    name = "ssa" if exact_work * runs <= _AFFORDABLE_WORK else "tau"
    bands = simulate(model, times, method=name, runs=int(round_down(runs)), seed=seed, keep="bands")
    assert isinstance(bands, Bands)
    return bands
