"""The states that a small population can reach, and the rates between them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from denguekit.core.arrays import Array
from denguekit.core.errors import ComputationError, InputError
from denguekit.core.text import Text
from denguekit.model.evaluation import Evaluator
from denguekit.model.values import resolve, start_state
from denguekit.simulation.channels import Channel, channels_of
from denguekit.simulation.course import Plan

MOST_STATES = 200_000


@dataclass(frozen=True)
class Chain:
    """`states[0]` is the start. Jump k leads from `sources[k]` to `targets[k]` by `kinds[k]`."""

    states: Array
    channels: list[Channel]
    sources: Array
    targets: Array
    kinds: Array
    rates: Array

    def matrix(self, jumps: Array | slice = slice(None)) -> Any:
        """The rates of the chosen jumps, from row to column."""
        size, ends = len(self.states), (self.sources[jumps], self.targets[jumps])
        return sparse.csr_array((self.rates[jumps], ends), shape=(size, size))

    @property
    def generator(self) -> Any:
        rates = self.matrix()
        return (rates - sparse.diags_array(rates.sum(axis=1))).tocsr()


def explore(plan: Plan) -> Chain:
    model, channels = plan.model, channels_of(plan)
    names, values = model.compartments, resolve(model)
    steps = np.array([[dict(c.changes).get(n, 0) for n in names] for c in channels], dtype=np.int64)
    steps = steps.reshape(len(channels), len(names))
    rates_at = Evaluator(channel.rate for channel in channels)
    frontier = np.rint(start_state(model, values) * (plan.individuals or 1)).astype(np.int64)[None]
    _refuse_plainly_large(frontier[0], steps, rates_at, values, names)
    numbers = {tuple(frontier[0].tolist()): 0}
    jumps = []
    while len(frontier):
        known = len(numbers)
        state = dict(zip(names, frontier.T.astype(float), strict=True))
        rates = rates_at(values | state | {"t": 0.0}, (len(frontier),))
        if not np.isfinite(rates).all():
            where = frontier[np.flatnonzero(~np.isfinite(rates).all(axis=1))[0]].tolist()
            raise ComputationError(
                "not-a-number", Text("A rate is not a number at ({x}).", x=where)
            )
        rows, kinds = np.nonzero(rates * steps.any(axis=1))
        reached = frontier[rows] + steps[kinds]
        targets = np.array(
            [numbers.setdefault(tuple(s), len(numbers)) for s in reached.tolist()], int
        )
        if len(numbers) > MOST_STATES:
            raise _too_many_states()
        jumps.append((rows + known - len(frontier), targets, kinds, rates[rows, kinds]))
        fresh, first = np.unique(targets, return_index=True)
        frontier = reached[first[fresh >= known]]
    return Chain(np.array(list(numbers)), channels, *map(np.concatenate, zip(*jumps, strict=True)))


def _refuse_plainly_large(
    start: Array, steps: Array, rates_at: Evaluator, values: dict[str, Any], names: tuple[str, ...]
) -> None:
    """A channel that can fire again and again passes the limit without any search."""
    for kind, step in enumerate(steps):
        if step.any() and (start + MOST_STATES * step).min() >= 0:
            path = start + np.arange(0, MOST_STATES, 100.0)[:, None] * step
            rates = rates_at(values | dict(zip(names, path.T, strict=True)) | {"t": 0.0})
            if np.all(rates[..., kind] > 0):
                raise _too_many_states()


def _too_many_states() -> InputError:
    return InputError(
        "too-many-states",
        Text("The chain can reach more than the limit of {n} states.", n=MOST_STATES),
        Text(
            "Use a smaller population, in which each birth replaces a death (I -> S : μ I), "
            "or simulate with --method ssa."
        ),
    )
