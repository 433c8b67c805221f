"""The best policy with all controls, beside the best with each subset of them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.analysis.optimal.forward_backward import sweep
from denguekit.analysis.optimal.pontryagin import Conditions, conditions
from denguekit.analysis.optimal.problem import ControlProblem, check_controllable
from denguekit.core.arrays import Array
from denguekit.core.choices import check_choice, check_range, require_extra
from denguekit.core.errors import ComputationError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.model.model import Model
from denguekit.simulation.batches import Progress

MOST_COMPARED = 4
_MOST_COMPARTMENTS = 60
_USUAL_STEPS = {"collocation": 600, "sweep": 300}
_AGREEMENT = 1e-3
Solver = Callable[[ControlProblem, float], tuple[Array, float]]


@dataclass(frozen=True, eq=False, repr=False)
class Control(Tabular):
    """`cost` is from a run of the policy on our engine, and `solver_cost` from the optimiser.

    Each value of `controls` holds from its time until the next.
    """

    model: Model
    method: str
    cost: float
    solver_cost: float
    cost_without: float
    times: Array
    controls: Mapping[str, Array]
    states: Mapping[str, Array]
    states_without: Mapping[str, Array]
    subsets: tuple[Mapping[str, Any], ...]
    conditions: Conditions
    findings: tuple[Finding, ...]

    def columns(self) -> dict[str, Array]:
        return {"t": self.times, **self.controls, **self.states}

    def to_dict(self) -> dict[str, Any]:
        return plain(self.fields())


def control(
    model: Model, until: float, method: str, steps: int | None, progress: Progress | None
) -> Control:
    check_choice("method", method, _USUAL_STEPS)
    check_range("until", until)
    steps = _USUAL_STEPS[method] if steps is None else steps
    check_range("steps", steps, least=2, most=20_000)
    check_range(Text("The number of compartments"), len(model.equations), most=_MOST_COMPARTMENTS)
    check_controllable(model)
    solver, edges, findings = (
        _solver(method),
        np.linspace(0, until, steps + 1),
        list(model.reading_doubts),
    )
    whole, idle = ControlProblem(model, model.controls, edges), ControlProblem(model, (), edges)
    unaided, cost_without = idle.run(idle.steady(0))
    policy, solver_cost, cost = _best(whole, solver, (0.5, 0.05))
    subsets = [{"controls": (), "cost": cost_without}]
    sizes = range(1, len(model.controls)) if len(model.controls) <= MOST_COMPARED else ()
    if len(model.controls) > MOST_COMPARED:
        findings.append(
            Finding(
                "no-subsets", Text("Subsets are compared for up to {n} controls.", n=MOST_COMPARED)
            )
        )
    for free in (names for size in sizes for names in itertools.combinations(model.controls, size)):
        if progress:
            progress(len(subsets) / 2 ** len(model.controls))
        try:
            own = _best(ControlProblem(model, free, edges), solver, (0.5,))[2]
        except ComputationError as error:
            own = np.nan
            findings.append(
                Finding(
                    "subset-failed",
                    Text(
                        "With {names} alone: {why}", names=model.formulas(free), why=error.problem
                    ),
                )
            )
        subsets.append({"controls": free, "cost": own})
    if np.nanmin(np.array([row["cost"] for row in subsets])) < cost - _AGREEMENT * abs(cost):
        findings.append(
            Finding(
                "local-optimum",
                Text("Fewer controls cost less, so the policy is only a local optimum."),
            )
        )

    def named(states: Array) -> dict[str, Array]:
        return dict(zip(model.compartments, states[::2].T, strict=True))

    states = whole.run(policy)[0]
    if states.min() < -1e-6 * np.abs(states).max():
        findings.append(
            Finding("goes-negative", Text("A compartment goes negative under this policy."))
        )
    return Control(
        model,
        method,
        cost,
        solver_cost,
        cost_without,
        edges,
        dict(zip(model.controls, np.vstack([policy, policy[-1]]).T, strict=True)),
        named(states),
        named(unaided),
        (*subsets, {"controls": model.controls, "cost": cost}),
        conditions(whole),
        tuple(findings),
    )


def _solver(method: str) -> Solver:
    if method == "sweep":
        return sweep
    require_extra("control", "casadi")
    from denguekit.analysis.optimal.collocation import collocate

    return collocate


def _best(
    problem: ControlProblem, solver: Solver, guesses: tuple[float, ...]
) -> tuple[Array, float, float]:
    """The cheapest policy whose cost our engine confirms, the solver's cost, and the engine's."""
    found, failures = [], []
    for guess in guesses:
        try:
            policy, promised = solver(problem, guess)
            cost = problem.run(policy)[1]
            if abs(cost - promised) > _AGREEMENT * max(abs(cost), abs(promised)) + 1e-9:
                text = Text(
                    "The solver's cost is {a}, but a run of its policy costs {b}.",
                    a=promised,
                    b=cost,
                )
                raise ComputationError("not-converged", text, Text("Use more --steps."))
            found.append((policy, promised, cost))
        except ComputationError as error:
            failures.append(error)
    if not found:
        raise failures[0]
    return min(found, key=lambda solution: solution[2])
