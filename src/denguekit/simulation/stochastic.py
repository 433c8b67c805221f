"""Advancing runs that count individuals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import ComputationError
from denguekit.core.text import Text
from denguekit.engine.functions import Function, compiled
from denguekit.engine.jumps import chain_kernel, exact_kernel, leap_kernel
from denguekit.engine.kernel import Field, Status, kernel_code
from denguekit.engine.random import seed_streams
from denguekit.model.calculus import derivative, jacobian
from denguekit.model.evaluation import Evaluator
from denguekit.model.expression import ZERO, Expr, apply, total, walk
from denguekit.model.intervals import bounds
from denguekit.simulation.channels import MOST_INDIVIDUALS, Channel, channels_of
from denguekit.simulation.course import Course, Plan

MOST_EVENTS = 1_000_000_000
_ROUND = 10_000
_KERNELS = {"ssa": exact_kernel, "dtmc": chain_kernel, "tau": leap_kernel}


class StepTooLong(Exception):
    """The chain reached a state whose total rate is too high for its step."""

    def __init__(self, t: float, rate: float) -> None:
        self.t, self.rate = t, rate


@dataclass(frozen=True)
class JumpMethod:
    plan: Plan
    name: str
    step: float | None
    seed: int

    @cached_property
    def channels(self) -> list[Channel]:
        return channels_of(self.plan) or [Channel(((self.plan.names[0], 0),), ZERO)]

    @cached_property
    def total_rate(self) -> Expr:
        return total(channel.rate for channel in self.channels)

    @cached_property
    def changes(self) -> Array:
        index = {name: position for position, name in enumerate(self.plan.names)}
        rows = [
            (number, index[name], amount, name in self.total_rate.names)
            for number, channel in enumerate(self.channels)
            for name, amount in channel.changes
        ]
        return np.array(rows, dtype=np.int64)

    @cached_property
    def functions(self) -> dict[str, Function]:
        names = self.plan.names
        functions = {"rates": compiled(dict(enumerate(c.rate for c in self.channels)), names)}
        if self.name == "tau":
            functions["helper"] = compiled({0: self.fastest_change}, names)
        elif self.name == "ssa" and self.varies_in_time:
            functions["helper"] = compiled({0: bounds([self.total_rate])[0][1]}, names)
        return functions

    @property
    def varies_in_time(self) -> bool:
        return "t" in self.total_rate.names

    @cached_property
    def fastest_change(self) -> Expr:
        plan = self.plan
        drifts = [plan.on_state(rate) * (plan.individuals or 1) for rate in plan.model.rates]
        slopes = jacobian(drifts, plan.model.compartments)
        speeds = [slope for (row, column), slope in slopes.items() if row == column]
        if self.varies_in_time:
            waves = (part for part in walk(drifts) if part.op in ("sin", "cos"))
            speeds += [4 * derivative(wave.args[0], "t") for wave in waves]
        least = 100 / plan.until if self.varies_in_time else 0
        return apply("max", least, ZERO, *(apply("abs", speed) for speed in speeds))

    def solver(self, course: Course, first_run: int) -> JumpSolver:
        return JumpSolver(self, course, seed_streams(self.seed, first_run, course.runs))


class JumpSolver:
    def __init__(self, method: JumpMethod, course: Course, streams: Array) -> None:
        self._method, self._course, self._streams = method, course, streams
        self._steps = np.zeros(course.runs)

    def __call__(self, rows: Array) -> None:
        method, course = self._method, self._course
        progress = course.progress
        progress[rows, Field.BUDGET] = _ROUND
        began = course.t[rows]
        if method.step:
            progress[rows, Field.STEP] = method.step
        options = (method.varies_in_time, bool(course.plan.conditions))
        kernel = kernel_code(_KERNELS[method.name], *options)
        per_run, scratch = {"streams": self._streams}, 3 * len(method.channels)
        course.run(kernel, rows, method.functions, per_run, scratch, method.changes)
        self._steps[rows] += _ROUND - progress[rows, Field.BUDGET]
        for row in rows[progress[rows, Field.STATUS] == Status.STEP_TOO_LONG]:
            raise StepTooLong(
                course.t[row], Evaluator([method.total_rate])(course.situation(row))[0]
            )
        stalled = progress[rows, Field.STATUS] == Status.STALLED
        huge = course.state[rows].max(axis=1) > MOST_INDIVIDUALS
        # Rates so high that a whole round no longer moves the clock.
        huge |= (progress[rows, Field.BUDGET] <= 0) & (course.t[rows] == began)
        failed = stalled | huge | (self._steps[rows] > MOST_EVENTS)
        for row, is_huge in zip(rows[failed], huge[failed], strict=True):
            course.fail(row, self._diagnosis(row, is_huge))

    def _diagnosis(self, row: int, is_huge: bool) -> ComputationError:
        course, channels = self._course, self._method.channels
        model, t = course.plan.model, course.t[row]
        rates = Evaluator(channel.rate for channel in channels)(course.situation(row))
        if self._steps[row] > MOST_EVENTS:
            problem = Text("At t = {t}, the run has taken {n} events.", t=t, n=MOST_EVENTS)
            return ComputationError("too-many-steps", problem, Text("Use the method tau."))
        if is_huge:
            name = model.formula(course.plan.names[course.state[row].argmax()])
            problem = Text("At t = {t}, {name} or its rate grows without bound.", t=t, name=name)
            return ComputationError("blow-up", problem)
        name = model.formula(
            channels[int(np.nan_to_num(rates, nan=math.inf).argmax())].changes[0][0]
        )
        problem = Text("At t = {t}, the rate of {name} is not a number.", t=t, name=name)
        return ComputationError("not-a-number", problem, Text("Look for a division by zero."))
