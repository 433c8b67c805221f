"""The exact distribution of a small chain."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.core.text import Text, show
from denguekit.report.document import Block, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import BLUE, label, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from denguekit.analysis.distribution import Distribution


def view(result: Distribution) -> Iterator[Block]:
    model, lasting = result.model, result.quasi_stationary
    yield Paragraph(
        Text("The chain has {n} states. At t = {t}:", n=len(result.states), t=result.times[-1])
    )
    header = [None, Text("Mean"), Text("Variance")]
    columns = [result.mean[-1], result.variance[-1]]
    if lasting is not None:
        header.append(Text("Quasi-stationary mean"))
        columns.append(np.round(lasting @ result.states, 8))
    yield Table(header, list(zip(model.formulas(model.compartments), *columns, strict=True)))
    if result.extinct is not None:
        yield Paragraph(
            Text("By then, nobody is infected with probability {p}.", p=result.extinct[-1])
        )
    if result.time_to_extinction:
        template = "Infection lasts {mean} {unit}s on average, with a standard deviation of {sd}."
        yield Paragraph(Text(template, unit=Text(model.time_unit), **result.time_to_extinction))
    if (sizes := result.final_size) is not None:
        yield Paragraph(
            Text(
                "The mean final size, first cases included, is {n}.",
                n=sizes @ np.arange(len(sizes)),
            )
        )
        if np.count_nonzero(sizes) <= 30:
            yield Table(
                [Text("Final size"), Text("Probability")],
                [(k, p) for k, p in enumerate(sizes) if p],
            )
    yield Picture(partial(figure, result), Text("The exact distributions."))
    yield from finding_list(result.findings)


def figure(result: Distribution) -> Figure:
    at = Text("{name} at t = {t}")
    shown = {
        show(at.filled(name=label(result.model.formula(name)), t=result.times[-1])): chances
        for name, chances in list(result.marginals().items())[:5]
    }
    if result.final_size is not None:
        shown[show(Text("final size"))] = result.final_size
    rows = -(-len(shown) // 2)
    drawing, grid = new_figure(2.4 * rows, rows, min(2, len(shown)))
    for axes, (name, chances) in zip(grid.flat, shown.items(), strict=False):
        axes.stairs(chances, np.arange(len(chances) + 1) - 0.5, fill=True, color=BLUE)
        axes.set(xlabel=name, ylabel=show(Text("probability")))
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    for axes in grid.flat[len(shown) :]:
        axes.remove()
    return drawing
