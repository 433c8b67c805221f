"""The functions that take a model.

`model` is always a `Model`, a file's path or a name in the catalogue. `scenario` picks one of its
scenarios, and `values` sets parameters or initial values: `{"β": 0.3, "S(0)": "N - 1"}`.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from denguekit.catalog.lookup import catalogue_names, find_model
from denguekit.core.choices import check_choice, listed
from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.language.parser import parse, with_settings
from denguekit.language.ranges import Vary, read_spans
from denguekit.model.model import Model
from denguekit.simulation.options import output_times

if TYPE_CHECKING:
    from denguekit.analysis.analysis import Analysis
    from denguekit.analysis.bifurcation import Bifurcation
    from denguekit.analysis.claims import Check
    from denguekit.analysis.distribution import Distribution
    from denguekit.analysis.extinction import Extinction
    from denguekit.analysis.optimal.control import Control
    from denguekit.analysis.proportions import Proportions
    from denguekit.analysis.region import Region
    from denguekit.analysis.seasons import Seasons
    from denguekit.analysis.sensitivity import Sensitivity
    from denguekit.analysis.sweep import Sweep
    from denguekit.analysis.wave import Wave
    from denguekit.inference.inputs import Inputs
    from denguekit.simulation.results import Outcome

__all__ = ["parse"]

Source = Model | str | os.PathLike[str]
Settings = Mapping[str, str | float] | None
Progress = Callable[[float], None] | None


def models() -> dict[str, str]:
    """The catalogue: each model's name and title."""
    return {name: find_model(name, files_first=False).title for name in catalogue_names()}


def load(model: Source, *, scenario: str | None = None, values: Settings = None) -> Model:
    """A model from a file or from the catalogue. `parse` reads one from text."""
    found = model if isinstance(model, Model) else find_model(model)
    return with_settings(found.with_scenario(scenario) if scenario else found, values or {})


def show(model: Source) -> str:
    """The model's text."""
    return load(model).text


def analyze(model: Source, *, scenario: str | None = None, values: Settings = None) -> Analysis:
    """R0, equilibria, their stability, elasticities, and findings about the equations."""
    from denguekit.analysis.analysis import Analysis

    return Analysis(load(model, scenario=scenario, values=values))


def check(model: Source, *, scenario: str | None = None, values: Settings = None) -> Check:
    """Hold the model's claims against its equations: all of them, or one scenario's."""
    from denguekit.analysis import claims

    return claims.check(load(model, scenario=scenario, values=values))


def chosen_inputs(
    file: str | os.PathLike[str] | None, formulas: str | Sequence[str]
) -> Inputs | None:
    if file is None:
        if formulas:
            raise InputError("bad-option", Text("--input goes with --inputs FILE."))
        return None
    from denguekit.inference.inputs import Inputs

    return Inputs(file, formulas)


def driven(
    model: Model, file: str | os.PathLike[str] | None, formulas: str | Sequence[str]
) -> Model:
    if (inputs := chosen_inputs(file, formulas)) is None:
        return model
    from denguekit.inference.inputs import driven_by_file

    return driven_by_file(model, inputs)


def control(
    model: Source,
    until: float,
    *,
    method: str = "collocation",
    steps: int | None = None,
    progress: Progress = None,
    scenario: str | None = None,
    values: Settings = None,
) -> Control:
    """The controls that minimise the integral of `cost`, by `collocation` or the `sweep`."""
    from denguekit.analysis.optimal.control import control as compute

    return compute(load(model, scenario=scenario, values=values), until, method, steps, progress)


def simulate(
    model: Source,
    until: float = 100,
    every: float | None = None,
    *,
    method: str = "auto",
    step: float | None = None,
    rtol: float = 1e-8,
    atol: float | None = None,
    parameters: Any = None,
    runs: int | None = None,
    seed: int | None = None,
    population: float | None = None,
    keep: Literal["runs", "summary", "bands"] = "runs",
    select: str | Sequence[str] = (),
    inputs: str | os.PathLike[str] | None = None,
    input: str | Sequence[str] = (),
    workers: int | None = None,
    progress: Progress = None,
    scenario: str | None = None,
    values: Settings = None,
) -> Outcome:
    """Run the model from t = 0 to `until`, with an output `every` so many units of time.

    The methods `auto`, `rk4` and `rkf45` solve the equations; `ssa`, `tau` and `dtmc` count
    individuals, in `runs` runs. `parameters` is a DataFrame with one row for each run. `keep`
    reduces the runs as they are made, to a summary of each or to bands across them. `select`
    names the outputs: compartments, definitions, parameters, or concentrations as `[S]`. A lone run
    that fails raises `ComputationError`; in a batch it is listed in `failures`.
    """
    from denguekit.simulation.simulate import simulate as run

    return run(
        driven(load(model, scenario=scenario, values=values), inputs, input),
        output_times(until, every),
        method=method,
        step=step,
        rtol=rtol,
        atol=atol,
        parameters=parameters,
        runs=runs,
        seed=seed,
        population=population,
        keep=keep,
        select=listed(select),
        workers=workers,
        progress=progress,
    )


