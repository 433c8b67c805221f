"""Estimates with their intervals, and the fitted run beside the counts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.core.text import Text, show, significant
from denguekit.inference.fitting.fit import Fit
from denguekit.report.case_figures import date_axis, words
from denguekit.report.document import R0, Block, Inline, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import BLUE, GREY, INK, label_time, legend, new_figure
from denguekit.surveillance.cases import Cases

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def interval_cells(interval: Mapping[str, float]) -> list[Inline]:
    value, low, high = (float(significant(interval[key], 5)) for key in ("value", "low", "high"))
    return [value, Text("{low} to {high}", low=low, high=high)]


def view(result: Fit) -> Iterator[Block]:
    model = result.model
    yield Paragraph(
        Text(
            "{name} is fitted to {n} counts ({data}), with the likelihood {kind}.",
            name=model.formula(result.observed),
            n=len(result.counts),
            data=result.cases.describe()[0],
            kind=Text(result.likelihood),
        )
    )
    if isinstance(result.cases, Cases):
        yield Paragraph(
            Text("The model's t = 0 is {date}.", date=str(result.cases.calendar.starts[0]))
        )
    rows: list[list[Inline]] = [
        [model.formula(name), *interval_cells(row)] for name, row in result.estimates.items()
    ]
    if np.isfinite(result.r0["value"]):
        rows.append([R0, *interval_cells(result.r0)])
    yield Table([Text("Name"), Text("Estimate"), Text("95% profile interval")], rows)
    yield from finding_list(result.findings, Text("Warnings"))
    facts = {
        "aic": round(result.aic, 2),
        "fit": round(result.log_likelihood, 2),
        "squares": result.sum_of_squares,
    }
    yield Paragraph(Text("AIC {aic}; log-likelihood {fit}; sum of squares {squares}.", **facts))
    if result.dispersion:
        yield Paragraph(
            Text(
                "A count with mean m has variance m + m²/k, with k = {k}.",
                k=float(significant(result.dispersion, 3)),
            )
        )
    if result.posterior:
        yield Table(
            [
                Text("Name"),
                Text("Posterior median"),
                Text("95% credible interval"),
                Text("R-hat"),
                Text("Effective draws"),
            ],
            [
                [
                    model.formula(name),
                    *interval_cells(row),
                    round(row["r_hat"], 3),
                    float(np.round(row["effective_draws"])),
                ]
                for name, row in result.posterior.items()
            ],
        )
    yield Picture(
        partial(figure, result),
        Text(
            "The fit, and its misses in standard deviations. A good model leaves no pattern "
            "in them."
        ),
    )


def figure(result: Fit) -> Figure:
    from scipy.stats import nbinom, norm, poisson

    drawing, ((top,), (bottom,)) = new_figure(5.2, 2)
    data, means, ends, k = (
        result.cases,
        result.fitted,
        np.array([[0.025], [0.975]]),
        result.dispersion,
    )
    x = (
        data.calendar.starts[np.isfinite(data.counts[:, 0])]
        if isinstance(data, Cases)
        else result.times
    )
    if k:
        band = nbinom.ppf(ends, k, k / (k + means))
    else:
        band = (
            poisson.ppf(ends, means)
            if result.likelihood == "poisson"
            else norm.ppf(ends, means, result.deviations)
        )
    top.fill_between(
        x, *band, color=BLUE, alpha=0.18, linewidth=0, label=show(Text("95% of counts"))
    )
    top.plot(x, means, color=BLUE, label=show(Text("model")))
    top.plot(x, result.counts, "o", color=INK, markersize=3, label=show(Text("counts")))
    bottom.plot(x, result.residuals, "o", color=INK, markersize=3)
    bottom.axhline(0, color=GREY, linewidth=0.9)
    legend(top)
    for axes in (top, bottom):
        if isinstance(data, Cases):
            date_axis(axes, data.calendar)
        else:
            label_time(axes, result.model)
            axes.set_ylabel(words(data.name))
            axes.margins(x=0.02)
    reach = 1.1 * max(2, np.abs(result.residuals).max())
    bottom.set(ylim=(-reach, reach), ylabel=show(Text("residual")))
    return drawing
