"""The values that a parameter is to take: `p=a:b`, `p=a:b:n` or `p=v1,v2,…`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from denguekit.core import choices
from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.language.parser import parse_value
from denguekit.model.evaluation import evaluate
from denguekit.model.model import Model
from denguekit.model.values import resolve

Vary = str | Sequence[str] | Mapping[str, Iterable[float] | str]
_MOST_VALUES = 100_000


@dataclass(frozen=True, eq=False)
class Span:
    """`listed` is None where only the ends were given."""

    low: float
    high: float
    listed: Array | None

    def values(self, usual_count: int) -> Array:
        return _evenly(self.low, self.high, usual_count) if self.listed is None else self.listed


def read_spans(model: Model, vary: Vary) -> dict[str, Span]:
    """A name alone takes its range from the model file."""
    if isinstance(vary, Mapping):
        pairs = list(vary.items())
    else:
        pairs = [text.strip("'").partition("=")[::2] for text in choices.listed(vary)]
    spans = {}
    for typed, given in pairs:
        name = model.settable(typed)
        if name in spans or name in model.definitions:
            raise InputError(
                "bad-range", Text("{name} must be a constant, and be varied only once.", name=typed)
            )
        spans[name] = _span(model, name, given)
    return spans


def _span(model: Model, name: str, given: Iterable[float] | str) -> Span:
    values = resolve(model)

    def number(typed: str) -> float:
        expr = parse_value(model, typed, f"{name}=")
        return evaluate(expr, values) if expr.names <= values.keys() else np.nan

    listed: Array | None = None
    if not isinstance(given, str):
        numbers = listed = np.array(list(given), dtype=float)
    elif not given.strip():
        bounds = model.quantities[name].bounds if name in model.quantities else None
        numbers = np.array([evaluate(bound, values) for bound in bounds or ()])
    elif ":" not in given:
        numbers = listed = np.array(
            [number(part) for part in given.split(";" if ";" in given else ",")]
        )
    else:
        numbers, count = np.split(np.array([number(part) for part in given.split(":")]), [2])
        if count.size:
            is_count = count.size == 1 and count[0] % 1 == 0 and 2 <= count[0] <= _MOST_VALUES
            listed = _evenly(*numbers[:2], int(count[0])) if is_count else np.empty(0)  # type: ignore[call-arg]
    rises = len(numbers) > 1 and (
        numbers[0] < numbers[1] if listed is None or ":" in str(given) else np.ptp(numbers) > 0
    )
    if not (rises and np.isfinite(numbers).all()) or (listed is not None and not listed.size):
        problem = Text(
            "{name} needs a range from low to high, or two or more values.",
            name=model.formula(name),
        )
        raise InputError(
            "bad-range",
            problem,
            Text("Write {name}=0.1:0.5, {name}=0.1:0.5:9 or {name}=0.1,0.2,0.4.", name=name),
        )
    return Span(float(numbers.min()), float(numbers.max()), listed)


def _evenly(low: float, high: float, count: int) -> Array:
    return np.array([float(f"{value:.12g}") for value in np.linspace(low, high, count)])
