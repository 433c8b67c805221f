"""The SBML Test Suite, from the folder that DENGUEKIT_SUITES names."""

import os
from pathlib import Path

import numpy as np
import pytest
from sbml_suite import RUNS, Case, cases_in

import denguekit as dk

SUITES = Path(os.environ.get("DENGUEKIT_SUITES", "absent"))
pytestmark = pytest.mark.skipif(not SUITES.is_dir(), reason="DENGUEKIT_SUITES names no folder")


def each_case(kind):
    return pytest.mark.parametrize("file", cases_in(SUITES / kind), ids=lambda path: path.stem)


def passes(z, y, apart):
    """A few points may stray, since the times of one run go together; none may stray far.

    The suite's range for Y takes the counts as normal. It is widened by their measured kurtosis.
    """
    y = y / np.sqrt(np.maximum(1, (apart**2).var(axis=0) / 2))
    return np.mean(abs(z) > 3) <= 0.1 and abs(z).max() < 4.5 and abs(y).max() < 5


@each_case("semantic")
def test_deterministic_case(file):
    assert Case(file).deterministic_misses() == 0


@each_case("stochastic")
def test_stochastic_case(file):
    scores = Case(file).stochastic_scores()
    assert len(scores[2]) == RUNS
    assert passes(*scores)


@each_case("stochastic")
def test_stochastic_case_fails_with_one_rate_5_percent_off(file):
    model = dk.load(file)
    flow, *others = model.written_flows
    line = model.text.split("\n")[flow.line - 1]
    faster = dk.parse(model.text.replace(line, line.replace(" : ", " : 1.05*(", 1) + ")"))
    assert [f.rate for f in faster.written_flows[1:]] == [f.rate for f in others]
    case = Case(file)
    assert not passes(*case.stochastic_scores(faster))
