"""A model's parts in a target language, put into that language's template.

Every script goes from stop to stop: the output times, the times of events, and those at which a
rate jumps. A parameter that events change is carried in the state, with the rate 0.
"""

from __future__ import annotations

import re
from graphlib import TopologicalSorter
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError, printable
from denguekit.core.text import Text
from denguekit.language.limits import LARGEST_FORMULA
from denguekit.model.expression import ZERO, Expr, number, symbol
from denguekit.model.model import Model
from denguekit.model.names import initial
from denguekit.model.operations import FUNCTIONS
from denguekit.model.parts import Event, Quantity
from denguekit.model.printing import exact
from denguekit.model.renaming import Renaming
from denguekit.model.truth import as_number, as_test
from denguekit.model.values import require_values, resolve
from denguekit.model.writing import settled
from denguekit.report.scripts.dialects import DIALECTS, CodePrinter
from denguekit.simulation.course import Plan
from denguekit.simulation.options import tidy

_MOST_JUMPS = 500
_NOT_CODE = re.compile(r"\{\{.*?\}\}|\{%.*?%\}|\{#.*?#\}|(?<!\{)[#%] .*|'[^'\n]*'|\"[^\"\n]*\"")


class Line(NamedTuple):
    name: str
    code: str
    comment: str
    arguments: str = ""


def write_script(model: Model, extension: str, times: Array) -> str:
    model, dialect = settled(model), DIALECTS[extension]
    require_values(
        model,
        [*(q.expr for q in model.incidences.values()), *(x for e in model.events for x in e.exprs)],
    )
    source = files(__package__).joinpath(dialect.template).read_text(encoding="utf-8")
    environment = jinja2.Environment(
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.from_string(source).render(_Script(model, extension, source).parts(times))


def _comment(text: str) -> str:
    """In Maple, a backslash at the end would carry the comment over the next line."""
    return " ".join(printable(text).replace("\\", "/").split())


class _Script:
    def __init__(self, model: Model, extension: str, template: str) -> None:
        self._model, self._extension, dialect = model, extension, DIALECTS[extension]
        # The script's own words are reserved too.
        own = {
            *re.findall(r"[A-Za-z]\w*", _NOT_CODE.sub(" ", template)),
            *FUNCTIONS,
            "np",
            "math",
            "Inf",
        }
        self._state = (*model.compartments, *model.incidences, *model.changing)
        self._names = Renaming(
            (*self._state, *model.quantities, *model.constants),
            lambda name: name in own or dialect.is_reserved(name),
            "_",
        )
        roots = [q.expr for q in (*model.equations.values(), *model.incidences.values())]
        roots += [expr for event in model.events for expr in event.exprs]
        self._needed = model.needs(
            [
                *roots,
                *(symbol(initial(n)) for n in model.compartments),
                *map(symbol, model.changing),
            ]
        )
        varying = {*model.definitions, *model.followers_for_export()} & self._needed
        graph = {
            n: sorted(q.expr.names & varying) for n, q in model.quantities.items() if n in varying
        }
        self._varying = list(TopologicalSorter(graph).static_order())
        self._running = CodePrinter(dialect, self._spelt_in_a_run)
        self._at_start = CodePrinter(dialect, self._spelt_at_start)

    def _arguments(self, name: str) -> str:
        needed = self._model.needs([symbol(name)])
        return ", ".join(
            "t" if n == "t" else self._names[n] for n in ("t", *self._state) if n in needed
        )

    def _spelt_in_a_run(self, name: str) -> str:
        if name == "t":
            return name
        if self._extension == ".m" and name in self._varying:
            return f"{self._names[name]}({self._arguments(name)})"
        return self._names[name] + "(t)" * (self._extension == ".mpl" and name in self._state)

    def _spelt_at_start(self, name: str) -> str:
        moves = name in self._model.changing or name in self._varying
        return self._names[initial(name) if moves else name]

    def _code(self, expr: Expr, printer: CodePrinter | None = None) -> str:
        if expr.size > LARGEST_FORMULA:
            template = "Written out, this formula passes the limit of {n} parts."
            raise InputError("too-large", Text(template, n=LARGEST_FORMULA))
        return (printer or self._running)(as_number(expr))

    def _line(self, name: str, quantity: Quantity) -> Line:
        arguments = self._arguments(name) if name in self._varying else ""
        return Line(
            self._names[name], self._code(quantity.expr), _comment(quantity.description), arguments
        )

    def _constants(self) -> list[Line]:
        """In the file's order, except that each comes after those that it needs."""
        model = self._model
        exprs = {n: number(v) for n, v in model.constants.items()} | model.fixed
        order = [
            n for n in (*model.constants, *model.quantities) if n in exprs and n in self._needed
        ]
        depth = dict.fromkeys(model.constants, -1)
        for name, expr in model.fixed.items():
            depth[name] = max([name.endswith("(0)"), *(depth.get(n, 0) + 1 for n in expr.names)])
        return [
            Line(
                self._spelt_at_start(name),
                self._code(exprs[name], self._at_start),
                _comment(model.quantities.get(name, Quantity(ZERO)).description),
            )
            for name in sorted(order, key=depth.__getitem__)
        ]

    def _event(self, event: Event) -> dict[str, Any]:
        timing = {
            key: expr and self._code(expr, self._at_start)
            for key, expr in (("at", event.at), ("every", event.every), ("until", event.until))
        }
        return timing | {
            "positions": [self._state.index(name) for name in event.changes],
            "results": [self._code(value) for value in event.changes.values()],
            "test": event.when and self._running(as_test(event.when)),
            "crossing": event.crossing,
        }

    def _jumps(self, times: Array) -> list[str]:
        until = float(times[-1])
        found = Plan(self._model, times).switches.times(resolve(self._model), 1, until)[0]
        jumps = np.setdiff1d(tidy(found[1::3], until), times)
        if len(jumps) > _MOST_JUMPS:
            problem = Text("The rates switch more than {n} times.", n=_MOST_JUMPS)
            raise InputError("too-many-stops", problem, Text("Shorten the run."))
        return [exact(float(jump)) for jump in jumps]

    def parts(self, times: Array) -> dict[str, Any]:
        model = self._model
        rates = {**model.equations, **model.incidences} | dict.fromkeys(
            model.changing, Quantity(ZERO)
        )
        events = [self._event(event) for event in model.events]
        outputs = len(model.compartments) + len(model.incidences)
        return {
            "title": _comment(model.title or "A compartmental model"),
            "unit": model.time_unit,
            "until": exact(float(times[-1])),
            "every": exact(float(times[1])),
            "constants": self._constants(),
            "definitions": [self._line(name, model.quantities[name]) for name in self._varying],
            "rates": [self._line(name, rate) for name, rate in rates.items()],
            "state": [self._names[name] for name in self._state],
            "start": [
                "0" if n in model.incidences else self._names[initial(n)] for n in self._state
            ],
            "headings": ["t", *self._state[:outputs]],
            "totals": list(range(len(model.compartments), outputs)),
            "jumps": self._jumps(times),
            "timed": [event for event in events if event["at"]],
            "triggered": [event for event in events if event["test"]],
            "together": model.events_together,
        }
