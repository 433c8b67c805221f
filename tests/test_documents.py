"""Reports as Word, PDF and LaTeX."""

import re
import shutil
import subprocess
import zipfile
from xml.etree import ElementTree

import pytest
from pypdf import PdfReader
from support import SIR

import denguekit as dk
from denguekit.report import saving
from denguekit.report.model_report import model_report

NASTY = r'<script>a</script> \input{secret} #read("secret") $x$ 5% & a_b @c *d* `e` ~ ^^5c'
WORD = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
MATH = "{http://schemas.openxmlformats.org/officeDocument/2006/math}"
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


@pytest.fixture(scope="module")
def hostile():
    text = f"# {NASTY}\ntitle: {NASTY}\n" + SIR.replace("0.5", f"0.5 # {NASTY} β ≤ 日本")
    return model_report(dk.parse(text + "claim R0 = 3"))


@pytest.fixture(scope="module")
def wide():
    return model_report(dk.load("seasonal-eggs"))


def written(document, path):
    saving.save(saving.document_files(document, path), [])
    return path


def compiled(path):
    (path.parent / "secret.tex").write_text("LEAKED")
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "-no-shell-escape",
        path.name,
    ]
    run = subprocess.run(command, cwd=path.parent, capture_output=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1500:]
    assert "Overfull \\hbox" not in run.stdout
    return path.with_suffix(".pdf")


def squeezed(text):
    return re.sub(r"\s", "", text)


def pdf_text(path):
    return squeezed("".join(page.extract_text() for page in PdfReader(path).pages))


def word_tree(path):
    return ElementTree.fromstring(zipfile.ZipFile(path).read("word/document.xml"))


def test_word_has_editable_equations_real_tables_and_plain_text(hostile, tmp_path):
    tree = word_tree(written(hostile, tmp_path / "a.docx"))
    assert "".join(next(tree.iter(f"{WORD}p")).itertext()).strip() == NASTY
    assert "βSIN" in [re.sub(r"\W", "", "".join(part.itertext())) for part in tree.iter(f"{MATH}f")]
    assert list(tree.iter(f"{MATH}m"))
    rows = [
        ["".join(cell.itertext()).strip() for cell in row.iter(f"{WORD}tc")]
        for row in tree.iter(f"{WORD}tr")
    ]
    assert ["S", "990"] in rows


def test_no_formula_reaches_word_as_raw_latex(wide, tmp_path):
    tree = word_tree(written(wide, tmp_path / "a.docx"))
    assert len(list(tree.iter(f"{MATH}oMath"))) > 200
    assert "\\" not in "".join(tree.itertext())


def test_a_pdf_needs_no_tex_and_keeps_text_as_text(hostile, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    text = pdf_text(written(hostile, tmp_path / "a.pdf"))
    assert text.startswith(squeezed(NASTY)) and "2.38095" in text


def test_nothing_in_a_pdf_leaves_the_page(wide, tmp_path):
    places = []

    def note(text, matrix, text_matrix, *_):
        if text.strip():
            places.append(text_matrix[4] * matrix[0] + matrix[4])

    for page in PdfReader(written(wide, tmp_path / "a.pdf")).pages:
        page.extract_text(visitor_text=note)
    assert len(places) > 2000 and max(places) < 595 - 50  # A4 in points, less the margin


@needs_tex
def test_latex_compiles_and_keeps_text_as_text(hostile, tmp_path):
    text = pdf_text(compiled(written(hostile, tmp_path / "bab 4_hasil.tex")))
    assert text.startswith(squeezed(NASTY[:60])) and "LEAKED" not in text


@needs_tex
@pytest.mark.parametrize("lang", ["en", "id"])
def test_latex_keeps_wide_formulas_on_the_page(wide, tmp_path, lang):
    with dk.in_language(lang):
        text = pdf_text(compiled(written(wide, tmp_path / "a.tex")))
    assert {"en": "19.5075", "id": "19,5075"}[lang] in text


@pytest.mark.parametrize("extension", ["docx", "pdf", pytest.param("tex", marks=needs_tex)])
def test_a_situation_report_keeps_a_places_name_as_text(cli, tmp_path, extension):
    table = dk.cases("jember-cases").table.assign(location=r"\input{secret} #a $b$ <i>")
    table.to_csv(tmp_path / "cases.csv", index=False)
    path = tmp_path / f"a.{extension}"
    assert cli("report", "cases.csv", "-o", path).status == 0
    if extension == "docx":
        text = squeezed("".join(word_tree(path).itertext()))
    else:
        text = pdf_text(compiled(path) if extension == "tex" else path)
    assert text.startswith(r"Casesin\input{secret}#a$b$<i>")


@pytest.mark.parametrize(
    ("kind", "opening"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_figures_are_also_written_one_by_one(tmp_path, kind, opening):
    page = dk.report("jember-cases", tmp_path / "a.html", figures=kind).read_text(encoding="utf-8")
    figures = list((tmp_path / "a-figures").iterdir())
    assert len(figures) == page.count("<figure>") > 2
    assert all(figure.read_bytes().startswith(opening) for figure in figures)


def test_a_missing_extra_is_named_before_any_work(cli, monkeypatch):
    monkeypatch.setattr("denguekit.core.choices.find_spec", lambda name: None)
    outcome = cli("report", "seitrs", "-o", "a.docx")
    assert outcome.status == 2 and '".[documents]"' in outcome.err
