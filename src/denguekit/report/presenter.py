"""The view and the figure of each kind of result."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from denguekit.core.errors import InputError
from denguekit.core.result import Result
from denguekit.core.text import Text, show
from denguekit.report.document import Block, Document
from denguekit.report.sections import section_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from denguekit.model.model import Model
    from denguekit.surveillance.cases import Cases
    from denguekit.surveillance.reading.points import Points


def document_about(subject: Model | Cases | Points, blocks: Iterable[Block]) -> Document:
    title, facts = subject.describe()
    return Document(show(title), Text("{facts}", facts=facts), list(blocks))


def view(result: Any) -> Document:
    return document_about(
        getattr(result, "model", None) or getattr(result, "cases", result),
        section_of(result).view(result),
    )


def figure(result: Result) -> Figure:
    if not hasattr(section_of(result), "figure"):
        raise InputError("no-figure", Text("This result has no figure."))
    return section_of(result).figure(result)


def as_html(result: Result) -> str:
    from denguekit.report.formats.html import to_html

    return to_html(view(result), whole_page=False)


def as_text(result: Result) -> str:
    return render(view(result), "txt")


def render(document: Document, kind: str) -> str:
    if kind == "html":
        from denguekit.report.formats.html import to_html

        return to_html(document)
    if kind == "md":
        from denguekit.report.formats.markdown import to_markdown

        return to_markdown(document)
    from denguekit.report.formats.terminal import to_text

    return to_text(document)
