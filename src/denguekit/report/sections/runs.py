"""What happens from the given start: time series, the effective R, and the phase portrait."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.outlook import Outlook
from denguekit.core.text import Joined, Text
from denguekit.report.analysis_figures import effective_r_figure, phase_plane, phase_portrait
from denguekit.report.document import R0, Block, Heading, Inline, Math, Paragraph, Picture, Table
from denguekit.report.run_figures import time_series
from denguekit.simulation.results import Simulation

_RT = Math("R_t", "Rt")


def run_table(run: Simulation) -> Table:
    model = run.model
    rows: list[list[Inline]] = []
    for name, series in zip(run.names, run.values[0].T, strict=True):
        if name in model.incidences:
            continue
        rows.append(
            [model.formula(name), series[0], series.max(), run.times[series.argmax()], series[-1]]
        )
    return Table(
        [None, Text("Start"), Text("Peak"), Text("at t"), Text("At t = {t}", t=run.times[-1])], rows
    )


def runs_section(analysis: Analysis, outlook: Outlook) -> Iterator[Block]:
    model, run = analysis.model, outlook.run
    yield Heading(Text("Simulation"))
    template = (
        "The equations are solved from the initial values, with adaptive steps and a relative "
        "tolerance of {rtol}."
    )
    yield Paragraph(Text(template, rtol=1e-8))
    caption = Text("Each population in its own axes, with the infected apart from the others.")
    yield Picture(partial(time_series, run, with_incidences=False), caption)
    yield run_table(run)
    for name in model.incidences:
        yield Paragraph(
            Text(
                "In all, {name} comes to {total}.", name=model.formula(name), total=run[name].sum()
            )
        )
    if (effective := outlook.effective_r) is not None:
        yield Heading(Text("The effective reproduction number"), 3)
        template = "{Rt} is the formula of {R0} with the susceptibles and the rates of the moment."
        sentences = [Text(template, Rt=_RT, R0=R0)]
        if np.isfinite(effective[0]):
            sentences.append(Text("It starts at {first}.", first=effective[0]))
        if not np.isfinite(effective).all():
            sentences.append(Text("Where the curve has gaps, that formula has no value."))
        if (falls := np.flatnonzero((effective[:-1] > 1) & (effective[1:] <= 1))).size:
            sentences.append(
                Text(
                    "It first falls below 1 at t = {t}.", t=float(f"{run.times[falls[0] + 1]:.3g}")
                )
            )
        yield Paragraph(Text("{all}", all=Joined(sentences)))
        caption = Text(
            "{Rt} and {name}. While {Rt} is above 1 (shaded), each case is more than replaced.",
            Rt=_RT,
            name=model.formula(outlook.watched),
        )
        yield Picture(partial(effective_r_figure, analysis, outlook), caption)
    if plane := phase_plane(analysis, outlook):
        yield Heading(Text("Phase portrait"), 3)
        until = (outlook.long_run or run).times[-1]
        template = (
            "The run until t = {t}, projected on the plane of {x} and {y}. Circles are equilibria."
        )
        caption = Text(template, t=until, x=model.formula(plane[0]), y=model.formula(plane[1]))
        yield Picture(partial(phase_portrait, analysis, outlook, plane), caption)
