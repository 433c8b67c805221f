"""The five papers, against values recomputed independently with SymPy and SciPy."""

import numpy as np
import pytest
from support import codes, endemic, load, printed, state

import denguekit as dk


def at(model, t):
    return list(dk.simulate(model, t, t).values[0, -1, : len(model.compartments)])


@pytest.mark.parametrize(
    ("a", "mu", "frozen", "periodic"),
    [
        (0.146, 1, "0.022119", "0.02279"),
        (3.7, 0.071, "20.380997", "19.5075"),
        (3.7, 1, "0.560557", "0.57744"),
        (3.7, 1.5, "0.290181", "0.30765"),
        (3.7, 2, "0.175298", "0.19011"),
        (3.7, 2.5, "0.114228", "0.12617"),
    ],
)
def test_seasonal_eggs_r0(a, mu, frozen, periodic):
    seasonal = dk.analyze(load("seasonal-eggs", a=a, mu_M=mu))
    assert (seasonal.r0, seasonal.r0_frozen) == (printed(periodic), printed(frozen))
    assert dk.analyze(load("seasonal-eggs", "frozen", a=a, mu_M=mu)).r0 == printed(frozen)


@pytest.mark.parametrize(("a", "mu", "r0"), [(0.146, 1, "0.104225"), (3.7, 0.071, "19.385176")])
def test_seasonal_eggs_with_eggs_counted_as_new(a, mu, r0):
    model = dk.parse(dk.show("seasonal-eggs").replace("new infections I_E = 0", ""))
    analysis = dk.analyze(model, scenario="frozen", values={"a": a, "μ_M": mu})
    assert analysis.r0 == printed(r0)
    assert analysis.r0_formula is not None


def test_seasonal_eggs_states_and_run():
    analysis = dk.analyze("seasonal-eggs", scenario="frozen")
    assert analysis.equilibria[0].state["S_H"] == printed("199996.8")
    (found,) = endemic(analysis)
    assert found.stable
    assert state(found) == printed(
        "485.64778 31.916676 199479.22 144381.10 398.37579 891.78561 984410.54 604.67057"
    )
    expected = [
        684.39973,
        4.9529115,
        199307.45,
        23978.813,
        13.147856,
        85.970061,
        922349.58,
        415.39767,
    ]
    assert at(load("seasonal-eggs"), 365) == pytest.approx(expected, rel=5e-8)


def test_seasonal_eggs_mosquitoes_die_out_in_a_lasting_dry_season():
    analysis = dk.analyze(load("seasonal-eggs", "frozen", c=0.01, mu_M=1))
    assert codes(analysis.findings) == ["population-dies-out"]
    assert (analysis.r0, analysis.equilibria[0].state["S_M"], endemic(analysis)) == (0, 0, [])


def test_jember():
    analysis = dk.analyze("jember")
    assert analysis.r0 == printed("0.137149")
    assert analysis.equilibria[0].state["S_h"] == printed("4121.444")
    assert endemic(analysis) == []
    assert analysis.thresholds["p"] == printed("0.0128122")
    run = dk.simulate("jember", 4, 0.0001)
    assert (run["I_h"].max(), run.times[run["I_h"].argmax()]) == (
        printed("39937.6"),
        printed("1.461"),
    )
    assert list(run.values[0, -1]) == printed("23434.627 1334.7654 2321081.6 464723.86 35276.144")
    assert analysis.effective_r([0, 4]) == pytest.approx(
        3.272035 * np.sqrt(run["S_h"] * run["S_v"] / 2345851 / 5e5)[[0, -1]]
    )


def test_jember_unvaccinated():
    analysis = dk.analyze("jember", scenario="unvaccinated")
    (found,) = endemic(analysis)
    assert (analysis.r0, found.classification) == (printed("3.272035"), "stable spiral")
    assert state(found) == printed("219696.46 373.14248 2125781.4 498668.12 1331.8754")


def test_jember_chain():
    assert dk.analyze("jember-chain").r0 == printed("0.658551")
    assert at(load("jember-chain"), 12)[1] == printed("211.7")


def test_malang():
    analysis, vertical = dk.analyze("malang"), dk.analyze("malang", scenario="vertical")
    assert [analysis.r0, analysis.r0_squared] == printed("1.599176 2.557365")
    assert [vertical.r0, vertical.r0_squared] == printed("1.685680 2.841517")
    assert sorted(analysis.next_generation.values.ravel())[2:] == printed("1.260303 2.029167")
    assert state(endemic(analysis)[0]) == printed(
        "391142.95 97.060417 608759.99 999704.66 295.34039"
    )
    assert list(dk.simulate("malang", 6, 1)["I_H"][[1, 6]]) == printed("162.6 58677")


def test_seitrs():
    analysis = dk.analyze("seitrs")
    (found,) = endemic(analysis)
    assert analysis.r0 == printed("3.259861")
    assert analysis.equilibria[0].state["S_v"] == printed("505.15")
    assert state(found) == printed(
        "96.535125 4.387635 2.274733 11.362302 885.440206 492.422762 12.728753"
    )
    assert found.classification == "stable spiral"
    assert [found.oscillation.real, found.oscillation.imag] == printed("-0.00473839 0.0152758")
    assert analysis.thresholds["beta_1"] == printed("0.070577")
    assert dk.analyze("seitrs", scenario="disease-free").r0 == printed("0.101447")
    model = load("seitrs")
    assert at(model, 100) == printed(
        "16.386371 3.193917 1.728056 51.593088 927.098569 452.910761 52.235165"
    )
    assert at(model, 730) == printed(
        "100.136617 4.196292 2.165479 10.543974 882.957638 493.34545 11.806065"
    )


@pytest.mark.parametrize(
    ("scenario", "r0", "elasticities"),
    [
        (None, "0.377358", "0.25000 0.25000 0.75000 -0.23868 -0.75472 -0.0566 -0.20000"),
        ("endemic", "2.580645", "0.62500 0.62500 0.37500 -1.14516 -0.16129 -0.19355 -0.12500"),
    ],
)
def test_svir_r0_and_elasticities(scenario, r0, elasticities):
    analysis = dk.analyze("svir", scenario=scenario)
    assert analysis.r0 == printed(r0)
    names = ["rho", "beta", "theta", "mu", "delta", "gamma", "alpha"]
    assert [analysis.elasticities[name] for name in names] == printed(elasticities)


def test_svir_goes_negative():
    assert state(dk.analyze("svir").equilibria[0]) == printed("0.200000 0.177778 0.000000 0.622222")
    analysis = dk.analyze("svir", scenario="endemic")
    assert analysis.growth_rate == pytest.approx(0.49)
    assert state(analysis.equilibria[1]) == printed("0.02000 -8.16556 24.50000 -15.10444")
    assert not analysis.equilibria[1].feasible
    assert codes(analysis.findings) == ["can-go-negative", "size-mismatch"]
    warning = dk.simulate("svir", 10, 0.01, scenario="endemic").findings[0]
    assert (warning.code, warning.text.arguments["t"]) == ("goes-negative", printed("2.2"))
