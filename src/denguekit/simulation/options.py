"""The output times of a simulation, its columns, and its table of parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.choices import check_range
from denguekit.core.errors import InputError, choices_hint
from denguekit.core.text import Text
from denguekit.model.expression import TIME, Expr, symbol
from denguekit.model.model import Model
from denguekit.model.names import canonical

MOST_TIMES = 1_000_000


def tidy(times: Any, until: float) -> Array:
    """Times without rounding noise, so that an event and an output at 0.3 coincide."""
    return np.round(times, 12 - math.ceil(math.log10(until)))


def round_down(value: float) -> float:
    """The nearest of 1, 2, 5, 10, 20, … that is not above the value."""
    power = math.floor(math.log10(value))
    return max(n for m in (0.5, 1, 2, 5) if (n := float(f"{m}e{power}")) <= value)


def output_times(until: float, every: float | None) -> Array:
    """0, every, 2 every, … and lastly `until` itself."""
    check_range("until", until)
    check_range("every", every)
    every = every or (1 if 100 <= until <= 5000 else round_down(until / 100))
    if until / every > MOST_TIMES:
        problem = Text("That is more than the limit of {n} output times.", n=MOST_TIMES)
        raise InputError("too-large", problem, Text("Choose a larger --every."))
    count = max(1, math.ceil(until / every - 1e-9))
    return np.append(tidy(np.arange(count) * float(every), until), until)


def selection(model: Model, typed: Sequence[str]) -> dict[str, Expr]:
    """The expression for each heading. `[S]` is S itself, unless the model has such an output."""
    names = (*model.equations, *model.incidences, *model.quantities, *model.unknowns)
    known = {"time": TIME} | {name: symbol(name) for name in names}
    known |= {name: output.expr for name, output in model.outputs.items()}
    chosen = {}
    for heading in filter(None, (part.strip() for text in typed for part in text.split(","))):
        bracketed = heading[0] + heading[-1] == "[]"
        name = canonical(heading[1:-1] if bracketed else heading)
        if name in known:
            key = f"[{name}]" if bracketed else name
            chosen[key] = known.get(key, known[name])
        elif name != "t":  # time is always the first column
            problem = Text("The model has no name {name}.", name=heading)
            raise InputError("unknown-name", problem, choices_hint(name, known))
    return chosen


def parameter_columns(model: Model, table: Any) -> dict[str, Array]:
    """A DataFrame, or a mapping of columns, as arrays of one length under ASCII names."""
    columns: dict[str, Array] = {}
    for heading, cells in table.items():
        name = model.settable(str(heading))
        try:
            column = np.asarray(cells, dtype=float)
        except (TypeError, ValueError):
            column = np.empty((0, 0))
        if name in columns or name in model.definitions or column.ndim != 1:
            template = "The column {name} must hold numbers for a constant, and come only once."
            raise InputError("bad-parameters", Text(template, name=heading))
        # An empty cell must fail its run, and NaN would mean "keep the model's value".
        columns[name] = np.where(np.isnan(column), np.inf, column)
    if len({len(column) for column in columns.values()} - {0}) != 1:
        problem = Text("The parameters need at least one row, and columns of one length.")
        raise InputError("bad-parameters", problem)
    return columns
