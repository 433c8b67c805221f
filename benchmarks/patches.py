"""Large models of districts joined by travel: loading, R0, and a run of ten years."""

import tempfile
from pathlib import Path

import numpy as np
from measuring import heading, machine, row, whole_process

MODEL = """
index i, j = 1..{patches}
table p[i,j] = travel.csv
H[j] = sum(i, p[i,j] N)
λ[i] = b sum(j, p[i,j] V[j]/H[j])
κ[j] = b sum(i, p[i,j] I[i])/H[j]
S[i]' = μ (N - S[i]) - λ[i] S[i]
E[i]' = λ[i] S[i] - (ν + μ) E[i]
I[i]' = ν E[i] - (γ + μ) I[i]
R[i]' = γ I[i] - μ R[i]
M[i]' = δ (2 N - M[i]) - κ[i] M[i]
V[i]' = κ[i] M[i] - δ V[i]
b = 0.14; ν = 1/6; γ = 1/5; δ = 1/14; μ = 1/(65 year); N = 1e6
S[i](0) = N - I[i](0); M[i](0) = 2 N; I[1](0) = 10
"""
WORK = """
import sys, denguekit as dk
model = dk.load(sys.argv[1])
assert dk.analyze(model).r0 > 1 and dk.simulate(model, 3650, 7)["R_2"][-1] > 0
"""


def write(folder: Path, patches: int, links: int) -> Path:
    rng, lines = np.random.default_rng(0), ["from,to,share"]
    for home in range(patches):
        away = (home + 1 + np.append(0, 1 + rng.permutation(patches - 2)[: links - 1])) % patches
        lines += [
            f"{home + 1},{home + 1},0.9",
            *(f"{home + 1},{k + 1},{0.1 / links}" for k in away),
        ]
    (folder / "travel.csv").write_text("\n".join(lines))
    (folder / "patches.model").write_text(MODEL.format(patches=patches), encoding="utf-8")
    return folder / "patches.model"


if __name__ == "__main__":
    print(machine())
    heading("patches", "compartments", "destinations of each", "whole process")
    with tempfile.TemporaryDirectory() as scratch:
        for patches, links in ((34, 33), (340, 5)):
            seconds, megabytes = whole_process(
                ["-c", WORK, str(write(Path(scratch), patches, links))], 400
            )
            row(patches, 6 * patches, links, f"{seconds:.1f} s, {megabytes:.0f} MB")
