"""Alerts, and the endemic channel."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.core.text import Text
from denguekit.report.case_figures import date_axis, ranked, words
from denguekit.report.document import Block, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import GREEN, INK, ORANGE, RED, new_figure
from denguekit.surveillance.alerts import Alerts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 40
_MOST_PLACES = 4
_YEARS_DRAWN = 4


def view(result: Alerts, with_findings: bool = True) -> Iterator[Block]:
    rows = list(zip(*result.rows.values(), strict=True))
    yield Paragraph(
        Text("An alert is a reason to look. Only the health authorities declare an outbreak.")
    )
    counts = [
        [rule, meaning, int((result.rows["rule"] == rule).sum())]
        for rule, meaning in result.rules.items()
    ]
    if counts:
        yield Table([Text("Rule"), Text("Meaning"), Text("Alerts")], counts)  # type: ignore[arg-type]
    if any(rule.startswith("klb") for rule in result.rules):
        yield Paragraph(
            Text(
                "The klb rules are those of the regulation of 2010. Later regulations may "
                "have replaced it; check which is in force."
            )
        )
    if len(rows) > MOST_ROWS:
        yield Paragraph(
            Text(
                "The latest {n} of {all} alerts; alerts -o alerts.csv writes them all.",
                n=MOST_ROWS,
                all=len(rows),
            )
        )
    if rows:
        header = [
            Text("Place"),
            Text("Period"),
            Text("Rule"),
            Text("Count"),
            Text("Tested"),
            Text("Threshold"),
        ]
        yield Table(
            header,
            [[*row[:4], round(row[4], 1), round(row[5], 1)] for row in rows[::-1][:MOST_ROWS]],
        )
    caption = Text(
        "The endemic channel from earlier years: dark up to its centre, and pale up to its "
        "upper limit. Dots mark the counts above it."
    )
    yield Picture(partial(figure, result), caption)
    yield from finding_list(result.findings if with_findings else (), Text("Mind"))


def figure(result: Alerts) -> Figure:
    cases, calendar = result.cases, result.cases.calendar
    shown = [cases.pooled()] + [
        cases.only([p]) for p in ranked(cases)[: _MOST_PLACES - 1] if len(cases.places) > 1
    ]
    drawing, grid = new_figure(
        3.1 if len(shown) == 1 else 2.6 * -(-len(shown) // 2),
        -(-len(shown) // 2),
        min(2, len(shown)),
    )
    recent = slice(-max(_YEARS_DRAWN * calendar.per_year, 15), None)
    for axes, series in zip(grid.flat, shown, strict=False):
        limits, dates = result.channel(series), calendar.starts[recent]
        counts, low, centre, high = (
            v[recent, 0] for v in (series.counts, limits.low, limits.centre, limits.high)
        )
        for bottom, top, colour, opacity in (
            (0 * low, low, GREEN, 0.65),
            (low, centre, GREEN, 0.4),
            (centre, high, ORANGE, 0.25),
        ):
            axes.fill_between(dates, bottom, top, color=colour, alpha=opacity, linewidth=0)
        axes.plot(dates, counts, color=INK, linewidth=1.3)
        axes.plot(
            dates, np.where(counts > high + 1e-9, counts, np.nan), "o", color=RED, markersize=4
        )
        axes.set_title(words(series.places[0]), fontsize=10)
        date_axis(axes, calendar)
    for axes in grid.flat[len(shown) :]:
        axes.remove()
    return drawing
