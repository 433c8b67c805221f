"""The exact distribution of a small chain: through time, and at its end."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, stats

from denguekit.analysis.ending import Ending
from denguekit.analysis.infection import Infection
from denguekit.core.arrays import Array
from denguekit.core.choices import check_range
from denguekit.core.errors import InputError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.model.expression import number, substitute
from denguekit.model.model import Model
from denguekit.model.values import require_values, resolve
from denguekit.simulation.batches import Progress
from denguekit.simulation.chain import explore
from denguekit.simulation.channels import individuals_per_unit
from denguekit.simulation.course import Plan
from denguekit.simulation.options import round_down

MOST_WORK = 5e10  # jumps in the matrix, times products with it


@dataclass(frozen=True, eq=False, repr=False)
class Distribution(Tabular):
    """`probabilities` are those of `states` at the last time; `mean[time, compartment]`.

    `matrix` is sparse: the generator, or the transition matrix of one step if `step` is given.
    `final_size[k]` is the chance of k infections in all, the first cases included, and
    `quasi_stationary` the distribution over `states` of runs that have long stayed infected.
    """

    model: Model
    step: float | None
    states: Array
    matrix: Any
    times: Array
    probabilities: Array
    mean: Array
    variance: Array
    extinct: Array | None
    time_to_extinction: Mapping[str, float] | None
    final_size: Array | None
    quasi_stationary: Array | None
    findings: tuple[Finding, ...]

    def __repr__(self) -> str:
        return f"<Distribution over {len(self.states)} states at t = {self.times[-1]:g}>"

    def marginals(self, probabilities: Array | None = None) -> dict[str, Array]:
        """For each compartment, the chances that it holds 0, 1, 2, … individuals."""
        weights = self.probabilities if probabilities is None else probabilities
        pairs = zip(self.model.compartments, self.states.T, strict=True)
        return {name: np.trim_zeros(np.bincount(counts, weights), "b") for name, counts in pairs}

    def columns(self) -> dict[str, Array]:
        counts = dict(zip(self.model.compartments, self.states.T, strict=True))
        return counts | {"probability": self.probabilities}

    def to_dict(self) -> dict[str, Any]:
        names, sizes, lasting = self.model.compartments, self.final_size, self.quasi_stationary

        def named(values: Array) -> dict[str, Any]:
            return dict(zip(names, values, strict=True))

        return plain(
            {
                "states": len(self.states),
                "until": self.times[-1],
                "step": self.step,
                "mean": named(self.mean[-1]),
                "variance": named(self.variance[-1]),
                "marginals": self.marginals(),
                "extinct": None if self.extinct is None else self.extinct[-1],
                "time_to_extinction": self.time_to_extinction,
                "final_size": None
                if sizes is None
                else {"mean": sizes @ np.arange(len(sizes)), "probabilities": sizes},
                "quasi_stationary": None
                if lasting is None
                else {"mean": named(lasting @ self.states), "marginals": self.marginals(lasting)},
                "series": {
                    "t": self.times,
                    "mean": named(self.mean.T),
                    "variance": named(self.variance.T),
                    "extinct": self.extinct,
                },
                "findings": self.findings,
            }
        )


def distribution(
    model: Model,
    times: Array,
    step: float | None = None,
    population: float | None = None,
    progress: Progress | None = None,
) -> Distribution:
    require_values(model)
    check_range("step", step)
    values = resolve(model)
    numbers = {name: number(value) for name, value in values.items() if np.isfinite(value)}
    if model.events or any("t" in substitute(rate, numbers).names for rate in model.rates):
        problem = Text("An exact distribution needs constant rates and no events.")
        raise InputError("not-constant", problem, Text("Simulate with --method ssa --runs 1000."))
    chain = explore(Plan(model, times, individuals_per_unit(model, values, population)))
    generator, states = chain.generator, chain.states
    fastest = float(-generator.diagonal().min())
    if step and step * fastest > 1 + 1e-12:
        template = (
            "In some states the probabilities of one step of {step} add up to {sum}, which passes "
            "1."
        )
        hint = Text("Use --step {step}.", step=round_down(1 / fastest))
        raise InputError("step-too-long", Text(template, step=step, sum=step * fastest), hint)
    tick = step or 1 / (fastest or 1)
    one_step = (sparse.eye_array(len(states)) + generator * tick).tocsr()
    if (one_step.nnz + 5000) * times[-1] / tick > MOST_WORK:
        problem = Text(
            "The run is too long for an exact distribution of {n} states.", n=len(states)
        )
        raise InputError("too-large", problem, Text("Choose a smaller --until, or population."))

    infection = Infection(model)
    infected = states[:, np.isin(model.compartments, infection.infected)].sum(axis=1)
    forward, now = one_step.T.tocsr(), np.eye(1, len(states))[0]
    mean, variance, extinct = [], [], []
    ticks = np.floor(times / tick + 1e-6) if step else times / tick
    for index, count in enumerate(np.diff(ticks, prepend=0)):
        now = _advance(forward, now, count, is_whole=bool(step))
        mean.append(now @ states)
        variance.append(now @ (states - mean[-1]) ** 2)
        extinct.append(now[infected == 0].sum())
        if progress:
            progress(index / len(times))
    ending = Ending(chain, infection, infected)
    return Distribution(
        model, step, states, one_step if step else generator, times, now,
        np.array(mean), np.array(variance), np.array(extinct) if infection.infected else None,
        ending.duration(step), ending.final_size(), ending.quasi_stationary(),
        (*model.reading_doubts, *ending.findings),
    )  # fmt: skip


def _advance(forward: Any, now: Array, count: float, is_whole: bool) -> Array:
    """So many steps of the chain; in continuous time, a Poisson number of them (uniformisation)."""
    most = int(count) if is_whole else math.ceil(count + 9 * math.sqrt(count) + 20 * bool(count))
    weights = (
        np.eye(1, most + 1, most)[0] if is_whole else stats.poisson.pmf(np.arange(most + 1), count)
    )
    result = weights[0] * now
    for weight in weights[1:]:
        now = forward @ now
        if weight > 1e-300:
            result += weight * now
    return result / result.sum()
