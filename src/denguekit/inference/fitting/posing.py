"""A user's request as one `Problem` for each place."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.choices import check_choice, check_range, listed
from denguekit.core.errors import InputError
from denguekit.core.text import Finding, Text
from denguekit.inference.fitting.likelihood import KINDS, Likelihood
from denguekit.inference.fitting.problem import REPORTING, Problem
from denguekit.inference.inputs import Inputs, driven_by_cases, driven_by_file
from denguekit.inference.observation import Observer, observed_name, period_edges
from denguekit.language.ranges import read_spans
from denguekit.model.model import Model
from denguekit.model.values import require_values, resolve
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.reading.points import Points

Estimate = str | Sequence[str] | Mapping[str, Sequence[float]]
MOST_ESTIMATES = 20
_DEFAULT_FACTOR = 100


@dataclass(frozen=True)
class Request:
    estimate: Estimate
    observe: str | None
    likelihood: str
    reporting: float
    population_as: str | None
    inputs: Inputs | None

    def __post_init__(self) -> None:
        check_choice("likelihood", self.likelihood, KINDS)
        check_range("reporting", self.reporting, least=1e-9, most=1)


def pose(model: Model, data: Cases | Points, request: Request) -> tuple[Problem, list[Finding]]:
    """`data` is of one place."""
    findings = list[Finding]()
    if request.population_as:
        people = (
            data.extras.get("population", np.empty(0)) if isinstance(data, Cases) else np.empty(0)
        )
        if not np.isfinite(people).any():
            raise InputError("no-population", Text("The file gives no population."))
        model = model.with_values({request.population_as: round(np.nanmean(people))})
    known_doubts = len(model.reading_doubts)
    if request.inputs:
        model = driven_by_file(
            model, request.inputs, data.calendar.starts[0] if isinstance(data, Cases) else None
        )
    elif model.inputs and isinstance(data, Cases):
        model = driven_by_cases(model, data)
    findings += model.reading_doubts[known_doubts:]
    name = observed_name(model, request.observe)
    ranges = dict(_ranges(model, request.estimate, findings.append))
    require_values(model, [q.expr for q in model.incidences.values()], given=ranges)
    if isinstance(data, Cases):
        edges, known = (
            period_edges(model, data.calendar, data.calendar.starts[0]),
            np.isfinite(data.counts[:, 0]),
        )
        starts, ends, counts = edges[:-1][known], edges[1:][known], data.counts[known, 0]
    else:
        starts, ends, counts = _stretches(data, name in model.incidences, findings.append)
    if len(counts) < len(ranges) + 2:
        problem = Text(
            "{n} counts are too few to estimate {m} values.", n=len(counts), m=len(ranges)
        )
        raise InputError("too-short", problem)
    if not counts.any():
        raise InputError("no-cases", Text("Every count is zero, so there is nothing to fit."))
    if request.likelihood != "least-squares" and (
        counts.min() < 0 or (counts.max() < 10 and (counts % 1).any())
    ):
        raise InputError(
            "not-a-count",
            Text("The values are not counts."),
            Text("Use --likelihood least-squares."),
        )
    observer = Observer(model, name, starts, ends)
    return Problem(
        observer, Likelihood(request.likelihood, counts), ranges, request.reporting
    ), findings


def _ranges(
    model: Model, estimate: Estimate, say: Callable[[Finding], None]
) -> Iterator[tuple[str, tuple[float, float]]]:
    if isinstance(estimate, Mapping):
        estimate = [
            f"{name}={':'.join(repr(float(end)) for end in ends)}"
            for name, ends in estimate.items()
        ]
    texts = listed(estimate)
    # A comma between digits, after the "=", is a decimal mark.
    items = [
        part.strip(" '") for text in texts for part in re.split(r";|,(?!\d)", text) if part.strip()
    ]
    check_range(Text("The number of estimates"), len(items), least=1, most=MOST_ESTIMATES)
    for item in items:
        typed, _, given = (part.strip() for part in item.partition("="))
        if typed == REPORTING and typed not in (*model.quantities, *model.unknowns):
            if given:
                raise InputError(
                    "bad-range", Text("reporting takes no range; it lies between 0.0001 and 1.")
                )
            yield typed, (1e-4, 1.0)
            continue
        name = model.settable(typed)
        has_range = name in model.quantities and model.quantities[name].bounds
        if (
            given
            or has_range
            or name in model.definitions
            or not (value := float(resolve(model)[name])) > 0
        ):
            span = read_spans(model, {typed: given})[name]
            yield name, (span.low, span.high)
        else:
            low, high = value / _DEFAULT_FACTOR, value * _DEFAULT_FACTOR
            template = "{name} has no range, so it is sought from {low} to {high}."
            say(
                Finding(
                    "default-range", Text(template, name=model.formula(name), low=low, high=high)
                )
            )
            yield name, (low, high)


def _stretches(
    points: Points, is_summed: bool, say: Callable[[Finding], None]
) -> tuple[Array, Array, Array]:
    """A row's period ends at its t. Gaps that are multiples of the shortest hide missing rows."""
    ends, gaps = points.x, np.diff(points.x)
    if ends[0] < 0 or 1900 < ends[0] > 20 * np.ptp(ends):
        raise InputError(
            "bad-time",
            Text(
                "t must count from the model's start at 0, but it starts at {t}.", t=float(ends[0])
            ),
        )
    if not is_summed or not gaps.size:
        return ends, ends, points.y
    multiples = gaps / gaps.min()
    lengths = (
        gaps.min()
        if np.allclose(multiples, multiples.round(), atol=0.01)
        else np.append(gaps[0], gaps)
    )
    starts, kept = (ends - lengths).clip(0), ends > 0
    starts[1:] = np.where(
        np.isclose(starts[1:], ends[:-1], rtol=0, atol=0.02 * gaps.min()), ends[:-1], starts[1:]
    )
    if points.y[~kept].any():
        say(
            Finding(
                "first-left-out",
                Text("A row counts the cases up to its t, so the row at t = 0 is left out."),
            )
        )
    return starts[kept], ends[kept], points.y[kept]
