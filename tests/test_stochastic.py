import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm
from support import SIR, codes, load, printed

import denguekit as dk
from denguekit.model.evaluation import Evaluator
from denguekit.model.values import resolve
from denguekit.simulation.channels import channels_of
from denguekit.simulation.course import Plan

METHODS = [{"method": "ssa"}, {"method": "tau"}, {"method": "dtmc", "step": 0.0005}]
HOUSEHOLD = (
    "0.270270 0.063125 0.033055 0.024334 0.022747 0.026134 0.036640 0.062994 0.133405 0.327295"
)
SIS = "S -> I : β S I/N\nI -> S : γ I\nβ = 2; γ = 1; N = 12\nS(0) = N - 1; I(0) = 1"


def fit(samples, chances):
    """The p-value of whole-number samples under these chances of 0, 1, 2, …"""
    expected = np.append(chances, max(0, 1 - np.sum(chances))) * len(samples)
    counts = np.bincount(np.minimum(samples, len(chances)).astype(int), minlength=len(expected))
    common = expected > 5
    pooled = [np.append(x[common], x[~common].sum() + 1) for x in (counts, expected)]
    return stats.chi2.sf(((pooled[0] - pooled[1]) ** 2 / pooled[1]).sum(), common.sum())


def test_jember_chain_probabilities_and_mean():
    model = load("jember-chain")
    rates = {c.changes: c.rate for c in channels_of(Plan(model, np.array([0, 1.0]), 1))}
    first = Evaluator(rates.values())(resolve(model) | {"S": 2345336.0, "I": 260.0, "R": 255.0})
    assert list(first[:3] * 0.01) == printed("0.08578 0.13000 0.000286")
    for options in ({"method": "ssa"}, {"method": "tau"}, {"method": "dtmc", "step": 0.01}):
        assert dk.simulate(model, 12, 12, runs=20000, seed=1, **options)["I"][
            :, -1
        ].mean() == pytest.approx(211.7, abs=0.4)


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_simulated_runs_follow_the_exact_distribution(options):
    model = load("closed-sir", "household")
    exact = dk.distribution(model, 3, step=options.get("step")).marginals()
    run = dk.simulate(model, 3, 1, runs=40000, seed=2, **options)
    assert min(fit(run[name][:, -1], exact[name]) for name in "SIR") > 0.001
    wrong = dk.distribution(model, 3, values={"β": 1.575}).marginals()
    assert fit(run["S"][:, -1], wrong["S"]) < 0.001


def test_a_coarse_chain_follows_its_own_matrix_not_the_continuous_one():
    model = dk.parse(SIS)
    run = dk.simulate(model, 0.2, 0.05, method="dtmc", step=0.05, runs=40000, seed=3)
    assert fit(run["I"][:, -1], dk.distribution(model, 0.2, step=0.05).marginals()["I"]) > 0.001
    assert fit(run["I"][:, -1], dk.distribution(model, 0.2).marginals()["I"]) < 0.001
    assert np.abs(np.diff(run["I"])).max() == 1


@pytest.mark.parametrize("options", METHODS, ids=str)
@pytest.mark.parametrize(
    ("rate", "mean"),
    [
        ("3 (1 + sin(5 t))", 12 + 0.6 * (1 - math.cos(20))),
        ("if(2 < t < 2.02, 30, 0)", 0.6),
        ("t^2/2", 32 / 3),
    ],
)
def test_rates_that_vary_in_time_give_poisson_counts(options, rate, mean):
    counts = dk.simulate(dk.parse(f"-> X : {rate}"), 4, 4, runs=4000, seed=4, **options)["X"][:, -1]
    assert fit(counts, stats.poisson.pmf(np.arange(60), mean)) > 0.001


@pytest.mark.parametrize("mean", [5, 9.9, 10.1, 40, 3000])
def test_leaps_draw_poisson_numbers(mean):
    counts = dk.simulate(dk.parse(f"-> X : {mean}"), 1, 1, method="tau", runs=200_000, seed=5)["X"][
        :, -1
    ]
    assert fit(counts, stats.poisson.pmf(np.arange(2 * mean + 50), mean)) > 0.001


