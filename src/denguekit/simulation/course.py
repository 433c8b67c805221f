"""A batch of runs on their way: the stops they must make, and the events that change them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import ComputationError, InputError
from denguekit.core.text import Text
from denguekit.engine.functions import Function, compiled
from denguekit.engine.jit import MachineCode
from denguekit.engine.kernel import Field, run_kernel
from denguekit.model.evaluation import Evaluator, Values, evaluate
from denguekit.model.expression import Expr, substitute, symbol
from denguekit.model.model import Model
from denguekit.model.names import initial
from denguekit.model.parts import Event
from denguekit.model.values import resolve, start_state
from denguekit.simulation.options import tidy
from denguekit.simulation.switches import MOST_STOPS, RESOLUTION, Switches, switches_in

_MOST_FIRINGS = 10_000  # of `when` events in one run


@dataclass(frozen=True)
class Plan:
    """What all runs of one simulation share."""

    model: Model
    times: Array
    individuals: float | None = None  # in one unit of a compartment, where runs count them
    selection: Mapping[str, Expr] = field(default_factory=dict)  # further outputs, by heading
    cancelled: threading.Event = field(default_factory=threading.Event)

    @property
    def until(self) -> float:
        return float(self.times[-1])

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The state variables: compartments, and then the running totals of incidences."""
        return (*self.model.compartments, *self.model.incidences)

    @cached_property
    def headings(self) -> tuple[str, ...]:
        return tuple(self.selection or self.names)

    @cached_property
    def rates(self) -> list[Expr]:
        incidences = (self.model.inline(q.expr) for q in self.model.incidences.values())
        return [*self.model.rates, *incidences]

    @cached_property
    def triggered(self) -> list[Event]:
        return [event for event in self.model.events if event.when]

    @cached_property
    def conditions(self) -> list[Expr]:
        return [self.on_state(event.when) for event in self.triggered if event.when]

    @cached_property
    def switches(self) -> Switches:
        return switches_in((*self.rates, *self.conditions), self.model.compartments)

    def on_state(self, expr: Expr) -> Expr:
        """An expression of the model, in terms of the state as the runs hold it."""
        scaled = {name: symbol(name) / (self.individuals or 1) for name in self.model.compartments}
        return substitute(self.model.inline(expr), scaled)


def _scheduled_at_the_start(plan: Plan) -> dict[str, Array]:
    if not (schedule := plan.model.schedule):
        return {}
    first, last = float(schedule.edges[0]), float(schedule.edges[-1])
    if first > 0 or last < plan.until * (1 - 1e-12):
        template = (
            "The run goes from t = 0 to {until}, but the inputs ({source}) cover only {first} to "
            "{last}."
        )
        problem = Text(template, until=plan.until, source=schedule.source, first=first, last=last)
        raise InputError("outside-inputs", problem, Text("Shorten the run, or give more data."))
    return schedule.at(0.0)


