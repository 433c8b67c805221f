"""Fan charts, and the chance of passing the alert threshold."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.core.text import Joined, Text
from denguekit.inference.forecasting.forecast import Forecast
from denguekit.inference.forecasting.scores import at_level
from denguekit.report.case_figures import date_axis, ranked, words
from denguekit.report.document import Block, Inline, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import BLUE, INK, RED, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 150
_MOST_DRAWN = 6


def _chance(chance: float) -> Inline:
    if np.isnan(chance):
        return chance
    return ("≤ " if chance <= 0.01 else "≥ " if chance >= 0.99 else "") + f"{chance:.0%}"


def view(result: Forecast) -> Iterator[Block]:
    cases, periods = result.cases, result.calendar.labels[len(result.cases.calendar) :]
    yield from finding_list(result.findings, Text("Warnings"))
    yield Picture(
        partial(figure, result),
        Text(
            "The forecast's median, with 50%, 80% and 95% bands, in the busiest places. The "
            "red dashes are the alert threshold."
        ),
    )
    yield Paragraph(
        Text(
            "The threshold is the mean plus two standard deviations of the same period in up "
            "to five earlier years, and needs three. Places likeliest to pass it come first."
        )
    )
    low, median, high = (at_level(result.quantiles, level).round() for level in (0.05, 0.5, 0.95))
    order = np.argsort(-np.nan_to_num(result.chances).max(axis=0), kind="stable")
    rows: list[list[Inline]] = [
        [
            cases.places[p],
            period,
            median[k, p],
            Text("{low} to {high}", low=low[k, p], high=high[k, p]),
            result.thresholds[k, p].round(1),
            _chance(result.chances[k, p]),
        ]
        for p in order
        for k, period in enumerate(periods)
        if np.isfinite(median[k, p])
    ]
    header = [
        Text("Place"),
        Text("Period"),
        Text("Median"),
        Text("90% interval"),
        Text("Threshold"),
        Text("Chance above"),
    ]
    yield Table(header, rows[:_MOST_ROWS])
    if rows[_MOST_ROWS:]:
        yield Paragraph(
            Text("{n} more rows are in the CSV and the JSON.", n=len(rows) - _MOST_ROWS)
        )
    if result.weights:
        shares = [Joined([Text(name), f"{weight:.0%}"]) for name, weight in result.weights.items()]
        yield Paragraph(
            Text(
                "The members' weights: {shares}. backtest shows how well this has done on the "
                "file's past.",
                shares=shares,
            )
        )


def figure(result: Forecast) -> Figure:
    cases, shown = result.cases, ranked(result.cases)[:_MOST_DRAWN]
    rows = -(-len(shown) // 2)
    drawing, grid = new_figure(3.2 if len(shown) == 1 else 2.4 * rows, rows, min(2, len(shown)))
    recent, ahead = (
        slice(-2 * cases.calendar.per_year, None),
        result.calendar.starts[len(cases.calendar) - 1 :],
    )
    for axes, name in zip(grid.flat, shown, strict=False):
        place = cases.places.index(name)
        fan = np.pad(
            result.quantiles[:, place], ((1, 0), (0, 0)), constant_values=cases.counts[-1, place]
        )
        for low, high in ((0.025, 0.975), (0.1, 0.9), (0.25, 0.75)):
            axes.fill_between(
                ahead, at_level(fan, low), at_level(fan, high), color=BLUE, alpha=0.2, linewidth=0
            )
        axes.plot(ahead, at_level(fan, 0.5), color=BLUE)
        axes.plot(
            cases.calendar.starts[recent], cases.counts[recent, place], color=INK, linewidth=1.3
        )
        axes.plot(ahead[1:], result.thresholds[:, place], "_", color=RED, markeredgewidth=1.5)
        axes.set_title(words(name), fontsize=10)
        date_axis(axes, cases.calendar)
    for axes in grid.flat[len(shown) :]:
        axes.remove()
    return drawing
