import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import SIR, printed

import denguekit as dk


def test_help_loads_no_mathematics():
    check = "import sys; from denguekit.cli import main; main([]); sys.exit('numpy' in sys.modules)"
    result = subprocess.run(
        [sys.executable, "-c", check], capture_output=True, text=True, check=True
    )
    assert "analyze" in result.stdout


def test_greek_survives_a_legacy_console():
    command = [sys.executable, "-m", "denguekit", "show", "sir"]
    result = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, check=True
    )
    assert "β S I/N" in result.stdout.decode()


def test_models_and_show(cli):
    assert [line.split()[0] for line in cli("models").out.splitlines()] == list(dk.models())
    assert cli("show", "jember", "-o", "copy.model").status == 0
    assert dk.load("copy.model").rates == dk.load("jember").rates


def test_analyze_json(cli):
    result = json.loads(
        cli("analyze", "seitrs", "--scenario", "disease-free", "--set", "β₁=0,02808", "--json").out
    )
    assert result["r0"] == printed("0.03208")
    assert result["infected"] == ["E_m", "I_m", "I_v"]
    assert result["r0_formula"].isascii() and result["growth_rate"] < 0
    assert result["elasticities"]["beta_1"] == 0.5
    free = result["equilibria"][0]
    assert (free["kind"], free["feasible"], free["stable"], free["classification"]) == (
        "disease-free",
        True,
        True,
        "stable node",
    )
    assert free["eigenvalues"][0] == pytest.approx([-4e-5, 0])
    finding = json.loads(cli("analyze", "svir", "--json").out)["findings"][0]
    assert list(finding) == ["code", "message", "line"]


def test_analyze_speaks_plainly(cli):
    out = cli("analyze", "jember", "--scenario", "unvaccinated").out
    assert "R0 = 3.27203, above 1" in out and "stable spiral" in out


def test_check_exits_with_1_when_a_claim_fails(cli):
    assert cli("check", "sir").status == 0
    result = cli("check", "seitrs", "--json")
    claim = json.loads(result.out)["claims"][1]
    assert (result.status, claim["text"], claim["holds"], claim["computed"]) == (
        1,
        "R0 = 3.28",
        False,
        printed("3.259861"),
    )


def test_simulate_writes_csv(cli):
    table = pd.read_csv(
        io.StringIO(cli("simulate", "sir", "--until", 14, "--every", 7, "--set", "I(0)=5").out)
    )
    assert list(table.columns) == ["t", "S", "I", "R", "cases"]
    assert table.to_numpy() == pytest.approx(
        dk.simulate("sir", 14, 7, values={"I(0)": 5}).table.to_numpy()
    )


def test_stochastic_runs_can_be_repeated_from_the_seed_that_is_printed(cli):
    command = ("simulate", "sir", "--method", "ssa", "--runs", 3)
    first = cli(*command)
    assert first.out.startswith("t,run,S,I,R,cases\n0,0,999,1,0,0\n")
    assert cli(*command, "--seed", first.err.split()[-1]).out == first.out


def test_extinction_and_distribution(cli):
    assert json.loads(cli("extinction", "sir", "--json").out)["extinction_probability"] == {
        "I": pytest.approx(0.4)
    }
    result = json.loads(cli("distribution", "sir", "--set", "N=10", "--until", 5, "--json").out)
    assert (result["states"], sum(result["mean"].values())) == (65, pytest.approx(10))
    assert "65 states" in cli("distribution", "sir", "--set", "N=10", "--until", 5).out


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["analyze", "seitr"], 2, "Did you mean seitrs?"),
        (["analyze", "."], 2, "neither a file"),
        (["analyze", "sir", "--set", "bta=1"], 2, "Did you mean beta?"),
        (["analyze", "sir", "--set", "S=1"], 2, "S(0)"),
        (["analyze", "sir", "--set", "beta"], 2, "beta=0.3"),
        (["analyze", "sir", "--set", "beta=abc"], 2, "abc"),
        (["analyze", "sir", "--set", "beta=beta"], 2, "cycle"),
        (["analyze", "sir", "--set", "N=2,345"], 2, "2345"),
        (["analyze", "sir", "--scenario", "fadin"], 2, "fading"),
        (["report", "sir", "-o", "x.xyz"], 2, "extension"),
        (["report", "sir", "-o", "nowhere/x.html"], 2, "does not exist"),
        (["simulate", "sir", "--until", "-3"], 2, "until"),
        (["simulate", "sir", "--set", "γ=-9", "-o", "x.csv"], 3, "without bound"),
    ],
)
def test_a_failure_is_explained_and_writes_nothing(cli, arguments, status, words):
    result = cli(*arguments)
    assert (result.status, result.out, os.listdir()) == (status, "", [])
    assert words in result.err


@pytest.mark.parametrize("command", ["report", "simulate", "analyze", "show"])
def test_an_input_is_never_overwritten(cli, command):
    Path("my.md").write_text(SIR, encoding="utf-8")
    assert cli(command, "my.md", "-o", "./my.md").status == 2
    assert Path("my.md").read_text(encoding="utf-8") == SIR


def test_a_failed_write_leaves_the_old_file(cli, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    Path("run.csv").write_text("old")
    monkeypatch.setattr(os, "replace", refuse)
    assert "another program" in cli("simulate", "sir", "-o", "run.csv").err
    assert (os.listdir(), Path("run.csv").read_text()) == (["run.csv"], "old")


def test_a_word_document_is_named_as_such(cli):
    Path("model.docx").write_bytes(b"PK\x03\x04\x14\x00")
    assert "Notepad" in cli("analyze", "model.docx").err
