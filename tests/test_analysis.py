import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import SIR, codes, endemic, load, state

import denguekit as dk
from denguekit.analysis.routh import characteristic_polynomial, routh_hurwitz
from denguekit.core.budget import within
from denguekit.model.evaluation import Evaluator, evaluate
from denguekit.model.flows import flows_of


def spread(low, high):
    return st.floats(math.log10(low), math.log10(high)).map(lambda power: 10**power)


@st.composite
def random_models(draw):
    """One or two species with up to three stages, waning, vaccination and disease deaths."""
    species, lines = draw(st.sampled_from(["h", "hv"])), []
    stages = {s: [f"I{k}_{s}" for k in range(draw(st.integers(1, 3)))] for s in species}
    for own, other in zip(species, species[::-1], strict=True):
        size, death = draw(spread(1, 1e6)), draw(spread(1e-5, 0.1))
        members = [f"S_{own}", *stages[own], f"R_{own}"]
        contacts = " + ".join(f"{draw(spread(0.01, 5))} {name}" for name in stages[other][-2:])
        mixing = draw(st.sampled_from([str(size), f"({' + '.join(members)})"]))
        lines += [
            f"-> S_{own} : {size * death}",
            f"S_{own} -> {stages[own][0]} : ({contacts}) S_{own}/{mixing}",
        ]
        lines += [
            f"{a} -> {b} : {draw(spread(0.05, 2))} {a}"
            for a, b in zip(stages[own], members[2:], strict=True)
        ]
        lines += [f"{name} -> : {death} {name}" for name in members]
        for source, target in (
            (f"R_{own}", f"S_{own}"),
            (f"S_{own}", f"R_{own}"),
            (stages[own][-1], ""),
        ):
            if draw(st.booleans()):
                lines.append(f"{source} -> {target} : {draw(spread(1e-4, 0.05))} {source}")
    return dk.parse("\n".join(lines))


def as_equations(model):
    return dk.parse(
        "\n".join(f"{n}' = {model.formula(q.expr)}" for n, q in model.equations.items())
    )


def difference_jacobian(model, point):
    rates = Evaluator(model.rates)
    steps = 1e-6 * (np.abs(point) + 1e-3 * np.abs(point).max())

    def at(x):
        return rates(dict(zip(model.compartments, x.T, strict=True)))

    return (at(point + np.diag(steps)) - at(point - np.diag(steps))).T / (2 * steps)


@given(random_models())
def test_r0_is_above_one_exactly_when_the_disease_free_state_is_unstable(model):
    study = dk.analyze(as_equations(model)).study
    assume(abs(study.r0 - 1) > 0.01)
    free, *others = study.equilibria
    leading = np.linalg.eigvals(difference_jacobian(model, np.array(state(free)))).real.max()
    assert (study.r0 > 1) == (leading > 0) == (not free.stable) == (study.growth_rate > 0)
    assert (free.routh_hurwitz.right_half_plane > 0) == (study.r0 > 1)
    assert study.r0 < 1 or any(e.feasible for e in others)


@given(random_models())
def test_recovered_flows_are_those_that_were_written(model):
    point = {name: 1.0 + 0.37 * k for k, name in enumerate(model.compartments)}

    def transfers(flows):
        totals = {}
        for flow in flows:
            totals[flow.source, flow.target] = totals.get((flow.source, flow.target), 0) + evaluate(
                flow.rate, point
            )
        return totals

    written = transfers(model.written_flows)
    assume(len({f"{rate:.9g}" for rate in written.values()}) == len(written))
    recovered = transfers(flows_of(as_equations(model)))
    for name, rate in zip(model.compartments, model.rates, strict=True):
        net = sum(
            r * ((target == name) - (source == name)) for (source, target), r in recovered.items()
        )
        assert net == pytest.approx(evaluate(rate, point), abs=1e-9)
    for ends in (ends for ends in written if ends[1] and ends[1].startswith("I0")):
        assert recovered[ends] == pytest.approx(written[ends])


@given(spread(1, 1e9), spread(1e-6, 1), spread(1e-3, 1e3), spread(1.001, 1e3))
def test_endemic_state_matches_its_closed_form_at_any_scale(size, mu, gamma, r0):
    beta = r0 * (gamma + mu)
    values = {"N": size, "μ": mu, "γ": gamma, "β": beta, "S(0)": size, "I(0)": 0}
    study = dk.analyze(dk.parse(SIR), values=values).study
    assert study.r0 == pytest.approx(r0, rel=1e-10)
    (found,) = endemic(study)
    assert state(found)[:2] == pytest.approx([size / r0, mu * size * (r0 - 1) / beta], rel=1e-7)


