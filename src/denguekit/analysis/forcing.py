"""How a model depends on time, and the frozen model in which it does not."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.model.calculus import derivative
from denguekit.model.evaluation import Evaluator, Values, evaluate
from denguekit.model.expression import (
    ZERO,
    Expr,
    apply,
    number,
    replace_parts,
    substitute,
    symbol,
    walk,
)
from denguekit.model.model import Model
from denguekit.model.parts import Quantity
from denguekit.model.values import resolve

_WAVES = ("sin", "cos", "tan")
_SAMPLES = 2048


class Forcing:
    """In `frozen`, each of `terms` is a parameter: its mean over the period, else its start."""

    def __init__(self, model: Model) -> None:
        self._model = model
        values = resolve(model)
        self._numbers = {name: number(v) for name, v in values.items() if np.isfinite(v)}
        parts = self._time_parts()
        rates = [*model.rates, *(model.inline(new.expr) for new in model.new_infections.values())]
        self.varies = any(map(self._varies, rates))
        self.period = self._period(rates, values) if self.varies else None

        self.terms: dict[str, Expr] = {}
        self._stand_ins: dict[Expr, Expr] = {}
        for part in parts:
            whole = model.inline(part)
            name = part.name if part.name in model.definitions else f"(forcing {len(self.terms)})"
            self.terms[name], self._stand_ins[part] = whole, symbol(name)
        self.frozen = self._freeze(values) if parts else model

    def values(self, overrides: Values | None = None) -> dict[str, Any]:
        """The constants of the frozen model, for one or many sets of parameters."""
        values = resolve(self._model, overrides)
        return values | self._means(values)

    def thaw(self, expr: Expr) -> Expr:
        """An expression of the frozen model, with time put back."""
        return substitute(expr, self.terms)

    def as_typed(self, expr: Expr) -> Expr:
        return replace_parts(expr, {name: part for part, name in self._stand_ins.items()})

    def shown(self, expr: Expr) -> Expr:
        """An expression of the frozen model, with values for the terms that have no name."""
        nameless = {
            name: term for name, term in self.terms.items() if name not in self._model.definitions
        }
        if not self.period:
            return substitute(
                expr, {n: substitute(term, {"t": ZERO}) for n, term in nameless.items()}
            )
        return substitute(
            expr, {n: number(round(self.frozen.fixed[n].value, 13)) for n in nameless}
        )

    def _means(self, values: Values) -> dict[str, Any]:
        if not self.terms:
            return {}
        terms = Evaluator(self.terms.values())
        if self.period is None:
            means = terms({**values, "t": 0.0})
        else:
            needed = self.period.names.union(*(term.names for term in self.terms.values())) - {"t"}
            shape = np.broadcast_shapes(*(np.shape(values[name]) for name in needed))
            phases = (np.arange(_SAMPLES) + 0.5).reshape(-1, *(1 for _ in shape)) / _SAMPLES
            pieces = np.array_split(phases, 1 + math.prod(shape) // 500)
            period = evaluate(self.period, values)
            means = (
                np.sum([terms({**values, "t": x * period}).sum(axis=0) for x in pieces], axis=0)
                / _SAMPLES
            )
        return dict(zip(self.terms, np.moveaxis(means, -1, 0), strict=True))

    def _time_parts(self) -> list[Expr]:
        """The parts of the equations that involve time and no compartment, as small as they
        can be made without changing their mean.
        """
        model = self._model
        stateful = {
            n for n, e in model.definitions.items() if not e.names.isdisjoint(model.equations)
        }
        timed = {"t", *model.definitions} - stateful
        groups = (model.equations, model.new_infections, model.diffusion)
        roots = [quantity.expr for group in groups for quantity in group.values()]
        roots += [model.quantities[name].expr for name in stateful & model.needs(roots)]
        stateful |= model.equations.keys()

        def is_leaf(expr: Expr) -> bool:
            moving = [arg for arg in expr.args if not timed.isdisjoint(arg.names)]
            linear = expr.op in ("add", "neg") or (expr.op == "div" and expr.args[1] not in moving)
            scaled = expr.op == "mul" and sum("t" in arg.names for arg in moving) < 2
            return stateful.isdisjoint(expr.names) and not (linear or scaled)

        return [p for p in walk(roots, is_leaf) if is_leaf(p) and not timed.isdisjoint(p.names)]

    def _varies(self, expr: Expr) -> bool:
        return "t" in expr.names and "t" in substitute(expr, self._numbers).names

    def _period(self, rates: list[Expr], values: Values) -> Expr | None:
        model = self._model
        if model.period:
            self._check_period(rates, model.period, values)
            return model.period.expr
        parts = list(walk(rates, lambda e: self._is_wave(e) or not self._varies(e)))
        if symbol("t") in parts:
            return None
        speeds = [derivative(p.args[0], "t") for p in parts if self._is_wave(p) and self._varies(p)]
        first, *others = (abs(evaluate(speed, values)) for speed in speeds)
        multiple = 1
        for ratio in (other / first for other in others if np.isfinite(other / first)):
            fraction = Fraction(ratio).limit_denominator(60)
            if not math.isclose(fraction, ratio, rel_tol=1e-9):
                return None
            multiple = math.lcm(multiple, fraction.denominator)
        return multiple * math.tau / apply("abs", speeds[0])

    def _is_wave(self, expr: Expr) -> bool:
        if expr.op not in _WAVES:
            return False
        speed = derivative(expr.args[0], "t")
        return speed is not ZERO and speed.names.isdisjoint(("t", *self._model.equations))

    def _check_period(self, rates: list[Expr], period: Quantity, values: Values) -> None:
        length = evaluate(period.expr, values)
        t = np.random.default_rng(0).uniform(0, 3, 500) * length
        at = {**values, **dict.fromkeys(self._model.equations, 0.1)}
        now, later = (
            Evaluator(filter(self._varies, rates))(at | {"t": x}) for x in (t, t + length)
        )
        # A year of 365 days may stand for one of 365.25, and a jump may move by as much.
        apart = np.abs(now - later) > 0.02 * np.ptp(now, axis=0)
        if length <= 0 or apart.mean(axis=0).max() > 0.02:
            problem = Text("The model's rates do not repeat after {period}.", period=length)
            hint = Text("Give the true period in the model's unit of time, or remove this line.")
            raise InputError("wrong-period", problem, hint, self._model.place(period.line))

    def _freeze(self, values: Values) -> Model:
        model = self._model

        def frozen(group: Any) -> dict[str, Quantity]:
            return {
                name: replace(q, expr=replace_parts(q.expr, self._stand_ins))
                for name, q in group.items()
            }

        written = dict(model.quantities)
        written |= frozen(
            {n: written[n] for n, e in model.definitions.items() if e.names & set(model.equations)}
        )
        for name, mean in self._means(values).items():
            written[name] = replace(
                written.get(name, Quantity(ZERO)), expr=number(np.nan_to_num(mean))
            )
        return replace(
            model,
            equations=frozen(model.equations),
            written=written,
            written_flows=tuple(
                replace(flow, rate=replace_parts(flow.rate, self._stand_ins))
                for flow in model.written_flows
            ),
            new_infections=frozen(model.new_infections),
            diffusion=frozen(model.diffusion),
            scenario=None,
            settings={},
        )