def test_leaps_agree_with_exact_runs_and_with_the_equations():
    model = dk.load("sir", values={"N": 20000, "I(0)": 20})
    exact, leaped = (
        dk.simulate(model, 30, 30, method=m, runs=2000, seed=6)["R"][:, -1] for m in ("ssa", "tau")
    )
    assert stats.ks_2samp(exact, leaped).pvalue > 0.001
    millions = dk.simulate("jember", 4, 1, method="tau", runs=200, seed=6)
    assert millions.values.mean(axis=0) == pytest.approx(
        dk.simulate("jember", 4, 1).values[0], rel=0.02
    )


def test_leaps_never_go_negative_and_keep_totals():
    model = dk.parse("A -> B : 50 A\nB -> C : 0.001 A B + 80 B\nA(0) = 3000000")
    values = dk.simulate(model, 1, 0.01, method="tau", runs=100, seed=7).values
    assert values.min() == 0
    assert (values.sum(axis=2) == 3e6).all()


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_a_seed_fixes_each_run_whatever_the_workers_or_the_number_of_runs(options):
    def runs(count, workers, seed=8):
        return dk.simulate("sir", 20, 5, runs=count, workers=workers, seed=seed, **options).values

    assert np.array_equal(runs(300, 1), runs(300, 4))
    assert np.array_equal(runs(300, 1)[:5], runs(5, 1))
    assert not np.array_equal(runs(5, 1), runs(5, 1, seed=9))


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_an_incidence_counts_the_events_of_its_flow(options):
    run = dk.simulate("sir", 40, 5, runs=20, seed=10, **options)
    assert np.array_equal(run["cases"][:, 1:], -np.diff(run["S"]))


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_events_act_on_stochastic_runs(options):
    model = dk.parse("-> X : k\n-> Y : 0\nk = 5\nwhen X >= 7: k = 0\nat t = 10: Y = X/2 + 0.2")
    run = dk.simulate(model, 10, 5, runs=50, seed=11, **options)
    assert (run.values[:, -1] == [7, 4]).all()


def test_logistic_births_run_backwards_above_capacity():
    run = dk.simulate(
        dk.parse("X' = X (1 - X/1000)\nX(0) = 5000"), 1, 1, method="ssa", runs=500, seed=12
    )
    assert run["X"][:, -1].mean() == pytest.approx(1000 / (1 - 0.8 / math.e), rel=0.005)


def test_a_step_that_is_too_long_is_refused_with_one_that_works():
    with pytest.raises(dk.InputError) as caught:
        dk.simulate("sir", 100, method="dtmc", step=0.5, runs=50, seed=1)
    step = caught.value.hint.arguments["step"]
    assert dk.simulate("sir", 100, method="dtmc", step=step, runs=500, seed=1).failures == {}
    with pytest.raises(dk.InputError) as caught:
        dk.distribution(dk.parse(SIS), 1, step=0.5)
    assert (
        dk.distribution(dk.parse(SIS), 1, step=caught.value.hint.arguments["step"]).matrix.min()
        >= 0
    )


def test_proportions_need_a_population():
    with pytest.raises(dk.InputError, match="--population"):
        dk.simulate("svir-repaired", method="ssa")
    run = dk.simulate("svir-repaired", 3, 1, method="ssa", population=10000, runs=200, seed=13)
    assert run.values.mean(axis=0) == pytest.approx(
        1e4 * dk.simulate("svir-repaired", 3, 1).values[0], rel=0.03
    )


def test_a_flow_out_of_an_empty_compartment_is_stopped_and_reported():
    run = dk.simulate(
        "svir", 10, scenario="endemic", method="ssa", population=1000, runs=10, seed=14
    )
    assert (run.values.min(), codes(run.findings)) == (0, ["flow-stopped"])


