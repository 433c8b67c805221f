"""The model as it was read: diagram, equations and values."""

from __future__ import annotations

from collections.abc import Iterator

from denguekit.analysis.analysis import Analysis
from denguekit.core.text import Text
from denguekit.model.evaluation import evaluate
from denguekit.model.model import Model
from denguekit.model.names import initial
from denguekit.model.values import resolve
from denguekit.report import diagram
from denguekit.report.document import Block, Code, Heading, Inline, Math, Paragraph, Picture, Table
from denguekit.report.typesetting import Typesetter


def derivative_of(model: Model, name: str) -> Math:
    spelt = model.formula(name)
    return Math(rf"\frac{{d{spelt.latex}}}{{dt}}", f"d{spelt}/dt")


def model_section(analysis: Analysis, setter: Typesetter) -> Iterator[Block]:
    model, values = (
        analysis.model,
        resolve(analysis.study.model if not analysis.missing else analysis.model),
    )
    yield Heading(Text("The model"))
    if model.about:
        yield Paragraph(model.about)
    yield from _diagram(analysis)
    rows = [
        (derivative_of(model, name), model.formula(q.expr)) for name, q in model.equations.items()
    ]
    yield setter.equations(rows, abbreviate=False)
    if defined := {n: model.quantities[n] for n in model.definitions} | dict(model.incidences):
        yield Paragraph(Text("with"))
        yield setter.equations(
            ((model.formula(n), model.formula(q.expr)) for n, q in defined.items()),
            abbreviate=False,
        )
    for event in model.events:
        if place := model.place(event.line):
            yield Paragraph(Text("Event: {text}", text=Code(place.text.strip())))

    yield _without_empty_columns(
        [Text("Compartment"), Text("Meaning"), Text("Initial value")],
        [
            [model.formula(n), q.description or None, values[initial(n)]]
            for n, q in model.equations.items()
        ],
    )
    parameters: list[list[Inline]] = []
    for name in model.parameters:
        given = model.quantities.get(name)
        formula = model.formula(given.expr) if given and given.expr.args else None
        span = given and given.bounds and [evaluate(bound, values) for bound in given.bounds]
        shown = Text("{low} to {high}", low=span[0], high=span[1]) if span else None
        parameters.append(
            [
                model.formula(name),
                (given and given.description) or None,
                formula,
                values[name],
                shown,
            ]
        )
    if parameters:
        header = [
            Text("Parameter"),
            Text("Meaning"),
            Text("Given as"),
            Text("Value"),
            Text("Range"),
        ]
        yield _without_empty_columns(header, parameters)


def _without_empty_columns(header: list[Text], rows: list[list[Inline]]) -> Table:
    kept = [k for k in range(len(header)) if any(row[k] is not None for row in rows)]
    return Table([header[k] for k in kept], [[row[k] for k in kept] for row in rows])


def _diagram(analysis: Analysis) -> Iterator[Block]:
    model = analysis.model
    if len(model.equations) > diagram.MOST_COMPARTMENTS:
        yield Paragraph(
            Text(
                "With more than {n} compartments, no diagram is drawn.", n=diagram.MOST_COMPARTMENTS
            )
        )
        return
    caption = Text(
        "Flows between compartments. An arrow out of a compartment shows its rate per head. "
        "Infected compartments have heavy borders, and dashed lines show who infects whom."
    )
    yield Picture(lambda: diagram.flow_diagram(model, analysis.study.infection), caption)
    rates = diagram.arrows(model)
    rows: list[list[Inline]] = [
        [
            f"({number})",
            *(model.formula(end) if end else None for end in ends),
            model.formula(rates[ends]),
        ]
        for ends, number in diagram.captions(model).items()
        if isinstance(number, int)
    ]
    if rows:
        yield _without_empty_columns(
            [Text("Arrow"), Text("From"), Text("To"), Text("Total rate")], rows
        )
