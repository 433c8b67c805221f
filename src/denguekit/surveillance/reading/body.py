"""The rows under a header: which hold counts, which are totals, and which are remarks."""

from __future__ import annotations

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.text import Finding, Text
from denguekit.surveillance.reading import words
from denguekit.surveillance.reading.headings import Heading
from denguekit.surveillance.reading.layout import Layout, names_measures
from denguekit.surveillance.reading.numbers import numbers
from denguekit.surveillance.reading.options import Options
from denguekit.surveillance.reading.row_times import (
    column_times,
)
from denguekit.surveillance.reading.tables import Table


def filled_down(values: Array, given: Array) -> Array:
    """As merged cells are saved: the value stands in the first row only."""
    return values[np.maximum.accumulate(np.where(given, np.arange(len(given)), 0))]


class Body:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.layout = layout = Layout(table, options)
        self.notes: list[Text] = []
        self.warnings: list[Finding] = []
        self.counted = [heading for series in layout.series for heading in series.cases]
        self.numbers = {h: numbers(h.cells, counts=True) for h in self.counted}
        self.size = len(table.rows)
        filled: Array = np.sum([heading.cells.map(bool) for heading in layout.headings], axis=0)
        self.has_count = np.logical_or.reduce(
            [np.isfinite(v) for v in self.numbers.values()]
            or [filled > min(1, len(layout.headings) - 1)]
        )
        self.is_remark = self._remarks(filled)
        labels = [
            h
            for h in layout.headings
            if h in (*layout.times, *layout.places, layout.headings[0])
            or h.says(words.SUBGROUP)
            or h is layout.disease
        ]
        self.total_in = {
            h: h.cells.map(lambda text: bool(words.TOTAL_ROW.match(words.simple(text))))
            for h in labels
            if h in layout.places or not names_measures(h)
        }
        self.is_total = np.logical_or.reduce([np.zeros(self.size, bool), *self.total_in.values()])
        for heading in self.total_in:
            self.is_remark |= heading.cells.map(
                lambda text: bool(words.DERIVED_ROW.match(words.simple(text)))
            )

    def _remarks(self, filled: Array) -> Array:
        """Lone cells, and whatever stands apart below the last count. A row with a time stays."""
        layout, lone = self.layout, filled < 2
        after_last = np.arange(self.size) > np.flatnonzero(self.has_count).max(initial=-1)
        apart = np.logical_or.accumulate(
            after_last & (lone | (np.diff(self.table.rows, prepend=0) > 1))
        )
        timed = np.zeros(self.size, dtype=bool)
        for heading in layout.times:
            timed |= column_times(self.table, heading, self.options).any(axis=1)
        return ~self.has_count & (lone | apart) & ~(timed & ~(lone & bool(layout.places)))

    def warn(self, code: str, template: str, **facts: object) -> None:
        self.warnings.append(
            Finding(
                code, Text("{sheet}: {text}", sheet=self.table.sheet, text=Text(template, **facts))
            )
        )

    def is_merged(self, given: Array) -> bool:
        body = given[~self.is_remark & ~self.is_total]
        return not self.layout.is_line_list and bool(body.size and body[0] and body.mean() <= 0.6)

    def added(self, headings: list[Heading], counts: bool = True) -> Array:
        """Missing if any part is."""
        parts = [
            self.numbers[h] if h in self.numbers else numbers(h.cells, counts) for h in headings
        ]
        total = np.sum(parts, axis=0) if parts else np.full(self.size, np.nan)
        if len(parts) > 1:  # offices leave the cell of a sex or an age empty for none
            total = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
        return np.where(np.isinf(total), np.nan, total)
