"""How a model's run is seen in a file: which quantity, and over which stretches of time."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError, choices_hint
from denguekit.core.text import Text
from denguekit.model.evaluation import Values
from denguekit.model.model import DAYS_IN, Model
from denguekit.model.names import canonical
from denguekit.simulation.batches import run_batches
from denguekit.simulation.course import Plan
from denguekit.simulation.deterministic import OdeMethod
from denguekit.surveillance.calendar import Calendar

# A fitted model's opening comment says this, and a forecast reads it back.
START_NOTE = "t = 0 is {date}."
_START = re.compile(r"t = 0 is (\d{4}-(?:0\d|1[0-2])-[0-3]\d)\.")


@dataclass(frozen=True, eq=False)
class Observer:
    """An incidence is summed from `starts` to `ends`; a compartment is read at `ends`."""

    model: Model
    name: str
    starts: Array
    ends: Array

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self.model, np.unique([0, *self.starts, *self.ends]))

    def expected(self, sets: Values, count: int, rtol: float = 1e-9) -> Array:
        """(set, period); NaN where a run fails. With no `sets`, the failure is raised."""
        plan = self._plan
        column = plan.names.index(self.name)
        method = OdeMethod(plan, "auto", None, rtol, None)
        batches = list(run_batches(method, sets, count, lambda v: v[..., column].copy(), workers=1))
        if not sets and batches[0].failures:
            raise batches[0].failures[0]
        values, last = (
            np.concatenate([b.result for b in batches]),
            plan.times.searchsorted(self.ends),
        )
        first = plan.times.searchsorted(self.starts)
        if self.name not in self.model.incidences or (last - first == 1).all():
            return values[:, last]
        totals = values.cumsum(axis=1)
        return totals[:, last] - totals[:, first]


def observed_name(model: Model, typed: str | None) -> str:
    known = [*model.incidences, *model.compartments]
    if typed is None and len(model.incidences) == 1:
        return known[0]
    if typed is None:
        hint = Text(
            "Choose with --observe from {names}. For new cases, the model needs a line such as "
            "“incidence cases = β S I/N”.",
            names=known[:30],
        )
        raise InputError(
            "ambiguous-observation", Text("It is not clear what the counts measure."), hint
        )
    if canonical(typed) not in known:
        problem = Text("{name} is neither an incidence nor a compartment.", name=typed)
        raise InputError("unknown-name", problem, choices_hint(typed, known))
    return canonical(typed)


def fitted_start(model: Model) -> np.datetime64 | None:
    found = _START.search(" ".join(model.text.replace("#", " ").split()))
    try:
        return np.datetime64(found[1]) if found else None
    except ValueError:
        return None


def period_edges(model: Model, calendar: Calendar, zero: np.datetime64) -> Array:
    """The start of each period and the end of the last, in the model's unit of time."""
    return (calendar.extended(1).starts - zero).astype(float) / DAYS_IN[model.time_unit]
