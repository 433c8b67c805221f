"""The numbers of a model: its parameters and initial values, one set or many."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError, nearest
from denguekit.core.text import Text
from denguekit.model.evaluation import Values, evaluate
from denguekit.model.expression import Expr, symbol, walk
from denguekit.model.model import Model
from denguekit.model.names import initial


def resolve(model: Model, overrides: Values | None = None) -> dict[str, Any]:
    """Every constant's value; NaN where it rests on a name with none.

    An override is a number or an array. Where it is NaN, the model's own value stands.
    """
    overrides = overrides or {}
    values: dict[str, Any] = dict(model.constants)
    values |= {name: overrides.get(name, np.nan) for name in model.unknowns}
    for name, expr in model.fixed.items():
        own = expr.value if expr.op == "number" else evaluate(expr, values)
        given = overrides.get(name)
        values[name] = own if given is None else np.where(np.isnan(given), own, given)
    return values


def start_state(model: Model, values: Values, shape: tuple[int, ...] = ()) -> Array:
    """The initial values, with compartments along the last axis."""
    columns = [values[initial(name)] for name in model.compartments]
    shape = np.broadcast_shapes(shape, *map(np.shape, columns))
    return np.stack([np.broadcast_to(column, shape) for column in columns], axis=-1).astype(float)


def missing_values(model: Model, exprs: Iterable[Expr] = ()) -> list[str]:
    """The names with no value that the equations, the start or `exprs` need."""
    starts = (symbol(initial(name)) for name in model.compartments)
    needed = model.needs([*model.rates, *starts, *exprs])
    return [name for name in model.unknowns if name in needed]


def likely_meant(model: Model, name: str) -> str | None:
    """The given name for which a name with no value may be a slip."""
    given = [other for other in (*model.written, *model.compartments) if not other.endswith("(0)")]
    return nearest(name, given, cutoff=0.7)


def missing_value_hint(model: Model, name: str) -> Text:
    if name == "e":
        return Text("e is an ordinary name here. For the exponential, write exp(…).")
    if name in ("x", "x10"):
        return Text("If x means times, write * instead.")
    spelt = model.formula(name)
    if near := likely_meant(model, name):
        template = "Add a line {name} = …, or did you mean {near}?"
        return Text(template, name=spelt, near=model.formula(near))
    return Text("Add a line {name} = …, or give it with --set.", name=spelt)


def require_values(model: Model, exprs: Iterable[Expr] = (), given: Iterable[str] = ()) -> None:
    """Ask for the names that a computation needs and that have no value."""
    if missing := [name for name in missing_values(model, exprs) if name not in set(given)]:
        raise InputError(
            "missing-value",
            Text("No value is given for {names}.", names=model.formulas(missing)),
            missing_value_hint(model, missing[0]),
            model.first_uses.get(missing[0]),
        )


def _is_meant(model: Model, expr: Expr) -> bool:
    """Whether a value that is not finite rests on a name with no value, or on a written ∞."""
    needed = model.needs([expr])
    exprs = [expr, *(model.quantities[name].expr for name in needed & model.quantities.keys())]
    infinite = not all(np.isfinite(part.value) for part in walk(exprs))
    return infinite or not needed.isdisjoint(model.unknowns)


def check_values(model: Model) -> None:
    """Refuse a model whose constants form a cycle or are not finite."""
    values = resolve(model)
    for name in model.fixed:
        if not np.isfinite(values[name]) and not _is_meant(model, model.quantities[name].expr):
            raise InputError(
                "not-finite",
                Text("{name} is not a finite number.", name=model.formula(name)),
                Text("Look for a division by zero, a root of a negative number or a huge power."),
                model.place(model.quantities[name].line),
            )
