"""The type of NumPy arrays, and what NumPy lacks for those with missing values."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def quantiles_of_known(values: Array, levels: Array | tuple[float, ...]) -> Array:
    """(level, column), as a spreadsheet gives them; NaN for a column with no value.

    NumPy's nanquantile would loop over the columns.
    """
    ordered = np.sort(np.vstack([values, np.full(values.shape[1], np.nan)]), axis=0)
    positions = np.outer(np.asarray(levels), np.maximum(np.isfinite(values).sum(axis=0) - 1, 0))
    below, above = (
        np.take_along_axis(ordered, side(positions).astype(int), 0) for side in (np.floor, np.ceil)
    )
    return below + (above - below) * (positions % 1)
