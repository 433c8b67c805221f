"""An equilibrium, and what its linearisation says."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

import numpy as np

from denguekit.analysis.routh import (
    LARGEST_DEGREE,
    RouthHurwitz,
    characteristic_polynomial,
    routh_hurwitz,
)
from denguekit.core.arrays import Array
from denguekit.core.result import plain
from denguekit.model.printing import Formula

Kind = Literal["disease-free", "endemic"]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A steady state. Where the model has names with no value, only `formulas` are known.

    A tally that keeps growing is infinite in `state`. Each conserved total adds a zero to
    `eigenvalues`, but has no part in `stable`, `classification` or `routh_hurwitz`.
    `stable` is None where the linearisation does not decide.
    """

    kind: Kind
    state: Mapping[str, float]
    feasible: bool | None = None
    stable: bool | None = None
    classification: str = "unknown"
    eigenvalues: tuple[complex, ...] = ()
    conserved: int = 0
    formulas: Mapping[str, Formula] = field(default_factory=dict, repr=False)
    jacobian: Array = field(default_factory=lambda: np.empty((0, 0)), repr=False)
    reduced_jacobian: Array = field(default_factory=lambda: np.empty((0, 0)), repr=False)

    @cached_property
    def routh_hurwitz(self) -> RouthHurwitz | None:
        if not 0 < len(self.reduced_jacobian) <= LARGEST_DEGREE:
            return None
        coefficients = characteristic_polynomial(self.reduced_jacobian)
        if zeros := self.eigenvalues.count(0) - self.conserved:
            coefficients[-zeros:] = [Fraction(0)] * zeros
        return routh_hurwitz(coefficients)

    @property
    def oscillation(self) -> complex | None:
        """The slowest eigenvalue that turns far enough, before it fades, to show as waves."""
        return next((value for value in self.eigenvalues if value.imag > abs(value.real)), None)

    def to_dict(self) -> dict[str, Any]:
        criterion = self.routh_hurwitz
        return plain(
            {
                "kind": self.kind,
                "state": self.state,
                "feasible": self.feasible,
                "stable": self.stable,
                "classification": self.classification,
                "eigenvalues": self.eigenvalues,
                "conserved_totals": self.conserved,
                "formulas": {name: formula.ascii for name, formula in self.formulas.items()},
                "jacobian": self.jacobian,
                "characteristic_polynomial": criterion and criterion.coefficients,
                "routh_hurwitz": criterion,
            }
        )


def linearised(
    kind: Kind, state: Mapping[str, float], jacobian: Array, reduced: Array, rate: float = 0
) -> Equilibrium:
    """`rate` is a typical rate of the model, beside which an eigenvalue may count as zero."""
    feasible = min(state.values()) >= 0
    if not np.isfinite(reduced).all():
        return Equilibrium(kind, state, feasible, jacobian=jacobian)
    spectrum = np.linalg.eigvals(reduced).astype(complex)
    noise = 1e-13 * max(rate, np.abs(spectrum).max(initial=0))
    real = np.where(np.abs(spectrum.real) > noise, spectrum.real, 0)
    # Rounding splits a repeated real eigenvalue into a close complex pair.
    imaginary = np.where(np.abs(spectrum.imag) > 2e-5 * np.abs(real) + noise, spectrum.imag, 0)
    stable, classification = _classify(real, imaginary)
    conserved = len(jacobian) - len(reduced)
    eigenvalues = [*map(complex, real, imaginary), *[0j] * conserved]
    eigenvalues.sort(key=lambda value: (-value.real, -value.imag))
    facts = (feasible, stable, classification, tuple(eigenvalues), conserved)
    return Equilibrium(kind, state, *facts, jacobian=jacobian, reduced_jacobian=reduced)


def _classify(real: Array, imaginary: Array) -> tuple[bool | None, str]:
    shape = "spiral" if imaginary.any() else "node"
    if (real < 0).all():
        return True, f"stable {shape}"
    if (real > 0).any():
        return False, "saddle" if (real < 0).any() else f"unstable {shape}"
    return None, "centre" if imaginary[real == 0].all() else "non-hyperbolic"
