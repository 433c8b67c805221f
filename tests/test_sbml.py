import re

import antimony
import libsbml
import numpy as np
import pytest
import roadrunner
from support import REFERENCE, SIR, codes, load

import denguekit as dk
from denguekit.model.writing import write_model

EVERY_MODEL = [*dk.models(), *REFERENCE]


@pytest.fixture
def sbml(tmp_path):
    """Writes Antimony's short notation as an SBML file, perhaps with a change to its text."""

    def write(notation, old="", new="", level=(3, 2)):
        antimony.clearPreviousLoads()
        assert antimony.loadAntimonyString(notation) >= 0, antimony.getLastError()
        document = libsbml.readSBMLFromString(antimony.getSBMLString(antimony.getMainModuleName()))
        assert document.setLevelAndVersion(*level, False)
        text = libsbml.writeSBMLToString(document)
        assert old in text
        (tmp_path / "m.xml").write_text(text.replace(old, new, 1), encoding="utf-8")
        return tmp_path / "m.xml"

    return write


def peer(path, until, rows, columns):
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-12, 1e-14
    runner.integrator.maximum_num_steps = 10**6
    return np.array(runner.simulate(0, until, rows, selections=columns))


def assert_close(ours, theirs, share=1e-6):
    assert np.all(np.abs(ours - theirs) <= share * np.abs(theirs).max(axis=0) + 1e-12)


def without_annotation(path):
    text = re.sub("<annotation>.*</annotation>", "", path.read_text(encoding="utf-8"), flags=re.S)
    path.write_text(text, encoding="utf-8")
    return path


def exported(model, folder):
    path = dk.convert(model, folder / "out.xml").path
    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    errors = [document.getError(k) for k in range(document.getNumErrors())]
    assert document.getLevel() == 3
    assert [error.getMessage() for error in errors if error.isError() or error.isFatal()] == []
    return path


def assert_reproduced(model, folder, until):
    path, names = exported(model, folder), list(model.compartments)
    ours = dk.simulate(model, until, until / 20, rtol=1e-11)
    totals = [f"{name}_total" for name in model.incidences]
    wanted = np.column_stack(
        [ours[n] for n in names] + [ours[n].cumsum() for n in model.incidences]
    )
    assert_close(wanted, peer(path, until, 21, names + totals))
    bare = dk.simulate(
        without_annotation(path), until, until / 20, rtol=1e-11, select=names + totals
    )
    assert_close(wanted, bare.values[0], 1e-7)


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_an_export_is_valid_and_libroadrunner_gives_our_run(name, tmp_path):
    model = load(name)
    assert_reproduced(model, tmp_path, {"day": 365.3, "week": 52.3}.get(model.time_unit, 12.3))


@pytest.mark.parametrize("scenario", dk.load("interventions").scenarios)
def test_so_does_each_intervention(scenario, tmp_path):
    assert_reproduced(load("interventions", scenario), tmp_path, 365.3)


@pytest.mark.parametrize(
    "extra",
    [
        "at t = 5 every 2.5 until 20: S = 0.9 S; R = R + 0.1 S",
        "at t = -4 every 7: I = I + 1\nat t = -1: I = 0\nat t = 0: R = 5",
        "k = 2 β\nX' = k + S(0)/N + (t > 3) + if(β, 1, 2)\nwhen I > 50: β = 0.25",
        "at t = 10: S = S - 100\nat t = 10: S = S/2",
        "simultaneous events: together\nwhen t >= 10: S = R\nwhen t >= 10: R = S",
        "on crossing I > 5: I = 0",
        "2 A + B -> 3 C : 0.001 A B\n-> (γ) B : 1\nA(0) = 50; B(0) = S(0)/99",
        "X' = atan(t) + asin(I/N) - acos(I/N) + factorial(min(t, 3)) + sqrt(t + 1) + log(2 + sin(pi t/week))",
        "A' = -if(t > 10, 0.5, γ) A\nB' = γ A\nA(0) = 1",
    ],
)
def test_events_reactions_and_functions_are_exported(extra, tmp_path):
    assert_reproduced(dk.parse(SIR + extra), tmp_path, 30.3)


@pytest.mark.parametrize("name", dk.models())
def test_export_then_import_keeps_everything(name, tmp_path):
    model = dk.load(name)
    assert write_model(dk.load(dk.convert(model, tmp_path / "m.xml"))) == write_model(model)


