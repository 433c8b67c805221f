import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import MODELS, SIR, codes, load, printed

import denguekit as dk

# Boys in bed on each day of an influenza outbreak (British Medical Journal, 4 March 1978).
IN_BED = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4])
OUTBREAK = SIR + "incidence cases = β S I/N\n"
ARRIVALS = "X' = a\nincidence cases = a\na = 2 in [0.01, 1000]\n"


@pytest.fixture
def points(tmp_path):
    def write(values, times=None):
        times = np.arange(len(values)) + 1 if times is None else times
        pd.DataFrame({"t": times, "cases": values}).to_csv(tmp_path / "points.csv", index=False)
        return tmp_path / "points.csv"

    return write


def noisy_outbreak(seed, share=1.0):
    means = share * dk.simulate(dk.parse(OUTBREAK), until=40, every=1)["cases"][1:]
    return np.random.default_rng(seed).negative_binomial(20, 20 / (20 + means))


def test_the_boarding_school(points):
    result = dk.fit(
        load("closed-sir"), points(IN_BED), "β,γ", observe="I", likelihood="least-squares"
    )
    assert [row["value"] for row in result.estimates.values()] == printed("1.66923 0.44345")
    assert (result.sum_of_squares, result.findings) == (printed("4121.94"), ())
    assert result.aic == pytest.approx(14 * np.log(2 * np.pi * 4121.9415 / 14) + 14 + 6)
    assert dk.analyze(dk.parse(result.text)).r0 == pytest.approx(result.r0["value"])


def test_the_interval_of_r0_is_that_of_a_parameter_equal_to_it(points):
    options = {"files": points(IN_BED), "observe": "I"}
    derived = dk.fit(load("closed-sir"), estimate="β,γ", **options).r0
    text = (
        (MODELS / "closed-sir.model")
        .read_text("utf-8")
        .replace("β = 1.5 in [0.1, 5]", "β = q γ; q = 3")
    )
    assert derived == pytest.approx(
        dk.fit(dk.parse(text), estimate="q,γ", **options).estimates["q"], rel=2e-3
    )


def test_a_straight_line_has_the_textbook_interval(points):
    t = np.arange(1, 11)
    y = 5 + 2 * t + np.random.default_rng(0).normal(size=10)
    result = dk.fit(
        dk.parse(ARRIVALS), points(y), "a, X(0)=-20:20", observe="X", likelihood="least-squares"
    )
    line = stats.linregress(t, y)
    half = stats.t.ppf(0.975, 8) * line.stderr
    assert list(result.estimates["a"].values()) == pytest.approx(
        line.slope + np.array([0, -half, half]), abs=0.01 * half
    )


@pytest.mark.parametrize(("unit", "days"), [("day", 1), ("week", 7), ("year", 365.25)])
def test_months_have_their_true_lengths_and_missing_ones_are_skipped(tmp_path, unit, days):
    (tmp_path / "c.csv").write_text(
        "month,cases\n2024-01,62\n2024-02,58\n2024-03,\n2024-05,62\n2024-06,60\n"
    )
    result = dk.fit(
        dk.parse(f"time: {unit}\n{ARRIVALS}"),
        tmp_path / "c.csv",
        "a=0.1:1e4",
        likelihood="poisson",
        reporting=0.5,
    )
    assert result.fitted == pytest.approx([62, 58, 62, 60], rel=1e-4)
    ends = [
        optimize.brentq(lambda x: 2 * 242 * (x - 1 - np.log(x)) - 3.8415, *span)
        for span in ((0.5, 1), (1, 2))
    ]
    assert list(result.estimates["a"].values()) == pytest.approx(
        4 * days * np.array([1, *ends]), rel=1e-3
    )


def test_the_negative_binomial_agrees_with_scipy(points):
    counts = noisy_outbreak(1)
    result = dk.fit(dk.parse(OUTBREAK), points(counts), "β,γ")

    def cost(logs):
        beta, gamma, k = np.exp(logs)
        means = dk.simulate(
            dk.parse(OUTBREAK).with_values({"β": beta, "γ": gamma}), until=40, every=1
        )["cases"][1:]
        return -stats.nbinom.logpmf(counts, k, k / (k + means)).sum()

    other = optimize.minimize(cost, np.log([0.5, 0.2, 20]), method="Nelder-Mead")
    assert result.log_likelihood == pytest.approx(-other.fun, abs=1e-3)
    assert result.dispersion == pytest.approx(np.exp(other.x[2]), rel=0.02)


def test_a_missing_row_of_a_plain_file_does_not_lengthen_the_next(points):
    result = dk.fit(dk.parse(ARRIVALS), points([14, 14, 14, 14], [7, 14, 28, 35]), "a")
    assert result.estimates["a"]["value"] == pytest.approx(2, rel=1e-4)


