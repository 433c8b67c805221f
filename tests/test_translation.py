import re
import string

import pytest
from matplotlib.text import Text as Label
from messages import messages
from support import MODELS, SIR, districts

import denguekit as dk
from denguekit.core.translation import catalogue
from denguekit.report import presenter
from denguekit.report.document import Picture
from denguekit.report.model_report import model_report
from denguekit.report.situation import situation_report

INDONESIAN = catalogue("id")
FUNCTION_WORDS = re.compile(
    r"\b(the|of|is|are|and|with|from|to|by|not|all|days?|weeks?|months?|years?)\b(?![-_])"
)


def fields(template):
    return {field for _, field, _, _ in string.Formatter().parse(template) if field}


def test_the_catalogue_holds_every_message_and_no_other():
    assert set(messages()) == set(INDONESIAN), (
        "run python tests/messages.py, and translate what is new"
    )


def test_translations_keep_their_fields_and_options():
    for english, indonesian in INDONESIAN.items():
        assert fields(english) == fields(indonesian)
        assert set(re.findall(r"--[a-z-]+", english)) == set(re.findall(r"--[a-z-]+", indonesian))


def test_a_report_uses_the_terms_of_the_field_and_decimal_commas(tmp_path):
    page = (
        dk.report(dk.parse(SIR), tmp_path / "a.html", lang="id").read_text(encoding="utf-8").lower()
    )
    for term in (
        "bilangan reproduksi dasar",
        "titik kesetimbangan bebas penyakit",
        "stabil asimtotik lokal",
        "model bahasa",
        'lang="id"',
    ):
        assert term in page
    assert "2,38095" in page and "2.38095" not in page


def bare(name, *lines):
    """Without the catalogue's English descriptions, which are the user's own text."""
    text = dk.show(MODELS / f"{name}.model" if (MODELS / f"{name}.model").exists() else name)
    return dk.parse(
        re.sub(r"#.*|^title:.*|^ *claim.*", "", text, flags=re.M) + "\n".join(lines), "m"
    )


DOCUMENTS = {
    "report": lambda: model_report(bare("seitrs")),
    "seasonal report": lambda: model_report(bare("forced-seir")),
    "situation": lambda: situation_report(districts(3, 6)),
    "jember": lambda: situation_report(dk.cases("jember-cases")),
    "check": lambda: presenter.view(dk.check(bare("sir-vital", "claim R0 = 7"))),
    "wave": lambda: presenter.view(dk.wave(bare("ross-wave"))),
    "map": lambda: presenter.view(dk.sweep(dk.parse(SIR), ["β=0.1:0.5:4", "γ=0.1:0.3:4"])),
    "sobol": lambda: presenter.view(dk.sensitivity(dk.parse(SIR), "sobol")),
    "distribution": lambda: presenter.view(
        dk.distribution(dk.parse("S -> I : S I/20\nI -> R : I/2\nS(0) = 19; I(0) = 1"), 3)
    ),
    "control": lambda: presenter.view(dk.control(bare("interventions"), 20, steps=40)),
    "compare": lambda: presenter.view(dk.compare(bare("interventions"), 100, runs=20)),
    "fit": lambda: presenter.view(dk.fit(bare("seasonal"), "jember-cases", "β, ρ", starts=1)),
    "forecast": lambda: presenter.view(dk.forecast(districts(8, 6), workers=1)),
    "backtest": lambda: presenter.view(dk.backtest("jember-cases", years=1, workers=1)),
    "newton": lambda: presenter.view(
        dk.interpolate("jember-cases", "newton", in_year=2012, at=[1.5])
    ),
    "weekly": lambda: presenter.view(dk.interpolate("jember-cases", "weekly")),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_no_english_and_no_decimal_point_is_left_in_text_or_plots(name):
    with dk.in_language("id"):
        document = DOCUMENTS[name]()
        shown = [presenter.render(document, "txt").partition("Berkas model")[0]]
        for picture in (block for block in document.blocks if isinstance(block, Picture)):
            (figure := picture.draw()).draw_without_rendering()
            shown += [label.get_text() for label in figure.findobj(Label) if label.get_visible()]
    # Lines to type, and thousands, keep their points.
    text = re.sub(r"β = 0.5 in\s+\[0.1,\s+1\]|100\.000", "", "\n".join(shown))
    assert not [
        line
        for line in text.split("\n")
        if FUNCTION_WORDS.search(line) or re.search(r"\d\.\d", line)
    ]


@pytest.mark.parametrize(
    "command",
    [
        ("analyze", "svir", "--json"),
        ("check", "jember", "--json"),
        ("simulate", "seitrs", "--until", "2,5"),
        ("cases", "jember-cases", "--json"),
        ("alerts", "jember-cases", "--json"),
        ("interpolate", "jember-cases", "--json"),
        ("cycles", "jember-cases", "--json"),
        ("proportions", "jember"),
        ("forecast", "jember-cases"),
    ],
    ids=lambda command: command[0],
)
def test_json_csv_and_model_text_do_not_change_with_the_language(cli, command):
    assert cli(*command, "--lang", "id").out == cli(*command, "--lang", "en").out != ""


@pytest.mark.parametrize(
    ("locale", "flags", "word"),
    [
        ("id_ID.UTF-8", [], "galat"),
        ("Indonesian_Indonesia.1252", [], "galat"),
        ("id", ["--lang", "en"], "error"),
        ("it_IT", [], "error"),
        ("C", ["--lang", "id"], "galat"),
    ],
)
def test_the_flag_comes_before_the_locale(cli, monkeypatch, locale, flags, word):
    monkeypatch.setenv("LANGUAGE", locale)
    assert cli("analyze", "nothing", *flags).err.startswith(f"{word} [no-such-model]")
    assert cli(*flags, "analyze", "nothing").err.startswith(word)


def test_a_failed_fit_is_english_as_data_and_translated_where_shown(tmp_path):
    (tmp_path / "a.csv").write_text("t,x\n10,3\n20,4\n30,5\n40,6\n")
    model = dk.parse("x' = k x^2\nk = 2 in [1, 3]\nx(0) = 1")
    with dk.in_language("id"), pytest.raises(dk.ComputationError) as failure:
        dk.fit(model, tmp_path / "a.csv", "k", observe="x", workers=1)
    assert (
        failure.value.to_dict()["message"] == "The model's run fails at every value that was tried."
    )
    with dk.in_language("id"):
        assert failure.value.shown() == "Simulasi model gagal pada semua nilai yang dicoba."
