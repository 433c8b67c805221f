"""The short view of an analysis."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from denguekit.analysis.analysis import Analysis
from denguekit.core.text import Text
from denguekit.report.analysis_figures import elasticity_bars
from denguekit.report.diagram import flow_diagram
from denguekit.report.document import R0, Block, Heading, Paragraph, finding_list
from denguekit.report.sections import equilibria, threshold
from denguekit.report.sections.model import model_section
from denguekit.report.sections.verdict import verdict
from denguekit.report.typesetting import Typesetter

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view(analysis: Analysis, with_model: bool = False) -> Iterator[Block]:
    model, setter = analysis.model, Typesetter(analysis.model)
    yield from verdict(analysis)
    yield from finding_list(analysis.findings)
    if with_model:
        yield from model_section(analysis, setter)
    if analysis.r0_formula or analysis.r0 is not None:
        yield Heading(Text("The basic reproduction number"))
        yield from threshold.r0_formula(analysis, setter)
        if analysis.r0_squared is not None:
            yield Paragraph(
                Text("Over a whole cycle, {R0}² = {value}.", R0=R0, value=analysis.r0_squared)
            )
        if analysis.growth_rate is not None:
            yield Paragraph(
                Text(
                    "The growth rate is {rate} per {unit}.",
                    rate=analysis.growth_rate,
                    unit=Text(model.time_unit),
                )
            )
    yield from threshold.strain_table(analysis)
    if analysis.equilibria:
        yield Heading(Text("Equilibria"))
        yield from equilibria.summary(analysis, setter)
    if analysis.elasticities:
        yield Heading(Text("Sensitivity of {R0}", R0=R0))
        yield from threshold.elasticity_table(analysis, {})
    yield from finding_list(analysis.notes, Text("Assumed"), warn=False)


def figure(analysis: Analysis) -> Figure:
    if analysis.elasticities:
        return elasticity_bars(analysis)
    return flow_diagram(analysis.model, analysis.study.infection)
