"""The posterior, with a prior that is flat in the unit box."""

from __future__ import annotations

import numpy as np

from denguekit.core.arrays import Array
from denguekit.inference.fitting.likelihood import SIZES
from denguekit.inference.fitting.problem import Problem
from denguekit.inference.fitting.search import local_shape

DRAWS = 200


def rough_draws(problem: Problem, best: Array, information: Array, seed: int) -> Array:
    """Points resampled by their likelihood from a broad t distribution about the best one."""
    from scipy.stats import multivariate_t

    rng, spread = (
        np.random.default_rng(seed),
        np.linalg.pinv(information + 12 * np.eye(len(best)), hermitian=True),
    )
    root = np.linalg.cholesky(spread + 1e-16 * np.eye(len(best)))
    standard = multivariate_t(np.zeros(len(best)), df=4, seed=rng)
    offsets = standard.rvs(4 * DRAWS).reshape(4 * DRAWS, -1)
    points = np.vstack([best, best + offsets @ root.T])
    inside = ((points >= 0) & (points <= 1)).all(axis=1)
    densities = standard.logpdf(np.vstack([0 * best, offsets]))[inside]
    logs = -problem.costs(problem.means(points[inside], 1e-7), halvings=10) - densities
    weights = np.exp(logs - logs.max())
    return rng.choice(points[inside], DRAWS, p=weights / weights.sum())


def sample(problem: Problem, best: Array, steps: int, seed: int) -> tuple[Array, Array]:
    """Draws by emcee; each estimate's median, interval, and ArviZ's R-hat and effective draws."""
    import emcee
    from arviz_stats.base.array import array_stats

    likelihood, size = problem.likelihood, len(best)
    scatter = float(np.log(likelihood.scatter(problem.means(best[None]))[0, 0]))
    low, high = (
        np.log(SIZES) if likelihood.kind == "negative-binomial" else (scatter - 10, scatter + 10)
    )

    def log_density(points: Array) -> Array:
        found, inside = np.full(len(points), -np.inf), ((points > 0) & (points < 1)).all(axis=1)
        if inside.any():
            scatters = np.exp(low + (high - low) * points[inside, size:])
            found[inside] = -likelihood.cost(problem.means(points[inside, :size], 1e-7), scatters)
        return found

    walkers, rng = max(32, 4 * size + 4), np.random.default_rng(seed)
    errors = (local_shape(problem, best[None])[2][0].diagonal() + 1e4) ** -0.5
    starts = np.append(best, (scatter - low) / (high - low)) + np.append(errors, 0.01) * rng.normal(
        size=(walkers, size + 1)
    )
    starts = 1 - np.abs(1 - np.abs(starts))  # reflected into the box
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(walkers, size + 1, log_density, moves=moves, vectorize=True)
    sampler.run_mcmc(
        emcee.State(starts, random_state=np.random.RandomState(seed % 2**32).get_state()), steps
    )
    chain = sampler.get_chain(discard=steps // 2)[..., :size]
    draws = problem.values(chain).T  # estimate, walker, step
    summary = [
        *np.quantile(draws, [0.5, 0.025, 0.975], axis=(1, 2)),
        array_stats.rhat(draws),
        array_stats.ess(draws),
    ]
    return rng.choice(chain.reshape(-1, size), DRAWS), np.column_stack(summary)