@pytest.mark.parametrize("name", ["seitrs", "jember", "seasonal"])
def test_r0_needs_no_annotation(name, tmp_path):
    path = without_annotation(exported(name, tmp_path))
    assert dk.analyze(path).r0 == pytest.approx(dk.analyze(name).r0, rel=1e-7)


def test_a_value_changed_elsewhere_outranks_the_annotation(tmp_path):
    extras = 'incidence cases = β S I/N\nclaim R0 = 2.38\nscenario slow: γ = 0.1\nk = 1 in [0, 2]  # a <b> & "c" &amp;'
    path = exported(dk.parse(SIR + extras), tmp_path)
    path.write_text(path.read_text("utf-8").replace('value="0.5"', 'value="0.42"'), "utf-8")
    model = dk.load(path)
    assert dk.analyze(model).r0 == pytest.approx(2)
    assert dk.analyze(model, scenario="slow").r0 == pytest.approx(0.42 / 0.11)
    assert dk.check(model).failed and list(model.incidences) == ["cases"]
    assert 'k = 1 in [0, 2]  # a <b> & "c" &amp;' in model.text and "β S I/N" in model.text


def test_an_annotation_changed_alone_does_not_change_the_numbers(tmp_path):
    path = exported(dk.parse(SIR), tmp_path)
    path.write_text(path.read_text("utf-8").replace("β = 0.5", "β = 5"), "utf-8")
    assert dk.analyze(path).r0 == pytest.approx(0.5 / 0.21)


def test_an_annotation_cannot_name_a_file(tmp_path):
    (tmp_path / "k.csv").write_text("k,c\n1,7\n")
    path = exported(dk.parse(SIR), tmp_path)
    line = '<denguekit:line text="index k = k.csv"/>'
    path.write_text(
        path.read_text("utf-8").replace("</denguekit:model>", line + "</denguekit:model>"), "utf-8"
    )
    assert codes(dk.load(path).reading_doubts) == ["sbml-annotation"]


CELL = "compartment V = 2; species A in V = 3, B in V = 1\n"
IMPORTS = {
    "changing volume": CELL + "V' = 0.1 * V; J: A -> 2 B; k * A * V; k = 0.3",
    "event on a concentration": CELL + "J: A -> B; A * V; at (A < 1): A = 2.5",
    "start that must not follow": CELL
    + "k = 1; m = 2 * k; J: A -> B; m * A/10; at (time > 1.1): k = 5",
    "start from a rule": CELL + "x := A + time; p = 2 * x; q = J; J: A -> B; A/p + 0.1",
    "reaction in a formula": CELL + "J: A -> B; 0.3 * A; x' = J; x = 0",
    "boundary": CELL + "species $C in V = 4; J: C -> A; C/2; K: A + C -> 1.5 B; A",
    "reversible": CELL + "J: A -> B; V * (0.4 * A - 0.1 * B)",
    "functions": CELL
    + "function f(x, y) x/(1 + y) end function g(A) f(A, A)^2 end\nJ: A => B; g(A) * g(B)",
    "true at the start": CELL + "J: A -> B; A; at (A > 1): B = 9",
    "fires at the start": CELL + "J: A -> B; A; at (A > 1), t0=false: B = 9",
    "cascade": CELL + "x = 0; A' = -A; at (A < 1): x = 1; at (x > 0.5): B = 7",
    "values from the trigger": "x = 1; y = 2; z' = x; z = 0; at (time > 1.1): x = y; at (time > 1.1): y = x",
    "priorities": "x = 1; z' = x; z = 0; at (time > 1.1), priority = 1, fromTrigger = false: x = 2 * x; at (time > 1.1), priority = 2, fromTrigger = false: x = x + 1",
    "changing stoichiometry": CELL + "J: A -> n B; A; n := 1 + time",
    "logic": "x' = piecewise(1, xor(time > 1.1, time > 2.1, time > 3.1), 2, !(time < 2.6) && true, 3); x = 0",
    "functions of MathML": "x' = "
    + " + ".join(
        f"{f}(0.1 + time/9)"
        for f in "sec csc cot sinh cosh sech csch coth arcsin arccos arctan arccot arcsinh arctanh arcsech arccsch ceil log10".split()
    )
    + " + arccosh(2 + time) + arcsec(2 + time) + arccsc(2 + time) + arccoth(2 + time) + root(3, 1 + time) + log(2, 1 + time)"
    + " + exponentiale^-time * pi + factorial(ceil(time)) + rem(-7, 2 + time/99) + quotient(-7, 2); x = 0",
    "many pieces": "x' = piecewise("
    + "".join(f"{k % 7}, time < {k / 50}, " for k in range(1, 150))
    + "1); x = 0",
    "long sum": "x' = "
    + " + ".join(f"{k} * time^2/(1 + x * {k})" for k in range(1, 90))
    + "; x = 0",
}


