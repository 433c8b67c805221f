"""Infections that cannot give rise to one another: each one's R0 and invasion numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.analysis.next_generation import reproduction_number
from denguekit.analysis.study import Study
from denguekit.core.graphs import components
from denguekit.core.result import plain
from denguekit.model.calculus import jacobian
from denguekit.model.evaluation import MatrixEvaluator

_MOST_STRAINS = 12


@dataclass(frozen=True)
class Strain:
    """It is named by its first compartment. `invades` is by the strain that is endemic alone."""

    infected: tuple[str, ...]
    r0: float
    invades: Mapping[str, float]

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))


def strains(study: Study) -> tuple[Strain, ...]:
    """Of the frozen model; none unless there are several."""
    if not np.isfinite(study.frozen_r0):
        return ()
    infected, links = (
        study.infection.infected,
        [*study.matrices.F.entries, *study.matrices.V.entries],
    )
    groups = [
        list(g) for g in components(range(len(infected)), links) if study.base.F[0][list(g)].any()
    ]
    if not 1 < len(groups) <= _MOST_STRAINS:
        return ()
    sides = [
        MatrixEvaluator(
            jacobian([study.frozen.inline(rate) for rate in side.values()], infected), len(infected)
        )
        for side in (study.infection.new, study.infection.transitions)
    ]
    residents = {}
    for equilibrium in reversed(study.equilibria):
        sizes = np.array([sum(equilibrium.state[infected[k]] for k in group) for group in groups])
        if equilibrium.feasible and (sizes > 1e-9 * sizes.max()).sum() == 1:
            at = study.values | dict(equilibrium.state)
            residents[infected[groups[sizes.argmax()][0]]] = [side(at, (1,)) for side in sides]

    def number(matrices: Any, group: list[int]) -> float:
        return float(
            reproduction_number(*(matrix[:, group][:, :, group] for matrix in matrices))[0]
        )

    return tuple(
        Strain(
            tuple(infected[k] for k in group),
            number((study.base.F, study.base.V), group),
            {
                name: number(at, group)
                for name, at in sorted(residents.items())
                if name != infected[group[0]]
            },
        )
        for group in groups
    )
