import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SIR, codes

import denguekit as dk
from denguekit.model.evaluation import evaluate
from denguekit.model.expression import node, number, symbol
from denguekit.model.printing import Formula
from denguekit.model.values import resolve


def value(typed, header=""):
    return resolve(dk.parse(f"{header}\nx' = -k x\na = 2\nb = 3\nN = 10\nk = {typed}"))["k"]


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("a b", 6), ("a/N b", 0.6), ("a(b + 1)", 8), ("a[b + 1]", 8), ("a {b + 1}", 8), ("(a + 1)(b + 1)", 12),
        ("a^b", 8), ("a**b", 8), ("b²", 9), ("a^b^a", 512), ("-a^2", -4), ("a^-1 b", 1.5), ("a⁻¹", 0.5),
        ("a·b × 2", 12), ("a − b", -1), ("a – b", -1), ("a * -b", -6), ("√(a + 2) b", 6), ("√4", 2), ("½ a", 1),
        ("1e-3", 0.001), ("4×10^-5", 4e-5), ("4 × 10⁻⁵", 4e-5), ("2a", 4), (".5", 0.5),
        ("0,75", 0.75), ("0,075", 0.075), ("12,5", 12.5), ("2,345,851", 2345851), ("2.345.851", 2345851),
        ("1.234,5", 1234.5), ("1,5e-3", 0.0015), ("exp(0,5)", math.exp(0.5)), ("max(0,5)", 5), ("min(1,0.5)", 0.5),
        ("max(0,1 - a)", 0), ("if(a < b, 0,5, 1,5)", 0.5), ("if(a<b,1,0)", 1), ("if(1 < a <= 2 and b != 3, 1, 0)", 0),
        ("min(a, b, 1) + floor(2.7) + abs(-1) + ln(exp(2))", 6), ("sin(pi/2) + cos(π) + tanh(0) + tan(0)", 0),
        (r"\frac{a}{b + 1} \cdot \left(N\right)", 5), (r"\sqrt{a + 2}", 2), ("1/(65 year)", 1 / (65 * 365.25)),
    ],
)  # fmt: skip
def test_expressions_read_as_on_paper(typed, expected):
    assert value(typed) == pytest.approx(expected, rel=1e-14, abs=1e-15)


def test_units_follow_the_unit_of_time():
    assert value("0.3/day", "time: month") == pytest.approx(0.3 * 365.25 / 12)
    assert value("2 minggu", "Time: tahun") == pytest.approx(14 / 365.25)
    assert value("year", "year = 365") == 365


@pytest.mark.parametrize(
    "left",
    ["dS_h/dt", "S_h'", "S_h′", "S_h’(t)", "d S_{h}(t)/d t", "d/dt S[h]", "(dS_h)/dt", "diff(S_h(t), t)",
     "eq1 := diff(S[h](t), t)", r"\frac{dS_h}{dt} &", r"\dot{S}_h", "Ṡ_h", "Sₕ'", "𝑑𝑆_ℎ/𝑑𝑡"],
)  # fmt: skip
def test_every_way_to_write_a_derivative(left):
    model = dk.parse(f"{left} = -k S_h(t);\nk := 2;")
    assert model.compartments == ("S_h",)
    assert model.rates == dk.parse("S_h' = -k S_h\nk = 2").rates


@pytest.mark.parametrize(
    "spelt", ["β_1", "β₁", "beta_1", "beta_{1}", "beta[1]", r"\beta_1", "𝛽_1", "𝜷₁"]
)
def test_one_name_has_many_spellings(spelt):
    model = dk.parse(f"x' = -{spelt} x\nbeta_1 = 2")
    assert model.parameters == ("beta_1",)
    assert resolve(model.with_values({spelt: 3}))["beta_1"] == 3


def test_names_that_other_tools_reserve_are_ordinary():
    model = dk.parse(
        "E' = -e E + I S N gamma lambda\ne = 1; I = 2; S = 3; N = 4, gamma = 5, lambda = 6"
    )
    assert evaluate(model.rates[0], resolve(model) | {"E": 1.0}) == 719


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_from_notepad_and_word_read_like_clean_ones(tmp_path, encoding, newline):
    pasted = (
        SIR.replace(" - ", "\u00a0–\u00a0")
        .replace("β", "𝛽")
        .replace("μ", "µ")
        .replace("=", "\u200b=\t")
    )
    path = tmp_path / "pasted.model"
    path.write_bytes(pasted.replace("\n", newline).encode(encoding))
    assert dk.load(path).rates == dk.parse(SIR).rates


