"""Flows recovered from equations: what one compartment loses is paired with what another gains."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.graphs import components
from denguekit.model.evaluation import Evaluator
from denguekit.model.expression import ZERO, Expr, replace_parts, substitute, symbol, total, walk
from denguekit.model.model import Model
from denguekit.model.operations import TESTS
from denguekit.model.parts import Flow
from denguekit.model.terms import Splitter, Term
from denguekit.model.values import resolve

_SWITCHES = ("if", "min", "max", "abs", "floor", *TESTS)
_DRAWS = 32
_LARGEST_GROUP_SEARCHED = 14


@dataclass(frozen=True, eq=False)
class _Entry:
    """A term in one compartment's equation."""

    owner: str
    term: Term

    @property
    def is_loss(self) -> bool:
        return self.term.coefficient < 0


@lru_cache(maxsize=32)
def flows_of(model: Model) -> tuple[Flow, ...]:
    """Plain flows that add up to the model's equations."""
    return tuple(part for jump in jumps_of(model) for part in _plain_parts(jump))


def _plain_parts(flow: Flow) -> Iterator[Flow]:
    """`2 P -> D` is `P -> D` and `P ->`, each at the reaction's rate."""
    if not flow.amounts:
        yield flow
        return
    left = flow.changes
    for source, target in itertools.permutations(left, 2):
        if (moved := min(-left[source].value, left[target].value)) > 0:
            left[source], left[target] = left[source] + moved, left[target] - moved
            yield Flow(source, target, moved * flow.rate, flow.line)
    for name, amount in left.items():
        if amount.value < 0 or amount.op == "neg":
            yield Flow(name, None, -amount * flow.rate, flow.line)
        elif amount is not ZERO:
            yield Flow(None, name, amount * flow.rate, flow.line)


def net_rates(flows: Iterable[Flow]) -> dict[str, Expr]:
    terms: dict[str, list[Expr]] = defaultdict(list)
    for flow in flows:
        for name, amount in flow.changes.items():
            terms[name].append(amount * flow.rate)
    return {name: total(parts) for name, parts in terms.items()}


@lru_cache(maxsize=32)
def jumps_of(model: Model) -> tuple[Flow, ...]:
    """What can happen: the flows and reactions as written, and the flows in the equations."""
    written = {name for flow in model.written_flows for name in flow.changes}
    as_typed, opened = Splitter(model, opened=False), Splitter(model, opened=True)
    entries = [
        _Entry(name, term)
        for name, equation in model.equations.items()
        if name not in written
        for term in as_typed(equation.expr, name)
    ]
    alike, entries = _pair_alike(model, entries)
    entries = [_Entry(e.owner, term) for e in entries for term in opened(e.term.signed, e.owner)]
    also_alike, entries = _pair_alike(model, entries)
    return (*model.written_flows, *alike, *also_alike, *_Matcher(model, entries).flows())


@lru_cache(maxsize=32)
def populations_of(model: Model) -> list[tuple[str, ...]]:
    """The groups of compartments between which individuals move: people, mosquitoes."""
    links = [(flow.source, flow.target) for flow in flows_of(model) if flow.source and flow.target]
    return components(model.compartments, links)


def _flow(model: Model, source: str | None, target: str | None, rate: Expr) -> Flow:
    return Flow(source, target, rate, model.equations[source or target or ""].line)


def _pair_alike(model: Model, entries: list[_Entry]) -> tuple[list[Flow], list[_Entry]]:
    """Pair terms that are written with the same factors. Returns the unpaired ones too."""
    gains: dict[Hashable, list[_Entry]] = defaultdict(list)
    for entry in entries:
        if not entry.is_loss:
            gains[entry.term.key].append(entry)
    read = set().union(*(rate.names for rate in model.rates))
    flows, paired = [], set()
    # A term may leave two compartments or reach two; a tally that nothing reads comes last.
    for loss in (entry for entry in entries if entry.is_loss):
        partners = [g for g in gains[loss.term.key] if g.owner != loss.owner and g not in paired]
        if partners:
            gain = min(partners, key=lambda entry: entry.owner not in read)
            flows.append(_flow(model, loss.owner, gain.owner, gain.term.size))
            paired |= {loss, gain}
    return flows, [entry for entry in entries if entry not in paired]


