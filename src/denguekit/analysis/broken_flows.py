"""Terms that leave one compartment and arrive changed or nowhere. A death is not one of them."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace

from denguekit.analysis.infection import Infection, Piece
from denguekit.core.graphs import components
from denguekit.core.text import Finding, Text
from denguekit.model.expression import Expr, symbol
from denguekit.model.printing import Formula
from denguekit.model.terms import Splitter

_RECOVERY = re.compile(r"(?!.*(death|mati|mortal|remov)).*(recover|sembuh|pulih|pemulihan)", re.I)


def _per_head(piece: Piece, owner: str | None) -> Hashable:
    return piece.term.per_head(owner).key


def _losses_by_rate(infection: Infection) -> list[list[Piece]]:
    losses = defaultdict(list)
    for piece in infection.pieces:
        if not piece.target:
            losses[_per_head(piece, piece.source)].append(piece)
    return list(losses.values())


def own_losses(infection: Infection) -> list[Piece]:
    """Losses at a rate that no other compartment has, so that they are no common death."""
    alone = (group for group in _losses_by_rate(infection) if len({p.source for p in group}) == 1)
    return [piece for group in alone for piece in group]


def broken_flows(infection: Infection, as_typed: Callable[[Expr], Expr]) -> Iterator[Finding]:
    """`as_typed` turns a term of the frozen model back into the user's."""
    for finding in _broken_flows(infection):
        facts = finding.text.arguments.items()
        typed = {
            k: replace(v, expr=as_typed(v.expr)) if isinstance(v, Formula) else v for k, v in facts
        }
        yield replace(finding, text=finding.text.filled(**typed))


def _broken_flows(infection: Infection) -> Iterator[Finding]:
    model = infection.model
    typed = {name for flow in model.written_flows for name in flow.changes}
    losses = [p for p in own_losses(infection) if p.source not in typed]
    gains = [p for p in infection.pieces if not p.source and p.target not in typed and p.drivers]
    kin = _kin(infection)
    births = Counter((p.target, _per_head(p, p.drivers[0])) for p in gains)

    # Of infections, every loss is suspect. Mosquitoes and people may even lose at one rate.
    caught = [
        p
        for p in infection.pieces
        if not p.target and p.source not in typed and _is_infection(infection, p)
    ]
    for loss in caught:
        candidates = [g for g in gains if g in infection.transmissions]
        if gain := max(candidates, key=lambda g: _likeness(loss, g, kin), default=None):
            gains.remove(gain)
            yield _changed(infection, loss, gain)
        elif not any(p.target and p.term.key == loss.term.key for p in infection.pieces):
            yield _lost(infection, loss)

    for gain in gains:
        if gain in infection.transmissions:
            yield from _unpaid_infection(infection, gain)
        elif births[gain.target, _per_head(gain, gain.drivers[0])] == 1 and _is_plain(
            infection, gain
        ):
            suspects = (
                p for p in losses if p not in caught and _could_be_one_flow(infection, p, gain, kin)
            )
            if twin := max(suspects, key=lambda p: _likeness(p, gain, kin), default=None):
                losses.remove(twin)
                yield _changed(infection, twin, gain)

    # Equations cannot tell a recovery that arrives nowhere from a death, but its comment can.
    for loss in losses:
        described = (
            model.quantities[n].description for n in loss.term.size.names if n in model.quantities
        )
        immune = set(kin[loss.source or ""]) - {
            *infection.infected,
            *infection.susceptible,
            loss.source,
        }
        if immune and loss not in caught and any(map(_RECOVERY.match, described)):
            yield _lost(infection, loss)


def _lost(infection: Infection, loss: Piece) -> Finding:
    formula = infection.model.formula
    template = "The term {loss} leaves {source}, and does not arrive in full anywhere."
    text = Text(template, loss=formula(loss.term.size), source=formula(loss.source or ""))
    return Finding("flow-lost", text, loss.line)


