"""Figures of runs. Each population has axes of its own, and so do its infected."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from denguekit.analysis.infection import Infection
from denguekit.core.arrays import Array
from denguekit.core.text import Text, show
from denguekit.model.flows import populations_of
from denguekit.report.figures import BLUE, INK, label, label_time, legend, line_style, new_figure
from denguekit.simulation.results import Bands, Outcome, Simulation, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 8
_MOST_LINES = 8
_MOST_RUNS_DRAWN = 40


def panels(outcome: Outcome) -> list[list[str]]:
    model = outcome.model
    infected = Infection(model).infected
    groups = [
        [name for name in group if (name in infected) == is_infected]
        for group in populations_of(model)
        for is_infected in (False, True)
    ]
    if outcome.names != (*model.compartments, *model.incidences):
        return [[name] for name in outcome.names[:MOST_PANELS]]
    groups = [
        g[k : k + _MOST_LINES]
        for g in [*groups, list(model.incidences)]
        for k in range(0, len(g), _MOST_LINES)
    ]
    return groups[:MOST_PANELS]


def _each_panel(
    outcome: Outcome, groups: list[list[str]]
) -> tuple[Figure, Iterator[tuple[Axes, list[str]]]]:
    columns = 3 if len(groups) == 3 else min(2, len(groups))
    rows = -(-len(groups) // columns)
    figure, grid = new_figure(2.7 * rows, rows, columns)
    for axes in grid.flat[len(groups) :]:
        axes.remove()
    for axes in grid.flat[: len(groups)]:
        label_time(axes, outcome.model)
    return figure, zip(grid.flat, groups, strict=False)


def time_series(run: Simulation, with_incidences: bool = True) -> Figure:
    groups = [g for g in panels(run) if with_incidences or g[0] not in run.model.incidences]
    figure, each = _each_panel(run, groups)
    shown = run.values[:_MOST_RUNS_DRAWN]
    drawstyle = "default" if run.seed is None else "steps-post"
    for axes, names in each:
        for index, name in enumerate(names):
            style: dict[str, Any] = line_style(index) | (
                {"linewidth": 0.7, "alpha": 0.5} if len(shown) > 1 else {}
            )
            lines = axes.plot(
                run.times, shown[..., run.names.index(name)].T, drawstyle=drawstyle, **style
            )
            lines[0].set_label(label(run.model.formula(name)))
        legend(axes, 4 if len(groups) != 3 else 3)
    return figure


def band_figure(
    bands: Bands, equations: Simulation | None = None, names: list[str] | None = None
) -> Figure:
    """One panel for each of `names`, with the solution of the equations if it is given."""
    names = names or list(bands.names[:MOST_PANELS])
    figure, each = _each_panel(bands, [[name] for name in names])
    for axes, (name,) in each:
        _, _, lowest, low, median, high, highest = bands[name]
        axes.fill_between(
            bands.times, lowest, highest, color=BLUE, alpha=0.16, linewidth=0, label="95%"
        )
        axes.fill_between(bands.times, low, high, color=BLUE, alpha=0.3, linewidth=0, label="50%")
        axes.plot(bands.times, median, color=BLUE, linewidth=1.5, label=show(Text("median")))
        if equations:
            axes.plot(
                equations.times,
                equations[name],
                "--",
                color=INK,
                linewidth=1.2,
                label=show(Text("equations")),
            )
        axes.set_ylabel(label(bands.model.formula(name)))
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper left", ncols=4, frameon=False
    )
    return figure


def summary_figure(summary: Summary) -> Figure:
    """How the peaks of the infected compartments vary from run to run."""
    infected = Infection(summary.model).infected
    names = ([name for name in infected if name in summary.names] or summary.names)[:4]
    figure, grid = new_figure(2.8, 1, len(names))
    for axes, name in zip(grid.flat, names, strict=True):
        peaks: Array = summary[name][:, 0]
        axes.hist(peaks[np.isfinite(peaks)], bins=30, color=BLUE)
        axes.set_xlabel(show(Text("peak of {name}", name=label(summary.model.formula(name)))))
        axes.locator_params(axis="x", nbins=4)
    grid[0, 0].set_ylabel(show(Text("runs")))
    return figure
