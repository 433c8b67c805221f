"""What is to be fitted. A point is a row in the unit box, whose sides are the estimates' ranges."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denguekit.analysis.infection import Infection
from denguekit.analysis.outputs import r0_of_sets
from denguekit.analysis.study import Study
from denguekit.core.arrays import Array
from denguekit.core.errors import DenguekitError
from denguekit.inference.fitting.likelihood import Likelihood
from denguekit.inference.observation import Observer
from denguekit.model.expression import ZERO, substitute
from denguekit.model.model import Model
from denguekit.model.values import resolve

REPORTING = "reporting"
_NEAR_ZERO = 1e-4  # of a range that starts at zero: below it, the scale turns linear


@dataclass(frozen=True, eq=False)
class Problem:
    observer: Observer
    likelihood: Likelihood
    ranges: Mapping[str, tuple[float, float]]
    reporting: float

    @cached_property
    def _scale(self) -> tuple[Array, Array, Array]:
        """Values are even in log(value − shift), since rates are known by their magnitude."""
        low, high = np.array(list(self.ranges.values())).T
        shift = np.select(
            [low > 0, low == 0], [0 * low, -_NEAR_ZERO * high], low - 10 * (high - low)
        )
        return shift, np.log(low - shift), np.log((high - shift) / (low - shift))

    def values(self, points: Array) -> Array:
        shift, start, length = self._scale
        low, high = np.array(list(self.ranges.values())).T
        return np.select(
            [points <= 0, points >= 1], [low, high], shift + np.exp(start + length * points)
        )

    @cached_property
    def start(self) -> Array:
        """The model's own values, or the middle of the range where it has none."""
        known, (shift, start, length) = resolve(self.observer.model), self._scale
        own = np.array([float(known.get(name, self.reporting)) for name in self.ranges])
        return np.nan_to_num((np.log((own - shift).clip(1e-300)) - start) / length, nan=0.5).clip(
            0, 1
        )

    def sets(self, points: Array) -> tuple[dict[str, Array], Array]:
        """The model's values, and the share of cases that is reported."""
        sets, model = (
            dict(zip(self.ranges, self.values(points).T, strict=True)),
            self.observer.model,
        )
        fixed = np.full(len(points), self.reporting)
        is_own = REPORTING in (*model.quantities, *model.unknowns)
        return sets, fixed if is_own else sets.pop(REPORTING, fixed)

    def means(self, points: Array, rtol: float = 1e-9) -> Array:
        sets, reported = self.sets(points)
        return self.likelihood.allowed(
            self.observer.expected(sets, len(points), rtol) * reported[:, None]
        )

    def costs(self, means: Array, halvings: int = 22) -> Array:
        return self.likelihood.cost(means, self.likelihood.scatter(means, halvings))

    @cached_property
    def imports(self) -> str | None:
        """The parameter that must be zero for the model to have a disease-free state, and an R0."""
        sets = self.sets(np.full((1, len(self.ranges)), 0.5))[0]
        model = self.observer.model.with_values({name: v[0] for name, v in sets.items()})
        if _r0_of(model) >= 0:
            return None
        none = dict.fromkeys(Infection(model).infected, ZERO)
        gains = (
            substitute(r, none)
            for n, r in zip(model.compartments, model.rates, strict=True)
            if n in none
        )
        suspects = sorted(model.needs(gains) & set(model.parameters))
        # Zero for a factor that transmission shares would lower R0 too.
        r0 = {name: np.nan_to_num(_r0_of(model.with_values({name: 0}))) for name in suspects}
        return max((name for name in r0 if r0[name] > 0), key=r0.__getitem__, default=None)

    def r0(self, points: Array) -> Array:
        sets, model = self.sets(points)[0], self.observer.model
        try:
            if self.imports:
                sets[self.imports] = np.zeros(len(points))
            return r0_of_sets(model, sets) if sets else np.full(len(points), _r0_of(model))
        except DenguekitError:
            return np.full(len(points), np.nan)


def _r0_of(model: Model) -> float:
    try:
        return Study(model).r0
    except DenguekitError:
        return np.nan
