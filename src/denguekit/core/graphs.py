"""Reachability in directed graphs, with results in the order of the nodes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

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
    from scipy.sparse import coo_array, csgraph

    links = list(edges)
    position = {
        node: k
        for k, node in enumerate(dict.fromkeys([*nodes, *(end for link in links for end in link)]))
    }
    tails, heads = (
        np.array([[position[end] for end in link] for link in links], dtype=np.int32)
        .reshape(-1, 2)
        .T
    )
    graph = coo_array((np.ones(len(links)), (tails, heads)), shape=(len(position),) * 2)
    groups = defaultdict(list)
    for node, label in zip(
        nodes, csgraph.connected_components(graph, connection="strong")[1], strict=False
    ):
        groups[label].append(node)
    return list(map(tuple, groups.values()))


def components(nodes: Sequence[Node], edges: Iterable[tuple[Node, Node]]) -> list[tuple[Node, ...]]:
    """The groups that are joined, whichever way the edges point."""
    return strong_components(nodes, [pair for a, b in edges for pair in ((a, b), (b, a))])