@given(spread(0.002, 0.005), spread(0.3, 2), spread(0.1, 3))
def test_every_root_of_a_backward_bifurcation_is_found(beta, r, k):
    model = dk.parse(f"S' = 10 - {beta} S I - 0.05 S\nI' = {beta} S I - 0.15 I - {r} I/(1 + {k} I)")
    roots = np.roots(
        np.polysub([10 * beta * k, 10 * beta], np.polymul([beta, 0.05], [0.15 * k, 0.15 + r]))
    )
    expected = sorted(root.real for root in roots if root.real > 0 and not root.imag)
    assert sorted(e.state["I"] for e in endemic(dk.analyze(model).study)) == pytest.approx(
        expected, rel=1e-6
    )


def test_formulas_are_readable_and_in_the_users_symbols():
    analysis = dk.analyze(dk.parse(SIR))
    assert (str(analysis.r0_formula), analysis.r0_formula.ascii) == (
        "β/(γ + μ)",
        "beta/(gamma + mu)",
    )
    assert analysis.r0_formula.latex == r"\frac{\beta}{\gamma + \mu}"
    assert [str(f) for f in analysis.equilibria[1].formulas.values()][:2] == [
        "N/R_0",
        "μ N (R_0 - 1)/β",
    ]


def test_names_with_no_value_still_give_formulas():
    text = "S' = Λ - β S I/N - μ S\nE' = β S I/N - (σ + μ) E\nI' = σ E - (γ + μ) I\nR' = γ I - μ R\nN = S + E + I + R"
    analysis = dk.analyze(dk.parse(text))
    assert (analysis.r0, codes(analysis.findings)) == (None, ["missing-value"])
    assert str(analysis.r0_formula) == "β σ/((μ + σ) (μ + γ))"
    assert [str(e.formulas["S"]) for e in analysis.equilibria] == ["Λ/μ", "Λ/(μ R_0)"]


def test_a_model_with_no_closed_form_still_gets_every_number():
    analysis = dk.analyze(dk.parse(SIR.replace("β S I/N", "β S (1 - exp(-I/N))")))
    (found,) = endemic(analysis)
    expected = brentq(
        lambda i: 0.5 * (1000 - 21 * i) * (1 - math.exp(-i / 1000)) - 0.21 * i, 1e-6, 100
    )
    assert (found.formulas, found.state["I"]) == ({}, pytest.approx(expected))


@pytest.mark.parametrize(("beta", "stable"), [(0.1, True), (0.5, None), (1.5, False)])
def test_a_conserved_total_does_not_decide_stability(beta, stable):
    (free,) = dk.analyze(load("closed-sir", beta=beta)).equilibria
    assert (free.stable, free.eigenvalues.count(0)) == (stable, 2 + (stable is None))


def test_a_closed_population_takes_its_total_from_the_start():
    text = "S' = w R - b S I\nI' = b S I - g I\nR' = g I - w R\nb = 0.01; g = 0.5; w = 0.1\nS(0) = 60; I(0) = 10; R(0) = 30"
    analysis = dk.analyze(dk.parse(text))
    assert (analysis.r0, state(analysis.equilibria[0])) == (pytest.approx(2), [100, 0, 0])
    assert state(endemic(analysis)[0]) == pytest.approx([50, 50 / 6, 250 / 6])
    assert endemic(analysis)[0].stable


def test_a_tally_does_not_hide_the_endemic_state():
    (found,) = endemic(dk.analyze(dk.parse(SIR + "C' = β S I/N")))
    assert (found.state["S"], found.state["C"], found.stable) == (
        pytest.approx(420),
        math.inf,
        True,
    )


def test_elasticities_pass_through_derived_parameters():
    analysis = dk.analyze(dk.parse(SIR.replace("β = 0.5", "β = 2.5 γ")))
    assert analysis.elasticities == pytest.approx(
        {"beta": 1, "gamma": 1 / 21, "mu": -1 / 21, "N": 0}, abs=1e-8
    )
    assert analysis.thresholds == pytest.approx({"beta": 0.21, "gamma": 0.01 / 1.5, "mu": 0.3})


