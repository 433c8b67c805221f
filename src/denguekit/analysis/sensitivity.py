"""How an output depends on the parameters: locally, or over their whole ranges."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.local_sensitivity import one_at_a_time, relevant_parameters
from denguekit.analysis.outputs import Output, read_output
from denguekit.core.arrays import Array
from denguekit.core.choices import check_choice, check_range
from denguekit.core.errors import ComputationError, InputError
from denguekit.core.result import Tabular, plain
from denguekit.core.text import Finding, Text
from denguekit.model.evaluation import evaluate
from denguekit.model.expression import ONE, symbol, walk
from denguekit.model.model import Model
from denguekit.model.values import require_values
from denguekit.simulation.batches import Progress

DEFAULT_SPREAD = 0.25
MOST_RUNS = 2_000_000
Ranges = Mapping[str, tuple[float, float]]
Indices = dict[str, dict[str, float]]


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Tabular):
    """`indices[parameter]` has `value`, and for sampled methods its 95% interval `low` to `high`.

    For `sobol`, `value` is the first-order index, and `total`, `total_low` and `total_high` follow.
    """

    model: Model
    method: str
    of: str
    until: float | None
    runs: int
    ranges: Ranges
    indices: Indices
    findings: tuple[Finding, ...]

    def columns(self) -> dict[str, Array]:
        rows = list(self.indices.values())
        measures = {key: np.array([row[key] for row in rows]) for key in (rows[0] if rows else ())}
        return {"parameter": np.array(list(self.indices)), **measures}

    def to_dict(self) -> dict[str, Any]:
        return plain(self.fields())


def sensitivity(
    analysis: Analysis,
    method: str,
    of: str = "R0",
    ranges: Ranges | None = None,
    runs: int | None = None,
    until: float | None = None,
    seed: int = 1,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    model = analysis.model
    check_choice("method", method, ("elasticity", "prcc", "sobol"))
    check_range("runs", runs, least=20, most=MOST_RUNS)
    check_range("seed", seed, least=0, most=2**32)
    require_values(model)
    output = read_output(analysis, of, until)
    if method == "elasticity":
        if ranges or runs:
            raise InputError("bad-option", Text("--vary and --runs are for prcc and sobol."))
        slopes = analysis.elasticities if output.kind == "R0" else _elasticities(analysis, output)
        findings = _idle(model, output, [name for name, slope in slopes.items() if slope == 0])
        if not any(map(math.isfinite, slopes.values())):
            findings.append(
                Finding(
                    "no-effect", Text("{output} is zero, so it has no elasticities.", output=output)
                )
            )
        indices = {name: {"value": slope} for name, slope in slopes.items()}
        return Sensitivity(
            model, method, str(output), output.until, 2 * len(slopes), {}, indices, tuple(findings)
        )

    ranges, findings = (ranges, []) if ranges else _ranges(analysis)
    names, (low, high) = list(ranges), np.array(list(ranges.values())).T

    def compute(shares: Array) -> Array:
        return output.compute(
            dict(zip(names, (low + shares * (high - low)).T, strict=True)), workers, progress
        )

    indices, count, remarks = (_prcc if method == "prcc" else _sobol)(names, compute, runs, seed)
    # Against the middle of the ranges, a parameter that never moves the output has no effect.
    probes = (
        np.random.default_rng(0).uniform(size=(3, 1, len(names))).repeat(len(names) + 1, axis=1)
    )
    probes[:, 1:] = np.where(np.eye(len(names)), 1 - probes[:, 1:], probes[:, 1:])
    moved = compute(probes.reshape(-1, len(names))).reshape(3, -1)
    idle = np.isclose(moved[:, 1:], moved[:, :1], rtol=1e-7, atol=0).all(axis=0)
    findings += remarks + _idle(model, output, np.compress(idle, names).tolist())
    return Sensitivity(
        model, method, str(output), output.until, count, ranges, indices, tuple(findings)
    )


def _idle(model: Model, output: Output, names: list[str]) -> list[Finding]:
    text = Text(
        "{output} does not change with {names}.", output=output, names=model.formulas(names)
    )
    return [Finding("no-effect", text)] if names else []


def _elasticities(analysis: Analysis, output: Output) -> dict[str, float]:
    names, nudge = list(analysis.model.parameters), 1e-3
    names = [name for name in names if name not in analysis.model.unknowns]
    if not names:
        return {}
    values = np.outer(
        [analysis.study.values[name] for name in names], np.exp([-nudge, nudge])
    ).ravel()
    down, up = (
        output.compute(one_at_a_time(names, np.arange(len(names)).repeat(2), values))
        .reshape(-1, 2)
        .T
    )
    with np.errstate(all="ignore"):
        return dict(
            zip(names, (np.round(np.log(up / down) / (2 * nudge), 5) + 0.0).tolist(), strict=True)
        )


def stated_ranges(analysis: Analysis) -> dict[str, tuple[float, float]]:
    model, ranges = analysis.model, {}
    for name, quantity in model.quantities.items():
        if quantity.bounds and name in model.fixed:
            low, high = ranges[name] = tuple(
                evaluate(b, analysis.study.values) for b in quantity.bounds
            )
            if not low < high:
                problem = Text(
                    "The range of {name} must run from low to high.", name=model.formula(name)
                )
                raise InputError("bad-range", problem, None, model.place(model.written[name].line))
    return ranges


def _ranges(analysis: Analysis) -> tuple[Ranges, list[Finding]]:
    if stated := stated_ranges(analysis):
        return stated, []
    model, values, ranges = analysis.model, analysis.study.values, {}
    complements = [part.args for part in walk(model.rates) if part.op == "add"]
    for name in relevant_parameters(analysis.study):
        if values[name] and model.fixed[name].names <= model.constants.keys():
            low, high = sorted(values[name] * (1 + side * DEFAULT_SPREAD) for side in (-1, 1))
            ranges[name] = (
                low,
                min(high, 1) if (ONE, -symbol(name)) in complements and low < 1 else high,
            )
    if not ranges:
        raise InputError("bad-range", Text("The model has no parameter to vary."))
    template = (
        "The file gives no ranges, so each parameter varies by {share}% either way. Add ranges "
        "such as β = 0.5 in [0.1, 1]."
    )
    return ranges, [Finding("default-ranges", Text(template, share=100 * DEFAULT_SPREAD))]


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-9 * np.abs(values).max())


def _prcc(
    names: list[str], compute: Any, runs: int | None, seed: int
) -> tuple[Indices, int, list[Finding]]:
    """Partial rank correlations on a Latin hypercube, with intervals from Fisher's transform."""
    from scipy.stats import qmc, rankdata

    shares = qmc.LatinHypercube(len(names), rng=seed).random(runs or 2000)
    values = compute(shares)
    usable = np.isfinite(values)
    freedom = int(usable.sum()) - len(names) - 2
    if freedom < 5:
        raise ComputationError(
            "runs-failed", Text("Only {n} runs gave a value; that is too few.", n=usable.sum())
        )
    findings = []
    if not usable.all():
        template = "{n} of {runs} parameter sets gave no value, and are left out."
        findings.append(Finding("runs-failed", Text(template, n=(~usable).sum(), runs=len(values))))
    inputs, ranked = rankdata(shares[usable], axis=0), rankdata(values[usable])
    correlations = np.zeros(len(names))
    if not _is_constant(values[usable]):
        matrix = np.corrcoef(np.column_stack([inputs, ranked]).T)
        precision = np.linalg.inv(matrix + 1e-12 * np.eye(len(matrix)))
        correlations = -precision[-1, :-1] / np.sqrt(precision[-1, -1] * np.diag(precision)[:-1])
    centres = np.arctanh(np.clip(correlations, -1 + 1e-15, 1 - 1e-15))
    rows = np.tanh(centres[:, None] + np.array([0, -1.96, 1.96]) / math.sqrt(freedom)).tolist()
    return (
        {
            n: dict(zip(("value", "low", "high"), r, strict=True))
            for n, r in zip(names, rows, strict=True)
        },
        len(values),
        findings,
    )


