"""What a reader must know before trusting a fit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.text import Finding, Text
from denguekit.inference.fitting.problem import Problem
from denguekit.inference.jobs import Arrays

_AT_THE_WALL = 1e-4
_ENTANGLED = 2e-4  # an eigenvalue of the scaled information: a correlation beyond 0.9998


def doubts_about_estimates(problem: Problem, solution: Arrays) -> Iterator[Finding]:
    best, within, information = solution["best"], solution["within"], solution["information"]

    def say(code: str, chosen: Array, template: str) -> Iterator[Finding]:
        if chosen.any():
            names = [name for name, is_it in zip(problem.ranges, chosen, strict=True) if is_it]
            yield Finding(code, Text(template, names=problem.observer.model.formulas(names)))

    low, high = within.min(axis=0) < _AT_THE_WALL, within.max(axis=0) > 1 - _AT_THE_WALL
    lengths = np.sqrt(information.diagonal())
    idle = low & high & (lengths < 0.1)
    yield from say(
        "not-identifiable", idle, "The counts say nothing about {names}: the estimate is arbitrary."
    )
    scales = np.where(idle, np.inf, lengths + 1e-9)
    sizes, vectors = np.linalg.eigh(
        information / np.outer(scales, scales) + np.diag(idle | (lengths == 0))
    )
    flat = np.linalg.norm(vectors[:, sizes < _ENTANGLED], axis=1) > 0.1
    flat &= np.ptp(within, axis=0) > 0.2
    flat &= flat.sum() > 1
    yield from say(
        "not-identifiable",
        flat,
        "{names} cannot be told apart: a change in one is made up for by the others. Fix one "
        "of them from outside knowledge.",
    )
    walled = (np.minimum(best, 1 - best) < _AT_THE_WALL) & ~idle
    yield from say(
        "on-bound",
        walled,
        "The estimate of {names} sits on a bound of its range. The range or the model may be "
        "wrong.",
    )
    yield from say(
        "interval-at-bound",
        (low | high) & ~walled & ~idle,
        "The interval of {names} ends at a bound of its range, not where the counts end it.",
    )
    ends = solution["ends"]
    apart = (within.min(axis=0) < ends.min(axis=0) - 0.02) | (
        within.max(axis=0) > ends.max(axis=0) + 0.02
    )
    yield from say(
        "several-optima",
        apart,
        "Quite different values of {names} fit as well; the interval spans them all.",
    )
    yield from say(
        "profile-unfinished",
        ~solution["profiled"],
        "The end of the interval of {names} was not reached, so it is too narrow.",
    )
    if not solution["settled"]:
        yield Finding(
            "not-converged", Text("The search had not settled when it stopped. Try more --starts.")
        )
    if imports := str(solution["imports"]):
        template = (
            "R0 is that of the model with {name} = 0, as there is none while infections are "
            "imported."
        )
        yield Finding(
            "r0-without-imports", Text(template, name=problem.observer.model.formula(imports))
        )
    if problem.observer.model.schedule:
        yield Finding(
            "r0-at-usual-inputs",
            Text("R0 is for the inputs' values in the model file, not in the data."),
        )
    if np.isnan(solution["r0"]).any():
        yield Finding(
            "no-r0", Text("R0 does not exist at all the values that fit; analyze says why.")
        )
    if solution["posterior"].size:
        r_hat, draws = solution["posterior"][:, 3:].T
        yield from say(
            "mcmc-unmixed",
            ~((r_hat < 1.05) & (draws > 400)),
            "The chains of {names} have not mixed. Give --mcmc more steps.",
        )


def doubts_about_misses(problem: Problem, means: Array, residuals: Array) -> Iterator[Finding]:
    counts, number = problem.likelihood.counts, len(residuals)
    spread = residuals @ residuals / (number - len(problem.ranges))
    if not problem.likelihood.fits_scatter and spread > 1 + 4 * np.sqrt(2 / number):
        template = (
            "The counts scatter {times} times as much as Poisson allows, so the intervals are too "
            "narrow. Use negative-binomial."
        )
        yield Finding("overdispersed", Text(template, times=round(float(spread), 1)))
    if np.abs(counts - means).max() < 1e-3 * counts.max() + 0.5 * (counts % 1 == 0).all():
        return
    centred = residuals - residuals.mean()
    if (memory := centred[1:] @ centred[:-1] / (centred @ centred)) > max(
        0.3, 2.5 / np.sqrt(number)
    ):
        template = (
            "Successive misses are alike (correlation {r}). The model lacks something, and the "
            "intervals, which assume independent misses, are too narrow."
        )
        yield Finding("correlated-residuals", Text(template, r=round(float(memory), 2)))
    if np.argmin(problem.costs(np.array([means, np.full(number, counts.mean())]))):
        yield Finding("poor-fit", Text("A constant would fit the counts better than this model."))
