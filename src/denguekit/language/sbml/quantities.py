"""SBML's compartments, species and parameters as values and equations. Species are amounts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from denguekit.core.errors import printable
from denguekit.core.text import Finding, Text
from denguekit.language.sbml.document import SbmlFile
from denguekit.language.sbml.mathml import FormulaReader
from denguekit.language.statements import is_reserved
from denguekit.model.expression import ONE, TIME, ZERO, Expr, number, substitute, symbol
from denguekit.model.names import initial
from denguekit.model.parts import Quantity
from denguekit.model.renaming import Renaming


def description_of(element: Any) -> str:
    name = " ".join(printable(element.getName()).split())[:200]
    return "" if name == element.getId() else name


@dataclass
class _Entity:
    """Anything with an id and a value. Its formulas are still in SBML's own symbols."""

    element: Any
    given: Expr | None
    is_given_as_amount: bool = True
    volume: Expr = ONE
    is_concentration: bool = False  # whether its symbol stands for one
    rule: Expr | None = None
    rate: Expr | None = None

    @property
    def unit(self) -> Expr:
        """The amount for which one of its symbol stands."""
        return self.volume if self.is_concentration else ONE


class Quantities:
    def __init__(self, file: SbmlFile) -> None:
        model = file.model
        self.read, self.remarks = FormulaReader(file), list(file.remarks)
        references = [
            reference
            for reaction in model.getListOfReactions()
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            if reference.isSetId()
        ]
        elements = [
            *model.getListOfCompartments(),
            *model.getListOfSpecies(),
            *model.getListOfParameters(),
            *references,
        ]
        ids = [element.getId() for element in (*elements, *model.getListOfReactions())]
        self.names = Renaming(ids, is_reserved, "_1")
        self.scope = {sbml_id: symbol(self.names[sbml_id]) for sbml_id in ids}
        self.entities = {self.names[e.getId()]: self._entity(e) for e in elements}
        self.set_by_events = {
            self.names[assignment.getVariable()]
            for event in model.getListOfEvents()
            for assignment in event.getListOfEventAssignments()
        }
        self._read_rules(model)
        self._assume_missing_values()
        self._literals = {
            n: e.given for n, e in self.entities.items() if self._is_literal(n) and e.given
        }
        # A concentration with a rate rule is the state itself, where its volume changes.
        self.concentrations = {
            name: self.names.fresh(f"{name}_conc")
            for name, entity in self.entities.items()
            if entity.rate and self._varies(entity.unit.name)
        }
        self.in_reactions: set[str] = set()
        self._start_names: dict[str, str] = {}
        self._starts: dict[str, Expr] = {"t": ZERO}

    def _entity(self, element: Any) -> _Entity:
        match element.getElementName():
            case "compartment":
                return _Entity(element, number(element.getSize()) if element.isSetSize() else None)
            case "speciesReference":
                value = element.getStoichiometry()
                entity = _Entity(element, None if math.isnan(value) else number(value))
                if element.isSetStoichiometryMath():
                    entity.rule = self.read(element.getStoichiometryMath(), self.scope)
                return entity
            case "species":
                holder = element.getModel().getCompartment(element.getCompartment())
                has_extent = holder.getSpatialDimensionsAsDouble() != 0
                is_amount = not element.isSetInitialConcentration()
                value = (
                    element.getInitialAmount() if is_amount else element.getInitialConcentration()
                )
                return _Entity(
                    element,
                    None if is_amount and not element.isSetInitialAmount() else number(value),
                    is_amount,
                    self.scope[holder.getId()] if has_extent or holder.isSetSize() else ONE,
                    has_extent and not element.getHasOnlySubstanceUnits(),
                )
        return _Entity(element, number(element.getValue()) if element.isSetValue() else None)

    def add(self, name: str, element: Any, rule: Expr | None = None) -> None:
        """A local parameter, or a reaction's rate that formulas use."""
        self.entities[name] = _Entity(element, None, rule=rule) if rule else self._entity(element)

    def count(self, reference: Any) -> Expr:
        """A reactant's or a product's stoichiometry."""
        if reference.isSetId():
            return self.scope[reference.getId()]
        entity = self._entity(reference)
        return (
            entity.rule
            or entity.given
            or self._assumed(f"stoichiometry({reference.getSpecies()})", ONE)
        )

    def _assumed(self, name: str, value: Expr) -> Expr:
        template = "The SBML file gives no value for {name}, so it is taken as {value}."
        self.remarks.append(Finding("sbml-default", Text(template, name=name, value=value.value)))
        return value

    def _read_rules(self, model: Any) -> None:
        for assignment in model.getListOfInitialAssignments():
            if assignment.isSetMath():
                entity = self.entities[self.names[assignment.getSymbol()]]
                entity.given = self.read(assignment, self.scope)
                entity.is_given_as_amount = not entity.is_concentration
        for rule in model.getListOfRules():
            if rule.isSetMath():
                entity = self.entities[self.names[rule.getVariable()]]
                setattr(entity, "rate" if rule.isRate() else "rule", self.read(rule, self.scope))

    def _assume_missing_values(self) -> None:
        """A parameter with no value stays symbolic; anything else gets the usual default."""
        used = {
            e.volume.name
            for e in self.entities.values()
            if e.is_concentration or not e.is_given_as_amount
        }
        for name, entity in self.entities.items():
            kind = entity.element.getElementName()
            if entity.given or entity.rule or (kind == "parameter" and not entity.rate):
                continue
            entity.given = ZERO if kind in ("species", "parameter") else ONE
            if kind != "compartment" or name in used:
                self._assumed(entity.element.getId(), entity.given)

    def _varies(self, name: str) -> bool:
        entity = self.entities.get(name)
        return bool(entity and (entity.rule or entity.rate or name in self.set_by_events))

    def _is_literal(self, name: str) -> bool:
        """A size of 1 and a fixed stoichiometry would only clutter the formulas."""
        entity = self.entities[name]
        kind, given = entity.element.getElementName(), entity.given
        if self._varies(name) or not given or given.op != "number":
            return False
        return kind == "speciesReference" or (kind == "compartment" and given is ONE)

    def running(self, formula: Expr) -> Expr:
        """A formula in SBML's symbols, in the model's names."""
        return substitute(
            formula, {name: self._meaning(name) for name in formula.names & self.entities.keys()}
        )

    def _meaning(self, name: str) -> Expr:
        if name in self._literals:
            return self._literals[name]
        if name in self.concentrations:
            return symbol(self.concentrations[name])
        return symbol(name) / self.running(self.entities[name].unit)

    def amount(self, name: str, formula: Expr) -> Expr:
        """What a value for the name's symbol comes to, as an amount."""
        return _times(self.running(formula), self.running(self.entities[name].unit))

    def _at_start(self, formula: Expr) -> Expr:
        for name in formula.names & self.entities.keys() - self._starts.keys():
            self._starts[name] = self._symbol_at_start(name)
        return substitute(formula, self._starts)

    def _symbol_at_start(self, name: str) -> Expr:
        entity = self.entities[name]
        if entity.rule:
            return self._at_start(entity.rule)
        if name in self._literals:
            return self._literals[name]
        if entity.given and not entity.is_given_as_amount and self._varies(entity.unit.name):
            return self._at_start(entity.given)  # its volume may be a formula of it
        if name in self.concentrations:
            return symbol(initial(self.concentrations[name]))
        held = name
        if entity.rate or name in self.in_reactions:
            held = initial(name)
        elif name in self.set_by_events and entity.given:  # or the start would follow the events
            held = self._start_names[name] = self.names.fresh(f"{name}_start")
        return symbol(held) / self._at_start(entity.unit)

    def equations(self) -> Iterator[tuple[str, Quantity]]:
        for name, entity in self.entities.items():
            if entity.rate:
                state = self.concentrations.get(name, name)
                rate = (
                    self.amount(name, entity.rate) if state == name else self.running(entity.rate)
                )
                yield state, Quantity(rate, description=description_of(entity.element))

    def written(self) -> dict[str, Quantity]:
        starts = {
            name: self._start(name, entity, entity.given)
            for name, entity in self.entities.items()
            if entity.given and not entity.rule and name not in self._literals
        }
        written: dict[str, Quantity] = {}
        for name, entity in self.entities.items():
            values = {}
            if entity.rule:
                values = {name: self.amount(name, entity.rule)}
            elif state := self.concentrations.get(name):
                values = {name: symbol(state) * entity.volume, initial(state): starts[name]}
            elif start_name := self._start_names.get(name):
                values = {start_name: starts[name], name: symbol(start_name)}
            elif name in starts:
                is_state = entity.rate or name in self.in_reactions
                values = {initial(name) if is_state else name: starts[name]}
            description = description_of(entity.element)
            written |= {n: Quantity(expr, description=description) for n, expr in values.items()}
        return written

    def _start(self, name: str, entity: _Entity, given: Expr) -> Expr:
        start = self._at_start(given)
        if name in self.concentrations:
            return start / self._at_start(entity.volume) if entity.is_given_as_amount else start
        return start if entity.is_given_as_amount else _times(start, self._at_start(entity.volume))

    def outputs(self) -> Iterator[tuple[str, Expr]]:
        """What `--select` needs to find every id, and every concentration."""
        for name, entity in self.entities.items():
            sbml_id = entity.element.getId()
            if self.scope.get(sbml_id, TIME).name != name:
                continue
            if name != sbml_id or name in self._literals:
                yield sbml_id, self._literals.get(name, symbol(name))
            if (volume := self.running(entity.volume)) is not ONE:
                yield f"[{sbml_id}]", symbol(name) / volume


def _times(value: Expr, volume: Expr) -> Expr:
    return value if volume is ONE else value * volume
