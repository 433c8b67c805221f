"""Many bracketed roots at once. SciPy has this too, but takes longer to load than an analysis."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from denguekit.core.arrays import Array


def bracketed_roots(
    function: Callable[[Array, Array], Array],
    ends: Array,
    heights: Array,
    tolerance: float,
    most_steps: int = 30,
) -> Array:
    """Roots by the Anderson–Björck method; NaN where the function jumps or is undefined.

    `ends` and `heights` have two rows. `function(x, which)` gives the heights of problems `which`.
    """
    (old, new), (old_height, new_height) = ends.astype(float), heights.astype(float)
    rise = np.minimum(np.abs(new_height - old_height), 1)
    roots, rows = np.full(len(old), np.nan), np.arange(len(old))
    with np.errstate(all="ignore"):
        for _ in range(most_steps):
            if not rows.size:
                break
            a, b, at_a, at_b = old[rows], new[rows], old_height[rows], new_height[rows]
            x = np.where(np.isfinite(at_a + at_b), b - at_b * (b - a) / (at_b - at_a), (a + b) / 2)
            height = function(x, rows)
            same_side, damping = (height > 0) == (at_b > 0), 1 - height / at_b
            old[rows] = np.where(same_side, a, b)
            old_height[rows] = np.where(
                same_side, at_a * np.where(damping > 0.1, damping, 0.5), at_b
            )
            new[rows], new_height[rows] = x, height
            narrow = np.abs(x - old[rows]) < tolerance
            found = np.abs(height) <= np.where(narrow, 1e3, 1) * tolerance * rise[rows]
            roots[rows[found]] = x[found]
            rows = rows[~(found | narrow | np.isnan(height))]
    return roots
