"""SBML's events as the language's. The subtleties matter only where events affect each other."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any

from denguekit.core.text import Text
from denguekit.language.sbml.document import SbmlFile
from denguekit.language.sbml.quantities import Quantities
from denguekit.model.expression import TIME, ZERO, Expr, node, substitute, symbol
from denguekit.model.model import Model
from denguekit.model.operations import TESTS
from denguekit.model.parts import Event


class Events:
    def __init__(self, file: SbmlFile, quantities: Quantities) -> None:
        self._file, self._quantities = file, quantities
        self._stated: list[tuple[Any, Event]] = []
        for element in file.model.getListOfEvents():
            trigger = element.getTrigger()
            changes = {
                quantities.names[assignment.getVariable()]: quantities.read(
                    assignment, quantities.scope
                )
                for assignment in element.getListOfEventAssignments()
                if assignment.isSetMath()
            }
            if changes and trigger and trigger.isSetMath():
                test = quantities.read(trigger, quantities.scope)
                waits = element.getLevel() < 3 or trigger.getInitialValue()
                self._stated.append((element, Event(changes, None, when=test, crossing=waits)))

    @property
    def names_read(self) -> set[str]:
        return {name for _, event in self._stated for expr in event.exprs for name in expr.names}

    def added_to(self, model: Model) -> Model:
        pairs = [(element, self._in_model(model, event)) for element, event in self._stated]
        if not any(model.affects(a, b) for (_, a), (_, b) in itertools.permutations(pairs, 2)):
            return replace(model, events=tuple(_timed(event) for _, event in pairs))
        for (_, cause), (element, event) in itertools.permutations(pairs, 2):
            assert event.when
            if model.needs([event.when]).isdisjoint(cause.changes):
                continue
            if element.getLevel() > 2 and not element.getTrigger().getPersistent():
                feature = Text("a trigger that is not persistent, and that another event changes")
                raise self._file.unsupported(feature, element)
            if element.isSetPriority():
                feature = Text("the priority of an event that another event can trigger")
                raise self._file.unsupported(feature, element)
        together = {element.getUseValuesFromTriggerTime() for element, _ in pairs}
        if len(together) > 1:
            feature = Text("events that affect each other and differ in useValuesFromTriggerTime")
            raise self._file.unsupported(feature, pairs[0][0])
        events = tuple(event for _, event in self._by_priority(pairs))
        return replace(model, events=events, events_together=together.pop())

    def _by_priority(self, pairs: list[tuple[Any, Event]]) -> list[tuple[Any, Event]]:
        ranks: list[float | None] = []
        for element, _ in pairs:
            formula = element.getPriority().getMath() if element.isSetPriority() else None
            if formula and (not formula.isNumber() or formula.getValue() in ranks):
                raise self._file.unsupported(
                    Text("an event priority that is a formula, or a tie"), element
                )
            ranks.append(formula.getValue() if formula else None)
        order = sorted(range(len(pairs)), key=lambda k: (ranks[k] is None, -(ranks[k] or 0)))
        return [pairs[k] for k in order]

    def _in_model(self, model: Model, event: Event) -> Event:
        """A concentration is set in the volume as it was; a new volume keeps the amounts."""
        quantities = self._quantities
        changes = {
            name: quantities.amount(name, value)
            for name, value in event.changes.items()
            if name not in quantities.concentrations
        }
        for name, state in quantities.concentrations.items():
            before = quantities.entities[name].volume
            after = _after(model, before, changes)
            value = quantities.running(event.changes.get(name, symbol(name)))
            if name in event.changes or after is not before:
                changes[state] = value if after is before else value * before / after
        assert event.when
        test = quantities.running(event.when)
        if test.op not in TESTS or (test.op == "eq" and not event.crossing):
            test = node("ne", test, ZERO)  # in the form that `when` accepts
        return replace(event, changes=changes, when=test)


def _after(model: Model, expr: Expr, changes: dict[str, Expr]) -> Expr:
    """The expression's value once the changes are made, in terms of the values before."""
    affected = (name for name in expr.names if model.needs([symbol(name)]) & changes.keys())
    values = {n: changes.get(n) or _after(model, model.written[n].expr, changes) for n in affected}
    return substitute(expr, values)


def _timed(event: Event) -> Event:
    """`t >= 25` reads better as `at t = 25`."""
    test = event.when
    if test and test.op == "ge" and test.args[0] is TIME and 0 < test.args[1].value < float("inf"):
        return Event(event.changes, None, at=test.args[1])
    return event
