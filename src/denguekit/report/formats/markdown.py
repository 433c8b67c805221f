"""A document as one Markdown file, with LaTeX mathematics and embedded figures."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterable

from denguekit.report import document as parts
from denguekit.report.figures import image_bytes


def to_markdown(document: parts.Document) -> str:
    images: list[str] = []
    blocks = [f"# {_inline(document.title)}", _inline(document.subtitle)]
    blocks += [_block(block, images) for block in document.blocks]
    return "\n\n".join(blocks + images) + "\n"


def _block(block: parts.Block, images: list[str]) -> str:
    match block:
        case parts.Heading(text, level):
            return f"{'#' * level} {_inline(text)}"
        case parts.Paragraph(text):
            return _inline(text)
        case parts.Remarks(title, items):
            return "\n".join([f"**{_inline(title)}**\n", *(f"- {_inline(item)}" for item in items)])
        case parts.Equations(rows):
            lines = " \\\\\n".join(
                f"{left.latex} &{sign} {parts.local_latex(right.latex)}"
                for left, sign, right in rows
            )
            return f"$$\n\\begin{{aligned}}\n{lines}\n\\end{{aligned}}\n$$"
        case parts.Table(header, cells):
            rule = ("--:" if parts.is_numeric(block, k) else ":--" for k in range(len(header)))
            return "\n".join([_row(header), f"|{'|'.join(rule)}|", *map(_row, cells)])
        case parts.Picture(draw, caption):
            label = f"figure-{len(images) + 1}"
            data = base64.b64encode(image_bytes(draw(), "png")).decode()
            images.append(f"[{label}]: data:image/png;base64,{data}")
            return f"![{label}][{label}]\n\n{_inline(caption)}"
        case parts.Listing(text):
            fence = "`" * max(3, _longest_backticks(text) + 1)
            return f"{fence}\n{text.rstrip()}\n{fence}"


def _row(cells: Iterable[parts.Inline]) -> str:
    return "| " + " | ".join(re.sub(r"(?<!\\)\|", r"\\|", _inline(cell)) for cell in cells) + " |"


def _longest_backticks(text: str) -> int:
    return max(map(len, re.findall("`+", text)), default=0)


def _inline(inline: object) -> str:
    written = []
    for piece in parts.pieces(inline):
        if isinstance(piece, parts.Math):
            written.append(
                "$" + parts.local_latex(piece.latex).replace("|", r"\vert ").strip() + "$"
            )
        elif isinstance(piece, parts.Code):
            ticks = "`" * (_longest_backticks(piece.text) + 1)
            written.append(f"{ticks} {piece.text} {ticks}")
        else:
            words = piece.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
            written.append(re.sub(r"[\\`*_\[\]|$#~]", r"\\\g<0>", words))
    return "".join(written)
