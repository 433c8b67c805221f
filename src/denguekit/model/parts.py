"""The statements that a model is made of. Each knows the line on which it was written."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

from denguekit.core.arrays import Array
from denguekit.model.expression import ONE, Expr


@dataclass(frozen=True)
class Quantity:
    """A named expression: a parameter, a definition, an initial value or an equation."""

    expr: Expr
    line: int | None = None
    description: str = ""
    bounds: tuple[Expr, Expr] | None = None


@dataclass(frozen=True)
class Flow:
    """Movement at `rate` per unit of time. A birth has no source, and a death no target.

    A reaction such as `2 P -> D` has neither, but `amounts`: what each firing adds to each name.
    """

    source: str | None
    target: str | None
    rate: Expr
    line: int | None = None
    label: str = ""
    description: str = ""
    amounts: tuple[tuple[str, Expr], ...] = ()

    @classmethod
    def changing(cls, amounts: Mapping[str, Expr], rate: Expr, **facts: Any) -> Flow:
        """A plain flow where the amounts allow it, and otherwise a reaction."""
        ends = {amount: name for name, amount in amounts.items()}
        if len(ends) == len(amounts) and ends.keys() <= {ONE, -ONE}:
            return cls(ends.get(-ONE), ends.get(ONE), rate, **facts)
        return cls(None, None, rate, amounts=tuple(amounts.items()), **facts)

    @property
    def changes(self) -> dict[str, Expr]:
        ends = ((self.source, -ONE), (self.target, ONE))
        return dict(self.amounts) | {name: amount for name, amount in ends if name}


@dataclass(frozen=True)
class Event:
    """Changes made all at once: `at` set times, or `when` a condition becomes true.

    One that waits for a `crossing` does not fire just because its condition holds at the start.
    """

    changes: Mapping[str, Expr]
    line: int | None
    at: Expr | None = None
    every: Expr | None = None
    until: Expr | None = None
    when: Expr | None = None
    crossing: bool = False

    @property
    def exprs(self) -> list[Expr]:
        timing = (self.at, self.every, self.until, self.when)
        return [*self.changes.values(), *(expr for expr in timing if expr)]


@dataclass(frozen=True, eq=False)
class Schedule:
    """Parameters that follow data: value k holds from `edges[k]` until `edges[k + 1]`."""

    edges: Array
    values: Mapping[str, Array]
    source: str = ""

    def at(self, t: Array | float) -> dict[str, Array]:
        step = (self.edges.searchsorted(t, "right") - 1).clip(0, len(self.edges) - 2)
        return {name: values[step] for name, values in self.values.items()}


@dataclass(frozen=True)
class Stated:
    """One value in a claim. `printed` keeps its digits where it is a plain number."""

    name: str
    expr: Expr
    printed: Decimal | None

    @property
    def last_digit(self) -> float:
        """The worth of the last printed digit; 0 for a formula."""
        return 0 if self.printed is None else float(f"1e{self.printed.as_tuple().exponent}")


ClaimKind = Literal["r0", "r0-squared", "equilibrium", "elasticity", "value", "wave-speed"]


@dataclass(frozen=True)
class Claim:
    """What a paper states about the model, true or not."""

    kind: ClaimKind
    stated: tuple[Stated, ...]
    line: int | None
    text: str
    relation: str = "eq"
    time: Expr | None = None
    scenario: str | None = None


@dataclass(frozen=True)
class Scenario:
    values: Mapping[str, Quantity]
    line: int | None
    description: str = ""
