"""The situation report on a case file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.report.case_figures import last_year, ranked
from denguekit.report.document import (
    Block,
    Document,
    Heading,
    Paragraph,
    Picture,
    Remarks,
    finding_list,
)
from denguekit.report.presenter import document_about
from denguekit.report.sections import alerts as alert_section
from denguekit.report.sections import cases as case_section
from denguekit.report.sections import cycles as cycle_section
from denguekit.report.sections import interpolation as curve_section
from denguekit.surveillance.alerts import Alerts, Settings, alerts
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.cycles import cycles
from denguekit.surveillance.interpolation import interpolate


def situation_report(cases: Cases) -> Document:
    rhythm, signals = cycles(cases), alerts(cases, ("mean-sd", "klb"), Settings())
    since = cases.calendar.labels[-min(cases.calendar.per_year, len(cases.calendar))]
    recent = signals.rows["place"][
        (signals.rows["rule"] == "mean-sd") & (signals.rows["period"].astype(str) >= since)
    ]
    summary = [
        case_section.headline(cases),
        *_latest(cases, signals),
        *cycle_section.sentences(rhythm),
    ]
    blocks = [
        Remarks(Text("Situation"), summary, "verdict"),
        *finding_list(cases.findings, Text("Warnings about the file")),
        Heading(Text("The series")),
        Picture(partial(case_section.figure, cases), Text("The counts. Gaps are missing periods.")),
        *case_section.how_it_was_read(cases),
    ]
    if len(cases.places) > 1:
        caption = Text(
            "Places by their cases in the last 12 months, with their periods above the "
            "endemic channel in that time."
        )
        blocks += [
            Heading(Text("Places")),
            Paragraph(caption),
            case_section.ranking(cases, recent.tolist()),
        ]
    for title, section, result in (
        (Text("Alerts"), alert_section, signals),
        (Text("Seasons and cycles"), cycle_section, rhythm),
    ):
        own = [finding for finding in result.findings if finding not in cases.findings]
        blocks += [
            Heading(title),
            *section.view(result, with_findings=False),
            *finding_list(own, Text("Mind"), warn=False),
        ]
    return document_about(cases, [*blocks, *_curve(cases)])


def _latest(cases: Cases, signals: Alerts) -> Iterator[Text]:
    pooled = cases.pooled()
    last = int(np.flatnonzero(np.isfinite(pooled.counts[:, 0]))[-1])
    label, high = cases.calendar.labels[last], signals.channel(pooled).high[last, 0]
    facts = {"period": label, "n": pooled.counts[last, 0], "limit": float(np.round(high))}
    if np.isnan(high):
        yield Text(
            "In {period} there were {n} cases. The history is too short to say whether that "
            "is unusual.",
            **facts,
        )
    elif pooled.counts[last, 0] > high + 1e-9:
        yield Text(
            "In {period} there were {n} cases, above the endemic channel's limit of {limit}.",
            **facts,
        )
    else:
        yield Text(
            "In {period} there were {n} cases, within the endemic channel's limit of {limit}.",
            **facts,
        )
    if len(cases.places) > 1:
        flagged = list(
            dict.fromkeys(
                signals.rows["place"][
                    (signals.rows["period"] == label) & (signals.rows["rule"] == "mean-sd")
                ]
            )
        )
        if flagged:
            yield Text(
                "Places above their own channel then, {n} in all: {places}.",
                n=len(flagged),
                places=flagged[:8],
            )
        top = [
            Text("{place} ({n})", place=p, n=last_year(cases.only([p]))[0])
            for p in ranked(cases)[:3]
        ]
        yield Text("Most cases in the last 12 months: {places}.", places=top)


def _curve(cases: Cases) -> Iterator[Block]:
    if cases.calendar.unit == "month":
        for year in np.unique(cases.calendar.years)[::-1][:2].tolist():
            try:
                curve = interpolate(replace(cases, findings=()), "spline", only_year=year)
            except InputError:
                continue
            yield from (Heading(Text("Between the months")), *curve_section.view(curve))
            return
