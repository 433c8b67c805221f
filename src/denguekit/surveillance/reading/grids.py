"""Rows as arrays by period and place, and those arrays by longer periods."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.surveillance.calendar import Calendar
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.reading.records import TIME


def grids_of(frame: pd.DataFrame, shape: tuple[int, int]) -> dict[str, Array]:
    """Rows of one period and place are added; population and climate are averaged over days."""
    cells = frame["period"].to_numpy() * shape[1] + frame["place"].to_numpy()
    groups = max(1, frame["group"].nunique())
    grids = {}
    for name in frame.columns.difference(
        ["place", "period", "row", "group", "table", *TIME], sort=False
    ):
        values = frame[name].to_numpy(dtype=float)
        known = np.isfinite(values)
        total, number = (
            np.bincount(cells[known], weights, shape[0] * shape[1])
            for weights in (values[known], None)
        )
        if name == "population" and groups > 1:
            continue  # it may be each group's own, or everybody's
        divisor = 1 if name in ("cases", "deaths", "visits") else np.maximum(number, 1)
        grids[name] = np.where(number > 0, total / divisor, np.nan).reshape(shape)
    return grids


def regrouped(cases: Cases, calendar: Calendar, positions: Array) -> Cases:
    """A longer period is missing if any of its parts is, or lies outside the file."""
    least = {"week": {"month": 4, "year": 52}, "month": {"year": 12}}[cases.calendar.unit][
        calendar.unit
    ]
    parts = np.bincount(positions)[:, None]

    def added(values: Array) -> Array:
        return np.where(
            parts >= least,
            np.add.reduceat(values, np.unique(positions, return_index=True)[1]),
            np.nan,
        )

    extras = {
        name: added(v) / (1 if name in ("deaths", "visits") else parts)
        for name, v in cases.extras.items()
    }
    return replace(cases, calendar=calendar, counts=added(cases.counts), extras=extras)
