"""Each claim held against the equations, and for one that fails, the likely cause."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from denguekit.analysis.local_sensitivity import elasticities, one_at_a_time, relevant_parameters
from denguekit.analysis.measures import candidates, variations
from denguekit.analysis.study import Study, with_trial_values
from denguekit.core.arrays import Array
from denguekit.core.errors import DenguekitError
from denguekit.core.result import Result, plain
from denguekit.core.text import Text
from denguekit.model.evaluation import Evaluator, Values
from denguekit.model.model import Model
from denguekit.model.operations import OPERATIONS
from denguekit.model.parts import Claim
from denguekit.model.values import missing_values

_FORMULA_TOLERANCE = 1e-6
_POWERS_OF_TEN = (-1, 1, -2, 2, -3, 3)
_LEAST_DIGITS_FOR_A_CAUSE = 3  # with fewer, some variation would match by chance


@dataclass(frozen=True)
class Verdict:
    """`holds` is None where the claim cannot be checked; the hint then says why."""

    claim: Claim
    holds: bool | None
    computed: float | dict[str, float] | None
    hint: Text | None

    def to_dict(self) -> dict[str, Any]:
        claim, hint = self.claim, str(self.hint) if self.hint else None
        facts = {"line": claim.line, "text": claim.text, "scenario": claim.scenario}
        return plain(facts | {"holds": self.holds, "computed": self.computed, "hint": hint})


@dataclass(frozen=True, eq=False, repr=False)
class Check(Result):
    model: Model
    claims: tuple[Verdict, ...]

    @property
    def failed(self) -> tuple[Verdict, ...]:
        return tuple(verdict for verdict in self.claims if verdict.holds is False)

    def __repr__(self) -> str:
        return f"<Check of {len(self.claims)} claims, of which {len(self.failed)} fail>"

    def to_dict(self) -> dict[str, Any]:
        return plain({"claims": self.claims, "findings": self.model.reading_doubts})


def check(model: Model) -> Check:
    """Every claim under its own scenario; only that scenario's, if the model is under one."""
    studies = _Studies(model)
    claims = (claim for claim in model.claims if model.scenario in (None, claim.scenario))
    return Check(model, tuple(_Trial(claim, studies).verdict() for claim in claims))


class _Studies(dict[str | None, Study]):
    def __init__(self, model: Model) -> None:
        self.model = model

    def missing(self, scenario: str | None) -> list[str]:
        return missing_values(self.model.with_scenario(scenario))

    def __missing__(self, scenario: str | None) -> Study:
        model, missing = self.model.with_scenario(scenario), self.missing(scenario)
        self[scenario] = with_trial_values(model, missing) if missing else Study(model)
        return self[scenario]


