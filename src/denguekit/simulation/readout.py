"""The value of every name along a run: compartments, definitions, and what events change."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.model.evaluation import Evaluator, Values
from denguekit.model.expression import ZERO
from denguekit.model.model import Model
from denguekit.model.names import initial
from denguekit.model.parts import Quantity
from denguekit.model.values import resolve
from denguekit.simulation.simulate import solve


def values_along(model: Model, times: Array, overrides: Values | None = None) -> dict[str, Any]:
    """Arrays are (times, runs). An incidence is its total since the time before."""
    changed = [name for name in model.parameters if any(name in e.changes for e in model.events)]
    starts = {name: initial(name) for name in changed}
    overrides = {starts.get(name, name): value for name, value in (overrides or {}).items()}
    if changed:  # a parameter that events change is carried along as a compartment at rest
        model = replace(
            model,
            equations={**model.equations, **dict.fromkeys(changed, Quantity(ZERO))},
            written={starts.get(name, name): q for name, q in model.quantities.items()},
            scenario=None,
            settings={},
        )
    runs = solve(model, times, overrides).T
    values = resolve(model, overrides) | {"t": times[:, None]}
    values |= dict(zip((*model.compartments, *model.incidences), runs, strict=True))
    defined = Evaluator(model.definitions.values())(values, runs.shape[1:])
    return values | dict(zip(model.definitions, np.moveaxis(defined, -1, 0), strict=True))
