"""The places and periods whose counts pass a threshold, which rests on earlier data only."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.choices import check_choice, check_range
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.surveillance import criteria
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.channel import FEWEST_YEARS, KINDS, Channel, channel

RULES = (*KINDS, "klb", *(f"klb-{letter}" for letter in criteria.MEANINGS))


@dataclass(frozen=True)
class Settings:
    years: int = 5
    sd: float = 2
    exclude_years: Sequence[int] = ()
    factor: float = 2
    rises: int = 3
    fatality_rise: float = 0.5
    least: float = 1

    def __post_init__(self) -> None:
        check_range("years", self.years, least=2, most=50)
        check_range("rises", self.rises, least=1, most=50)
        for name in ("sd", "factor", "fatality_rise", "least"):
            check_range(name, getattr(self, name), least=0, most=1e9)


@dataclass(frozen=True, eq=False, repr=False)
class Alerts(Tabular):
    """An alert asks for a look; only the authorities declare an outbreak.

    `value` is what a rule holds against `threshold`: the count, but for klb-e, klb-f and klb-g.
    """

    cases: Cases
    rules: Mapping[str, Text]
    settings: Settings
    rows: Mapping[str, Array]
    findings: tuple[Finding, ...]

    def channel(self, cases: Cases) -> Channel:
        kind = next((rule for rule in self.rules if rule in KINDS), KINDS[0])
        return channel(
            cases, kind, self.settings.years, self.settings.sd, self.settings.exclude_years
        )

    def columns(self) -> Mapping[str, Array]:
        return self.rows

    def to_dict(self) -> dict[str, Any]:
        rows = zip(*(column.tolist() for column in self.rows.values()), strict=True)
        return plain(
            {
                "alerts": [dict(zip(self.rows, row, strict=True)) for row in rows],
                "rules": {name: str(meaning) for name, meaning in self.rules.items()},
                "settings": vars(self.settings),
                "findings": self.findings,
            }
        )


def alerts(cases: Cases, rules: Sequence[str], settings: Settings) -> Alerts:
    for rule in rules:
        check_choice("rule", rule, RULES)
    findings, meanings, parts = list(cases.findings), {}, []
    for rule in _spelt_out(rules, cases, findings):
        if rule in KINDS:
            limits = channel(cases, rule, settings.years, settings.sd, settings.exclude_years)
            test = criteria.Test(
                cases.calendar.labels,
                cases.counts,
                cases.counts,
                limits.high,
                cases.counts > limits.high + 1e-9,
            )
            meanings[rule] = _channel_meaning(rule, settings)
            if short := int(
                (np.isfinite(limits.high + cases.counts) & (limits.years < settings.years)).sum()
            ):
                template = (
                    "{rule}: for {n} counts the channel rests on fewer than {years} years, so it "
                    "is rough."
                )
                findings.append(
                    Finding(
                        "short-history", Text(template, rule=rule, n=short, years=settings.years)
                    )
                )
        else:
            test = criteria.criterion(
                rule[-1], cases, settings.factor, settings.rises, settings.fatality_rise
            )
            meanings[rule] = Text(
                "{meaning} ({regulation}, {letter})",
                meaning=criteria.MEANINGS[rule[-1]],
                regulation=criteria.REGULATION,
                letter=rule[-1],
            )
        findings += _untested(rule, test)
        periods, places = np.nonzero(test.met & (test.counts >= settings.least))
        names = (
            np.array(cases.places, dtype=object)[places],
            np.array(test.labels, dtype=object)[periods],
            np.full(len(places), rule, dtype=object),
        )
        parts.append(
            [
                *names,
                *(
                    values[periods, places]
                    for values in (test.counts, test.values, test.thresholds)
                ),
            ]
        )
    keys = ("place", "period", "rule", "count", "value", "threshold")
    rows = {
        key: np.concatenate([part[k] for part in parts] or [np.empty(0)])
        for k, key in enumerate(keys)
    }
    order = np.argsort(rows["period"].astype(str), kind="stable")
    return Alerts(
        cases,
        meanings,
        settings,
        {key: column[order] for key, column in rows.items()},
        tuple(findings),
    )


def _spelt_out(rules: Sequence[str], cases: Cases, findings: list[Finding]) -> Iterator[str]:
    for rule in dict.fromkeys(
        r for asked in rules for r in (RULES[len(KINDS) + 1 :] if asked == "klb" else [asked])
    ):
        why = None if rule in KINDS else criteria.why_not(rule[-1], cases)
        if rule in ("klb-b", "klb-c") and cases.calendar.unit != "week" and rule not in rules:
            why = Text(
                "it is meant for hours, days or weeks; --rule {rule} applies it anyway", rule=rule
            )
        if why:
            findings.append(
                Finding(
                    "rule-not-applied", Text("{rule} is not applied: {why}.", rule=rule, why=why)
                )
            )
        else:
            yield rule


def _channel_meaning(kind: str, settings: Settings) -> Text:
    limit = {
        "mean-sd": Text("the mean plus {sd} standard deviations", sd=float(settings.sd)),
        "quartiles": Text("the upper quartile"),
        "geometric": Text("Bortman's upper 95% limit of the geometric mean"),
    }[kind]
    return Text(
        "above {limit} of the same period in up to {years} earlier years",
        limit=limit,
        years=settings.years,
    )


def _untested(rule: str, test: criteria.Test) -> Iterator[Finding]:
    known = np.isfinite(test.counts)
    tested = known & np.isfinite(test.thresholds)
    if not tested.any():
        need = (
            Text("{n} earlier years", n=FEWEST_YEARS)
            if rule in KINDS
            else Text("earlier periods that are complete")
        )
        template = (
            "{rule} could test nothing: the history is too short, as it needs {need}. No alert "
            "here does not mean no outbreak."
        )
        yield Finding("too-short", Text(template, rule=rule, need=need))
    elif (untested := int((known & ~tested).sum())) > known.shape[1]:
        template = "{rule} tests from {first}; {n} counts have too little history to be tested."
        yield Finding(
            "untested",
            Text(
                template, rule=rule, first=test.labels[int(tested.any(axis=1).argmax())], n=untested
            ),
        )
