"""The scores of past forecasts, beside the baselines'."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from denguekit.core.text import Text, show, significant
from denguekit.inference.forecasting.backtest import MEASURES, METHODS, Backtest, Row
from denguekit.report.document import Block, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import GREY, legend, line_style, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _table(title: Text, key: str, rows: Iterable[Row]) -> Table:
    header = [
        title,
        Text("Relative WIS"),
        Text("WIS"),
        Text("CRPS"),
        Text("In 50% band"),
        Text("In 90% band"),
    ]
    return Table(
        header,
        [
            [
                Text(row[key]) if key == "method" else row[key],
                *(float(significant(row[m], 3)) for m in ("relative_wis", *MEASURES)),
            ]
            for row in rows
            if row["forecasts"]
        ],
    )


def view(result: Backtest) -> Iterator[Block]:
    yield Paragraph(
        Text(
            "Forecasts from {n} origins, {first} to {last}, each made from earlier counts "
            "alone. A lower weighted interval score (WIS) is better, and the autoregression's "
            "relative WIS is 1.",
            n=len(result.origins),
            first=result.origins[0],
            last=result.origins[-1],
        )
    )
    yield _table(Text("Method"), "method", result.scores.values())
    yield Picture(partial(figure, result), Text("Skill and coverage by horizon."))
    yield Paragraph(Text("The ensemble in detail:"))
    yield _table(Text("Horizon"), "horizon", result.by_horizon[:: len(METHODS)])
    if len(result.cases.places) > 1:
        yield _table(Text("Place"), "location", result.by_place[:: len(METHODS)])
    yield from finding_list(result.findings, Text("Warnings"))


def figure(result: Backtest) -> Figure:
    drawing, ((skill, coverage),) = new_figure(3.3, 1, 2)
    for axes, key, title in (
        (skill, "relative_wis", Text("relative WIS")),
        (coverage, "coverage_90", Text("share within the 90% band")),
    ):
        for k, method in enumerate(METHODS):
            rows = result.by_horizon[k :: len(METHODS)]
            axes.plot(
                [r["horizon"] for r in rows],
                [r[key] for r in rows],
                marker=".",
                label=show(Text(method)),
                **line_style(k),
            )
        axes.set(
            ylabel=show(title),
            xlabel=show(Text("{unit}s ahead", unit=Text(result.cases.calendar.unit))),
        )
        axes.locator_params(axis="x", integer=True)
    coverage.axhline(0.9, color=GREY, linewidth=0.9)
    legend(skill, columns=2)
    return drawing
