"""The direction of the bifurcation at R0 = 1, by Castillo-Chavez and Song (2004)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.analysis.study import Study
from denguekit.core.arrays import Array
from denguekit.core.result import plain
from denguekit.model.calculus import derivative
from denguekit.model.evaluation import Evaluator
from denguekit.model.expression import substitute, symbol


@dataclass(frozen=True)
class Coefficients:
    """`right` (w) and `left` (v) belong to the zero eigenvalue; v·w = 1, and w's infected add to 1.

    a = Σ v_k w_i w_j ∂²f_k/∂x_i∂x_j. b is the rate at which that eigenvalue grows with the
    parameter, so it is negative for a parameter that lowers R0. The sign of a decides.
    """

    value: float
    a: float
    b: float
    right: Mapping[str, float]
    left: Mapping[str, float]

    @property
    def direction(self) -> str | None:
        return None if self.a == 0 else "backward" if self.a > 0 else "forward"

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))


def coefficients(study: Study, name: str, value: float, strain: list[int]) -> Coefficients | None:
    """None where the disease-free states form a line, as in a closed epidemic.

    `strain` indexes the infected whose eigenvalue is zero, in case another strain's is too.
    """
    system, step = study.system, 1e-6 * (abs(value) or 1)
    invasion = study.invasion({name: value + step * np.array([0, -1, 1])})
    blocks = invasion.F - invasion.V
    spectrum = np.abs(np.linalg.eigvals(blocks[0]))
    is_simple = (spectrum < 1e-7 * np.abs(invasion.V[0]).max()).sum() == 1
    chosen = list(range(len(spectrum))) if is_simple else strain
    blocks = blocks[:, chosen][:, :, chosen]
    infected = [system.names.index(study.infection.infected[k]) for k in chosen]
    others = study.disease_free.positions

    values = study.forcing.values({name: value})
    state, right, left = np.zeros((3, len(system.names)))
    state[others] = invasion.uninfected[0]
    right[infected], left[infected] = _null_vector(blocks[0]), _null_vector(blocks[0].T)
    left /= left @ right
    slopes = system.jacobian(state, values)
    conditions = np.vstack([slopes[others], system.laws * np.abs(slopes).max()])
    right[others], _, rank, _ = np.linalg.lstsq(
        conditions[:, others], -conditions @ right, rcond=1e-13
    )
    if rank < len(others):
        return None

    line = {n: symbol("(s)") * w + x for n, x, w in zip(system.names, state, right, strict=True)}
    bends = (
        derivative(derivative(substitute(system.exprs[k], line), "(s)"), "(s)") for k in infected
    )
    a = left[infected] @ Evaluator(bends)(values | {"(s)": 0.0})
    b = left[infected] @ (blocks[2] - blocks[1]) @ right[infected] / (2 * step)
    right[np.abs(right) < 1e-12 * np.abs(right).max()] = 0
    return Coefficients(
        value,
        float(a),
        float(b),
        *(dict(zip(system.names, v.tolist(), strict=True)) for v in (right, left)),
    )


def _null_vector(matrix: Array) -> Array:
    values, vectors = np.linalg.eig(matrix)
    vector = vectors[:, np.abs(values).argmin()].real
    return vector / vector.sum()
