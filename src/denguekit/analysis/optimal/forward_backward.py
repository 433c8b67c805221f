"""The sweep: states forwards, adjoints backwards, and the Hamiltonian minimised."""

from __future__ import annotations

import numpy as np
from scipy.linalg import expm

from denguekit.analysis.optimal.problem import ControlProblem
from denguekit.core.arrays import Array
from denguekit.core.errors import ComputationError
from denguekit.core.text import Text
from denguekit.model.calculus import derivative, jacobian
from denguekit.model.evaluation import Evaluator, MatrixEvaluator, Values

_MOST_SWEEPS = 300
_SETTLED = 1e-6  # the share of the cost that minimising the Hamiltonian still promises
_STALLED = 1e-3


class _Sweeper:
    def __init__(self, problem: ControlProblem) -> None:
        self._problem, names = problem, problem.model.compartments
        self._slopes = MatrixEvaluator(jacobian(problem.rates, names), len(names) + 1)
        firsts = [[derivative(rate, name) for rate in problem.rates] for name in problem.free]
        self._by_control = [
            (Evaluator(first), Evaluator(derivative(slope, name) for slope in first))
            for name, first in zip(problem.free, firsts, strict=True)
        ]

    def _adjoints(self, at: Values, steps: int) -> Array:
        """In mid-step, with the cost's own 1 last. Exponentials keep a stiff model stable."""
        halves = expm(self._slopes(at, (steps,)).mT * self._problem.edges[1] / 2)
        adjoint, found = np.eye(halves.shape[1])[-1], []
        for half in halves[::-1]:
            found.append(half @ adjoint)
            adjoint = half @ found[-1]
        return np.array(found[::-1])

    def proposal(self, policy: Array, states: Array) -> tuple[Array, float]:
        """The change that minimises the Hamiltonian at each time, and the gain it promises."""
        problem, steps = self._problem, len(policy)
        at = {**problem.values, "t": problem.edges[:-1] + problem.edges[1] / 2}
        at |= dict(
            zip(
                (*problem.model.compartments, *problem.free),
                (*states[1::2].T, *policy.T),
                strict=True,
            )
        )
        adjoints = self._adjoints(at, steps)
        slope, bend = np.array(
            [
                [(part(at, (steps,)) * adjoints).sum(axis=1) for part in pair]
                for pair in self._by_control
            ]
        ).transpose(1, 2, 0)
        bend = bend.clip(0)
        with np.errstate(all="ignore"):
            change = (policy - np.nan_to_num(slope / bend, posinf=1e100, neginf=-1e100)).clip(
                *problem.bounds
            ) - policy
        return change, -float((change * (slope + bend * change / 2)).sum() * problem.edges[1])


def sweep(problem: ControlProblem, share: float) -> tuple[Array, float]:
    """The usual mean of old and new controls can oscillate, so each move must lower the cost."""
    sweeper, policy, weight = _Sweeper(problem), problem.steady(share), 0.5
    states, cost = problem.run(policy)
    for _ in range(_MOST_SWEEPS):
        change, promised = sweeper.proposal(policy, states)
        if promised <= _SETTLED * abs(cost):
            return policy, cost
        while (
            weight > 1e-4
            and (trial := problem.run(policy + weight * change))[1] > cost - 0.2 * weight * promised
        ):
            weight /= 2
        if weight <= 1e-4:
            break
        policy, (states, cost), weight = policy + weight * change, trial, min(1, 1.5 * weight)
    if promised <= _STALLED * abs(cost):
        return policy, cost
    problem_text = Text(
        "The forward–backward sweep did not converge; its last cost was {cost}.", cost=cost
    )
    raise ComputationError(
        "not-converged", problem_text, Text("Try --method collocation, or more --steps.")
    )
