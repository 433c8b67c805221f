"""The derivation of R0, step by step, and its sensitivity to each parameter."""

from __future__ import annotations

import math as maths
from collections.abc import Iterator
from functools import partial

from denguekit.analysis.analysis import Analysis, Matrix
from denguekit.analysis.formulas import attempt
from denguekit.core.text import Text
from denguekit.model.expression import Expr, symbol
from denguekit.model.printing import Formula
from denguekit.report.analysis_figures import elasticity_bars
from denguekit.report.document import (
    NOTHING,
    R0,
    Block,
    Equations,
    Heading,
    Inline,
    Math,
    Paragraph,
    Picture,
    Table,
    math,
)
from denguekit.report.typesetting import LARGEST_MATRIX, Typesetter, numbers, width

_NEW, _OTHER = Math(r"\mathcal{F}", "𝓕"), Math(r"\mathcal{V}", "𝓥")
_F, _V, _K = Math("F", "F"), Math("V", "V"), Math("F V^{-1}", "F V⁻¹")
FROZEN_R0 = Math(r"R_0^{\mathrm{frozen}}", "R0 (frozen)")


def strain_table(analysis: Analysis) -> Iterator[Block]:
    if not analysis.strains:
        return
    model, names = analysis.model, [strain.infected[0] for strain in analysis.strains]
    yield Heading(Text("Strains"))
    template = (
        "These infections cannot give rise to one another. One can invade where another is "
        "endemic alone if its invasion number there is above 1."
    )
    yield Paragraph(Text(template))
    if analysis.study.forcing.varies:
        yield Paragraph(Text("The numbers are those of the frozen model."))
    yield Table(
        [Text("Strain"), R0, *(Text("Invading {name}", name=model.formula(n)) for n in names)],
        [
            [
                Text("{names}", names=model.formulas(s.infected)),
                s.r0,
                *(s.invades.get(n, maths.nan) for n in names),
            ]
            for s in analysis.strains
        ],
    )


def derivation(analysis: Analysis, setter: Typesetter) -> Iterator[Block]:
    study, model = analysis.study, analysis.model
    if not maths.isfinite(study.frozen_r0):
        return
    yield Heading(Text("The basic reproduction number"))
    template = (
        "The method is the next-generation matrix of van den Driessche and Watmough (2002). The "
        "infected compartments are {names}. The rate of each is split into new infections {new}, "
        "less all other transitions {other}:"
    )
    yield Paragraph(Text(template, names=model.formulas(analysis.infected), new=_NEW, other=_OTHER))
    yield setter.equations(
        (_indexed(side, model.formula(name)), model.formula(study.forcing.as_typed(rate)))
        for side, rates in ((_NEW, study.infection.new), (_OTHER, study.infection.transitions))
        for name, rate in rates.items()
    )
    if model.new_infections:
        template = "The new infections of {names} are as the model file states them."
        yield Paragraph(Text(template, names=model.formulas(model.new_infections)))
    if study.forcing.varies:
        yield Paragraph(
            Text("The matrices and the formula that follow are those of the frozen model.")
        )
    yield Paragraph(
        Text("Their derivatives by the infected compartments, at the disease-free state, are")
    )
    yield from _matrix(_F, analysis.F, setter)
    yield from _matrix(_V, analysis.V, setter)
    template = (
        "In the next-generation matrix, each column counts the new infections that one infected "
        "of its kind causes:"
    )
    yield Paragraph(Text(template))
    yield from _matrix(_K, analysis.next_generation, setter)
    yield Paragraph(Text("Its spectral radius is"))
    yield from r0_formula(analysis, setter)
    if analysis.r0_squared is not None and not study.forcing.varies:
        template = (
            "Infection alternates between two groups, so a whole cycle takes two generations and "
            "gives {square} = {value}. Some papers call that {R0}; both pass 1 together."
        )
        yield Paragraph(
            Text(template, square=Math("R_0^2", "R0²"), value=analysis.r0_squared, R0=R0)
        )
    if analysis.growth_rate is not None and not study.forcing.varies:
        template = (
            "The growth rate of a small infection, the leading eigenvalue of {matrix}, is {rate} "
            "per {unit}."
        )
        yield Paragraph(
            Text(
                template,
                matrix=Math("F - V", "F - V"),
                rate=analysis.growth_rate,
                unit=Text(model.time_unit),
            )
        )


