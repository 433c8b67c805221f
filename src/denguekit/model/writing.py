"""A model as text that reads back as the same model."""

from __future__ import annotations

import textwrap
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace

from denguekit.model.expression import ONE, Expr
from denguekit.model.model import Model
from denguekit.model.operations import COMPARISONS
from denguekit.model.parts import Claim, Event, Flow, Quantity, Scenario


def settled(model: Model) -> Model:
    """The model with its scenario and settings written in.

    The other scenarios and their claims rested on the values as they were, so they are left out.
    """
    if not (model.scenario or model.settings):
        return model
    chosen = model.scenarios[model.scenario].values if model.scenario else {}
    given = {*model.written, *chosen, *model.settings}
    claims = [c for c in model.claims if c.scenario == model.scenario and not model.settings]
    return replace(
        model,
        written={name: q for name, q in model.quantities.items() if name in given},
        claims=tuple(replace(claim, scenario=None) for claim in claims),
        scenarios={},
        scenario=None,
        settings={},
    )


def own_text(model: Model) -> str:
    """The text as it was typed, if that is the whole model."""
    changed = model.scenario or model.settings or model.table_paths
    return write_model(model) if changed or not model.text else model.text


def write_model(model: Model) -> str:
    model = settled(model)

    def lines(quantities: Mapping[str, Quantity], opening: str = "") -> list[str]:
        return [
            f"{opening}{model.formula(name)} = {_value(model, quantity)}"
            for name, quantity in quantities.items()
        ]

    def written(names: Container[str]) -> list[str]:
        return [
            f"{openings.get(name, '')}{model.formula(name)} = {_value(model, quantity)}"
            for name, quantity in model.written.items()
            if name in names
        ]

    openings = dict.fromkeys(model.inputs, "input ") | dict.fromkeys(model.controls, "control ")
    infected = ", ".join(map(str, model.formulas(model.declared_infected)))
    labels = {flow.label for flow in model.written_flows}
    paragraphs = [
        [
            f"# {line}"
            for line in textwrap.wrap(
                model.about, 98, break_long_words=False, break_on_hyphens=False
            )
        ],
        [f"title: {model.title}"] * bool(model.title) + [f"time: {model.time_unit}"],
        _dynamics(model),
        written(model.definitions),
        [f"infected: {infected}"] * bool(infected)
        + lines(model.new_infections, "new infections ")
        + lines(model.incidences, "incidence ")
        + lines(model.diffusion, "diffusion ")
        + ([f"period: {model.formula(model.period.expr).operand}"] if model.period else []),
        written(set(model.parameters)),
        written({name for name in model.fixed if name.endswith("(0)")}),
        ["simultaneous events: together"] * model.events_together
        + [_event(model, event) for event in model.events],
        [f"output {n} = {_value(model, q)}" for n, q in model.outputs.items() if n not in labels],
        [_claim(model, claim) for claim in model.claims if not claim.scenario],
        *(list(_scenario(model, name, scenario)) for name, scenario in model.scenarios.items()),
    ]
    return "\n\n".join("\n".join(paragraph) for paragraph in paragraphs if paragraph) + "\n"


def _comment(description: str) -> str:
    return f"  # {description}" if description else ""


def _value(model: Model, quantity: Quantity) -> str:
    ends = [model.formula(end).operand for end in quantity.bounds or ()]
    bounds = f" in [{', '.join(ends)}]" if ends else ""
    return model.formula(quantity.expr).operand + bounds + _comment(quantity.description)


def _dynamics(model: Model) -> list[str]:
    """Equations and flows, in an order that keeps the order of the compartments."""
    in_flows = {name for flow in model.written_flows for name in flow.changes}
    statements = [(flow.line or 0, _flow(model, flow)) for flow in model.written_flows] + [
        (equation.line or 0, f"{model.formula(name)}' = {_value(model, equation)}")
        for name, equation in model.equations.items()
        if name not in in_flows
    ]
    if in_flows:
        statements.sort(key=lambda statement: statement[0])
    return [text for _, text in statements]


def write_arrow(model: Model, flow: Flow) -> str:
    """Such as `S -> I` or `2 P -> D`."""
    taken: list[str] = []
    given: list[str] = []
    for name, amount in flow.changes.items():
        side, size = (taken, -amount) if amount.value < 0 or amount.op == "neg" else (given, amount)
        count = (
            f"{model.formula(size)} "
            if size.op == "number"
            else f"({model.formula(size).operand}) "
        )
        side.append(f"{'' if size is ONE else count}{model.formula(name)}")
    return f"{' + '.join(taken)} -> {' + '.join(given)}".strip()


def _flow(model: Model, flow: Flow) -> str:
    label = f"{flow.label}: " if flow.label else ""
    rate = model.formula(flow.rate).operand
    return f"{label}{write_arrow(model, flow)} : {rate}{_comment(flow.description)}"


def _event(model: Model, event: Event) -> str:
    timing: dict[str, Expr | None] = {
        "at t =": event.at,
        "every": event.every,
        "until": event.until,
    }
    opening = " ".join(f"{word} {model.formula(x).operand}" for word, x in timing.items() if x)
    if event.when:
        opening = f"{'on crossing' if event.crossing else 'when'} {model.formula(event.when)}"
    changes = (f"{model.formula(n)} = {model.formula(x).operand}" for n, x in event.changes.items())
    return f"{opening}: {'; '.join(changes)}"


def _claim(model: Model, claim: Claim) -> str:
    values = [
        model.formula(stated.expr).operand if stated.printed is None else str(stated.printed)
        for stated in claim.stated
    ]
    names = model.formulas(stated.name for stated in claim.stated)
    if claim.kind in ("equilibrium", "elasticity"):
        pairs = (f"{name} = {value}" for name, value in zip(names, values, strict=True))
        return f"claim {claim.kind} {', '.join(pairs)}"
    subject = {"r0": "R0", "r0-squared": "R0^2", "wave-speed": "wave speed"}.get(claim.kind)
    if claim.time:
        subject = f"{names[0]}({model.formula(claim.time)})"
    return f"claim {subject} {COMPARISONS[claim.relation].replace('==', '=')} {values[0]}"


def _scenario(model: Model, name: str, scenario: Scenario) -> Iterator[str]:
    body = [f"{model.formula(n)} = {_value(model, q)}" for n, q in scenario.values.items()]
    body += [_claim(model, claim) for claim in model.claims if claim.scenario == name]
    if body:
        yield f"scenario {name}:{_comment(scenario.description)}"
        yield from (f"    {line}" for line in body)
