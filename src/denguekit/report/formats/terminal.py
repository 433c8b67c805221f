"""A document as text for a terminal. Figures are left out."""

from __future__ import annotations

import io
from collections.abc import Iterator

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from denguekit.core.errors import printable
from denguekit.core.text import show
from denguekit.report import document as parts

_STYLES = {"verdict": "bold blue", "warning": "bold dark_orange", "note": "bold"}


def print_document(document: parts.Document, console: Console) -> None:
    console.print(_words(document.title, "bold"))
    console.print(_words(document.subtitle, "dim"))
    for block in document.blocks:
        for renderable in _block(block):
            console.print(renderable)


def to_text(document: parts.Document) -> str:
    text = io.StringIO()
    print_document(document, Console(file=text, width=100, force_jupyter=False, color_system=None))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines()) + "\n"


def _words(inline: object, style: str = "") -> Text:
    """Rich reads no markup in a `Text`, so the user's words stay words."""
    return Text(printable("".join(map(show, parts.pieces(inline)))), style)


def _columns(rows: list[tuple[Text, ...]]) -> Table:
    table = Table.grid(padding=(0, 1))
    for _ in rows[0]:
        table.add_column(overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def _block(block: parts.Block) -> Iterator[RenderableType]:
    match block:
        case parts.Heading(text):
            yield from ("", _words(text, "bold"))
        case parts.Paragraph(text):
            yield _words(text)
        case parts.Remarks(title, items, tone):
            yield from ("", _words(title, _STYLES[tone]))
            yield _columns([(Text(" -"), _words(item)) for item in items])
        case parts.Equations(rows):
            yield _columns([(Text(" "), *map(_words, row)) for row in rows])
        case parts.Table(header, cells):
            table = Table(box=box.SIMPLE_HEAD, show_edge=False)
            for column, heading in enumerate(header):
                side = "right" if parts.is_numeric(block, column) else "left"
                table.add_column(_words(heading), justify=side, overflow="fold")  # type: ignore[arg-type]
            for row in cells:
                table.add_row(*map(_words, row))
            yield table
        case parts.Listing(text):
            yield Text("\n".join(map(printable, text.splitlines())))