class Course:
    """Holds the runs' state, and has a solver advance them from one stop to the next."""

    def __init__(self, plan: Plan, overrides: Values, outputs: Array) -> None:
        self.plan, self.outputs, self.runs = plan, outputs, len(outputs)
        model = plan.model
        self._overrides = dict(overrides) | _scheduled_at_the_start(plan)
        self.values = resolve(model, self._overrides)
        self.progress = np.zeros((self.runs, len(Field)))
        self.progress[:, Field.OUTPUT_ROW] = np.arange(self.runs)
        self.t = self.progress[:, Field.TIME]
        self.state = np.zeros((self.runs, len(plan.names)))
        self.state[:, : len(model.compartments)] = self._as_state(start_state(model, self.values))
        self.failures: dict[int, ComputationError] = {}
        self._alive = np.ones(self.runs, dtype=bool)
        self._armed = np.zeros((self.runs, len(plan.conditions)))
        self._firings = np.zeros(self.runs, dtype=int)
        self._timed = [event for event in model.events if event.at]
        self._fired_until = np.full(self.runs, -RESOLUTION * plan.until)
        self._constants: dict[Function, Array] = {}
        self._padded_times = np.append(plan.times, [np.inf, np.inf])
        self._find_switches()
        if plan.conditions:
            waiting = [event.crossing for event in plan.triggered]
            self._armed[:] = self._truth(np.arange(self.runs)) * waiting
        changing = (*model.changing, *(model.schedule.values if model.schedule else ()))
        self._history = {
            name: np.full((len(plan.times), self.runs), self._overrides.get(name, np.nan))
            for name in (changing if plan.selection else ())
        }

    def complete(self, advance: Callable[[Array], None], report: Callable[[float], None]) -> None:
        """Run to the end. `advance(rows)` moves runs towards their stops, or fails them."""
        plan, everyone = self.plan, np.arange(self.runs)
        self._fire_events(everyone)
        while (rows := everyone[self._alive & (self.t < plan.until)]).size:
            if plan.cancelled.is_set():
                return
            stop = self._next_stop(rows)
            self.progress[rows, Field.STOP] = stop
            close = stop - self.t[rows] <= 4 * RESOLUTION * plan.until
            self._skip(rows[close], stop[close])
            if not close.all():
                advance(rows[~close])
            self._follow_schedule()
            self._fire_events(rows[self._alive[rows]])
            report(float(self.t.mean()) / plan.until)
        self._write_last_outputs()

    def run(
        self,
        kernel: MachineCode,
        rows: Array,
        functions: Mapping[str, Function],
        per_run: Mapping[str, Array],
        scratch: int = 0,
        changes: Array | None = None,
    ) -> None:
        """Give these rows to a kernel."""
        plan = self.plan
        if plan.conditions:
            triggers = compiled(dict(enumerate(plan.conditions)), plan.names)
            functions = {**functions, "triggers": triggers}
        for function in functions.values():
            if function not in self._constants:
                self._constants[function] = function.constants(self.values, (self.runs,))
        shared = {"times": self._padded_times, "outputs": self.outputs}
        counts = {"time_count": len(plan.times)}
        if changes is not None:
            shared["changes"] = changes
            counts |= {"change_count": len(changes), "channel_count": int(changes[-1, 0]) + 1}
        run_kernel(
            kernel,
            rows,
            {"progress": self.progress, "state": self.state, "armed": self._armed, **per_run},
            {role: (function, self._constants[function]) for role, function in functions.items()},
            shared,
            counts,
            scratch,
        )

    def selected(self) -> Array:
        """The plan's selection (runs, times, headings), once the runs are complete."""
        plan = self.plan
        values = resolve(plan.model, self._overrides | self._history | self._starts())
        values |= dict(zip(plan.names, self.outputs.T, strict=True)) | {"t": plan.times[:, None]}
        exprs = map(plan.model.inline, plan.selection.values())
        return Evaluator(exprs)(values, (len(plan.times), self.runs)).swapaxes(0, 1)

    def fail(self, row: int, error: ComputationError) -> None:
        self.failures[int(row)] = error
        self._alive[row] = False

    def situation(self, rows: Array | int) -> dict[str, Any]:
        """The value of every name in these runs, now."""
        constants = {name: v[rows] if np.ndim(v) else v for name, v in self.values.items()}
        state = dict(zip(self.plan.names, self.state[rows].T, strict=True))
        return constants | state | {"t": self.t[rows]}

    def _as_state(self, amounts: Array) -> Array:
        individuals = self.plan.individuals
        return np.rint(amounts * individuals) if individuals else amounts

    def _truth(self, rows: Array) -> Array:
        return Evaluator(self.plan.conditions)(self.situation(rows), rows.shape)

    def _starts(self) -> dict[str, Any]:
        return {initial(name): self.values[initial(name)] for name in self.plan.model.compartments}

    def _skip(self, rows: Array, stops: Array) -> None:
        """Pass over a span too short for a solver, and write the output that falls within it."""
        position = self.progress[rows, Field.NEXT_OUTPUT].astype(int)
        due = self._padded_times[position] < stops
        self.outputs[rows[due], position[due]] = self.state[rows[due]]
        self.progress[rows[due], Field.NEXT_OUTPUT] += 1
        self.t[rows] = stops

    def _find_switches(self) -> None:
        self._switches = self.plan.switches.times(self.values, self.runs, self.plan.until)
        self._next_switch = np.zeros(self.runs, dtype=int)

    def _next_stop(self, rows: Array) -> Array:
        passed = rows
        while (passed := passed[self._switch(passed) <= self.t[passed]]).size:
            self._next_switch[passed] += 1
        stop = np.minimum(self._switch(rows), self.plan.until)
        if schedule := self.plan.model.schedule:
            ahead = schedule.edges.searchsorted(self.t[rows], "right")
            stop = np.minimum(stop, np.append(schedule.edges[:-1], [np.inf] * 2)[ahead])
        for event in self._timed:
            stop = np.minimum(stop, self._next_firing(event, rows))
        return stop

    def _switch(self, rows: Array) -> Array:
        return self._switches[rows, self._next_switch[rows]]

    def _next_firing(self, event: Event, rows: Array) -> Array:
        until, done = self.plan.until, self._fired_until[rows]
        first, every, last = (
            np.broadcast_to(evaluate(expr, self.values) if expr else np.inf, self.runs)[rows]
            for expr in (event.at, event.every, event.until)
        )
        if event.every:
            if not np.all(every * MOST_STOPS >= np.minimum(last, until) - first) or min(every) <= 0:
                problem = Text(
                    "An event needs a positive interval, and at most {n} repeats.", n=MOST_STOPS
                )
                raise InputError("too-many-stops", problem, None, self.plan.model.place(event.line))
            repeats = np.maximum(0, np.floor((done - first) / every))
            repeats += tidy(first + repeats * every, until) <= done
            first = first + repeats * every
        time = tidy(first, until)
        return np.where((time > done) & (time <= tidy(last, until)), time, np.inf)

    def _fire_events(self, rows: Array) -> None:
        if not rows.size:
            return
        due = [rows[self._next_firing(event, rows) <= self.t[rows]] for event in self._timed]
        self._fired_until[rows] = self.t[rows]
        self._apply_all(zip(self._timed, due, strict=True))
        while self.plan.conditions and rows.size:
            truth = self._truth(rows)
            rising = truth > self._armed[rows]
            self._armed[rows] = truth
            self._apply_all(zip(self.plan.triggered, (rows[r] for r in rising.T), strict=True))
            rows = rows[rising.any(axis=1)]
            self._firings[rows] += 1
            for row in rows[self._firings[rows] > _MOST_FIRINGS]:
                template = "At t = {t}, when events have fired more than {n} times."
                problem = Text(template, t=self.t[row], n=_MOST_FIRINGS)
                hint = Text("Have each event move the state well away from its condition.")
                self.fail(row, ComputationError("endless-events", problem, hint))
            rows = rows[self._alive[rows]]

    def _apply_all(self, due: Iterable[tuple[Event, Array]]) -> None:
        """Each event sees what those before it did, unless the model has them happen together."""
        firings = ((e, rows, self._new_values(e, rows)) for e, rows in due if rows.size)
        for firing in list(firings) if self.plan.model.events_together else firings:
            self._apply(*firing)

    def _new_values(self, event: Event, rows: Array) -> Array:
        exprs = map(self.plan.on_state, event.changes.values())
        return Evaluator(exprs)(self.situation(rows), rows.shape)

    def _apply(self, event: Event, rows: Array, results: Array) -> None:
        plan, model = self.plan, self.plan.model
        for name, result in zip(event.changes, results.T, strict=True):
            if name in model.equations:
                self.state[rows, plan.names.index(name)] = self._as_state(result)
            else:
                column = np.array(np.broadcast_to(self._overrides.get(name, np.nan), self.runs))
                column[rows] = result
                self._overrides[name] = column
        for row in rows[~np.isfinite(results).all(axis=1)]:
            problem = Text("At t = {t}, this event gives no number.", t=self.t[row])
            self.fail(row, ComputationError("not-a-number", problem, None, model.place(event.line)))
        self.progress[rows, Field.STEP] = 0
        if event.changes.keys() - model.equations.keys():
            self._renew_constants(event.changes)

    def _follow_schedule(self) -> None:
        if schedule := self.plan.model.schedule:
            self._overrides |= schedule.at(self.t)
            self._renew_constants(schedule.values)

    def _renew_constants(self, changed: Iterable[str]) -> None:
        model, switches = self.plan.model, self.plan.switches
        self.values = resolve(model, self._overrides | self._starts())
        for name in self._history.keys() & changed:
            to_come = (
                np.arange(len(self.plan.times))[:, None] >= self.progress[:, Field.NEXT_OUTPUT]
            )
            np.copyto(self._history[name], self._overrides[name], where=to_come)
        self._constants.clear()
        if not model.needs(map(symbol, switches.names)).isdisjoint(changed):
            self._find_switches()

    def _write_last_outputs(self) -> None:
        """Kernels write a time's output on leaving it, so those at the very end are still due."""
        written = self.progress[:, Field.NEXT_OUTPUT].astype(int)
        last = np.where(self._alive[:, None], self.state, np.nan)
        self.outputs[:, -1] = last
        for row in np.flatnonzero(written < len(self.plan.times) - 1):
            self.outputs[row, written[row] :] = last[row]
