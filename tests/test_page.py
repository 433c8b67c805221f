"""The web page, used in a real browser."""

import io
import re
import zipfile

import pandas as pd
import pytest
from browsing import browser_path, browsing, serving
from support import SIR

import denguekit as dk

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=90_000)
pytestmark = pytest.mark.skipif(
    not browser_path(), reason="no Chromium on PATH or in DENGUEKIT_BROWSER"
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as (_, address), browsing() as browser:
        yield address, browser


@pytest.fixture
def page(site):
    address, browser = site
    with browser.new_context() as context:
        page, trouble = context.new_page(), []
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog) or dialog.dismiss())
        page.on("console", lambda line: "Content Security" in line.text and trouble.append(line))
        page.on(
            "request", lambda r: r.url.startswith((address, "data:", "blob:")) or trouble.append(r)
        )
        page.goto(address)
        yield page
        assert not trouble


def settled(page, selector):
    return page.locator(f"{selector}:not(.stale) > .content")


def type_model(page, text):
    page.fill("#text", text)
    expect(settled(page, "#analysis")).to_contain_text("Equilibria")


def act(page, action):
    page.click(f"button[data-action={action}]")
    return settled(page, f"div:has(> form[data-action={action}]) > .panel")


def downloaded(page, button):
    with page.expect_download() as waiting:
        button.click()
    return waiting.value.path().read_bytes()


