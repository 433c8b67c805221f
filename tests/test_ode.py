import math
import re

import llvmlite.binding as llvm
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import REFERENCE, SIR, codes, load

import denguekit as dk
from denguekit.engine import jit
from denguekit.engine.functions import compiled
from denguekit.engine.jumps import leap_kernel
from denguekit.engine.ode import ode_kernel
from denguekit.engine.tableaus import DOP853, RODAS5P
from denguekit.model.evaluation import Evaluator, evaluate
from denguekit.model.values import resolve, start_state
from denguekit.simulation.course import Course, Plan
from denguekit.simulation.deterministic import OdeMethod

FORCED_LOGISTIC = dk.parse("x' = (1 + cos(t)) x (1 - x)\nx(0) = 0.1")
ROBERTSON = "a' = -0.04 a + 1e4 b c\nb' = 0.04 a - 1e4 b c - 3e7 b^2\nc' = 3e7 b^2\na(0) = 1"


def logistic(t):
    return 1 / (1 + 9 * np.exp(-t - np.sin(t)))


def by_scipy(model, times):
    values, rates = resolve(model), Evaluator(model.rates)

    def slope(t, y):
        return rates(values | dict(zip(model.compartments, y, strict=True)) | {"t": t})

    return solve_ivp(
        slope, times[[0, -1]], start_state(model, values), "LSODA", times, rtol=1e-12, atol=1e-18
    ).y.T


def fixed_steps(step, stiff):
    """The adaptive methods have no fixed step in the API, so their solver is driven directly."""
    plan = Plan(FORCED_LOGISTIC, np.array([0, 2.0]))
    course = Course(plan, {}, np.empty((1, 2, 1)))
    solver = OdeMethod(plan, "auto", step, 1e-8, None).solver(course, 0)
    solver.stiff[:] = stiff
    course.complete(solver, lambda share: None)
    return course.state[0, 0]


@pytest.mark.parametrize(
    ("solve", "step", "order"),
    [
        (lambda h: dk.simulate(FORCED_LOGISTIC, 2, 2, method="rk4", step=h)["x"][-1], 0.05, 4),
        (lambda h: dk.simulate(FORCED_LOGISTIC, 2, 2, method="rkf45", step=h)["x"][-1], 0.05, 5),
        (lambda h: fixed_steps(h, stiff=True), 0.05, 5),
        (lambda h: fixed_steps(h, stiff=False), 0.5, 8),
    ],
    ids=["rk4", "rkf45", "rodas5p", "dop853"],
)
def test_order_of_convergence(solve, step, order):
    coarse, fine = (abs(solve(h) - logistic(2)) for h in (step, step / 2))
    assert math.log2(coarse / fine) == pytest.approx(order, rel=0.09)


def test_rk4_is_the_classical_method():
    h = 0.5
    growth = 1 - h + h**2 / 2 - h**3 / 6 + h**4 / 24
    run = dk.simulate(dk.parse("x' = -x\nx(0) = 1"), 2, h, method="rk4", step=h)
    assert run["x"] == pytest.approx(growth ** np.arange(5), rel=1e-14)


@pytest.mark.parametrize("method", ["auto", "rkf45"])
@pytest.mark.parametrize("rtol", [1e-5, 1e-8, 1e-11])
def test_every_output_meets_the_tolerance(method, rtol):
    run = dk.simulate(FORCED_LOGISTIC, 10, 0.037, method=method, rtol=rtol)
    assert run["x"] == pytest.approx(logistic(run.times), rel=30 * rtol, abs=0)


@pytest.mark.parametrize("name", [*REFERENCE, *dk.models()])
def test_runs_agree_with_scipy(name):
    model = load(name)
    run = dk.simulate(model, 2 if model.time_unit == "year" else 24, 0.25)
    expected = by_scipy(model, run.times)
    assert run.values[0, :, : expected.shape[1]] == pytest.approx(expected, rel=2e-7, abs=1e-12)


@pytest.mark.parametrize(
    ("model", "until"),
    [(dk.parse(ROBERTSON), 1e7), (dk.parse("x' = -1e7 (x - cos(t)) + y\ny' = -x y\ny(0) = 1"), 30)],
)
def test_stiff_models_are_solved(model, until):
    """An explicit method would pass the limit on steps in both."""
    run = dk.simulate(model, until, until / 50)
    assert run.values[0] == pytest.approx(by_scipy(model, run.times), rel=1e-5)


def test_the_stiff_method_gives_the_explicit_ones_result():
    model = load("seasonal-eggs", r_H=250)
    explicit = dk.simulate(model, 365, 5, method="rkf45", rtol=1e-11).values
    assert dk.simulate(model, 365, 5).values == pytest.approx(explicit, rel=1e-6)


