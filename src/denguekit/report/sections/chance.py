"""Whole individuals: bands of runs, the chance of an outbreak, and exact distributions."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.extinction import Extinction, extinction
from denguekit.analysis.outlook import Outlook
from denguekit.core.errors import DenguekitError
from denguekit.core.text import Text
from denguekit.report.document import Block, Heading, Inline, Paragraph, Picture, Table
from denguekit.report.figures import BLUE, RED, label, new_figure
from denguekit.report.run_figures import band_figure
from denguekit.report.sections.verdict import finding_list
from denguekit.simulation.results import Bands
from denguekit.simulation.simulate import affordable_bands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from denguekit.analysis.distribution import Distribution


def chance_section(analysis: Analysis, outlook: Outlook, seed: int) -> Iterator[Block]:
    if not analysis.infected:
        return
    yield Heading(Text("The role of chance"))
    try:
        yield from extinction_blocks(extinction(analysis.model))
    except DenguekitError as error:
        yield Paragraph(error.problem)
    try:
        bands: Bands = affordable_bands(analysis.model, outlook.run.times[-1], seed)
    except DenguekitError as error:
        yield Paragraph(Text("No stochastic runs are shown. {why}", why=error.problem))
        return
    how = Text("exact") if bands.method == "ssa" else Text("τ-leaping")
    template = (
        "The middle 50% and 95% of {runs} stochastic runs ({how}, seed {seed}), beside the "
        "solution of the equations."
    )
    caption = Text(template, runs=bands.runs, how=how, seed=seed)
    yield Picture(partial(band_figure, bands, outlook.run, list(analysis.infected[:4])), caption)
    yield from finding_list(bands.findings)


def extinction_blocks(result: Extinction) -> Iterator[Block]:
    template = (
        "A few cases may die out by chance. While they are few, in a population that is otherwise "
        "disease-free, they form a branching process, which gives these probabilities."
    )
    yield Paragraph(Text(template))
    rows: list[list[Inline]] = [
        [Text("one in {name}", name=result.model.formula(name)), chance, 1 - chance]
        for name, chance in result.extinction_probability.items()
    ]
    if result.from_start is not None:
        rows.append([Text("the initial infected"), result.from_start, 1 - result.from_start])
    yield Table([Text("Starting from"), Text("No outbreak"), Text("Major outbreak")], rows)
    yield from finding_list(result.findings, Text("Mind"))


def extinction_figure(result: Extinction) -> Figure:
    chances = result.extinction_probability
    figure, ((axes,),) = new_figure(3, width=6)
    axes.bar(range(len(chances)), [1 - chance for chance in chances.values()], color=RED, width=0.6)
    axes.set_xticks(range(len(chances)), [label(result.model.formula(name)) for name in chances])
    axes.set(
        ylim=(0, 1), xlabel=str(Text("first case")), ylabel=str(Text("chance of a major outbreak"))
    )
    return figure


def distribution_blocks(result: Distribution) -> Iterator[Block]:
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
        yield Paragraph(Text(template, unit=model.time_unit, **result.time_to_extinction))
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
    yield Picture(partial(distribution_figure, result), Text("The exact distributions."))
    yield from finding_list(result.findings)


def distribution_figure(result: Distribution) -> Figure:
    at = Text("{name} at t = {t}")
    shown = {
        str(Text(at.template, name=label(result.model.formula(name)), t=result.times[-1])): chances
        for name, chances in list(result.marginals().items())[:5]
    }
    if result.final_size is not None:
        shown[str(Text("final size"))] = result.final_size
    rows = -(-len(shown) // 2)
    figure, grid = new_figure(2.4 * rows, rows, min(2, len(shown)))
    for axes, (name, chances) in zip(grid.flat, shown.items(), strict=False):
        axes.stairs(chances, np.arange(len(chances) + 1) - 0.5, fill=True, color=BLUE)
        axes.set(xlabel=name, ylabel=str(Text("probability")))
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    for axes in grid.flat[len(shown) :]:
        axes.remove()
    return figure
