"""The lemma on the invariant region."""

from __future__ import annotations

import math as maths
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.outlook import natural_length
from denguekit.analysis.region import SAMPLES, Region
from denguekit.core.text import Text
from denguekit.model.expression import ZERO, symbol, total
from denguekit.report.document import Block, Math, Paragraph, finding_list
from denguekit.report.figures import BLUE, INK, label, label_time, new_figure
from denguekit.report.typesetting import Typesetter
from denguekit.simulation.simulate import solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view(result: Region) -> Iterator[Block]:
    model = result.model
    if not any(finding.code == "can-go-negative" for finding in result.findings):
        yield Paragraph(
            Text(
                "No compartment loses more than it gains while it is empty, so none goes negative."
            )
        )
    for bound in result.bounds:
        whole = model.formula(total(map(symbol, bound.compartments)))
        yield Paragraph(
            Text(
                "The total T = {sum} starts at {start}, and adding its equations gives",
                sum=whole,
                start=bound.start,
            )
        )
        yield Typesetter(model).equations(
            [(Math(r"\frac{dT}{dt}", "dT/dt"), bound.rate)], abbreviate=False
        )
        limit = (
            Text("{formula} = {value}", formula=bound.formula, value=bound.limit)
            if bound.formula and bound.formula.expr.names
            else bound.limit
        )
        if bound.rate.expr is ZERO:
            yield Paragraph(Text("So T stays {start}.", start=bound.start))
        elif not bound.limit:
            yield Paragraph(
                Text("This is never positive, so T ≤ {bound} at all times.", bound=bound.bound)
            )
        elif maths.isfinite(bound.limit):
            yield Paragraph(
                Text(
                    "This is not positive once T ≥ {limit}, so T ≤ {bound} at all times.",
                    limit=limit,
                    bound=bound.bound,
                )
            )
    if result.invariant:
        template = (
            "So the region within these bounds is positively invariant. The signs were checked "
            "numerically, at the corners and at random states, {n} for each size of a total."
        )
        yield Paragraph(Text(template, n=SAMPLES))
    if any(
        bound.formula and bound.formula.expr.names & model.definitions.keys()
        for bound in result.bounds
    ):
        yield Paragraph(
            Text("In a bound, a rate that varies in time stands for its least favourable value.")
        )
    yield from finding_list(result.findings, Text("Mind"))


def figure(result: Region) -> Figure:
    model, bounds = result.model, result.bounds[:4]
    times = np.linspace(0, natural_length(Analysis(model)), 400)
    run = solve(model, times)[0, :, : len(model.compartments)]
    drawing, (row,) = new_figure(2.8, 1, len(bounds))
    for axes, bound in zip(row, bounds, strict=True):
        axes.plot(
            times,
            run[:, np.isin(model.compartments, bound.compartments)].sum(axis=1),
            color=BLUE,
            linewidth=2,
        )
        if maths.isfinite(bound.bound):
            axes.axhline(bound.bound, color=INK, linestyle="--", linewidth=1)
            axes.set_ylim(0, 1.1 * bound.bound or 1)
        axes.set_title(label(model.formula(total(map(symbol, bound.compartments)))), fontsize=10)
        label_time(axes, model)
    return drawing
