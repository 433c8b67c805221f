"""The parts of a document, in no particular format."""

from __future__ import annotations

import string
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from denguekit.core.text import Finding, Text, show, significant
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


Block = Heading | Paragraph | Remarks | Equations | Table | Picture | Listing


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: Inline
    blocks: Sequence[Block]


R0 = Math("R_0", "R0")
MONTHS = tuple(
    map(
        Text,
        "January February March April May June July August September October November "
        "December".split(),
    )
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


def pieces(inline: object) -> Iterator[str | Math | Code]:
    """An inline as a run of plain words, mathematics and code."""
    if isinstance(inline, Text):
        for words, field, _, _ in string.Formatter().parse(inline.template):
            yield words
            if field:
                yield from pieces(inline.arguments[field])
    elif isinstance(inline, list | tuple):
        for index, item in enumerate(inline):
            yield ", " if index else ""
            yield from pieces(item)
    elif isinstance(inline, Formula) or (isinstance(inline, float) and "e" in show(inline)):
        yield math(inline)
    elif isinstance(inline, Math | Code):
        yield inline
    elif isinstance(inline, float):
        yield "–" if inline != inline else show(inline).replace("inf", "∞")
    elif inline is not None:
        yield str(inline)


def is_numeric(table: Table, column: int) -> bool:
    return any(isinstance(row[column], int | float) for row in table.rows)


def finding_list(
    findings: Iterable[Finding], title: Text | None = None, warn: bool = True
) -> Iterator[Block]:
    items = [
        Text("Line {line}: {text}", line=f.line, text=f.text) if f.line else f.text
        for f in findings
    ]
    if items:
        yield Remarks(title or Text("Findings"), items, "warning" if warn else "note")
