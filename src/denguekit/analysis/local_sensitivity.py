"""How R0 answers to each parameter alone: its elasticity, and the value at which R0 = 1."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from denguekit.analysis.roots import bracketed_roots
from denguekit.analysis.study import Study
from denguekit.core.arrays import Array
from denguekit.model.evaluation import Values
from denguekit.model.expression import symbol
from denguekit.model.names import initial

_NUDGE = 1e-5
_PERIODIC_NUDGE = 1e-3  # the periodic R0 comes from a solver, so it has fewer exact digits


def relevant_parameters(study: Study) -> list[str]:
    model = study.model
    starts = (symbol(initial(name)) for name in model.compartments)
    needed = model.needs([*model.rates, *starts, *(q.expr for q in model.new_infections.values())])
    return [name for name in model.parameters if name in needed]


def one_at_a_time(names: Sequence[str], which: Array, values: Array) -> Values:
    """Parameter sets in which only `names[which[k]]` is changed, to `values[k]`."""
    return {names[index]: np.where(which == index, values, np.nan) for index in np.unique(which)}


def elasticities(study: Study, frozen: bool) -> dict[str, float]:
    """(p/R0) ∂R0/∂p, through all that depends on p. NaN where R0 has a corner or a jump in p."""
    names, r0 = relevant_parameters(study), study.frozen_r0 if frozen else study.r0
    if not (names and r0 > 0):
        return {}
    periodic = bool(study.floquet) and not frozen
    nudge = _PERIODIC_NUDGE if periodic else _NUDGE
    which = np.arange(len(names)).repeat(2)
    values = np.outer([study.values[name] for name in names], np.exp([-nudge, nudge])).ravel()
    with np.errstate(all="ignore"):
        changes = np.log(study.r0_for(one_at_a_time(names, which, values), frozen) / r0) / nudge
        down, up = -changes[::2], changes[1::2]
        # At the edge of a parameter's range, such as a share of 1, one side is enough.
        slopes = np.where(np.isnan(up), down, np.where(np.isnan(down), up, (up + down) / 2))
        corner = np.abs(up - down) > 1e-3 + 30 * nudge + 0.1 * np.abs(slopes)
    slopes = np.where(corner | np.isinf(slopes), np.nan, np.round(slopes, 6 if periodic else 9))
    return dict(zip(names, (slopes + 0.0).tolist(), strict=True))


def thresholds(study: Study, frozen: bool) -> dict[str, float]:
    """For each parameter, the value nearest to its own at which R0 = 1; NaN if none is found."""
    names = relevant_parameters(study)
    if not names or np.isnan(study.frozen_r0 if frozen else study.r0):
        return {}
    periodic = bool(study.floquet) and not frozen
    own = np.array([study.values[name] for name in names], dtype=float)
    powers = 10 ** np.linspace(-8, 8, 33 if len(study.start) <= 20 else 9)
    grid = np.where(own == 0, 1, own)[:, None] * powers
    shares = np.outer(np.where(own < 0, -1, 1), [0.5, 0.7, 0.9, 0.99, 0.9999, 1 - 1e-9])
    grid = np.sort(np.hstack([grid, shares]), axis=1)
    forced = study.model.needs(study.forcing.terms.values())
    if not study.forcing.varies:  # from zero, these would bring the seasons back
        grid[(own == 0) & np.isin(names, list(forced))] = np.nan
    found = _crossings(partial(_log_r0, study), names, own, grid, 1e-4 if periodic else 1e-11)
    if periodic:
        grid = np.sort(
            np.column_stack(
                [0.5 * found, found, 2 * found, np.where(own == 0, found / 100, own + 0 * found)]
            )
        )
        found = _crossings(partial(_exponent, study), names, found, grid, 1e-6)
    return dict(zip(names, found.tolist(), strict=True))


def _log_r0(study: Study, sets: Values) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(study.r0_for(sets, frozen=True))


def _exponent(study: Study, sets: Values) -> Array:
    """It is zero where the periodic R0 is 1, and takes less work."""
    assert study.floquet
    invasion = study.invasion(sets)
    start = study.orbit_start(invasion)
    exponent = study.floquet.exponent(invasion.values, np.nan_to_num(start))
    return np.where(np.isnan(start).any(axis=1), np.nan, exponent)


def _crossings(
    excess: Callable[[Values], Array], names: list[str], own: Array, grid: Array, tolerance: float
) -> Array:
    """The root nearest to `own` among those that the grid brackets, sought in log |p|."""

    def height(values: Array, which: Array) -> Array:
        return excess(one_at_a_time(names, which, values)) if values.size else values

    heights, usable = np.full(grid.shape, np.nan), np.isfinite(grid)
    heights[usable] = height(grid[usable], np.nonzero(usable)[0])
    with np.errstate(all="ignore"):
        logs, sides = np.log(np.abs(grid)), np.sign(heights)
        brackets = np.abs(np.diff(sides)) > 0
        distance = np.abs((logs[:, :-1] + logs[:, 1:]) / 2 - np.log(np.abs(own[:, None]) + 1e-300))
    which = np.flatnonzero(brackets.any(axis=1))
    pairs = np.where(brackets, distance, np.inf)[which].argmin(axis=1) + np.array([[0], [1]])
    signs = np.sign(grid[which, 0])
    roots = bracketed_roots(
        lambda x, rows: height(signs[rows] * np.exp(x), which[rows]),
        logs[which, pairs],
        heights[which, pairs],
        tolerance,
    )
    found = np.full(len(names), np.nan)
    found[which] = signs * np.exp(roots)
    return found
