"""The short view of a simulation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from denguekit.core.text import Text
from denguekit.report import run_figures
from denguekit.report.document import Block, Paragraph, Picture, finding_list
from denguekit.report.sections.runs import run_table
from denguekit.simulation.results import Bands, Simulation, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view(outcome: Simulation | Summary | Bands) -> Iterator[Block]:
    yield Paragraph(
        Text("Method: {method}. Runs: {runs}.", runs=outcome.runs, method=outcome.method)
    )
    yield from finding_list(outcome.findings)
    if isinstance(outcome, Simulation) and outcome.runs == 1:
        yield run_table(outcome)
    yield Picture(partial(figure, outcome), Text("The runs."))


def figure(outcome: Simulation | Summary | Bands) -> Figure:
    if isinstance(outcome, Simulation):
        return run_figures.time_series(outcome)
    if isinstance(outcome, Summary):
        return run_figures.summary_figure(outcome)
    return run_figures.band_figure(outcome)
