import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SIR, codes, load, printed

import denguekit as dk
from denguekit.model.writing import write_model

PATCHES = """\
index i, j = Jember, Kota Batu, Malang
table c[i,j] = travel.csv
table N[i] = people.csv
S[i]' = -β S[i] sum(j, c[i,j] I[j]/N[j])
I[i]' = β S[i] sum(j, c[i,j] I[j]/N[j]) - γ I[i]
β = 0.5; γ = 0.2; S[i](0) = N[i] - 1; I[i](0) = 1
"""
MATRIX = np.array([[0.9, 0.1, 0], [0.25, 0.75, 0], [0, 0.5, 1.5]])
WIDE = ",Jember,Kota Batu,Malang\nJember,0.9,0.1,0\nKota Batu,0.25,0.75,\nMalang,-,0.5,1.5\n"
LONG = "from,to,share\nMalang,Malang,1.5\nJEMBER,Jember,0.9\nJember,kota batu,0.1\nKota Batu,Jember,0.25\nKota Batu,Kota Batu,0.75\nMalang,Kota Batu,0.5\n"


@pytest.fixture
def patches(tmp_path):
    def read(travel=WIDE, text=PATCHES, encoding="utf-8"):
        (tmp_path / "travel.csv").write_text(travel, encoding=encoding)
        (tmp_path / "people.csv").write_text(
            "place,area,N\nMalang,3,3000\nJember,1,1000\nKota Batu,2,2000\n"
        )
        (tmp_path / "m.model").write_text(text, encoding="utf-8")
        return dk.load(tmp_path / "m.model")

    return read


def same_runs(a, b, until=5):
    first, second = (dk.simulate(model, until).table for model in (a, b))
    assert sorted(first) == sorted(second)
    assert first.to_numpy() == pytest.approx(second[list(first)].to_numpy(), rel=1e-6, abs=1e-12)


def test_an_indexed_model_equals_the_same_written_out():
    indexed = """
        index i, j = 1..2
        λ[i] = β (I[i] + φ sum(j != i, I[j,i]))/N
        S' = μ (N - S) - sum(i, λ[i]) S
        I[i]' = λ[i] S - (γ + μ) I[i]
        R[i]' = γ I[i] - (α + μ) R[i]
        S[i]' = α R[i] - sum(j ≠ i, λ[j]) S[i] - μ S[i]
        I[i,j]' = λ[j] S[i] - (γ + μ) I[i,j] for i != j
        R' = γ sum(i, sum(j != i, I[i,j])) - μ R
        N = 100; μ = 1/65; γ = 52; β = 2 γ; α = 2; φ = 0.1
        S(0) = 99.7; I[i](0) = (3 - i)/10
    """
    written = write_model(load("two-strain")).replace("I_12", "I_1_2").replace("I_21", "I_2_1")
    same_runs(dk.parse(indexed), dk.parse(written), 0.5)


def test_neighbours_exceptions_scenarios_and_events():
    indexed = "index k = 1..3\nX[k] -> X[k+1] : a[k] X[k]\na[k] = k; X[k](0) = 1\na[2] = 7\nat t = 1: X[k] = 2 X[k]\nscenario s:\n  a[k] = 0.5\nscenario r: a[k] = 0.1 k"
    written = "X_1 -> X_2 : a X_1\nX_2 -> X_3 : b X_2\nX_1(0) = 1; X_2(0) = 1; X_3(0) = 1\nat t = 1: X_1 = 2 X_1; X_2 = 2 X_2; X_3 = 2 X_3\n"
    for scenario, values in (
        (None, "a = 1; b = 7"),
        ("s", "a = 0.5; b = 0.5"),
        ("r", "a = 0.1; b = 0.2"),
    ):
        same_runs(dk.parse(indexed).with_scenario(scenario), dk.parse(written + values))


@given(st.integers(1, 5), st.floats(0, 0.9))
@settings(max_examples=6)
def test_identical_patches_give_one_patchs_r0(number, away):
    text = (
        dk.show("districts")
        .replace("Jember, Lumajang, Malang", f"1..{number + 1}")
        .replace("τ/2", f"τ/{number}")
    )
    kept = [line for line in text.split("\n") if "Jember" not in line]
    model = dk.parse("\n".join([*kept, "N[i] = 1e5"])).with_values({"τ": away})
    assert dk.analyze(model).r0 == pytest.approx(
        np.sqrt(0.14**2 * 1.5 * 14 / (0.2 + 1 / (65 * 365.25)))
    )


@pytest.mark.parametrize(
    ("travel", "encoding"),
    [
        (WIDE, "utf-8-sig"),
        (LONG, "utf-8"),
        (WIDE.replace(",", ";").replace(".", ","), "cp1252"),
        (WIDE.replace(",", "\t"), "utf-16"),
    ],
)
def test_tables(patches, travel, encoding):
    model, sizes = patches(travel, encoding=encoding), np.array([1, 2, 3])
    assert dk.analyze(model).next_generation.values == pytest.approx(
        2.5 * MATRIX * sizes[:, None] / sizes
    )
    same_runs(model, dk.parse(write_model(model)))


