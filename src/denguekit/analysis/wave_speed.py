"""The least speed of a travelling wave, from the dispersion relation at the disease-free state."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from denguekit.analysis.linear import growth_each
from denguekit.analysis.remarks import inapplicable
from denguekit.analysis.study import Study
from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.model.evaluation import evaluate
from denguekit.model.values import require_values


@dataclass(frozen=True, eq=False)
class Dispersion:
    """A front e^(−λ(x − ct)) needs c λ = the leading eigenvalue of F − V + λ² D.

    `speed` is the least such c, at λ = `decay`. Both are NaN where there is no wave.
    """

    diffusion: Array
    decays: Array
    speeds: Array
    speed: float
    decay: float


def dispersion(study: Study) -> Dispersion:
    diffusion = _diffusion(study)
    if study.forcing.varies:
        problem = Text("A wave speed needs constant rates.")
        raise InputError(
            "not-constant", problem, Text("Set the amplitude of the seasons to 0 with --set.")
        )
    if np.isnan(study.growth_rate):
        raise inapplicable(study, Text("There is no wave speed."))
    spreading = diffusion[np.isin(study.model.compartments, study.infection.infected)]
    if study.growth_rate <= 0 or not spreading.any():
        return Dispersion(diffusion, np.empty(0), np.empty(0), np.nan, np.nan)

    def speeds_at(decays: Array) -> Array:
        return (
            growth_each(
                study.base.F - study.base.V + decays[:, None, None] ** 2 * np.diag(spreading)
            )
            / decays
        )

    grid = np.sqrt(study.growth_rate / spreading.max()) * np.geomspace(1e-2, 1e6, 81)
    for _ in range(9):  # the speed has a single minimum, so the grid can close in on it
        best = int(speeds_at(grid).argmin())
        decay, grid = (
            grid[best],
            np.geomspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 21),
        )
    shown = decay * np.geomspace(0.2, 5, 60)
    return Dispersion(
        diffusion, shown, speeds_at(shown), float(speeds_at(np.array([decay]))[0]), float(decay)
    )


def _diffusion(study: Study) -> Array:
    model = study.model
    if not model.diffusion:
        raise InputError(
            "no-diffusion",
            Text("Nothing spreads in this model."),
            Text("Add a line such as diffusion I = D."),
        )
    require_values(model, (quantity.expr for quantity in model.diffusion.values()))
    found = dict.fromkeys(model.compartments, 0.0)
    for name, quantity in model.diffusion.items():
        expr = model.inline(quantity.expr)
        found[name] = evaluate(expr, study.values) if expr.names <= study.values.keys() else np.nan
        if not 0 <= found[name] < np.inf:
            problem = Text("A diffusion coefficient must be a constant that is not negative.")
            raise InputError("not-constant", problem, None, model.place(quantity.line))
    return np.array(list(found.values()))
