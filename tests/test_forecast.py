import io
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scoringrules
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import codes, districts

import denguekit as dk
from denguekit.cli import chap
from denguekit.inference.forecasting import baselines, scores
from denguekit.inference.forecasting.history import History
from denguekit.inference.forecasting.scores import LEVELS
from denguekit.surveillance.calendar import numbered

LAOS = Path(os.environ.get("DENGUEKIT_DATA", "absent"), "series", "laos_provinces_chap.csv")


def first_periods(cases, number):
    calendar = cases.calendar
    cut = {
        name: getattr(calendar, name)[:number] for name in ("labels", "years", "seasons", "starts")
    }
    extras = {name: values[:number] for name, values in cases.extras.items()}
    return replace(
        cases, calendar=replace(calendar, **cut), counts=cases.counts[:number], extras=extras
    )


def test_scores_agree_with_scoringrules_and_the_closed_form():
    quantiles, truth = stats.norm.ppf(LEVELS, 10, 3), np.array([4.0, 10.5, 13])
    rows = np.tile(quantiles, (3, 1))
    assert scores.weighted_interval_score(rows, truth) == pytest.approx(
        scoringrules.crps_quantile(truth, rows, LEVELS)
    )
    assert scores.crps(rows, truth) == pytest.approx(
        scoringrules.crps_normal(truth, 10, 3), rel=0.01
    )


def test_the_baseline_is_ordinary_least_squares():
    cases = dk.cases("jember-cases")
    y, t = np.log1p(cases.counts[:, 0]), np.arange(2, 120)
    waves = [wave(2 * np.pi * k * t / 12) for k in (1, 2) for wave in (np.sin, np.cos)]
    x = np.column_stack([t**0, y[t], y[t - 1], y[t - 2], *waves])
    slopes, (squares,), *_ = np.linalg.lstsq(x[:-2], y[4:])
    expected = np.expm1(stats.norm.ppf(LEVELS, x[-1] @ slopes, np.sqrt(squares / (116 - 8))))
    assert baselines.autoregression(History(cases), 2, 119)[1, 0] == pytest.approx(expected)


@pytest.mark.parametrize(("unit", "horizon", "every"), [("month", 3, 1), ("week", 2, 9)])
def test_the_future_does_not_move_a_forecast(unit, horizon, every):
    """A backtest's score is that of a forecast from the cut file, whatever comes after."""
    cases = districts(8 if unit == "month" else 2, 5, unit)
    origin = len(cases.calendar) - 1 - cases.calendar.per_year + every
    made = dk.forecast(first_periods(cases, origin + 1), horizon, workers=1).quantiles
    for factor in (1, 7):
        counts, rain = cases.counts.copy(), cases.extras["rain"].copy()
        counts[origin + 1 :] *= factor
        rain[origin + 1 :] *= factor
        tested = dk.backtest(
            replace(cases, counts=counts, extras={"rain": rain}),
            horizon,
            years=1,
            every=every,
            workers=1,
        )
        expected = scores.weighted_interval_score(made, counts[origin + 1 : origin + 1 + horizon])
        assert tested.values[0, 0, 1] == pytest.approx(expected, abs=0.01)


def test_the_ensemble_is_calibrated_and_uses_what_the_baseline_cannot():
    found = dk.backtest(districts(12, 8), workers=1).scores["ensemble"]
    assert found["relative_wis"] < 0.9 and 0.85 < found["coverage_90"] < 0.95


@given(
    st.lists(st.sampled_from([0, 0, 1, 3, 40, 10**6, np.nan]), min_size=1, max_size=45).filter(
        lambda c: np.isfinite(c).any()
    ),
    st.integers(1, 12),
)
@settings(max_examples=30)
def test_any_series_gets_ordered_quantiles(counts, horizon):
    cases = replace(
        first_periods(districts(1, 4), len(counts)), counts=np.array(counts, dtype=float)[:, None]
    )
    quantiles = dk.forecast(cases, horizon, workers=1).quantiles
    assert quantiles.shape == (horizon, 1, 23) and np.isfinite(quantiles).all()
    assert (np.diff(quantiles, prepend=0) >= 0).all()


