"""Exported scripts, run for real. Octave and R run only where DENGUEKIT_SLOW is set."""

import io
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import SIR

import denguekit as dk

COMMANDS = {".py": [sys.executable], ".m": ["octave-cli", "--quiet", "--norc"], ".R": ["Rscript"]}
AWKWARD = """\
title: coding: utf-7 %{ "); system("x"); \\
I' = gamma D - lambda I + (t > 2) + (t > 3)  # ends in a backslash \\
D' = -gamma D + end/10 + if(4.01 < t < 4.02, 50, 0) + c y + exp(-stop) + sin(pi t/week)
y' = np - y^2 + min(T, F, 3) + factorial(min(t, 3))/(-times)^2 + atan(é) - I(0)
gamma = 0.3; lambda = 0.1; end = 2; c = 0.1; np = 1; T = 2; F = 1.5; times = 3; gamma_2 = 4
stop = gamma_2 t; é = rates + D; rates = 1/function; function = 2
incidence results = gamma D
I(0) = 1; D(0) = 2 I(0)
"""
EVENTS = (
    SIR
    + """\
incidence cases = β S I/N
k = 2 β
X' = k
at t = 5 every 2.5 until 20: S = 0.9 S; R = R + 0.1 S
at t = 0: R = 5
at t = 10: S = S - 10
when I > 40 and t > 1: β = 0.3
when β < 0.4: X = 0
on crossing S > 5: I = 0
"""
)
MODELS = {
    "seitrs": lambda: dk.load("seitrs"),
    "seasonal-eggs": lambda: dk.load("seasonal-eggs"),
    "awkward names": lambda: dk.parse(AWKWARD),
    "events": lambda: dk.parse(EVENTS),
    "together": lambda: dk.parse(
        SIR + "simultaneous events: together\nat t = 3: S = R\nat t = 3: R = S"
    ),
    "one equation": lambda: dk.parse("x' = -x/9\nx(0) = 1\nwhen x < 0.5: x = 1"),
}


@pytest.mark.parametrize("extension", COMMANDS)
@pytest.mark.parametrize("name", MODELS)
def test_a_script_gives_our_run(name, extension, tmp_path):
    command = COMMANDS[extension]
    if extension != ".py" and not (os.environ.get("DENGUEKIT_SLOW") and shutil.which(command[0])):
        pytest.skip(f"needs {command[0]} and DENGUEKIT_SLOW=1")
    model = MODELS[name]()
    path = dk.convert(model, tmp_path / f"appendix{extension}", until=25, every=2).path
    done = subprocess.run([*command, path], capture_output=True, encoding="utf-8", timeout=120)
    assert done.returncode == 0, done.stderr
    got, ours = pd.read_csv(io.StringIO(done.stdout)), dk.simulate(model, 25, 2, rtol=1e-11).table
    assert list(got) == list(ours)
    assert np.all(abs(got - ours) <= 1e-6 * abs(ours).max() + 1e-9)


def test_the_maple_script_assigns_no_protected_name(tmp_path):
    text = dk.convert(dk.parse(AWKWARD), tmp_path / "m.mpl").path.read_text("utf-8")
    code = re.sub(r'#.*|"[^"]*"', "", text)
    assert not re.search(r"\b(I|D|gamma|pi)\b", code) and "\\" not in text
    assert "diff(I_(t), t) = " in code and "piecewise(" in code and "arctan(" in code
    assert code.count("(") == code.count(")") and code.count("[") == code.count("]")


def test_a_script_needs_every_value(cli, tmp_path):
    (tmp_path / "m.model").write_text("x' = -k x")
    done = cli("convert", "m.model", "-o", "m.py")
    assert done.status == 2 and "No value is given for k" in done.err
    assert not (tmp_path / "m.py").exists()
