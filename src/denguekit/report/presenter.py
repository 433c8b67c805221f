"""The view and the figure of each kind of result."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from denguekit.core.errors import InputError
from denguekit.core.result import Result
from denguekit.core.text import Text
from denguekit.report import documents, run_figures
from denguekit.report.analysis_figures import elasticity_bars
from denguekit.report.diagram import flow_diagram
from denguekit.report.document import Block, Document, Paragraph, Picture
from denguekit.report.sections import chance
from denguekit.report.sections.runs import run_table
from denguekit.report.sections.verdict import finding_list
from denguekit.simulation.results import Outcome, Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _analysis_figure(analysis: Any) -> Figure:
    if analysis.elasticities:
        return elasticity_bars(analysis)
    return flow_diagram(analysis.model, analysis.study.infection)


def _outcome_view(outcome: Outcome) -> Iterator[Block]:
    yield Paragraph(
        Text("{runs} run(s) by the method {method}.", runs=outcome.runs, method=outcome.method)
    )
    yield from finding_list(outcome.findings)
    if isinstance(outcome, Simulation) and outcome.runs == 1:
        yield run_table(outcome)
    yield Picture(partial(figure, outcome), Text("The runs."))


# By the name of the result's class, so that showing one kind does not load the others.
_KINDS: dict[str, tuple[Any, Any]] = {
    "Analysis": (documents.analysis_summary, _analysis_figure),
    "Check": (documents.check_summary, None),
    "Simulation": (_outcome_view, run_figures.time_series),
    "Summary": (_outcome_view, run_figures.summary_figure),
    "Bands": (_outcome_view, run_figures.band_figure),
    "Extinction": (chance.extinction_blocks, chance.extinction_figure),
    "Distribution": (chance.distribution_blocks, chance.distribution_figure),
}


def view(result: Any) -> Document:
    return documents.document_about(result.model, _KINDS[type(result).__name__][0](result))


def figure(result: Result) -> Figure:
    draw = _KINDS[type(result).__name__][1]
    if draw is None:
        raise InputError("no-figure", Text("This result has no figure."))
    return draw(result)


def as_html(result: Result) -> str:
    from denguekit.report.html import to_html

    return to_html(view(result), whole_page=False)


def as_text(result: Result) -> str:
    return render(view(result), "txt")


def render(document: Document, kind: str) -> str:
    if kind == "html":
        from denguekit.report.html import to_html

        return to_html(document)
    if kind == "md":
        from denguekit.report.markdown import to_markdown

        return to_markdown(document)
    from denguekit.report.terminal import to_text

    return to_text(document)
