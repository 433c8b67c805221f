"""Direct collocation: three Radau points in each step, and IPOPT on the whole, through CasADi."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import casadi
import numpy as np

from denguekit.analysis.optimal.problem import ControlProblem
from denguekit.core.arrays import Array
from denguekit.core.errors import ComputationError, InputError
from denguekit.core.text import Text
from denguekit.model.expression import Expr, fold
from denguekit.model.operations import COMPARISONS, UNARY_FUNCTIONS

_RENAMED = {"abs": "fabs", "if": "if_else", "and": "logic_and", "or": "logic_or", "pow": "power"}
_CHAINED = {
    "add": operator.add,
    "mul": operator.mul,
    "div": operator.truediv,
    "min": casadi.fmin,
    "max": casadi.fmax,
}
# The problem is scaled already, and MUMPS's own scaling can make it many times slower.
_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "max_iter": 500,
        "max_wall_time": 300.0,
        "mumps_scaling": 0,
        "mumps_permuting_scaling": 0,
    },
}


def _operation(op: str) -> Callable[..., Any]:
    if op in _CHAINED:
        return lambda *operands: reduce(_CHAINED[op], operands)
    if op not in ("neg", *_RENAMED, *COMPARISONS, *UNARY_FUNCTIONS):
        problem = Text("Collocation cannot use {name}.", name=op)
        raise InputError("unsupported", problem, Text("Use --method sweep."))
    return operator.neg if op == "neg" else getattr(casadi, _RENAMED.get(op, op))


def _rates(problem: ControlProblem, sizes: Array, worth: float) -> Any:
    """With states as shares of `sizes`, controls of their range, and the cost of `worth`."""
    x, u, t = (
        casadi.SX.sym("x", len(sizes)),
        casadi.SX.sym("u", len(problem.free)),
        casadi.SX.sym("t"),
    )
    low, high = problem.bounds
    known = {name: casadi.SX(float(value)) for name, value in problem.values.items()} | {"t": t}
    known |= dict(zip(problem.model.compartments, casadi.vertsplit(x * sizes), strict=True))
    known |= dict(zip(problem.free, casadi.vertsplit(u * (high - low) + low), strict=True))

    def visit(expr: Expr, args: list[Any]) -> Any:
        return (
            _operation(expr.op)(*args)
            if args
            else known[expr.name]
            if expr.name
            else casadi.SX(expr.value)
        )

    *rates, cost = fold(problem.rates, visit)
    return casadi.Function("rates", [x, u, t], [casadi.vertcat(*rates) / sizes, cost / worth])


def collocate(problem: ControlProblem, share: float) -> tuple[Array, float]:
    """The policy and its cost, from a first guess of each control at that `share` of its range."""
    states, worth = problem.run(problem.steady(share))
    sizes, worth = np.abs(states).max(axis=0), abs(worth) or 1
    sizes = np.where(sizes > 0, sizes, 1)
    steps, length = len(problem.edges) - 1, problem.edges[1]
    points = casadi.collocation_points(3, "radau")
    slopes, _, weights = casadi.collocation_coeff(points)
    times = (problem.edges[:-1, None] + length * np.minimum(points, 1 - 1e-9)).ravel()

    x, u = casadi.MX.sym("x", len(sizes), 3 * steps), casadi.MX.sym("u", len(problem.free), steps)
    held = u[:, np.arange(steps).repeat(3).tolist()]
    rates, costs = _rates(problem, sizes, worth).map(3 * steps)(x, held, times[None])
    starts = casadi.horzcat(states[0] / sizes, x[:, 2 : 3 * steps - 1 : 3])
    each = casadi.DM.eye(steps)
    gaps = (
        starts @ casadi.kron(each, slopes[0, :])
        + x @ casadi.kron(each, slopes[1:, :])
        - length * rates
    )
    # Scaled so that each step's share of the cost is of order one, as IPOPT's tolerance assumes.
    program = {
        "x": casadi.veccat(u, x),
        "f": steps * length * costs @ casadi.repmat(weights, steps),
        "g": casadi.vec(gaps),
    }
    solver = casadi.nlpsol("control", "ipopt", program, _OPTIONS)
    grid = np.linspace(0, problem.edges[-1], len(states))
    guess = np.column_stack([np.interp(times, grid, column) for column in (states / sizes).T])
    unbounded, number = np.full(guess.size, np.inf), u.numel()
    found = solver(
        x0=np.append(np.full(number, share), guess),
        lbx=np.append(np.zeros(number), -unbounded),
        ubx=np.append(np.ones(number), unbounded),
        lbg=0,
        ubg=0,
    )
    if not solver.stats()["success"]:
        problem_text = Text(
            "IPOPT did not converge: {status}.", status=solver.stats()["return_status"]
        )
        raise ComputationError(
            "not-converged",
            problem_text,
            Text("Try more --steps, a shorter time, or --method sweep."),
        )
    low, high = problem.bounds
    shares = found["x"].full()[:number].reshape(steps, -1).clip(0, 1)
    return low + shares * (high - low), float(found["f"]) * worth / steps
