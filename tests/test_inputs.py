import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from support import codes, districts, load

import denguekit as dk
from denguekit.model.writing import write_model

RAIN = dk.parse("input rain = 2\nq = a rain\nX' = q\nincidence cases = q\na = 1 in [0.01, 100]")
WEATHER = Path(os.environ.get("DENGUEKIT_DATA", "absent"), "series", "san_juan_weekly_climate.csv")


@pytest.mark.parametrize(
    ("text", "until", "total", "said"),
    [
        ("t,rain\n0,1\n10,3\n15,2", 20, 35, []),
        ("Tahun;Bulan;Rain\n2024;Januari;1,5\n2024;Februari;2", 60, 104.5, []),
        ("date,rain,wind\n2024-01-01,1,9\n2024-01-08,,9\n2024-01-15,3,9", 21, 42, ["input-gaps"]),
        ("date,rain\n2024-01-12,1\n2024-01-13,5\n2024-01-14,3\n2024-01-15,2", 3, 9, []),
        ("t,rain\n0,300\n1,300", 2, 600, ["input-units"]),
    ],
)
def test_each_value_holds_through_its_period(tmp_path, text, until, total, said):
    (tmp_path / "w.csv").write_text(text)
    run = dk.simulate(RAIN, until, inputs=tmp_path / "w.csv")
    assert (run["X"][-1], codes(run.findings)) == (pytest.approx(total), said)
    with pytest.raises(dk.InputError, match="cover only 0 to"):
        dk.simulate(RAIN, until + 2, inputs=tmp_path / "w.csv")


def test_formulas_batches_and_chance(cli, tmp_path):
    (tmp_path / "w.csv").write_text("t,Rain (cm)\n0,0.1\n100,0.4")
    options = {"inputs": tmp_path / "w.csv", "input": "rain = 10 rain_cm", "until": 200}
    assert dk.simulate(RAIN, parameters={"a": [1, 3]}, **options).values[:, -1, 0] == pytest.approx(
        [500, 1500]
    )
    assert dk.simulate(RAIN, method="ssa", runs=200, seed=0, **options).values[
        :, -1, 0
    ].mean() == pytest.approx(500, abs=6)
    (tmp_path / "m.model").write_text(write_model(RAIN))
    assert "no table with times and a column" in cli("simulate", "m.model", "--inputs", "w.csv").err
    assert "is an input" in cli("simulate", "m.model", "--inputs", "w.csv", "-o", "w.csv").err


def test_a_fit_takes_its_inputs_from_the_case_file():
    cases = districts(1, 1)
    cases.extras["rain"][:, 0] = rain = np.arange(12) % 4 + 1
    cases.counts[:, 0] = 3 * rain * np.diff(cases.calendar.extended(1).starts).astype(int)
    result = dk.fit(RAIN, cases, "a")
    assert result.estimates["a"]["value"] == pytest.approx(3, rel=1e-4) and result.model.inputs == (
        "rain",
    )


def test_the_climate_model_has_mordecais_optimum():
    best = minimize_scalar(
        lambda T: -dk.analyze(load("climate", temperature=T)).r0, bounds=(25, 33)
    )
    assert best.x == pytest.approx(29.04, abs=0.01)


@pytest.mark.skipif(not WEATHER.exists(), reason="no published data")
def test_the_climate_model_on_san_juans_weather_peaks_in_autumn(cli):
    inputs = ("--inputs", WEATHER, "--input", "temperature=tavg-273.15", "--input", "rainfall=prec")
    columns = json.loads(
        cli("simulate", "climate", *inputs, "--until", 8400, "--every", 7, "--json").out
    )["columns"]
    months = (np.datetime64("1990-04-30") + np.array(columns["t"], dtype=int)).astype(
        "datetime64[M]"
    ).astype(int) % 12 + 1
    assert np.bincount(months, columns["cases"]).argmax() in (9, 10, 11)
