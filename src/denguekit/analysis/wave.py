"""Travelling waves: the least speed, held against a front in the reaction–diffusion equations."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.outlook import watched_compartment
from denguekit.analysis.wave_speed import Dispersion, dispersion
from denguekit.core.arrays import Array
from denguekit.core.errors import ComputationError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.model.model import Model
from denguekit.model.values import require_values
from denguekit.simulation.batches import Progress
from denguekit.simulation.spatial import spread

AGREEMENT = 0.03
_MOST_STEPS = 6000
# For one and two dimensions: the distance travelled and the cell, in lengths of the leading
# edge, 1/λ, and the number of snapshots.
_GRIDS = {1: (110, 0.3, 100), 2: (30, 0.4, 4)}


@dataclass(frozen=True, eq=False)
class Field:
    """`values[time, cells…, compartment]`, with cell centres at `x` from the source."""

    times: Array
    x: Array
    values: Array


@dataclass(frozen=True, eq=False, repr=False)
class Wave(Tabular):
    """Speeds are in the unit of length that the diffusion coefficients imply, per unit of time.

    `line` is the run in one dimension, and `plane` one quarter of that in two.
    """

    model: Model
    r0: float | None
    speed: float | None
    simulated_speed: float | None
    watched: str
    dispersion: Dispersion
    line: Field | None
    plane: Field | None
    findings: tuple[Finding, ...]

    def columns(self) -> dict[str, Array]:
        """The last profile."""
        if not self.line:
            return {}
        return {
            "position (x)": self.line.x,
            **dict(zip(self.model.compartments, self.line.values[-1].T, strict=True)),
        }

    def to_dict(self) -> dict[str, Any]:
        model, system = self.model, {}
        for name, equation in model.equations.items():
            spreading = (
                f"({model.formula(model.diffusion[name].expr).ascii})*{name}'' + "
                if name in model.diffusion
                else ""
            )
            system[name] = f"{spreading}speed*{name}' + ({model.formula(equation.expr).ascii}) = 0"
        return plain(
            self.fields("dispersion", "line", "plane")
            | {"decay": self.dispersion.decay, "system": system}
        )


def wave(analysis: Analysis, dimensions: int = 1, progress: Progress | None = None) -> Wave:
    model, watched = analysis.model, watched_compartment(analysis)
    require_values(model)
    relation = dispersion(analysis.study)
    if math.isnan(relation.speed):
        return Wave(
            model, analysis.r0, None, None, watched, relation, None, None, (_why_no_wave(analysis),)
        )
    line = plane = measured = None
    try:
        line = _run(analysis, relation, 1, progress)
        measured = _front_speed(line, model.compartments.index(watched))
        findings = list(_findings(analysis, relation, line, measured))
        plane = _run(analysis, relation, 2, progress) if dimensions == 2 else None
    except ComputationError as error:
        findings = [
            Finding(error.code, Text("The front could not be simulated. {why}", why=error.problem))
        ]
    return Wave(
        model,
        analysis.r0,
        relation.speed,
        measured,
        watched,
        relation,
        line,
        plane,
        tuple(findings),
    )


def _why_no_wave(analysis: Analysis) -> Finding:
    if (analysis.growth_rate or 0) > 0:
        return Finding("no-wave", Text("No infected compartment spreads, so there is no wave."))
    if any(e.kind == "endemic" and e.feasible and e.stable for e in analysis.study.equilibria):
        template = (
            "R0 is not above 1, so a few cases start no wave. The stable endemic state might "
            "still spread; that is not computed."
        )
        return Finding("no-wave", Text(template))
    return Finding(
        "no-wave", Text("R0 is not above 1, so the infection dies out and there is no wave.")
    )


def _steps_needed(analysis: Analysis, relation: Dispersion, distance: float) -> float:
    """Splitting is accurate if a step is short beside both the front and the infected's rates."""
    pace, fastest = relation.speed * relation.decay, np.diag(analysis.study.base.V[0]).max()
    return distance / pace * max(pace / 0.3, fastest / 0.6)


