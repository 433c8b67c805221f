"""Sweeps: overlaid runs for one parameter, and a map of R0 for two."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.analysis.sweep import Sweep
from denguekit.core.text import Text, show, significant
from denguekit.report.document import R0, Block, Inline, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import INK, label, label_time, line_style, new_figure, tick_formatter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES = 12


def view(result: Sweep) -> Iterator[Block]:
    names, watched = result.model.formulas(result.vary), result.model.formula(result.watched)
    columns = result.columns()
    titles: dict[str, Inline] = {
        "r0": R0,
        "peak": Text("Peak of {name}", name=watched),
        "peak_time": Text("at t"),
        "final": Text("At t = {t}", t=float(result.until)),
        "endemic": Text("Endemic (frozen)") if "r0_frozen" in columns else Text("Endemic"),
        "r0_frozen": Text("{R0} (frozen)", R0=R0),
    }
    if len(names) == 1 or len(columns["r0"]) <= 40:
        yield Table(
            [*names, *(titles[key] for key in result.measures)],
            list(zip(*columns.values(), strict=True)),
        )
    if len(names) == 1:
        caption = Text("{name} for each value of {parameter}.", name=watched, parameter=names[0])
    else:
        known = columns["r0"][np.isfinite(columns["r0"])]
        if known.size:
            template = (
                "Over {n} pairs of {names}, {R0} runs from {low} to {high}, and is above 1 for "
                "{above}."
            )
            yield Paragraph(
                Text(
                    template,
                    n=len(columns["r0"]),
                    names=names,
                    R0=R0,
                    low=known.min(),
                    high=known.max(),
                    above=(known > 1).sum(),
                )
            )
        caption = Text(
            "{R0} and the peak of {name}. The heavy line is {R0} = 1.", R0=R0, name=watched
        )
    yield Picture(partial(figure, result), caption)
    yield from finding_list(result.findings)


def figure(result: Sweep) -> Figure:
    model = result.model
    if not result.runs:
        return _maps(result)
    ((name, values),) = result.vary.items()
    drawing, ((axes,),) = new_figure(3.4)
    for index, row in enumerate(
        np.unique(np.linspace(0, len(values) - 1, _MOST_LINES).round().astype(int))
    ):
        axes.plot(
            result.runs.times,
            result.runs[result.watched][row],
            label=show(float(significant(values[row], 4))),
            **line_style(index),
        )
    label_time(axes, model)
    axes.set_ylabel(label(model.formula(result.watched)))
    drawing.legend(title=label(model.formula(name)), loc="outside right upper", frameon=False)
    return drawing


def _maps(result: Sweep) -> Figure:
    model, (x, y) = result.model, result.vary.values()
    order = np.ix_(np.argsort(y), np.argsort(x))
    r0, peak = (
        np.ma.masked_invalid(result.measures[key].reshape(len(x), len(y)).T[order])
        for key in ("r0", "peak")
    )
    drawing, (row,) = new_figure(3.5, 1, 2)
    titles = ("$R_0$", show(Text("peak of {name}", name=label(model.formula(result.watched)))))
    for axes, values, title in zip(row, (r0, peak), titles, strict=True):
        if values.count():
            drawing.colorbar(
                axes.contourf(np.sort(x), np.sort(y), values, levels=12, cmap="YlOrBr"),
                ax=axes,
                format=tick_formatter(),
            )
        if r0.count() and r0.min() < 1 < r0.max():
            line = axes.contour(np.sort(x), np.sort(y), r0, levels=[1], colors=INK, linewidths=2.2)
            axes.clabel(line, fmt={1: "$R_0 = 1$"})
        names = [label(formula) for formula in model.formulas(result.vary)]
        axes.set(xlabel=names[0], ylabel=names[1], title=title)
        axes.locator_params(nbins=5)
    return drawing
