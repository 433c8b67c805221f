"""Which compartments are infected, and which of their gains are new infections."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from denguekit.core.graphs import reachable, strong_components
from denguekit.model.expression import ZERO, Expr, vanishes, walk
from denguekit.model.flows import flows_of, populations_of
from denguekit.model.model import Model
from denguekit.model.terms import Splitter, Term, sum_of

# `r x (1 - x/K)` is growth, and `β I (1 - I/N)` is infection: only the letter tells them apart.
_CAPACITY = re.compile(r"([KkC]|kappa)(_.*|\d*|[A-Za-z])|.*(cap|max)")


@dataclass(frozen=True)
class Piece:
    """One term of a flow. It vanishes without its `drivers`, other than its source."""

    source: str | None
    target: str | None
    term: Term
    drivers: tuple[str, ...]
    line: int | None


def _without_dilution(pieces: list[Piece]) -> list[Piece]:
    """In a model in fractions, a changing total gives each the same term per head: α i s, α i i.

    Nothing drives such a term, although it looks like a transmission.
    """
    alike: dict[Hashable, list[Piece]] = defaultdict(list)
    for piece in pieces:
        owner = piece.source or piece.target
        if not (piece.source and piece.target) and piece.term.per_head(owner) != piece.term:
            alike[bool(piece.source), piece.term.per_head(owner).key].append(piece)
    diluting = set()
    for group in alike.values():
        owners = {piece.source or piece.target for piece in group}
        if len(owners) > 1 and (
            group[0].target or any(owners.intersection(p.drivers) for p in group)
        ):
            diluting.update(group)
    return [replace(piece, drivers=()) if piece in diluting else piece for piece in pieces]


class Infection:
    """The infected compartments lie on the way from one transmission to the next.

    A transmission is a flow out of one compartment that other compartments drive.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._positions = {name: k for k, name in enumerate(model.compartments)}
        self._split = Splitter(model, opened=True)
        self.pieces = _without_dilution(list(self._pieces()))
        self.transmissions = self._transmissions()
        seeds = {piece.target for piece in self.transmissions if piece.target}
        seeds |= {name for name, new in model.new_infections.items() if new.expr is not ZERO}
        exposed = {p.source for p in self.pieces if p.source and p.drivers} - seeds
        self._edges = list(self._infection_edges(exposed))
        spreaders = {name for p in self.transmissions for name in p.drivers} - exposed or seeds
        backward = [(head, tail) for tail, head in self._edges]
        inferred = reachable(seeds, self._edges) & reachable(spreaders, backward)
        self.infected = model.declared_infected or self._ordered(inferred)
        self.uninfected = self._ordered(set(model.compartments) - set(self.infected))
        infected = set(self.infected)
        self.susceptible = self._ordered(
            {
                p.source
                for p in self.pieces
                if not infected.isdisjoint(p.drivers)
                and p.source in model.inline(p.term.size).names
            }
            - infected
        )

    @property
    def transmission_names(self) -> set[str]:
        """The names that scale a transmission, directly or through others."""
        return self.model.needs(f for piece in self.transmissions for f in piece.term.above)

    @cached_property
    def new(self) -> dict[str, Expr]:
        """𝓕: the rate of new infections in each infected compartment."""
        gains = [piece for piece in self.pieces if piece.target in self.infected]
        chosen = defaultdict(list)
        for piece in filter(self._is_new, gains):
            chosen[piece.target].append(piece.term)
        stated = self.model.new_infections
        return {
            name: stated[name].expr if name in stated else sum_of(chosen[name])
            for name in self.infected
        }

    @cached_property
    def transitions(self) -> dict[str, Expr]:
        """𝓥: all else that each infected compartment loses, less what it gains."""
        result = {}
        for name, new in self.new.items():
            terms = self._split(-self.model.equations[name].expr, name)
            for term in self._split(new, name):
                twin = next(
                    (t for t in terms if t.key == term.key and t.coefficient == -term.coefficient),
                    None,
                )
                if twin:
                    terms.remove(twin)
                else:
                    terms.append(term)
            result[name] = sum_of(sorted(terms, key=lambda term: term.coefficient < 0))
        return result

    @cached_property
    def strains(self) -> list[tuple[str, ...]]:
        """The groups of infected compartments that can keep an infection going by themselves."""
        edges = [(a, b) for a, b in self._edges if a in self.infected and b in self.infected]
        groups = strong_components(self.infected, edges)
        return [g for g in groups if len(g) > 1 or (g[0], g[0]) in edges] or [self.infected]

    @cached_property
    def fresh_start(self) -> dict[str, str]:
        """For each compartment that infection fills, the one whose members have never had it."""
        moves = [(p.source, p.target) for p in self.pieces if p.source and p.target]
        homes: dict[str, str] = {}
        for group in populations_of(self.model):
            if exposed := [name for name in group if name in self.susceptible]:
                onward = [(a, b) for a, b in moves if b != exposed[0] and a not in exposed]
                touched = reachable((name for name in group if name in self.infected), onward)
                homes |= dict.fromkeys(self._ordered(touched), exposed[0])
        return homes

    @cached_property
    def stages(self) -> list[tuple[str, ...]]:
        """The populations, with a newborn stage that has its own capacity, such as eggs, apart."""
        ratios = (p.args for p in walk(self.model.rates) if p.op == "div")
        crowds = {
            self._split.members(a) for a, b in ratios if b.names.isdisjoint(self.model.equations)
        }
        born = {piece.target for piece in self.pieces if not piece.source and piece.drivers}
        groups: list[tuple[str, ...]] = []
        for whole in map(set, populations_of(self.model)):
            young = sorted((c for c in crowds if c < whole and c & born), key=sorted)[:1]
            groups += map(self._ordered, [*young, whole.difference(*young)])
        return groups

    def _ordered(self, names: Iterable[str | None]) -> tuple[str, ...]:
        return tuple(
            sorted(
                {name for name in names if name and name in self._positions},
                key=self._positions.__getitem__,
            )
        )

    def _pieces(self) -> Iterator[Piece]:
        for flow in flows_of(self.model):
            for term in self._split(flow.rate, flow.source or flow.target):
                yield Piece(
                    flow.source, flow.target, term, self._drivers(term, flow.source), flow.line
                )

    def _drivers(self, term: Term, source: str | None) -> tuple[str, ...]:
        """For each factor, the fewest compartments without which it is zero."""
        found: set[str] = set()
        for factor in map(self.model.inline, term.above):
            needed = [n for n in self._ordered(factor.names) if n != source]
            if needed and vanishes(factor, needed):
                for name in tuple(needed):
                    if vanishes(factor, set(needed) - {name}):
                        needed.remove(name)
                found.update(needed)
        return self._ordered(found)

    def _transmissions(self) -> list[Piece]:
        paired = [p for p in self.pieces if p.source and p.target and p.drivers]
        # With the susceptibles left out, as in a (1 - x) y, or misprinted, only the gain shows.
        unpaired = [p for p in self.pieces if not p.source and p.drivers and self._is_contact(p)]
        return paired + unpaired

    def _is_contact(self, piece: Piece) -> bool:
        """Whether a gain is a product of two groups, rather than births or a change of stage."""
        factors = [self.model.inline(f) for f in piece.term.above if self._split.involves_state(f)]
        if any(len(self._split.members(factor)) > 1 for factor in factors):
            return False
        exposed = {p.source for p in self.pieces if p.drivers}
        room = [
            factor
            for factor in factors
            if factor.names.isdisjoint(piece.drivers) or factor.op == "add"
        ]
        if room:
            limits = set().union(*(factor.names for factor in room))
            is_birth = piece.target in exposed or any(
                map(_CAPACITY.fullmatch, limits - self.model.equations.keys())
            )
            return len(factors) > 1 and not is_birth
        return len(piece.drivers) > 1

    def _infection_edges(self, exposed: set[str]) -> Iterator[tuple[str, str]]:
        """From each compartment to those that gain because of it."""
        carriers = exposed & self._only_after_infection(exposed)
        for piece in self.pieces:
            if piece.target:
                for cause in piece.drivers or (piece.source,):
                    if cause and (
                        cause not in exposed or (cause in carriers and not piece.drivers)
                    ):
                        yield cause, piece.target

    def _only_after_infection(self, exposed: set[str]) -> set[str]:
        """Compartments, such as the recovered, that are open to infection but can also relapse."""
        moves = [
            (p.source, p.target) for p in self.pieces if p.source and p.target and not p.drivers
        ]
        firsts = [next((n for n in g if n in exposed), g[0]) for g in populations_of(self.model)]
        born = [p.target for p in self.pieces if not p.source and p.target in exposed]
        seeds = {piece.target for piece in self.transmissions}
        healthy = [(a, b) for a, b in moves if b not in seeds]
        return exposed - reachable([*firsts, *filter(None, born)], healthy)

    def _is_new(self, piece: Piece) -> bool:
        if piece.source:
            return piece.source not in self.infected
        if not piece.drivers and piece.term.per_head(piece.target) != piece.term:
            return False
        if (
            piece in self.transmissions
            or sum(map(self._split.involves_state, piece.term.above)) != 1
        ):
            return True
        # A gain in proportion to another infected compartment is a birth if it leads back there
        # with no transmission between, and otherwise a change of stage or shedding.
        stages = [
            (cause, p.target)
            for p in self.pieces
            if p.target in self.infected and p not in self.transmissions
            for cause in p.drivers or (p.source,)
        ]
        return not piece.drivers or not reachable([piece.target], stages).isdisjoint(piece.drivers)
