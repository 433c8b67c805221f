"""The equilibria, and the stability of each."""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import TopologicalSorter

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.routh import LARGEST_DEGREE, RouthHurwitz
from denguekit.analysis.stability import Equilibrium
from denguekit.core.text import Text
from denguekit.model.calculus import jacobian
from denguekit.model.expression import ZERO, replace_parts, symbol
from denguekit.model.terms import Splitter, sum_of
from denguekit.report.document import (
    Block,
    Equations,
    Heading,
    Inline,
    Math,
    Paragraph,
    Table,
    math,
)
from denguekit.report.typesetting import LARGEST_MATRIX, Typesetter, numbers, polynomial

_MOST_COLUMNS = 5
_LARGEST_JACOBIAN = 3000  # parts in all rates


def _labelled(analysis: Analysis) -> list[tuple[Math, Equilibrium]]:
    shift = not any(e.kind == "disease-free" for e in analysis.equilibria)
    return [
        (Math(rf"\mathcal{{E}}_{{{k}}}", f"E{k}"), e)
        for k, e in enumerate(analysis.equilibria, shift)
    ]


def overview(analysis: Analysis) -> Iterator[Block]:
    """All states side by side."""
    model, labelled = analysis.model, _labelled(analysis)
    if analysis.study.forcing.varies and labelled:
        yield Paragraph(
            Text("The model's rates vary in time. These are the equilibria of the frozen model.")
        )
    for first in range(0, 0 if analysis.missing else len(labelled), _MOST_COLUMNS):
        shown = labelled[first : first + _MOST_COLUMNS]
        rows: list[list[Inline]] = [
            [model.formula(n), *(e.state[n] for _, e in shown)] for n in model.compartments
        ]
        rows.append(
            [
                Text("type"),
                *(Text(e.classification) if e.feasible else Text("infeasible") for _, e in shown),
            ]
        )
        yield Table(
            [None, *(Text("{name} {kind}", name=name, kind=Text(e.kind)) for name, e in shown)],
            rows,
        )


def closed_forms(
    analysis: Analysis, equilibrium: Equilibrium, setter: Typesetter
) -> Iterator[Block]:
    mark = "°" if equilibrium.kind == "disease-free" else "*"
    formulas = {name: f for name, f in equilibrium.formulas.items() if f.expr is not ZERO}
    needs = {name: [n for n in formulas if n in f.expr.names] for name, f in formulas.items()}
    rows = [
        (analysis.marked(symbol(n), mark), formulas[n])
        for n in TopologicalSorter(needs).static_order()
    ]
    if rows:
        yield setter.equations(rows)
    if empty := [name for name, formula in equilibrium.formulas.items() if formula.expr is ZERO]:
        yield Paragraph(Text("Empty: {names}.", names=analysis.model.formulas(empty)))


def equilibria_section(analysis: Analysis, setter: Typesetter) -> Iterator[Block]:
    if not analysis.equilibria:
        return
    yield Heading(Text("Equilibria"))
    yield Paragraph(
        Text(
            "At an equilibrium every rate of change is zero. It is feasible if no compartment "
            "is negative."
        )
    )
    yield from overview(analysis)
    has_feasible = any(e.kind == "endemic" and e.feasible for e in analysis.equilibria)
    for index, (name, equilibrium) in enumerate(_labelled(analysis)):
        if equilibrium.feasible is False and (has_feasible or index > 1):
            continue
        if equilibrium.kind == "disease-free":
            yield Heading(Text("The disease-free state {name}", name=name), 3)
            yield Paragraph(Text("With the infected compartments empty, the others settle at"))
        elif equilibrium.feasible is False:
            yield Heading(Text("The infeasible state {name}", name=name), 3)
            negative = [n for n, value in equilibrium.state.items() if value < 0]
            template = (
                "The equations have this root with infection, but it is negative in {names}, so "
                "it is no endemic state."
            )
            yield Paragraph(Text(template, names=analysis.model.formulas(negative)))
        else:
            yield Heading(Text("The endemic state {name}", name=name), 3)
            if equilibrium.formulas:
                yield Paragraph(Text("Solving for one compartment after another gives"))
        yield from closed_forms(analysis, equilibrium, setter)
        if not equilibrium.formulas:
            yield Paragraph(Text("No closed formula was found; the values are in the table."))


def eigenvalue_list(equilibrium: Equilibrium) -> list[Math]:
    return [math(value) for value in equilibrium.eigenvalues if value.imag >= 0]


def stability_section(analysis: Analysis, setter: Typesetter) -> Iterator[Block]:
    if not analysis.equilibria:
        return
    model, study = analysis.model, analysis.study
    size = len(model.compartments)
    yield Heading(Text("Local stability"))
    template = (
        "An equilibrium is locally asymptotically stable if every eigenvalue of the Jacobian there "
        "has a negative real part. Rows and columns follow {names}."
    )
    yield Paragraph(Text(template, names=model.formulas(model.compartments)))
    if size <= LARGEST_MATRIX and sum(rate.size for rate in model.rates) <= _LARGEST_JACOBIAN:
        slopes = jacobian(
            [study.forcing.shown(rate) for rate in study.frozen.rates], model.compartments
        )
        names = {expr: symbol(name) for name, expr in study.frozen.definitions.items() if expr.args}
        split = Splitter(model, opened=False)
        cells = [
            [
                model.formula(sum_of(split(replace_parts(slopes.get((i, j), ZERO), names))))
                for j in range(size)
            ]
            for i in range(size)
        ]
        yield setter.matrix(Math("J", "J"), cells)
    for name, equilibrium in _labelled(analysis):
        if equilibrium.feasible or equilibrium.kind == "disease-free":
            yield Heading(Text("At {name}, {kind}", name=name, kind=Text(equilibrium.kind)), 3)
        if equilibrium.kind == "disease-free":
            yield from _infected_block(analysis, setter)
        if equilibrium.feasible:
            yield from _stability(name, equilibrium)


