"""The workloads as other solvers take them.

Each ODE solver takes rows of parameters and a tolerance, and gives values (rows, times, states).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

import denguekit as dk
from denguekit.model.expression import substitute, symbol
from denguekit.model.printing import Formula
from denguekit.model.values import resolve, start_state

Array = np.ndarray


def seitrs(y: Any, t: Any, p: Any, functions: Any) -> list[Any]:
    S, E, I, T, R, M, V = y  # noqa: E741
    to_people, to_mosquitoes = p.beta_1 / p.N * S * V, p.beta_2 / p.N * M * I
    return [
        p.A - to_people - p.mu_1 * S + p.omega * R,
        to_people - (p.alpha + p.theta + p.mu_1) * E,
        p.alpha * E - (p.gamma + p.sigma + p.mu_1) * I,
        p.gamma * I - (p.delta + p.mu_1) * T,
        p.theta * E + p.sigma * I + p.delta * T - (p.mu_1 + p.omega) * R,
        p.B - to_mosquitoes - p.mu_2 * M,
        to_mosquitoes - p.mu_2 * V,
    ]


def seasonal_eggs(y: Any, t: Any, p: Any, functions: Any) -> list[Any]:
    S, I, R, M, L, V, eggs, infected_eggs = y  # noqa: E741
    people = S + I + R
    hatching = p.P * (p.c - p.d * functions.sin(math.tau * p.f * t + p.phi))  # never negative here
    to_people, to_mosquitoes = p.a * p.c_H * V * S / people, p.a * p.c_M * I * M / people
    laying = p.r_M * (1 - (eggs + infected_eggs) / p.k_E)
    return [
        p.r_H * people * (1 - people / p.k_H) - to_people - p.mu_H * S,
        to_people - (p.alpha_H + p.mu_H + p.gamma_H) * I,
        p.gamma_H * I - p.mu_H * R,
        hatching * eggs - to_mosquitoes - p.mu_M * M,
        to_mosquitoes - (p.gamma_M + p.mu_M) * L,
        p.gamma_M * L - p.mu_M * V + hatching * infected_eggs,
        laying * (M + (1 - p.g) * V) - (p.mu_E + hatching) * eggs,
        laying * p.g * V - (p.mu_E + hatching) * infected_eggs,
    ]


@dataclass(frozen=True, eq=False)
class Workload:
    """Each row has its own value of the parameter `varied`."""

    model: dk.Model
    rates: Callable[..., list[Any]]
    until: float
    varied: str

    @property
    def times(self) -> Array:
        return np.append(np.arange(0, self.until, 7.0), self.until)

    @property
    def start(self) -> Array:
        return start_state(self.model, resolve(self.model))

    def parameters(self, value: Any) -> SimpleNamespace:
        return SimpleNamespace(**resolve(self.model) | {self.varied: value})

    def rows(self, count: int) -> Array:
        return resolve(self.model)[self.varied] * np.random.default_rng(0).uniform(0.9, 1.1, count)


def odeint(work: Workload, rows: Array, tolerance: float) -> Array:
    from scipy import integrate

    def rates(y: Array, t: float, p: SimpleNamespace) -> list[float]:
        return work.rates(y.tolist(), t, p, math)

    start, times, options = work.start, work.times, {"rtol": tolerance, "atol": tolerance * 1e-3}
    p, runs = work.parameters(None), []
    for value in rows.tolist():
        setattr(p, work.varied, value)
        runs.append(integrate.odeint(rates, start, times, (p,), mxstep=10**6, **options))
    return np.array(runs)


@cache
def _runner(work: Workload) -> Any:
    import antimony
    import roadrunner

    model, values = work.model, resolve(work.model)
    safe = {name: symbol(f"x_{name}") for name in (*model.compartments, *model.parameters)}
    lines = [f"x_{name} = {values[name]}" for name in model.parameters]
    for name, rate, start in zip(model.compartments, model.rates, work.start, strict=True):
        text = Formula(substitute(rate, safe | {"t": symbol("time")})).ascii
        lines.append(f"x_{name}' = {text}; x_{name} = {start}")
    antimony.loadAntimonyString("\n".join(lines))
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.timeCourseSelections = [f"x_{name}" for name in model.compartments]
    runner.integrator.maximum_num_steps = 10**6
    return runner


def libroadrunner(work: Workload, rows: Array, tolerance: float) -> Array:
    runner, times, runs = _runner(work), work.times, []
    runner.integrator.relative_tolerance = tolerance
    runner.integrator.absolute_tolerance = tolerance * 1e-3
    for value in rows.tolist():
        runner.reset()
        runner[f"x_{work.varied}"] = value
        runs.append(np.array(runner.simulate(times=times)))
    return np.array(runs)


@cache
def _taylor(work: Workload, tolerance: float) -> Any:
    import heyoka as hy

    state = hy.make_vars(*work.model.compartments)
    rates = work.rates(state, hy.time, work.parameters(hy.par[0]), hy)
    starts = np.tile(work.start[:, None], 8)
    return hy.taylor_adaptive_batch(list(zip(state, rates, strict=True)), starts, tol=tolerance)


def heyoka(work: Workload, rows: Array, tolerance: float) -> Array:
    integrator, start = _taylor(work, tolerance), work.start[:, None]
    grid = np.tile(work.times[:, None], 8)
    runs = np.empty((len(rows) // 8, len(grid), len(start), 8))
    for index, batch in enumerate(rows.reshape(-1, 8)):
        integrator.set_time(0.0)
        integrator.state[:], integrator.pars[0] = start, batch
        runs[index] = integrator.propagate_grid(grid)[-1]
    return runs.transpose(0, 3, 1, 2)  # the caller reshapes it, outside the timing


def rebop_seitrs(model: dk.Model) -> Callable[[int, float], Any]:
    """A function of the seed and the end time, with mass-action rates, rebop's fastest kind."""
    import rebop

    p, system = SimpleNamespace(**resolve(model)), rebop.Gillespie()
    reactions = [
        (p.A, "", "S_m"),
        (p.B, "", "S_v"),
        (p.beta_1 / p.N, "S_m I_v", "E_m I_v"),
        (p.beta_2 / p.N, "S_v I_m", "I_v I_m"),
        (p.alpha, "E_m", "I_m"),
        (p.theta, "E_m", "R_m"),
        (p.gamma, "I_m", "T_m"),
        (p.sigma, "I_m", "R_m"),
        (p.delta, "T_m", "R_m"),
        (p.omega, "R_m", "S_m"),
        *((p.mu_1 if name.endswith("m") else p.mu_2, name, "") for name in model.compartments),
    ]
    for rate, before, after in reactions:
        system.add_reaction(rate, before.split(), after.split())
    start = {name: int(resolve(model)[f"{name}(0)"]) for name in model.compartments}
    return lambda seed, until, steps=104: system.run(start, until, steps, rng=seed)
