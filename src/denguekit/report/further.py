"""The sections of a report that apply to some models only, with their settings chosen here."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.bifurcation import bifurcation
from denguekit.analysis.continuation import Axis
from denguekit.analysis.proportions import proportions
from denguekit.analysis.region import region
from denguekit.analysis.seasons import seasons
from denguekit.analysis.sensitivity import sensitivity
from denguekit.analysis.sweep import sweep
from denguekit.analysis.wave import wave
from denguekit.core.errors import DenguekitError
from denguekit.core.result import Result
from denguekit.core.text import Text
from denguekit.report.document import Block, Heading, Paragraph
from denguekit.report.sections import section_of

_LARGEST = 16  # compartments; larger models have the commands


def _section(title: Text, compute: Callable[[], Result]) -> Iterator[Block]:
    yield Heading(title)
    try:
        result = compute()
    except DenguekitError as error:
        yield Paragraph(error.problem)
    else:
        yield from section_of(result).view(result)


def structure_sections(analysis: Analysis) -> Iterator[Block]:
    if analysis.missing or len(analysis.model.compartments) > _LARGEST:
        return
    yield from _section(Text("The invariant region"), lambda: region(analysis))
    if analysis.study.start.max() > 10 and analysis.study.infection.susceptible:
        yield from _section(Text("In proportions"), lambda: proportions(analysis))


def season_section(analysis: Analysis) -> Iterator[Block]:
    if analysis.study.floquet and analysis.r0 is not None:
        yield from _section(Text("The seasons"), lambda: seasons(analysis))


def variation_sections(analysis: Analysis, until: float, seed: int) -> Iterator[Block]:
    model, study = analysis.model, analysis.study
    if analysis.r0 is None or len(model.compartments) > _LARGEST:
        return
    if not study.forcing.varies:
        if sum(bool(quantity.bounds) for quantity in model.quantities.values()) > 1:
            yield from _section(
                Text("Sensitivity over the ranges"),
                lambda: sensitivity(analysis, "prcc", seed=seed),
            )
        if name := _leading_parameter(analysis):
            own, threshold = float(study.values[name]), analysis.thresholds[name]
            values = np.array([float(f"{own * factor:.6g}") for factor in (0.5, 0.75, 1, 1.25)])
            yield from _section(
                Text("Varying {name}", name=model.formula(name)),
                lambda: sweep(model, {name: values}, until=until),
            )
            if len(study.disease_free.system.laws) == len(
                study.system.laws
            ):  # else there is no endemic state
                axis = Axis(name, 0.3 * min(own, threshold), 1.5 * max(own, threshold))
                yield from _section(Text("Bifurcations"), lambda: bifurcation(model, axis))
    if model.diffusion:
        yield from _section(Text("Travelling waves"), lambda: wave(analysis))


def _leading_parameter(analysis: Analysis) -> str | None:
    """One that can bring R0 to 1: with a range if possible, else one that acts on transmission."""
    study = analysis.study
    in_transmission = study.infection.transmission_names
    ranged = {name for name, quantity in study.model.quantities.items() if quantity.bounds}
    usable = [
        name for name, value in analysis.thresholds.items() if value > 0 and study.values[name] > 0
    ]
    return max(
        usable,
        key=lambda n: (
            n in ranged,
            n in in_transmission,
            round(abs(analysis.elasticities.get(n, 0)), 6),
        ),
        default=None,
    )
