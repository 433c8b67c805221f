"""A runner for cases of the SBML Test Suite. `python tests/sbml_suite.py FOLDER` lists misses."""

import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import denguekit as dk

RUNS = 10_000


@dataclass
class Case:
    file: Path

    def __post_init__(self):
        stem = self.file.parent / self.file.name.partition("-")[0]
        lines = Path(f"{stem}-settings.txt").read_text().splitlines()
        self.settings = {key: value.strip() for key, _, value in (x.partition(":") for x in lines)}
        self.expected = pd.read_csv(f"{stem}-results.csv", skipinitialspace=True)
        self.variables = self.listed("variables")

    def listed(self, key):
        return [name.strip() for name in self.settings[key].split(",") if name.strip()]

    def run(self, model=None, **options):
        until = float(self.settings["duration"])
        concentrations = self.listed("concentration")
        select = [f"[{name}]" if name in concentrations else name for name in self.variables]
        every = until / int(self.settings["steps"])
        return dk.simulate(model or self.file, until, every, select=select, **options).values

    def deterministic_misses(self):
        got, expected = self.run()[0], self.expected.to_numpy(float)[:, 1:]
        tolerances = (float(self.settings[key]) for key in ("relative", "absolute"))
        return int((~np.isclose(got, expected, *tolerances, equal_nan=True)).sum())

    def stochastic_scores(self, model=None, seed=1):
        """The suite's Z and Y at each time and variable that varies between runs."""
        runs = self.run(model, method="ssa", runs=RUNS, seed=seed)
        mean, sd = (
            self.expected[[f"{v}-{s}" for v in self.variables]].to_numpy(float)
            for s in ("mean", "sd")
        )
        varies = sd > 0
        assert np.allclose(runs[:, ~varies], mean[~varies])
        apart = (runs - mean)[:, varies] / sd[varies]
        return (
            np.sqrt(RUNS) * apart.mean(axis=0),
            np.sqrt(RUNS / 2) * ((apart**2).mean(axis=0) - 1),
            apart,
        )


def cases_in(folder):
    return sorted(Path(folder).glob("*/*-sbml-l[23]v?.xml"))


if __name__ == "__main__":
    tally = Counter()
    for file in cases_in(sys.argv[1]):
        try:
            verdict, detail = (
                ("missed", n) if (n := Case(file).deterministic_misses()) else ("passed", "")
            )
        except dk.DenguekitError as error:
            verdict, detail = error.code, error.problem
        tally[verdict] += 1
        if verdict != "passed":
            print(file.name, verdict, detail)
    print(dict(tally))
