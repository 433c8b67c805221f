"""The seasonal profile, the trend, longer cycles, incidence and climate."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.core.text import Text, show
from denguekit.report.document import MONTHS, Block, Inline, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import BLUE, GREY, RED, legend, new_figure
from denguekit.surveillance.cycles import Cycles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sentences(result: Cycles) -> Iterator[Text]:
    if result.peak_month:
        yield Text("On average, cases peak in {month}.", month=MONTHS[result.peak_month - 1])
    if trend := result.trend:
        facts = {key: float(f"{value:.3g}") for key, value in trend.items()}
        if trend["low"] > 0 or trend["high"] < 0:
            yield Text(
                "Yearly totals change by {cases_per_year} a year (95% interval {low} to {high}).",
                **facts,
            )
        else:
            yield Text(
                "There is no clear trend in the yearly totals (95% interval {low} to {high} a "
                "year).",
                **facts,
            )


def view(result: Cycles, with_findings: bool = True) -> Iterator[Block]:
    yield from map(Paragraph, sentences(result))
    yield Picture(
        partial(figure, result),
        Text(
            "Yearly totals, pale where incomplete; and where the series is long enough, its "
            "seasons and its periodogram."
        ),
    )
    has_rates = "population" in result.cases.extras
    years: list[list[Inline]] = [
        [
            Text("{year}" if row["complete"] else "{year} (incomplete)", year=row["year"]),
            row["cases"],
            *[round(row["incidence"], 1)] * has_rates,
        ]
        for row in result.years
    ]
    yield Table([Text("Year"), Text("Cases"), *[Text("Per 100,000")] * has_rates], years)
    answers = {True: Text("yes"), False: Text("no")}
    if result.cycles:
        yield Paragraph(
            Text(
                "The strongest cycles. One is significant if it passes the 95% level of red "
                "noise, in which each count only remembers the last."
            )
        )
        yield Table(
            [Text("Length in months"), Text("Power"), Text("Significant")],
            [[c["months"], round(c["power"], 1), answers[c["significant"]]] for c in result.cycles],
        )
    if result.climate:
        yield Paragraph(
            Text(
                "The strongest rank correlation of cases with earlier climate, once the "
                "seasons are taken out of both. It does not show a cause."
            )
        )
        header = [
            Text("Column"),
            Text("Lag in {unit}s", unit=Text(result.cases.calendar.unit)),
            Text("Correlation"),
            Text("Significant"),
        ]
        yield Table(
            header,
            [
                [c["column"], c["lag"], round(c["correlation"], 2), answers[c["significant"]]]
                for c in result.climate
            ],
        )
    yield from finding_list(result.findings if with_findings else (), Text("Mind"))


def figure(result: Cycles) -> Figure:
    drawing, (row,) = new_figure(2.9, 1, 1 + bool(result.profile) + bool(result.periodogram))
    colours = [BLUE if year["complete"] else "#b8d4e8" for year in result.years]
    row[0].bar(
        [year["year"] for year in result.years],
        [year["cases"] for year in result.years],
        color=colours,
    )
    row[0].locator_params(axis="x", integer=True, nbins=4, min_n_ticks=1)
    row[0].set_ylabel(show(Text("cases per year")))
    if profile := result.profile:
        seasons, unit = np.arange(len(profile["mean"])) + 1, Text(result.cases.calendar.unit)
        row[1].fill_between(
            seasons,
            profile["low"],
            profile["high"],
            color=BLUE,
            alpha=0.2,
            linewidth=0,
            label=show(Text("quartiles")),
        )
        row[1].plot(seasons, profile["mean"], color=BLUE, label=show(Text("mean")))
        row[1].set(
            xlabel=show(unit), ylabel=show(Text("cases per {unit}", unit=unit)), ylim=(0, None)
        )
        row[1].locator_params(axis="x", integer=True)
        legend(row[1])
    if spectrum := result.periodogram:
        row[2].plot(spectrum["months"], spectrum["power"], color=RED, linewidth=1.2)
        row[2].plot(
            spectrum["months"],
            spectrum["level"],
            "--",
            color=GREY,
            label=show(Text("95% of red noise")),
        )
        ticks = [months for months in (3, 6, 12, 24, 48, 96) if months <= spectrum["months"].max()]
        row[2].set(xscale="log", xlabel=show(Text("length in months")), ylabel=show(Text("power")))
        row[2].set_xticks(ticks, list(map(str, ticks)))
        row[2].minorticks_off()
        legend(row[2])
    return drawing
