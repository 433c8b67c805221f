"""A periodic model through its period: the disease-free orbit, and when infection can grow."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.linear import growth_each
from denguekit.analysis.next_generation import reproduction_number
from denguekit.analysis.remarks import inapplicable
from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Text
from denguekit.model.evaluation import evaluate
from denguekit.model.model import DAYS_IN, Model
from denguekit.model.values import require_values

_POINTS_IN_A_MONTH = 60


@dataclass(frozen=True, eq=False, repr=False)
class Seasons(Tabular):
    """`momentary_r` and `momentary_growth` hold each moment's rates and orbit fixed.

    `windows` are the spans of time in which that growth is positive. If the period is about a
    year, `months` numbers its twelfths in which it is so on average; t = 0 is 1 January.
    """

    model: Model
    period: float
    r0: float | None
    r0_frozen: float | None
    growth_rate: float | None
    elasticities: Mapping[str, float]
    times: Array
    orbit: Mapping[str, Array]
    momentary_r: Array
    momentary_growth: Array
    windows: tuple[tuple[float, float], ...]
    months: tuple[int, ...] | None

    def columns(self) -> dict[str, Array]:
        return {
            "t": self.times,
            **self.orbit,
            "momentary_r": self.momentary_r,
            "momentary_growth": self.momentary_growth,
        }

    def to_dict(self) -> dict[str, Any]:
        return plain(self.fields())


def seasons(analysis: Analysis) -> Seasons:
    model, study = analysis.model, analysis.study
    require_values(model)
    if not study.forcing.period:
        hint = Text("Let a rate vary with sin or cos of t, or add a line period: …")
        raise InputError("not-periodic", Text("The model's rates are not periodic."), hint)
    if not study.floquet or analysis.r0 is None:
        raise inapplicable(study, Text("There is no seasonal R0."))
    period = evaluate(study.forcing.period, study.values)
    phases = np.linspace(0, 1, 12 * _POINTS_IN_A_MONTH + 1)
    times, orbit = (
        phases * period,
        study.floquet.orbit(study.values, study.orbit_start(study.base), phases)[0],
    )
    at = study.at_disease_free(orbit, study.values) | {"t": times}
    at |= {name: evaluate(term, at) for name, term in study.forcing.terms.items()}
    F, V = study.matrices.matrices(at, len(times))
    growth = growth_each(F - V)
    monthly = growth[:-1].reshape(12, -1).mean(axis=1)
    is_yearly = abs(period * DAYS_IN[model.time_unit] / DAYS_IN["year"] - 1) < 0.04
    return Seasons(
        model,
        period,
        analysis.r0,
        analysis.r0_frozen,
        analysis.growth_rate,
        analysis.elasticities,
        times,
        dict(zip(study.infection.uninfected, orbit.T, strict=True)),
        reproduction_number(F, V),
        growth,
        _windows(times, growth),
        tuple((np.flatnonzero(monthly > 0) + 1).tolist()) if is_yearly else None,
    )


def _windows(times: Array, growth: Array) -> tuple[tuple[float, float], ...]:
    before = np.flatnonzero(np.diff(growth > 0))
    shares = growth[before] / (growth[before] - growth[before + 1])
    edges = (times[before] + shares * times[1]).tolist()
    edges = [0.0] * int(growth[0] > 0) + edges + [float(times[-1])] * int(growth[-1] > 0)
    return tuple(zip(edges[::2], edges[1::2], strict=True))
