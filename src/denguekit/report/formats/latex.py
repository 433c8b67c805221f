"""A document as LaTeX that pdfLaTeX, XeLaTeX and LuaLaTeX compile with their basic packages."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from importlib.resources import files

from denguekit.core.text import Text
from denguekit.model.names import GREEK, latex_name
from denguekit.report import document as parts
from denguekit.report.formats.paper import FIGURE_SCALE, LONG_FORMULA, columns_of, groups_of

_SIGNS = {
    **{letter: latex_name(letter) for letter in GREEK},
    **dict(
        zip(
            "≤≥≈≠±×·−→∞√′∈∂",
            r"\le \ge \approx \ne \pm \times \cdot - \to \infty \surd ' \in \partial".split(),
            strict=True,
        )
    ),
    **{raised: f"^{digit}" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{lowered: f"_{digit}" for digit, lowered in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "µ": r"\mu",
    "ϕ": r"\phi",
    "ϵ": r"\epsilon",
    "⁻": "^-",
    "°": r"^\circ",
}
_ESCAPES = {
    **{sign: rf"\ensuremath{{{command}}}" for sign, command in _SIGNS.items()},
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # which a command before them would take
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "…": r"\dots{}",
    "–": "--",
    "—": "---",
    "“": "``",
    "”": "''",
    "‘": "`",
    "’": "'",
    "`": r"\textasciigrave{}",
    "-": "-{}",
}
_LISTING_WIDTH = 108


def to_latex(document: parts.Document, figures: Iterable[str]) -> str:
    """`figures` are the paths of its pictures, in order."""
    paths = iter(figures)
    preamble = files(__package__).joinpath("preamble.tex").read_text("utf-8")
    opening = (
        rf"\renewcommand{{\figurename}}{{{_inline(Text('Figure'))}}}",
        r"\begin{document}",
        rf"{{\LARGE\bfseries\raggedright {_inline(document.title)}\par}}\medskip",
        rf"{{\small {_inline(document.subtitle)}\par}}",
    )
    blocks = ("\n".join(_block(block, paths)) for block in document.blocks)
    return "\n\n".join([preamble + "\n".join(opening), *blocks, r"\end{document}"]) + "\n"


def _block(block: parts.Block, paths: Iterator[str]) -> Iterator[str]:
    match block:
        case parts.Heading(text, level):
            yield rf"\{'sub' * (level - 2)}section{{{_inline(text)}}}"
        case parts.Paragraph(text):
            yield _inline(text)
        case parts.Remarks(title, items):
            yield from (rf"\subsubsection*{{{_inline(title)}}}", r"\begin{itemize}")
            yield from (rf"\item {_inline(item)}" for item in items)
            yield r"\end{itemize}"
        case parts.Equations():
            for rows in groups_of(block):
                lines = (
                    f"{{}}{_math(left)} &{sign or '{}'} {_math(right)}"
                    for left, sign, right in rows
                )
                yield r"\[\fitted{$\displaystyle\begin{aligned}"
                yield from (" \\\\\n".join(lines), r"\end{aligned}$}\]")
        case parts.Table():
            yield from _table(block)
        case parts.Picture(_, caption):
            yield r"\begin{figure}[H]\centering"
            yield rf"\fitted{{\includegraphics[scale={FIGURE_SCALE}]{{{next(paths)}}}}}"
            yield from (rf"\caption{{{_inline(caption)}}}", r"\end{figure}")
        case parts.Listing(text) if not block.is_sketch:
            yield r"{\ttfamily\scriptsize\setlength{\parskip}{0pt}"
            for line in text.split("\n"):
                for part in textwrap.wrap(line, _LISTING_WIDTH, subsequent_indent=" " * 9) or [" "]:
                    yield _escaped(part).replace(" ", "~") + r"\par"
            yield "}"


def _table(table: parts.Table) -> Iterator[str]:
    def row(cells: Iterable[parts.Inline]) -> str:
        return " & ".join(map(_inline, cells)) + r" \\"

    shares, scale = columns_of(table)
    kinds = (
        f"{'R' if parts.is_numeric(table, k) else 'L'}{{{share - 0.0006:.3f}}}"
        for k, share in enumerate(shares)
    )
    yield rf"{{\fontsize{{{8.5 * scale:.1f}}}{{{12 * scale:.1f}}}\selectfont"
    yield rf"\begin{{longtable}}{{{''.join(kinds)}}}"
    yield from (r"\toprule", row(table.header), r"\midrule\endhead")
    yield from map(row, table.rows)
    yield r"\bottomrule\end{longtable}}"


def _letter(letter: str) -> str:
    if letter in _ESCAPES:
        return _ESCAPES[letter]
    if not letter.isprintable():
        return " "
    is_western = letter.isascii() or (
        "À" <= letter <= "ÿ" and unicodedata.category(letter)[0] == "L"
    )
    return letter if is_western else rf"\unicodeletter{{{ord(letter):04X}}}"


def _escaped(words: str) -> str:
    return re.sub(r"-\{\}(?!-)", "-", "".join(map(_letter, words)))


def _math(math: parts.Math) -> str:
    latex = parts.local_latex(math.latex)
    return "".join(c if c.isascii() else rf"\mbox{{{_letter(c)}}}" for c in latex)


def _inline(inline: object) -> str:
    written = []
    for piece in parts.pieces(inline):
        if isinstance(piece, parts.Math):
            formula = f"${_math(piece)}$" if piece.latex else ""
            written.append(rf"\fitted{{{formula}}}" if len(piece.plain) > LONG_FORMULA else formula)
        elif isinstance(piece, parts.Code):
            written.append(rf"\texttt{{{_escaped(piece.text)}}}")
        else:
            written.append(_escaped(piece))
    return "".join(written)
