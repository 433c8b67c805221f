"""The optimal policy, what it saves, and Pontryagin's conditions for it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from denguekit.analysis.optimal.control import Control
from denguekit.core.text import Text
from denguekit.model.expression import symbol
from denguekit.model.printing import Formula
from denguekit.report.document import Block, Heading, Math, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import BLUE, GREY, label, label_time, legend, line_style, new_figure
from denguekit.report.typesetting import Typesetter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_STATES = 8


def view(result: Control) -> Iterator[Block]:
    model = result.model
    template = (
        "The least cost found is {cost}, against {without} with the controls left alone. It comes "
        "from a run of the policy; the method {method} gave {own}."
    )
    yield Paragraph(
        Text(
            template,
            cost=result.cost,
            without=result.cost_without,
            method=result.method,
            own=result.solver_cost,
        )
    )
    yield from finding_list(result.findings, Text("Warnings"))
    yield Picture(
        partial(figure, result),
        Text("The optimal controls, and the compartments with them (solid) and without (dashed)."),
    )
    yield Table(
        [Text("Controls"), Text("Least cost"), Text("Saving")],
        [
            [
                Text("{names}", names=model.formulas(row["controls"]))
                if row["controls"]
                else Text("none"),
                row["cost"],
                _saving(result, row["cost"]),
            ]
            for row in result.subsets
        ],
    )
    yield from _conditions(result)


def _saving(result: Control, cost: float) -> float:
    saving = result.cost_without - cost
    return 0.0 if abs(saving) < 1e-7 * abs(cost) else saving


def _conditions(result: Control) -> Iterator[Block]:
    found, model, setter = result.conditions, result.model, Typesetter(result.model)
    yield Heading(Text("Pontryagin's minimum principle"))
    yield Paragraph(
        Text("The Hamiltonian is the cost, plus each compartment's rate times its adjoint:")
    )
    yield setter.equations([(Math(r"\mathcal{H}", "H"), found.hamiltonian)])
    yield Paragraph(
        Text(
            "Each adjoint's rate is minus the Hamiltonian's derivative by its compartment, "
            "and each is 0 at t = {t}:",
            t=float(result.times[-1]),
        )
    )
    adjoints = (
        (Formula(symbol(name), found.hamiltonian.spellings), rate)
        for name, rate in found.adjoints.items()
    )
    yield setter.equations(
        (Math(rf"\frac{{d{name.latex}}}{{dt}}", f"d{name}/dt"), rate) for name, rate in adjoints
    )
    yield Paragraph(
        Text(
            "A control is at its lower bound where the derivative below is positive, at its "
            "upper bound where it is negative, and between them only where it is zero:"
        )
    )
    slopes = ((model.formula(name), slope) for name, slope in found.slopes.items())
    yield setter.equations(
        (Math(rf"\frac{{\partial \mathcal{{H}}}}{{\partial {u.latex}}}", f"∂H/∂{u}"), slope)
        for u, slope in slopes
    )
    if found.optimal:
        yield Paragraph(Text("So, where the Hamiltonian is convex in the control:"))
        best = ((model.formula(name), rule) for name, rule in found.optimal.items())
        yield setter.equations((Math(f"{{{u.latex}}}^{{*}}", f"{u}*"), rule) for u, rule in best)


def figure(result: Control) -> Figure:
    names, model = list(result.states)[:_MOST_STATES], result.model
    columns = 2 if len(names) < 4 else 3
    rows = -(-(len(names) + 1) // columns)
    drawing, grid = new_figure(2.4 * rows, rows, columns)
    first, *others = grid.flat
    for k, (name, values) in enumerate(result.controls.items()):
        first.step(
            result.times,
            values,
            where="post",
            label=label(model.formula(name)),
            **line_style(k + 1),
        )
    legend(first)
    label_time(first, model)
    for axes, name in zip(others, names, strict=False):
        axes.plot(result.times, np.array(result.states_without[name]), "--", color=GREY)
        axes.plot(result.times, result.states[name], color=BLUE)
        axes.set_title(label(model.formula(name)))
        label_time(axes, model)
    for axes in others[len(names) :]:
        axes.remove()
    return drawing
