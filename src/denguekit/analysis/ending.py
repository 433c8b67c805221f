"""How infection ends in a small chain: when, after how many cases, and what lasts meanwhile."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from denguekit.analysis.infection import Infection
from denguekit.core.arrays import Array
from denguekit.core.text import Finding, Text
from denguekit.simulation.chain import Chain

MOST_INFECTIONS = 5000
LARGEST_SOLVED = 60_000  # states in a chain that can return to a state
_LONGEST_TRUSTED = 1e11  # jumps before extinction; beyond it, rounding spoils the solution


class Ending:
    """A result that does not exist or cannot be trusted is None, and `findings` says why."""

    def __init__(self, chain: Chain, infection: Infection, infected: Array) -> None:
        self._chain, self._infected = chain, infected
        self._live = np.flatnonzero(infected > 0)
        self._outflow = chain.matrix().sum(axis=1)[self._live]
        entries = [
            sum(step for name, step in c.changes if name in infection.infected)
            for c in chain.channels
        ]
        self._is_infection = np.array(entries, dtype=int)[chain.kinds] > 0
        self.findings: list[Finding] = []
        self._has_cycles = connected_components(self._among_live(), connection="strong")[0] < len(
            self._live
        )
        if infected[0] == 0:
            self._solvable = self._give_up(
                "Nobody is infected at the start, so there is no ending to describe."
            )
        elif not self._always_ends():
            self._solvable = self._give_up(
                "Infection need not end in this chain, so it has no final size or duration."
            )
        elif self._has_cycles and len(self._live) > LARGEST_SOLVED:
            self._solvable = self._give_up("The chain is too large for its ending to be computed.")
        else:
            self._solvable = True

    def _give_up(self, template: str) -> bool:
        self.findings.append(Finding("no-ending", Text(template)))
        return False

    def _among_live(self, jumps: Array | slice = slice(None)) -> Any:
        return self._chain.matrix(jumps)[self._live][:, self._live]

    def _always_ends(self) -> bool:
        chain, size = self._chain, len(self._infected)
        if ((self._infected[chain.sources] == 0) & (self._infected[chain.targets] > 0)).any():
            return False
        merged = np.where(self._infected[chain.targets] == 0, size, chain.targets)
        backwards = sparse.csr_array((chain.rates, (merged, chain.sources)), shape=(size + 1,) * 2)
        return bool(np.isin(self._live, breadth_first_order(backwards, size)[0]).all())

    def _solver(self, jumps: Array | slice = slice(None), shift: float = 0) -> Any:
        matrix = sparse.diags_array(self._outflow - shift) - self._among_live(jumps)
        # The matrix is diagonally dominant, and states were numbered in the order of the jumps.
        order = "MMD_AT_PLUS_A" if self._has_cycles else "NATURAL"
        return splu(matrix.tocsc(), permc_spec=order, diag_pivot_thresh=0)

    @cached_property
    def _waiting(self) -> Any:
        return self._solver()

    def duration(self, step: float | None) -> dict[str, float] | None:
        if not self._solvable:
            return None
        means = self._waiting.solve(np.ones(len(self._live)))
        if not 0 < means[0] * self._outflow.max() < _LONGEST_TRUSTED:
            self._give_up("Infection lasts too long for its duration to be computed accurately.")
            return None
        second_moment = 2 * self._waiting.solve(means)[0] - (step or 0) * means[0]
        return {
            "mean": float(means[0]),
            "sd": float(np.sqrt(max(0, second_moment - means[0] ** 2))),
        }

    def final_size(self) -> Array | None:
        """One more infection at a time: where the chain then is, and how often it ends first."""
        if not self._solvable:
            return None
        chain, infections = self._chain, self._among_live(self._is_infection).T.tocsr()
        ending = chain.matrix(self._infected[chain.targets] == 0).sum(axis=1)[self._live]
        between = self._solver(~self._is_infection)
        arriving, sizes = np.eye(1, len(self._live))[0], [0.0] * int(self._infected[0])
        for _ in range(min(MOST_INFECTIONS, 10**8 // len(self._live))):
            time_spent = between.solve(arriving, trans="T")
            sizes.append(float(time_spent @ ending))
            arriving = infections @ time_spent
            if arriving.sum() < 1e-12:
                return np.array(sizes)
        self._give_up(
            "Too many infections may come before the end for a final size to be computed."
        )
        return None

    def quasi_stationary(self) -> Array | None:
        """By inverse iteration, shifted to just below the rate at which infection finally ends."""
        if not self._solvable:
            return None
        weights, solver = np.full(len(self._live), 1 / len(self._live)), self._waiting
        if not self._has_cycles:  # then that rate is the slowest state's
            solver = self._solver(shift=self._outflow.min() * (1 - 1e-3))
        for _ in range(min(20_000, 10**8 // len(self._live))):
            with np.errstate(all="ignore"):
                new = np.abs(solver.solve(weights, trans="T"))
                change, weights = np.abs(new / new.sum() - weights).sum(), new / new.sum()
            if not change > 1e-10:
                break
        if not change <= 1e-10:
            self._give_up("The quasi-stationary distribution did not settle.")
            return None
        result = np.zeros(len(self._infected))
        result[self._live] = weights
        return result