@pytest.mark.parametrize("name", IMPORTS)
def test_an_import_runs_as_in_libroadrunner(name, sbml):
    path = sbml(IMPORTS[name])
    document = libsbml.readSBMLFromFile(str(path))
    species = [s.getId() for s in document.getModel().getListOfSpecies()]
    columns = [
        *species,
        *(f"[{s}]" for s in species),
        *(p.getId() for p in document.getModel().getListOfParameters()),
    ]
    as_text = dk.parse(dk.show(path))
    ours = dk.simulate(as_text, 4, 0.25, select=columns, rtol=1e-10).values[0]
    assert_close(ours, peer(path, 4, 17, columns), 1e-5)


def test_a_rate_rule_holds_for_the_concentration_and_a_new_volume_keeps_the_amount(sbml):
    path = sbml(CELL + "V := p + time; p = 2; A' = -A/5; at (time >= 2): p = 6")
    run = dk.simulate(path, 4, 1, select="A,[A]")
    concentration = 3 * np.exp(-run.times / 5) * [1, 1, 0.5, 0.5, 0.5]
    assert run["[A]"] == pytest.approx(concentration)
    assert run["A"] == pytest.approx(concentration * [2, 3, 8, 9, 10])


def test_an_import_reads_like_a_typed_model(sbml):
    notation = "catch: S + I => 2 I; b * S * I/N; rec: I => R; g * I; S = 990; I = 10; R = 0; N := S + I + R; b = 0.5; g = 0.2; b is 'contacts a day'"
    for level in ((2, 4), (3, 1)):
        path = sbml(notation.replace("'", '"'), level=level)
        lines = dk.show(path).split("\n")
        assert {"catch: S -> I : b S I/N", "b = 0.5  # contacts a day", "S(0) = 990"} <= set(lines)
        assert dk.analyze(path).r0 == pytest.approx(2.5)


def test_ids_that_the_language_reserves_are_still_selected(sbml, cli):
    path = sbml("t' = 2; t = 0; _x := t + time; every = 3; a__b = 4; cost = 5")
    done = cli("simulate", path, "--until", 1, "--every", 1, "--select", "t,_x,every,a__b,cost")
    assert done.out.split() == ["(t),t,_x,every,a__b,cost", "0,0,0,3,4,5", "1,2,3,3,4,5"]


def test_an_output_at_a_strict_threshold_comes_before_the_event(sbml):
    path = sbml("x = 0; y = 0; p = 0.3; at (time > p): x = 1; at (time >= p): y = 1")
    assert dk.simulate(path, 0.7, 0.1, select="x,y").values[0, 2:5].tolist() == [
        [0, 0],
        [0, 1],
        [1, 1],
    ]


@pytest.mark.parametrize(
    ("notation", "old", "new", "named"),
    [
        ("x' = delay(x, 1); x = 1", "", "", "delay"),
        ("x = 1; at 2 after (time > 1): x = 2", "", "", "delay"),
        ("x = 1; y := rateOf(x)", "", "", "rateOf"),
        ("x = 1; 0 = x - 2", "", "", "algebraic rule"),
        ("x = 1; constraint: x > 0", "", "", "constraint"),
        ("A -> B; ; A = 1; B = 1", "", "", "no kinetic law"),
        (
            "x = 1",
            "<sbml ",
            '<sbml xmlns:fbc="http://www.sbml.org/sbml/level3/version1/fbc/version2" fbc:required="false" ',
            "package fbc",
        ),
        ("x = 1", "<sbml ", '<!DOCTYPE sbml [<!ENTITY e SYSTEM "m.xml">]><sbml ', "DOCTYPE"),
        (
            "x = 1; at (time > 1), priority = x: x = 2; at (time > 1), priority = 1: x = 3",
            "",
            "",
            "priority",
        ),
        (
            "x = 1; at (x < 2), persistent = false: x = 2; at (time > 1): x = 3",
            "",
            "",
            "not persistent",
        ),
    ],
)
def test_what_is_not_supported_is_refused_by_name(notation, old, new, named, sbml, cli):
    done = cli("simulate", sbml(notation, old, new))
    assert (
        done.status == 2
        and "[unsupported]" in done.err
        and named in done.err
        and ", line " in done.err
    )