class _Trial:
    def __init__(self, claim: Claim, studies: _Studies) -> None:
        self._claim, self._studies = claim, studies
        self._study = studies[claim.scenario]
        self._model = self._study.model
        self._is_formula = all(stated.printed is None for stated in claim.stated)

    def verdict(self) -> Verdict:
        claim, missing = self._claim, self._studies.missing(self._claim.scenario)
        if missing and not (self._is_formula and claim.relation == "eq"):
            hint = Text(
                "It cannot be checked, since {names} has no value.",
                names=self._model.formulas(missing),
            )
            return Verdict(claim, None, None, hint)
        try:
            found = self._found
        except DenguekitError as error:
            return Verdict(
                claim, None, None, Text("It cannot be checked. {cause}", cause=error.problem)
            )
        if not len(found) or np.isnan(found).all():
            return Verdict(claim, False, None, self._why_undefined())
        values = found[self._nearest].tolist()
        named = {stated.name: value for stated, value in zip(claim.stated, values, strict=True)}
        computed = (
            None
            if missing
            else named
            if claim.kind == "equilibrium" or len(named) > 1
            else values[0]
        )
        holds = bool(self._agrees(found[self._nearest]))
        hints = self._caveats() if holds else self._causes()
        return Verdict(claim, holds, computed, next(hints, None))

    @cached_property
    def _found(self) -> Array:
        return candidates(self._claim, self._study)

    @cached_property
    def _stated(self) -> Array:
        return self._stated_under({})

    def _stated_under(self, sets: Values) -> Array:
        """A formula may name R0, and compartments, which stand for their disease-free values."""
        study, exprs = self._study, [self._study.frozen.inline(s.expr) for s in self._claim.stated]
        values = study.forcing.values(sets) | {"t": 0.0}
        names = set().union(*(expr.names for expr in exprs))
        if names - values.keys():
            r0 = study.r0_for(sets) if sets else study.r0
            uninfected = study.invasion(sets).uninfected if sets else study.uninfected
            values = (
                dict.fromkeys(names, np.nan)
                | {"R0": r0, "R_0": r0}
                | study.at_disease_free(uninfected, values)
            )
        return Evaluator(exprs)(values)

    @cached_property
    def _nearest(self) -> int:
        """The candidate that agrees, or else the nearest, and feasible if there is a choice."""
        with np.errstate(all="ignore"):
            apart = np.abs(self._found - self._stated) / (
                np.abs(self._found) + np.abs(self._stated)
            )
        distance = np.nan_to_num(apart).mean(axis=1) - 10 * self._agrees(self._found)
        if self._claim.kind == "equilibrium":
            distance += [0 if e.feasible else 2 for e in self._study.equilibria]
        return int(distance.argmin())

    def _agrees(self, computed: Array, stated: Array | None = None) -> Array:
        """To the digits printed, whether they were rounded or cut off."""
        claim, stated = self._claim, self._stated if stated is None else stated
        if claim.relation != "eq":
            at_bound = np.isclose(computed, stated, rtol=1e-12, atol=0)
            return OPERATIONS[claim.relation](np.where(at_bound, stated, computed), stated).all(
                axis=-1
            )
        unit = np.array([stated.last_digit for stated in claim.stated])
        noise = np.where(unit > 0, 1e-9, _FORMULA_TOLERANCE) * np.abs(stated)
        with np.errstate(invalid="ignore"):
            beyond = (computed - stated) * np.where(stated == 0, np.sign(computed), np.sign(stated))
            return (
                (beyond >= -unit / 2 - noise)
                & (beyond <= np.where(unit > 0, unit * (1 - 1e-9), noise))
            ).all(axis=-1)

    def _why_undefined(self) -> Text:
        study = self._study
        if self._claim.kind == "wave-speed":
            return Text("There is no wave: R0 is not above 1, or no infected compartment spreads.")
        if self._claim.kind == "equilibrium":
            return Text("No equilibrium was found.")
        if study.forcing.varies and np.isfinite(study.frozen_r0) and self._claim.kind != "value":
            return Text(
                "The rates change with time; frozen, they give R0 = {r0}.", r0=study.frozen_r0
            )
        return Text("The model has no such value; its findings say why.")

    def _caveats(self) -> Iterator[Text]:
        claim, study = self._claim, self._study
        if claim.kind == "equilibrium":
            if not study.equilibria[self._nearest].feasible:
                yield Text("This equilibrium is infeasible: it has a negative component.")
            if study.forcing.varies:
                yield Text("This is an equilibrium of the frozen model.")
        if self._is_formula and claim.relation == "eq" and (names := relevant_parameters(study)):
            own = np.array([study.values[name] for name in names], dtype=float)
            sets = one_at_a_time(names, np.arange(len(names)), np.where(own == 0, 0.01, own * 0.97))
            computed = variations(claim, study, sets, self._nearest)
            differs = ~self._agrees(computed, self._stated_under(sets)) & np.isfinite(computed).all(
                axis=1
            )
            if differs.any():
                template = (
                    "The formula agrees at these values, but not if one of {names} is changed."
                )
                yield Text(
                    template, names=self._model.formulas(np.compress(differs, names).tolist())
                )

    def _causes(self) -> Iterator[Text]:
        claim = self._claim
        if claim.relation != "eq":
            return
        yield from self._conventions()
        digits = sum(
            len(s.printed.as_tuple().digits) for s in claim.stated if s.printed is not None
        )
        if self._is_formula:
            yield from self._wrong_sign()
        elif digits >= _LEAST_DIGITS_FOR_A_CAUSE:
            yield from self._other_scenarios()
            yield from self._other_values()
        if claim.kind == "equilibrium" and self._study.equilibria:
            yield self._nearest_equilibrium()
        elif self._is_formula:
            yield Text("The formula gives {value}.", value=self._stated.tolist())

    def _conventions(self) -> Iterator[Text]:
        claim, study, found = self._claim, self._study, self._found[self._nearest]
        if claim.kind in ("r0", "r0-squared"):
            squared = Text("The stated value is R0², which counts a whole cycle of transmission.")
            if self._agrees(found**2):
                yield squared
            if self._agrees(np.sqrt(found)):
                yield Text(
                    "The stated value is the square root of the computed one: the R0² convention."
                )
            if study.forcing.varies and self._agrees(
                np.array([study.frozen_r0 ** (1 if claim.kind == "r0" else 2)])
            ):
                yield Text(
                    "The stated value is that of the frozen model, with the seasons at their mean."
                )
        if claim.kind == "wave-speed" and self._agrees(found / np.sqrt(2)):
            yield Text(
                "The stated value is √2 too small, as from √(2 D r) in the place of 2 √(D r)."
            )
        if claim.kind == "elasticity":
            if self._agrees(2 * found):
                yield Text("The stated value is the elasticity of R0², which is twice that of R0.")
            if self._agrees(-found):
                yield Text("The stated value has the opposite sign.")
            for name, value in elasticities(study, frozen=False).items():
                if len(claim.stated) == 1 and value and self._agrees(np.array([value])):
                    yield Text(
                        "The stated value is the elasticity of {name}.",
                        name=self._model.formula(name),
                    )

    def _wrong_sign(self) -> Iterator[Text]:
        exprs = [stated.expr for stated in self._claim.stated]
        names = sorted(set().union(*(expr.names for expr in exprs)))
        if set(names) <= self._study.values.keys():
            for name in names:
                flipped = Evaluator(exprs)(self._study.values | {name: -self._study.values[name]})
                if self._agrees(self._found, flipped).any():
                    yield Text(
                        "The formula is right with the sign of {name} reversed.",
                        name=self._model.formula(name),
                    )

    @property
    def _scenarios(self) -> list[str | None]:
        others = (name for name in (None, *self._model.scenarios) if name != self._claim.scenario)
        return [name for name in others if not self._studies.missing(name)][:20]

    def _other_scenarios(self) -> Iterator[Text]:
        for scenario in self._scenarios:
            try:
                matches = self._agrees(candidates(self._claim, self._studies[scenario])).any()
            except DenguekitError:
                continue
            if matches and scenario:
                yield Text("The stated value belongs to the scenario {name}.", name=scenario)
            elif matches:
                yield Text("The stated value belongs to the default values, not to this scenario.")

    def _other_values(self) -> Iterator[Text]:
        """One parameter taken from another scenario, or off by a power of ten."""
        study, model = self._study, self._model
        own = model.scenarios[self._claim.scenario].values if self._claim.scenario else {}
        names = sorted(relevant_parameters(study), key=lambda name: name not in own)
        trials: list[tuple[str, float, str | None]] = [
            (name, float(self._studies[scenario].values[name]), scenario or "default")
            for scenario in self._scenarios
            for name in names
            if self._studies[scenario].values.get(name, study.values[name]) != study.values[name]
        ]
        trials += [
            (name, study.values[name] * 10.0**k, None)
            for k in _POWERS_OF_TEN[: 2 if study.floquet else None]
            for name in names
        ]
        if not trials:
            return
        which = np.array([names.index(name) for name, _, _ in trials])
        sets = one_at_a_time(names, which, np.array([value for _, value, _ in trials]))
        matches = np.flatnonzero(self._agrees(variations(self._claim, study, sets, self._nearest)))
        if not matches.size:
            return
        name, value, scenario = trials[matches[0]]
        facts = {
            "name": model.formula(name),
            "value": float(value),
            "own": float(study.values[name]),
        }
        others = model.formulas(
            dict.fromkeys(trials[k][0] for k in sorted(matches[1:], key=which.__getitem__))
        )
        if scenario:
            template = (
                "{name} = {value}, its value in the scenario {scenario}, gives the stated value."
            )
            yield Text(template, scenario=scenario, **facts)
        elif others:
            template = (
                "{name} = {value} for {own} gives the stated value; so would a power of ten in "
                "{others}."
            )
            yield Text(template, others=others, **facts)
        else:
            yield Text(
                "{name} = {value} for {own}, a power of ten apart, gives the stated value.", **facts
            )

    def _nearest_equilibrium(self) -> Text:
        equilibria, found = self._study.equilibria, self._found[self._nearest]
        infected = self._study.infection.infected
        is_endemic = any(
            s.name in infected and value
            for s, value in zip(self._claim.stated, self._stated, strict=True)
        )
        if is_endemic and not any(e.feasible and e.kind == "endemic" for e in equilibria):
            return Text("This is not an equilibrium, and the model has no feasible endemic state.")
        wrong = [
            stated.name
            for index, stated in enumerate(self._claim.stated)
            if not self._agrees(np.where(np.arange(len(found)) == index, found, self._stated))
        ]
        template = "The nearest equilibrium is the {kind} one, which differs in {names}."
        if len(self._claim.stated) == 1:
            template = "It was held against the {kind} state, which is the nearest."
        return Text(
            template, kind=equilibria[self._nearest].kind, names=self._model.formulas(wrong)
        )
