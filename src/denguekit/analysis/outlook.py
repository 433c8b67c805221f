"""What a model does from its own start: the runs that a report shows and explains."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.core.arrays import Array
from denguekit.core.errors import ComputationError
from denguekit.model.evaluation import evaluate
from denguekit.model.model import Model
from denguekit.simulation.options import output_times, round_down
from denguekit.simulation.results import Simulation
from denguekit.simulation.simulate import simulate, solve

_ROUND_LENGTHS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)


@dataclass(frozen=True, eq=False)
class Outlook:
    """`run` covers the first outbreak, and `long_run` the approach to an endemic state.

    `watched` is the infectious compartment that stands for the outbreak.
    """

    run: Simulation
    long_run: Simulation | None
    effective_r: Array | None
    watched: str

    @property
    def peak(self) -> tuple[float, float]:
        """The time and height of the watched compartment's highest value."""
        series = self.run[self.watched]
        return float(self.run.times[series.argmax()]), float(series.max())

    @property
    def is_outbreak(self) -> bool:
        return self.peak[1] > 1.5 * self.run[self.watched][0] and self.peak[0] > 0


def outlook(analysis: Analysis, until: float | None = None) -> Outlook:
    watched = watched_compartment(analysis)
    until = until or natural_length(analysis)
    run = _run(analysis.model, until, 4000)
    long_run = None
    if (longer := _settling_time(analysis)) > 3 * until:
        # The rates are constant here, so unless an event changes them, the frozen model is the
        # same one without idle pulses to stop at.
        model = analysis.model if analysis.model.events else analysis.study.frozen
        try:
            long_run = _run(model, longer, 20_000)
        except ComputationError:
            long_run = None  # the first run stands by itself
    effective = analysis.effective_r(run.times) if analysis.infected else None
    usable = effective is not None and np.isfinite(effective).any()
    return Outlook(run, long_run, effective if usable else None, watched)


def watched_compartment(analysis: Analysis) -> str:
    """The first compartment that drives transmission: usually the infectious people."""
    drivers = {name for piece in analysis.study.infection.transmissions for name in piece.drivers}
    infected = analysis.infected or analysis.model.compartments
    return next((name for name in infected if name in drivers), infected[0])


def natural_length(analysis: Analysis) -> float:
    """A round length of run that shows the first outbreak, three seasons, and the events."""
    study, model = analysis.study, analysis.model
    rates = np.abs(np.diag(np.nan_to_num(study.base.V[0])))
    generation = 1 / float(np.median(rates[rates > 0])) if rates.any() else 5.0
    length = 10 * generation
    for reach in (1000, 100, 10):
        times = np.append(0, np.geomspace(0.01, reach, 400) * generation)
        try:
            series = solve(model, times, rtol=1e-6)[
                0, :, model.compartments.index(watched_compartment(analysis))
            ]
        except ComputationError:
            continue
        length = float(np.nan_to_num(_end_of_outbreak(times, series), nan=length))
        break
    if study.forcing.period:
        period = evaluate(study.forcing.period, study.values)
        length = period * max(3, math.ceil(length / period))
    for event in model.events:
        for time in (event.at, event.until):
            length = (
                max(length, 1.5 * np.nan_to_num(evaluate(time, study.values))) if time else length
            )
    return round_up(length)


def _end_of_outbreak(times: Array, series: Array) -> float:
    """When the first wave has passed or the level has settled, with some room after it."""
    changed = np.diff(np.round(series / (np.abs(series).max() or 1), 4), prepend=np.inf) != 0
    times, series = times[changed], series[changed]  # so that noise on a plateau is no wave
    falls = np.flatnonzero((np.diff(series) < 0)[1:] & (np.diff(series) > 0)[:-1]) + 1
    top = next((k for k in falls if series[k] > 0.2 * series.max()), 0)
    after = series[top:]
    trough = next(iter(np.flatnonzero(np.diff(after) > 0)), -1) if top else -1
    floor = after[trough]
    moving = np.flatnonzero(
        np.abs(after[: trough if trough > 0 else None] - floor) > 0.02 * np.ptp(after)
    )
    return 1.3 * float(times[top + moving[-1] + 1]) if moving.size else math.nan


def round_up(length: float) -> float:
    unit = 10.0 ** math.floor(math.log10(length))
    return next(
        float(f"{step * unit:.2g}") for step in _ROUND_LENGTHS if step * unit >= length * 0.999
    )


def _settling_time(analysis: Analysis) -> float:
    for equilibrium in analysis.study.equilibria:
        if (
            equilibrium.kind == "endemic"
            and equilibrium.feasible
            and not analysis.study.forcing.varies
        ):
            slowest = equilibrium.oscillation or next(filter(None, equilibrium.eigenvalues), -1.0)
            cycles = 25 * math.tau / abs(slowest.imag) if slowest.imag else math.inf
            return round_up(min(cycles, 5 / abs(slowest.real) if slowest.real else math.inf))
    return 0


def _run(model: Model, until: float, points: int) -> Simulation:
    run = simulate(model, output_times(until, round_down(until / points)))
    assert isinstance(run, Simulation)
    return run