def test_ansi_file_reads_and_lost_greek_is_named(tmp_path):
    path = tmp_path / "ansi.model"
    path.write_bytes("x' = –µ·x\nµ = 2".encode("cp1252"))
    assert dk.load(path).parameters == ("mu",)
    path.write_bytes(SIR.encode("cp1252", "replace"))
    with pytest.raises(dk.InputError, match="UTF-8"):
        dk.load(path)


def test_definitions_and_initial_values_come_in_any_order():
    model = dk.parse(
        "R(0) = N0 - S - I(0)\nS' = -f S\nf = I/N\nI' = f S\nR' = 0\nN = S + I + R\nI(0) = 1\nS(0) = 7\nN0 = 10"
    )
    assert list(model.definitions) == ["f", "N"]
    assert resolve(model)["R(0)"] == 2


def test_scenarios_inline_and_indented():
    model = dk.parse(
        SIR
        + "scenario a-b: β = 1; S(0) = 5\nscenario c:\n    γ = 2 β\n\n    claim R0 < 1\nclaim R0 > 1"
    )
    assert resolve(model.with_scenario("a-b"))["S(0)"] == 5
    assert resolve(dk.load(model, scenario="c", values={"β": "0,25"}))["gamma"] == 0.5
    assert [claim.scenario for claim in model.claims] == ["c", None]


