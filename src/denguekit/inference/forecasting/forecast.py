"""The coming periods of each place, as quantiles."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from denguekit.core.arrays import Array
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.inference.forecasting.calibration import calibrate
from denguekit.inference.forecasting.ensemble import checked_horizon, predict_members
from denguekit.inference.forecasting.history import History
from denguekit.inference.forecasting.mechanistic import model_quantiles
from denguekit.inference.forecasting.scores import LEVELS
from denguekit.inference.jobs import Runner
from denguekit.model.model import Model
from denguekit.surveillance.alerts import Settings
from denguekit.surveillance.calendar import Calendar
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.channel import channel

_FALLBACKS = {
    "no-counts": Text("There is no forecast for {places}: every count is missing."),
    "stale": Text("{places}: no count for a year, so the forecast is a guess from the last ones."),
    "short": Text(
        "{places}: too short a history, so the forecast is the recent mean, with no "
        "seasons and an assumed spread."
    ),
    "sparse": Text("{places}: few cases or none in two years, so the forecast is the recent mean."),
}


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Tabular):
    """`quantiles[horizon - 1, place, level]` is NaN for a place that has never reported."""

    cases: Cases
    quantiles: Array
    weights: Mapping[str, float]
    findings: tuple[Finding, ...]

    @cached_property
    def calendar(self) -> Calendar:
        """Of the series and the forecast together."""
        return self.cases.calendar.extended(len(self.quantiles))

    @cached_property
    def thresholds(self) -> Array:
        """The upper limit of the endemic channel, as `alerts` sets it by default."""
        unknown, usual = np.full(self.quantiles.shape[:2], np.nan), Settings()
        longer = replace(
            self.cases,
            calendar=self.calendar,
            counts=np.vstack([self.cases.counts, unknown]),
            extras={},
        )
        return channel(longer, "mean-sd", usual.years, usual.sd, ()).high[-len(unknown) :]

    @cached_property
    def chances(self) -> Array:
        """Of a whole count above the threshold: 0.01 to 0.99, as the quantiles end there."""
        found = np.full(self.thresholds.shape, np.nan)
        for at in zip(
            *np.nonzero(np.isfinite(self.thresholds + self.quantiles[..., 0])), strict=True
        ):
            edge = np.log1p(np.floor(self.thresholds[at] + 1e-9) + 0.5)
            found[at] = ndtr(-np.interp(edge, np.log1p(self.quantiles[at]), ndtri(LEVELS)))
        return found.round(3)

    def _made(self) -> tuple[Array, ...]:
        return np.nonzero(np.isfinite(self.quantiles[..., 0]).T)

    def columns(self) -> dict[str, Array]:
        places, ahead = (index.repeat(len(LEVELS)) for index in self._made())
        ends = (self.calendar.extended(1).starts[len(self.cases.calendar) :] - 1).astype(str)
        return {
            "location": np.array(self.cases.places, dtype=object)[places],
            "reference_date": ends[0 * ahead],
            "horizon": ahead + 1,
            "target": np.full(len(ahead), "cases"),
            "target_end_date": ends[ahead + 1],
            "output_type": np.full(len(ahead), "quantile"),
            "output_type_id": np.resize(LEVELS, len(ahead)),
            "value": self.quantiles.swapaxes(0, 1)[self._made()].ravel(),
        }

    def to_dict(self) -> dict[str, Any]:
        rows = [
            {
                "location": self.cases.places[place],
                "horizon": ahead + 1,
                "period": self.calendar.labels[len(self.cases.calendar) + ahead],
                "quantiles": self.quantiles[ahead, place],
                "threshold": self.thresholds[ahead, place],
                "chance_above_threshold": self.chances[ahead, place],
            }
            for place, ahead in zip(*self._made(), strict=True)
        ]
        return plain(
            {
                "levels": LEVELS,
                "forecasts": rows,
                "weights": self.weights,
                "findings": self.findings,
            }
        )


def forecast(
    cases: Cases, horizon: int | None, model: Model | None, observe: str | None, runner: Runner
) -> Forecast:
    horizon, origin = checked_horizon(cases, horizon), len(cases.calendar) - 1
    history = History(cases)
    doubts = (*cases.findings, *_doubts_about_the_end(history))
    if model:
        quantiles, findings = model_quantiles(cases, horizon, model, observe)
        return Forecast(cases, quantiles, {}, (*doubts, *findings))
    members = predict_members(cases, horizon, origin, runner)
    quantiles, weights, fallback = calibrate(history, members, horizon, origin)
    findings = [
        Finding(f"fallback-{why}", text.filled(places=_named(cases, fallback == why)))
        for why, text in _FALLBACKS.items()
        if why in fallback
    ]
    return Forecast(cases, quantiles, weights, (*doubts, *findings))


def _named(cases: Cases, chosen: Array) -> Text:
    names = [cases.places[k] for k in np.flatnonzero(chosen)]
    return Text(
        "{names} and {n} more" if names[12:] else "{names}", names=names[:12], n=len(names) - 12
    )


def _doubts_about_the_end(history: History) -> Iterator[Finding]:
    if (
        late := (history.silence[-1] > 0) & (history.silence[-1] < min(history.year, len(history)))
    ).any():
        template = (
            "{places}: the last period is missing, so the forecast starts from an older count."
        )
        yield Finding("last-missing", Text(template, places=_named(history.cases, late)))
    if len(history) > 3:
        before = history.counts[-4:-1].min(axis=0)
        if (dropped := (before >= 20) & (history.counts[-1] < 0.15 * before)).any():
            template = (
                "{places}: the last count is far below those before. If it is incomplete, the "
                "forecast is too low."
            )
            yield Finding("last-low", Text(template, places=_named(history.cases, dropped)))
