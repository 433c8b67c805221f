"""A model as SBML Level 3 Version 2: flows as reactions, in one compartment of size 1."""

from __future__ import annotations

import itertools
from typing import Any

import libsbml

from denguekit.core.errors import printable
from denguekit.language.sbml.annotation import TOTAL, annotate
from denguekit.language.sbml.mathml import formula_tree
from denguekit.model.evaluation import evaluate
from denguekit.model.expression import TIME, ZERO, Expr, apply, may_be_negative, node, symbol
from denguekit.model.flows import jumps_of
from denguekit.model.model import DAYS_IN, Model
from denguekit.model.names import initial
from denguekit.model.parts import Event, Flow
from denguekit.model.renaming import Renaming
from denguekit.model.truth import as_number, as_test
from denguekit.model.values import resolve
from denguekit.model.writing import own_text, settled


def write_sbml(model: Model) -> str:
    document = libsbml.SBMLDocument(3, 2)
    _Exporter(settled(model), document.createModel()).export()
    # The seal must be that of the file as it reads back, with its numbers rounded.
    document = libsbml.readSBMLFromString(libsbml.writeSBMLToString(document))
    annotate(document.getModel(), own_text(model))
    return libsbml.writeSBMLToString(document)


class _Exporter:
    def __init__(self, model: Model, sbml: Any) -> None:
        self._model, self._sbml, self._values = model, sbml, resolve(model)
        names = (*model.equations, *model.quantities, *model.unknowns, *model.constants)
        self._ids = Renaming(names, lambda name: False, "")
        self._used: set[str] = set()

    def export(self) -> None:
        model, sbml = self._model, self._sbml
        sbml.setId(self._ids.fresh("model"))
        sbml.setName(printable(model.title))
        self._time_unit()
        self._species()
        self._parameters()
        for count, flow in enumerate(jumps_of(model), start=1):
            self._reaction(flow, flow.label or f"flow_{count}")
        for name, incidence in model.incidences.items():
            total = self._parameter(self._ids.fresh(TOTAL.format(name)), incidence.description, 0)
            self._rule(sbml.createRateRule(), total, incidence.expr)
        # Timed events come first, as in a run.
        events = sorted(model.events, key=lambda event: not event.at)
        ranked = any(itertools.starmap(model.affects, itertools.permutations(events, 2)))
        for rank, event in enumerate(events):
            self._event(event, len(events) - rank if ranked else None)
        self._names_used_on_the_way()

    def _tree(self, expr: Expr) -> Any:
        self._used |= expr.names
        return formula_tree(expr, self._ids.__getitem__)

    def _time_unit(self) -> None:
        definition = self._sbml.createUnitDefinition()
        definition.setId(self._model.time_unit)
        unit = definition.createUnit()
        unit.initDefaults()
        unit.setKind(libsbml.UNIT_KIND_SECOND)
        unit.setMultiplier(86400 * DAYS_IN[self._model.time_unit])
        self._sbml.setTimeUnits(definition.getId())

    def _species(self) -> None:
        model, space = self._model, self._sbml.createCompartment()
        space.setId(self._ids.fresh("everywhere"))
        space.setSpatialDimensions(3)
        space.setSize(1)
        space.setConstant(True)
        for name, equation in model.equations.items():
            species = self._sbml.createSpecies()
            species.initDefaults()
            species.unsetSubstanceUnits()
            species.setId(self._ids[name])
            species.setName(printable(equation.description))
            species.setCompartment(space.getId())
            species.setHasOnlySubstanceUnits(True)
            if (start := model.fixed[initial(name)]).op == "number":
                species.setInitialAmount(start.value)
            else:
                self._assign_at_start(species, start)

    def _parameter(self, sbml_id: str, description: str = "", value: float | None = None) -> Any:
        parameter = self._sbml.createParameter()
        parameter.setId(sbml_id)
        parameter.setName(printable(description))
        parameter.setConstant(True)
        if value is not None:
            parameter.setValue(float(value))
        return parameter

    def _parameters(self) -> None:
        model = self._model
        following = model.followers_for_export()
        for name in (*model.parameters, *model.definitions):
            given = model.quantities.get(name)
            parameter = self._parameter(self._ids[name], given.description if given else "")
            parameter.setConstant(name not in model.changing)
            if given and (name in model.definitions or name in following):
                self._rule(self._sbml.createAssignmentRule(), parameter, given.expr)
            elif given and given.expr.op == "number":
                parameter.setValue(given.expr.value)
            elif given:
                self._assign_at_start(parameter, given.expr)

    def _rule(self, rule: Any, parameter: Any, expr: Expr) -> None:
        parameter.setConstant(False)
        rule.setVariable(parameter.getId())
        rule.setMath(self._tree(as_number(expr)))

    def _assign_at_start(self, element: Any, expr: Expr) -> None:
        assignment = self._sbml.createInitialAssignment()
        assignment.setSymbol(element.getId())
        assignment.setMath(self._tree(as_number(expr)))

    def _reaction(self, flow: Flow, label: str) -> None:
        model, reaction = self._model, self._sbml.createReaction()
        reaction.setId(self._ids.fresh(label))
        reaction.setName(printable(flow.description))
        reaction.setReversible(may_be_negative(model.inline(flow.rate)))
        for name, amount in flow.changes.items():
            reference = reaction.createReactant() if amount.value < 0 else reaction.createProduct()
            reference.setSpecies(self._ids[name])
            reference.setConstant(True)
            if amount.op == "number":
                reference.setStoichiometry(abs(amount.value))
            else:
                reference.setId(self._ids.fresh(f"{label}_{name}"))
                self._rule(self._sbml.createAssignmentRule(), reference, amount)
        for name in sorted(flow.rate.names & model.equations.keys() - flow.changes.keys()):
            reaction.createModifier().setSpecies(self._ids[name])
        reaction.createKineticLaw().setMath(self._tree(as_number(flow.rate)))

    def _event(self, event: Event, priority: int | None) -> None:
        changes = {self._ids[name]: value for name, value in event.changes.items()}
        test = event.when or self._due(event, changes)
        element = self._sbml.createEvent()
        element.setUseValuesFromTriggerTime(self._model.events_together)
        trigger = element.createTrigger()
        trigger.setInitialValue(event.crossing)
        trigger.setPersistent(True)
        trigger.setMath(self._tree(as_test(test)))
        if priority:
            element.createPriority().setMath(self._tree(ZERO + priority))
        for sbml_id, value in changes.items():
            assignment = element.createEventAssignment()
            assignment.setVariable(sbml_id)
            assignment.setMath(self._tree(as_number(value)))

    def _due(self, event: Event, changes: dict[str, Expr]) -> Expr:
        """The trigger of a timed event. One that repeats counts its firings among its changes."""
        assert event.at
        time, before_start = event.at, evaluate(event.at, self._values) < 0
        if event.every:
            count = symbol(f"firings {self._sbml.getNumEvents() + 1}")
            counter = self._parameter(self._ids[count.name], value=0)
            counter.setConstant(False)
            if before_start:
                self._assign_at_start(counter, -apply("floor", event.at / event.every))
            changes[counter.getId()] = count + 1
            time = time + count * event.every
        test = node("ge", TIME, time)
        if event.until:  # with room for rounding, so that the last repeat is not lost
            test = node("and", test, node("le", time, event.until + 1e-9 * (event.every or ZERO)))
        return node("and", test, node("ge", time, ZERO)) if before_start else test

    def _names_used_on_the_way(self) -> None:
        for name, value in self._model.constants.items():
            if name in self._used:
                self._parameter(self._ids[name], value=value)
        for name in self._model.equations:
            if initial(name) in self._used:
                self._assign_at_start(self._parameter(self._ids[initial(name)]), symbol(name))
