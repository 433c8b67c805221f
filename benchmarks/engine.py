"""The engine beside SciPy, libroadrunner, heyoka and rebop, through the public API.

Each ODE solver runs at the loosest power of ten at which its error is within `ACCURACY`. The
error is the largest relative one, over all outputs of eight runs, against `odeint` at 1e-13.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import peers
from measuring import best_time, heading, machine, row, whole_process
from peers import Array, Workload

import denguekit as dk

ACCURACY = 1e-6
MILLION = """
import denguekit as dk, numpy as np
dk.simulate("seitrs", 730, 7, parameters={"beta_1": np.linspace(0.6, 0.9, 10**6)}, keep="summary")
"""


def ours(work: Workload, rows: Array, tolerance: float, workers: int = 1) -> Array:
    options = {"parameters": {work.varied: rows}, "rtol": tolerance, "workers": workers}
    return dk.simulate(work.model, work.until, 7, **options).values


def one_by_one(work: Workload, rows: Array, tolerance: float) -> Array:
    return np.vstack([ours(work, rows[k : k + 1], tolerance) for k in range(len(rows))])


SOLVERS: dict[str, Callable[[Workload, Array, float], Array]] = {
    "denguekit, batch": ours,
    "denguekit, batch, 2 threads": partial(ours, workers=2),
    "denguekit, one call per solve": one_by_one,
    "heyoka, batch": peers.heyoka,
    "libroadrunner": peers.libroadrunner,
    "SciPy `odeint`": peers.odeint,
}


def compare(title: str, work: Workload) -> None:
    heading(title, "tolerance", "error", "ms per solve", "time against our batch")
    sample = work.rows(8)
    exact = peers.odeint(work, sample, 1e-13)
    tasks = {}
    for name, solve in SOLVERS.items():
        try:
            for tolerance in 10.0 ** -np.arange(5, 13):
                found = solve(work, sample, tolerance).reshape(exact.shape)
                if (error := np.max(np.abs(found[:, 1:] / exact[:, 1:] - 1))) <= ACCURACY:
                    break
        except ImportError:
            row(name, "not installed", "", "", "")
            continue
        trial = work.rows(256 if "batch" in name else 8)
        count = 8 * max(
            1, int(0.5 / best_time(partial(solve, work, trial, tolerance), 2) * len(trial) / 8)
        )
        tasks[name] = (partial(solve, work, work.rows(count), tolerance), count, tolerance, error)
    # The solvers take turns, so that a busy moment on the machine falls on all of them alike.
    rounds = [
        {name: best_time(task[0], 1) / task[1] for name, task in tasks.items()} for _ in range(7)
    ]
    each = {name: min(timings[name] for timings in rounds) for name in tasks}
    for name, (_, _, tolerance, error) in tasks.items():
        ratio = each[name] / each["denguekit, batch"]
        row(name, f"{tolerance:.0e}", f"{error:.1e}", f"{each[name] * 1e3:.3g}", f"{ratio:.3g}")


def compare_stochastic() -> None:
    """Both are charged the same number of events, counted in runs of rebop."""
    model, until = dk.load("seitrs"), 3650
    run_rebop = peers.rebop_seitrs(model)
    events = np.mean([len(run_rebop(seed, until, 0).time) for seed in range(40)])
    heading(f"C: exact `seitrs`, {events:.0f} events a run", "mean final R_m", "ns per event")

    def run_ours(runs: int) -> Array:
        return dk.simulate(model, until, until / 104, method="ssa", runs=runs, seed=1, workers=1)[
            "R_m"
        ][:, -1]

    def run_theirs(runs: int) -> Array:
        return np.array([run_rebop(seed, until).R_m[-1] for seed in range(runs)])

    for name, run in (("denguekit", run_ours), ("rebop", run_theirs)):
        finals = run(400)
        mean = f"{finals.mean():.0f} ± {finals.std() / 20:.0f}"
        row(name, mean, f"{best_time(partial(run, 96)) / 96 / events * 1e9:.1f}")


def first_solve(name: str) -> float:
    began = time.perf_counter()
    dk.simulate(name, 1)
    return time.perf_counter() - began


def main() -> None:
    print(machine())
    dk.load("sir")
    first, *later = (first_solve(name) for name in dk.models())
    print(f"\nFirst solve in a process, with the kernel's compilation: {first:.2f} s.")
    print(f"Each further new model, from text to first result: at most {max(later):.2f} s.")
    compare("A: `seitrs`, 730 days", Workload(dk.load("seitrs"), peers.seitrs, 730, "beta_1"))
    compare(
        "B: `seasonal-eggs`, ten years",
        Workload(dk.load("seasonal-eggs"), peers.seasonal_eggs, 3650, "a"),
    )
    stiff = dk.load("seasonal-eggs", values={"r_H": 250})
    compare("B with r_H = 250 (stiff)", Workload(stiff, peers.seasonal_eggs, 3650, "a"))
    compare_stochastic()
    seconds, megabytes = whole_process(["-c", MILLION])
    print(
        f"\nA million solves of A as summaries, in a process: {seconds:.1f} s, {megabytes:.0f} MB."
    )


if __name__ == "__main__":
    main()
