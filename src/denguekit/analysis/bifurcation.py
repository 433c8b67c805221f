"""All branches of equilibria along one parameter, and the points where stability changes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denguekit.analysis.centre_manifold import Coefficients, coefficients
from denguekit.analysis.continuation import Axis, Continuation, Node
from denguekit.analysis.endemic import EndemicSearch
from denguekit.analysis.linear import growth_each
from denguekit.analysis.remarks import inapplicable
from denguekit.analysis.roots import bracketed_roots
from denguekit.analysis.study import Study
from denguekit.core.arrays import Array
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.model.model import Model
from denguekit.model.values import require_values, start_state
from denguekit.simulation.batches import Progress

_SEARCHES = 7  # values of the parameter at which new branches are sought


@dataclass(frozen=True)
class Point:
    kind: str
    value: float
    r0: float
    state: Mapping[str, float]
    frequency: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))


@dataclass(frozen=True, eq=False)
class Branch:
    kind: str
    values: Array
    r0: Array
    states: Mapping[str, Array]
    stable: Array

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation(Tabular):
    """`direction` and `coefficients` are for the first point in the range at which R0 = 1."""

    model: Model
    axis: Axis
    branches: tuple[Branch, ...]
    points: tuple[Point, ...]
    coefficients: Coefficients | None
    findings: tuple[Finding, ...]
    against: str = "parameter"

    @property
    def direction(self) -> str | None:
        return self.coefficients.direction if self.coefficients else None

    def columns(self) -> dict[str, Array]:
        parts = [
            {
                "branch": np.full(len(b.values), k),
                self.axis.name: b.values,
                "r0": b.r0,
                "stable": b.stable,
                **b.states,
            }
            for k, b in enumerate(self.branches)
        ]
        return {
            key: np.concatenate([part[key] for part in parts])
            for key in (parts[0] if parts else ())
        }

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {"parameter": self.axis.name, "direction": self.direction}
            | self.fields("axis", "against")
        )


def bifurcation(
    model: Model, axis: Axis, against: str = "parameter", progress: Progress | None = None
) -> Bifurcation:
    require_values(model, given=[axis.name])
    study = Study(model.with_values({axis.name: axis(0.5)}))
    if not study.infection.infected:
        raise inapplicable(study, Text("There is nothing to continue."))
    tracer = _Tracer(study, axis)
    tracer.trace_disease_free()
    tracer.trace_endemic(progress)
    points = sorted(tracer.points, key=lambda point: point.value)
    return Bifurcation(
        model,
        axis,
        tuple(tracer.branches),
        tuple(points),
        tracer.coefficients,
        tuple(tracer.remarks()),
        against,
    )


class _Tracer:
    def __init__(self, study: Study, axis: Axis) -> None:
        self._study, self._axis, self._names = study, axis, study.system.names
        self.branches: list[Branch] = []
        self.points: list[Point] = []
        self.coefficients: Coefficients | None = None
        self._seeds: list[tuple[Array, float]] = []
        self._stalls: list[float] = []

    def _r0(self, values: Array) -> Array:
        return self._study.r0_for({self._axis.name: values}, frozen=True)

    def _add_point(
        self, kind: str, share: float, state: Array, frequency: float | None = None
    ) -> None:
        value = float(self._axis(share))
        if not any(
            p.kind == kind and np.isclose(p.value, value, rtol=1e-7, atol=0) for p in self.points
        ):
            named = dict(zip(self._names, state.tolist(), strict=True))
            self.points.append(
                Point(kind, value, float(self._r0(np.array([value]))[0]), named, frequency)
            )

    def _add_branch(self, kind: str, shares: Array, states: Array, stable: Array) -> None:
        values = self._axis(shares)
        self.branches.append(
            Branch(
                kind,
                values,
                self._r0(values),
                dict(zip(self._names, states.T, strict=True)),
                stable,
            )
        )

    def _disease_free(self, shares: Array) -> tuple[Array, Array]:
        """The states, NaN where there is none, and the blocks F − V."""
        invasion = self._study.invasion({self._axis.name: self._axis(shares)})
        states = np.zeros((len(shares), len(self._names)))
        states[:, self._study.disease_free.positions] = invasion.uninfected
        states[np.isnan(invasion.F).any(axis=(1, 2))] = np.nan
        return states, invasion.F - invasion.V

    def trace_disease_free(self) -> None:
        infection, shares = self._study.infection, np.linspace(1e-12, 1, 201)
        _, blocks = self._disease_free(shares)
        for strain in ([infection.infected.index(name) for name in s] for s in infection.strains):

            def growth(at: Array, which: Array | None = None, strain: list[int] = strain) -> Array:
                return growth_each(self._disease_free(at)[1][:, strain][:, :, strain])

            heights = growth_each(blocks[:, strain][:, :, strain])
            pairs = np.flatnonzero(np.abs(np.diff(np.sign(heights))) > 0) + np.array([[0], [1]])
            roots = bracketed_roots(growth, shares[pairs], heights[pairs], 1e-11, most_steps=60)
            for share in roots[np.isfinite(roots)]:
                self._threshold(share, strain)
        shares = np.union1d(shares, [s + side for _, s in self._seeds for side in (-1e-9, 1e-9)])
        states, blocks = self._disease_free(shares)
        if (exists := np.isfinite(states[:, 0])).any():
            self._add_branch(
                "disease-free", shares[exists], states[exists], growth_each(blocks[exists]) < 0
            )

    def _threshold(self, share: float, strain: list[int]) -> None:
        """Note where a strain can first invade, and seed the branch that starts there."""
        (state,), _ = self._disease_free(np.array([share]))
        self._add_point("transcritical", share, state)
        value = float(self._axis(share))
        if found := coefficients(self._study, self._axis.name, value, strain):
            if not self.coefficients and np.isclose(self._r0(np.array([value]))[0], 1, rtol=1e-6):
                self.coefficients = found
            direction = np.array(list(found.right.values()))
            room = min(
                (-state / np.where(direction < 0, direction, -1e-300))[direction < 0], default=1
            )
            self._seeds.append((state + 1e-4 * room * direction, share))

    def trace_endemic(self, progress: Progress | None) -> None:
        study, search, found = (
            self._study,
            EndemicSearch(self._study.infection, self._study.system),
            [],
        )
        for share in np.linspace(0.01, 0.99, _SEARCHES):
            values = study.forcing.values({self._axis.name: self._axis(share)})
            (free,), _ = self._disease_free(np.array([share]))
            states = search.find(
                values,
                start_state(study.frozen, values),
                None if np.isnan(free[0]) else free,
                feasible_only=True,
            )
            found += [(state, share) for state in states]
            if progress:
                progress(share / 2)
        seeds = [
            (state, share, k >= len(found))
            for k, (state, share) in enumerate(found + self._seeds)
            if state.min() >= 0
        ]
        traced: list[tuple[Array, Array]] = []
        for state, share, is_at_threshold in seeds:
            support = state > 0
            scale = np.max(
                [
                    s * (1 if not near else np.where(s < 1e-3 * s.max(), 1e3, 1))
                    for s, _, near in seeds
                    if ((s > 0) == support).all()
                ],
                axis=0,
            )
            path = Continuation(study, self._axis, support, scale)
            guess = path.scaled(state, share)
            infected = np.isin(self._names, study.infection.infected)[support]
            start = path.correct(
                guess, np.append(infected * is_at_threshold, not is_at_threshold).astype(float)
            )
            known = (points for other, points in traced if (other == support).all())
            if (
                start
                and start.point[:-1].min() > 0
                and not any(_distance(start.point, points) < 3e-3 for points in known)
            ):
                nodes = self._trace(path, start)
                traced.append((support, np.array([node.point for node in nodes])))

    def _trace(self, path: Continuation, start: Node) -> list[Node]:
        halves = []
        for way in (-1, 1):
            nodes, is_whole = path.follow(start, way)
            if not is_whole:
                self._stalls.append(float(self._axis(nodes[-1].point[-1])))
            halves.append(nodes[:1])
            for before, after in itertools.pairwise(nodes):
                for node in path.changes(before, after):
                    critical = node.eigenvalues[np.abs(node.eigenvalues.real).argmin()]
                    if abs(critical.imag) > 1e3 * abs(critical.real):
                        self._add_point(
                            "hopf", node.point[-1], node.state, float(abs(critical.imag))
                        )
                    else:
                        turns = before.tangent[-1] * after.tangent[-1] < 0
                        self._add_point(
                            "fold" if turns else "transcritical", node.point[-1], node.state
                        )
                    # Twice, so that the stability of each side reaches right up to the point.
                    halves[-1] += (
                        replace(node, eigenvalues=n.eigenvalues) for n in (before, after)
                    )
                halves[-1].append(after)
        nodes = halves[0][::-1] + halves[1][1:]
        shares, states = (
            np.array([node.point[-1] for node in nodes]),
            np.array([node.state for node in nodes]),
        )
        self._add_branch("endemic", shares, states, np.array([not node.unstable for node in nodes]))
        return nodes

    def remarks(self) -> Iterator[Finding]:
        name = self._study.model.formula(self._axis.name)
        for value in self._stalls:
            template = (
                "A branch could not be followed beyond {name} = {value}; the part found is given."
            )
            yield Finding("continuation-stalled", Text(template, name=name, value=value))
        if self._study.forcing.varies:
            yield Finding(
                "frozen",
                Text("The rates vary in time. Branches and R0 are those of the frozen model."),
            )
        tables = [np.array(list(branch.states.values())) for branch in self.branches]
        if (
            not self.points
            and all(np.allclose(table, table[:, :1], rtol=1e-9, atol=0) for table in tables)
            and all(np.ptp(b.r0) < 1e-9 for b in self.branches)
        ):
            yield Finding(
                "no-effect",
                Text("{name} changes no equilibrium and no stability in this range.", name=name),
            )
        elif not any(abs(point.r0 - 1) < 1e-6 for point in self.points):
            yield Finding(
                "no-threshold",
                Text("R0 does not pass 1 in this range, so there is no direction to give."),
            )
        elif not self.coefficients:
            template = (
                "Nothing renews the susceptibles, so no endemic branch starts at R0 = 1, and "
                "there is no direction."
            )
            yield Finding("no-direction", Text(template))


def _distance(point: Array, line: Array) -> float:
    """From a point to a line through several others."""
    starts, chords = line[:-1], np.diff(line, axis=0)
    shares = np.clip(
        ((point - starts) * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300), 0, 1
    )
    return float(
        np.linalg.norm(starts + shares[:, None] * chords - point, axis=1).min(initial=np.inf)
    )
