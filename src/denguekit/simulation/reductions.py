"""Runs reduced as they arrive, so that memory does not grow with their number."""

from __future__ import annotations

import numpy as np

from denguekit.core.arrays import Array
from denguekit.simulation.results import BAND_LEVELS

PILOT_RUNS = 1000


def summarise(values: Array, times: Array, summed: Array) -> Array:
    """Peak, its time and final value, for values (runs, times, names); or else their sum."""
    highest = values.argmax(axis=1)
    peak = np.take_along_axis(values, highest[:, None], axis=1)[:, 0]
    final = values[:, -1].copy()
    final[:, summed] = values[..., summed].sum(axis=1)
    return np.stack([peak, np.where(np.isnan(peak), np.nan, times[highest]), final], axis=1)


class BandCounter:
    """Quantiles from the first runs' values, and from counts of all runs up to each of those.

    They are exact for up to `PILOT_RUNS` runs, and beyond that to about 0.001 in probability.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, cells = shape, int(np.prod(shape))
        self._marks = np.empty((cells, 0))
        self._counts = np.zeros((cells, 0), dtype=np.int64)
        self._runs = 0
        self._sums = np.zeros((2, cells))

    def add(self, values: Array) -> None:
        cells = values.reshape(len(values), -1)
        cells = cells[~np.isnan(cells[:, -1])]
        if not len(cells):
            return
        if not self._runs:
            self._origin = cells[0].copy()  # sums of small differences lose no digits
        differences = cells - self._origin
        self._sums += (differences.sum(axis=0), (differences**2).sum(axis=0))
        room = max(0, PILOT_RUNS - self._runs)
        self._runs += len(cells)
        if room:
            self._marks = np.sort(np.hstack([self._marks, cells[:room].T]), axis=1)
            self._counts = np.array([row.searchsorted(row, "right") for row in self._marks])
        later = np.sort(cells[room:].T, axis=1)
        for counts, marks, row in zip(self._counts, self._marks, later, strict=True):
            counts += row.searchsorted(marks, "right")

    def statistics(self) -> Array:
        runs, cells = self._runs, np.arange(len(self._marks))
        shift, squares = self._sums / runs
        sd = np.sqrt(np.maximum(squares - shift**2, 0) * runs / max(runs - 1, 1))
        ranks = [(self._counts[:, :-1] < level * runs).sum(axis=1) for level in BAND_LEVELS]
        rows = [self._origin + shift, sd, *(self._marks[cells, rank] for rank in ranks)]
        return np.reshape(rows, (len(rows), *self._shape))
