"""Rows and columns of totals, checked against the sum of their parts."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.core.text import Text
from denguekit.surveillance.reading.body import Body
from denguekit.surveillance.reading.headings import Heading
from denguekit.surveillance.reading.row_times import (
    DAY,
    MONTH,
    WEEK,
    YEAR,
)


def check_totals(body: Body, times: Array, places: Any, wanted: Array) -> None:
    layout, data, totals = body.layout, wanted & ~body.is_total, wanted & body.is_total
    counts = [np.nan_to_num(body.added(series.cases)) for series in layout.series]
    for series in layout.series:
        if series.parts:
            _mismatch(
                body,
                body.added(series.cases),
                np.nan_to_num(body.added(series.parts)),
                data,
                series.cases[0],
            )
    for heading in layout.totals:
        chosen = (
            c
            for c, s in zip(counts, layout.series, strict=True)
            if heading.when.year in (0, s.when.year)
        )
        if len([h for h in layout.totals if h.when == heading.when]) == 1:
            _mismatch(body, body.added([heading]), sum(chosen, np.zeros(body.size)), data, heading)
    if totals.any():
        keys = np.column_stack(
            [
                times[:, [YEAR, MONTH, WEEK, DAY]],
                np.where(_names_a_place(body), places.codes + 1, 0),
            ]
        )
        for series, values in zip(layout.series, counts, strict=True):
            if series.cases:
                _mismatch(
                    body,
                    body.added(series.cases),
                    _best_sums(values, keys, data, totals),
                    totals,
                    series.cases[0],
                )
    if totals.any() or layout.totals:
        body.notes.append(Text("Totals were checked against their parts, and are not counted."))


def _mismatch(body: Body, stated: Array, summed: Array, rows: Array, heading: Heading) -> None:
    if (wrong := np.flatnonzero(rows & np.isfinite(stated) & (stated != summed))).size:
        template = (
            "in row {row}, the total under {column} is {stated}, but its parts add up to "
            "{summed}. The parts are used."
        )
        if heading in body.counted and not body.is_total[wrong[0]]:
            template = (
                "in row {row}, the total under {column} is {stated}, but its parts add up to "
                "{summed}. The total is used."
            )
        body.warn(
            "total-mismatch",
            template,
            row=body.table.rows[wrong[0]] + 1,
            column=heading.title,
            stated=stated[wrong[0]],
            summed=summed[wrong[0]],
        )


def _names_a_place(body: Body) -> Array:
    if not body.layout.places:
        return np.zeros(body.size, dtype=bool)
    heading = body.layout.places[0]
    return ~body.is_total | (heading.cells.map(bool) & ~body.total_in[heading])


def _best_sums(values: Array, keys: Array, data: Array, totals: Array) -> Array:
    """For each total, the sum of the rows that share its keys, or of the block above it."""
    sums = np.zeros(len(values))
    for pattern in np.unique(keys[totals] > 0, axis=0):
        rows = totals & ((keys > 0) == pattern).all(axis=1)
        groups = (
            pd.DataFrame(keys * pattern).groupby(list(range(keys.shape[1]))).ngroup().to_numpy()
        )
        sums[rows] = np.bincount(groups, values * data)[groups[rows]]
    blocks = np.diff(np.cumsum(values * data)[totals], prepend=0)
    whole = (values * data).sum()
    sums[totals] = np.where(
        (blocks == values[totals]) | (whole == values[totals]), values[totals], sums[totals]
    )
    return sums
