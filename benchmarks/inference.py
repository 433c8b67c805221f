"""Fits and forecasts: their speed, the coverage of intervals, and skill on published series.

The series are read from the folder `series` in DENGUEKIT_DATA, if that is set.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import heading, machine, row, whole_process

import denguekit as dk

SERIES = (
    "indonesia_provinces_2010-2019",
    "laos_provinces_chap",
    "san_juan_weekly",
    "iquitos_weekly",
    "jember_2003-2012",
)
DATA_SETS = 200


def made_up(path: Path, places: int, frequency: str) -> Path:
    dates, rng = pd.date_range("2010-01-04", "2020-01-01", freq=frequency), np.random.default_rng(0)
    season = np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    drift = pd.DataFrame(rng.normal(size=(len(dates), places))).ewm(alpha=0.2).mean().to_numpy().T
    columns = {
        "date": np.tile(dates, places),
        "district": np.repeat([f"District {k}" for k in range(places)], len(dates)),
        "cases": rng.poisson(np.exp(rng.normal(3, 1, (places, 1)) + season + drift)).ravel(),
        "rainfall": rng.gamma(2, 50, drift.size).round(1),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def speed(folder: Path) -> None:
    def timed(title: str, *arguments: object) -> None:
        seconds, megabytes = whole_process(["-m", "denguekit", *map(str, arguments)], limit=400)
        row(title, f"{seconds:.1f} s, {megabytes:.0f} MB")

    heading("ten years of counts", "whole command, with its workers")
    timed(
        "`fit seasonal jember-cases`, four estimates",
        "fit",
        "seasonal",
        "jember-cases",
        "--estimate",
        "beta,epsilon,phi,rho",
    )
    for places, unit, frequency in (
        (34, "months", "MS"),
        (514, "months", "MS"),
        (514, "weeks", "7D"),
    ):
        timed(
            f"`forecast`, {places} places by {unit}",
            "forecast",
            made_up(folder / "c.csv", places, frequency),
        )


def coverage(folder: Path) -> None:
    model, rng = dk.load("seir-sei"), np.random.default_rng(0)
    truth = {"b": 0.5, "I_h(0)": 10, "reporting": 0.2, "R0": dk.analyze(model).r0}
    run = dk.simulate(model, until=280, every=7)
    means, covered = truth["reporting"] * run["cases"][1:], []
    for _ in range(DATA_SETS):
        counts = rng.negative_binomial(10, 10 / (10 + means))
        pd.DataFrame({"t": run.times[1:], "cases": counts}).to_csv(folder / "c.csv", index=False)
        result = dk.fit(model, folder / "c.csv", "b,I_h(0),reporting")
        found = {**result.estimates, "R0": result.r0}
        covered.append([found[n]["low"] <= value <= found[n]["high"] for n, value in truth.items()])
    heading(f"{DATA_SETS} outbreaks of `seir-sei`, 40 weeks each", *truth)
    row(
        "95% intervals that cover the truth",
        *(f"{share:.1%}" for share in np.mean(covered, axis=0)),
    )


def skill(folder: Path) -> None:
    heading(
        "series",
        "relative WIS",
        "in its last 3 years",
        "90% coverage",
        "climatology",
        "persistence",
    )
    for name in SERIES:
        whole, late = (dk.backtest(folder / f"{name}.csv", years=n).scores for n in (None, 3))
        others = (f"{whole[m]['relative_wis']:.2f}" for m in ("climatology", "persistence"))
        ours = (f"{scores['ensemble']['relative_wis']:.3f}" for scores in (whole, late))
        row(name, *ours, f"{whole['ensemble']['coverage_90']:.1%}", *others)


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
        coverage(Path(scratch))
    if data := os.environ.get("DENGUEKIT_DATA"):
        skill(Path(data, "series"))
