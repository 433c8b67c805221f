"""Forecasts made from past origins, scored against what followed and beside simple baselines."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.choices import check_range
from denguekit.core.errors import InputError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.inference.forecasting import scores
from denguekit.inference.forecasting.baselines import BASELINES
from denguekit.inference.forecasting.calibration import Members, calibrate
from denguekit.inference.forecasting.ensemble import checked_horizon, identity_of, predict_members
from denguekit.inference.forecasting.history import History, mean_of_known
from denguekit.inference.jobs import Arrays, Job, Runner
from denguekit.surveillance.cases import Cases

METHODS = ("ensemble", *BASELINES)
MEASURES = ("wis", "crps", "coverage_50", "coverage_90")
Row = dict[str, Any]
_YEARS_TO_LEARN = 4
_ORIGINS_IN_A_JOB = 12


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Tabular):
    """`values[measure, method, origin, horizon - 1, place]`: NaN unless all methods have one."""

    cases: Cases
    origins: tuple[str, ...]
    values: Array
    findings: tuple[Finding, ...]

    def _rows(self, values: Array, **keys: object) -> Iterator[Row]:
        """Relative WIS: the geometric mean, over places, of the ratio to the autoregression's."""
        by_place = mean_of_known(values[0].reshape(len(METHODS), -1, values.shape[-1]), 1)
        comparable = by_place[:, by_place[-1] > 0]
        relative = np.exp(mean_of_known(np.log((comparable / comparable[-1]).clip(1e-3)), 1))
        means = mean_of_known(values.reshape(*values.shape[:2], -1), 2)
        for k, method in enumerate(METHODS):
            row = {
                "method": method,
                "forecasts": int(np.isfinite(values[0, k]).sum()),
                "relative_wis": float(relative[k]),
            }
            yield keys | row | dict(zip(MEASURES, means[:, k].tolist(), strict=True))

    @property
    def scores(self) -> Mapping[str, Row]:
        return {row["method"]: row for row in self._rows(self.values)}

    @property
    def by_horizon(self) -> list[Row]:
        steps = range(self.values.shape[3])
        return [row for k in steps for row in self._rows(self.values[..., [k], :], horizon=k + 1)]

    @property
    def by_place(self) -> list[Row]:
        places = enumerate(self.cases.places)
        return [
            row for k, name in places for row in self._rows(self.values[..., [k]], location=name)
        ]

    def columns(self) -> dict[str, list[Any]]:
        rows = [
            row
            for place, name in enumerate(self.cases.places)
            for k in range(self.values.shape[3])
            for row in self._rows(
                self.values[..., k : k + 1, place : place + 1], location=name, horizon=k + 1
            )
        ]
        return {key: [row[key] for row in rows] for key in rows[0]}

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                key: getattr(self, key)
                for key in ("origins", "scores", "by_horizon", "by_place", "findings")
            }
        )


def backtest(
    cases: Cases, horizon: int | None, years: int | None, every: int | None, runner: Runner
) -> Backtest:
    horizon, calendar = checked_horizon(cases, horizon), cases.calendar
    check_range("years", years, least=1, most=200)
    check_range("every", every, least=1, most=1000)
    year, end = calendar.per_year, len(calendar)
    first = end - 1 - years * year if years else min(_YEARS_TO_LEARN * year, end // 2)
    origins = range(
        max(first, 3 * year // 2), end - 1, every or (4 if calendar.unit == "week" else 1)
    )
    too_short = InputError(
        "too-short",
        Text("A backtest needs a year and a half of counts to learn from, and more to test on."),
    )
    if not origins:
        raise too_short
    members, series = predict_members(cases, horizon, origins[0], runner), identity_of(cases)
    parts = (origins[k : k + _ORIGINS_IN_A_JOB] for k in range(0, len(origins), _ORIGINS_IN_A_JOB))
    jobs = [Job(_score, (cases, members, horizon, part), (series, horizon, part)) for part in parts]
    values = np.concatenate([result["values"] for result in runner.run(jobs)], axis=2)
    scored = np.isfinite(values[0, 0])
    if not scored.any():
        raise too_short
    findings = list(cases.findings)
    if unscored := [cases.places[k] for k in np.flatnonzero(~scored.any(axis=(0, 1)))]:
        template = "{n} place(s) have too few counts to be scored: {names}."
        findings.append(Finding("not-scored", Text(template, n=len(unscored), names=unscored[:12])))
    if end - origins[0] < 3 * year:
        findings.append(
            Finding(
                "short-test",
                Text("Less than three years are scored, so one season can decide the ranking."),
            )
        )
    return Backtest(cases, tuple(calendar.labels[k] for k in origins), values, tuple(findings))


def _score(cases: Cases, members: Members, horizon: int, origins: range) -> Arrays:
    history, found = History(cases), []
    counts = np.vstack([cases.counts, np.full((horizon, len(cases.places)), np.nan)])
    for origin in origins:
        simple = (baseline(history, horizon, origin) for baseline in BASELINES.values())
        quantiles = np.array([calibrate(history, members, horizon, origin).quantiles, *simple])
        truth = counts[origin + 1 : origin + 1 + horizon]
        truth = np.where(np.isfinite(quantiles).all(axis=(0, -1)), truth, np.nan)
        found.append(
            [
                scores.weighted_interval_score(quantiles, truth),
                scores.crps(quantiles, truth),
                *(scores.covers(quantiles, truth, share) for share in (0.5, 0.9)),
            ]
        )
    return {"values": np.stack(found, axis=2)}
