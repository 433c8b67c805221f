"""Figures of an analysis: elasticities, the effective reproduction number, the phase portrait."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.outlook import Outlook
from denguekit.core.text import Text, show, with_decimal_mark
from denguekit.model.names import initial
from denguekit.report.figures import BLUE, GREY, INK, RED, label, label_time, legend, new_figure
from denguekit.simulation.simulate import solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_BARS = 25


def elasticity_bars(analysis: Analysis) -> Figure:
    known = {name: value for name, value in analysis.elasticities.items() if math.isfinite(value)}
    names = sorted(known, key=lambda name: -round(abs(known[name]), 6))[:MOST_BARS][::-1]
    values = [known[name] for name in names]
    figure, ((axes,),) = new_figure(0.9 + 0.27 * len(names), width=7)
    bars = axes.barh(
        range(len(names)), values, color=[RED if v > 0 else BLUE for v in values], height=0.65
    )
    axes.bar_label(
        bars,
        [
            with_decimal_mark(f"{value:+.3g}").replace("-", "−") if value else "0"
            for value in values
        ],
        padding=3,
        fontsize=8.5,
    )
    axes.set_yticks(
        range(len(names)), [label(analysis.model.formula(name)) for name in names], fontsize=11
    )
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.17, y=0.02)
    axes.grid(False, axis="y")
    axes.set_xlabel(show(Text("elasticity of {r0}", r0="$R_0$")))
    return figure


def effective_r_figure(analysis: Analysis, outlook: Outlook) -> Figure:
    run = outlook.run
    figure, ((left, right),) = new_figure(2.8, 1, 2)
    left.plot(run.times, outlook.effective_r, color=BLUE, linewidth=1.7)
    left.axhline(1, color=INK, linestyle=":", linewidth=1)
    left.set_ylim(bottom=0)
    left.set_ylabel("$R_t$")
    right.plot(run.times, run[outlook.watched], color=RED, linewidth=1.7)
    right.set_ylabel(label(analysis.model.formula(outlook.watched)))
    for axes in (left, right):
        axes.fill_between(
            run.times,
            0,
            1,
            where=np.asarray(outlook.effective_r) > 1,
            transform=axes.get_xaxis_transform(),
            color=GREY,
            alpha=0.14,
            linewidth=0,
        )
        label_time(axes, analysis.model)
    return figure


def phase_plane(analysis: Analysis, outlook: Outlook) -> tuple[str, str] | None:
    """The susceptibles of the watched population against the watched compartment."""
    infection, watched = analysis.study.infection, outlook.watched
    others = [
        name for name in (*infection.susceptible, *analysis.model.compartments) if name != watched
    ]
    return (infection.fresh_start.get(watched, others[0]), watched) if others else None


def phase_portrait(analysis: Analysis, outlook: Outlook, plane: tuple[str, str]) -> Figure:
    """The whole path, and beside it the neighbourhood of an endemic state that is hard to see."""
    model, run = analysis.model, outlook.long_run or outlook.run
    early = outlook.run.times[-1] >= run.times
    x, y = (np.concatenate([outlook.run[name], run[name][~early]]) for name in plane)
    states = [
        e for e in analysis.study.equilibria if e.feasible and not analysis.study.forcing.varies
    ]
    centre = next((e for e in states if e.kind == "endemic" and e.state[plane[1]] > 0), None)
    zoom = centre is not None and centre.state[plane[1]] < 0.1 * y.max()
    figure, grid = new_figure(3.7, 1, 1 + zoom, width=8.4 if zoom else 6)
    whole = grid[0, 0]
    whole.plot(x, y, color=BLUE, linewidth=1.4)
    whole.plot(x[0], y[0], "s", color=BLUE, label=show(Text("start")))
    travelled = np.cumsum(np.hypot(*(np.diff(v, prepend=v[0]) / (np.ptp(v) or 1) for v in (x, y))))
    for k in travelled.searchsorted(travelled[-1] * np.array([0.15, 0.5])) if travelled[-1] else ():
        head = {
            "arrowstyle": "-|>",
            "color": BLUE,
            "mutation_scale": 16,
            "shrinkA": 0,
            "shrinkB": 0,
        }
        whole.annotate("", (x[k], y[k]), (x[k - 1], y[k - 1]), arrowprops=head)
    if zoom and centre:
        start = {
            name: value * (1.5 if name in analysis.infected else 1)
            for name, value in centre.state.items()
        }
        if centre.conserved:  # keep the totals as they are
            start[plane[0]] -= sum(
                start[n] - centre.state[n]
                for n, home in analysis.study.infection.fresh_start.items()
                if home == plane[0] and n in analysis.infected
            )
        near = solve(
            run.model, run.times, {initial(n): v for n, v in start.items() if math.isfinite(v)}
        )[0]
        grid[0, 1].plot(
            *(near[:, model.compartments.index(name)] for name in plane), color=GREY, linewidth=1
        )
        grid[0, 1].set_title(show(Text("from a start near the endemic state")), fontsize=10)
    for axes, shown in zip(grid.flat, (states, [centre] if centre else []), strict=False):
        named = set()
        for state in shown:
            name = show(Text("stable") if state.stable else Text("not stable"))
            face = INK if state.stable else "white"
            axes.plot(
                *map(state.state.get, plane),
                "o",
                color=INK,
                markerfacecolor=face,
                label=None if name in named else name,
            )
            named.add(name)
        axes.set(xlabel=label(model.formula(plane[0])), ylabel=label(model.formula(plane[1])))
        axes.locator_params(axis="x", nbins=5)
    legend(whole)
    return figure
