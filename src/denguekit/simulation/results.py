"""What simulations give: whole runs, a summary of each run, or bands across runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import ComputationError, InputError, choices_hint
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.model.model import Model
from denguekit.model.names import canonical

SUMMARY_MEASURES = ("peak", "peak_time", "final")
BAND_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Tabular):
    """`names` lie along the last axis of `values`: compartments and incidences, or a selection."""

    model: Model
    method: str
    times: Array
    names: tuple[str, ...]
    values: Array
    runs: int
    seed: int | None
    failures: Mapping[int, ComputationError]
    findings: tuple[Finding, ...]

    def __post_init__(self) -> None:
        self.values.flags.writeable = self.times.flags.writeable = False

    def __repr__(self) -> str:
        kind = type(self).__name__
        return f"<{kind} of {self.runs} {self.method} run(s) to t = {self.times[-1]:g}>"

    def __getitem__(self, name: str) -> Array:
        return self.values[..., self._position(name)]

    def _position(self, name: str) -> int:
        if (heading := name if name in self.names else canonical(name)) not in self.names:
            problem = Text("The runs have no output {name}.", name=name)
            raise InputError("unknown-name", problem, choices_hint(name, self.names))
        return self.names.index(heading)

    def _beside(self, keys: Mapping[str, Array], outputs: Mapping[str, Array]) -> dict[str, Array]:
        """Columns of keys and then outputs. An output named like a key keeps its name."""
        return {f"({k})" if k in outputs else k: column for k, column in keys.items()} | {**outputs}

    def to_dict(self) -> dict[str, Any]:
        failures = [{"run": run, **error.to_dict()} for run, error in self.failures.items()]
        facts = {"method": self.method, "time_unit": self.model.time_unit, "seed": self.seed}
        return plain(
            facts | {"columns": self.columns(), "failures": failures, "findings": self.findings}
        )

    def _failed(self) -> Array:
        return np.isin(np.arange(self.runs), list(self.failures))


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Outcome):
    """`values[run, time, name]`. A run that failed is NaN from there on, and is in `failures`.

    `simulation["I"]` has a leading axis of runs if `runs` or `parameters` was given.
    """

    numbered: bool = False

    def __getitem__(self, name: str) -> Array:
        if name == "t" and name not in self.names:
            return self.times
        series = super().__getitem__(name)
        return series if self.numbered else series[0]

    def columns(self) -> dict[str, Array]:
        columns = {"t": np.tile(self.times, self.runs)}
        if self.numbered:
            columns["run"] = np.repeat(np.arange(self.runs), len(self.times))
        return self._beside(
            columns, {n: self.values[..., i].ravel() for i, n in enumerate(self.names)}
        )


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Outcome):
    """`values[run, measure, name]`: the peak over the output times, its time, and the final value.

    For an incidence, the final value is its total over the run.
    """

    def columns(self) -> dict[str, Array]:
        measures = {
            f"{measure}:{name}": self.values[:, m, i]
            for i, name in enumerate(self.names)
            for m, measure in enumerate(SUMMARY_MEASURES)
        }
        return {"run": np.arange(self.runs), "failed": self._failed(), **measures}


@dataclass(frozen=True, eq=False, repr=False)
class Bands(Outcome):
    """`values[statistic, time, name]`: the mean, the standard deviation, and then quantiles."""

    def columns(self) -> dict[str, Array]:
        labels = ["mean", "sd", *(f"q{level:g}" for level in BAND_LEVELS)]
        keys = {
            "t": np.repeat(self.times, len(labels)),
            "statistic": np.tile(labels, len(self.times)),
        }
        return self._beside(
            keys, {n: self.values[..., i].T.ravel() for i, n in enumerate(self.names)}
        )
