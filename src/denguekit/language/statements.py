"""Each line recognised as one kind of statement, and added to the draft."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from denguekit.core.errors import InputError, choices_hint, nearest
from denguekit.core.text import Text
from denguekit.language.characters import Line
from denguekit.language.claims import read_claim
from denguekit.language.draft import RESERVED, Draft
from denguekit.language.syntax import BARE_NAME, Binding, Mention, mention, read
from denguekit.model.expression import ZERO, Expr
from denguekit.model.model import COST, DAYS_IN, UNIT_WORDS
from denguekit.model.names import canonical
from denguekit.model.operations import FUNCTIONS, OTHER_SPELLINGS, TESTS
from denguekit.model.parts import Event, Flow, Quantity, Scenario

_X = rf"(?P<name>{BARE_NAME})(?: *\( *t *\))?"
_D, _DT, _FRAC = r"(?:d|\\mathrm\{d\})", r"(?:d|\\mathrm\{d\}) *t", r"\\[dt]?frac"
_DERIVATIVES = [
    re.compile(form + " *=")
    for form in (
        rf"{_X} *'(?:\( *t *\))?",
        r"(?P<name>[^\W\d_]'_\w+)",
        rf"\(? *{_D} *\(?{_X}\)? *\)? */ *\(?{_DT}\)?",
        rf"\(?d */ *dt\)? *\(?{_X}\)?",
        rf"(?:\w+ *= *)?diff *\( *{_X} *, *t *\)",
        rf"{_FRAC} *\{{ *{_D} *{_X} *\}} *\{{ *{_DT} *\}}",
        rf"{_FRAC} *\{{ *{_D} *\}} *\{{ *{_DT} *\}} *{_X}",
        rf"\\dot *\{{{_X}\}}(?P<subscript>_\w+|_\{{\w+\}})?",
    )
]
_LABEL = re.compile(rf"({BARE_NAME}) *:(?=.*->.*:)")
_NAME_FOLLOWS = r" +(?=[^\W\d]|\\)"
_KEYWORDS = (
    "title",
    "time",
    "infected",
    "period",
    "scenario",
    "claim",
    "incidence",
    "diffusion",
    "control",
)


def is_reserved(name: str) -> bool:
    """Whether the language could read the name as something else."""
    openings = (*_KEYWORDS, "when", "index", "table", "input", "output")
    return (
        name in (*RESERVED, *FUNCTIONS, *OTHER_SPELLINGS, "sum", "pi", "diff", COST)
        or name.lower() in openings
    )


class StatementReader:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._scenario: str | None = None
        self._in_flows: set[str] = set()
        self._scenario_column = 0
        self._scenario_values: dict[str, Quantity] = {}
        openings: dict[str, Callable[[Line], None]] = {
            r"time *:": self._time,
            r"infected *:": self._infected,
            r"period *:": self._period,
            r"new +infections? +": self._new_infections,
            "incidence" + _NAME_FOLLOWS: self._incidence,
            "diffusion" + _NAME_FOLLOWS: self._diffusion,
            r"at +t *==?": self._timed_event,
            r"when +(?![ =])": self._triggered_event,
            r"on +crossing +": partial(self._triggered_event, crossing=True),
            r"simultaneous +events *:": self._simultaneous,
            r"output +(?=\[?[\w.]+\]? *=)": self._output,
            r"scenario +(?![ =])": self._open_scenario,
            r"claim:? +(?![ =])": self._claim,
            "input" + _NAME_FOLLOWS: self._input,
            "control" + _NAME_FOLLOWS: self._control,
        }
        self._openings = [(re.compile(words, re.I), add) for words, add in openings.items()]

    def add(self, line: Line) -> None:
        if line.columns[0] <= self._scenario_column:
            self.close_scenario()
        for opening, add in self._openings:
            if match := opening.match(line.text):
                if self._scenario and add != self._claim:
                    raise self._not_in_scenario(line)
                return add(line.part(match.end()).stripped())
        for form in _DERIVATIVES:
            if match := form.match(line.text):
                return self._equation(line, match)
        if "->" in line.text:
            return self._flow(line)
        _refuse_misfits(line)
        return self._assignments(line)

    def close_scenario(self) -> None:
        name = self._scenario
        if name and not self._scenario_values:
            if not any(claim.scenario == name for claim in self._draft.claims):
                raise self._empty_scenario
        self._scenario, self._scenario_column = None, 0

    def _bindings(self, body: Line) -> tuple[Binding, ...]:
        return read(body, "bindings", self._draft.used)

    def _header(self, key: str, body: Line, value: object) -> None:
        self._draft.only_once("header", key, body.place())
        self._draft.headers[key] = value

    def _time(self, body: Line) -> None:
        unit = UNIT_WORDS.get(body.text.lower())
        if unit is None:
            problem = Text("{word} is not a unit of time.", word=body.text)
            raise body.error(0, "unknown-unit", problem, choices_hint(body.text, DAYS_IN))
        self._header("time", body, unit)

    def _infected(self, body: Line) -> None:
        mentions: list[Mention] = read(body, "names", [])
        self._draft.as_compartment += mentions
        self._header("infected", body, {m.name for m in mentions})

    def _period(self, body: Line) -> None:
        self._header(
            "period", body, Quantity(read(body, "value", self._draft.used), body.origin.line)
        )

    def _per_compartment(self, kind: str, body: Line, into: dict[str, Quantity]) -> None:
        for binding in self._bindings(body):
            target = binding.target
            self._draft.only_once(kind, target.name, target.place, f"{kind} {target.spelt}")
            self._draft.as_compartment.append(target)
            into[target.name] = _quantity(binding, body)

    def _new_infections(self, body: Line) -> None:
        self._per_compartment("new infections", body, self._draft.new_infections)

    def _diffusion(self, body: Line) -> None:
        self._per_compartment("diffusion", body, self._draft.diffusion)

    def _incidence(self, body: Line) -> None:
        for binding in self._bindings(body):
            self._draft.define(binding.target)
            self._draft.incidences[binding.target.name] = _quantity(binding, body)

    def _changes(self, bindings: tuple[Binding, ...]) -> dict[str, Expr]:
        for target in (binding.target for binding in bindings):
            kind = f"event {target.place.line}"
            self._draft.only_once(kind, target.name, target.place, target.spelt)
            self._draft.as_changed.append(target)
        return {binding.target.name: binding.expr for binding in bindings}

    def _timed_event(self, body: Line) -> None:
        at, every, until, bindings = read(body, "timed_event", self._draft.used)
        self._draft.events.append(
            Event(self._changes(bindings), body.origin.line, at, every, until)
        )

    def _triggered_event(self, body: Line, crossing: bool = False) -> None:
        test, bindings = read(body, "triggered_event", self._draft.used)
        if test.op not in TESTS or (test.op == "eq" and not crossing):
            problem = Text("when needs a condition that can be crossed.")
            raise body.error(0, "syntax", problem, Text("Write it like when I > 500: b = 0.1."))
        event = Event(self._changes(bindings), body.origin.line, when=test, crossing=crossing)
        self._draft.events.append(event)

    def _simultaneous(self, body: Line) -> None:
        if (way := " ".join(body.text.lower().split())) not in ("together", "in order"):
            problem = Text("Simultaneous events happen together or in order.")
            raise body.error(0, "syntax", problem)
        self._header("simultaneous events", body, way)

    def _output(self, body: Line) -> None:
        typed = body.text.partition("=")[0]
        self._name_output(
            typed.strip(), body, read(body.part(len(typed) + 1), "value", self._draft.used)
        )

    def _name_output(self, typed: str, line: Line, expr: Expr) -> str:
        name = f"[{canonical(typed[1:-1])}]" if typed[0] + typed[-1] == "[]" else canonical(typed)
        self._draft.only_once("output", name, line.place())
        self._draft.outputs[name] = Quantity(expr, line.origin.line, line.comment)
        return name

    def _open_scenario(self, body: Line) -> None:
        match = re.match(r"(\w[\w .=-]*?) *(?::|$)", body.text)
        if not match:
            hint = Text("Write it like scenario dry-season: b = 0.1; μ_v = 0.2.")
            raise body.error(0, "syntax", Text("A scenario needs a name and a colon."), hint)
        name = match[1]
        self._draft.only_once("scenario", name, body.place())
        self._scenario, self._scenario_values = name, {}
        self._scenario_column = len(body.origin.text) - len(body.origin.text.lstrip()) + 1
        self._draft.scenarios[name] = Scenario(
            self._scenario_values, body.origin.line, body.comment
        )
        problem = Text("The scenario {name} is empty.", name=name)
        hint = Text("Put its values after the colon, or indent them on the lines below.")
        self._empty_scenario = body.error(0, "empty-scenario", problem, hint)
        if rest := body.part(match.end()).stripped().text:
            self._assignments(body.part(len(body.text) - len(rest)))

    def _claim(self, body: Line) -> None:
        self._draft.claims.append(read_claim(self._draft, body, self._scenario))

    def _input(self, body: Line) -> None:
        for binding in self._bindings(body):
            self._draft.define(binding.target)
            self._draft.quantities[binding.target.name] = _quantity(binding, body)
            self._draft.inputs.append(binding.target.name)

    def _control(self, body: Line) -> None:
        """Outside the command control it is a parameter, by default at its lower bound."""
        target, value, bounds = read(body, "control", self._draft.used)
        self._draft.define(target)
        self._draft.quantities[target.name] = Quantity(
            value or bounds[0], body.origin.line, body.comment, bounds
        )
        self._draft.controls.append(target.name)

    def _equation(self, line: Line, match: re.Match[str]) -> None:
        if self._scenario:
            raise self._not_in_scenario(line)
        typed = match["name"].replace("'", "") + (match.groupdict().get("subscript") or "")
        target = mention(line, *match.span("name"), typed=typed)
        self._draft.define(target)
        expr = read(line.part(match.end()), "value", self._draft.used)
        self._draft.equations[target.name] = Quantity(expr, line.origin.line, line.comment)

    def _flow(self, line: Line) -> None:
        if self._scenario:
            raise self._not_in_scenario(line)
        draft = self._draft
        label = _LABEL.match(line.text)
        taken, given, rate = read(line.part(label.end() if label else 0), "flow", draft.used)
        amounts: dict[str, Expr] = {}
        for end, amount in (*((end, -amount) for end, amount in taken), *given):
            amounts[end.name] = amounts.get(end.name, ZERO) + amount
        amounts = {name: amount for name, amount in amounts.items() if amount is not ZERO}
        if not amounts:
            problem = Text("A flow must lead from one place to another.")
            raise line.error(0, "syntax", problem, Text("Write it like S -> I : rate."))
        for end, _ in (*taken, *given):
            if end.name not in amounts:  # it takes part, and comes out as it went in
                draft.as_compartment.append(end)
            elif end.name not in self._in_flows:
                if end.name in draft.equations:
                    problem = Text("{name} has both an equation and a flow.", name=end.spelt)
                    hint = Text("Describe each compartment by an equation or by flows, not both.")
                    raise InputError("defined-twice", problem, hint, end.place)
                draft.define(end)
                draft.equations[end.name] = Quantity(ZERO, line.origin.line)
                self._in_flows.add(end.name)
        name = self._name_output(label[1], line, rate) if label else ""
        draft.flows.append(
            Flow.changing(
                amounts, rate, line=line.origin.line, label=name, description=line.comment
            )
        )

    def _assignments(self, line: Line) -> None:
        for binding in self._bindings(line):
            target = binding.target
            if self._scenario:
                kind = f"scenario {self._scenario}"
                self._draft.only_once(kind, target.name, target.place, target.spelt)
                self._draft.as_parameter.append(target)
                self._scenario_values[target.name] = _quantity(binding, line)
            else:
                self._draft.define(target)
                self._draft.quantities[target.name] = _quantity(binding, line)

    def _not_in_scenario(self, line: Line) -> InputError:
        problem = Text("A scenario holds only values and claims.")
        return line.error(0, "syntax", problem, Text("Remove the indentation of this line."))


def _quantity(binding: Binding, line: Line) -> Quantity:
    return Quantity(binding.expr, line.origin.line, line.comment, binding.bounds)


def _refuse_misfits(line: Line) -> None:
    """Name the usual reasons why a line is no statement."""
    if line.text[0] in "+-*/=":
        problem = Text("A statement cannot go on from the line before.")
        raise line.error(0, "syntax", problem, Text("Join the two lines."))
    if match := re.match(r"([^\W\d]\w*)(?: *:| +[^\W\d])", line.text):
        if keyword := nearest(match[1], _KEYWORDS, cutoff=0.75):
            problem = Text("This is not a statement of the language.")
            hint = Text("Did you mean {name}? Mind its spelling and its colon.", name=keyword)
            raise line.error(0, "syntax", problem, hint)
    if re.match(rf"{BARE_NAME} *\(", line.text) and not re.match(r"[^(]*\( *[t0] *\)", line.text):
        problem = Text("Only (0) or (t) may follow a name on the left.")
        hint = Text("A run starts at t = 0. Write a function of compartments as f = β I/N.")
        raise line.error(line.text.index("("), "syntax", problem, hint)
