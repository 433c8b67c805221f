"""Seasons, sweeps, bifurcations, sensitivity, waves, proportions and the invariant region."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import MODELS, REFERENCE, SIR, codes, load, printed

import denguekit as dk
from denguekit.analysis import continuation
from denguekit.simulation.readout import values_along

FISHER = "S' = -β S I\nI' = β S I - γ I\ndiffusion I = D\nβ = 1; γ = 0.36; D = 4\nS(0) = 1"


def points(result):
    return [(point.kind, point.value) for point in result.points]


def test_the_months_in_which_an_introduction_grows():
    result = dk.seasons(load("forced-seir"))
    edge = math.acos((4.02**2 / 24 - 1) / 0.8) / math.tau
    assert np.ravel(result.windows) == pytest.approx([0, edge, 1 - edge, 1], abs=1e-5)
    assert result.months == (1, 2, 3, 4, 9, 10, 11, 12)


def test_the_disease_free_orbit_has_its_closed_form():
    model = dk.parse("S' = 1 + sin(t)/2 - S/100 - S I\nI' = S I - 50 I")
    result = dk.seasons(model)
    t = result.times
    assert result.orbit["S"] == pytest.approx(
        100 + (np.sin(t) / 100 - np.cos(t)) / 2.0002, rel=1e-7
    )
    assert (result.r0, result.months) == (pytest.approx(2), None)


def test_periodic_elasticities_agree_with_finite_changes():
    model = load("seasonal-eggs")
    ratio = (
        dk.analyze(model, values={"d": 0.0606}).r0 / dk.analyze(model, values={"d": 0.06 / 1.01}).r0
    )
    elasticities = dk.seasons(model).elasticities
    assert elasticities["d"] == pytest.approx(math.log(ratio) / (2 * math.log(1.01)), abs=1e-4)
    assert (elasticities["a"], elasticities["phi"]) == (
        pytest.approx(1),
        pytest.approx(0, abs=1e-5),
    )


def test_the_sweep_of_mosquito_deaths():
    table = dk.sweep("seasonal-eggs", "μ_M=1:2.5:4", until=100).table
    assert list(table["r0"]) == printed("0.57744 0.30765 0.19011 0.12617")
    assert list(table["r0_frozen"]) == printed("0.560557 0.290181 0.175298 0.114228")


def test_the_sweeps_of_svir():
    assert dk.sweep("svir", "β=0.2,0.4,0.6,0.8", scenario="endemic").measures[
        "r0"
    ] == pytest.approx((np.arange(2, 9, 2) + 3) / 3.1)
    assert dk.sweep("svir", "δ=0:0.4").measures["r0"] == pytest.approx(
        0.4 / (0.26 + np.linspace(0, 0.4, 5))
    )


def test_a_sweep_gives_peak_time_and_endemic_level():
    closed = dk.sweep(load("closed-sir"), {"β": [0.25, 1.5]}).measures
    run = dk.simulate(load("closed-sir"), 20, 1e-4)
    assert list(closed["peak"]) == [1, printed("229.586")]
    assert list(closed["peak_time"]) == [0, pytest.approx(run.times[run["I"].argmax()], abs=1e-3)]
    assert dk.sweep(dk.parse(SIR), "β=0.1,0.5").measures["endemic"] == pytest.approx([0, 580 / 21])


def test_a_map_of_two_parameters_also_where_one_is_zero():
    table = dk.sweep(dk.parse(SIR), ["β=0:1:6", "μ=0:0.1:3"]).table
    assert list(table["r0"]) == pytest.approx(list(table["beta"] / (0.2 + table["mu"])))


@pytest.mark.parametrize(
    "vary",
    [
        "β=1:0",
        "β=1",
        "β=0:1:1",
        "β=0:1:2.5",
        "β=a:b",
        "β",
        "zeta=0:1",
        "β=0:1:1e9",
        ["β=0:1", "β=0:2"],
        "β=0:1/0",
    ],
)
def test_a_bad_range_is_refused(vary):
    with pytest.raises(dk.InputError):
        dk.sweep(dk.parse(SIR), vary)


def test_a_parameter_with_no_effect_is_named():
    model = dk.parse(SIR + "z = 1")
    for result in (
        dk.sweep(model, "z=0:1"),
        dk.bifurcation(model, "z=0:1"),
        dk.sensitivity(model, "prcc", vary=["z=0:1", "β=0.1:1"]),
    ):
        (finding,) = result.findings
        assert finding.code == "no-effect" and "z" in finding.message and "β" not in finding.message


def test_the_backward_bifurcation():
    result = dk.bifurcation(load("leaky-vaccine"), "σ")
    assert points(result) == [
        ("fold", printed("0.0891306")),
        ("transcritical", printed("0.1094277")),
    ]
    assert [result.points[0].r0, result.points[0].state["I"]] == printed("0.831492 0.10729")
    assert result.direction == "backward"
    (branch,) = (branch for branch in result.branches if branch.kind == "endemic")
    apart = np.abs(branch.states["I"] - 0.10729) > 1e-3
    assert list(branch.stable[apart]) == list(branch.states["I"][apart] > 0.10729)


def test_the_hopf_point():
    result = dk.bifurcation(load("two-strain"), "φ")
    assert points(result) == [("hopf", printed("0.1132861"))]
    assert (result.points[0].frequency, len(result.branches)) == (printed("0.2495"), 4)


def test_coefficients_have_their_closed_form():
    result = dk.bifurcation(dk.parse(SIR), "β=0.001:5")
    found = result.coefficients
    assert [found.value, found.a, found.b] == pytest.approx([0.21, -2 * 0.21 / 1000 * 21, 1])
    assert list(found.right.values()) == pytest.approx([-21, 1, 20])
    branch = result.branches[1]
    assert branch.states["S"] == pytest.approx(1000 / branch.r0)
    assert [branch.values.min(), branch.values.max()] == pytest.approx([0.21, 5], rel=1e-3)


@settings(max_examples=8)
@given(st.floats(0.1, 0.8), st.floats(1, 20))
def test_a_fold_with_a_conserved_total(gamma, boost):
    """Here β(1 + k I)(1 − I) = γ, which turns at β = 4kγ/(1 + k)²."""
    k = 1.3 + boost
    model = dk.parse(f"S -> I : β (1 + {k} I) S I\nI -> S : {gamma} I\nS(0) = 0.9; I(0) = 0.1")
    result = dk.bifurcation(model, "β=0.001:1")
    assert points(result) == [
        ("fold", pytest.approx(4 * k * gamma / (1 + k) ** 2, rel=1e-7)),
        ("transcritical", pytest.approx(gamma, rel=1e-7)),
    ]
    assert (result.direction, result.findings) == ("backward", ())


def test_one_strain_invading_another():
    text = "S' = 1 - a S I - b S J - S\nI' = a S I - I - I J\nJ' = b S J + I J - J\na = 3; b = 1"
    # J invades I's state (1/3, 2/3) at b = 1; I invades J's (1/b, 1 − 1/b) below b = 2.
    assert [
        value for _, value in points(dk.bifurcation(dk.parse(text), "b=0.3:3"))
    ] == pytest.approx([1, 2], abs=1e-6)


def test_a_stalled_continuation_gives_the_part_found(monkeypatch):
    monkeypatch.setattr(continuation, "_MOST_STEPS", 5)
    result = dk.bifurcation(dk.parse(SIR), "β=0.1:1")
    assert "continuation-stalled" in codes(result.findings) and len(result.branches) > 1


def test_sobol_indices_have_their_closed_form():
    """For β/γ with independent factors, from their first two moments."""
    beta, per_gamma = (0.55, 0.37), (math.log(5) / 0.4, 20)
    variance = beta[1] * per_gamma[1] - (beta[0] * per_gamma[0]) ** 2
    first = {
        "beta": (beta[1] - beta[0] ** 2) * per_gamma[0] ** 2 / variance,
        "gamma": (per_gamma[1] - per_gamma[0] ** 2) * beta[0] ** 2 / variance,
    }
    indices = dk.sensitivity("sir", "sobol", runs=30000).indices
    for name, other in (("beta", "gamma"), ("gamma", "beta")):
        assert [indices[name]["value"], indices[name]["total"]] == pytest.approx(
            [first[name], 1 - first[other]], abs=0.005
        )
        assert indices[name]["low"] < first[name] < indices[name]["high"]


def test_prcc_agrees_with_the_correlation_of_residuals():
    model = dk.parse("x' = a + 2 b - c^3\na = 0 in [0, 1]; b = 0 in [0, 1]; c = 0 in [0, 2]")
    found = dk.sensitivity(model, "prcc", "final:x", until=1, runs=500, seed=3).indices["a"]
    a, b, c = (stats.qmc.LatinHypercube(3, rng=3).random(500) * [1, 1, 2]).T
    others = np.column_stack([np.ones(500), stats.rankdata(b), stats.rankdata(c)])
    residuals = [
        r - others @ np.linalg.lstsq(others, r)[0]
        for r in map(stats.rankdata, (a, a + 2 * b - c**3))
    ]
    assert found["low"] < found["value"] == pytest.approx(np.corrcoef(residuals)[0, 1])


def test_elasticities_of_a_peak_and_of_all_cases():
    model, step = load("closed-sir"), 254.3333333
    peak = dk.sensitivity(model, of="peak:I").indices["beta"]["value"]
    assert peak == pytest.approx(step * math.log(762 / step) / 229.586, rel=1e-3)
    cases = dk.sensitivity(model, of="total:cases", until=100).indices["beta"]["value"]
    left = dk.sensitivity(model, of="final:S", until=100).indices["beta"]["value"]
    assert cases * (762 - 45.34148) == pytest.approx(-left * 45.34148, rel=1e-3)


def test_default_ranges_are_stated():
    result = dk.sensitivity(dk.parse(SIR), "prcc", runs=200)
    assert (result.ranges["beta"], codes(result.findings)) == (
        (0.375, 0.625),
        ["default-ranges", "no-effect"],
    )


@pytest.mark.parametrize(
    ("model", "speed"),
    [
        (load("svir", "endemic"), "1.400000"),
        (load("ross-wave"), "0.0954700"),
        (dk.parse(FISHER), "3.200000"),
        (
            dk.parse(dk.show("seir-sei") + "diffusion I_h = 2; S_v = 0.1; E_v = 0.1; I_v = 0.1"),
            None,
        ),
    ],
)
def test_the_least_speed_is_that_of_the_simulated_front(model, speed):
    result = dk.wave(model)
    assert speed is None or result.speed == printed(speed)
    assert result.simulated_speed == pytest.approx(result.speed, rel=0.03)
    assert "speeds-differ" not in codes(result.findings)


def test_a_pushed_front_is_explained():
    """u(1 − u)(1 + νu) has the exact speed √(ν/2) + √(2/ν) for ν > 2."""
    result = dk.wave(dk.parse("S -> I : S I (1 + 8 I)\ndiffusion I = 1; S = 1\nS(0) = 1"))
    assert (result.speed, result.simulated_speed) == (
        pytest.approx(2),
        pytest.approx(2.5, rel=0.03),
    )
    assert "pushed" in result.findings[0].message


def test_no_wave_below_the_threshold_or_without_diffusion():
    result = dk.wave("svir")
    assert (result.speed, result.simulated_speed, codes(result.findings)) == (
        None,
        None,
        ["no-wave"],
    )
    with pytest.raises(dk.InputError, match="diffusion I"):
        dk.wave("sir")


def test_the_spread_in_a_plane_is_round():
    result = dk.wave(dk.parse(FISHER), dimensions=2)
    infected, x = result.plane.values[-1, ..., 1], result.plane.x
    along, across = x[infected[0].argmax()], x[np.diag(infected).argmax()] * math.sqrt(2)
    assert along == pytest.approx(across, rel=0.04)
    assert 0.6 < along / (result.speed * result.plane.times[-1]) < 1


@pytest.mark.parametrize("name", [n for n in (*dk.models(), *REFERENCE) if n != "ross-wave"])
def test_the_model_in_proportions_has_the_same_runs_and_r0(name):
    model = load(name)
    result = dk.proportions(model)
    rewritten, times = dk.parse(result.text), np.linspace(0, 5, 6)
    old, new = values_along(model, times), values_along(rewritten, times)
    assert len(result.dropped) == len(result.totals) > 0
    for group in result.totals.values():
        for compartment in set(group) - set(result.dropped):
            assert new[result.fractions[compartment]] == pytest.approx(
                old[compartment] / sum(old[n] for n in group), rel=1e-6, abs=1e-12
            )
    assert dk.analyze(rewritten).r0 == pytest.approx(dk.analyze(model).r0)


def test_proportions_read_as_in_a_paper():
    text = dk.proportions("jember").text
    assert "i_v' = c_hv i_h s_v - μ_v i_v" in text and "s_v = 1 - i_v" in text
    assert dk.analyze(dk.parse(text)).findings == ()


def test_proportions_give_a_growing_population_its_r0():
    model = dk.parse(SIR.replace("μ N", "b N").replace("N = 1000", "N = S + I + R") + "b = 0.05")
    assert dk.analyze(model).r0 is None
    assert dk.analyze(dk.parse(dk.proportions(model).text)).r0 == pytest.approx(0.5 / 0.25)


def test_proportions_keep_events():
    result = dk.proportions(
        dk.parse(dk.show("seir-sei") + "at t = 20 every 7 until 50: S_v = S_v/5")
    )
    assert result.largest_difference < 1e-7
    assert len(dk.parse(result.text).events) == 1


@pytest.mark.parametrize(
    ("name", "bounds"),
    [
        ("seitrs", {"A/μ_1": 1000, "B/μ_2": 16.67 / 0.033}),
        (
            "seasonal-eggs",
            {"k_H (r_H - μ_H)/r_H": 199996.8, "k_E": 1e6, "F k_E P/μ_M": 0.13 * 0.15e6 / 0.071},
        ),
        ("closed-sir", {"None": 763}),
    ],
)
def test_the_bounds_of_the_invariant_region(name, bounds):
    result = dk.region(load(name))
    assert result.invariant
    assert {str(bound.formula): bound.bound for bound in result.bounds} == pytest.approx(bounds)
    run = dk.simulate(load(name), 1000)
    assert all(
        sum(run[n] for n in b.compartments).max() <= b.bound * (1 + 1e-7) for b in result.bounds
    )


def test_a_region_that_is_not_invariant_says_why():
    growing = dk.region(dk.parse(SIR.replace("μ N", "2 μ (S + I + R)")))
    assert (growing.invariant, codes(growing.findings)) == (False, ["unbounded"])
    assert (dk.region("svir").invariant, codes(dk.region("svir").findings)) == (
        False,
        ["can-go-negative"],
    )


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        (["seasons", MODELS / "forced-seir.model"], "months"),
        (["sweep", "sir", "--vary", "β"], "rows"),
        (["sweep", "sir-vital", "--vary", "β=0.1:1:5", "--vary", "γ=0.1:0.5:5"], "rows"),
        (
            [
                "bifurcation",
                MODELS / "leaky-vaccine.model",
                "--vary",
                "sigma=0:0.2",
                "--against",
                "R0",
            ],
            "direction",
        ),
        (["sensitivity", "sir", "--method", "sobol", "--of", "peak:I", "--runs", "500"], "indices"),
        (["wave", MODELS / "ross-wave.model"], "simulated_speed"),
        (["proportions", "malang"], "text"),
        (["region", "seitrs"], "bounds"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_each_command_has_text_json_and_a_figure(cli, tmp_path, arguments, key):
    assert cli(*arguments).out
    assert json.loads(cli(*arguments, "--json").out)[key]
    assert cli(*arguments, "-o", "figure.png").status == 0
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
