"""Claims beside the computed values."""

from __future__ import annotations

from collections.abc import Iterator

from denguekit.analysis.claims import Check, Verdict
from denguekit.core.text import Text
from denguekit.report.document import (
    Block,
    Code,
    Heading,
    Inline,
    Paragraph,
    Remarks,
    Table,
    finding_list,
)


def _computed(check: Check, verdict: Verdict) -> Inline:
    if not isinstance(verdict.computed, dict):
        return verdict.computed
    pairs = verdict.computed.items()
    return Text(
        "{all}",
        all=[Text("{name} = {value}", name=check.model.formula(n), value=v) for n, v in pairs],
    )


def failed_claims(check: Check) -> Iterator[Block]:
    items = [
        Text(
            "{claim}{scenario}{computed}. {hint}",
            claim=Code(verdict.claim.text),
            scenario=Text(" (scenario {name})", name=verdict.claim.scenario)
            if verdict.claim.scenario
            else "",
            computed=""
            if verdict.computed is None
            else Text(": the equations give {value}", value=_computed(check, verdict)),
            hint=verdict.hint or "",
        )
        for verdict in check.failed
    ]
    if items:
        title = Text(
            "{n} of {all} claims do not follow from the equations",
            n=len(items),
            all=len(check.claims),
        )
        yield Remarks(title, items, "warning")


def claim_table(check: Check) -> Iterator[Block]:
    words = {True: Text("holds"), False: Text("fails"), None: Text("not checked")}
    for scenario in dict.fromkeys(verdict.claim.scenario for verdict in check.claims):
        yield Heading(
            Text("Scenario {name}", name=scenario) if scenario else Text("With the default values"),
            3,
        )
        verdicts = [verdict for verdict in check.claims if verdict.claim.scenario == scenario]
        rows: list[list[Inline]] = [
            [v.claim.line, Code(v.claim.text), _computed(check, v), words[v.holds]]
            for v in verdicts
        ]
        yield Table([Text("Line"), Text("Claim"), Text("Computed"), Text("Result")], rows)
        for verdict in verdicts:
            if verdict.hint:
                yield Paragraph(
                    Text("Line {line}: {text}", line=verdict.claim.line, text=verdict.hint)
                )


def claims_section(check: Check) -> Iterator[Block]:
    if check.claims:
        yield Heading(Text("Claims"))
        yield Paragraph(
            Text(
                "A number holds if the computed value, rounded or cut off, gives its digits. "
                "A formula is compared by value."
            )
        )
        yield from claim_table(check)


def view(result: Check) -> Iterator[Block]:
    yield from finding_list(result.model.reading_doubts)
    yield from claim_table(result)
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
