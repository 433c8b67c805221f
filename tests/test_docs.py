"""The manual's examples are read from its pages and run."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import denguekit as dk

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    texts = (page.read_text(encoding="utf-8") for page in PAGES)
    return [block for text in texts for block in re.findall(f"```{language}\n(.*?)```", text, re.S)]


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


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: str(len(code)))
def test_python_examples_run(code, tmp_path):
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    command = [sys.executable, "-X", "utf8", "example.py"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
