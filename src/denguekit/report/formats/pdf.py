"""A document as PDF, set by Typst. All text reaches it as string literals, never as markup."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

import typst

from denguekit.core.errors import printable
from denguekit.core.text import Text, show
from denguekit.core.translation import current_language
from denguekit.report import document as parts
from denguekit.report.figures import image_bytes
from denguekit.report.formats import pandoc
from denguekit.report.formats.paper import FIGURE_SCALE, LONG_FORMULA, columns_of, groups_of


def to_pdf(document: parts.Document) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "report.typ")
        source.write_text(_Writer(Path(folder)).source(document), encoding="utf-8")
        try:
            return typst.compile(str(source), root=folder)
        except RuntimeError as error:
            raise pandoc.document_failed(error) from None


def _literal(words: str) -> str:
    lines = (
        printable(line).replace("\\", "\\\\").replace('"', '\\"') for line in words.split("\n")
    )
    return '"' + "\\n".join(lines) + '"'


def _array(items: Iterable[str]) -> str:
    return f"({''.join(f'{item}, ' for item in items)})"


class _Writer:
    """Each block becomes a call of a function in `page.typ`."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._figures = folder, 0
        self._formulas: dict[parts.Math, int] = {}

    def source(self, document: parts.Document) -> str:
        facts = [_literal(show(document.title)), self._inline(document.subtitle)]
        facts += [_literal(current_language()), _literal(show(Text("Figure")))]
        body = [
            f"#show: report.with({', '.join(facts)})",
            *(f"#{self._block(b)}" for b in document.blocks),
        ]
        # One call of Pandoc turns all the LaTeX into Typst's notation, a paragraph each.
        paragraphs = [pandoc.element("Para", [pandoc.formula(math)]) for math in self._formulas]
        converted = (
            pandoc.write(paragraphs, "typst").decode().replace("\r", "").strip().split("\n\n")
        )
        formulas = f"#let formulas = {_array(f'[{formula}]' for formula in converted)}"
        return "\n\n".join(
            [files(__package__).joinpath("page.typ").read_text("utf-8"), formulas, *body]
        )

    def _math(self, math: parts.Math) -> str:
        if not math.latex:
            return "[]"
        return f"formulas.at({self._formulas.setdefault(math, len(self._formulas))})"

    def _inline(self, inline: object) -> str:
        def one(piece: str | parts.Math | parts.Code) -> str:
            if isinstance(piece, parts.Math):
                return (
                    f"box(fitted({self._math(piece)}))"
                    if len(piece.plain) > LONG_FORMULA
                    else self._math(piece)
                )
            return (
                f"raw({_literal(piece.text)})" if isinstance(piece, parts.Code) else _literal(piece)
            )

        return "[" + "".join(f"#{one(piece)};" for piece in parts.pieces(inline) if piece) + "]"

    def _block(self, block: parts.Block) -> str:
        match block:
            case parts.Heading(text, level):
                return f"heading(level: {level - 1}, {self._inline(text)})"
            case parts.Paragraph(text):
                return f"par({self._inline(text)})"
            case parts.Remarks(title, items, tone):
                return (
                    f'remarks("{tone}", {self._inline(title)}, {_array(map(self._inline, items))})'
                )
            case parts.Equations():
                groups = (
                    _array(
                        _array([self._math(a), _literal(sign), self._math(b)])
                        for a, sign, b in rows
                    )
                    for rows in groups_of(block)
                )
                return f"equations({_array(groups)})"
            case parts.Table(header, cells):
                shares, scale = columns_of(block)
                sides = (
                    "right" if parts.is_numeric(block, k) else "left" for k in range(len(header))
                )
                rows = _array(_array(map(self._inline, row)) for row in (header, *cells))
                widths = _array(f"{100 * share:.2f}%" for share in shares)
                return f"data({widths}, {scale:.3f}, {_array(sides)}, {rows})"
            case parts.Picture(draw, caption):
                self._figures += 1
                figure, name = draw(), f"figure-{self._figures}.svg"
                (self._folder / name).write_bytes(image_bytes(figure, "svg"))
                image = f'image("{name}", width: {FIGURE_SCALE * figure.get_figwidth():.2f}in)'
                return f"figure(fitted({image}), caption: {self._inline(caption)})"
            case parts.Listing(text):
                return "none" if block.is_sketch else f"listing({_literal(text)})"
