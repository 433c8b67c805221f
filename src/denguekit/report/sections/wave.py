"""Travelling waves: their equations, their least speed, and the simulated front."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from denguekit.analysis.wave import Field, Wave
from denguekit.core.errors import InputError
from denguekit.core.text import Text, show
from denguekit.model.expression import symbol, total
from denguekit.model.printing import Formula
from denguekit.report.document import Block, Math, Paragraph, Picture, Table, finding_list
from denguekit.report.figures import (
    BLUE,
    INK,
    label,
    legend,
    line_style,
    new_figure,
    tick_formatter,
)
from denguekit.report.typesetting import Typesetter

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view(result: Wave) -> Iterator[Block]:
    model = result.model
    letter = next(
        x for x in ("c", "s", "c_w", "speed") if x not in {*model.quantities, *model.equations}
    )
    template = (
        "A wave keeps its shape at the speed {c}, so it depends on {z} alone. With primes for "
        "derivatives by z, the equations become"
    )
    c = model.formula(letter)
    yield Paragraph(Text(template, c=c, z=Math(f"z = x - {c.latex} t", f"z = x - {c} t")))
    rows = []
    for name, equation in model.equations.items():
        terms = (
            [model.diffusion[name].expr * symbol(f"{name}''")] if name in model.diffusion else []
        )
        terms += [
            symbol(letter) * symbol(f"{name}'"),
            *(equation.expr.args if equation.expr.op == "add" else [equation.expr]),
        ]
        primed = {f"{name}{primes}": f"{model.formula(name)}{primes}" for primes in ("'", "''")}
        rows.append((Math("0", "0"), Formula(total(terms), {**model.spellings, **primed})))
    yield Typesetter(model).equations(rows, abbreviate=False)
    if result.speed is not None:
        template = (
            "Ahead of the front the infected fall off as {edge}, which needs {product} to be the "
            "leading eigenvalue of {matrix}. The least such speed, and that of a front in the "
            "full equations, are:"
        )
        facts = {
            "edge": Math(r"e^{-\lambda z}", "exp(-λ z)"),
            "matrix": Math(r"F - V + \lambda^2 D", "F - V + λ² D"),
        }
        yield Paragraph(Text(template, product=Math(rf"{c.latex}\lambda", f"{c} λ"), **facts))
        header = [
            Text("Least speed"),
            Text("at {decay}", decay=Math(r"\lambda", "λ")),
            Text("Simulated speed"),
        ]
        yield Table(header, [[result.speed, result.dispersion.decay, result.simulated_speed]])
    if result.line:
        caption = Text(
            "The speed for each λ, profiles of {name}, and its spread through space and time, "
            "with the least speed dashed.",
            name=model.formula(result.watched),
        )
        yield Picture(partial(_line_figure, result, result.line), caption)
    if result.plane:
        yield Picture(
            partial(_plane_figure, result, result.plane),
            Text("The spread from a point in the plane."),
        )
    yield from finding_list(result.findings, Text("Mind"))


def figure(result: Wave) -> Figure:
    if not result.line:
        raise InputError(
            "no-figure", Text("There is no wave to draw. {why}", why=result.findings[0].text)
        )
    return (
        _plane_figure(result, result.plane) if result.plane else _line_figure(result, result.line)
    )


def _line_figure(result: Wave, line: Field) -> Figure:
    model, relation = result.model, result.dispersion
    values, name = (
        line.values[..., model.compartments.index(result.watched)],
        label(model.formula(result.watched)),
    )
    drawing, ((curve, profiles, history),) = new_figure(3, 1, 3)
    curve.plot(relation.decays, relation.speeds, color=BLUE)
    curve.plot(relation.decay, relation.speed, "o", color=INK)
    curve.set(xlabel=r"$\lambda$", ylabel=show(Text("speed")))
    for index, time in enumerate(np.array([1, 2, 3]) * (len(line.times) - 1) // 3):
        profiles.plot(
            line.x,
            values[time],
            label=f"t = {show(float(f'{line.times[time]:.3g}'))}",
            **line_style(index),
        )
    profiles.set(xlabel="$x$", ylabel=name)
    legend(profiles, 2)
    _image(drawing, history, values, (0, line.x[-1], 0, line.times[-1]), name)
    history.plot(line.times * relation.speed, line.times, "--", color=INK, linewidth=1)
    history.set(xlabel="$x$", ylabel="$t$")
    return drawing


def _plane_figure(result: Wave, plane: Field) -> Figure:
    quarters = plane.values[1:, ..., result.model.compartments.index(result.watched)]
    drawing, (row,) = new_figure(2.4, 1, len(quarters))
    for axes, time, quarter in zip(row, plane.times[1:], quarters, strict=True):
        whole, reach = np.pad(quarter, (len(quarter), 0), "symmetric"), plane.x[-1]
        name = label(result.model.formula(result.watched)) if axes is row[-1] else ""
        _image(drawing, axes, whole, (-reach, reach, -reach, reach), name, quarters.max())
        axes.set(title=f"t = {show(float(f'{time:.3g}'))}", aspect="equal")
        axes.label_outer()
    return drawing


def _image(
    drawing: Figure, axes: Any, values: Any, extent: Any, name: str, highest: float | None = None
) -> None:
    image = axes.imshow(
        values, origin="lower", extent=extent, aspect="auto", cmap="YlOrBr", vmin=0, vmax=highest
    )
    axes.grid(False)
    if name:
        drawing.colorbar(image, ax=axes, label=name, format=tick_formatter())
