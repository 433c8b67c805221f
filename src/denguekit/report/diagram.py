"""The flow diagram: each population from left to right, with the rates per head on its arrows."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from denguekit.analysis.infection import Infection
from denguekit.core.arrays import Array
from denguekit.core.graphs import reachable
from denguekit.model.expression import Expr, symbol, total
from denguekit.model.flows import flows_of, populations_of
from denguekit.model.model import Model
from denguekit.model.terms import Splitter, sum_of
from denguekit.report.figures import BLUE, GREY, INK, RED, WIDTH, label, new_figure
from denguekit.report.typesetting import width

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_COMPARTMENTS = 24
_ACROSS, _DOWN = 2.3, 1.75
_BOX = np.array([0.42, 0.27])
_WIDEST_LABEL = 11
Ends = tuple[str | None, str | None]


def arrows(model: Model) -> dict[Ends, Expr]:
    """The total rate between each pair of ends."""
    rates: dict[Ends, list[Expr]] = {}
    for flow in flows_of(model):
        rates.setdefault((flow.source, flow.target), []).append(flow.rate)
    return {ends: total(parts) for ends, parts in rates.items()}


def captions(model: Model) -> dict[Ends, Expr | int]:
    """What stands on each arrow: its rate, per head where it can be, or else its number."""
    split, numbered = Splitter(model, opened=False), 0
    found: dict[Ends, Expr | int] = {}
    for (source, target), rate in arrows(model).items():
        terms, head = split(rate, source or target), symbol(source or "t")
        per_head = source is not None and all(head in term.above for term in terms)
        if per_head:
            rate = sum_of([t.per_head(source) for t in terms])
        if width(rate) > (_WIDEST_LABEL if source else _WIDEST_LABEL / 2) or (
            source and not per_head
        ):
            numbered += 1
            found[source, target] = numbered
        else:
            found[source, target] = rate
    return found


def _positions(model: Model) -> dict[str, Array]:
    positions, top = {}, 0.0
    for group in populations_of(model):
        forward: list[tuple[str, str]] = []
        moves = [(a, b) for a, b in arrows(model) if a and b and a in group]
        for a, b in sorted(moves, key=lambda move: group.index(move[0]) > group.index(move[1])):
            if a not in reachable([b], forward):
                forward.append((a, b))
        column = dict.fromkeys(group, 0)
        for _ in group:
            for a, b in forward:
                column[b] = max(column[b], column[a] + 1)
        for name in group:  # a side entrance stands just before where it leads
            if not any(b == name for _, b in forward):
                column[name] = min((column[b] - 1 for a, b in forward if a == name), default=0)
        filled: Counter[int] = Counter()
        for name in group:
            positions[name] = np.array([column[name] * _ACROSS, top - filled[column[name]] * _DOWN])
            filled[column[name]] += 1
        top -= (max(filled.values()) + 0.45) * _DOWN
    return positions


def flow_diagram(model: Model, infection: Infection) -> Figure:
    from matplotlib.patches import FancyBboxPatch

    positions = _positions(model)
    curves = {ends: _curve(ends, positions, arrows(model)) for ends in arrows(model)}
    points = np.vstack([*positions.values(), *curves.values()])
    low, high = points.min(axis=0) - (0.75, 0.45), points.max(axis=0) + np.array([0.75, 0.5])
    inches = min(0.8, WIDTH / (high - low)[0])
    figure, ((axes,),) = new_figure((high - low)[1] * inches, width=(high - low)[0] * inches)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.axis("off")
    for name, centre in positions.items():
        edge, face = (RED, "#fbe5d6") if name in infection.infected else (BLUE, "#e8f2fa")
        weight = 2.2 if name in infection.infected else 1
        box = FancyBboxPatch(
            centre - _BOX, 2 * _BOX[0], 2 * _BOX[1], "round,pad=0,rounding_size=0.08"
        )
        axes.add_patch(box).set(facecolor=face, edgecolor=edge, linewidth=weight, zorder=3)
        size = 18 * inches * min(1, 6.5 / len(str(model.formula(name))))  # long names must fit too
        axes.text(*centre, label(model.formula(name)), ha="center", va="center", fontsize=size)
    for ends, caption in captions(model).items():
        text = f"({caption})" if isinstance(caption, int) else label(model.formula(caption))
        _draw_arrow(axes, curves[ends], ends, text, 14.5 * inches)
    contacts = {(d, p.source, p.target) for p in infection.transmissions for d in p.drivers}
    for driver, source, target in sorted(contacts, key=str) if len(contacts) <= 6 else ():
        if driver in infection.infected and driver != target and (source, target) in curves:
            start, end = positions[driver], curves[source, target][20]
            line = {"arrowstyle": "-", "linestyle": (0, (3, 3)), "color": RED, "alpha": 0.55}
            bend = 0.45 if abs(start[1] - end[1]) < 0.8 else 0.0
            axes.annotate(
                "", end, start, arrowprops=line | {"connectionstyle": f"arc3,rad={-bend}"}, zorder=1
            )
    return figure


def _curve(ends: Ends, positions: dict[str, Array], all_ends: dict[Ends, Expr]) -> Array:
    """41 points from the source to the target, bent round the boxes between them."""
    source, target = ends
    bend = np.zeros(2)
    if source and target:
        start, end = positions[source], positions[target]
        across = (end - start)[0] / _ACROSS
        if abs(across) > 1.5 or ((target, source) in all_ends and across <= 0) or abs(across) < 0.5:
            level = abs((end - start)[1]) < 0.1
            height = (0.3 + 0.5 * abs(across) + 0.25 * (across < 0)) * (1 if level else 0.3)
            bend = np.array([0.9, 0]) if abs(across) < 0.5 else np.array([0, height])
    elif source:
        start = positions[source]
        end = start + np.array([0, -0.85])
    else:
        end = positions[target or ""]
        start = end + np.array([-1.25, 0] if end[0] == 0 else [-0.75, 0.8])
    share = np.linspace(0, 1, 41)[:, None]
    if bend[1]:  # it leaves and lands steeply, so that arrowheads do not crowd at a corner
        share = share + 0.6 * share * (1 - share) * (2 * share - 1)
    steps = np.linspace(0, 1, 41)[:, None]
    return start + (end - start) * share + 2.3 * steps * (1 - steps) * bend


def _draw_arrow(axes: Any, curve: Array, ends: Ends, text: str, size: float) -> None:
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    outside = np.ones(len(curve), dtype=bool)
    for name, centre in zip(ends, curve[[0, -1]], strict=True):
        outside &= (np.abs(curve - centre) > _BOX + 0.01).any(axis=1) if name else True
    colour = INK if all(ends) else GREY
    arrow = FancyArrowPatch(
        path=Path(curve[outside]), arrowstyle="-|>", mutation_scale=size, color=colour
    )
    axes.add_patch(arrow).set(linewidth=1.1, zorder=2)
    if all(ends):
        spot, sides = curve[20] + (0, 0.05), ("center", "bottom")
    elif ends[0]:
        spot, sides = curve[-1] + (0.1, 0.2), ("left", "center")
    else:
        spot, sides = curve[6] + (0, 0.1), ("center", "bottom")
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85}
    axes.text(
        *spot,
        text,
        ha=sides[0],
        va=sides[1],
        fontsize=size * (1.25 if "frac" in text else 1),
        bbox=backing,
        zorder=2.5,
    )
