"""Whole commands, from start to exit, beside pyR0compute's R0 for the same equations."""

import tempfile
from pathlib import Path

from measuring import heading, machine, median_process, row, whole_process

import denguekit as dk

PEER = "import sys, pyr0compute; pyr0compute.R0Model(sys.argv[1], infected=sys.argv[2:]).R0"


def command(*arguments: object) -> str:
    seconds, megabytes = median_process(["-m", "denguekit", *map(str, arguments)])
    return f"{seconds:.2f} s, {megabytes:.0f} MB"


def peer(model: dk.Model) -> str:
    """It is given the frozen equations and the infected compartments, which it cannot infer."""
    analysis = dk.analyze(model)
    rates = zip(model.compartments, analysis.study.frozen.rates, strict=True)
    text = "\n".join(f"d{name}/dt = {model.formula(rate).ascii}" for name, rate in rates)
    seconds, _ = whole_process(["-c", PEER, text.replace("^", "**"), *analysis.infected], limit=30)
    return f"{seconds:.2f} s" if seconds == seconds else "no result"


def ten_patches() -> str:
    """Fifty compartments: host and vector in a ring of districts."""
    patch = """
        S_{k}' = μ N - a_{k} S_{k} (V_{k} + c V_{next})/N - μ S_{k}
        I_{k}' = a_{k} S_{k} (V_{k} + c V_{next})/N - (γ + μ) I_{k}
        R_{k}' = γ I_{k} - μ R_{k}
        M_{k}' = Λ - a_{k} M_{k} I_{k}/N - m M_{k}
        V_{k}' = a_{k} M_{k} I_{k}/N - m V_{k}
        a_{k} = 0.1 + {k}/40; S_{k}(0) = N; M_{k}(0) = Λ/m
    """
    patches = (patch.format(k=k, next=(k + 1) % 10) for k in range(10))
    return "".join(patches) + "μ = 1e-4; N = 1e4; c = 0.1; γ = 0.2; Λ = 1000; m = 0.1"


def main(folder: Path) -> None:
    print(machine(), f"\n\n`--help`: {command('--help')}")
    heading("model", "`analyze`", "`report`", "pyR0compute, R0 alone")
    for name in dk.models():
        report = command("report", name, "-o", folder / "report.html")
        row(f"`{name}`", command("analyze", name), report, peer(dk.load(name)))
    large = folder / "patches.model"
    large.write_text(ten_patches(), encoding="utf-8")
    row("50 compartments", command("analyze", large), "", peer(dk.load(large)))
    heading("100,000 runs of `seitrs`, for `peak:I_m`", "whole process")
    for method in ("prcc", "sobol"):
        options = ("--method", method, "--of", "peak:I_m", "--runs", 100_000, "--until", 730)
        row(f"`sensitivity --method {method}`", command("sensitivity", "seitrs", *options))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
