"""The chance of an outbreak."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from denguekit.analysis.extinction import Extinction
from denguekit.core.text import Text, show
from denguekit.report.document import Block, Inline, Paragraph, Table, finding_list
from denguekit.report.figures import RED, label, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view(result: Extinction) -> Iterator[Block]:
    template = (
        "A few cases may die out by chance. While they are few, in a population that is otherwise "
        "disease-free, they form a branching process, which gives these probabilities."
    )
    yield Paragraph(Text(template))
    rows: list[list[Inline]] = [
        [Text("one in {name}", name=result.model.formula(name)), chance, 1 - chance]
        for name, chance in result.extinction_probability.items()
    ]
    if result.from_start is not None:
        rows.append([Text("the initial infected"), result.from_start, 1 - result.from_start])
    yield Table([Text("Starting from"), Text("No outbreak"), Text("Major outbreak")], rows)
    yield from finding_list(result.findings, Text("Mind"))


def figure(result: Extinction) -> Figure:
    chances = result.extinction_probability
    drawing, ((axes,),) = new_figure(3, width=6)
    axes.bar(range(len(chances)), [1 - chance for chance in chances.values()], color=RED, width=0.6)
    axes.set_xticks(range(len(chances)), [label(result.model.formula(name)) for name in chances])
    axes.set(
        ylim=(0, 1),
        xlabel=show(Text("first case")),
        ylabel=show(Text("chance of a major outbreak")),
    )
    return drawing
