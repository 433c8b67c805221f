"""`Analysis`: all that is known of a model without running it."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from denguekit.analysis import findings as checks
from denguekit.analysis.broken_flows import broken_flows
from denguekit.analysis.local_sensitivity import elasticities, thresholds
from denguekit.analysis.next_generation import Entries, alternates, next_generation_matrix
from denguekit.analysis.remarks import assumptions, bistability, missing_value_findings, obstacles
from denguekit.analysis.stability import Equilibrium
from denguekit.analysis.strains import Strain, strains
from denguekit.analysis.study import Study, with_trial_values
from denguekit.core.arrays import Array
from denguekit.core.choices import check_range
from denguekit.core.errors import InputError
from denguekit.core.result import Result, plain
from denguekit.core.text import Finding, Text
from denguekit.model.evaluation import evaluate
from denguekit.model.expression import ZERO, Expr
from denguekit.model.model import Model
from denguekit.model.printing import Formula
from denguekit.model.values import missing_values, require_values
from denguekit.simulation.readout import values_along

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame

    from denguekit.analysis.formulas import Formulas

_MOST_THRESHOLDS = 200
_ENDEMIC_FORMULA_SECONDS = 1.2  # for all endemic states together


@dataclass(frozen=True, eq=False)
class Matrix:
    """Rows and columns follow the infected compartments. Either form may be None."""

    values: Array | None
    formulas: list[list[Formula]] | None

    def to_dict(self) -> dict[str, Any]:
        formulas = [[entry.ascii for entry in row] for row in self.formulas or ()] or None
        return plain({"values": self.values, "formulas": formulas})


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """Each part is computed when it is first read. A number that does not exist is None.

    Where the rates vary in time, formulas, matrices and equilibria are those of the frozen model.
    """

    model: Model

    def __repr__(self) -> str:
        return f"<Analysis of {self.model!r}: R0 = {self.r0}>"

    @cached_property
    def missing(self) -> list[str]:
        """The names that have no value. While there are any, there are formulas only."""
        return missing_values(self.model, (new.expr for new in self.model.new_infections.values()))

    @cached_property
    def study(self) -> Study:
        return with_trial_values(self.model, self.missing) if self.missing else Study(self.model)

    @cached_property
    def derivations(self) -> Formulas:
        from denguekit.analysis.formulas import Formulas  # SymPy is slow to load

        return Formulas(self.study)

    def _number(self, value: float) -> float | None:
        return None if self.missing or math.isnan(value) else value

    def marked(self, expr: Expr, mark: str) -> Formula:
        """With the compartments marked as values at an equilibrium."""
        marks = {name: f"{self.model.formula(name)}{mark}" for name in self.model.compartments}
        return Formula(expr, {**self.model.spellings, **marks})

    @property
    def infected(self) -> tuple[str, ...]:
        return self.study.infection.infected

    @property
    def r0(self) -> float | None:
        """The basic reproduction number: the periodic one, if the rates are periodic."""
        return self._number(self.study.r0)

    @property
    def r0_frozen(self) -> float | None:
        """R0 with varying rates held at their mean over a period, or else as at t = 0."""
        return self._number(self.study.frozen_r0) if self.study.forcing.varies else None

    @property
    def r0_squared(self) -> float | None:
        """R0², where infection alternates between two species."""
        matrix = self.next_generation.values
        return self.r0**2 if self.r0 and matrix is not None and alternates(matrix) else None

    @property
    def r0_formula(self) -> Formula | None:
        formula = self.derivations.r0_in_parameters
        return self.marked(formula, "°") if formula else None

    @property
    def growth_rate(self) -> float | None:
        """The rate at which a small infection grows, per unit of time."""
        return self._number(self.study.growth_rate)

    @cached_property
    def F(self) -> Matrix:
        return self._matrix(self.study.base.F[0], self.derivations.matrix("F"))

    @cached_property
    def V(self) -> Matrix:
        return self._matrix(self.study.base.V[0], self.derivations.matrix("V"))

    @cached_property
    def next_generation(self) -> Matrix:
        base = self.study.base
        return self._matrix(next_generation_matrix(base.F, base.V)[0], self.derivations.matrix("K"))

    def _matrix(self, values: Array, entries: Entries | None) -> Matrix:
        indices = range(len(self.infected))
        formulas = [
            [self.marked((entries or {}).get((i, j), ZERO), "°") for j in indices] for i in indices
        ]
        known = not self.missing and np.isfinite(self.study.frozen_r0)
        return Matrix(values if known else None, None if entries is None else formulas)

    @cached_property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        """The disease-free state, and then the endemic ones: feasible first, stable first."""
        found, seconds = list[Equilibrium](), _ENDEMIC_FORMULA_SECONDS
        self.derivations.r0  # noqa: B018 - derived first, so that it has a budget of its own
        for equilibrium in self.study.equilibria:
            if equilibrium.kind == "disease-free":
                formulas, mark = self.derivations.disease_free, "°"
            elif not equilibrium.feasible and any(e.kind == "endemic" for e in found):
                formulas, mark = {}, "*"
            else:
                began = time.process_time()
                state = np.nan_to_num(list(equilibrium.state.values()), posinf=0)
                formulas, mark = (
                    self.derivations.endemic(state, seconds) if seconds > 0 else {},
                    "*",
                )
                seconds -= time.process_time() - began
            marked = {name: self.marked(formula, mark) for name, formula in formulas.items()}
            if not self.missing:
                found.append(replace(equilibrium, formulas=marked))
            elif marked and all(marked != other.formulas for other in found):
                found.append(Equilibrium(equilibrium.kind, {}, formulas=marked))
        return tuple(found)

    @cached_property
    def strains(self) -> tuple[Strain, ...]:
        return () if self.missing else strains(self.study)

    @property
    def _has_too_many_parameters(self) -> bool:
        return len(self.model.parameters) > _MOST_THRESHOLDS

    @property
    def _only_frozen(self) -> bool:
        return self.study.forcing.varies and not self.study.floquet

    @cached_property
    def elasticities(self) -> dict[str, float]:
        """(p/R0) ∂R0/∂p for each parameter; NaN where R0 has no derivative."""
        return {} if self.missing else elasticities(self.study, frozen=self._only_frozen)

    @cached_property
    def thresholds(self) -> dict[str, float]:
        """For each parameter that can do so alone, the value that makes R0 = 1."""
        skipped = self.missing or self._has_too_many_parameters
        found = {} if skipped else thresholds(self.study, frozen=self._only_frozen)
        return {name: value for name, value in found.items() if not math.isnan(value)}

    @property
    def table(self) -> DataFrame:
        """One row for each parameter: its value, its elasticity and its threshold."""
        import pandas as pd

        values = {
            name: self.study.values[name]
            for name in self.model.parameters
            if name not in self.missing
        }
        columns = {"value": values, "elasticity": self.elasticities, "threshold": self.thresholds}
        return pd.DataFrame(
            columns, index=pd.Index(self.model.parameters, name="parameter"), dtype=float
        )

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Likely slips in the model, and reasons why a number is missing."""
        study = self.study
        found = [
            *self.model.reading_doubts,
            *missing_value_findings(self.model, self.missing),
            *broken_flows(study.infection, study.forcing.as_typed),
            *checks.negative_compartments(study),
            *checks.empty_compartments(study),
            *checks.unused_names(self.model),
        ]
        if self.missing:
            found += (
                f for f in obstacles(study) if f.code in ("no-infection", "no-disease-free-state")
            )
        else:
            found += [
                *checks.negative_starts(study),
                *checks.size_mismatches(study),
                *bistability(study),
                *obstacles(study),
            ]
        return tuple(sorted(found, key=lambda finding: finding.line or 0))

    @cached_property
    def notes(self) -> tuple[Finding, ...]:
        """What was assumed."""
        notes = [n for n in assumptions(self.study) if not self.missing or n.line is None]
        if self._has_too_many_parameters:
            template = (
                "With over {n} parameters, the values at which R0 = 1 are not sought; sweep shows "
                "them."
            )
            notes.append(Finding("no-thresholds", Text(template, n=_MOST_THRESHOLDS)))
        return tuple(notes)

    def effective_r(self, times: ArrayLike) -> Array:
        """The effective reproduction number at these times of the run from the initial values.

        It is R0's formula with that moment's susceptibles and rates.
        """
        require_values(self.model)
        if not self.infected:
            raise InputError("no-infection", Text("The model has no infection."))
        wanted = np.atleast_1d(np.asarray(times, dtype=float))
        check_range("times", float(wanted.min()), least=0)
        grid = np.union1d(wanted, [0, max(wanted.max(), 1e-9)])
        along = values_along(self.study.model, grid)
        along |= {name: evaluate(term, along) for name, term in self.study.forcing.terms.items()}
        along = {
            name: np.ravel(value) if np.ndim(value) else value for name, value in along.items()
        }
        return self.study.matrices.effective(along, len(grid))[grid.searchsorted(wanted)]

    def to_dict(self) -> dict[str, Any]:
        formula, study = self.r0_formula, self.study
        period = study.forcing.period and self._number(evaluate(study.forcing.period, study.values))
        return plain(
            {
                "title": self.model.title,
                "scenario": self.model.scenario,
                "time_unit": self.model.time_unit,
                "r0": self.r0,
                "r0_squared": self.r0_squared,
                "r0_frozen": self.r0_frozen,
                "r0_formula": formula and formula.ascii,
                "r0_latex": formula and formula.latex,
                "growth_rate": self.growth_rate,
                "frozen": study.forcing.varies,
                "period": period,
                "infected": self.infected,
                "F": self.F,
                "V": self.V,
                "next_generation": self.next_generation,
                "equilibria": self.equilibria,
                "strains": self.strains,
                "elasticities": self.elasticities,
                "thresholds": self.thresholds,
                "findings": self.findings,
                "notes": self.notes,
            }
        )
