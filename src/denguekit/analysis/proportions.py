"""A model rewritten in the fractions and the total of each population."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.formulas import attempt
from denguekit.analysis.outlook import natural_length
from denguekit.analysis.rewriting import Rewriter
from denguekit.core.errors import ComputationError, InputError
from denguekit.core.result import Result, plain
from denguekit.core.text import Finding, Text
from denguekit.model.expression import symbol
from denguekit.model.model import Model
from denguekit.model.names import initial
from denguekit.model.writing import write_model
from denguekit.simulation.readout import values_along

_AGREEMENT = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Proportions(Result):
    """`text` is the new model file. `fractions` maps each old compartment to its share.

    `largest_difference` is between runs of the two models, as a share of each population.
    """

    model: Model
    rewritten: Model
    fractions: Mapping[str, str]
    totals: Mapping[str, tuple[str, ...]]
    dropped: tuple[str, ...]
    largest_difference: float | None
    findings: tuple[Finding, ...]

    @property
    def text(self) -> str:
        return write_model(self.rewritten)

    def to_dict(self) -> dict[str, Any]:
        return plain({"text": self.text} | self.fields("rewritten"))


def proportions(analysis: Analysis) -> Proportions:
    rewriter = Rewriter(analysis)
    if not rewriter.totals:
        problem = Text("No population of two or more compartments has a start to divide by.")
        raise InputError("no-population", problem, Text("Give initial values, such as S(0) = 990."))
    rewritten = attempt(rewriter.rewrite, seconds=20)
    if rewritten is None:
        raise ComputationError("too-large", Text("The equations are too long to rewrite."))
    findings = []
    if analysis.model.claims or analysis.model.diffusion:
        findings.append(
            Finding(
                "left-out",
                Text(
                    "Claims and diffusion lines are about the old compartments, and are left out."
                ),
            )
        )
    difference = (
        None if analysis.missing else _largest_difference(analysis, rewritten, rewriter.totals)
    )
    if difference is not None and not difference < _AGREEMENT:
        template = (
            "Runs of the two models differ by {share} of a population; they may be very sensitive "
            "to rounding."
        )
        findings.append(Finding("runs-differ", Text(template, share=difference)))
    facts = (
        rewriter.fractions,
        rewriter.totals,
        tuple(rewriter.dropped),
        difference,
        tuple(findings),
    )
    return Proportions(analysis.model, _pruned(rewritten, rewriter), *facts)


def _pruned(model: Model, rewriter: Rewriter) -> Model:
    """Without the names that nothing needs, whose meaning goes into the opening comment."""
    starts = (symbol(initial(name)) for name in model.compartments)
    scenarios = (symbol(name) for scenario in model.scenarios.values() for name in scenario.values)
    roots = [
        *model.stated_exprs(),
        *starts,
        *scenarios,
        *(symbol(n) for e in model.events for n in e.changes),
    ]
    needed = model.needs(roots)
    shares = [rewriter.fractions[name] for name in rewriter.dropped]
    meanings = (
        f"{model.formula(n)} = {model.formula(model.written[n].expr)}"
        for n in (*rewriter.fractions, *shares)
    )
    return replace(
        model,
        about="; ".join(meanings),
        written={n: q for n, q in model.written.items() if n in needed},
    )


def _largest_difference(
    analysis: Analysis, rewritten: Model, totals: Mapping[str, tuple[str, ...]]
) -> float:
    times = np.linspace(0, natural_length(analysis), 101)
    old, new = (values_along(model, times) for model in (analysis.model, rewritten))
    return max(
        float(np.abs((old[n] - new[n]) / new[size]).max())
        for size, group in totals.items()
        for n in group
    )