def test_a_fast_reaction_is_refused(sbml):
    with pytest.raises(dk.InputError, match="fast reaction"):
        dk.load(sbml("A -> B; A; A = 1; B = 1", 'fast="false"', 'fast="true"', (3, 1)))


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("</sbml>", "", "bad-sbml"),
        ("<ci> k </ci>", "<ci> other </ci>", "bad-sbml"),
        ('value="2"', 'value="2,5"', "bad-sbml"),
        ("www.sbml.org/sbml/level3/version2/core", "www.w3.org/2000/svg", "bad-sbml"),
        (
            "<ci> k </ci>",
            "<apply><minus/>" * 5000 + "<ci> k </ci>" + "</apply>" * 5000,
            "too-large",
        ),
    ],
    ids=["cut short", "undefined id", "decimal comma", "other XML", "deep"],
)
def test_a_broken_file_is_an_error_with_its_line(old, new, code, sbml):
    with pytest.raises(dk.InputError) as caught:
        dk.load(sbml("x' = k * x; x = 1; k = 2", old, new))
    assert caught.value.code == code and caught.value.place.line


def test_functions_that_double_at_each_step_are_refused(sbml):
    functions = "function f0(x) x + x end\n" + "".join(
        f"function f{k + 1}(x) f{k}(f{k}(x)) * x end\n" for k in range(6)
    )
    with pytest.raises(dk.InputError, match="limit"):
        dk.load(sbml(functions + "y' = f6(y); y = 1"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_sbml_as_notepad_saves_it(encoding, sbml):
    path = sbml('x\' = -x; x = 1; x is "café"')
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert "# café" in dk.show(path)


def test_convert_never_writes_over_its_input(cli, tmp_path):
    assert cli("convert", "seitrs", "-o", "m.xml").status == 0
    before = (tmp_path / "m.xml").read_bytes()
    assert "output-is-input" in cli("convert", "m.xml", "-o", "m.xml").err
    assert (tmp_path / "m.xml").read_bytes() == before
    assert cli("convert", "m.xml", "-o", "m.model").status == cli("check", "seitrs").status - 1
    assert (tmp_path / "m.model").read_text("utf-8") == dk.show("seitrs")


DECAY = "X -> : k X\nk = 0.5; X(0) = 100; double = 2 X\nat t = 1: k = 0\n"


@pytest.mark.parametrize("method", ["auto", "ssa", "tau"])
def test_selected_definitions_and_parameters_follow_the_run(method):
    run = dk.simulate(dk.parse(DECAY), 2, 0.5, method=method, seed=1, select="k,double,X")
    assert run.names == ("k", "double", "X")
    assert run["k"].tolist() == [0.5, 0.5, 0, 0, 0]
    assert run["double"].tolist() == (2 * run["X"]).tolist()


def test_a_selection_is_what_bands_and_summaries_reduce():
    options = {"method": "ssa", "runs": 4000, "seed": 1, "select": "double"}
    expected = pytest.approx(200 * np.exp(-0.5), rel=0.005)
    assert dk.simulate(dk.parse(DECAY), 2, 1, keep="bands", **options)["double"][0, -1] == expected
    assert (
        dk.simulate(dk.parse(DECAY), 2, 1, keep="summary", **options).table["final:double"].mean()
        == expected
    )


def test_infection_written_as_a_reaction_has_the_same_r0_and_chance_of_extinction():
    model = dk.parse(
        "S + I -> 2 I : β S I/N\nI -> R : γ I\nβ = 0.6; γ = 0.2; N = 1000; S(0) = 999; I(0) = 1"
    )
    assert dk.analyze(model).r0 == pytest.approx(3)
    assert dk.extinction(model).extinction_probability["I"] == pytest.approx(1 / 3)
