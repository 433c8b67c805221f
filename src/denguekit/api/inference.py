"""The functions that fit and forecast.

`workers` is the number of local processes (by default, all cores), and `scheduler` the address of
a Dask cluster to use instead. Other options say how to read the files, as in `cases`.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from denguekit.api.case_files import Files, cases, cases_or_points
from denguekit.api.models import Progress, Settings, Source, chosen_inputs, driven, load
from denguekit.core.choices import listed
from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.inference.jobs import Runner

if TYPE_CHECKING:
    from denguekit.inference.compare import Comparison
    from denguekit.inference.fitting.fit import Fit
    from denguekit.inference.fitting.fits import Fits
    from denguekit.inference.fitting.posing import Estimate
    from denguekit.inference.forecasting.backtest import Backtest
    from denguekit.inference.forecasting.forecast import Forecast


def fit(
    model: Source,
    files: Files,
    estimate: Estimate,
    *,
    observe: str | None = None,
    likelihood: str = "negative-binomial",
    reporting: float = 1,
    population_as: str | None = None,
    inputs: str | os.PathLike[str] | None = None,
    input: str | Sequence[str] = (),
    starts: int = 12,
    mcmc: int | None = None,
    seed: int = 0,
    scenario: str | None = None,
    values: Settings = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    **reading: Any,
) -> Fit | Fits:
    """Estimate parameters or initial values, such as `"β, γ=0.1:1, I(0), reporting"`.

    A file with several places gives `places`, with one fit for each.
    """
    from denguekit.inference.fitting import fits, posing

    request = posing.Request(
        estimate,
        observe,
        likelihood,
        reporting,
        population_as,
        chosen_inputs(inputs, input),
    )
    found = load(model, scenario=scenario, values=values)
    return fits.fit(
        found,
        cases_or_points(files, **reading),
        request,
        starts,
        mcmc,
        seed,
        Runner(workers, scheduler, progress),
    )


def compare(
    model: Source,
    until: float | None = None,
    *,
    only: str | Sequence[str] = (),
    fit: Fit | str | os.PathLike[str] | None = None,
    runs: int = 200,
    seed: int = 0,
    inputs: str | os.PathLike[str] | None = None,
    input: str | Sequence[str] = (),
    progress: Progress = None,
    scenario: str | None = None,
    values: Settings = None,
) -> Comparison:
    """The model's scenarios, or `only` some, against the model as written or against `scenario`.

    Intervals come from `runs` draws within the parameters' ranges, or from a `fit` or its JSON.
    """
    from denguekit.inference.compare import compare as compute

    found = driven(load(model, scenario=scenario, values=values), inputs, input)
    return compute(found, until, listed(only), fit, runs, seed, progress)


def forecast(
    files: Files,
    horizon: int | None = None,
    *,
    model: Source | None = None,
    observe: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    **reading: Any,
) -> Forecast:
    """Quantiles of the next 3 months or 12 weeks, or `horizon`, by the ensemble or a `model`."""
    from denguekit.inference.forecasting.forecast import forecast as compute

    if observe and model is None:
        raise InputError("bad-option", Text("--observe goes with --model."))
    found = None if model is None else load(model)
    return compute(
        cases(files, **reading), horizon, found, observe, Runner(workers, scheduler, progress)
    )


def backtest(
    files: Files,
    horizon: int | None = None,
    *,
    years: int | None = None,
    every: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    **reading: Any,
) -> Backtest:
    """Score the forecasts that would have been made `every` few periods in the last `years`."""
    from denguekit.inference.forecasting.backtest import backtest as compute

    return compute(
        cases(files, **reading), horizon, years, every, Runner(workers, scheduler, progress)
    )