def test_a_tie_between_strains_has_no_elasticity():
    text = "S' = 1 - a S I - b S J - S\nI' = a S I - I\nJ' = b S J - J\na = 2; b = 2"
    assert math.isnan(dk.analyze(dk.parse(text)).elasticities["a"])


def test_periodic_r0_of_one_compartment_is_the_mean():
    analysis = dk.analyze(dk.parse(SIR.replace("β S I/N", "β (1 + 0.9 cos(t)^3) S I/N")))
    assert [analysis.r0, analysis.growth_rate] == pytest.approx([0.5 / 0.21, 0.29])
    assert analysis.r0_formula is not None


def test_periodic_r0_makes_the_infection_repeat():
    r0 = dk.analyze(load("forced-seir", epsilon=0.5)).r0

    def linear(t, x):
        return np.ravel(
            [[-4.02, 6 * (1 + 0.5 * math.cos(math.tau * t)) / r0], [4, -4.02]] @ x.reshape(2, 2)
        )

    monodromy = (
        solve_ivp(linear, (0, 1), np.eye(2).ravel(), rtol=1e-11, atol=1e-13).y[:, -1].reshape(2, 2)
    )
    assert np.abs(np.linalg.eigvals(monodromy)).max() == pytest.approx(1, abs=1e-7)


def test_a_stated_period_is_used_and_checked():
    text = SIR.replace("β = 0.5", "β = if(t - 10 floor(t/10) < 2.5, 1, 0.2)")
    assert dk.analyze(dk.parse(text)).r0 is None
    assert dk.analyze(dk.parse(text + "period: 10")).r0 == pytest.approx(0.4 / 0.21)
    with pytest.raises(dk.InputError, match="do not repeat"):
        dk.analyze(dk.parse(text + "period: 7")).to_dict()


def test_effective_r_follows_susceptibles_totals_and_events():
    model = dk.parse(SIR.replace("N = 1000", "N = S + I + R") + "at t = 10: β = 0.1")
    run = dk.simulate(model, 20, 4)
    expected = np.where(run.times < 10, 0.5, 0.1) / 0.21 * run["S"] / 1000
    assert dk.analyze(model).effective_r(run.times) == pytest.approx(expected)


def test_fifty_compartments():
    stages = [f"I_{k}" for k in range(1, 49)]
    flows = "\n".join(
        f"{a} -> {b} : 5 {a}" for a, b in zip(stages, [*stages[1:], "R"], strict=True)
    )
    model = dk.parse(f"S -> I_1 : 0.3 S ({' + '.join(stages)})\n{flows}\nS(0) = 1")
    assert dk.analyze(model).r0 == pytest.approx(0.3 * 48 / 5)


def test_the_time_budget_stops_endless_work():
    def endless():
        while True:
            pass

    assert (within(0.05, endless), within(5, lambda: 3)) == (None, 3)


roots = st.tuples(st.integers(-2, 2), st.integers(0, 2))


@given(st.lists(roots, min_size=1, max_size=5))
def test_routh_counts_the_roots_on_each_side(pairs):
    """Small whole roots make zero rows and zero pivots common."""
    all_roots = [complex(re, sign * im) for re, im in pairs for sign in ((1, -1) if im else (1,))]
    result = routh_hurwitz([Fraction(round(c)) for c in np.poly(all_roots).real])
    assert result.right_half_plane == sum(root.real > 0 for root in all_roots)
    assert result.imaginary_axis == sum(root.real == 0 for root in all_roots)
    assert all(d > 0 for d in result.determinants) == all(root.real < 0 for root in all_roots)


def test_routh_zero_pivot_and_zero_row():
    pivot = routh_hurwitz([Fraction(c) for c in (1, 2, 2, 4, 11, 10)])
    assert (pivot.zero_pivots, pivot.right_half_plane, pivot.determinants[:3]) == (
        (3,),
        2,
        (2, 0, -24),
    )
    row = routh_hurwitz([Fraction(c) for c in (1, 2, 4, 8)])
    assert (row.zero_rows, row.table, row.imaginary_axis) == ((1,), ((1, 4), (2, 8), (4,), (8,)), 2)


def test_characteristic_polynomial_agrees_with_numpy():
    matrix = np.random.default_rng(1).normal(size=(7, 7))
    assert [float(c) for c in characteristic_polynomial(matrix)] == pytest.approx(np.poly(matrix))
