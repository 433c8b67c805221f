import json

import numpy as np
import pandas as pd
import pytest
from support import SIR, codes, endemic, load

import denguekit as dk
from denguekit.analysis.optimal import collocation
from denguekit.inference.economics import frontier
from denguekit.language.parser import parse_formula
from denguekit.model.evaluation import evaluate
from denguekit.model.writing import write_model

CAMPAIGN = "S -> I : β S I\nI -> R : γ I\nS -> R : u S\ncontrol u in [0, 0.1]\ncost = I + w u²/2\nβ = 0.5; γ = 0.2; w = 20\nS(0) = 0.99; I(0) = 0.01\n"
PRICED = SIR.replace(
    "β = 0.5", "β = β_0 (1 - x)\nβ_0 = 0.5 in [0.4, 0.6]\nx = 0; p = 0\ncost = p"
) + ("scenario half: x = 0.5; p = 10\nscenario little: x = 0.05; p = 9\nscenario waste: p = 3\n")


@pytest.mark.parametrize(
    ("method", "steps", "error"), [("collocation", None, 1e-5), ("sweep", 120, 2e-4)]
)
def test_the_cheapest_campaign(method, steps, error):
    result = dk.control(dk.parse(CAMPAIGN), 60, method=method, steps=steps)
    assert (result.cost, result.cost_without) == pytest.approx((1.48664, 4.46403), abs=error)
    assert result.times[result.controls["u"] < 0.0999][0] == pytest.approx(2.2, abs=0.5)


@pytest.mark.parametrize("method", ["collocation", "sweep"])
def test_a_regulator_has_riccatis_cost_for_every_subset(method):
    model = dk.parse(
        "X' = -u - d\nd = 2 v\ncontrol u in [0, 9]\ncontrol v in [0, 9]\ncost = X² + u² + v²\nX(0) = 1"
    )
    result = dk.control(model, 1, method=method, steps=60)
    gains = np.sqrt([1, 4, 5])
    assert [row["controls"] for row in result.subsets] == [(), ("u",), ("v",), ("u", "v")]
    assert [row["cost"] for row in result.subsets] == pytest.approx(
        [1, *np.tanh(gains) / gains], rel=5e-4
    )


@pytest.mark.parametrize("method", ["collocation", "sweep"])
def test_a_linear_cost_gives_all_or_nothing(method):
    result = dk.control(
        dk.parse("X' = -u\ncontrol u in [0, 1]\ncost = X + u\nX(0) = 5"), 3, method=method, steps=30
    )
    assert result.controls["u"][:-1] == pytest.approx(1.0 * (result.times[:-1] < 1.99), abs=0.01)
    assert not result.conditions.optimal


def test_the_printed_conditions_are_those_on_paper():
    found = dk.control(dk.parse(CAMPAIGN), 10, steps=20).to_dict()["conditions"]
    at = {
        "S": 0.7,
        "I": 0.2,
        "u": 0.03,
        "lambda_S": 1.9,
        "lambda_I": 4.0,
        "lambda_R": 0.6,
        "beta": 0.5,
        "gamma": 0.2,
        "w": 20,
    }
    values = [
        evaluate(parse_formula(text)[0], at)
        for text in (*found["adjoints"].values(), found["optimal"]["u"])
    ]
    assert values == pytest.approx(
        [
            (1.9 - 4) * 0.1 + (1.9 - 0.6) * 0.03,
            -1 + (1.9 - 4) * 0.35 + (4 - 0.6) * 0.2,
            0,
            1.3 * 0.7 / 20,
        ]
    )


def test_the_control_command(cli, tmp_path, monkeypatch):
    (tmp_path / "m.model").write_text(write_model(dk.parse(CAMPAIGN)), encoding="utf-8")
    command = ("control", "m.model", "--until", 60, "--steps", 60)
    assert json.loads(cli(*command, "--json").out)["cost"] == pytest.approx(1.487, abs=0.001)
    assert [cli(*command, "-o", f"out.{kind}").status for kind in ("html", "csv")] == [0, 0]
    assert dk.analyze("m.model").findings == () and cli("control", "sir", "--until", 5).status == 2
    monkeypatch.setitem(collocation._OPTIONS["ipopt"], "max_iter", 1)
    failed = cli(*command)
    assert failed.status == 3 and "did not converge" in failed.err