def extinction(
    model: Source,
    *,
    population: float | None = None,
    scenario: str | None = None,
    values: Settings = None,
) -> Extinction:
    """The chance of no outbreak, from one infected of each kind and from the initial infected."""
    from denguekit.analysis.extinction import extinction as compute

    return compute(load(model, scenario=scenario, values=values), population)


def distribution(
    model: Source,
    until: float,
    every: float | None = None,
    *,
    step: float | None = None,
    population: float | None = None,
    progress: Progress = None,
    scenario: str | None = None,
    values: Settings = None,
) -> Distribution:
    """The exact distribution of a small chain: in continuous time, or in steps of `step`."""
    from denguekit.analysis.distribution import distribution as compute

    chosen = load(model, scenario=scenario, values=values)
    return compute(chosen, output_times(until, every), step, population, progress)


def seasons(model: Source, *, scenario: str | None = None, values: Settings = None) -> Seasons:
    """The periodic R0, the disease-free orbit, and when an introduction can grow."""
    from denguekit.analysis.seasons import seasons as compute

    return compute(analyze(model, scenario=scenario, values=values))


def sweep(
    model: Source,
    vary: Vary,
    *,
    of: str | None = None,
    until: float | None = None,
    progress: Progress = None,
    scenario: str | None = None,
    values: Settings = None,
) -> Sweep:
    """R0 and the compartment `of` across one parameter's values, or a grid of two.

    `vary` is like `"β=0.2:0.8:4"`, a list of two such texts, or `{"β": [0.2, 0.4]}`.
    """
    from denguekit.analysis.sweep import sweep as compute

    chosen = load(model, scenario=scenario, values=values)
    spans = read_spans(chosen, vary)
    grid = {name: span.values(5 if len(spans) == 1 else 31) for name, span in spans.items()}
    return compute(chosen, grid, of, until, progress)


def bifurcation(
    model: Source,
    vary: Vary,
    *,
    against: Literal["parameter", "R0"] = "parameter",
    progress: Progress = None,
    scenario: str | None = None,
    values: Settings = None,
) -> Bifurcation:
    """The branches of equilibria over one range, such as `"σ=0:0.2"`, and where they change."""
    from denguekit.analysis.bifurcation import bifurcation as compute
    from denguekit.analysis.continuation import Axis

    chosen = load(model, scenario=scenario, values=values)
    check_choice("against", against, ("parameter", "R0"))
    axes = [Axis(name, span.low, span.high) for name, span in read_spans(chosen, vary).items()]
    if len(axes) != 1:
        raise InputError("bad-option", Text("A bifurcation diagram varies one parameter."))
    return compute(chosen, axes[0], against, progress)


def sensitivity(
    model: Source,
    method: str = "elasticity",
    of: str = "R0",
    *,
    vary: Vary = (),
    runs: int | None = None,
    until: float | None = None,
    seed: int = 1,
    workers: int | None = None,
    progress: Progress = None,
    scenario: str | None = None,
    values: Settings = None,
) -> Sensitivity:
    """How `R0`, `peak:I`, `final:I` or `total:cases` depends on the parameters.

    The methods `prcc` and `sobol` sample the ranges in `vary`, or else those in the file.
    """
    from denguekit.analysis.sensitivity import sensitivity as compute

    analysis = analyze(model, scenario=scenario, values=values)
    ranges = {name: (s.low, s.high) for name, s in read_spans(analysis.model, vary).items()}
    return compute(analysis, method, of, ranges, runs, until, seed, workers, progress)


def wave(
    model: Source,
    *,
    dimensions: int = 1,
    progress: Progress = None,
    scenario: str | None = None,
    values: Settings = None,
) -> Wave:
    """The least speed of a travelling wave, beside that of a simulated front."""
    from denguekit.analysis.wave import wave as compute

    check_choice("dimensions", str(dimensions), ("1", "2"))
    return compute(analyze(model, scenario=scenario, values=values), dimensions, progress)


def proportions(
    model: Source, *, scenario: str | None = None, values: Settings = None
) -> Proportions:
    """The model in each population's fractions and total; `text` is its file."""
    from denguekit.analysis.proportions import proportions as compute

    return compute(analyze(model, scenario=scenario, values=values))


def region(model: Source, *, scenario: str | None = None, values: Settings = None) -> Region:
    """The bounds on each population's total, within which the model stays."""
    from denguekit.analysis.region import region as compute

    return compute(analyze(model, scenario=scenario, values=values))
