"""Months spread over weeks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.core.text import Text, show
from denguekit.report.case_figures import date_axis
from denguekit.report.document import Block, Paragraph, Picture, finding_list
from denguekit.report.figures import BLUE, GREY, legend, new_figure
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.weekly import Weekly

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view(result: Weekly) -> Iterator[Block]:
    template = (
        "{months} months are spread over {weeks} weeks, keeping each month's total. Write them "
        "with -o weeks.csv."
    )
    yield Paragraph(Text(template, months=len(result.cases.calendar), weeks=len(result.calendar)))
    yield Picture(
        partial(figure, result),
        Text("The weekly estimates, over each month's count per seven days."),
    )
    yield from finding_list(result.findings, Text("Mind"))


def figure(result: Weekly) -> Figure:
    months = result.cases.calendar.months
    edges = np.append(months, months[-1] + 1).astype("datetime64[D]")
    drawing, ((axes,),) = new_figure(3)
    per_week = result.cases.pooled().counts[:, 0] * 7 / np.diff(edges).astype(int)
    axes.fill_between(
        edges,
        np.append(per_week, 0),
        step="post",
        color=GREY,
        alpha=0.3,
        linewidth=0,
        label=show(Text("months")),
    )
    weeks = Cases(result.calendar, result.cases.places, result.counts, {}).pooled().counts[:, 0]
    axes.plot(
        result.calendar.starts + 3, weeks, color=BLUE, linewidth=1.2, label=show(Text("weeks"))
    )
    date_axis(axes, result.calendar)
    legend(axes)
    return drawing
