"""The times at which a model's rates jump or bend, so that no solver steps over a short pulse."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.model.calculus import derivative
from denguekit.model.evaluation import Evaluator, Values
from denguekit.model.expression import Expr, apply, walk
from denguekit.model.intervals import SPAN_END, bounds
from denguekit.model.operations import COMPARISONS
from denguekit.simulation.options import tidy

MOST_STOPS = 100_000
RESOLUTION = 1e-13  # of the run's length
_PIECES = 16


class Switches:
    """Finds them by splitting every span over which a condition is not provably constant."""

    def __init__(self, exprs: Iterable[Expr], compartments: Iterable[str]) -> None:
        state = frozenset(compartments)
        conditions = [
            condition
            for part in walk(exprs, stop=lambda expr: "t" not in expr.names)
            if "t" in part.names
            for condition in _conditions(part)
            if "t" in condition.names and state.isdisjoint(condition.names)
        ]
        self.names = sorted(set().union(*(c.names for c in conditions)) - {"t"})
        self._exist = bool(conditions)
        self._undecided = Evaluator(apply("ne", *pair) for pair in bounds(conditions))

    def times(self, values: Values, runs: int, until: float) -> Array:
        """For each run, the times in order, and then infinity."""
        if not self._exist:
            return np.full((runs, 1), np.inf)
        columns = [np.broadcast_to(values[name], runs) for name in self.names] or [np.zeros(runs)]
        distinct, which = np.unique(np.stack(columns, axis=1), axis=0, return_inverse=True)
        run, low, high = self._spans(
            dict(zip(self.names, distinct.T, strict=False)), distinct, until
        )
        counts = np.bincount(run, minlength=len(distinct))
        if counts.max() > MOST_STOPS // 2:
            problem = Text("The rates switch more than {n} times.", n=MOST_STOPS // 2)
            raise InputError("too-many-stops", problem, Text("Shorten the run."))
        table = np.full((len(distinct), 3 * counts.max() + 1), np.inf)
        position = 3 * (np.arange(len(run)) - np.searchsorted(run, run))
        # The round time in between tells t >= 25 from t > 25.
        for offset, stop in enumerate((low, tidy((low + high) / 2, until).clip(low, high), high)):
            table[run, position + offset] = stop
        if len(distinct) == 1:
            return np.broadcast_to(table, (runs, table.shape[1]))
        return table[which.ravel()]

    def _spans(self, values: Values, distinct: Array, until: float) -> tuple[Array, Array, Array]:
        run = np.arange(len(distinct))
        # Spans are counted in whole cells of the finest grid, so that neighbours meet exactly.
        cells = width = _PIECES**11
        first = np.zeros(len(run), dtype=np.int64)
        while width > 1 and 0 < len(run) <= MOST_STOPS:
            width //= _PIECES
            first = (first[:, None] + width * np.arange(_PIECES)).ravel()
            run = np.repeat(run, _PIECES)
            span = {"t": first / cells * until, SPAN_END.name: (first + width) / cells * until}
            undecided = self._undecided({n: v[run] for n, v in values.items()} | span).any(axis=1)
            run, first = run[undecided], first[undecided]
        apart = np.ones(len(run) + 1, dtype=bool)
        apart[1:-1] = (np.diff(run) != 0) | (np.diff(first) != width)
        opens, closes = apart[:-1], apart[1:]
        return run[opens], first[opens] / cells * until, (first[closes] + width) / cells * until


switches_in = lru_cache(maxsize=32)(Switches)


def _conditions(expr: Expr) -> Iterator[Expr]:
    """Expressions that change value where `expr` stops being smooth or sets in sharply."""
    if expr.op in COMPARISONS or expr.op in ("floor", "factorial"):
        yield expr
    elif expr.op in ("min", "max"):
        yield from (apply("lt", *pair) for pair in itertools.combinations(expr.args[:8], 2))
    elif expr.op in ("abs", "tanh"):
        yield apply("lt", expr.args[0], 0)
    elif expr.op == "exp" and "t" in derivative(expr.args[0], "t").names:  # a bell curve
        yield from (apply("lt", expr.args[0], level) for level in (-30, -1))
    elif expr.op == "exp":  # half of a logistic ramp
        yield apply("lt", expr.args[0], 0)