def test_a_deep_trough_keeps_its_relative_accuracy():
    run = dk.simulate(dk.parse("x' = 100 (t - 2) x\nx(0) = 1"), 4, 2)
    assert run["x"] == pytest.approx([1, math.exp(-200), 1], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "rate",
    ["sin(x)", "cos(x)", "tan(x)", "tanh(x)", "exp(x/1000)", "log(abs(x) + 1)", "sqrt(abs(x))", "floor(x)", "abs(x)^0.3",
     "x^3 - x^-2", "min(x, 1, -x) max(x, 2)", "if(x > 1 or x <= -3 and x != 0, x/3, 2/x)"],
)  # fmt: skip
def test_compiled_functions_agree_with_numpy(rate):
    model = dk.parse(f"y' = {rate}\nx' = 0")
    x = np.random.default_rng(0).normal(size=203) * np.geomspace(0.01, 1e4, 203)
    run = dk.simulate(model, 1, 1, parameters={"x(0)": x})
    assert run["y"][:, -1] == pytest.approx(evaluate(model.rates[0], {"x": x}), rel=1e-11)


@pytest.mark.parametrize(
    ("text", "code", "time"),
    [
        ("y' = 1\nx' = x^2\nx(0) = 1", "blow-up", 1),
        ("y' = 1\nx' = 100 x\nx(0) = 1", "blow-up", 7),
        ("y' = -1\nx' = sqrt(y)\ny(0) = 2", "not-a-number", 2),
        ("y' = 0\nx' = x/y", "not-a-number", 0),
    ],
)
@pytest.mark.parametrize("options", [{}, {"method": "rkf45"}, {"method": "rk4", "step": 0.001}])
def test_a_failure_names_the_time_and_the_compartment(text, code, time, options):
    with pytest.raises(dk.ComputationError) as caught:
        dk.simulate(dk.parse(text), 10, **options)
    facts = caught.value.problem.arguments
    assert (caught.value.code, str(facts["name"]), caught.value.place.line) == (code, "x", 2)
    assert facts["t"] == pytest.approx(time, abs=0.1)


def test_too_long_a_fixed_step_is_pointed_out():
    assert codes(dk.simulate(dk.parse(SIR), 60, 6, method="rk4", step=6).findings) == [
        "step-too-long"
    ]
    assert dk.simulate(dk.parse(SIR), 60, 6, method="rk4", step=0.1).findings == ()


def test_an_incidence_is_the_integral_over_each_interval():
    run = dk.simulate("sir", 70, 7)
    assert run["cases"] == pytest.approx(-np.diff(run["S"], prepend=999), rel=1e-9)


def test_output_times_are_clean_and_end_at_until():
    assert list(dk.simulate("sir", 0.75, 0.1).times) == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75]


def test_a_batch_equals_its_single_runs_whatever_the_workers():
    rows = pd.DataFrame(
        {"a": np.linspace(0.5, 4, 150), "r_H": np.geomspace(1, 5000, 150), "I_H(0)": 3.0}
    )
    one, three = (dk.simulate("seasonal-eggs", 60, 5, parameters=rows, workers=n) for n in (1, 3))
    assert np.array_equal(one.values, three.values)
    for row in (0, 77, 149):
        alone = dk.simulate("seasonal-eggs", 60, 5, values=dict(rows.iloc[row]))
        assert np.array_equal(alone.values[0], one.values[row])
    assert list(one.table.columns[:3]) == ["t", "run", "S_H"]


def test_a_row_that_fails_is_marked_and_spoils_no_other():
    model = dk.parse("x' = k x^2\nk = 2 c\nx(0) = 1")
    run = dk.simulate(model, 2, 0.25, parameters={"c": [-0.5, 0.45, np.nan, 0]})
    assert (list(run.failures), codes(run.findings)) == ([1, 2], ["runs-failed"])
    assert run["x"][0] == pytest.approx(1 / (1 + run.times))
    assert list(np.isnan(run["x"][1])) == list(run.times > 1 / 0.9)


def test_summaries_are_those_of_the_runs():
    options = {"until": 100, "parameters": {"β": np.linspace(0.3, 1, 300)}}
    runs, table = dk.simulate("sir", **options), dk.simulate("sir", keep="summary", **options).table
    assert list(table["peak:I"]) == list(runs["I"].max(axis=1))
    assert list(table["peak_time:I"]) == list(runs["I"].argmax(axis=1))
    assert list(table["final:cases"]) == pytest.approx(999 - runs["S"][:, -1])


@pytest.mark.parametrize("runs", [1, 5000])
def test_an_interrupt_stops_the_work(runs):
    def interrupt(share):
        assert 0 <= share < 1
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dk.simulate("seasonal-eggs", 1e6, 1e5, parameters={"a": np.ones(runs)}, progress=interrupt)


@pytest.mark.parametrize(
    "options",
    [{"until": -1}, {"until": math.nan}, {"every": 1e-9}, {"method": "euler"}, {"method": "rk4"}, {"step": 0.1},
     {"runs": 5}, {"rtol": 0}, {"workers": 0}, {"parameters": {"zeta": [1]}}, {"parameters": {"β": ["a"]}},
     {"parameters": {"β": []}}, {"parameters": {"β": [1], "γ": [1, 2]}}, {"method": "ssa", "runs": 10**8}],
    ids=str,
)  # fmt: skip
def test_bad_options_are_refused(options):
    with pytest.raises(dk.InputError):
        dk.simulate("sir", **options)


