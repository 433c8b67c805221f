"""Whole documents: the report on a model, and the short view of each result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from importlib.metadata import version

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.claims import Check, check
from denguekit.analysis.outlook import outlook
from denguekit.core.errors import DenguekitError
from denguekit.core.text import Finding, Text
from denguekit.model.model import Model
from denguekit.report.document import R0, Block, Document, Heading, Listing, Paragraph
from denguekit.report.sections import chance, claims, equilibria, runs, threshold
from denguekit.report.sections.model import model_section
from denguekit.report.sections.verdict import finding_list, verdict
from denguekit.report.typesetting import Typesetter


def document_about(model: Model, blocks: Iterable[Block]) -> Document:
    facts: list[object] = [model.source, Text("time in {unit}s", unit=model.time_unit)]
    if model.scenario:
        facts.append(Text("scenario {name}", name=model.scenario))
    for name, setting in model.settings.items():
        facts.append(
            Text(
                "{name} set to {value}", name=model.formula(name), value=model.formula(setting.expr)
            )
        )
    return Document(model.title or model.source, Text("{facts}", facts=facts), list(blocks))


def full_report(model: Model, until: float | None = None, seed: int = 1) -> Document:
    analysis, checked, setter = Analysis(model), check(model), Typesetter(model)
    future, findings = None, list(analysis.findings)
    if not analysis.missing:
        try:
            future = outlook(analysis, until)
            findings += (f for f in future.run.findings if f not in findings)
        except DenguekitError as error:
            text = Text("The simulation failed. {why}", why=error.problem)
            findings.append(Finding(error.code, text, error.place.line if error.place else None))
    blocks = [
        *verdict(analysis, future),
        *finding_list(findings),
        *claims.failed_claims(checked),
        *model_section(analysis, setter),
        *finding_list(analysis.notes, Text("Assumed"), warn=False),
        *equilibria.equilibria_section(analysis, setter),
        *threshold.derivation(analysis, setter),
        *equilibria.stability_section(analysis, setter),
        *threshold.sensitivity(analysis),
        *(runs.runs_section(analysis, future) if future else ()),
        *(chance.chance_section(analysis, future, seed) if future else ()),
        *claims.claims_section(checked),
        Heading(Text("The model file")),
        Paragraph(
            Text(
                "denguekit {version} made this report from the text below.",
                version=version("denguekit"),
            )
        ),
        Listing(_numbered(model.text)),
    ]
    return document_about(model, blocks)


def _numbered(text: str) -> str:
    return "\n".join(
        f"{number:3}  {line}".rstrip() for number, line in enumerate(text.rstrip().split("\n"), 1)
    )


def analysis_summary(analysis: Analysis) -> Iterator[Block]:
    model, setter = analysis.model, Typesetter(analysis.model)
    yield from verdict(analysis)
    yield from finding_list(analysis.findings)
    if analysis.r0_formula or analysis.r0 is not None:
        yield Heading(Text("The basic reproduction number"))
        yield from threshold.r0_formula(analysis, setter)
        if analysis.r0_squared is not None:
            yield Paragraph(
                Text("Over a whole cycle, {R0}² = {value}.", R0=R0, value=analysis.r0_squared)
            )
        if analysis.growth_rate is not None:
            yield Paragraph(
                Text(
                    "The growth rate is {rate} per {unit}.",
                    rate=analysis.growth_rate,
                    unit=model.time_unit,
                )
            )
    if analysis.equilibria:
        yield Heading(Text("Equilibria"))
        yield from equilibria.summary(analysis, setter)
    if analysis.elasticities:
        yield Heading(Text("Sensitivity of {R0}", R0=R0))
        yield from threshold.elasticity_table(analysis, {})
    yield from finding_list(analysis.notes, Text("Assumed"), warn=False)


def check_summary(result: Check) -> Iterator[Block]:
    yield from finding_list(result.model.reading_doubts)
    yield from claims.claim_table(result)
    if not result.claims:
        yield Paragraph(Text("There are no claims. Add lines such as claim R0 = 2.5."))
    else:
        held = sum(verdict.holds is True for verdict in result.claims)
        yield Heading(
            Text(
                "{held} of {all} claims hold, and {failed} fail.",
                held=held,
                all=len(result.claims),
                failed=len(result.failed),
            ),
            3,
        )