def drop(page, name, text):
    page.click("#tabs a[href='#data']")
    page.set_input_files(
        "#case-files", {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    )
    return settled(page, "#data-actions > .panel")


def test_the_analysis_follows_the_text_and_survives_a_reload(page):
    type_model(page, SIR + "unused = 3")
    analysis = settled(page, "#analysis")
    expect(analysis).to_contain_text(f"{0.5 / 0.21:.6g}")
    expect(analysis).to_contain_text("stable spiral")
    assert analysis.locator("figure img").count() and analysis.locator(".equations math").count()
    expect(page.locator("#gutter .doubtful")).to_have_text("10")
    page.reload()
    expect(page.locator("#text")).to_have_value(SIR + "unused = 3")


def test_an_error_is_marked_at_its_line_and_greys_out_the_old_result(page):
    type_model(page, SIR)
    page.fill("#text", SIR.replace("γ = 0.2", "γ = (0.2"))
    expect(page.locator("#gutter .wrong")).to_have_text("5")
    expect(page.locator("#reading-model .error")).to_contain_text("line 5")
    expect(page.locator("#analysis")).to_have_class(re.compile("stale"))


def test_a_slider_moves_the_plot_the_analysis_and_the_downloads(page):
    type_model(page, SIR)
    curve = settled(page, "#run > .panel").locator("svg[role=img] polyline").last
    before = curve.get_attribute("points")
    page.locator("#sliders [name=beta]").fill("168")  # of 200 steps from 0 to 1
    expect(curve).not_to_have_attribute("points", before)
    expect(page.locator("#verdict")).to_contain_text("= 4, above 1")
    text = downloaded(page, page.locator("#model-downloads [value='.model']")).decode()
    assert dk.analyze(dk.parse(text)).r0 == pytest.approx(4)
    run = pd.read_csv(io.BytesIO(downloaded(page, page.locator("#run-downloads [value='.csv']"))))
    own = dk.simulate(dk.parse(text), run["t"].iloc[-1])
    assert run["I"].iloc[-1] == pytest.approx(own["I"][-1], rel=1e-6)
    page.click("#reset")
    expect(curve).to_have_attribute("points", before)


def test_the_catalogue_and_files_replace_the_text_without_losing_it(page, tmp_path):
    page.fill("#text", SIR)
    page.select_option("#catalogue", "jember")
    expect(page.locator("#text")).to_have_value(dk.show("jember"))
    page.click("#restore")
    expect(page.locator("#text")).to_have_value(SIR)
    page.set_input_files("#model-file", dk.convert("sir", tmp_path / "sir.xml").path)
    expect(page.locator("#text")).to_have_value(dk.show("sir"))


@pytest.mark.parametrize(
    ("model", "actions"),
    [
        ("seitrs", ["sweep", "bifurcation", "sensitivity", "bands"]),
        ("svir-repaired", ["wave", "bands"]),
        ("wolbachia", ["compare"]),
    ],
)
def test_each_analysis_is_a_click_away(page, model, actions):
    page.select_option("#catalogue", model)
    expect(settled(page, "#analysis")).to_contain_text("Equilibria")
    if "wave" in actions:
        page.select_option("[name=scenario]", "endemic")
        expect(settled(page, "#analysis")).to_contain_text("Equilibria")
    for action in actions:
        expect(act(page, action).locator("figure img, .error").first).to_have_attribute(
            "alt", re.compile(".")
        )


def test_tables_figures_and_the_report_download(page):
    type_model(page, SIR)
    analysis = settled(page, "#analysis")
    table = downloaded(page, analysis.locator("[data-part=table-1] button", has_text=".csv"))
    assert table.decode().split() == ["Compartment,Initial", "value", "S,990", "I,10", "R,0"]
    assert (
        downloaded(page, analysis.locator("[data-part=figure-1] button", has_text=".png"))[1:4]
        == b"PNG"
    )
    assert downloaded(page, page.locator("#report-downloads [value='.pdf']")).startswith(b"%PDF")
    bundle = zipfile.ZipFile(
        io.BytesIO(downloaded(page, page.locator("#report-downloads [value='.tex']")))
    )
    included = re.findall(r"includegraphics.*?\{(.*?)\}", bundle.read("report.tex").decode())
    assert included and set(included) < set(bundle.namelist())


def test_long_work_shows_progress_and_can_be_cancelled(page):
    type_model(page, SIR)
    expect(act(page, "bands").locator("figure")).to_be_visible()
    form = page.locator("form[data-action=bands]")
    form.locator("[name=runs]").fill("900000000")
    form.locator("button").click()
    expect(page.locator("#model-actions progress[value]")).to_be_visible()
    page.click("#model-actions .working button")
    expect(page.locator("#model-actions .cancelled")).to_be_visible()
    expect(
        act(page, "sensitivity").locator("figure")
    ).to_be_visible()  # which waits in the same lane


def test_an_ambiguous_file_is_settled_by_choosing(page):
    result = drop(
        page,
        "Jember 2022.csv",
        "date,cases\n01/02/2022,4\n02/03/2022,5\n03/04/2022,6\n04/05/2022,1\n",
    )
    result.get_by_role("button", name="Dates: day first").click()
    expect(result).to_contain_text("16 cases")
    expect(result).to_contain_text("2022-02")
    expect(result).to_contain_text("How it was read")
    page.reload()
    expect(result).to_contain_text("16 cases")


def test_a_series_gives_alerts_a_forecast_and_a_fit(page):
    series = dk.cases("jember-cases")
    expect(drop(page, "cases.csv", series.table.to_csv(index=False))).to_contain_text(
        f"{series.total} cases"
    )
    for action in ("alerts", "cycles", "forecast", "fit"):
        expect(act(page, action).locator("figure").first).to_be_visible()
    fitted = downloaded(
        page, page.locator("#data-actions [data-part=''] button", has_text=".model")
    )
    assert 1 < dk.analyze(dk.parse(fitted.decode())).r0 < 3
    assert downloaded(page, page.locator("#situation-downloads [value='.docx']")).startswith(b"PK")


def test_users_text_stays_text(page):
    nasty = "<img src=x onerror=alert(1)><script>alert(2)</script>"
    type_model(page, f"# {nasty}\n" + SIR.replace("0.5", f"0.5 # {nasty}"))
    expect(settled(page, "#analysis")).to_contain_text(nasty)
    page.fill("#text", nasty.replace("<", "x = <", 1))
    expect(page.locator("#reading-model .error")).to_contain_text("onerror")
    rows = "".join(f"{place},2022-0{month},3\n" for place in (nasty, "b") for month in (1, 2, 3))
    expect(drop(page, f"{nasty[:28]}.csv", "place,month,cases\n" + rows)).to_contain_text(
        "18 cases"
    )
    expect(page.locator("#reading [name=place]")).to_contain_text(nasty)
    assert not page.locator("img[src=x], body script").count()


def test_the_switch_translates_the_page_and_keeps_the_model(page):
    type_model(page, SIR)
    page.click("#languages [lang=id]")
    expect(settled(page, "#analysis")).to_contain_text("2,38095")
    expect(settled(page, "#analysis")).to_contain_text("Bilangan reproduksi dasar")
    expect(page.locator("#sliders output").first).to_have_text("0,5")
    page.fill("[name=until]", "1.000")
    page.keyboard.press("Tab")
    expect(page.locator("#run .error")).to_contain_text("ribuan")


def test_nothing_spills_over_the_side_of_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    expect(settled(page, "#analysis")).to_contain_text("Equilibria")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
