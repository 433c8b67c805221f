"""Linear algebra on stacks of matrices, where one bad matrix must not stop the rest."""

from __future__ import annotations

import numpy as np

from denguekit.core.arrays import Array


def solve_each(matrices: Array, sides: Array) -> Array:
    """Solutions for right-hand sides (stack, n, k); NaN where a matrix is singular."""
    with np.errstate(all="ignore"):
        try:
            return np.linalg.solve(matrices, sides)
        except np.linalg.LinAlgError:
            usable = np.isfinite(np.linalg.slogdet(matrices)[1])[:, None, None]
            safe = np.where(usable, matrices, np.eye(matrices.shape[-1]))
            return np.where(usable, np.linalg.solve(safe, sides), np.nan)


def eigenvalues_each(matrices: Array) -> Array:
    """NaN where a matrix is not finite."""
    usable = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    values = np.linalg.eigvals(np.where(usable[..., None, None], matrices, 0))
    return np.where(usable[..., None], values, np.nan)


def growth_each(matrices: Array) -> Array:
    """The largest real part of each matrix's eigenvalues."""
    return eigenvalues_each(matrices).real.max(axis=-1, initial=-np.inf)


def echelon(rows: Array) -> tuple[Array, list[int]]:
    """The reduced row echelon form, and its pivots, which are taken from the last column back."""
    rows, pivots = rows.astype(float), list[int]()
    for column in reversed(range(rows.shape[1])):
        done = len(pivots)
        if done < len(rows) and np.abs(rows[done:, column]).max() > 1e-7 * max(
            1, np.abs(rows).max()
        ):
            best = done + int(np.abs(rows[done:, column]).argmax())
            rows[[done, best]] = rows[[best, done]]
            pivot_row = rows[done] / rows[done, column]
            rows -= np.outer(rows[:, column], pivot_row)
            rows[done] = pivot_row
            pivots.append(column)
    return rows[: len(pivots)], pivots
