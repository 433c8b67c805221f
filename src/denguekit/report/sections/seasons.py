"""The seasonal R0, and the times of year at which an introduction can grow."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.analysis.seasons import Seasons
from denguekit.core.text import Text, show
from denguekit.report.document import MONTHS, R0, Block, Paragraph, Picture, Table
from denguekit.report.figures import (
    BLUE,
    GREY,
    INK,
    label,
    label_time,
    legend,
    line_style,
    new_figure,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view(result: Seasons) -> Iterator[Block]:
    template = (
        "The rates repeat every {period} {unit}s, and without disease the model follows a periodic "
        "orbit. By Floquet theory, {R0} is the number by which new infections must be divided "
        "for a "
        "small infection to repeat itself after one period."
    )
    yield Paragraph(Text(template, period=result.period, unit=Text(result.model.time_unit), R0=R0))
    header = [
        Text("Periodic {R0}", R0=R0),
        Text("Frozen at the mean rates"),
        Text("Growth rate over whole periods"),
    ]
    yield Table(header, [[result.r0, result.r0_frozen, result.growth_rate]])
    spans = [
        Text("t = {a} to {b}", a=float(f"{a:.3g}"), b=float(f"{b:.3g}")) for a, b in result.windows
    ]
    if not spans:
        yield Paragraph(
            Text("At no time do the conditions of the moment let an introduction grow.")
        )
    elif (result.momentary_growth > 0).all():
        yield Paragraph(Text("The conditions of the moment let an introduction grow at all times."))
    else:
        yield Paragraph(
            Text("The conditions of the moment let an introduction grow from {spans}.", spans=spans)
        )
        if result.months:
            yield Paragraph(
                Text(
                    "With t = 0 as 1 January, that is {months}.",
                    months=[MONTHS[k - 1] for k in result.months],
                )
            )
    caption = Text(
        "The reproduction number of the moment, shaded where it is above 1, and the "
        "disease-free orbit as shares of its means."
    )
    yield Picture(partial(figure, result), caption)


def figure(result: Seasons) -> Figure:
    moving = {n: v / v.mean() for n, v in result.orbit.items() if np.ptp(v) > 1e-6 * v.max()}
    drawing, (row,) = new_figure(3, 1, 1 + bool(moving))
    axes = row[0]
    axes.plot(
        result.times,
        result.momentary_r,
        color=BLUE,
        linewidth=1.7,
        label=show(Text("of the moment")),
    )
    axes.axhline(
        result.r0,
        color=INK,
        linestyle="--",
        linewidth=1,
        label=show(Text("periodic {R0}", R0="$R_0$")),
    )
    axes.axhline(1, color=INK, linestyle=":", linewidth=1)
    for start, end in result.windows:
        axes.axvspan(start, end, color=GREY, alpha=0.14, linewidth=0)
    axes.set_ylim(bottom=0)
    for index, (name, shares) in enumerate(list(moving.items())[:8]):
        row[1].plot(
            result.times, shares, label=label(result.model.formula(name)), **line_style(index)
        )
    for axes in row:
        label_time(axes, result.model)
        legend(axes)
    if result.months is not None:
        row[0].set_xticks(
            (np.arange(12) + 0.5) * result.period / 12, [str(month)[0] for month in MONTHS]
        )
        row[0].set_xlabel(show(Text("month")))
    return drawing
