"""SBML to model text, which is then read like any other."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import libsbml

from denguekit.core.errors import InputError
from denguekit.core.text import Finding, Phrase, Text
from denguekit.language.limits import DEEPEST_BRACKETS
from denguekit.language.parser import parse
from denguekit.language.sbml.annotation import carried_text, with_extras
from denguekit.language.sbml.document import SbmlFile
from denguekit.language.sbml.events import Events
from denguekit.language.sbml.quantities import Quantities, description_of
from denguekit.language.sbml.reactions import Reactions
from denguekit.model.expression import ZERO, Expr, fold, node, symbol
from denguekit.model.flows import net_rates
from denguekit.model.model import DAYS_IN, Model
from denguekit.model.parts import Quantity
from denguekit.model.renaming import Renaming
from denguekit.model.writing import write_model

_LARGEST_ON_A_LINE = 250  # parts of a formula


def parse_sbml(text: str, source: str) -> Model:
    file = SbmlFile(text, source)
    as_text = Phrase(Text("{source} (as model text)", source=source))
    carried = carried_text(file.model)
    if carried and carried[1]:
        return replace(parse(carried[0], as_text), source=source)
    try:
        imported, remarks = _translated(file)
    except RecursionError:
        raise file.invalid(Text("its definitions are circular, or nest too deeply."), 0) from None
    model = parse(write_model(imported), as_text)
    if carried:
        try:
            model = parse(write_model(with_extras(imported, parse(carried[0]))), as_text)
        except InputError as error:
            template = "The scenarios and claims in the file's annotation no longer fit it: {cause}"
            remarks.append(Finding("sbml-annotation", Text(template, cause=error.problem)))
    return replace(model, source=source, reading_doubts=(*remarks, *model.reading_doubts))


def _translated(file: SbmlFile) -> tuple[Model, list[Finding]]:
    quantities = Quantities(file)
    events = Events(file, quantities)
    reactions = Reactions(file, quantities, events.names_read)
    equations = {name: Quantity(rate) for name, rate in net_rates(reactions.flows).items()}
    equations |= dict(quantities.equations())
    resting = Quantity(ZERO, description="the file has nothing that changes at a rate")
    outputs = dict(quantities.outputs()) | reactions.outputs
    unit = _time_unit(file.model)
    about = "Imported from SBML. Species are amounts."
    model = Model(
        equations=equations or {quantities.names.fresh("unchanging"): resting},
        written=quantities.written(),
        written_flows=tuple(reactions.flows),
        title=description_of(file.model) or file.model.getId()[:200],
        about=about if unit else f"{about} Where it says day, read the file's own unit of time.",
        time_unit=unit or "day",
        outputs={name: Quantity(expr) for name, expr in outputs.items()},
    )
    return _with_short_lines(events.added_to(model), quantities.names), quantities.remarks


def _time_unit(sbml_model: Any) -> str | None:
    definition = sbml_model.getUnitDefinition(sbml_model.getTimeUnits() or "time")
    if not definition or definition.getNumUnits() != 1:
        return None
    unit = definition.getUnit(0)
    if unit.getKind() != libsbml.UNIT_KIND_SECOND or abs(unit.getScale()) > 99:
        return None
    days = unit.getMultiplier() * 10.0 ** unit.getScale() / 86400
    return next(
        (n for n, length in DAYS_IN.items() if math.isclose(days, length, rel_tol=0.02)), None
    )


def _with_short_lines(model: Model, names: Renaming) -> Model:
    """Give names to parts of formulas that would pass the limits of a line."""
    parts: dict[Expr, Expr] = {}

    def named(expr: Expr) -> Expr:
        if expr not in parts:
            parts[expr] = symbol(names.fresh("part"))
        return parts[expr]

    def visit(expr: Expr, operands: list[tuple[Expr, int]]) -> tuple[Expr, int]:
        if not operands:
            return expr, 0
        args, depth = [arg for arg, _ in operands], 1 + max(depth for _, depth in operands)
        while len(args) > _LARGEST_ON_A_LINE:
            args[:_LARGEST_ON_A_LINE] = [
                visit(expr, [(a, 0) for a in args[:_LARGEST_ON_A_LINE]])[0]
            ]
        if sum(arg.size for arg in args) >= _LARGEST_ON_A_LINE or depth > DEEPEST_BRACKETS // 2:
            args, depth = [named(arg) if arg.args else arg for arg in args], 1
            return (named(node(expr.op, *args)), 0) if len(args) > 20 else (node(expr.op, *args), 1)
        return node(expr.op, *args), depth

    def short(expr: Expr) -> Expr:
        return fold([expr], visit)[0][0]

    shortened: dict[str, Any] = {
        group: {name: replace(q, expr=short(q.expr)) for name, q in getattr(model, group).items()}
        for group in ("written", "outputs")
    }
    in_flows = {name for flow in model.written_flows for name in flow.changes}
    shortened["equations"] = {
        n: q if n in in_flows else replace(q, expr=short(q.expr))
        for n, q in model.equations.items()
    }
    shortened["written_flows"] = tuple(replace(f, rate=short(f.rate)) for f in model.written_flows)
    shortened["written"] |= {name.name: Quantity(expr) for expr, name in parts.items()}
    return replace(model, **shortened)
