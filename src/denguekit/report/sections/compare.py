"""Scenarios side by side: cases, cases averted, and what they cost."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.core.text import Text, show, significant
from denguekit.inference.compare import Comparison
from denguekit.model.model import COST
from denguekit.report.case_figures import words
from denguekit.report.document import R0, Block, Inline, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import INK, label_time, legend, line_style, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _cell(figure: Mapping[str, float]) -> Inline:
    value, low, high = (float(significant(v, 3)) for v in figure.values())
    if math.isnan(value + low) or low == high:
        return Text("{value}", value=value)
    return Text("{value} ({low} to {high})", value=value, low=low, high=high)


def view(result: Comparison) -> Iterator[Block]:
    model, rows = result.model, result.scenarios
    yield Paragraph(
        Text(
            "From t = 0 to {until} {unit}s, against {baseline}.",
            until=float(result.until),
            unit=Text(model.time_unit),
            baseline=next(iter(rows)),
        )
    )
    if result.varied:
        yield Paragraph(
            Text(
                "In brackets are 95% intervals over the same draws of {names} in every scenario.",
                names=model.formulas(result.varied),
            )
        )
    header: list[Inline] = [
        Text("Scenario"),
        Text("Total of {name}", name=model.formula(result.counted)),
        Text("Averted"),
        Text("Peak of {name}", name=model.formula(result.watched)),
        R0,
    ]
    yield Table(
        header,
        [
            [name, *(_cell(row[key]) for key in ("cases", "averted", "peak", "r0"))]
            for name, row in rows.items()
        ],
    )
    yield Picture(
        partial(figure, result),
        Text("New cases through time, and the cases that each scenario averts."),
    )
    if COST in next(iter(rows.values())):
        template = (
            "The ICER is the extra cost of each further case averted, against the next "
            "cheaper option that is worth "
            "choosing. A dominated option costs more than another and averts less; an "
            "extendedly dominated one is beaten by a mix of two."
        )
        yield Paragraph(Text(template))
        yield Table(
            [
                Text("Scenario"),
                Text("Cost"),
                Text("Per case averted"),
                Text("ICER"),
                Text("Against"),
            ],
            [
                [
                    name,
                    _cell(row[COST]),
                    _cell(row["cost_per_case_averted"]),
                    Text(row["dominated"]) if row["dominated"] else _cell(row["icer"]),
                    row["icer_against"],
                ]
                for name, row in sorted(rows.items(), key=lambda item: item[1][COST]["value"])
            ],
        )
    yield from finding_list(result.findings, Text("Mind"))


def figure(result: Comparison) -> Figure:
    drawing, ((curves,), (bars,)) = new_figure(4.6 + 0.2 * len(result.scenarios), 2)
    for k, (name, curve) in enumerate(result.curves.items()):
        curves.plot(result.times, curve, label=words(name), **line_style(k))
    curves.set_ylabel(show(Text("cases per {unit}", unit=Text(result.model.time_unit))))
    label_time(curves, result.model)
    legend(curves)
    names = list(result.scenarios)[1:]
    value, low, high = np.array([list(result.scenarios[n]["averted"].values()) for n in names]).T
    rows = range(len(names))
    bars.barh(rows, value, 0.6, color=[line_style(k + 1)["color"] for k in rows])
    bars.hlines(rows, low, high, color=INK)
    bars.set_yticks(rows, list(map(words, names)))
    bars.invert_yaxis()
    bars.set_xlabel(show(Text("cases averted")))
    return drawing
