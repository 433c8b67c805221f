"""The model itself: what was written, and what follows from it without any analysis."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from denguekit.core.errors import InputError, Place, choices_hint
from denguekit.core.text import Finding, Text
from denguekit.model.expression import ZERO, Expr, lift, substitute, symbol
from denguekit.model.names import canonical, initial
from denguekit.model.parts import Claim, Event, Flow, Quantity, Scenario, Schedule
from denguekit.model.printing import Formula

COST = "cost"  # the name of the rate that control minimises, and that compare adds up
COST_INCIDENCE = {"(cost)": Quantity(symbol(COST))}  # under a name that no user can write
DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
UNIT_WORDS = {
    word: unit
    for unit, indonesian in zip(DAYS_IN, ("hari", "minggu", "bulan", "tahun"), strict=True)
    for word in (unit, unit + "s", indonesian)
}


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A compartmental model. It never changes: `with_values` and `with_scenario` give new ones.

    Names are in their ASCII spelling, and an initial value is the quantity named `S(0)`.
    """

    equations: Mapping[str, Quantity]
    written: Mapping[str, Quantity]
    written_flows: tuple[Flow, ...] = ()
    title: str = ""
    about: str = ""
    time_unit: str = "day"
    declared_infected: tuple[str, ...] = ()
    new_infections: Mapping[str, Quantity] = field(default_factory=dict)
    incidences: Mapping[str, Quantity] = field(default_factory=dict)
    diffusion: Mapping[str, Quantity] = field(default_factory=dict)
    period: Quantity | None = None
    events: tuple[Event, ...] = ()
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
    claims: tuple[Claim, ...] = ()
    scenario: str | None = None
    settings: Mapping[str, Quantity] = field(default_factory=dict)
    spellings: Mapping[str, str] = field(default_factory=dict)
    first_uses: Mapping[str, Place] = field(default_factory=dict)
    reading_doubts: tuple[Finding, ...] = ()
    text: str = ""
    source: str = "<model>"
    path: Path | None = None
    table_paths: tuple[Path, ...] = ()
    inputs: tuple[str, ...] = ()
    controls: tuple[str, ...] = ()
    schedule: Schedule | None = None
    outputs: Mapping[str, Quantity] = field(default_factory=dict)
    events_together: bool = False

    def __repr__(self) -> str:
        return f"<Model {self.title or self.source!r}: {', '.join(self.compartments)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def describe(self) -> tuple[object, list[object]]:
        """A title, and the facts that go under it."""
        facts: list[object] = [self.source, Text("time in {unit}s", unit=Text(self.time_unit))]
        if self.scenario:
            facts.append(Text("scenario {name}", name=self.scenario))
        for name, setting in self.settings.items():
            facts.append(
                Text(
                    "{name} set to {value}",
                    name=self.formula(name),
                    value=self.formula(setting.expr),
                )
            )
        if self.schedule:
            facts.append(Text("inputs from {source}", source=self.schedule.source))
        return self.title or self.source, facts

    def with_scenario(self, name: str | None) -> Model:
        """The model under one of its scenarios. Values set by `with_values` still come first."""
        if name is not None and name not in self.scenarios:
            problem = Text("{source} has no scenario {name}.", source=self.source, name=name)
            raise InputError("unknown-scenario", problem, choices_hint(name, self.scenarios))
        return replace(self, scenario=name)

    def with_values(self, values: Mapping[str, Expr | float]) -> Model:
        """The model with other parameters or initial values, such as `{"β": 0.3, "S(0)": 99}`."""
        changed = {self.settable(name): Quantity(lift(value)) for name, value in values.items()}
        return replace(self, settings={**self.settings, **changed})

    def settable(self, typed: str) -> str:
        """The ASCII spelling of a name that can be given a value."""
        name = canonical(typed)
        known = [*self.quantities, *self.unknowns]
        if name in known:
            return name
        problem = Text("The model has no parameter {name}.", name=typed)
        if name in self.equations:
            hint = Text("For the compartment's initial value, write {name}(0).", name=typed)
            raise InputError("unknown-name", problem, hint)
        raise InputError("unknown-name", problem, choices_hint(name, known))

    @property
    def compartments(self) -> tuple[str, ...]:
        return tuple(self.equations)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """Every named value in force, after the scenario and the settings."""
        merged = dict(self.written)
        chosen = self.scenarios[self.scenario].values if self.scenario else {}
        for name, given in (*chosen.items(), *self.settings.items()):
            merged[name] = replace(merged.get(name, given), expr=given.expr, line=given.line)
        for name in self.equations:
            merged.setdefault(initial(name), Quantity(ZERO))
        return merged

    @cached_property
    def constants(self) -> dict[str, float]:
        """π and the units of time, in the model's own unit, unless the file defines them."""
        units = {word: DAYS_IN[unit] / DAYS_IN[self.time_unit] for word, unit in UNIT_WORDS.items()}
        taken = self.quantities.keys() | self.equations.keys()
        return {name: v for name, v in {"pi": math.pi, **units}.items() if name not in taken}

    @cached_property
    def definitions(self) -> dict[str, Expr]:
        """The quantities that vary in a run, each written out in compartments and time."""
        varying = {"t", *self.equations}
        starts = {initial(name) for name in self.equations}
        found: dict[str, Expr] = {}
        for name in self._in_order({n: q.expr for n, q in self.quantities.items()}):
            expr = self.quantities[name].expr
            if name not in starts and not varying.isdisjoint(expr.names):
                found[name] = substitute(expr, found)
                varying.add(name)
        return {name: found[name] for name in self.quantities if name in found}

    @cached_property
    def fixed(self) -> dict[str, Expr]:
        """Parameters and initial values, each after those that it needs."""
        at_start = {"t": ZERO} | {name: symbol(initial(name)) for name in self.equations}
        exprs = {
            name: substitute(self.inline(quantity.expr), at_start)
            for name, quantity in self.quantities.items()
            if name not in self.definitions
        }
        return {name: exprs[name] for name in self._in_order(exprs)}

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The constant quantities, in the file's order, and then those with no value."""
        given = (n for n in self.quantities if n in self.fixed and not n.endswith("(0)"))
        return (*given, *self.unknowns)

    @cached_property
    def unknowns(self) -> tuple[str, ...]:
        """Names that are used and never given. They stay symbolic."""
        exprs = [*self.stated_exprs(), *(quantity.expr for quantity in self.quantities.values())]
        used = set().union(*(expr.names for expr in exprs))
        missing = used - {"t", *self.equations, *self.quantities, *self.constants}
        position = {name: index for index, name in enumerate(self.first_uses)}
        return tuple(sorted(missing, key=lambda name: (position.get(name, len(position)), name)))

    @cached_property
    def rates(self) -> tuple[Expr, ...]:
        """The right-hand sides, with definitions written out."""
        return tuple(self.inline(equation.expr) for equation in self.equations.values())

    @cached_property
    def changing(self) -> tuple[str, ...]:
        """The parameters that events set."""
        changed = {name for event in self.events for name in event.changes}
        return tuple(name for name in self.parameters if name in changed)

    def following(self, changed: Iterable[str]) -> list[str]:
        """These parameters, and those that are formulas of them."""
        found = dict.fromkeys(changed)
        for name, expr in self.fixed.items():
            if not name.endswith("(0)") and not expr.names.isdisjoint(found):
                found[name] = None
        return list(found)

    def followers_for_export(self) -> list[str]:
        """The parameters that change only because they are formulas of those that events set."""
        following = self.following(self.changing)
        for name in self.changing:
            if name in self.fixed and not self.fixed[name].names.isdisjoint(following):
                template = "{name} is set by an event, and is also a formula of what events set."
                hint = Text("No other tool can express that. Give it a value of its own.")
                problem = Text(template, name=self.formula(name))
                raise InputError(
                    "unsupported", problem, hint, self.place(self.quantities[name].line)
                )
        return [name for name in following if name not in self.changing]

    def affects(self, event: Event, other: Event) -> bool:
        """Whether the event changes what the other one reads or sets."""
        return not (self.needs(other.exprs) | other.changes.keys()).isdisjoint(event.changes)

    def stated_exprs(self) -> list[Expr]:
        """The expressions of every statement but named values and claims."""
        groups = (
            self.equations,
            self.new_infections,
            self.incidences,
            self.diffusion,
            self.outputs,
        )
        return [
            *(quantity.expr for group in groups for quantity in group.values()),
            *([self.period.expr] if self.period else []),
            *(expr for event in self.events for expr in event.exprs),
        ]

    def inline(self, expr: Expr) -> Expr:
        return substitute(expr, self.definitions)

    def needs(self, exprs: Iterable[Expr]) -> set[str]:
        """Every name on which the expressions depend, directly or through others."""
        found = set().union(*(expr.names for expr in exprs))
        waiting = list(found)
        while waiting:
            if quantity := self.quantities.get(waiting.pop()):
                waiting.extend(quantity.expr.names - found)
                found |= quantity.expr.names
        return found

    def formula(self, what: Expr | str) -> Formula:
        """An expression or a name, to be shown in the user's symbols."""
        return Formula(symbol(what) if isinstance(what, str) else what, self.spellings)

    def formulas(self, names: Iterable[str]) -> list[Formula]:
        return [self.formula(name) for name in names]

    def place(self, line: int | None) -> Place | None:
        if line is None or not self.text:
            return None
        text = self.text.split("\n")[line - 1]
        return Place(self.source, line, text, len(text) - len(text.lstrip()) + 1)

    def _in_order(self, exprs: Mapping[str, Expr]) -> list[str]:
        graph = {name: sorted(expr.names & exprs.keys()) for name, expr in exprs.items()}
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
        lines = [line for name in cycle if (line := self.quantities[name].line)]
        path = " → ".join(str(self.formula(name)) for name in cycle)
        raise InputError(
            "definition-cycle",
            Text("These definitions form a cycle: {path}.", path=path),
            Text("Give one of them a value that does not use the others."),
            self.place(max(lines, default=None)),
        )