def _run(
    analysis: Analysis, relation: Dispersion, dimensions: int, progress: Progress | None
) -> Field:
    study, (distance, cell, snapshots) = analysis.study, _GRIDS[dimensions]
    until, spacing = distance / (relation.speed * relation.decay), cell / relation.decay
    most = _MOST_STEPS if dimensions == 1 else _MOST_STEPS // 10
    between = math.ceil(min(_steps_needed(analysis, relation, distance), most) / snapshots)
    x = (np.arange(int((1.1 * distance + 10) / cell)) + 0.5) * spacing
    assert study.disease_free_state is not None
    start = np.tile(study.disease_free_state, (*[len(x)] * dimensions, 1))
    source = np.linalg.norm(np.meshgrid(*[x] * dimensions), axis=0) < 2 / relation.decay
    for name in analysis.infected:
        home, index = study.infection.fresh_start.get(name), study.model.compartments.index(name)
        donor = study.model.compartments.index(home) if home else index
        moved = 0.05 / len(analysis.infected) * (study.disease_free_state[donor] or 1)
        start[source, index] += moved
        start[source, donor] -= moved if home and start[source, donor].min() > moved else 0
    fields = [start]
    steps = spread(study.model, start, relation.diffusion, spacing, until / snapshots / between)
    for field in itertools.islice(steps, between - 1, snapshots * between, between):
        fields.append(field.copy())
        if progress:
            progress(len(fields) / (snapshots + 1))
    return Field(np.linspace(0, until, snapshots + 1), x, np.array(fields))


def front_positions(line: Field, index: int) -> Array:
    """Where the compartment last falls through a tenth of the travelling wave's height."""
    values = line.values[..., index]
    level = 0.1 * values[:, len(line.x) // 3].max()
    positions = np.full(len(values), np.nan)
    for time, profile in enumerate(values):
        above = np.flatnonzero(profile > level)
        if level > 0 and above.size and above[-1] < 0.95 * len(line.x):
            pair = slice(above[-1] + 1, above[-1] - 1 if above[-1] else None, -1)
            positions[time] = np.interp(level, profile[pair], line.x[pair])
    return positions


def _front_speed(line: Field, index: int) -> float | None:
    """The slope of the front's position over the last quarter of its way."""
    positions = front_positions(line, index)
    seen = np.flatnonzero(np.isfinite(positions))
    late = seen[-max(3, len(seen) // 4) :]
    return float(np.polyfit(line.times[late], positions[late], 1)[0]) if len(seen) >= 6 else None


def _findings(
    analysis: Analysis, relation: Dispersion, line: Field, measured: float | None
) -> Iterator[Finding]:
    model = analysis.model
    lowest = line.values.min(axis=(0, 1)) < -1e-6 * np.abs(line.values).max()
    if lowest.any():
        template = (
            "Behind the front there are negative values of {names}, which describe no population."
        )
        yield Finding(
            "goes-negative",
            Text(template, names=model.formulas(np.compress(lowest, model.compartments).tolist())),
        )
    if model.events:
        yield Finding("events-ignored", Text("The wave leaves out the model's events."))
    if measured is None or abs(measured / relation.speed - 1) > AGREEMENT:
        if _steps_needed(analysis, relation, _GRIDS[1][0]) > _MOST_STEPS:
            why = Text(
                "The front is so slow beside the model's rates that the simulation's steps "
                "were too long; trust the least speed."
            )
        elif measured is None:
            why = Text(
                "No front of {name} formed.", name=model.formula(watched_compartment(analysis))
            )
        elif measured > relation.speed:
            why = Text(
                "The front is pushed from behind, by transmission that rises with infection, "
                "so the least speed is only a lower bound."
            )
        else:
            why = Text(
                "The front has not reached its speed, or the compartments that spread do not "
                "carry this one."
            )
        yield Finding(
            "speeds-differ",
            Text("The simulated speed does not confirm the least speed. {why}", why=why),
        )
