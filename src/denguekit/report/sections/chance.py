"""The model with whole individuals: the chance of an outbreak, and bands of runs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.extinction import extinction
from denguekit.analysis.outlook import Outlook
from denguekit.core.errors import DenguekitError
from denguekit.core.text import Text
from denguekit.report.document import Block, Heading, Paragraph, Picture, finding_list
from denguekit.report.run_figures import band_figure
from denguekit.report.sections.extinction import view as extinction_view
from denguekit.simulation.results import Bands
from denguekit.simulation.simulate import affordable_bands


def chance_section(analysis: Analysis, outlook: Outlook, seed: int) -> Iterator[Block]:
    if not analysis.infected:
        return
    yield Heading(Text("The role of chance"))
    try:
        yield from extinction_view(extinction(analysis.model))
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
