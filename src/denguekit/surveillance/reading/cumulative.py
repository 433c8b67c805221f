"""Counts that run on through each year, turned back into each period's own."""

from __future__ import annotations

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.text import Finding, Text

# Rises in a row, over all places and years, that real counts hardly ever show.
_SUSPICIOUS, _DOUBTFUL, _CERTAIN = 6, 10, 36


def is_cumulative(counts: Array, years: Array, warnings: list[Finding]) -> bool:
    steps = np.diff(counts, axis=0)[np.diff(years) == 0]
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    uneven = len(np.unique(steps[steps > 0])) > 2
    firsts, lasts = (
        np.nan_to_num(counts[np.diff(years, **{end: -1}) != 0]).sum()
        for end in ("prepend", "append")
    )
    if (
        rises < _SUSPICIOUS
        or falls > 0.03 * rises
        or not uneven
        or firsts > 0.5 * max(lasts, np.nan_to_num(counts).max())
    ):
        return False
    problem = Text("The counts never fall within a year, so they may be running totals.")
    hint = Text("Say which with --cumulative yes or --cumulative no.")
    if rises < _DOUBTFUL:
        warnings.append(
            Finding(
                "maybe-cumulative",
                Text("{problem} They are read as they stand. {hint}", problem=problem, hint=hint),
            )
        )
        return False
    if rises < _CERTAIN:
        raise InputError("ambiguous-cumulative", problem, hint).offering(
            "cumulative", ["yes", "no"]
        )
    return True


def differences(totals: Array, years: Array) -> tuple[Array, int]:
    """Each period's own count, and how often the running total fell or followed a gap.

    A fall revises earlier periods, so it is taken off them, and the year's total stays right.
    """
    own, doubts = np.full_like(totals, np.nan), 0
    for year in np.unique(years):
        running = totals[years == year]
        known = np.isfinite(running)
        revised = np.fmin.accumulate(running[::-1], axis=0)[::-1]
        before = np.fmax.accumulate(np.where(known, revised, 0), axis=0)
        own[years == year] = np.where(known, np.diff(before, axis=0, prepend=0), np.nan)
        doubts += int((revised < running).sum() + (known[1:] & ~known[:-1]).sum())
    return own, doubts