def r0_formula(analysis: Analysis, setter: Typesetter) -> Iterator[Block]:
    """With its value, and with the disease-free values that it names."""
    varies, formula = analysis.study.forcing.varies, analysis.derivations.r0
    name, value = (FROZEN_R0, analysis.r0_frozen) if varies else (R0, analysis.r0)
    if formula is None:
        if value is not None:
            yield Equations([(name, "=", math(value))])
        yield Paragraph(Text("No closed formula was found."))
        return
    known = analysis.derivations.disease_free
    rows: list[tuple[Math | Formula, Formula]] = [(name, analysis.marked(formula, "°"))]
    rows += [
        (analysis.marked(symbol(n), "°"), analysis.marked(known[n], "°"))
        for n in known
        if n in formula.names
    ]
    lines = list(setter.equations(rows).rows)
    if value is not None:
        end = next((k for k, row in enumerate(lines) if k and row[1]), len(lines))
        lines.insert(end, (NOTHING, "=", math(value)))
    yield Equations(lines)


def _indexed(side: Math, name: Formula) -> Math:
    return Math(f"{side.latex}_{{{name.latex}}}", f"{side}({name})")


def _matrix(name: Math, matrix: Matrix, setter: Typesetter) -> Iterator[Block]:
    if matrix.formulas:
        yield setter.matrix(name, matrix.formulas, matrix.values)
    elif matrix.values is not None and len(matrix.values) <= LARGEST_MATRIX:
        yield Equations(numbers(name, matrix.values))


def sensitivity(analysis: Analysis) -> Iterator[Block]:
    if not analysis.elasticities:
        return
    yield Heading(Text("Sensitivity of {R0}", R0=R0))
    template = (
        "The elasticity {formula} is the percentage by which {R0} changes when a parameter "
        "rises by "
        "1%. The last column gives the value at which that parameter alone brings {R0} to 1."
    )
    definition = Math(r"\frac{p}{R_0}\frac{\partial R_0}{\partial p}", "(p/R0) ∂R0/∂p")
    yield Paragraph(Text(template, formula=definition, R0=R0))
    yield Picture(
        partial(elasticity_bars, analysis), Text("Elasticities of {R0}, the largest first.", R0=R0)
    )
    formulas = {} if analysis.r0_frozen else attempt(partial(_elasticity_formulas, analysis)) or {}
    formulas = {name: f for name, f in formulas.items() if f and width(f) < 32}
    yield from elasticity_table(analysis, formulas)


def _elasticity_formulas(analysis: Analysis) -> dict[str, Expr | None]:
    return {
        name: analysis.derivations.elasticity(name, value)
        for name, value in analysis.elasticities.items()
    }


def elasticity_table(analysis: Analysis, formulas: dict[str, Expr | None]) -> Iterator[Block]:
    model, values = analysis.model, analysis.study.values
    rows: list[list[Inline]] = []
    for name, value in sorted(
        analysis.elasticities.items(),
        key=lambda item: -round(abs(item[1]), 6) if item[1] == item[1] else 0,
    ):
        formula = formulas.get(name)
        shown = (
            [analysis.marked(formula, "°") if formula else None] if any(formulas.values()) else []
        )
        rows.append(
            [
                model.formula(name),
                float(values[name]),
                *shown,
                value,
                analysis.thresholds.get(name, maths.nan),
            ]
        )
    header = [
        Text("Parameter"),
        Text("Value"),
        *([Text("Formula")] if any(formulas.values()) else []),
    ]
    yield Table([*header, Text("Elasticity"), Text("{R0} = 1 at", R0=R0)], rows)
    if undefined := [name for name, value in analysis.elasticities.items() if maths.isnan(value)]:
        template = "{R0} has a corner or a jump in {names}, and so no elasticity."
        yield Paragraph(Text(template, R0=R0, names=model.formulas(undefined)))