class _Matcher:
    """Pairs terms that are written differently, by their values at random points.

    This finds `σ E` in `p σ E` and `(1 - p) σ E`, and `γ I` in `k I` where k = γ + μ.
    """

    def __init__(self, model: Model, entries: list[_Entry]) -> None:
        self._model = model
        compartments = set(model.compartments)
        opened = {n: e for n, e in model.definitions.items() if e.names & compartments}
        derived: dict[str, Expr] = {}
        for name, expr in model.fixed.items():
            if expr.names - model.constants.keys():
                derived[name] = substitute(expr, derived)
        exprs = [substitute(substitute(e.term.size, opened), derived) for e in entries]
        self._parameters = {e: x.names - compartments for e, x in zip(entries, exprs, strict=True)}
        # Two switches may agree at every draw and still differ, so each counts as a name.
        switches = {
            p: symbol(f"(switch {k})") for k, p in enumerate(walk(exprs)) if p.op in _SWITCHES
        }
        exprs = [replace_parts(expr, switches) for expr in exprs]
        compartments |= {name.name for part, name in switches.items() if part.names & compartments}
        names = sorted(compartments.union(*(expr.names for expr in exprs)))
        draws = np.random.default_rng(0).uniform(0.02, 0.98, (len(names), _DRAWS))
        own = resolve(model)
        # In the first three draws only the state changes; the last has the model's own values.
        for row, name in enumerate(names):
            if name not in compartments:
                draws[row, :3] = draws[row, 0]
                if 0 < own.get(name, 0) < np.inf:
                    draws[row, -1] = own[name]
        samples = Evaluator(exprs)(dict(zip(names, draws, strict=True)), (_DRAWS,))
        self._samples: dict[_Entry, Array] = dict(zip(entries, samples.T, strict=True))
        self._open = dict.fromkeys(entries)

    def flows(self) -> Iterator[Flow]:
        groups: dict[Hashable, list[_Entry]] = defaultdict(list)
        for entry, sample in self._samples.items():
            if np.isfinite(sample).all() and sample[0]:
                groups[tuple(f"{ratio:.9e}" for ratio in sample[1:3] / sample[0])].append(entry)
        for group in groups.values():
            for count in range(1, 5 if len(group) <= _LARGEST_GROUP_SEARCHED else 2):
                yield from self._whole_matches(group, count)
        for group in groups.values():
            yield from self._partial_matches(group)
        for entry in self._open:
            source, target = (entry.owner, None) if entry.is_loss else (None, entry.owner)
            yield _flow(self._model, source, target, entry.term.size)

    def _opposite(self, entry: _Entry, group: list[_Entry]) -> list[_Entry]:
        return [
            other
            for other in group
            if other in self._open and other.is_loss != entry.is_loss and other.owner != entry.owner
        ]

    def _whole_matches(self, group: list[_Entry], count: int) -> Iterator[Flow]:
        """Terms that equal the sum of `count` terms of the other sign."""
        for entry in group:
            for parts in itertools.combinations(self._opposite(entry, group), count):
                joint = sum(self._samples[part] for part in parts)
                if entry in self._open and np.allclose(joint, self._samples[entry], 1e-10, 0):
                    for part in parts:
                        loss, gain = (entry, part) if entry.is_loss else (part, entry)
                        yield _flow(self._model, loss.owner, gain.owner, part.term.size)
                        del self._open[part]
                    del self._open[entry]

    def _partial_matches(self, group: list[_Entry]) -> Iterator[Flow]:
        """Losses of which only a share arrives; the rest leaves the model."""
        for loss in group:
            if not loss.is_loss or loss not in self._open:
                continue
            gains = [gain for gain in self._opposite(loss, group) if self._related(loss, gain)]
            if not gains or self._is_common_death(loss):
                continue
            left, rest = self._samples[loss], loss.term.size
            for gain in gains:
                if np.all(self._samples[gain] <= left):
                    left, rest = left - self._samples[gain], rest - gain.term.size
                    yield _flow(self._model, loss.owner, gain.owner, gain.term.size)
                    del self._open[gain]
            if rest is not loss.term.size:
                del self._open[loss]
                self._open[replace(loss, term=Term(-1.0, (rest,)))] = None

    def _related(self, loss: _Entry, gain: _Entry) -> bool:
        """`p γ I` may be a share of `γ I`, and `0.1 I` of `0.12 I`; `γ I/2` is likely a slip."""
        ours, theirs = self._parameters[loss], self._parameters[gain]
        return (bool(ours & theirs) and ours != theirs) or not (ours or theirs)

    def _is_common_death(self, loss: _Entry) -> bool:
        """`q μ I` beside the death `μ I` is a birth, not a share of the dead."""
        return bool(self._parameters[loss]) and any(
            other.is_loss
            and other.owner != loss.owner
            and self._parameters.get(other) == self._parameters[loss]
            for other in self._open
        )
