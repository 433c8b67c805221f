import pytest
from support import SIR, codes

import denguekit as dk

SOUND = {
    "disease death": SIR.replace("(γ + μ) I", "(γ + μ + δ) I") + "δ = 0.1",
    "recovered left out": SIR.replace("R' = γ I - μ R\n", "").replace("990", "900"),
    "numbers only": "S' = 20 - 0.0005 S I - 0.02 S\nI' = 0.0005 S I - 0.12 I\nR' = 0.1 I - 0.02 R\nS(0) = 990; I(0) = 10",
    "rate named as a sum": SIR.replace("(γ + μ) I", "k I") + "k = γ + μ",
    "in fractions": "s' = b - b s - β s i + α s i\ni' = β s i - (b + γ + α) i + α i^2\nb = 0.1; β = 1; α = 0.1; γ = 0.2\ns(0) = 0.9; i(0) = 0.1",
    "a tally": SIR + "C' = β S I/N",
    "force of infection on one side": SIR.replace("- β S I/N", "- λ S") + "λ = β I/N",
    "shedding": SIR.replace("β S I/N", "β S (I + W)/N") + "W' = ξ I - c W\nξ = 0.3; c = 0.1",
    "split flow": SIR.replace("R' = γ I", "R' = p γ I") + "Q' = (1 - p) γ I - μ Q\np = 0.3",
    "case fatality": SIR.replace("R' = γ I", "R' = (1 - p) γ I") + "p = 0.01",
    "crowding": "S' = b (S + I) - β S I - c S (S + I)\nI' = β S I - α I - c I (S + I)\nb = 0.5; c = 0.001; β = 0.003; α = 0.2\nS(0) = 100; I(0) = 1",
    "logistic births written out": "S' = r S - r S^2/K - r S I/K - β S I\nI' = β S I - m I\nr = 0.5; K = 500; β = 0.003; m = 0.2\nS(0) = 100; I(0) = 1",
    "within a host": "T' = s - d T - β T V\nI' = β T V - δ I\nV' = p I - c V\ns = 1e4; d = 0.01; β = 2e-8; δ = 0.7; p = 1000; c = 13\nT(0) = 1e6; V(0) = 1",
    "two patches": "".join(
        f"S{i}' = μ N - β S{i} I{i}/N - μ S{i} + m (S{3 - i} - S{i})\nI{i}' = β S{i} I{i}/N - (γ + μ) I{i} + m (I{3 - i} - I{i})\nS{i}(0) = N\n"
        for i in (1, 2)
    )
    + "μ = 0.001; N = 1000; β = 0.3; γ = 0.1; m = 0.01",
}


@pytest.mark.parametrize("text", SOUND.values(), ids=SOUND)
def test_sound_variations_have_no_finding(text):
    assert dk.analyze(dk.parse(text)).findings == ()


@pytest.mark.parametrize(
    ("old", "new", "code", "line"),
    [
        ("I' = β S I/N", "I' = β S I", "flow-changed", 1),
        ("R' = γ I", "R' = β I", "flow-changed", 2),
        ("R' = γ I", "R' = γ S", "flow-changed", 2),
        ("R' = γ I", "R' = 2 γ I", "flow-changed", 2),
        ("R' = γ I", "R' = γ I/2", "flow-changed", 2),
        ("I' = β S I/N", "I' = ", "flow-lost", 1),
        ("I' = β S I/N", "I' = γ β S I/N", "flow-lost", 1),
        ("μ N - β S I/N", "μ N", "flow-unpaid", 2),
        ("R' = γ I", "R' =", "never-filled", 3),
        ("- μ R", "- μ R - 0.1", "can-go-negative", 3),
        ("I(0) = 10", "I(0) = 10\nω = 1", "unused-name", 10),
        ("S(0) = 990", "S(0) = 1990", "size-mismatch", 7),
        ("S(0) = 990", "S(0) = 490", "size-mismatch", 7),
        ("S' = μ N", "S' = 20", "size-mismatch", 7),
        ("I(0) = 10", "I(0) = -10", "negative-start", 9),
        ("β S I/N", "(β I/N + 1e-5) S", "no-disease-free-state", 2),
        ("S' = μ N", "S' = 2 μ (S + I + R)", "no-disease-free-state", 1),
        ("μ N - β S I/N - μ S", "5 - β S I/N", "no-disease-free-state", 1),
        ("S' = μ N", "S' =", "population-dies-out", 1),
        ("β S I/N", "β S I^2/N", "no-infection", 2),
        ("β = 0.5", "β = if(t < 30, 0.5, 0.1)", "not-periodic", 1),
    ],
)
def test_a_slip_is_found_at_its_line(old, new, code, line):
    findings = dk.analyze(dk.parse(SIR.replace(old, new))).findings
    assert (code, line) in [(finding.code, finding.line) for finding in findings]


@pytest.mark.parametrize("scenario", [None, "vertical"])
def test_the_malang_misprint(scenario):
    text = dk.show("malang").replace("N_V - β_V b S_V I_H/N_H", "N_V - β_V b S_H I_H/N_V")
    (finding,) = [
        f for f in dk.analyze(dk.parse(text), scenario=scenario).findings if "flow" in f.code
    ]
    assert text.split("\n")[finding.line - 1].startswith("S_V'")
    assert "β_V b S_H I_H/N_V" in finding.message and "β_V b S_V I_H/N_H" in finding.message


def test_svir_can_go_negative():
    (finding,) = dk.analyze("svir").findings
    assert dk.show("svir").split("\n")[finding.line - 1].startswith("V'")
    assert "-θ I" in finding.message


def test_a_recovery_that_arrives_nowhere_is_told_from_a_death_by_its_comment():
    text = dk.show("seitrs").replace("+ δ T_m - ", "- ")
    assert codes(dk.analyze(dk.parse(text)).findings) == ["flow-lost"]
    death = dk.analyze(
        dk.parse(text.replace("recovery rate in treatment", "death rate in treatment"))
    )
    assert (codes(death.findings), codes(death.notes)[-1]) == ([], "total-shrinks")


@pytest.mark.parametrize("text", ["N' = r N (1 - N/K)\nr = 0.1; K = 100\nN(0) = 1", "x' = 1 - x"])
def test_a_model_with_no_infection_says_so(text):
    analysis = dk.analyze(dk.parse(text))
    assert (analysis.r0, codes(analysis.findings)) == (None, ["no-infection"])


def test_an_incomplete_list_of_infected_gives_no_r0_rather_than_a_wrong_one():
    analysis = dk.analyze(dk.parse(dk.show("seir-sei") + "infected: I_h, I_v"))
    assert (analysis.r0, codes(analysis.findings)) == (None, ["infected-incomplete"])


def test_a_closed_population_with_no_start_is_given_its_n():
    analysis = dk.analyze(dk.parse("S' = -β S I/N\nI' = β S I/N - γ I\nN = 1000; β = 0.5; γ = 0.1"))
    assert (analysis.r0, codes(analysis.findings)) == (pytest.approx(5), ["start-assumed"])


def test_infection_that_never_ends_has_no_finite_r0():
    analysis = dk.analyze(dk.parse("S' = -S I\nI' = S I\nS(0) = 0.9; I(0) = 0.1"))
    assert (analysis.r0, analysis.growth_rate, codes(analysis.findings)) == (None, 1, ["no-r0"])