def test_fallbacks_are_said():
    cases = districts(5, 4)
    cases.counts[:, 0], cases.counts[:, 1], cases.counts[:-5, 2], cases.counts[-14:, 3] = (
        0,
        np.nan,
        np.nan,
        np.nan,
    )
    result = dk.forecast(cases, workers=1)
    assert codes(result.findings) == [
        "fallback-no-counts",
        "fallback-stale",
        "fallback-short",
        "fallback-sparse",
    ]
    assert result.quantiles[:, 0, :-2].max() == 0 and len(result.table) == 4 * 3 * 23


def test_the_command_prints_a_hubverse_table(cli):
    table = pd.read_csv(
        io.StringIO(cli("forecast", "jember-cases", "--horizon", 2, "--workers", 1).out)
    )
    assert table["output_type_id"].tolist() == LEVELS.tolist() * 2
    keys = table[
        ["location", "reference_date", "horizon", "target_end_date", "output_type"]
    ].drop_duplicates()
    assert keys.to_numpy().tolist() == [
        ["Jember", "2012-12-31", 1, "2013-01-31", "quantile"],
        ["Jember", "2012-12-31", 2, "2013-02-28", "quantile"],
    ]
    assert cli("forecast", "jember-cases", "--horizon", 13).status == 2
    for command in ("forecast", "backtest"):
        assert [
            cli(command, "jember-cases", "--workers", 1, "-o", f"out.{kind}").status
            for kind in ("html", "json")
        ] == [0, 0]


def test_the_chance_of_passing_the_threshold():
    cases = dk.cases("jember-cases")
    result, januaries = dk.forecast(cases, 1, workers=1), cases.counts[-60::12, 0]
    assert result.thresholds[0, 0] == pytest.approx(januaries.mean() + 2 * januaries.std(ddof=1))
    known = replace(result, quantiles=stats.norm.ppf(LEVELS, 600, 100)[None, None])
    assert known.chances[0, 0] == pytest.approx(stats.norm.sf(660.5, 600, 100), abs=0.002)


@pytest.mark.parametrize(
    ("last", "following"),
    [
        (202052, ("2020-W53", "2021-W01")),
        (202152, ("2022-W01", "2022-W02")),
        (202153, ("2022-W01", "2022-W02")),
    ],
)
def test_the_weeks_that_follow(last, following):
    assert numbered("week", np.array([last]))[0].extended(2).labels[1:] == following


def test_a_models_own_run_is_continued_from_its_fitted_start():
    model = dk.parse("# t = 0 is 2009-01-01.\nX' = 0\nincidence cases = t")
    cases = first_periods(districts(1, 2), 12)
    days = (cases.calendar.extended(2).starts - np.datetime64("2009-01-01")).astype(float)
    sums = np.diff(days**2) / 2
    result = dk.forecast(replace(cases, counts=sums[:-1, None] / 10), 1, model=model)
    assert result.quantiles[0, 0] == pytest.approx(sums[-1] / 10, rel=1e-4)


@pytest.mark.parametrize(
    "source",
    [
        "made up",
        pytest.param(LAOS, marks=pytest.mark.skipif(not LAOS.exists(), reason="no published data")),
    ],
    ids=["made up", "Laos"],
)
def test_the_commands_that_chap_runs(source, tmp_path):
    table = districts(3, 4).table if source == "made up" else pd.read_csv(source)
    is_future = table["time_period"].isin(sorted(set(table["time_period"]))[-3:])
    table[~is_future].to_csv(tmp_path / "past.csv")
    table[is_future].drop(columns="disease_cases").to_csv(tmp_path / "future.csv")
    files = {
        "train_data": "past.csv",
        "historic_data": "past.csv",
        "future_data": "future.csv",
        "model": "model",
        "out_file": "out.csv",
    }
    for command in re.findall(
        'command: "python (.*)"', (Path(__file__).parent.parent / "MLproject").read_text()
    ):
        subprocess.run([sys.executable, *command.format(**files).split()], cwd=tmp_path, check=True)
    found, keys = pd.read_csv(tmp_path / "out.csv"), ["time_period", "location"]
    assert found[keys].to_numpy().tolist() == table[is_future][keys].to_numpy().tolist()
    draws, truth = (
        found.filter(like="sample_").to_numpy(),
        table[is_future]["disease_cases"].dropna(),
    )
    low, high = np.quantile(draws[table[is_future]["disease_cases"].notna()], [0.01, 0.99], axis=1)
    assert draws.min() >= 0 and ((low <= truth) & (truth <= high)).mean() > 0.75
    past = str(tmp_path / "past.csv")
    assert chap.main(["predict", "model", past, past, str(tmp_path / "no.csv")]) == 2
