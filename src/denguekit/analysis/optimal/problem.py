"""A control problem on a grid of time. A policy holds each control steady within a step."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.model.evaluation import evaluate
from denguekit.model.expression import Expr, substitute, symbol
from denguekit.model.model import COST, COST_INCIDENCE, Model
from denguekit.model.parts import Schedule
from denguekit.model.values import require_values, resolve
from denguekit.simulation.simulate import solve


@dataclass(frozen=True, eq=False)
class ControlProblem:
    """A policy is an array (step, control). Controls that are not `free` keep the model's value."""

    model: Model
    free: tuple[str, ...]
    edges: Array

    @cached_property
    def values(self) -> dict[str, float]:
        return resolve(self.model)

    @cached_property
    def bounds(self) -> Array:
        """The lower bounds, and then the upper."""
        ranges = (self.model.written[name].bounds or () for name in self.free)
        return (
            np.array([[evaluate(end, self.values) for end in ends] for ends in ranges])
            .reshape(-1, 2)
            .T
        )

    @cached_property
    def rates(self) -> list[Expr]:
        """The compartments' rates and then the cost, opened wherever a control is within."""
        opened: dict[str, Expr] = {}
        for name, expr in self.model.fixed.items():
            if name == COST or (
                name not in self.free and not self.model.needs([expr]).isdisjoint(self.free)
            ):
                opened[name] = substitute(expr, opened)
        return [
            substitute(rate, opened)
            for rate in (*self.model.rates, self.model.inline(symbol(COST)))
        ]

    def steady(self, share: float) -> Array:
        low, high = self.bounds
        return np.tile(low + share * (high - low), (len(self.edges) - 1, 1))

    def run(self, policy: Array) -> tuple[Array, float]:
        """The states at the steps' edges and middles, and the cost, from our own engine."""
        schedule = (
            Schedule(self.edges, dict(zip(self.free, policy.T, strict=True))) if self.free else None
        )
        model = replace(self.model, incidences=COST_INCIDENCE, schedule=schedule)
        times = np.insert(
            self.edges, range(1, len(self.edges)), (self.edges[1:] + self.edges[:-1]) / 2
        )
        (values,) = solve(model, times)
        return values[:, :-1], float(values[:, -1].sum())


def check_controllable(model: Model) -> None:
    if not model.controls or COST not in model.quantities:
        hint = Text("Add lines such as “control u in [0, 0.9]” and “cost = I + w u^2/2”.")
        raise InputError("not-applicable", Text("The model needs a control and a cost."), hint)
    if model.events:
        hint = Text("Write the event as a rate, with if(…) on t.")
        raise InputError(
            "not-applicable",
            Text("Optimal control does not allow events."),
            hint,
            model.place(model.events[0].line),
        )
    require_values(model, [symbol(COST)])
    for name, (low, high) in zip(
        model.controls, ControlProblem(model, model.controls, np.empty(0)).bounds.T, strict=True
    ):
        if not low < high:
            raise InputError(
                "bad-range",
                Text("The bounds of {name} must rise.", name=model.formula(name)),
                None,
                model.place(model.written[name].line),
            )
