"""One place's fit as plain arrays, which can cross to another machine or wait on disk."""

from __future__ import annotations

import numpy as np

from denguekit.core.errors import DenguekitError
from denguekit.core.text import Text, show
from denguekit.core.translation import speaking
from denguekit.inference.fitting.problem import Problem
from denguekit.inference.fitting.profile import push, r0_extremes
from denguekit.inference.fitting.sampling import rough_draws, sample
from denguekit.inference.fitting.search import descend, local_shape, search
from denguekit.inference.jobs import Arrays

_MOST_RESTARTS = 4


def solve(problem: Problem, starts: int, mcmc: int | None, seed: int) -> Arrays:
    """A failure is a result too, so that it does not stop the other places."""
    try:
        with np.errstate(all="ignore"):
            return _solve(problem, starts, mcmc, seed)
    except DenguekitError as error:
        return _failed(error.problem)
    except np.linalg.LinAlgError as error:
        return _failed(Text("The search broke down: {cause}.", cause=error))


def _failed(why: Text) -> Arrays:
    """As template and arguments, so that the reader's language can be chosen later."""
    with speaking("en"):
        facts = {f"failure:{name}": np.array(show(fact)) for name, fact in why.arguments.items()}
    return {"failure": np.array(why.template), **facts}


def failure_in(solution: Arrays) -> Text | None:
    if "failure" not in solution:
        return None
    facts = {name.removeprefix("failure:"): str(fact) for name, fact in solution.items()}
    return Text(facts.pop("failure"), **facts)


def _solve(problem: Problem, starts: int, mcmc: int | None, seed: int) -> Arrays:
    optima, size = search(problem, starts, seed), len(problem.ranges)
    if not np.isfinite(optima.costs[0]):
        return _failed(Text("The model's run fails at every value that was tried."))
    start = optima.points[0]
    for _ in range(_MOST_RESTARTS):
        (best,), (cost,), (settled,) = descend(problem, start[None], steps=200)
        ends = push(problem, best, np.vstack([-np.eye(size), np.eye(size)]))
        if ends.better is None:
            break
        start = ends.better
    as_good = optima.points[2 * (optima.costs - cost) < problem.likelihood.reach(size) ** 2]
    within = np.vstack([ends.points, as_good])
    information = local_shape(problem, best[None])[2][0]
    draws, posterior = (
        sample(problem, best, mcmc, seed)
        if mcmc
        else (rough_draws(problem, best, information, seed), np.empty((0, 5)))
    )
    r0 = r0_extremes(problem, best, within)
    return {
        "best": best,
        "within": within,
        "ends": ends.points,
        "cost": np.array(cost),
        "settled": np.array(settled and ends.better is None),
        "profiled": ends.found.reshape(2, size).all(axis=0),
        "information": information,
        "means": problem.means(best[None])[0],
        "r0": r0,
        "imports": np.array((np.isfinite(r0[0]) and problem.imports) or ""),
        "posterior": posterior,
        "draws": draws,
    }
