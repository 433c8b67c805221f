"""The numbers of one model, each computed when it is first needed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from denguekit.analysis.disease_free import DiseaseFree
from denguekit.analysis.endemic import EndemicSearch
from denguekit.analysis.forcing import Forcing
from denguekit.analysis.infection import Infection
from denguekit.analysis.linear import growth_each
from denguekit.analysis.next_generation import NextGeneration, reproduction_number
from denguekit.analysis.periodic import Floquet
from denguekit.analysis.sizes import size_constants
from denguekit.analysis.stability import Equilibrium, Kind, linearised
from denguekit.analysis.system import System, take, unread_compartments
from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.model.evaluation import Evaluator, Values, evaluate
from denguekit.model.expression import ONE, ZERO, Expr, substitute, symbol, total
from denguekit.model.flows import populations_of
from denguekit.model.model import Model
from denguekit.model.names import initial
from denguekit.model.values import start_state

MOST_COMPARTMENTS = 2_500
MOST_FOR_EQUILIBRIA = 400
_ENTRIES_IN_A_BATCH = 1_000_000


@dataclass(frozen=True)
class Invasion:
    """The frozen model at its disease-free state, for each parameter set. NaN if it has none."""

    values: Values
    uninfected: Array
    F: Array
    V: Array

    @cached_property
    def r0(self) -> Array:
        return reproduction_number(self.F, self.V)


class Study:
    """The model must have all its values. Equilibria are those of the frozen model."""

    def __init__(self, model: Model) -> None:
        if len(model.equations) > MOST_COMPARTMENTS:
            problem = Text("The analysis is limited to {n} compartments.", n=MOST_COMPARTMENTS)
            raise InputError("too-large", problem, Text("The model can still be simulated."))
        self._prepare(model)
        self.assumed_starts = self._missing_totals()
        if self.assumed_starts:
            self._prepare(model.with_values(self.assumed_starts))

    def _prepare(self, model: Model) -> None:
        self.model = model
        self.forcing = Forcing(model)
        self.frozen = self.forcing.frozen
        self.values = self.forcing.values()
        self.infection = Infection(self.frozen)
        self.disease_free = DiseaseFree(self.infection, self.values)
        self.sizes = size_constants(self.infection)

    def _missing_totals(self) -> dict[str, Expr]:
        """A closed population whose start is not given is taken to have its N, or else 1."""
        model, system = self.model, self.disease_free.system
        held = dict(zip(system.names, system.held, strict=True))
        assumed = {}
        for home in dict.fromkeys(self.infection.fresh_start.values()):
            group = next(g for g in populations_of(self.frozen) if home in g)
            given = (
                n for n in group if n in held and model.quantities[initial(n)].expr is not ZERO
            )
            if held[home] and not any(given):
                size = next((symbol(s.name) for s in self.sizes if group in s.populations), None)
                given = (initial(name) for name in group if name != home)
                others = total(symbol(n) for n in given if model.quantities[n].expr is not ZERO)
                rest = (size or ONE) - others
                assumed[initial(home)] = rest if evaluate(rest, self.values) > 0 else size or ONE
        return assumed

    @cached_property
    def system(self) -> System:
        rates = dict(zip(self.frozen.compartments, self.frozen.rates, strict=True))
        return System(
            rates, self.values, unread_compartments(self.frozen) - set(self.infection.infected)
        )

    @cached_property
    def matrices(self) -> NextGeneration:
        return NextGeneration(self.infection)

    @cached_property
    def floquet(self) -> Floquet | None:
        periodic = self.forcing.period and self.infection.infected
        return Floquet(self.forcing, self.disease_free, self.matrices) if periodic else None

    @cached_property
    def start(self) -> Array:
        return start_state(self.frozen, self.values)

    @cached_property
    def uninfected(self) -> Array:
        """The uninfected compartments where they settle while the infected are held at zero."""
        return self.disease_free.find(self.values)[0]

    def at_disease_free(self, uninfected: Array, values: Values) -> dict[str, Any]:
        return dict.fromkeys(self.infection.infected, 0.0) | self.disease_free.system.at(
            uninfected, values
        )

    @cached_property
    def _imports(self) -> Evaluator:
        rates = dict(zip(self.frozen.compartments, self.frozen.rates, strict=True))
        none = dict.fromkeys(self.infection.infected, ZERO)
        return Evaluator(substitute(rates[name], none) for name in self.infection.infected)

    def imports(self, uninfected: Array, values: Values) -> Array:
        """Whether each infected compartment gains even while all of them are empty."""
        return (
            np.abs(self._imports(self.at_disease_free(uninfected, values), uninfected.shape[:-1]))
            > 0
        )

    @cached_property
    def leaks(self) -> list[str]:
        """Uninfected compartments that would feed the infected ones, if they were not empty."""
        trial = np.where(self.uninfected > 0, self.uninfected, 0) + 1e-3 * np.diag(
            self.uninfected == 0
        )
        feeds = self.imports(trial, self.values).any(axis=1) & (self.uninfected == 0)
        return [name for name, does in zip(self.infection.uninfected, feeds, strict=True) if does]

    def invasion(self, overrides: Values | None = None) -> Invasion:
        values = self.forcing.values(overrides) if overrides else self.values
        count = _count(overrides or {})
        near = self.uninfected if np.isfinite(self.uninfected).all() else None
        uninfected = (
            self.disease_free.find(values, count, near) if overrides else self.uninfected[None]
        )
        F, V = self.matrices.matrices(self.at_disease_free(uninfected, values), count)
        absent: Array = (
            np.hstack([self.imports(uninfected, values), np.isnan(uninfected)]).sum(axis=1) > 0
        )
        F = np.where((absent | bool(self.leaks))[:, None, None], np.nan, F)
        return Invasion(values, uninfected, F, V)

    @cached_property
    def base(self) -> Invasion:
        return self.invasion()

    def r0_for(self, overrides: Values, frozen: bool = False) -> Array:
        """R0 for many parameter sets: the periodic one where the model is periodic."""
        count = _count(overrides)
        if not self.infection.infected:
            return np.full(count, np.nan)
        pieces = 1 + count * len(self.start) ** 2 // _ENTRIES_IN_A_BATCH
        results = []
        for rows in np.array_split(np.arange(count), min(count, pieces)):
            invasion = self.invasion(take(overrides, rows)) if overrides else self.base
            if self.floquet and not frozen:
                start = self.orbit_start(invasion)
                results.append(self.floquet.r0(invasion.values, start, invasion.r0))
            else:
                results.append(invasion.r0)
        return np.concatenate(results)

    def orbit_start(self, invasion: Invasion) -> Array:
        assert self.floquet
        seeded = self.disease_free.start(invasion.values, len(invasion.F))
        guess = invasion.uninfected.copy()
        for row in np.flatnonzero([bool(self.disease_free.extinct(state)) for state in guess]):
            guess[row] = np.where(guess[row] > 0, guess[row], seeded[row])  # seasons may save them
        start = self.floquet.orbit_start(invasion.values, np.nan_to_num(guess))
        return np.where(np.isnan(invasion.F.sum(axis=(1, 2)))[:, None], np.nan, start)

    @cached_property
    def frozen_r0(self) -> float:
        return float(self.r0_for({}, frozen=True)[0])

    @cached_property
    def r0(self) -> float:
        """NaN where there is none: also where the rates change and do not repeat."""
        if self.floquet and np.isfinite(self.base.F).all():
            return float(self.r0_for({})[0])
        return np.nan if self.forcing.varies else self.frozen_r0

    @cached_property
    def frozen_growth_rate(self) -> float:
        return (
            float(growth_each(self.base.F - self.base.V)[0]) if self.infection.infected else np.nan
        )

    @cached_property
    def growth_rate(self) -> float:
        if self.floquet and np.isfinite(self.base.F).all():
            return float(self.floquet.exponent(self.values, self.orbit_start(self.base))[0])
        return np.nan if self.forcing.varies else self.frozen_growth_rate

    @cached_property
    def disease_free_state(self) -> Array | None:
        if np.isnan(self.uninfected).any() or self.imports(self.uninfected, self.values).any():
            return None
        state = np.zeros(len(self.start))
        state[self.disease_free.positions] = self.uninfected
        return state

    @cached_property
    def endemic_states(self) -> list[Array]:
        if not self.infection.infected:
            return []
        if len(self.start) > MOST_FOR_EQUILIBRIA:
            problem = Text(
                "Equilibria are sought for up to {n} compartments.", n=MOST_FOR_EQUILIBRIA
            )
            raise InputError(
                "too-large",
                problem,
                Text("simulate still works, and so does analyze(model).r0 in Python."),
            )
        search = EndemicSearch(self.infection, self.system)
        return search.find(self.values, self.start, self.disease_free_state)

    @cached_property
    def equilibria(self) -> list[Equilibrium]:
        """The disease-free state, and then the endemic ones: feasible first, stable first."""
        endemic = [self.equilibrium("endemic", state) for state in self.endemic_states]
        infected = self.infection.infected
        endemic.sort(
            key=lambda e: (
                not e.feasible,
                not e.stable,
                -float(f"{sum(e.state[n] for n in infected):.8g}"),
            )
        )
        free = self.disease_free_state
        return ([] if free is None else [self.equilibrium("disease-free", free)]) + endemic

    def equilibrium(self, kind: Kind, state: Array) -> Equilibrium:
        system = self.system
        jacobian, at = system.jacobian(state, self.values), system.at(state, self.values)
        named = dict(zip(system.names, state.tolist(), strict=True))
        drifts = {name: evaluate(rate, at) for name, rate in system.tallies.items()}
        named |= {name: np.inf if drift > 0 else 0.0 for name, drift in drifts.items() if drift}
        if kind == "endemic" or self.leaks:
            return linearised(kind, named, jacobian, system.reduce(jacobian))
        # The Jacobian is block triangular here, and more totals are conserved without infection.
        healthy = self.disease_free.system
        slopes = healthy.reduce(healthy.jacobian(self.uninfected, self.values))
        F, V = self.base.F[0], self.base.V[0]
        reduced = np.zeros((len(F) + len(slopes),) * 2)
        reduced[: len(F), : len(F)], reduced[len(F) :, len(F) :] = F - V, slopes
        return linearised(kind, named, jacobian, reduced, np.nanmax(np.diag(V), initial=0))


def _count(overrides: Values) -> int:
    return max((np.size(value) for value in overrides.values()), default=1)


def with_trial_values(model: Model, missing: list[str]) -> Study:
    """A study at made-up values for the missing ones, to guide formulas and findings."""
    draws = np.exp(
        np.random.default_rng(0).uniform(-1, 1, (len(missing), 400)) * np.linspace(0.5, 6, 400) - 1
    )
    first = Study(model.with_values(dict(zip(missing, draws[:, 0], strict=True))))
    r0 = first.r0_for(dict(zip(missing, draws, strict=True)), frozen=True)
    # An R0 above 1 gives an endemic state to follow, and the earlier draws are the milder ones.
    chosen = np.argmax(2 * ((r0 > 1.5) & (r0 < 50)) + (r0 > 0))
    return Study(model.with_values(dict(zip(missing, draws[:, chosen], strict=True))))