def test_the_reporting_fraction_is_estimated(points):
    found = dk.fit(dk.parse(OUTBREAK), points(noisy_outbreak(2, 0.4)), "β,reporting").estimates
    assert found["reporting"]["low"] < 0.4 < found["reporting"]["high"] < 0.6


@pytest.mark.parametrize(
    ("change", "estimate", "code", "words"),
    [
        ("β = b c; b = 1; c = 0.5", "b,c,γ", "not-identifiable", "b, c cannot be told apart"),
        ("β = 0.5; z = 1", "β,z", "not-identifiable", "nothing about z"),
        ("β = 0.3 in [0.1, 0.4]", "β", "on-bound", "β sits on a bound"),
        ("β = 0.3", "γ", "correlated-residuals", "too narrow"),
    ],
)
def test_doubts_are_said(points, change, estimate, code, words):
    result = dk.fit(
        dk.parse(OUTBREAK.replace("β = 0.5", change)), points(noisy_outbreak(3)), estimate
    )
    assert words in result.findings[codes(result.findings).index(code)].message


def test_poisson_on_scattered_counts_is_a_warning(points):
    result = dk.fit(dk.parse(ARRIVALS), points([10, 90, 30, 5, 70, 44]), "a", likelihood="poisson")
    assert "overdispersed" in codes(result.findings)


def test_the_posterior_of_a_rate_is_the_gamma_distribution(points):
    result = dk.fit(dk.parse(ARRIVALS), points([3, 7, 4, 6]), "a", likelihood="poisson", mcmc=1200)
    found = result.posterior["a"]
    assert [found[key] for key in ("value", "low", "high")] == pytest.approx(
        stats.gamma.ppf([0.5, 0.025, 0.975], 20, scale=1 / 4), rel=0.04
    )
    assert found["r_hat"] < 1.05


@pytest.mark.parametrize(
    ("values", "options", "code"),
    [
        (IN_BED, {"observe": None}, "ambiguous-observation"),
        (IN_BED, {"estimate": "bta"}, "unknown-name"),
        (IN_BED, {"estimate": "R(0)"}, "bad-range"),
        (IN_BED, {"population_as": "N"}, "no-population"),
        (IN_BED[:2], {}, "too-short"),
        (0 * IN_BED, {}, "no-cases"),
        (IN_BED / 763, {}, "not-a-count"),
    ],
)
def test_refusals(points, values, options, code):
    with pytest.raises(dk.InputError) as refusal:
        dk.fit(load("closed-sir"), points(values), **{"estimate": "β", "observe": "I"} | options)
    assert refusal.value.code == code


def test_the_fitted_jember_model_serves_other_commands(cli):
    fitted = cli(
        "fit",
        "seasonal",
        "jember-cases",
        "--estimate",
        "β,ε,φ,ρ",
        "--scenario",
        "imports",
        "-o",
        "j.model",
    )
    assert fitted.status == 0 and "ι = 0, as there is none" in fitted.err
    run = dk.simulate("j.model", until=3653, every=1)["cases"]
    assert run.sum() == pytest.approx(7553, rel=0.15)
    assert pd.Series(run).groupby(
        pd.date_range("2003-01-01", periods=3654).month
    ).sum().idxmax() in (12, 1, 2)
    coming = json.loads(cli("forecast", "jember-cases", "--model", "j.model", "--json").out)
    assert [f["code"] for f in coming["findings"]] == ["model-untested"]
    assert [row["period"] for row in coming["forecasts"]] == ["2013-01", "2013-02", "2013-03"]


def test_one_failing_place_does_not_stop_the_rest(cli, tmp_path):
    rows = (
        f"2023-{m:02},{p},{n * d},{size}"
        for p, n, size in (("A", 1, 100), ("B", 0, 50), ("C", 6, 300))
        for m, d in ((1, 31), (2, 28), (3, 31))
    )
    (tmp_path / "c.csv").write_text("\n".join(["month,district,cases,population", *rows]))
    (tmp_path / "m.model").write_text("X' = a N\nincidence cases = a N\na = 0.1\nN = 1")
    command = ("fit", "m.model", "c.csv", "--estimate", "a", "--population-as", "N", "--workers", 1)
    result = json.loads(cli(*command, "--json").out)
    assert {p: f["estimates"]["a"]["value"] for p, f in result["places"].items()} == pytest.approx(
        {"A": 0.01, "C": 0.02}, rel=1e-3
    )
    assert result["failures"]["B"]["code"] == "no-cases"
    assert "[default-range]: In 2 place(s), as in A" in cli(*command, "-o", "out.csv").err
    assert [cli(*command, "-o", f"out.{kind}").status for kind in ("html", "csv", "model")] == [
        0,
        0,
        2,
    ]
