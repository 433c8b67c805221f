import html
import os
import re
from xml.etree import ElementTree

import pytest
from support import REFERENCE, SIR, load

import denguekit as dk
from denguekit.analysis.outlook import outlook
from denguekit.model.evaluation import evaluate
from denguekit.model.expression import symbol, total
from denguekit.report.document import Math
from denguekit.report.typesetting import Typesetter


def page(model, folder, extension="html"):
    return dk.report(model, folder / f"report.{extension}").read_text(encoding="utf-8")


def words(markup):
    return html.unescape(re.sub(r"<style.*?</style>|<[^>]+>", "", markup, flags=re.S))


@pytest.mark.parametrize("name", [*dk.models(), *REFERENCE])
def test_every_report_is_whole_and_needs_no_network(name, tmp_path):
    markup = page(load(name), tmp_path)
    assert not re.search(r"https?:|<script|<link", markup)
    assert markup.count('src="data:image/svg+xml') >= 4
    for formula in re.findall(r"<math.*?</math>", markup):
        assert "\\" not in "".join(ElementTree.fromstring(formula).itertext())
    text = words(markup)
    assert text.index("Verdict") < text.index("Equilibria")
    assert f"{dk.analyze(load(name)).r0:.6g}" in text[: text.index("Equilibria")]


def test_the_report_explains_an_outbreak_below_the_threshold(tmp_path):
    opening = words(page("jember", tmp_path)).partition("The model")[0]
    assert "still an outbreak" in opening and "39940 at t = 1.46" in opening
    assert "2 of 2 claims do not follow" in opening


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SIR.replace("β = 0.5", ""), "formulas but no numbers"),
        ("x' = 1 - x", "No infection was found"),
        (SIR + "X' = 1 + X^2", "The simulation failed"),
        (SIR.replace("β S I/N", "(β I/N + 1e-5) S"), "no disease-free state"),
        (SIR + "at t = 200: β = 2", "at t = 200"),
    ],
)
def test_a_report_says_why_a_part_is_missing(text, expected, tmp_path):
    assert expected in words(page(dk.parse(text), tmp_path))


def test_users_text_stays_text(tmp_path):
    nasty = r"<script>alert(1)</script> $x$ \input{a} # [b](c) | {0} [red]"
    model = dk.parse(f"# {nasty}\ntitle: {nasty}\n" + SIR.replace("0.5", f"0.5 # {nasty}"))
    markup = page(model, tmp_path)
    assert "<script" not in markup
    assert html.unescape(re.search("<h1>(.*)</h1>", markup)[1]) == nasty
    markdown = page(model, tmp_path, "md")
    assert "<script" not in markdown.partition("```")[0]
    assert markdown.startswith(
        r"# &lt;script&gt;alert(1)&lt;/script&gt; \$x\$ \\input{a} \# \[b\](c) \|"
    )
    assert str(dk.analyze(model)).startswith(nasty)


def test_markdown_has_mathematics_tables_and_figures(tmp_path):
    markdown = page("sir-vital", tmp_path, "md")
    assert r"R_0 &= \frac{\beta}{\gamma + \mu}" in markdown
    assert "| Parameter | Meaning |" in markdown
    assert markdown.count("![figure") == markdown.count("data:image/png") >= 5


def test_breaking_a_long_formula_keeps_its_value():
    names = [f"p_{k}" for k in range(40)]
    long_sum = total(symbol(name) * (-2 if k % 3 else 3) for k, name in enumerate(names))
    model, expr = dk.parse(SIR), long_sum / (symbol("p_1") + 1) - long_sum**2
    values = {name: 1 + k / 7 for k, name in enumerate(names)}
    rows = Typesetter(model).equations([(Math("y", "y"), model.formula(expr))]).rows
    assert len(rows) > 3
    text = "".join(f"\n{left} = {right}" if sign else f" {right}" for left, sign, right in rows)
    read = dk.parse(f"x' = y + x\n{text}")
    assert dk.analyze(read, values=values).study.values["y"] == pytest.approx(
        evaluate(expr, values)
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: dk.analyze("sir"),
        lambda: dk.simulate("seitrs"),
        lambda: dk.simulate("sir", method="ssa", runs=20, seed=1, keep="bands"),
        lambda: dk.simulate("sir", method="tau", runs=20, seed=1, keep="summary"),
        lambda: dk.extinction("seitrs"),
        lambda: dk.distribution("sir", 10, values={"N": 10}),
    ],
)
def test_results_plot_themselves_and_show_in_a_notebook(make):
    result = make()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert html.escape(result.model.title) in result._repr_html_()
    assert len(result.table) > 0


@pytest.mark.parametrize("event", ["", "at t = 90: F = 0.5"])
def test_the_long_run_is_the_models_own_though_it_skips_idle_pulses(event):
    model = dk.parse(SIR.replace("μ = 0.01", "μ = 0.001 (1 + F floor(sin(t/50)))\nF = 0") + event)
    long_run = outlook(dk.analyze(model)).long_run
    own = dk.simulate(model, long_run.times[-1], long_run.times[1])
    assert long_run["I"] == pytest.approx(own["I"], rel=1e-4)


def test_case_files_are_recognised_by_any_kind_of_path(tmp_path):
    dk.cases("jember-cases").table.to_csv(tmp_path / "cases.csv", index=False)
    with os.scandir(tmp_path) as entries:
        (entry,) = entries
    assert "7553 cases" in words(page(entry, tmp_path))
