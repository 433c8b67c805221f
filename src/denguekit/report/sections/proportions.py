"""The model in fractions and totals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.outlook import outlook
from denguekit.analysis.proportions import Proportions
from denguekit.core.text import Text
from denguekit.model.expression import symbol
from denguekit.report.document import Block, Paragraph, math
from denguekit.report.run_figures import time_series
from denguekit.report.sections.model import derivative_of
from denguekit.report.typesetting import Typesetter

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view(result: Proportions) -> Iterator[Block]:
    new = result.rewritten
    shares = [
        Text(
            "{share} = {ratio}",
            share=new.formula(result.fractions[name]),
            ratio=new.formula(symbol(name) / symbol(size)),
        )
        for size, group in result.totals.items()
        for name in group
    ]
    template = (
        "With {shares}, the fractions of a population add up to 1, so one of each needs no "
        "equation."
    )
    yield Paragraph(Text(template, shares=shares))
    rows = [(derivative_of(new, name), new.formula(q.expr)) for name, q in new.equations.items()]
    rows += [
        (math(new.formula(n)), new.formula(new.quantities[n].expr))
        for n in new.definitions
        if n not in result.model.definitions
    ]
    yield Typesetter(new).equations(rows, abbreviate=False)
    if result.largest_difference is not None:
        template = "Runs of the two forms differ by at most {share} of a population."
        yield Paragraph(Text(template, share=float(f"{result.largest_difference:.1g}")))


def figure(result: Proportions) -> Figure:
    return time_series(outlook(Analysis(result.rewritten)).run)