def _is_infection(infection: Infection, loss: Piece) -> bool:
    """A loss that the infected drive, unless all who crowd drive it alike."""
    siblings = (p for p in infection.pieces if p.source == loss.source and not p.target)
    own = symbol(loss.source or "")
    crowded = any(p.term.above.count(own) > 1 for p in siblings)
    names = set(loss.term.size.names) & set(infection.model.compartments)
    drives = (
        set(loss.drivers) & set(infection.infected) if infection.infected else set(loss.drivers)
    )
    return loss.term.coefficient > 0 and bool(drives) and len(names) > 1 and not crowded


def _kin(infection: Infection) -> dict[str, tuple[str, ...]]:
    """Compartments of one population: joined by flows, a common death rate, or a defined total."""
    model = infection.model
    links = [(p.source, p.target) for p in infection.pieces if p.source and p.target]
    groups = [[p.source or "" for p in group] for group in _losses_by_rate(infection)]
    groups += [sorted(Splitter(model, opened=True).members(e)) for e in model.definitions.values()]
    links += [(group[0], other) for group in groups for other in group[1:]]
    return {name: group for group in components(model.compartments, links) for name in group}


def _is_plain(infection: Infection, gain: Piece) -> bool:
    """Whether a gain is a constant times one compartment, as a change of stage is."""
    involved = gain.term.size.names & {*infection.model.compartments, *infection.model.definitions}
    return len(involved) == 1 and symbol(gain.drivers[0]) in gain.term.above


def _could_be_one_flow(
    infection: Infection, loss: Piece, gain: Piece, kin: dict[str, tuple[str, ...]]
) -> bool:
    driver, target = gain.drivers[0], gain.target or ""
    if loss.source == target or loss.drivers:
        return False
    if loss.source != driver:  # the right rate on the wrong compartment
        return _per_head(loss, loss.source) == _per_head(gain, driver) and len(gain.term.above) > 1
    leaves = [p for p in infection.pieces if p.source == target]
    other_gains = [p for p in infection.pieces if p.target == target and p is not gain]
    common = [{p.source for p in group} for group in _losses_by_rate(infection)]
    die_alike = any({driver, target} <= sources for sources in common)
    counted = any({driver, target} <= e.names for e in infection.model.definitions.values())
    # Births look the same: as a population's only gain, or as offspring shared out among several.
    is_birth = (
        target in infection.susceptible and driver not in infection.infected and not other_gains
    )
    is_vertical = driver in infection.infected and any(
        p in infection.transmissions for p in other_gains
    )
    is_reborn = any(
        g.source is None and g.drivers == gain.drivers and g is not gain for g in infection.pieces
    )
    closed = len(kin[target]) == 1 and (not leaves or all(p.target for p in leaves))
    shares_name = gain.term.size.names > loss.term.size.names
    return (die_alike or counted or closed) and not (
        is_birth or is_vertical or is_reborn or shares_name
    )


def _likeness(loss: Piece, gain: Piece, kin: dict[str, tuple[str, ...]]) -> tuple[bool, int]:
    return gain.target in kin[loss.source or ""], len(loss.term.size.names & gain.term.size.names)


def _changed(infection: Infection, loss: Piece, gain: Piece) -> Finding:
    formula = infection.model.formula
    text = Text(
        "The flow from {source} to {target} leaves as {loss}, but arrives on line {line} as "
        "{gain}.",
        source=formula(loss.source or ""),
        target=formula(gain.target or ""),
        loss=formula(loss.term.size),
        gain=formula(gain.term.size),
        line=gain.line,
    )
    return Finding("flow-changed", text, loss.line)


def _unpaid_infection(infection: Infection, gain: Piece) -> Iterator[Finding]:
    """New infections in proportion to a compartment that does not lose them."""
    formula, infected = infection.model.formula, infection.infected
    is_tally = gain.target not in infected
    is_paid = any(p.source and p.term.key == gain.term.key for p in infection.pieces)
    if len(gain.drivers) > 1 and not (is_tally or is_paid):
        template = "{target} gains {gain}, but no compartment loses it."
        text = Text(template, target=formula(gain.target or ""), gain=formula(gain.term.size))
        yield Finding("flow-unpaid", text, gain.line)
