"""The estimates of many places side by side."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.core.text import Text
from denguekit.inference.fitting.fit import Interval
from denguekit.inference.fitting.fits import Fits
from denguekit.report.case_figures import words
from denguekit.report.document import R0, Block, Inline, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import BLUE, label, new_figure
from denguekit.report.sections.fit import interval_cells

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWN = 40


def view(result: Fits) -> Iterator[Block]:
    yield Paragraph(
        Text(
            "Each place is fitted by itself. Add --place NAME for its plots, its warnings in "
            "full, and its fitted model."
        )
    )
    rows: list[list[Inline]] = []
    for place, fit in result.places.items():
        named: list[tuple[Inline, Interval]] = [
            (result.model.formula(name), row) for name, row in fit.estimates.items()
        ]
        warnings = ", ".join(finding.code for finding in fit.findings)
        for k, (name, row) in enumerate([*named, (R0, fit.r0)]):
            rows.append([None if k else place, name, *interval_cells(row), None if k else warnings])
    yield Table(
        [Text("Place"), Text("Name"), Text("Estimate"), Text("95% interval"), Text("Warnings")],
        rows,
    )
    yield Picture(
        partial(figure, result), Text("The first estimates and places, with 95% intervals.")
    )
    yield from finding_list(result.findings, Text("Warnings"))


def figure(result: Fits) -> Figure:
    places = list(result.places)[:_MOST_DRAWN][::-1]
    names = list(result.places[places[0]].estimates)[:4]
    drawing, (row,) = new_figure(1 + 0.22 * len(places), 1, len(names))
    for axes, name in zip(row, names, strict=True):
        value, low, high = np.array(
            [list(result.places[p].estimates[name].values()) for p in places]
        ).T
        axes.errorbar(
            value,
            range(len(places)),
            xerr=[value - low, high - value],
            fmt="o",
            color=BLUE,
            markersize=3,
        )
        axes.set_yticks(range(len(places)), [words(p) * (axes is row[0]) for p in places])
        axes.set_xlabel(label(result.model.formula(name)))
        axes.locator_params(axis="x", nbins=3)
    return drawing
