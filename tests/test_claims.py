import pytest
from support import SIR

import denguekit as dk


def verdict(claim, text=SIR):
    return dk.check(dk.parse(f"{text}\nclaim {claim}")).claims[-1]


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        ("R0 = 2.381", True), ("R0 = 2.380", True), ("R0 = 2.382", False), ("R0 = 2.3800", False),
        ("R₀ = 2,4", True), ("R_0 = 2.3", True), ("R0 = 2.2", False), ("R0 = 23.8×10^-1", True), ("R0² = 5.67", True),
        ("R0 > 1", True), ("R0 < 1", False), ("R0 >= 3", False),
        ("R0 = β/(μ + γ)", True), ("R0 = β/γ", False),
        ("equilibrium S = 420, I = 27.6", True), ("equilibrium S = 1000, I = 0", True),
        ("equilibrium S = 1000, I = 27.6", False), ("equilibrium S = N/R0", True),
        ("elasticity γ = -0.95", True), ("elasticity γ = -0.952", True), ("elasticity γ = -0.96", False),
        ("I(0) = 10", True), ("I(1) = 13.27", True), ("I(1) = 13.4", False), ("I(1 week) > 50", True),
    ],
)  # fmt: skip
def test_a_claim_is_held_to_its_printed_digits(claim, holds):
    assert verdict(claim).holds is holds


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ("R0 = 5.669", "R0²"),
        ("R0 = 1.543", "square root"),
        ("R0 = 23.81", "β = 5 for 0.5"),
        ("R0 = 1.6667", "μ = 0.1 for 0.01"),
        ("equilibrium S = 42.00, I = 45.62", "β = 5 for 0.5"),
        ("R0 = 0.9756", "belongs to the scenario cured"),
        ("R0 = 1.2195", "γ = 0.4, its value in the scenario cured"),
        ("R0 = β/(γ - μ)", "sign of μ"),
        ("elasticity γ = 0.952", "opposite sign"),
    ],
)
def test_a_failing_claim_gets_its_cause(claim, cause):
    result = verdict(claim, SIR + "scenario cured: γ = 0.4; β = 0.4")
    assert result.holds is False
    assert cause in str(result.hint)


def test_a_formula_that_holds_by_coincidence_is_pointed_out():
    result = verdict("R0 = 2.5 γ/(γ + μ)")
    assert result.holds
    assert "β, γ" in str(result.hint)


def test_with_missing_values_formulas_are_checked_and_numbers_are_not():
    text = SIR.replace("β = 0.5", "")
    assert [verdict(c, text).holds for c in ("R0 = β/(γ + μ)", "R0 = β/γ", "R0 = 2")] == [
        True,
        False,
        None,
    ]


@pytest.mark.parametrize(
    ("name", "failing"),
    [
        ("jember", {"R0 = 2.54": "", "equilibrium S_h": "no feasible endemic"}),
        ("malang", {"R0 = β_V": "R0²", "I_H(1)": "", "I_H(6)": ""}),
        (
            "seitrs",
            {
                "R0 = 3.28": "",
                "equilibrium I_v": "",
                "R0 = 0.03208": "β_1 = 0.02808",
                "equilibrium S_v": "",
            },
        ),
        (
            "svir",
            {
                "R0 = 1.29032": "δ = 0.05",
                "equilibrium V": "sign of σ",
                **{f"elasticity {p}": "" for p in "ρμδγα"},
                "wave speed": "√(2 D r)",
            },
        ),
        *(
            (name, {})
            for name in ("seasonal-eggs", "seir-sei", "sir", "sir-vital", "svir-repaired")
        ),
    ],
)
def test_the_papers_discrepancies_are_found(name, failing):
    failed = dk.check(name).failed
    assert len(failed) == len(failing)
    for result, (opening, cause) in zip(failed, failing.items(), strict=True):
        assert result.claim.text.startswith(opening)
        assert cause in str(result.hint)
