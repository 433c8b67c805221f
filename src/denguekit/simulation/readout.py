"""The value of every name along a run: compartments, definitions, and what events change."""

from __future__ import annotations

from typing import Any

from denguekit.core.arrays import Array
from denguekit.model.evaluation import Values
from denguekit.model.expression import symbol
from denguekit.model.model import Model
from denguekit.model.values import resolve
from denguekit.simulation.simulate import solve


def values_along(model: Model, times: Array, overrides: Values | None = None) -> dict[str, Any]:
    """Arrays are (times, runs). An incidence is its total since the time before."""
    following = model.following(model.changing)
    names = (*model.compartments, *model.incidences, *model.definitions, *following)
    runs = solve(model, times, overrides, chosen={name: symbol(name) for name in names}).T
    return resolve(model, overrides) | {"t": times[:, None]} | dict(zip(names, runs, strict=True))
