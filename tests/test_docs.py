"""The manual's examples are read from its pages and run."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import denguekit as dk

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def fences(page):
    """Each block's language, the file to save it as if it names one, and its text."""
    return re.findall(r"```(\w*) ?(\S*)\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def blocks(language):
    return [text for page in PAGES for kind, _, text in fences(page) if kind == language]


def notebook():
    cells = json.loads((ROOT / "docs" / "tour.ipynb").read_text(encoding="utf-8"))["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```sh" in p.read_text(encoding="utf-8")], ids=lambda p: p.stem
)
def test_commands_run_and_print_what_the_page_says(page, cli, tmp_path):
    printed = ""
    for kind, name, text in fences(page):
        if name:
            (tmp_path / name).write_text(text, encoding="utf-8")
        for line in re.findall(r"denguekit (?!app)(.*)", text) if kind == "sh" else ():
            words = shlex.split(line, comments=True)
            outcome = cli(*words)
            assert outcome.status == int("exit status 1" in line), outcome.err
            assert "-o" not in words or (tmp_path / words[words.index("-o") + 1]).stat().st_size
            printed += " ".join(outcome.out.split())
        for line in text.splitlines() if kind == "text" else ():
            assert line in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")
    for file, anchor in re.findall(
        r"\]\(([\w/-]+\.\w+|LICENSE)#?([\w-]*)\)", page.read_text(encoding="utf-8")
    ):
        content = (page.parent / file).read_bytes().lower()
        assert not anchor or f"# {anchor.replace('-', ' ')}".encode() in content


def test_every_error_code_and_command_is_in_the_reference():
    source = "".join(
        path.read_text(encoding="utf-8") for path in Path(dk.__file__).parent.rglob("*.py")
    )
    codes = set(re.findall(r'(?:Error|\.error)\(\s*(?:[\w.()]+,\s*)?"([a-z0-9-]+)",', source))
    assert len(codes) > 60
    assert codes <= set(
        re.findall("`([a-z0-9-]+)`", (ROOT / "docs/errors.md").read_text(encoding="utf-8"))
    )
    listed = re.findall(
        r"^\| `(\w+)", (ROOT / "docs/commands.md").read_text(encoding="utf-8"), re.M
    )
    assert set(listed) == {name for name in dk.__all__ if name.islower()} - {
        "load",
        "parse",
        "in_language",
    }


@pytest.mark.parametrize("text", blocks("model"), ids=lambda text: text[:12])
def test_example_models_are_sound(text):
    assert dk.analyze(dk.parse(text)).findings == ()


def test_the_readme_states_its_models_result():
    model, readme = dk.parse(blocks("model")[0]), PAGES[0].read_text(encoding="utf-8")
    analysis = dk.analyze(model)
    assert (
        f"R0 = {analysis.r0_formula} = {analysis.r0:.6g}, a {analysis.equilibria[1].classification}"
        in readme
    )
    assert str(dk.check(model).failed[0].hint).startswith("β = 5 ")


@pytest.mark.parametrize("code", [*blocks("python"), notebook()], ids=lambda code: str(len(code)))
def test_python_examples_run(code, tmp_path):
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    command = [sys.executable, "-X", "utf8", "example.py"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