@pytest.mark.parametrize("runs", [300, 6000])
def test_bands_are_the_quantiles_of_the_runs(runs):
    options = {"until": 40, "every": 10, "method": "ssa", "runs": runs, "seed": 15}
    values, bands = (
        dk.simulate("sir", **options).values,
        dk.simulate("sir", keep="bands", **options).values,
    )
    assert bands[0] == pytest.approx(values.mean(axis=0))
    assert bands[1] == pytest.approx(values.std(axis=0, ddof=1))
    for band, level in zip(bands[2:], (0.025, 0.25, 0.5, 0.75, 0.975), strict=True):
        low, high = np.quantile(
            values, [level, level + (0.008 if runs > 1000 else 0)], axis=0, method="inverted_cdf"
        )
        assert ((low <= band) & (band <= high)).all()


def test_household_final_size():
    sizes = dk.distribution(load("closed-sir", "household"), 1).final_size
    assert list(sizes[1:]) == printed(HOUSEHOLD)
    assert sizes @ np.arange(11) == printed("6.097587")


def test_the_distribution_matches_dense_linear_algebra():
    result = dk.distribution(dk.parse(SIS), 4)
    generator = result.matrix.toarray()
    assert result.probabilities == pytest.approx(expm(4 * generator)[0], abs=1e-12)
    live = result.states[:, 1] > 0
    rates, vectors = np.linalg.eig(generator[live][:, live].T)
    leading = np.abs(vectors[:, rates.real.argmax()])
    assert result.quasi_stationary[live] == pytest.approx(leading / leading.sum())


def test_time_to_extinction_has_its_closed_form():
    """For SIS from one case, the mean is Σ (β/N)^(k−1) (N−1)!/((N−k)! k γ^k)."""
    expected = sum((2 / 12) ** (k - 1) * math.perm(11, k - 1) / k for k in range(1, 13))
    assert dk.distribution(dk.parse(SIS), 1).time_to_extinction["mean"] == pytest.approx(expected)
    decay = dk.distribution(dk.parse(SIS), 1, values={"β": 0, "γ": 0.5})
    assert decay.time_to_extinction == pytest.approx({"mean": 2, "sd": 2})
    assert [decay.mean[-1, 1], decay.variance[-1, 1]] == pytest.approx(
        [math.exp(-0.5), math.exp(-0.5) - math.exp(-1)]
    )


@pytest.mark.parametrize("model", [dk.parse(SIR), load("jember-chain"), load("seasonal-eggs")])
def test_a_chain_that_is_not_small_or_not_constant_is_refused(model):
    with pytest.raises(dk.InputError, match="ssa"):
        dk.distribution(model, 1)


def test_extinction_probabilities():
    assert dk.extinction("seitrs").extinction_probability["I_m"] == printed("0.626515")
    assert dk.extinction(load("closed-sir")).extinction_probability == {"I": pytest.approx(1 / 3)}
    assert dk.extinction(dk.parse(SIR)).from_start == pytest.approx(0.42**10)
    assert dk.extinction("seitrs", scenario="disease-free").from_start == 1
    jember = dk.extinction("jember")  # R0 < 1, but nobody is vaccinated at the start
    assert (jember.extinction_probability["I_h"], codes(jember.findings)) == (
        1,
        ["far-from-disease-free"],
    )
    assert jember.from_start < 1e-100


@pytest.mark.parametrize(
    ("model", "until"),
    [(load("seitrs", **{"S_m(0)": 1e6, "N": 1e6, "A": 40, "B": 16670, "S_v(0)": 505152, "I_m(0)": 1, "I_v(0)": 0}), 70),
     (dk.parse("S -> I : (2 + 1.9 sin(2 t + 4)) S I/1e6\nI -> : I\nS(0) = 1e6; I(0) = 1"), 7)],
    ids=["host-vector", "periodic"],
)  # fmt: skip
def test_the_branching_process_agrees_with_simulation(model, until):
    run = dk.simulate(model, until, until, method="tau", runs=4000, seed=16)
    extinct = sum(run[name][:, -1] for name in dk.analyze(model).infected) == 0
    assert extinct.mean() == pytest.approx(dk.extinction(model).from_start, abs=0.025)


def test_leaps_that_explode_end_as_a_blow_up():
    with pytest.raises(dk.ComputationError, match="x or its rate grows without bound"):
        dk.simulate(dk.parse("x' = x^2\nx(0) = 1"), 100, method="tau", seed=1)