def _infected_block(analysis: Analysis, setter: Typesetter) -> Iterator[Block]:
    if coefficients := analysis.derivations.infected_polynomial():
        template = (
            "Here the Jacobian is block triangular. The infected compartments give the block "
            "{block}, which is stable exactly when {threshold}. Its characteristic polynomial is "
            "{polynomial}, with"
        )
        degree = len(coefficients)
        powers = [{0: "", 1: r"\lambda"}.get(k, rf"\lambda^{{{k}}}") for k in range(degree, -1, -1)]
        latex = " + ".join([powers[0], *(f"a_{k} {power}" for k, power in enumerate(powers) if k)])
        facts = {"block": Math("F - V", "F - V"), "threshold": Math("R_0 < 1", "R0 < 1")}
        yield Paragraph(Text(template, polynomial=Math(latex, "p(λ)"), **facts))
        yield setter.equations(
            (Math(f"a_{k}", f"a_{k}"), analysis.marked(c, "°"))
            for k, c in enumerate(coefficients, 1)
        )


def _stability(name: Math, equilibrium: Equilibrium) -> Iterator[Block]:
    if not equilibrium.eigenvalues:
        yield Paragraph(Text("The rates have no derivative here, so there is no linearisation."))
        return
    if len(equilibrium.jacobian) <= LARGEST_MATRIX and np.isfinite(equilibrium.jacobian).all():
        yield Equations(numbers(Math(f"J({name.latex})", f"J({name})"), equilibrium.jacobian))
    if equilibrium.conserved:
        template = (
            "Conserved totals give zero eigenvalues, here {n}, which do not decide stability and "
            "are divided out."
        )
        yield Paragraph(Text(template, n=equilibrium.conserved))
    if criterion := equilibrium.routh_hurwitz:
        yield Paragraph(
            Text("The characteristic polynomial, its Routh table and its Hurwitz determinants are")
        )
        yield polynomial(criterion.coefficients)
        yield from _routh(criterion)
    elif len(equilibrium.reduced_jacobian):
        yield Paragraph(
            Text("Above degree {n}, no polynomial or Routh table is given.", n=LARGEST_DEGREE)
        )
    conclusion = {
        True: Text("So {name} is locally asymptotically stable ({kind})."),
        False: Text("So {name} is unstable ({kind})."),
        None: Text("So the linearisation does not decide the stability of {name} ({kind})."),
    }[equilibrium.stable]
    if equilibrium.stable and equilibrium.conserved:
        conclusion = Text(
            "So, for the given totals, {name} is locally asymptotically stable ({kind})."
        )
    ending = conclusion.filled(name=name, kind=Text(equilibrium.classification))
    yield Paragraph(
        Text(
            "The eigenvalues are {values}. {ending}",
            values=eigenvalue_list(equilibrium),
            ending=ending,
        )
    )


def _routh(criterion: RouthHurwitz) -> Iterator[Block]:
    degree, columns = len(criterion.table) - 1, len(criterion.table[0])

    def power(k: int) -> Math:
        return Math(rf"\lambda^{{{k}}}", f"λ^{k}")

    rows = [
        [
            power(degree - k),
            *row,
            *[None] * (columns - len(row)),
            criterion.determinants[k - 1] if k else None,
        ]
        for k, row in enumerate(criterion.table)
    ]
    yield Table(
        [None, Text("First column"), *[None] * (columns - 1), Text("Hurwitz determinant")], rows
    )
    for k in criterion.zero_rows:
        template = "The row {row} was all zero, and is replaced by the derivative of the row above."
        yield Paragraph(Text(template, row=power(k)))
    for k in criterion.zero_pivots:
        template = (
            "The row {row} began with zeros. A copy, shifted past them and with one change of "
            "sign for each, was added to it."
        )
        yield Paragraph(Text(template, row=power(k)))
    if criterion.right_half_plane or criterion.imaginary_axis:
        template = (
            "Changes of sign in the first column, and so roots with a positive real part: {n}. "
            "Roots on the imaginary axis: {axis}."
        )
        yield Paragraph(Text(template, n=criterion.right_half_plane, axis=criterion.imaginary_axis))
    else:
        yield Paragraph(
            Text(
                "The first column keeps its sign and every determinant is positive, so all "
                "roots have negative real parts."
            )
        )


def summary(analysis: Analysis, setter: Typesetter) -> Iterator[Block]:
    """The states with their eigenvalues; or their formulas, where there are no numbers."""
    yield from overview(analysis)
    for name, equilibrium in _labelled(analysis):
        if analysis.missing:
            yield Heading(Text("{name} {kind}", name=name, kind=Text(equilibrium.kind)), 3)
            yield from closed_forms(analysis, equilibrium, setter)
        elif equilibrium.feasible and equilibrium.eigenvalues:
            yield Paragraph(
                Text(
                    "Eigenvalues at {name}: {values}",
                    name=name,
                    values=eigenvalue_list(equilibrium),
                )
            )
