"""One number from each of many parameter sets: R0, a peak, a final value or a total."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.outlook import natural_length, watched_compartment
from denguekit.analysis.remarks import inapplicable
from denguekit.analysis.study import Study
from denguekit.core.arrays import Array
from denguekit.core.choices import check_range
from denguekit.core.errors import InputError, choices_hint
from denguekit.core.text import Text
from denguekit.model.evaluation import Values
from denguekit.model.expression import total
from denguekit.model.flows import populations_of
from denguekit.model.model import Model
from denguekit.model.names import canonical
from denguekit.model.parts import Quantity
from denguekit.simulation.batches import Progress, run_batches
from denguekit.simulation.course import Plan
from denguekit.simulation.deterministic import OdeMethod

PEAK_SAMPLES = 400


@dataclass(frozen=True)
class Output:
    """`kind` is R0, peak, final or total."""

    model: Model
    kind: str
    name: str = ""
    until: float | None = None

    def __str__(self) -> str:
        return f"{self.kind}:{self.name}" if self.name else self.kind

    def compute(
        self, sets: Values, workers: int | None = None, progress: Progress | None = None
    ) -> Array:
        """NaN where there is no such number."""
        if self.kind == "R0":
            return r0_of_sets(self.model, sets)
        assert self.until
        plan = Plan(
            self.model, np.linspace(0, self.until, 1 + (PEAK_SAMPLES if self.kind == "peak" else 1))
        )
        column = plan.names.index(self.name)

        def reduce(values: Array) -> Array:
            series = values[..., column]
            return (
                peaks(plan.times, series, not self.model.events)[0]
                if self.kind == "peak"
                else series[:, -1].copy()
            )

        method, count = OdeMethod(plan, "auto", None, 1e-8, None), max(map(len, sets.values()))
        return np.concatenate(
            [b.result for b in run_batches(method, sets, count, reduce, None, workers, progress)]
        )


def read_output(analysis: Analysis, typed: str, until: float | None) -> Output:
    """`total:cases` is the first population's new infections, unless the file defines it."""
    model, study = analysis.model, analysis.study
    check_range("until", until)
    kind, _, name = canonical(typed).partition(":")
    if kind in ("R0", "R_0", "r0") and not name:
        if analysis.r0 is None:
            raise inapplicable(study, Text("There is no R0 to study."))
        return Output(model, "R0")
    if kind in ("total", "cases"):
        kind, name = "total", name or next(iter(model.incidences), "cases")
    if (
        kind == "total"
        and name == "cases"
        and name not in (*model.incidences, *model.equations)
        and analysis.infected
    ):
        people = next(
            group
            for group in populations_of(study.frozen)
            if watched_compartment(analysis) in group
        )
        rate = total(
            study.frozen.inline(new) for n, new in study.infection.new.items() if n in people
        )
        model = replace(
            model, incidences={**model.incidences, name: Quantity(study.forcing.thaw(rate))}
        )
    known = [
        "R0",
        *(f"{k}:{n}" for n in model.compartments for k in ("peak", "final")),
        *(f"total:{n}" for n in model.incidences),
    ]
    if f"{kind}:{name}" not in known:
        problem = Text(
            "{typed} is not an output. Use R0, peak:I, final:I or total:cases.", typed=typed
        )
        raise InputError("bad-option", problem, choices_hint(f"{kind}:{name}", known))
    return Output(model, kind, name, until or natural_length(analysis))


def r0_of_sets(model: Model, sets: Values) -> Array:
    """A parameter at zero can take away the seasons or close a population, so those sets are
    studied apart from the others.
    """
    table = np.column_stack(list(sets.values()))
    patterns, which = np.unique(table == 0, axis=0, return_inverse=True)
    r0 = np.full(len(table), np.nan)
    for index in range(len(patterns)):
        rows = np.flatnonzero(which.ravel() == index)
        study = Study(
            model.with_values(dict(zip(sets, np.median(table[rows], axis=0), strict=True)))
        )
        if study.floquet or not study.forcing.varies:
            r0[rows] = study.r0_for(dict(zip(sets, table[rows].T, strict=True)))
    return r0


def peaks(times: Array, series: Array, smooth: bool) -> tuple[Array, Array]:
    """The height and time of each run's peak; between evenly spaced outputs, if it is smooth."""
    top = series.argmax(axis=1)
    inner = np.clip(top, 1, len(times) - 2)
    left, middle, right = (series[np.arange(len(series)), inner + k] for k in (-1, 0, 1))
    with np.errstate(all="ignore"):
        shift = np.where(
            smooth & (top == inner),
            np.nan_to_num((left - right) / (left - 2 * middle + right) / 2),
            0,
        )
    height = series.max(axis=1) - (left - right) * shift / 4
    levelled = (top > 0) & np.isclose(series[:, -1], height, rtol=1e-6, atol=0)
    top, shift = np.where(levelled, len(times) - 1, top), np.where(levelled, 0, shift)
    return height, np.where(np.isnan(height), np.nan, times[top] + shift * times[1])