def test_one_entry_of_a_table_can_be_restated(patches):
    model = patches(text=PATCHES + "c[Jember,Malang] = 0.3\nN[Malang] = 1000")
    assert dk.analyze(model).next_generation.values[0, 2] == pytest.approx(2.5 * 0.3)


@pytest.mark.parametrize(
    ("travel", "text", "words"),
    [
        (WIDE.replace("\nMalang", "\nMalng"), PATCHES, "Did you mean Malang"),
        (WIDE.replace("0.75", "x"), PATCHES, "is not a number"),
        (WIDE + "Jember,1,1,1", PATCHES, "twice"),
        (WIDE.replace(",", ";").replace("1.5", "1.500"), PATCHES, "thousands"),
        (WIDE.rpartition("Malang,-")[0], PATCHES, "no row for Malang"),
        (WIDE, PATCHES.replace("travel.csv", "../travel.csv"), "folder"),
        (WIDE, PATCHES.replace("travel.csv", "absent.csv"), "cannot be read"),
    ],
)
def test_bad_tables(patches, travel, text, words):
    with pytest.raises(dk.InputError, match=words) as refusal:
        patches(travel, text)
    assert refusal.value.place.line == 2


@pytest.mark.parametrize(
    ("line", "code", "column"),
    [
        ("X[k]' = sum(j, X[j])", "bad-index", 13),
        ("X[k]' = sum(k, X[k]", "syntax", 9),
        ("X[k]' = sum(k != 900, X[k])", "bad-index", 18),
        ("X[k]' = 1 + * X[k]", "syntax", 13),
        ("X' = k X", "bad-index", 6),
        ("X[k]' = -X[m+1]", "bad-index", 11),
        ("X[k,a,b]' = 1", "too-large", 1),
        ("X' = sum(k, sum(a, sum(b, 1)))", "too-large", None),
    ],
)
def test_errors_point_to_the_line_as_typed(line, code, column):
    with pytest.raises(dk.InputError) as refusal:
        dk.parse(f"index k, a, b = 1..200\n{line}")
    place = refusal.value.place
    assert (refusal.value.code, place.line, place.text) == (code, 2, line)
    assert column in (None, place.column)


def test_each_serotypes_r0_and_invasion_number():
    first, second = dk.analyze("two-strain").strains
    assert (first.infected, first.r0) == (("I_1", "I_21"), printed("1.999408"))
    assert (second.invades["I_1"] - 1) * (52 + 1 / 65) == printed("5.1573")
    assert [s.r0 for s in dk.analyze("four-serotype").strains] == pytest.approx(
        104 * (1 - 0.03 * np.arange(4)) / (52 + 1 / 65)
    )
    assert dk.analyze("seitrs").strains == ()


def test_thresholds_of_very_many_parameters_are_left_out_and_that_is_said():
    analysis = dk.analyze(
        dk.parse(SIR.replace("β = 0.5", "index k = 1..250\nβ = sum(k, b[k])\nb[k] = 0.002"))
    )
    assert analysis.r0 == pytest.approx(0.5 / 0.21) and analysis.thresholds == {}
    assert "no-thresholds" in codes(analysis.notes)


def two_tables(folder, rows):
    (folder / "t.csv").write_text(rows)
    (folder / "m").write_text(
        "index k = t.csv\ntable N[k] = t.csv\ntable b[k] = t.csv\nx[k]' = b[k] N[k]"
    )
    return dk.load(folder / "m")


@pytest.mark.parametrize(
    "rows", ["place,N,b\nA,10,2\nB,20,3\nJUMLAH,30,5\n", "PLACE,B,n\nA,2,10\nB,3,20\n"]
)
def test_a_table_may_end_in_totals_and_have_titles_in_another_case(tmp_path, rows):
    assert dk.simulate(two_tables(tmp_path, rows), 1, 1).values[0, -1] == pytest.approx([20, 60])


def test_a_missing_column_is_not_filled_from_another_tables(tmp_path):
    with pytest.raises(dk.InputError, match="There is no column N"):
        two_tables(tmp_path, "place,b\nA,2\nB,3\n")


def test_a_last_row_named_total_counts_if_the_index_has_that_value(tmp_path):
    (tmp_path / "t.csv").write_text("dose,b\nPartial,2\nTotal,3\n")
    (tmp_path / "m").write_text("index k = Partial, Total\ntable b[k] = t.csv\nx[k]' = b[k]")
    assert dk.simulate(dk.load(tmp_path / "m"), 1, 1).values[0, -1] == pytest.approx([2, 3])
