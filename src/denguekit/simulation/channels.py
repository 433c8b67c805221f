"""The things that can happen to individuals in a model, and how fast."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.model.evaluation import Values
from denguekit.model.expression import Expr, apply, may_be_negative, symbol, total, vanishes, walk
from denguekit.model.flows import jumps_of, populations_of
from denguekit.model.model import Model
from denguekit.model.names import initial
from denguekit.model.parts import Flow
from denguekit.model.terms import Splitter
from denguekit.model.values import resolve
from denguekit.simulation.course import Plan

_USUAL_POPULATION = 10_000.0
MOST_INDIVIDUALS = 1e15  # floating point counts exactly up to here


@dataclass(frozen=True)
class Channel:
    changes: tuple[tuple[str, int], ...]
    rate: Expr


def channels_of(plan: Plan) -> list[Channel]:
    """Rates are never negative, and are zero when there is nobody to move.

    A flow whose rate is negative, such as logistic births above capacity, runs backwards.
    """
    model = plan.model
    counted, uncounted = _incidence_flows(model)
    merged: dict[tuple[tuple[str, int], ...], list[Expr]] = {}
    for index, flow in enumerate((*jumps_of(model), *uncounted)):
        rate = plan.on_state(flow.rate) * (plan.individuals or 1)
        steps = _whole_steps(model, flow)
        directions = [(steps, rate, [(name, 1) for name in counted.get(index, ())])]
        if may_be_negative(rate) and flow.target not in model.incidences:
            directions.append(([(name, -step) for name, step in reversed(steps)], -rate, []))
        for ends, signed, tally in directions:
            guarded = apply("max", signed, 0)
            for name, step in ends:
                stops_itself = vanishes(signed, [name]) and not _divides_by_state(signed, model)
                if step < -1 or (step < 0 and not stops_itself):
                    guarded = apply("if", apply("gt", symbol(name), -step - 1), guarded, 0)
            merged.setdefault((*ends, *tally), []).append(guarded)
    return [Channel(changes, total(rates)) for changes, rates in merged.items()]


def _whole_steps(model: Model, flow: Flow) -> list[tuple[str, int]]:
    for name, amount in flow.changes.items():
        if amount.op != "number" or not amount.value.is_integer() or abs(amount.value) > 1e9:
            template = "A stochastic run counts individuals, but this changes {name} by {amount}."
            problem = Text(template, name=model.formula(name), amount=model.formula(amount))
            raise InputError(
                "not-counts", problem, Text("Use whole numbers."), model.place(flow.line)
            )
    return [(name, int(amount.value)) for name, amount in flow.changes.items()]


def _divides_by_state(rate: Expr, model: Model) -> bool:
    """Such a rate is 0/0 once its population has died out."""
    divisors = (part.args[1] for part in walk([rate]) if part.op == "div")
    return any(not divisor.names.isdisjoint(model.equations) for divisor in divisors)


def _incidence_flows(model: Model) -> tuple[dict[int, list[str]], list[Flow]]:
    """An incidence that is a sum of flows counts their events. Any other has events of its own."""
    split = Splitter(model, opened=True)
    counted: dict[int, list[str]] = {}
    uncounted = []
    for name, incidence in model.incidences.items():
        left, chosen = Counter(term.key for term in split(incidence.expr)), []
        for index, flow in enumerate(jumps_of(model)):
            terms = Counter(term.key for term in split(flow.rate))
            if terms and terms <= left:
                left -= terms
                chosen.append(index)
        if left or any(term.coefficient < 0 for term in split(incidence.expr)):
            uncounted.append(Flow(None, name, incidence.expr, incidence.line))
        else:
            for index in chosen:
                counted.setdefault(index, []).append(name)
    return counted, uncounted


def population_to_count(model: Model) -> float | None:
    """None if the start is whole. Else its own size, or a usual one for a model in fractions."""
    values = resolve(model)
    starts = {name: float(values[initial(name)]) for name in model.compartments}
    size = sum(starts[name] for name in populations_of(model)[0])
    if all(start.is_integer() for start in starts.values()):
        return None
    return size if size > 1.5 else _USUAL_POPULATION


def individuals_per_unit(model: Model, values: Values, population: float | None) -> float:
    """How many individuals one unit of a compartment stands for.

    `population` is the size of the model's first population, usually its people.
    """
    starts = {name: np.asarray(values[initial(name)]) for name in model.compartments}
    sizes = [float(np.max(sum(starts[name] for name in group))) for group in populations_of(model)]
    if population is not None and not 1 <= population <= MOST_INDIVIDUALS:
        problem = Text("The population must lie between 1 and {n}.", n=MOST_INDIVIDUALS)
        raise InputError("bad-option", problem)
    scale = 1.0 if population is None else population / max(sizes[0], 1)
    for name, start in starts.items():
        count, spelt = start * scale, model.formula(initial(name))
        place = model.place(model.quantities[initial(name)].line)
        if np.any(count < 0) or np.any(count > MOST_INDIVIDUALS):
            problem = Text("{name} must lie between 0 and {n}.", name=spelt, n=MOST_INDIVIDUALS)
            raise InputError("not-counts", problem, None, place)
        if population is None and not np.allclose(count, np.rint(count), rtol=1e-12, atol=1e-9):
            problem = Text(
                "A stochastic run counts individuals, but {name} is not whole.", name=spelt
            )
            hint = Text("Use whole numbers, or give the number of people with --population.")
            raise InputError("not-counts", problem, hint, place)
        if np.any((count > 0) & (np.rint(count) == 0)):
            problem = Text("In this population, {name} is less than one individual.", name=spelt)
            raise InputError("not-counts", problem, Text("Give a larger --population."), place)
    return scale
