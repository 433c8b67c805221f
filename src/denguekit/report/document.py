"""The parts of a document, in no particular format."""

from __future__ import annotations

import re
import string
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from denguekit.core.text import Finding, Text, separator, show, significant, with_decimal_mark
from denguekit.core.translation import translated
from denguekit.model.printing import Formula, latex_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Math:
    latex: str
    plain: str

    def __str__(self) -> str:
        return self.plain


@dataclass(frozen=True)
class Code:
    text: str

    def __str__(self) -> str:
        return self.text


# A str is shown as it is, whatever it holds; only `Math` and `Formula` are typeset.
Inline = Text | Math | Formula | Code | str | float | None


@dataclass(frozen=True)
class Heading:
    text: Text
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: Inline


@dataclass(frozen=True)
class Remarks:
    """A list that stands out from the text."""

    title: Text
    items: Sequence[Inline]
    tone: Literal["verdict", "warning", "note"] = "note"


@dataclass(frozen=True)
class Equations:
    """Rows aligned at their signs: (left side, sign, right side)."""

    rows: Sequence[tuple[Math, str, Math]]


@dataclass(frozen=True)
class Table:
    header: Sequence[Inline]
    rows: Sequence[Sequence[Inline]]


@dataclass(frozen=True)
class Picture:
    """It is drawn only by formats that can show it."""

    draw: Callable[[], Figure]
    caption: Text


@dataclass(frozen=True)
class Listing:
    text: str
    is_sketch: bool = False  # it stands in for a picture, where there can be none


Block = Heading | Paragraph | Remarks | Equations | Table | Picture | Listing


@dataclass(frozen=True)
class Document:
    title: Inline
    subtitle: Inline
    blocks: Sequence[Block]


R0 = Math("R_0", "R0")
MONTHS = (
    Text("January"),
    Text("February"),
    Text("March"),
    Text("April"),
    Text("May"),
    Text("June"),
    Text("July"),
    Text("August"),
    Text("September"),
    Text("October"),
    Text("November"),
    Text("December"),
)
NOTHING = Math("", "")


def math(value: Formula | Math | float | complex, digits: int = 6) -> Math:
    if isinstance(value, Formula):
        return Math(value.latex, str(value))
    if isinstance(value, complex) and value.imag:
        real, imaginary = math(value.real, digits), math(abs(value.imag), digits)
        return Math(rf"{real.latex} \pm {imaginary.latex}\,i", f"{real} ± {imaginary}i")
    if isinstance(value, Math):
        return value
    text = significant(value.real, digits)
    return Math(latex_number(text), text)


def local_latex(latex: str, number: str = r"\1{,}\2") -> str:
    """With the reader's decimal mark, written as the pattern `number`."""
    if (local := with_decimal_mark(latex)) == latex:
        return latex
    # Only a comma that was a point is a decimal mark: c_{1,2} has one too.
    marked = "".join("." if old == "." else new for old, new in zip(latex, local, strict=True))
    return re.sub(r"(\d+)\.(\d+)", number, marked)


def pieces(inline: object) -> Iterator[str | Math | Code]:
    """An inline as a run of plain words, mathematics and code."""
    if isinstance(inline, Text):
        for words, field, _, _ in string.Formatter().parse(translated(inline.template)):
            yield words
            if field:
                yield from pieces(inline.arguments[field])
    elif isinstance(inline, list | tuple):
        between = separator(inline)
        for index, item in enumerate(inline):
            yield between if index else ""
            yield from pieces(item)
    elif isinstance(inline, Formula) or (isinstance(inline, float) and "e" in show(inline)):
        yield math(inline)
    elif isinstance(inline, Math | Code):
        yield inline
    elif isinstance(inline, float):
        yield "–" if inline != inline else show(inline).replace("inf", "∞")
    elif inline is not None:
        yield show(inline)


def is_numeric(table: Table, column: int) -> bool:
    return any(isinstance(row[column], int | float) for row in table.rows)


def finding_list(
    findings: Iterable[Finding], title: Text | None = None, warn: bool = True
) -> Iterator[Block]:
    items = [finding.located for finding in findings]
    if items:
        yield Remarks(title or Text("Findings"), items, "warning" if warn else "note")