def test_ranges_and_descriptions():
    quantity = dk.parse("x' = -k x\nk = 0,5 in [0,1, 0,9]  # decay rate").quantities["k"]
    assert [bound.value for bound in quantity.bounds] == [0.1, 0.9]
    assert quantity.description == "decay rate"
    assert [b.value for b in dk.parse("x' = -k x\nk = 0.5 in[0,1]").quantities["k"].bounds] == [
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("line", "code", "column", "advice"),
    [
        ("X' = βSI", "glued-names", 6, "β S I"),
        ("X' = gama I", "unknown-name", 6, "γ"),
        ("X' = β (S + I", "unmatched-bracket", 8, ")"),
        ("X' = S + I)", "unmatched-bracket", 11, "opening"),
        ("X' = 𝛽² (S + I]", "unmatched-bracket", 9, ")"),
        ("beta = 1", "defined-twice", 1, "line 4"),
        ("S' = 0", "defined-twice", 1, "line 1"),
        ("S -> X : 1", "defined-twice", 1, "not both"),
        ("a = b; b = a", "definition-cycle", 1, "a → b → a"),
        ("a = 2,345", "ambiguous-number", 5, "2.345 or as 2345"),
        ("a = max(0,5, 1)", "ambiguous-number", 9, "0.5"),
        ("a = 0,5; b = 500.000", "ambiguous-number", 14, "500000"),
        ("a = 2 345 851", "bad-number", 5, "spaces"),
        ("a = 1e999", "bad-number", 5, "308"),
        ("a = 9^9^9^9", "exponent-too-large", 8, "1000"),
        ("a = 1/0", "not-finite", 1, "zero"),
        ("a = 75%", "syntax", 7, "0.75"),
        ("a = 1 +", "syntax", 8, "should come here"),
        ("+ γ I", "syntax", 1, "Join"),
        ("a = sin 2", "syntax", 9, "sin("),
        ("a = cosh(2)", "unknown-function", 5, "tanh"),
        ("a = if(1, 2)", "wrong-arguments", 5, "if(t < 30"),
        ("X' = S(t - 5)", "unsupported", 6, "delays"),
        ("X' = exp(-μ(t))", "ambiguous-name", 11, "μ t"),
        ("Q(0) = 5", "unknown-name", 1, "not a compartment"),
        ("infected: i", "unknown-name", 11, "I"),
        ("infeted: I", "syntax", 1, "infected"),
        ("time: hour", "unknown-unit", 7, "day"),
        ("t = 5", "reserved-name", 1, "another name"),
        ("scenario x: bta = 1", "unknown-name", 13, "β"),
        ("scenario x: S = 1", "unknown-name", 13, "S(0)"),
        ("scenario x:", "empty-scenario", 10, "indent"),
        ("claim it is stable", "unknown-claim", 7, "R0 > 1"),
        ("claim R0 = β/gamm", "unknown-name", 14, "γ"),
        ("at t = S: β = 1", "not-constant", 1, "constant"),
        ("when I: β = 1", "syntax", 6, "I > 500"),
        ("index k = 4..1", "bad-index", 11, "different values"),
        ("a = __import__('os').system('x')", "syntax", 5, "not expected"),
        ("a = " + "(" * 51 + "1" + ")" * 51, "too-deep", 55, "50"),
        ("a = " + "1+" * 6000, "too-large", 1, "10000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_error_gives_place_cause_and_repair(line, code, column, advice):
    with pytest.raises(dk.InputError) as caught:
        dk.parse(SIR + line, "my.model")
    error = caught.value
    assert (error.code, error.place.line, error.place.column) == (code, 10, column)
    heading, excerpt, caret = str(error).split("\n")[:3]
    assert heading.startswith("my.model, line 10: ")
    assert caret.strip() == "^"
    assert excerpt[2:12] == line[:10]
    assert advice in f"{error.problem} {error.hint}"


@pytest.mark.parametrize("text", ["#" * 600_000, "a = 1\n" * 6000], ids=["bytes", "statements"])
def test_a_model_past_the_limits_is_refused(text):
    with pytest.raises(dk.InputError, match="limit"):
        dk.parse(text)


def test_definitions_that_double_at_each_level_do_not_explode():
    levels = "".join(f"f{k + 1} = f{k} + f{k}\n" for k in range(200))
    model = dk.parse(SIR.replace("β S I/N", "β S f200/(2^200 N)") + "f0 = I\n" + levels)
    assert dk.simulate(model, 5)["I"] == pytest.approx(dk.simulate(dk.parse(SIR), 5)["I"])


def test_doubtful_spellings_are_findings():
    model = dk.parse(SIR.replace("1000", "1.000").replace("0.01", "1/65 year"))
    assert codes(model.reading_doubts) == ["doubtful-unit", "doubtful-number"]


def test_a_name_with_no_value_is_asked_for_where_it_is_used():
    with pytest.raises(dk.InputError) as caught:
        dk.simulate(dk.parse(SIR.replace("γ = 0.2\n", "")))
    error = caught.value
    assert (error.code, error.place.line, error.place.column) == ("missing-value", 2, 17)


def test_models_and_errors_can_be_pickled():
    model = dk.load("seitrs", scenario="disease-free")
    assert pickle.loads(pickle.dumps(model)).rates == model.rates
    with pytest.raises(dk.InputError) as caught:
        dk.parse("x' = (")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


expressions = st.recursive(
    st.sampled_from([symbol("a"), symbol("b"), number(2), number(-0.5), number(4e-5)]),
    lambda inner: (
        st.builds(node, st.sampled_from(["add", "mul", "div", "max"]), inner, inner)
        | st.builds(node, st.sampled_from(["neg", "sin", "abs"]), inner)
        | st.builds(
            lambda base, power: node("pow", base, number(power)), inner, st.sampled_from([2, -1])
        )
    ),
    max_leaves=12,
)


@given(expressions)
def test_a_printed_expression_reads_back_with_the_same_value(expr):
    expected = evaluate(expr, {"a": 0.7, "b": 1.9})
    for text in (str(Formula(expr)), Formula(expr).ascii):
        read = dk.parse(f"a' = {text}\nb' = 0").rates[0]
        assert evaluate(read, {"a": 0.7, "b": 1.9}) == pytest.approx(
            expected, rel=1e-6, nan_ok=True
        )


@given(
    st.lists(
        st.tuples(st.integers(0, 400), st.text("()[]{},;:=+-*/^'.019eSIβ_ \\#²\n<>t", max_size=3)),
        min_size=1,
        max_size=3,
    )
)
def test_damaged_text_gives_a_model_or_an_input_error(edits):
    text = SIR + "claim R0 = 2.38\nscenario a: β = 1\nat t = 1 every 2: S = S/2"
    for position, insert in edits:
        position %= len(text)
        text = text[:position] + insert + text[position + 1 :]
    try:
        assert dk.parse(text).compartments
    except dk.InputError as error:
        assert error.place.text in text
