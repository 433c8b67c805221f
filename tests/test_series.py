"""Interpolation, cycles and alerts."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.signal import lfilter
from support import codes, printed

import denguekit as dk
from denguekit.surveillance.calendar import numbered
from denguekit.surveillance.cases import Cases

JEMBER = dk.cases("jember-cases")
THESIS = [77, 33, 26, 18, 27, 21, 12, 11, 7, 6, 9, 21, 69]  # its first point is the total of 2011


def series(counts, unit="month", **extras):
    per_year = {"month": 12, "week": 52}[unit]
    keys = np.array([100 * (2010 + k // per_year) + k % per_year + 1 for k in range(len(counts))])
    columns = {name: np.array(values, dtype=float)[:, None] for name, values in extras.items()}
    return Cases(numbered(unit, keys)[0], ("A",), np.array(counts, dtype=float)[:, None], columns)


def test_the_jember_series():
    counts = dict(zip(JEMBER.calendar.labels, JEMBER.counts[:, 0], strict=True))
    result = dk.cycles(JEMBER)
    assert (JEMBER.total, counts["2005-12"], counts["2010-01"]) == (7553, 599, 572)
    assert {row["year"]: row["cases"] for row in result.years}[2010] == 1494
    assert [cycle["months"] for cycle in result.cycles[:2]] == pytest.approx([12, 48], rel=0.03)


@pytest.mark.parametrize("method", ["newton", "lagrange"])
def test_the_thesis_polynomial(tmp_path, method):
    (tmp_path / "points.csv").write_text(
        "x,y\n" + "".join(f"{x},{y}\n" for x, y in enumerate(THESIS))
    )
    (piece,) = dk.interpolate(tmp_path / "points.csv", method).pieces
    assert [float(c) for c in piece.coefficients[:5]] == printed(
        "77 -327.925 651.2 -565.459 249.169"
    )
    assert [sum(c * x**k for k, c in enumerate(piece.coefficients)) for x in range(13)] == THESIS


def test_a_year_begins_with_the_december_before_and_polynomials_dip():
    result = dk.interpolate(JEMBER, "newton", in_year=2012, at=[0.5, 13])
    (piece,) = result.pieces
    assert (list(piece.x), list(piece.y)) == (list(range(13)), [4, *THESIS[1:]])
    assert [column[0] for column in piece.divided_differences[:3]] == [4, 29, Fraction(-18)]
    assert codes(result.findings) == ["below-zero", "outside-data"]


@pytest.mark.parametrize(
    ("method", "degree"),
    [("linear", 1), ("quadratic", 2), ("spline", 3), ("newton", 7), ("lagrange", 7)],
)
def test_each_method_is_exact_for_its_degree(method, degree):
    result = dk.interpolate(series(np.arange(12) ** degree + 1), method, whole=True)
    assert result.pieces[0].values == pytest.approx(result.pieces[0].at ** degree + 1)
    assert result.errors[method] == pytest.approx(0, abs=1e-9)


def test_the_polynomials_error_is_that_of_refitting():
    x, y = np.arange(7), np.array([3, 9, 4, 7, 20, 2, 6])
    misses = [
        y[k] - np.polyval(np.polyfit(np.delete(x, k), np.delete(y, k), 5), k) for k in range(1, 6)
    ]
    assert dk.interpolate(series(y), whole=True).errors["lagrange"] == pytest.approx(
        np.sqrt(np.mean(np.square(misses)))
    )


@given(st.lists(st.one_of(st.just(0), st.integers(0, 5000)), min_size=1, max_size=30))
def test_weeks_are_never_negative_and_keep_each_months_total(counts):
    result = dk.interpolate(series(counts), "weekly")
    months = (
        (np.datetime64("2010-01-01") + np.arange(len(result.daily)))
        .astype("datetime64[M]")
        .astype(int)
    )
    assert np.bincount(months - months[0], result.daily[:, 0]) == pytest.approx(counts, abs=1e-6)
    assert result.counts.min() >= 0 and result.counts.sum() == pytest.approx(sum(counts))


def test_cycles_find_the_season_the_trend_and_the_lag():
    rng, t = np.random.default_rng(1), np.arange(240)
    rain = rng.normal(size=242)
    counts = rng.poisson((50 + t) * np.exp(2 * np.cos(2 * np.pi * (t - 2) / 12) + 0.3 * rain[:-2]))
    result = dk.cycles(series(counts, rain=rain[2:], population=[2e5] * 240))
    assert (result.peak_month, result.cycles[0]["months"], result.cycles[0]["significant"]) == (
        counts.reshape(-1, 12).mean(axis=0).argmax() + 1,
        12,
        True,
    )
    assert result.trend["low"] > 0 and result.years[0]["incidence"] == counts[:12].sum() / 2
    assert (result.climate[0]["lag"], result.climate[0]["significant"]) == (2, True)


def test_unrelated_weather_is_significant_about_one_time_in_twenty():
    rng, season = np.random.default_rng(3), np.cos(2 * np.pi * np.arange(180) / 12)
    weather = {
        f"rain {k}": season + lfilter([1], [1, -0.5], rng.normal(size=180)) for k in range(200)
    }
    counts = rng.poisson(np.exp(4 + season + lfilter([0.3], [1, -0.7], rng.normal(size=180))))
    assert (
        np.mean([row["significant"] for row in dk.cycles(series(counts, **weather)).climate]) < 0.08
    )


def test_red_noise_passes_its_own_level_one_time_in_twenty():
    rng, shares = np.random.default_rng(2), []
    for _ in range(30):
        noise = np.zeros(300)
        for k in range(1, 300):
            noise[k] = 0.6 * noise[k - 1] + rng.normal()
        spectrum = dk.cycles(series((20 + noise) ** 2)).periodogram
        shares.append((spectrum["power"] > spectrum["level"]).mean())
    assert np.mean(shares) == pytest.approx(0.05, abs=0.015)


def test_the_channels_match_their_definitions():
    past = np.array([10, 14, 9, 30, 12])
    logs = np.log1p(past)
    expected = {
        "mean-sd": past.mean() + 2 * past.std(ddof=1),
        "quartiles": np.quantile(past, 0.75),
        "geometric": np.expm1(logs.mean() + stats.t.ppf(0.975, 4) * logs.std(ddof=1) / 5**0.5),
    }
    counts = [*np.repeat([500, *past], 12), 99]
    table = dk.alerts(series(counts), list(expected)).table.query("period == '2016-01'")
    assert dict(zip(table["rule"], table["threshold"], strict=True)) == pytest.approx(expected)
    without = dk.alerts(series(counts), "quartiles", exclude_year=[2010, 2014]).table.iloc[-1]
    assert without["threshold"] == np.quantile([10, 14, 9, 12], 0.75)


@pytest.mark.parametrize(
    ("rule", "cases", "periods"),
    [
        ("klb-a", series([1, *[0] * 12, 2, 3]), ["2011-02"]),
        ("klb-b", series([5, 1, 2, 3, 4, 5, 5], "week"), ["2010-W05", "2010-W06"]),
        ("klb-c", series([3, 6, 11, 0, 0, 1], "week"), ["2010-W02", "2010-W06"]),
        ("klb-d", series([*[5] * 12, 9, 10]), ["2011-02"]),
        ("klb-e", series([*[5] * 12, *[10] * 12, *[19] * 12]), ["2011"]),
        ("klb-f", series([100, 100, 100], deaths=[2, 3, 4]), ["2010-02"]),
        ("klb-g", series([10, 10, 15], visits=[1000, 500, 500]), ["2010-02"]),
    ],
)
def test_the_indonesian_criteria(rule, cases, periods):
    result = dk.alerts(cases, rule)
    assert list(result.table["period"]) == periods
    assert "1501/MENKES/PER/X/2010" in str(result.rules[rule])
    assert dk.alerts(cases, rule, least=1000).table.empty


def test_thresholds_do_not_see_the_future():
    changed = replace(JEMBER, counts=np.where(np.arange(120)[:, None] < 84, JEMBER.counts, 9999))
    rules = ["mean-sd", "quartiles", "geometric", "klb", "klb-b", "klb-c"]
    before, after = (
        dk.alerts(cases, rules).table.query("period < '2010'") for cases in (JEMBER, changed)
    )
    assert len(before) > 50 and before.equals(after)


def test_too_short_a_history_is_said():
    result = dk.alerts(series([1, 2, 90] * 8), "mean-sd")
    assert result.table.empty and codes(result.findings) == ["too-short"]
    assert "too-short" in codes(dk.cycles(series([1, 2, 3])).findings)


@pytest.mark.parametrize(
    ("arguments", "key"),
    [(["cases"], "total"), (["cycles"], "peak_month"), (["alerts", "--rule", "geometric"], "alerts"),
     (["interpolate", "--method", "newton"], "pieces"), (["interpolate", "--method", "weekly"], "columns")],
)  # fmt: skip
def test_each_command_has_text_json_a_table_and_a_figure(cli, tmp_path, arguments, key):
    command = [arguments[0], "jember-cases", *arguments[1:]]
    assert "Jember" in cli(*command).out
    assert json.loads(cli(*command, "--json").out)[key]
    for name in ("out.csv", "out.png"):
        assert cli(*command, "-o", name).status == 0
        assert (tmp_path / name).stat().st_size > 100


@pytest.mark.parametrize(
    "periods",
    [
        ["2022"],
        ["2022-01", "2022-02"],
        [f"{y}-W{w:02}" for y in range(2016, 2021) for w in range(1, 53)],
    ],
    ids=len,
)
def test_the_situation_report_ranks_places_and_keeps_their_names_as_text(cli, tmp_path, periods):
    names = {"<script>$x^$": 1, "Big": 9}
    rows = (
        f"{period},{name},{size * (1 + k * 7 % 5)}\n"
        for name, size in names.items()
        for k, period in enumerate(periods)
    )
    (tmp_path / "data.csv").write_text("periode,kecamatan,kasus\n" + "".join(rows))
    assert cli("report", "data.csv").status == 0
    page = (tmp_path / "data.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert page.index("<td>Big</td>") < page.index("<td>&lt;script")