@given(st.floats(0.01, 990), st.floats(-7, 0), st.sampled_from(["auto", "rkf45"]))
def test_no_pulse_is_stepped_over(start, power, method):
    width = 10**power
    model = dk.parse(f"x' = if(t >= {start} and t < {start} + {width}, 1/{width}, 0)")
    assert dk.simulate(model, 1000, 500, method=method)["x"][-1] == pytest.approx(
        1, rel=1e-8 + 2e-10 / width
    )


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("if(t - 7 floor(t/7) < 0.001, 1000, 0)", 15),
        ("if(abs(t - 50) < 0.005, 100, 0)", 1),
        ("if(sin(2 pi t/25) > 0.99999, 1, 0)", 4 * 25 * math.acos(0.99999) / math.pi),
        ("max(0, 1 - 100 abs(t - 61.3))", 0.01),
        ("exp(-(t - 42)^2/1e-6)", math.sqrt(math.pi) * 1e-3),
        ("if(t > 30, if(t < 30.01, 100, 0), 0)", 1),
    ],
)
def test_pulses_of_any_shape(rate, total):
    assert dk.simulate(dk.parse(f"x' = {rate}"), 100, 50)["x"][-1] == pytest.approx(total, rel=1e-6)


def test_each_row_has_its_own_pulse():
    model = dk.parse("x' = if(a < t < a + w, 1, 0)\nw = 0.001")
    run = dk.simulate(model, 10, 5, parameters={"a": [1, 7, 12, 1]})
    assert run["x"][:, 1:].ravel() == pytest.approx([0.001, 0.001, 0, 0.001, 0, 0, 0.001, 0.001])


@pytest.mark.parametrize("options", [{}, {"method": "rkf45"}, {"method": "rk4", "step": 0.007}])
def test_timed_events(options):
    model = dk.parse(
        "x' = -k x\nk = 2 c\nc = 0.5\nx(0) = 1\nat t = 0.1 every 0.1 until 0.3: x = 2 x\nat t = 0.5: c = 0"
    )
    run = dk.simulate(model, 1, 0.1, **options)
    assert run["x"] == pytest.approx(
        np.exp(-np.minimum(run.times, 0.5)) * 2.0 ** np.minimum(np.arange(11), 3)
    )


def test_the_changes_of_one_event_are_made_together_also_at_the_ends():
    model = dk.parse("a' = 0\nb' = 0\na(0) = 1\nat t = 0 every 1: a = b; b = a")
    assert list(dk.simulate(model, 2, 1)["a"]) == [0, 1, 0]


def test_a_triggered_event_is_located_exactly():
    model = dk.parse("x' = k x\nT' = 0\nk = 1\nx(0) = 1\nwhen x > 5: k = -1; T = t")
    run = dk.simulate(model, 4, 4, parameters={"x(0)": [1, 2, 0.001, 6]})
    assert run["T"][:, -1] == pytest.approx([math.log(5), math.log(2.5), 0, 0], abs=1e-7)
    assert run["x"][:, -1] == pytest.approx(
        np.array([25, 12.5, 0.001 * math.exp(8), 6]) * math.exp(-4), rel=1e-6
    )


def test_a_trigger_fires_at_each_crossing_even_a_brief_one():
    model = dk.parse("x' = cos(t)\nn' = 0\nwhen x > 0.999: n = n + 1")
    assert dk.simulate(model, 30, 30)["n"][-1] == 5


def test_a_trigger_can_start_a_pulse():
    model = dk.parse(
        "x' = 1\ny' = if(t > T + 1 and t < T + 1.001, 1000, 0)\nT = 1000\nwhen x > 3: T = t"
    )
    assert dk.simulate(model, 100, 100)["y"][-1] == pytest.approx(1, rel=1e-6)


def test_endless_events_are_stopped():
    with pytest.raises(dk.InputError, match="repeats"):
        dk.simulate(dk.parse("x' = 1\nat t = 0 every 1e-9: x = 0"))
    with pytest.raises(dk.ComputationError, match="fired"):
        dk.simulate(dk.parse("x' = 0\nwhen x < 1: x = 2\nwhen x > 1: x = 0"))


@pytest.mark.parametrize("triple", ["x86_64-pc-windows-msvc", "arm64-apple-darwin"])
def test_code_for_other_systems_calls_only_functions_that_are_supplied(triple):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    model = dk.parse("x' = exp(x) + log(x) + tan(x) + tanh(x) + x^x + sin(x) + max(x, floor(x))")
    sources = [compiled({0: model.rates[0]}, ["x"]).source, leap_kernel(True, True).code.finish()]
    sources += [ode_kernel(tableau, True, True).code.finish() for tableau in (DOP853, RODAS5P)]
    called = set()
    for source in sources:
        machine = llvm.Target.from_triple(triple).create_target_machine(codemodel="default")
        called |= set(
            re.findall(
                r"\t(?:callq|bl)\s+_?(\w+)", machine.emit_assembly(llvm.parse_assembly(source))
            )
        )
    assert {"exp", "pow"} <= called <= set(jit.C_FUNCTIONS)
