"""The disease-free state: the one that attracts when there is no infection."""

from __future__ import annotations

import warnings

import numpy as np

from denguekit.analysis.infection import Infection
from denguekit.analysis.linear import growth_each, solve_each
from denguekit.analysis.system import System, take, unread_compartments
from denguekit.core.arrays import Array
from denguekit.model.evaluation import Values
from denguekit.model.expression import ZERO, substitute
from denguekit.model.flows import populations_of
from denguekit.model.values import start_state

_MOST_STEPS = 150
_MOST_TRUE_STEPS = 600
# Lengths of a step, in units of the fastest time scale.
_CAUTIOUS, _NEWTON = 0.1, 1e15


class DiseaseFree:
    def __init__(self, infection: Infection, values: Values) -> None:
        self._infection, self._model = infection, infection.model
        model, names = infection.model, infection.uninfected
        none = dict.fromkeys(infection.infected, ZERO)
        rates = dict(zip(model.compartments, model.rates, strict=True))
        self.system = System(
            {name: substitute(rates[name], none) for name in names},
            values,
            unread_compartments(model),
        )
        self.positions = [model.compartments.index(name) for name in names]
        groups = [[names.index(n) for n in group if n in names] for group in populations_of(model)]
        self._groups = [group for group in groups if group]
        self._hosts = [g for g in self._groups if any(names[i] in infection.susceptible for i in g)]
        self._open = ~self.system.held

    def start(self, values: Values, count: int) -> Array:
        """The initial values with everybody uninfected, and with no open compartment empty."""
        compartments = self._model.compartments
        everyone = start_state(self._model, values, (count,))
        for name, home in self._infection.fresh_start.items():
            everyone[:, compartments.index(home)] += everyone[:, compartments.index(name)]
            everyone[:, compartments.index(name)] = 0
        start = everyone[:, self.positions]
        for group in self._groups:
            size = start[:, group].max(axis=1, keepdims=True)
            fill = (start[:, group] <= 0) & self._open[group]
            start[:, group] = np.where(fill, np.where(size > 0, size, 1) * 0.1, start[:, group])
        return start

    def find(self, values: Values, count: int = 1, near: Array | None = None) -> Array:
        """The uninfected compartments for each parameter set; NaN where nothing attracts."""
        start = self.start(values, count)
        if not self.positions:
            return start
        if near is None:
            states = self._settle(start, values, _CAUTIOUS)
        else:
            states = self._settle(np.where(self._open, near, start), values, _NEWTON)
        if near is None and count == 1 and np.isnan(states).any():
            states = self._settle(self._followed(start[0], values)[None], values, _CAUTIOUS)
        # A population with a least viable size, or a crowded start, may die out needlessly.
        factors = [1e3, 1e-3, 1e7] if near is None else [1, 1e3]
        if (rows := np.flatnonzero(self._shortfall(states) > 0)).size:
            starts = np.concatenate([start[rows] * np.where(self._open, f, 1) for f in factors])
            tries = self._settle(starts, take(values, np.tile(rows, len(factors))), _CAUTIOUS)
            for again in np.split(tries, len(factors)):
                better = self._shortfall(again) < self._shortfall(states[rows])
                states[rows[better]] = again[better]
        return states

    def extinct(self, state: Array) -> list[list[str]]:
        """The populations open to infection of which nobody is left."""
        return [[self.system.names[i] for i in g] for g in self._hosts if not state[g].any()]

    def _followed(self, start: Array, values: Values) -> Array:
        """Far along the true run. Long steps can end on the saddle between two attractors."""
        from scipy.integrate import LSODA

        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            run = LSODA(
                lambda _, x: self.system.rates(x, values).ravel(),
                0,
                start,
                1e12,
                rtol=1e-5,
                atol=1e-9 * start.max(),
            )
            for _ in range(_MOST_TRUE_STEPS):
                if run.status != "running" or not np.abs(run.y).max() < 1e30:
                    break
                run.step()
        return run.y.clip(0)

    def _shortfall(self, states: Array) -> Array:
        empty = sum((~states[:, group].any(axis=1) for group in self._hosts), np.zeros(len(states)))
        return np.where(np.isnan(states).any(axis=1), np.inf, empty)

    def _settle(self, start: Array, values: Values, first_step: float) -> Array:
        """Implicit Euler steps that grow into Newton's, and are cut short of going negative."""
        system, states = self.system, start.copy()
        settled = np.zeros(len(states), dtype=bool)
        reach = np.full(len(states), first_step)
        scale = np.empty_like(start)
        for group in self._groups:
            scale[:, group] = start[:, group].max(axis=1, keepdims=True)
        rows = np.arange(len(states))
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                x, here = states[rows], take(values, rows)
                rates, slopes = system.rates(x, here), np.nan_to_num(system.jacobian(x, here))
                speed = np.abs(np.einsum("kii->ki", slopes)).max(axis=1)
                speed = np.where(speed > 0, speed, 1)[:, None, None]
                inertia = np.eye(x.shape[1]) / reach[rows, None, None] + system.laws.T @ system.laws
                step = solve_each(speed * inertia - slopes, rates[..., None])[..., 0]
                moved = x + step
                allowed = (moved >= -1e-12 * (x + scale[rows])).all(axis=1)
                moved = np.where(moved < 1e-20 * scale[rows], 0, moved)
                at_rest = (np.abs(rates) <= 1e-15 * system.turnover(x, here)).all(axis=1)
                arrived = allowed & (reach[rows] > 1e13) & (np.abs(step) <= 1e-10 * x).all(axis=1)
                states[rows] = np.where((allowed & ~at_rest)[:, None], moved, x)
                reach[rows] = _next_reach(
                    reach[rows], allowed, np.abs(step) <= 0.3 * x + 1e-9 * scale[rows]
                )
                settled[rows] = at_rest | arrived
                rows = rows[~settled[rows] & (reach[rows] > 1e-9) & (x.max(axis=1) < 1e30)]
                if not rows.size:
                    break
            slopes = system.reduce(np.nan_to_num(system.jacobian(states, values)))
            fastest = np.abs(np.einsum("kii->ki", slopes)).max(axis=1, initial=0)
            attracts = growth_each(slopes) <= 1e-13 * fastest
        return np.where((settled & attracts & (states.max(axis=1) < 1e30))[:, None], states, np.nan)


def _next_reach(reach: Array, allowed: Array, small_change: Array) -> Array:
    longer = np.minimum(reach * np.where(small_change.all(axis=1), 30, 4), 100 * _NEWTON)
    return np.where(allowed, longer, reach / np.where(reach > 1e7, 1e3, 5))
