"""Published models, against values computed independently with SymPy and SciPy."""

import pytest
from support import REFERENCE, codes, endemic, load, printed, state

import denguekit as dk
from denguekit.language.parser import parse_value
from denguekit.model.evaluation import evaluate

SOUND = [name for name in (*REFERENCE, *dk.models()) if name != "svir"]
SAID = {
    ("seasonal", "imports"): ["no-disease-free-state"],
    ("wolbachia", "too-small"): ["population-dies-out"],
    ("wolbachia", "large-enough"): ["endemic-below-threshold", "population-dies-out"],
    ("interventions", "fogging"): ["not-periodic"],
}


@pytest.mark.parametrize("name", SOUND)
def test_no_false_alarm_on_a_sound_model(name):
    for scenario in (None, *load(name).scenarios):
        expected = ["endemic-below-threshold"] if name == "leaky-vaccine" else []
        assert codes(dk.analyze(load(name, scenario)).findings) == expected + SAID.get(
            (name, scenario), []
        )


@pytest.mark.parametrize(
    ("name", "scenario", "r0", "infected"),
    [
        ("chitnis", None, "1.126664", "E_h I_h R_h E_v I_v"),
        ("chitnis", "high", "4.440223", "E_h I_h R_h E_v I_v"),
        ("staged", None, "2.455853", "I_1 I_2 I_3"),
        ("closed-sir", None, "3.000000", "I"),
        ("closed-sir", "household", "3.000000", "I"),
        ("leaky-vaccine", None, "0.921731", "I"),
        ("forced-seir", None, "1.407205", "E I"),
        ("two-strain", None, "1.999408", "I_1 I_2 I_12 I_21"),
        ("ross-wave", None, "3.000000", "x y"),
    ],
)
def test_r0(name, scenario, r0, infected):
    analysis = dk.analyze(load(name, scenario))
    assert (analysis.r0, list(analysis.infected)) == (printed(r0), infected.split())


@pytest.mark.parametrize("name", [name for name in (*SOUND, "svir") if name != "districts"])
def test_the_r0_formula_gives_r0_at_other_values_too(name):
    model = load(name)
    formula = parse_value(model, dk.analyze(model).r0_formula.ascii)
    values = dk.analyze(model).study.values
    free = [
        n for n in model.parameters if not model.quantities[n].expr.names and not n.startswith("N")
    ]
    other = dk.analyze(model, values={n: values[n] * (0.9 + 0.013 * k) for k, n in enumerate(free)})
    assert evaluate(formula, other.study.values) == pytest.approx(other.r0_frozen or other.r0)


@pytest.mark.parametrize(
    ("name", "scenario", "states"),
    [
        ("chitnis", None, {"472.4994 1.693039 46.48072 57.59786 2328.066 59.16179 37.77253": True}),
        ("chitnis", "high", {"31.91021 2.894548 77.1235 378.5159 3610.18 729.3061 510.5143": True}),
        ("staged", None, {"1099.933 44.27894 1265.113 291.9491": True}),
        ("closed-sir", None, {}),
        (
            "leaky-vaccine",
            None,
            {
                "0.07390999 0.4522895 0.1914716 0.2823289": True,
                "0.02810862 0.9103033 0.02488891 0.03669921": False,
            },
        ),
        ("ross-wave", None, {"0.5333333 0.7619048": True}),
    ],
)
def test_endemic_states(name, scenario, states):
    found = endemic(dk.analyze(load(name, scenario)))
    assert [(state(e), e.stable) for e in found] == [
        (printed(k), stable) for k, stable in states.items()
    ]


def test_disease_free_states():
    chitnis, leaky = (dk.analyze(load(name)).equilibria[0] for name in ("chitnis", "leaky-vaccine"))
    assert [chitnis.state["S_h"], chitnis.state["S_v"]] == printed("582.7689 2425.000")
    assert "sqrt" in chitnis.formulas["S_h"].ascii
    assert (state(leaky)[:2], leaky.stable) == (printed("0.0109045 0.9890955"), True)


def test_two_strains_together_and_alone():
    both, *alone = endemic(dk.analyze(load("two-strain")))
    assert [both.state[n] for n in ("S", "I_1", "I_2", "I_12")] == printed(
        "48.34472 0.007639053 0.007639053 0.002638917"
    )
    assert [both.eigenvalues[0].real, both.eigenvalues[0].imag] == printed("-0.0013635 0.23389")
    assert sorted((e.state["I_1"], e.state["I_2"]) for e in alone) == [
        (0, printed("0.01478415")),
        (printed("0.01478415"), 0),
    ]
    assert [e.eigenvalues[0].real for e in alone] == printed("5.1573 5.1573")


def test_growth_rate_and_frozen_value():
    assert dk.analyze(load("staged")).growth_rate == printed("0.28773")
    assert dk.analyze(load("forced-seir")).r0_frozen == printed("1.485112")


def test_closed_sir_peak_and_final_size():
    run = dk.simulate(load("closed-sir"), 100, 0.001)
    assert [run["I"].max(), run["S"][-1]] == printed("229.586 45.34148")