def _sobol(
    names: list[str], compute: Any, runs: int | None, seed: int
) -> tuple[Indices, int, list[Finding]]:
    """Saltelli's scheme, with the least power of two of base points that gives `runs` runs."""
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    problem = {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}
    base = 2 ** max(3, math.ceil(math.log2(runs / (len(names) + 2)))) if runs else 2048
    values = compute(sample(problem, base, calc_second_order=False, seed=seed))
    if failed := int((~np.isfinite(values)).sum()):
        problem_text = Text(
            "{n} of {runs} parameter sets gave no value, and Sobol indices need all.",
            n=failed,
            runs=len(values),
        )
        raise ComputationError(
            "runs-failed", problem_text, Text("Narrow the ranges, or use the method prcc.")
        )
    if _is_constant(values):
        found = dict.fromkeys(("S1", "S1_conf", "ST", "ST_conf"), np.zeros(len(names)))
    else:  # SALib takes a seed of 0 for none
        found = analyze(problem, values, calc_second_order=False, seed=seed + 1)
    columns = {
        "value": found["S1"],
        "low": found["S1"] - found["S1_conf"],
        "high": found["S1"] + found["S1_conf"],
    }
    columns |= {
        "total": found["ST"],
        "total_low": found["ST"] - found["ST_conf"],
        "total_high": found["ST"] + found["ST_conf"],
    }
    return (
        {name: {key: float(c[k]) for key, c in columns.items()} for k, name in enumerate(names)},
        len(values),
        [],
    )
