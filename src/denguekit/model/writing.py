"""A model as text that reads back as the same model. Claims are not written."""

from __future__ import annotations

import textwrap
from collections.abc import Container, Iterator, Mapping

from denguekit.model.expression import Expr
from denguekit.model.model import Model
from denguekit.model.parts import Event, Quantity


def write_model(model: Model) -> str:
    def lines(quantities: Mapping[str, Quantity], opening: str = "", mark: str = "") -> list[str]:
        return [
            f"{openings.get(name, opening)}{model.formula(name)}{mark} = {_value(model, q)}"
            for name, q in quantities.items()
        ]

    def having(names: Container[str]) -> dict[str, Quantity]:
        return {name: q for name, q in model.quantities.items() if name in names and name in given}

    openings = dict.fromkeys(model.inputs, "input ") | dict.fromkeys(model.controls, "control ")
    given = {*model.written, *model.settings}
    infected = ", ".join(map(str, model.formulas(model.declared_infected)))
    paragraphs = [
        [f"# {line}" for line in textwrap.wrap(model.about, 98)],
        [f"title: {model.title}"] * bool(model.title) + [f"time: {model.time_unit}"],
        lines(model.equations, mark="'"),
        lines(having(model.definitions)),
        [f"infected: {infected}"] * bool(infected)
        + lines(model.new_infections, "new infections ")
        + lines(model.incidences, "incidence ")
        + lines(model.diffusion, "diffusion ")
        + ([f"period: {model.formula(model.period.expr)}"] if model.period else []),
        lines(having(model.parameters)),
        lines(having([name for name in model.fixed if name.endswith("(0)")])),
        [" ".join(_event(model, event)) for event in model.events],
        *(
            [
                f"scenario {name}:",
                *(f"    {model.formula(n)} = {_value(model, q)}" for n, q in s.values.items()),
            ]
            for name, s in model.scenarios.items()
            if s.values
        ),
    ]
    return "\n\n".join("\n".join(paragraph) for paragraph in paragraphs if paragraph) + "\n"


def _value(model: Model, quantity: Quantity) -> str:
    bounds = " in [{}, {}]".format(*map(model.formula, quantity.bounds)) if quantity.bounds else ""
    return f"{model.formula(quantity.expr)}{bounds}" + (
        f"  # {quantity.description}" if quantity.description else ""
    )


def _event(model: Model, event: Event) -> Iterator[str]:
    timing: dict[str, Expr | None] = {
        "at t =": event.at,
        "every": event.every,
        "until": event.until,
        "when": event.when,
    }
    yield " ".join(f"{word} {model.formula(expr)}" for word, expr in timing.items() if expr) + ":"
    yield "; ".join(
        f"{model.formula(name)} = {model.formula(expr)}" for name, expr in event.changes.items()
    )