def test_dominance():
    costs = {"none": 0, "a": 10, "b": 30, "c": 40, "d": 50}
    cases = {"none": 100, "a": 80, "b": 75, "c": 50, "d": 60}
    assert frontier(costs, cases) == (
        {"a": "none", "c": "a"},
        {"b": "extendedly dominated", "d": "dominated"},
    )


def test_scenarios_share_their_draws_and_match_single_runs():
    def cases(scenario, beta=0.5):
        model = (
            dk.parse(PRICED + "incidence new = β S I/N")
            .with_scenario(scenario)
            .with_values({"β_0": beta})
        )
        return dk.simulate(model, 50)["new"].sum()

    rows = dk.compare(dk.parse(PRICED), 50).scenarios
    averted = cases(None) - cases("half")
    assert (rows["half"]["averted"]["value"], rows["half"]["icer"]["value"]) == pytest.approx(
        (averted, 500 / averted)
    )
    assert rows["baseline"]["cases"]["low"] == pytest.approx(cases(None, 0.405), rel=0.01)
    assert rows["half"]["r0"]["high"] == pytest.approx(0.595 / 2 / 0.21, rel=0.01)
    assert list(rows["waste"]["averted"].values()) == [0, 0, 0]
    assert [row["dominated"] for row in rows.values()] == [
        None,
        None,
        "extendedly dominated",
        "dominated",
    ]


def test_intervals_from_a_saved_fit(cli, tmp_path):
    text = PRICED + "incidence new = β S I/N"
    means = dk.simulate(dk.parse(text).with_values({"β_0": 0.45}), 40, 1)["new"]
    pd.DataFrame({"t": range(41), "cases": np.random.default_rng(0).poisson(means)}).to_csv(
        tmp_path / "c.csv", index=False
    )
    (tmp_path / "m.model").write_text(text, encoding="utf-8")
    cli(
        "fit",
        "m.model",
        "c.csv",
        "--estimate",
        "beta_0,gamma",
        "--likelihood",
        "poisson",
        "-o",
        "fit.json",
    )
    compared = json.loads(
        cli("compare", "m.model", "--fit", "fit.json", "--only", "half", "--json").out
    )
    assert compared["scenarios"]["baseline"]["r0"] == pytest.approx(
        json.loads((tmp_path / "fit.json").read_text())["r0"], rel=0.04
    )
    assert [cli("compare", "m.model", "-o", f"out.{kind}").status for kind in ("html", "xlsx")] == [
        0,
        0,
    ]
    assert cli("compare", "m.model", "--fit", "c.csv").status == 2


def test_no_ranges_means_no_intervals():
    assert "no-intervals" in codes(dk.compare(dk.parse(SIR + "scenario s: γ = 0.3"), 50).findings)


def test_an_outbreak_that_is_only_put_off_is_said():
    said = [
        codes(dk.compare("interventions", until, only="fogging", runs=20).findings)
        for until in (250, 700)
    ]
    assert ["cases-put-off" in found for found in said] == [True, False]


@pytest.mark.parametrize(("factor", "share"), [(0.98, 0), (1.02, 1)])
def test_wolbachia_takes_over_above_its_threshold(factor, share):
    run = dk.simulate(load("wolbachia", release=factor * 0.2 / 0.95), 3650)
    assert run["S_w"][-1] / (run["S_w"][-1] + run["S_v"][-1]) == pytest.approx(share, abs=1e-3)


def test_an_endemic_state_without_one_of_two_rival_populations_is_found():
    stable, mixed = endemic(dk.analyze("wolbachia"))
    assert stable.stable and stable.state["S_w"] == 0
    assert mixed.state["S_w"] / (mixed.state["S_w"] + mixed.state["S_v"]) == pytest.approx(
        0.2 / 0.95
    )
