"""Parameters that stand for the size of a population, such as the N in β S I/N."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from denguekit.analysis.infection import Infection
from denguekit.model.expression import symbol, walk
from denguekit.model.flows import populations_of

_SIZE_NAME = re.compile(r"N(_.*|\d*|[A-Za-z])|.*(?i:total|pop).*")


@dataclass(frozen=True)
class SizeConstant:
    """`name` should be the total of one of `populations`."""

    name: str
    populations: tuple[tuple[str, ...], ...]


def size_constants(infection: Infection) -> list[SizeConstant]:
    model = infection.model
    home = {name: group for group in populations_of(model) for name in group}
    deaths = {(p.source, p.term.key) for p in infection.pieces if not p.target}
    transmissions, parameters = set(infection.transmissions), set(model.parameters)
    born: dict[str, dict[tuple[str, ...], None]] = {}
    met: dict[str, dict[tuple[str, ...], None]] = {}

    def is_size(name: str) -> bool:
        return name in parameters and bool(_SIZE_NAME.fullmatch(name))

    for piece in infection.pieces:
        term = piece.term
        if piece.target and not piece.source and len(term.above) == 2:
            for size, rate in (term.above, term.above[::-1]):  # births μ N beside deaths μ S
                death = replace(term, above=(rate, symbol(piece.target)))
                if is_size(size.name) and (piece.target, death.key) in deaths:
                    born.setdefault(size.name, {})[home[piece.target]] = None
        if piece.target and piece in transmissions:
            rooms = [factor for factor in term.above if factor.op == "add"]
            named = [f.name for f in term.below] + [part.name for part in walk(rooms)]
            for name in named:
                if is_size(name):
                    groups = (home[member] for member in (piece.target, *piece.drivers))
                    met.setdefault(name, {}).update(dict.fromkeys(groups))
    found = [SizeConstant(name, tuple(groups)) for name, groups in (met | born).items()]
    return [size for size in found if not any(_has_parts(infection, g) for g in size.populations)]


def _has_parts(infection: Infection, group: tuple[str, ...]) -> bool:
    """Patches or age groups: separate chains of infection, joined by travel or ageing.

    Each N may then be the size of one part only.
    """
    routes = {(p.source, p.target) for p in infection.transmissions if p.source in group}
    moves = {(p.source, p.target) for p in infection.pieces if p.source in group and not p.drivers}
    return any((a, c) in moves and (b, d) in moves for a, b in routes for c, d in routes)
