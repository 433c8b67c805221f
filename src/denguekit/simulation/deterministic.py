"""Advancing runs as differential equations, and choosing between methods as they go."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import ComputationError
from denguekit.core.text import Text
from denguekit.engine.functions import RECORD, Function, compiled
from denguekit.engine.kernel import Field, Status, kernel_code
from denguekit.engine.ode import ode_kernel
from denguekit.engine.tableaus import DOP853, RK4, RKF45, RODAS5P
from denguekit.model.calculus import jacobian
from denguekit.model.evaluation import Evaluator
from denguekit.simulation.course import Course, Plan

MOST_STEPS = 5_000_000
LARGEST_STIFF_SYSTEM = 600
_ROUND = 1000  # steps between two looks at how a run is getting on
_LONG_WAY = 20  # rounds still to go, above which the other method is worth a trial
_PATIENCE = 100 * _ROUND  # steps after which purely relative error control is given up
_TABLEAUS = {"auto": DOP853, "rk4": RK4, "rkf45": RKF45}


@dataclass(frozen=True)
class OdeMethod:
    plan: Plan
    name: str
    step: float | None
    rtol: float
    atol: float | None

    @cached_property
    def rates(self) -> Function:
        return compiled(
            {RECORD * i: rate for i, rate in enumerate(self.plan.rates)}, self.plan.names
        )

    @cached_property
    def jacobian(self) -> Function:
        size = len(self.plan.names)
        entries = jacobian(self.plan.rates, [*self.plan.names, "t"])
        placed = {
            (row * size + column if column < size else size * size + row): entry
            for (row, column), entry in entries.items()
        }
        return compiled(placed, self.plan.names)

    @property
    def stiff_cost(self) -> float:
        """The time of a stiff step over that of an explicit one, from counts of operations."""
        size, rates = len(self.plan.names), self.rates.operations
        return (12 * rates + 150 * size + 25 * size**2 + size**3 / 6) / (13 * rates + 120 * size)

    def solver(self, course: Course, first_run: int) -> OdeSolver:
        return OdeSolver(self, course)


class OdeSolver:
    """With `auto`, a run that has a long way to go tries the other method for a round.

    It keeps whichever covered more time for the work, and waits longer before each new trial.
    """

    def __init__(self, method: OdeMethod, course: Course) -> None:
        self._method, self._course = method, course
        runs = course.runs
        self.stiff = np.zeros(runs, dtype=bool)
        self._pace_to_beat = np.zeros(runs)  # zero unless the run is on trial
        self._round_start = np.zeros(runs)
        self._rounds = np.zeros(runs, dtype=int)
        self._next_trial = np.zeros(runs, dtype=int)
        sizes = np.abs(course.state)
        smallest = np.where(sizes > 0, sizes, 1).min(axis=1, keepdims=True)
        self._floor = np.minimum(smallest, 1) * method.rtol * 1e-6
        if method.atol is not None:
            self._floor[:] = max(method.atol, 1e-200)
        self._floors = np.repeat(self._floor, sizes.shape[1], axis=1)
        course.progress[:, Field.TOLERANCE] = method.rtol
        course.progress[:, Field.TIGHTEN] = method.atol is None
        course.progress[:, Field.BUDGET] = _ROUND

    def __call__(self, rows: Array) -> None:
        method, course = self._method, self._course
        progress, size = course.progress, course.state.shape[1]
        if method.step:
            progress[rows, Field.STEP] = method.step
        for stiff in (False, True):
            if (chosen := rows[self.stiff[rows] == stiff]).size:
                tableau = RODAS5P if stiff else _TABLEAUS[method.name]
                kernel = kernel_code(
                    ode_kernel, tableau, not method.step, bool(course.plan.conditions)
                )
                functions = {"rates": method.rates} | ({"helper": method.jacobian} if stiff else {})
                course.run(
                    kernel, chosen, functions, {"floors": self._floors}, stiff * size * (size + 1)
                )
        for row in rows[progress[rows, Field.STATUS] == Status.STALLED]:
            if progress[row, Field.TIGHTEN] and not method.step:
                self._loosen(row)
            else:
                course.fail(row, self._diagnosis(row))
        if (spent := rows[progress[rows, Field.BUDGET] <= 0]).size:
            self._end_round(spent)

    def _loosen(self, rows: Array | int) -> None:
        """Go on with an absolute tolerance: a variable that ends at zero has no relative error."""
        self._floors[rows] = self._floor[rows] * 1e4
        for column in (Field.TIGHTEN, Field.STATUS, Field.STEP):
            self._course.progress[rows, column] = 0

    def _end_round(self, rows: Array) -> None:
        method, course = self._method, self._course
        covered = course.t[rows] - self._round_start[rows]
        self._round_start[rows] = course.t[rows]
        self._rounds[rows] += 1
        course.progress[rows, Field.BUDGET] = _ROUND
        if method.step:
            return
        steps, left = self._rounds[rows] * _ROUND, course.plan.until - course.t[rows]
        hopeless = (steps >= _PATIENCE) & (left * _ROUND > covered * MOST_STEPS)
        self._loosen(rows[hopeless & (course.progress[rows, Field.TIGHTEN] > 0)])
        for row in rows[(steps > MOST_STEPS) & (left > 0)]:
            problem = Text(
                "At t = {t}, the solver has taken {n} steps.", t=course.t[row], n=MOST_STEPS
            )
            hint = Text(
                "Use the method auto and a shorter run, and look for an if(…) that flickers."
            )
            course.fail(row, ComputationError("too-many-steps", problem, hint))
        if method.name != "auto" or course.state.shape[1] > LARGEST_STIFF_SYSTEM:
            return
        pace = covered / np.where(self.stiff[rows], method.stiff_cost, 1)
        on_trial = self._pace_to_beat[rows] > 0
        lost = pace < self._pace_to_beat[rows]
        tries = (
            ~on_trial
            & (left > _LONG_WAY * covered)
            & (self._rounds[rows] >= self._next_trial[rows])
        )
        self._next_trial[rows[on_trial]] = 2 * self._rounds[rows[on_trial]] + _LONG_WAY // 2
        self._pace_to_beat[rows] = np.where(tries, pace, 0)
        self.stiff[rows] ^= lost | tries

    def _diagnosis(self, row: int) -> ComputationError:
        """Name the variable that stopped the run, and what it did."""
        course, plan = self._course, self._course.plan
        model, state, now = plan.model, course.state[row], course.situation(row)
        rates_at = Evaluator(plan.rates)
        slopes = rates_at(now)
        with np.errstate(all="ignore"):
            undefined = ~np.isfinite(slopes) & (np.abs(state).max() < 1e100)
            for lead in np.geomspace(1e-12, 1e-6, 4) * plan.until + (self._method.step or 0):
                if not undefined.any():
                    ahead = dict(zip(plan.names, state + lead * slopes, strict=True))
                    undefined = np.isnan(rates_at(now | ahead | {"t": now["t"] + lead}))
                    undefined &= np.abs(state).max() < 1e100
            index = int(np.argmax(undefined if undefined.any() else np.nan_to_num(np.abs(slopes))))
        name = plan.names[index]
        facts = {"t": float(now["t"]), "name": model.formula(name)}
        place = model.place({**model.equations, **model.incidences}[name].line)
        if undefined.any():
            problem = Text("At t = {t}, the rate of {name} is not a number.", **facts)
            hint = Text("Look for a division by zero, or a root or logarithm of a negative number.")
            return ComputationError("not-a-number", problem, hint, place)
        hint = Text("Check the signs in its equation.")
        if self._method.step:
            hint = Text("The step may be too long: try a shorter one, or the method auto.")
        problem = Text("At t = {t}, {name} or its rate grows without bound.", **facts)
        return ComputationError("blow-up", problem, hint, place)
