"""The bifurcation diagram, its points, and the direction at R0 = 1."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.bifurcation import Bifurcation
from denguekit.analysis.outlook import watched_compartment
from denguekit.core.text import Text, show
from denguekit.report.document import (
    NOTHING,
    R0,
    Block,
    Equations,
    Inline,
    Math,
    Paragraph,
    Picture,
    Table,
    finding_list,
    math,
)
from denguekit.report.figures import BLUE, INK, RED, label, legend, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = {"transcritical": "o", "fold": "s", "hopf": "^"}
_A = Math(
    r"\sum_{k,i,j} v_k w_i w_j \frac{\partial^2 f_k}{\partial x_i \partial x_j}",
    "Σ v_k w_i w_j ∂²f_k/∂x_i∂x_j",
)
_B = Math(
    r"\sum_{k,i} v_k w_i \frac{d}{dp} \frac{\partial f_k}{\partial x_i}", "Σ v_k w_i d/dp ∂f_k/∂x_i"
)
_DIRECTIONS = {
    "forward": Text(
        "Since a < 0, the bifurcation is forward: a small stable endemic state appears as {R0} "
        "rises through 1."
    ),
    "backward": Text(
        "Since a > 0, the bifurcation is backward: endemic states exist below {R0} = 1, so "
        "reaching 1 may not end the disease."
    ),
    None: Text("Since a = 0, these coefficients do not decide the direction."),
}


def view(result: Bifurcation) -> Iterator[Block]:
    model, axis = result.model, result.axis
    name, watched = model.formula(axis.name), watched_compartment(Analysis(model))
    template = (
        "The equilibria are followed by pseudo-arclength continuation, for {name} from {low} to "
        "{high}."
    )
    yield Paragraph(Text(template, name=name, low=axis.low, high=axis.high))
    yield Picture(
        partial(figure, result),
        Text("{name} at each equilibrium. Stable branches are solid.", name=model.formula(watched)),
    )
    if result.points:
        hopf = any(point.frequency for point in result.points)
        rows: list[list[Inline]] = [
            [Text(p.kind), math(p.value, 7), p.r0, p.state[watched], *[p.frequency] * hopf]
            for p in result.points
        ]
        yield Table(
            [Text("Point"), name, R0, model.formula(watched), *[Text("Frequency")] * hopf], rows
        )
    if found := result.coefficients:
        template = (
            "At p = {name} = {value}, {R0} = 1, and the Jacobian has a zero eigenvalue with the "
            "right eigenvector w and the left one v:"
        )
        yield Paragraph(Text(template, name=name, value=found.value, R0=R0))
        yield Table(
            [None, "w", "v"], [[model.formula(n), w, found.left[n]] for n, w in found.right.items()]
        )
        yield Paragraph(Text("The coefficients of Castillo-Chavez and Song (2004) are"))
        a, b = (Math(x, x) for x in "ab")
        yield Equations(
            [
                (a, "=", _A),
                (NOTHING, "=", math(found.a)),
                (b, "=", _B),
                (NOTHING, "=", math(found.b)),
            ]
        )
        yield Paragraph(_DIRECTIONS[found.direction].filled(R0=R0))
    yield from finding_list(result.findings, Text("Mind"))


def figure(result: Bifurcation) -> Figure:
    model, watched = result.model, watched_compartment(Analysis(result.model))
    by_r0 = result.against == "R0"
    drawing, ((axes,),) = new_figure(3.6, width=7)
    styles = {True: (BLUE, "-", Text("stable")), False: (RED, "--", Text("unstable"))}
    for stable, (colour, dashes, title) in styles.items():
        pieces = []
        for branch in result.branches:
            shown = branch.stable == stable
            points = np.where(
                shown, [branch.r0 if by_r0 else branch.values, branch.states[watched]], np.nan
            )
            pieces += [points, np.full((2, 1), np.nan)]
        if pieces:
            axes.plot(
                *np.hstack(pieces), color=colour, linestyle=dashes, linewidth=1.9, label=show(title)
            )
    for kind, marker in _MARKERS.items():
        if spots := [
            (p.r0 if by_r0 else p.value, p.state[watched]) for p in result.points if p.kind == kind
        ]:
            axes.plot(*zip(*spots, strict=True), marker, color=INK, label=show(Text(kind)))
    axes.set(
        xlabel="$R_0$" if by_r0 else label(model.formula(result.axis.name)),
        ylabel=label(model.formula(watched)),
    )
    if result.axis.is_logarithmic and not by_r0:
        axes.set_xscale("log")
    legend(axes, 5)
    return drawing
