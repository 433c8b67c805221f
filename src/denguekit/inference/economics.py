"""Options ranked by cost and effect, and those that are dominated."""

from __future__ import annotations

import itertools
from collections.abc import Mapping


def frontier(
    costs: Mapping[str, float], cases: Mapping[str, float]
) -> tuple[dict[str, str], dict[str, str]]:
    """Each efficient option's cheaper neighbour, and for the rest, how they are dominated."""
    dominated, efficient = {}, list[str]()

    def ratio(cheaper: str, dearer: str) -> float:
        return (costs[dearer] - costs[cheaper]) / (cases[cheaper] - cases[dearer])

    for name in sorted(costs, key=lambda n: (costs[n], cases[n])):
        if efficient and cases[name] >= cases[efficient[-1]] * (1 - 1e-7):
            dominated[name] = "dominated"
            continue
        while len(efficient) > 1 and ratio(*efficient[-2:]) > ratio(efficient[-1], name):
            dominated[efficient.pop()] = "extendedly dominated"
        efficient.append(name)
    return {dearer: cheaper for cheaper, dearer in itertools.pairwise(efficient)}, dominated
