"""The report on a model: which sections it has, and in which order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from importlib.metadata import version

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.claims import check
from denguekit.analysis.outlook import outlook
from denguekit.core.errors import DenguekitError
from denguekit.core.text import Finding, Text
from denguekit.model.model import Model
from denguekit.report import further
from denguekit.report.document import Block, Document, Heading, Listing, Paragraph, finding_list
from denguekit.report.presenter import document_about
from denguekit.report.sections import chance, claims, equilibria, runs, threshold
from denguekit.report.sections.model import model_section
from denguekit.report.sections.verdict import verdict
from denguekit.report.typesetting import Typesetter
from denguekit.simulation.batches import Progress


def model_report(
    model: Model, until: float | None = None, seed: int = 1, progress: Progress | None = None
) -> Document:
    analysis, checked, setter = Analysis(model), check(model), Typesetter(model)
    future, findings = None, list(analysis.findings)
    if not analysis.missing:
        try:
            future = outlook(analysis, until)
            findings += (f for f in future.run.findings if f not in findings)
        except DenguekitError as error:
            text = Text("The simulation failed. {why}", why=error.problem)
            findings.append(Finding(error.code, text, error.place.line if error.place else None))
    sections: list[Iterable[Block]] = [
        verdict(analysis, future),
        finding_list(findings),
        claims.failed_claims(checked),
        model_section(analysis, setter),
        finding_list(analysis.notes, Text("Assumed"), warn=False),
        further.structure_sections(analysis),
        equilibria.equilibria_section(analysis, setter),
        threshold.derivation(analysis, setter),
        threshold.strain_table(analysis),
        further.season_section(analysis),
        equilibria.stability_section(analysis, setter),
        threshold.sensitivity(analysis),
        runs.runs_section(analysis, future) if future else (),
        further.variation_sections(analysis, future.run.times[-1], seed) if future else (),
        chance.chance_section(analysis, future, seed) if future else (),
        claims.claims_section(checked),
        _source(model),
    ]
    blocks: list[Block] = []
    for done, section in enumerate(sections):
        if progress:
            progress(done / len(sections))
        blocks += section
    return document_about(model, blocks)


def _source(model: Model) -> Iterator[Block]:
    yield Heading(Text("The model file"))
    template = "denguekit {version} made this report from the text below."
    yield Paragraph(Text(template, version=version("denguekit")))
    yield Listing(_numbered(model.text))


def _numbered(text: str) -> str:
    return "\n".join(
        f"{number:3}  {line}".rstrip() for number, line in enumerate(text.rstrip().split("\n"), 1)
    )
