"""A model fitted to each place of a file by itself."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from denguekit.core.choices import check_range, require_extra
from denguekit.core.errors import ComputationError, DenguekitError, InputError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.inference.fitting.fit import Fit, assemble
from denguekit.inference.fitting.posing import Request, pose
from denguekit.inference.fitting.problem import Problem
from denguekit.inference.fitting.solution import failure_in, solve
from denguekit.inference.jobs import Job, Runner
from denguekit.model.model import Model
from denguekit.model.writing import write_model
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.reading.points import Points

_ABOUT_ONE_PLACE = ("too-short", "no-cases", "no-population")


@dataclass(frozen=True, eq=False, repr=False)
class Fits(Tabular):
    model: Model
    places: Mapping[str, Fit]
    failures: Mapping[str, DenguekitError]
    findings: tuple[Finding, ...]

    def columns(self) -> dict[str, list[Any]]:
        rows = [
            {
                "location": place,
                "name": name,
                **interval,
                "findings": " ".join(f.code for f in fit.findings),
            }
            for place, fit in self.places.items()
            for name, interval in {**fit.estimates, "R0": fit.r0}.items()
        ]
        return {key: [row[key] for row in rows] for key in rows[0]}

    def to_dict(self) -> dict[str, Any]:
        return plain(self.fields())


def fit(
    model: Model,
    data: Cases | Points,
    request: Request,
    starts: int,
    mcmc: int | None,
    seed: int,
    runner: Runner,
) -> Fit | Fits:
    check_range("starts", starts, least=1, most=10_000)
    check_range("mcmc", mcmc, least=20, most=100_000)
    check_range("seed", seed, least=0, most=2**128)
    if mcmc:
        require_extra("mcmc", "emcee", "arviz_stats")
    series: Mapping[str, Cases | Points] = (
        {place: data.only([place]) for place in data.places}
        if isinstance(data, Cases)
        else {"": data}
    )
    posed, failures = {}, dict[str, DenguekitError]()
    for place, own in series.items():
        try:
            posed[place] = pose(model, own, request)
        except InputError as error:
            if error.code not in _ABOUT_ONE_PLACE:
                raise
            failures[place] = error
    options, fits = (starts, mcmc, seed), {}
    jobs = [
        Job(solve, (problem, *options), (_identity(problem), options))
        for problem, _ in posed.values()
    ]
    for (place, (problem, findings)), solution in zip(posed.items(), runner.run(jobs), strict=True):
        if why := failure_in(solution):
            failures[place] = ComputationError("fit-failed", why)
        else:
            fits[place] = assemble(problem, series[place], solution, findings)
    if not fits:
        raise next(iter(failures.values()))
    shared = (*model.reading_doubts, *(data.findings if isinstance(data, Cases) else ()))
    if len(series) == 1:
        (only,) = fits.values()
        return replace(only, findings=(*shared, *only.findings))
    lost = (
        Finding("place-failed", Text("{place} is not fitted. {why}", place=p, why=e.problem))
        for p, e in failures.items()
    )
    return Fits(model, fits, failures, (*shared, *lost, *_gathered(fits)))


def _gathered(fits: Mapping[str, Fit]) -> Iterator[Finding]:
    """Each kind of warning once, so that it is seen whatever the output."""
    by_code: dict[str, dict[str, Text]] = {}
    for place, own in fits.items():
        for finding in own.findings:
            by_code.setdefault(finding.code, {}).setdefault(place, finding.text)
    for code, texts in by_code.items():
        place, text = next(iter(texts.items()))
        yield Finding(
            code,
            Text("In {n} place(s), as in {place}: {text}", n=len(texts), place=place, text=text),
        )


def _identity(problem: Problem) -> object:
    observer = problem.observer
    return (
        (
            write_model(observer.model),
            observer.model.scenario,
            observer.name,
            observer.starts,
            observer.ends,
        ),
        observer.model.schedule and vars(observer.model.schedule),
        (vars(problem.likelihood), list(problem.ranges.items()), problem.reporting),
    )
