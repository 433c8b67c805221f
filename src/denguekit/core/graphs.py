"""Reachability in small directed graphs, with results in the order of the nodes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def reachable(starts: Iterable[Node], edges: Iterable[tuple[Node, Node]]) -> set[Node]:
    """The starts, and all that they lead to."""
    onward = defaultdict(list)
    for tail, head in edges:
        onward[tail].append(head)
    seen = set(starts)
    waiting = list(seen)
    while waiting:
        fresh = set(onward[waiting.pop()]) - seen
        seen |= fresh
        waiting.extend(fresh)
    return seen


def strong_components(
    nodes: Sequence[Node], edges: Iterable[tuple[Node, Node]]
) -> list[tuple[Node, ...]]:
    """The groups within which every node leads to every other."""
    forward = list(edges)
    backward = [(head, tail) for tail, head in forward]
    groups: list[tuple[Node, ...]] = []
    placed: set[Node] = set()
    for node in nodes:
        if node not in placed:
            members = reachable([node], forward) & reachable([node], backward)
            groups.append(tuple(other for other in nodes if other in members))
            placed |= members
    return groups


def components(nodes: Sequence[Node], edges: Iterable[tuple[Node, Node]]) -> list[tuple[Node, ...]]:
    """The groups that are joined, whichever way the edges point."""
    return strong_components(nodes, [pair for a, b in edges for pair in ((a, b), (b, a))])
