"""Interpolating curves, their polynomials, and the comparison of methods."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from denguekit.core.text import Text
from denguekit.report.document import (
    NOTHING,
    Block,
    Equations,
    Heading,
    Inline,
    Math,
    Paragraph,
    Picture,
    Table,
    finding_list,
    math,
)
from denguekit.report.figures import BLUE, INK, new_figure
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.interpolation import Interpolation, Piece

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_SHOWN = 16  # points; the JSON has the others
_MOST_PANELS = 12


def view(result: Interpolation) -> Iterator[Block]:
    if isinstance(result.cases, Cases):
        template = (
            "The counts of {place}, by the method {method}. Within a year, x = 1 is its first "
            "{unit}, and x = 0 the one before."
        )
        yield Paragraph(
            Text(
                template,
                place=result.cases.places[0],
                method=result.method,
                unit=Text(result.cases.calendar.unit),
            )
        )
    yield Picture(partial(figure, result), Text("The counts, and the curve through them."))
    for piece in result.pieces:
        if piece.coefficients or len(piece.at) <= 20:
            yield Heading(Text("{label}", label=piece.label), 3)
            yield from _details(piece)
    yield Heading(Text("The methods compared"), 3)
    yield Paragraph(
        Text(
            "Each inner point is left out in turn, and predicted from the others. Newton and "
            "Lagrange give the same polynomial."
        )
    )
    yield Table(
        [Text("Method"), Text("Root-mean-square error")],
        sorted(result.errors.items(), key=lambda item: item[1]),
    )
    yield from finding_list(result.findings, Text("Warnings"))


def _details(piece: Piece) -> Iterator[Block]:
    if len(piece.at) <= 20:
        yield Table(["x", Text("Value")], list(zip(piece.at, piece.values, strict=True)))
    if piece.coefficients and len(piece.x) > _LONGEST_SHOWN:
        yield Paragraph(
            Text(
                "The polynomial has degree {n}; --json gives its coefficients.", n=len(piece.x) - 1
            )
        )
        return
    if table := piece.divided_differences:
        for orders in (range(k, min(k + 7, len(table))) for k in range(0, len(table), 7)):
            rows: list[list[Inline]] = [
                [float(x), *(float(table[k][i]) if i < len(table[k]) else None for k in orders)]
                for i, x in enumerate(piece.x[: len(table[orders[0]])])
            ]
            yield Table(["x", *(Text("order {k}", k=k) if k else "y" for k in orders)], rows)
    if piece.coefficients:
        yield _polynomial(piece.coefficients)


def _polynomial(coefficients: Sequence[Fraction]) -> Equations:
    """In exact fractions, and then in decimals."""
    rows = []
    for sign, exact in (("=", True), ("≈", False)):
        terms: list[Math] = []
        for power, value in reversed(list(enumerate(coefficients))):
            size = math(float(abs(value)))
            if exact:
                size = Math(
                    rf"\frac{{{abs(value.numerator)}}}{{{value.denominator}}}"
                    if value.denominator > 1
                    else str(abs(value)),
                    str(abs(value)),
                )
            latex, plain = {0: ("", ""), 1: ("x", " x")}.get(
                power, (f"x^{{{power}}}", f" x^{power}")
            )
            lead = " - " if value < 0 else " + " if terms else ""
            terms += (
                [Math(rf"{lead}{size.latex}\,{latex}", f"{lead}{size}{plain}")] if value else []
            )
        for at in range(0, len(terms), 4):
            line = Math(
                "".join(t.latex for t in terms[at : at + 4]),
                "".join(t.plain for t in terms[at : at + 4]),
            )
            rows.append(
                (Math("P(x)", "P(x)") if exact and not at else NOTHING, "" if at else sign, line)
            )
    return Equations(rows or [(Math("P(x)", "P(x)"), "=", math(0.0))])


def figure(result: Interpolation) -> Figure:
    pieces = result.pieces[-_MOST_PANELS:]
    columns = min(3, len(pieces))
    rows = -(-len(pieces) // columns)
    drawing, grid = new_figure(0.9 + 2 * rows, rows, columns)
    for axes, piece in zip(grid.flat, pieces, strict=False):
        axes.plot(piece.at, piece.values, "-" if len(piece.at) > 20 else "s", color=BLUE)
        axes.plot(piece.x, piece.y, "o", color=INK, markersize=3.5)
        axes.axhline(0, color=INK, linewidth=0.7)
        reach = 1.5 * piece.y.max() + 1  # a polynomial's wild swings would flatten all else
        axes.set_ylim(max(axes.get_ylim()[0], -reach), min(axes.get_ylim()[1], 2 * reach))
        axes.set_title(piece.label, fontsize=10)
    for axes in grid.flat[len(pieces) :]:
        axes.remove()
    return drawing
