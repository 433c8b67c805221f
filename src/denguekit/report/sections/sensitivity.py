"""Elasticities, partial rank correlations and Sobol indices of one output."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.analysis.sensitivity import Sensitivity
from denguekit.core.text import Text, show
from denguekit.report.analysis_figures import MOST_BARS
from denguekit.report.document import Block, Code, Inline, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import BLUE, INK, RED, SKY, label, legend, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMES = {
    "elasticity": Text("Elasticity"),
    "prcc": Text("PRCC"),
    "sobol": Text("First-order index"),
}
_MEANINGS = {
    "elasticity": Text(
        "An elasticity is the percentage by which {of} changes when a parameter rises by 1%."
    ),
    "prcc": Text(
        "The partial rank correlation (PRCC) of each parameter with {of}, over a Latin hypercube "
        "of {runs} sets that is uniform on the ranges."
    ),
    "sobol": Text(
        "The share of the variance of {of} that each parameter explains alone (first-order) and "
        "with others (total), from {runs} sets that are uniform on the ranges."
    ),
}


def _ranked(result: Sensitivity) -> list[str]:
    sizes = {
        name: np.nan_to_num(abs(row.get("total", row["value"])))
        for name, row in result.indices.items()
    }
    return sorted(sizes, key=lambda name: -sizes[name])


def view(result: Sensitivity) -> Iterator[Block]:
    of = (
        Text("{of} until t = {t}", of=Code(result.of), t=float(result.until))
        if result.until
        else Code(result.of)
    )
    yield Paragraph(_MEANINGS[result.method].filled(of=of, runs=result.runs))
    header: list[Inline] = [Text("Parameter"), _NAMES[result.method]]
    rows: list[list[Inline]] = []
    for name in _ranked(result):
        row = {
            key: round(value, 3 if result.ranges else 6)
            for key, value in result.indices[name].items()
        }
        rows.append([result.model.formula(name), row["value"]])
        if result.ranges:
            rows[-1].insert(1, _between(*result.ranges[name]))
            rows[-1].append(_between(row["low"], row["high"]))
        if "total" in row:
            rows[-1] += [row["total"], _between(row["total_low"], row["total_high"])]
    if result.ranges:
        header = [header[0], Text("Range"), header[1], Text("95% interval")]
    header += [Text("Total index"), Text("95% interval")] * (result.method == "sobol")
    if rows:
        yield Table(header, rows)
        yield Picture(
            partial(figure, result), Text("The parameters by their effect on {of}.", of=of)
        )
    yield from finding_list(result.findings, Text("Mind"))


def _between(low: float, high: float) -> Text:
    return Text("{low} to {high}", low=float(low), high=float(high))


def figure(result: Sensitivity) -> Figure:
    names = _ranked(result)[:MOST_BARS][::-1]
    drawing, ((axes,),) = new_figure(1.1 + 0.32 * len(names), width=7)
    is_sobol = result.method == "sobol"
    for key, prefix, shift in [
        ("value", "", 0.19 * is_sobol),
        *[("total", "total_", -0.19)] * is_sobol,
    ]:
        values = np.array([result.indices[name][key] for name in names])
        ends = [
            [result.indices[n].get(prefix + side, np.nan) for n in names]
            for side in ("low", "high")
        ]
        colours = (
            (SKY if prefix else BLUE)
            if is_sobol
            else [RED if value > 0 else BLUE for value in values]
        )
        errors = np.abs(np.array(ends) - values) if result.ranges else None
        title = Text("total") if prefix else Text("first-order")
        axes.barh(
            np.arange(len(names)) + shift,
            values,
            0.38 if is_sobol else 0.65,
            color=colours,
            xerr=errors,
            ecolor=INK,
            label=show(title),
        )
    axes.set_yticks(
        range(len(names)), [label(result.model.formula(name)) for name in names], fontsize=11
    )
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.grid(False, axis="y")
    axes.set_xlabel(show([Text("Sobol index") if is_sobol else _NAMES[result.method], result.of]))
    if is_sobol:
        legend(axes)
    return drawing
