"""The model across the values of one parameter, or across a grid of two."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.outlook import natural_length, watched_compartment
from denguekit.analysis.outputs import PEAK_SAMPLES, peaks, r0_of_sets, read_output
from denguekit.analysis.study import Study
from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.model.model import Model
from denguekit.model.values import require_values
from denguekit.simulation.batches import Progress
from denguekit.simulation.results import Simulation
from denguekit.simulation.simulate import simulate

MOST_VALUES, MOST_GRID_POINTS = 500, 250_000


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Tabular):
    """`measures` has one entry for each value, or for each pair with the second varying fastest.

    They are of the compartment `watched`. `endemic` is its level at the stable endemic state
    (of the frozen model, if rates vary): 0 if there is no feasible state, NaN if none is stable.
    """

    model: Model
    vary: Mapping[str, Array]
    watched: str
    until: float
    measures: Mapping[str, Array]
    runs: Simulation | None
    findings: tuple[Finding, ...]

    def columns(self) -> dict[str, Array]:
        return _grid(self.vary) | dict(self.measures)

    def to_dict(self) -> dict[str, Any]:
        columns = self.columns()
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return plain(self.fields("measures", "runs") | {"rows": rows})


def _grid(vary: Mapping[str, Array]) -> dict[str, Array]:
    return dict(
        zip(
            vary, (axis.ravel() for axis in np.meshgrid(*vary.values(), indexing="ij")), strict=True
        )
    )


def sweep(
    model: Model,
    vary: Mapping[str, Array],
    of: str | None = None,
    until: float | None = None,
    progress: Progress | None = None,
) -> Sweep:
    sizes = [len(values) for values in vary.values()]
    if len(vary) not in (1, 2) or np.prod(sizes) > (
        MOST_VALUES if len(vary) == 1 else MOST_GRID_POINTS
    ):
        template = "A sweep takes one parameter with up to {n} values, or two with up to {m} pairs."
        raise InputError("bad-option", Text(template, n=MOST_VALUES, m=MOST_GRID_POINTS))
    require_values(model, given=vary)
    middle = Analysis(model.with_values({name: np.median(values) for name, values in vary.items()}))
    output = read_output(
        middle, f"peak:{(of or watched_compartment(middle)).removeprefix('peak:')}", until
    )
    sets, runs = _grid(vary), None
    if len(vary) == 2:
        measures = {"r0": r0_of_sets(model, sets), "peak": output.compute(sets, progress=progress)}
    else:
        ((name, values),) = vary.items()
        studies = []
        for value in values:
            studies.append(Study(model.with_values({name: value})))
            if studies[-1].equilibria and progress:
                progress(len(studies) / len(values))
        if until is None:  # long enough for the slowest outbreak of a few
            growing = [s for s in studies[:: 1 + len(studies) // 6] if s.r0 > 1.1]
            until = max([output.until or 0, *(natural_length(Analysis(s.model)) for s in growing)])
        outcome = simulate(model, np.linspace(0, until, 5 * PEAK_SAMPLES + 1), parameters=sets)
        assert isinstance(outcome, Simulation)
        runs = outcome
        height, time = peaks(runs.times, runs[output.name], not model.events)
        measures = {
            "r0": np.array([study.r0 for study in studies]),
            "peak": height,
            "peak_time": time,
            "final": runs[output.name][:, -1],
            "endemic": np.array([_endemic_level(study, output.name) for study in studies]),
        }
        if any(study.forcing.varies for study in studies):
            measures["r0_frozen"] = np.array([study.frozen_r0 for study in studies])
    findings = [*(runs.findings if runs else ()), *_findings(model, vary, measures, runs)]
    return Sweep(
        model, vary, output.name, until or output.until or 0, measures, runs, tuple(findings)
    )


def _endemic_level(study: Study, name: str) -> float:
    feasible = [e for e in study.equilibria if e.kind == "endemic" and e.feasible]
    fallback = np.nan if feasible or (study.frozen_r0 > 1 and len(study.equilibria) > 1) else 0.0
    return next(
        (e.state[name] for e in feasible if e.stable),
        fallback if name in study.infection.infected else np.nan,
    )


def _findings(
    model: Model, vary: Mapping[str, Array], measures: Mapping[str, Array], runs: Simulation | None
) -> Iterator[Finding]:
    for axis, name in enumerate(vary):
        grids = {
            key: values.reshape([len(v) for v in vary.values()]) for key, values in measures.items()
        }
        flat = [
            key
            for key, g in grids.items()
            if np.allclose(g, g.take([0], axis), rtol=1e-6, atol=0, equal_nan=True)
        ]
        if "r0" in flat and np.isfinite(measures["r0"]).any():
            template = (
                "{name} has no effect on R0 or on the run."
                if "peak" in flat and (not runs or "final" in flat)
                else "{name} has no effect on R0."
            )
            yield Finding("no-effect", Text(template, name=model.formula(name)))
    if count := int(np.isnan(measures["r0"]).sum()):
        yield Finding(
            "no-r0", Text("At {n} of the values there is no R0; analyze says why.", n=count)
        )
    if runs and (measures["peak_time"] == runs.times[-1]).any():
        yield Finding(
            "still-rising",
            Text(
                "Some runs have no peak before the end: they level off, or need a larger --until."
            ),
        )
