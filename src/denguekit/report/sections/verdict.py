"""What a reader wants first, in plain words: R0, the long run, findings and failed claims."""

from __future__ import annotations

import math as maths
from collections.abc import Iterator

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.outlook import Outlook
from denguekit.analysis.stability import Equilibrium
from denguekit.core.text import Text
from denguekit.report.document import R0, Block, Remarks


def verdict(analysis: Analysis, outlook: Outlook | None = None) -> Iterator[Block]:
    sentences = [
        *_threshold(analysis),
        *_long_run(analysis),
        *(_outbreak(analysis, outlook) if outlook else ()),
    ]
    yield Remarks(Text("Verdict"), sentences, "verdict")


def _threshold(analysis: Analysis) -> Iterator[Text]:
    r0, rate, unit = analysis.r0, analysis.growth_rate, Text(analysis.model.time_unit)
    if analysis.missing:
        yield Text(
            "There are formulas but no numbers: give values for {names}.",
            names=analysis.model.formulas(analysis.missing),
        )
    elif r0 is None and analysis.r0_frozen is not None:
        yield Text(
            "The rates change with time. Frozen as at the start, they give {R0} = {r0}.",
            R0=R0,
            r0=analysis.r0_frozen,
        )
    elif r0 is None:
        yield Text("This model has no {R0}; the findings say why.", R0=R0)
    elif maths.isclose(r0, 1, rel_tol=1e-9) or not rate:
        yield Text("{R0} = {r0}: the model is at its threshold.", R0=R0, r0=r0)
    elif r0 > 1:
        template = (
            "{R0} = {r0}, above 1: a few cases in a disease-free population multiply, doubling "
            "every {time} {unit}s."
        )
        yield Text(template, R0=R0, r0=r0, time=float(f"{maths.log(2) / rate:.3g}"), unit=unit)
    else:
        yield Text(
            "{R0} = {r0}, below 1: a few cases in a disease-free population die out.", R0=R0, r0=r0
        )
    if r0 is not None and analysis.r0_frozen is not None:
        template = (
            "This {R0} takes the seasons into account. With the rates frozen at their means it "
            "would be {frozen}."
        )
        yield Text(template, R0=R0, frozen=analysis.r0_frozen)


def _infected_levels(analysis: Analysis, equilibrium: Equilibrium) -> list[Text]:
    levels = [
        (name, equilibrium.state[name]) for name in analysis.infected if equilibrium.state[name]
    ]
    return [
        Text("{name} = {value}", name=analysis.model.formula(n), value=float(f"{v:.4g}"))
        for n, v in levels[:6]
    ]


def _long_run(analysis: Analysis) -> Iterator[Text]:
    if analysis.missing or not analysis.infected:
        return
    study, r0 = analysis.study, analysis.r0
    endemic = [e for e in study.equilibria if e.kind == "endemic" and e.feasible]
    stable = [e for e in endemic if e.stable]
    levels = _infected_levels(analysis, stable[0]) if stable else []
    if study.forcing.varies:
        if r0 is not None and r0 > 1 and endemic:
            yield Text(
                "In the long run the infection persists, rising and falling with the seasons."
            )
    elif stable and r0 is not None and r0 < 1:
        template = (
            "Yet a large enough outbreak persists: there is also a stable endemic state, with "
            "{levels}."
        )
        yield Text(template, levels=levels)
    elif len(stable) > 1:
        yield Text(
            "There are {n} stable endemic states; the start decides which is reached.",
            n=len(stable),
        )
    elif stable and stable[0].oscillation:
        yield Text(
            "In the long run the infection persists: waves die down towards {levels}.",
            levels=levels,
        )
    elif stable:
        yield Text(
            "In the long run the infection persists, and settles at {levels}.", levels=levels
        )
    elif endemic:
        yield Text("No endemic state is known to be stable, so cases may keep oscillating.")
    elif r0 is not None and r0 < 1:
        yield Text("In the long run the infection dies out: no feasible endemic state was found.")
    elif any(e.kind == "endemic" for e in study.equilibria):
        yield Text(
            "The only endemic states found have negative compartments, so they describe no "
            "population."
        )
    elif r0 is not None and len(study.disease_free.system.laws) > len(study.system.laws):
        yield Text(
            "Nothing renews the susceptibles, so there is one outbreak, and then the "
            "infection ends."
        )
    else:
        yield Text("No endemic state was found.")


def _outbreak(analysis: Analysis, outlook: Outlook) -> Iterator[Text]:
    if not (analysis.infected and outlook.is_outbreak):
        return
    time, height = outlook.peak
    facts = {
        "name": analysis.model.formula(outlook.watched),
        "height": float(f"{height:.4g}"),
        "t": float(f"{time:.3g}"),
    }
    effective = outlook.effective_r
    if time == outlook.run.times[-1]:
        yield Text("From the given start, {name} rises to {height} by t = {t}.", **facts)
    elif analysis.r0 is not None and analysis.r0 < 1 and effective is not None and effective[0] > 1:
        template = (
            "From the given start there is still an outbreak: {name} peaks at {height} at t = {t}. "
            "That start is far from the disease-free state which {R0} describes, and has an "
            "effective reproduction number of {first}."
        )
        yield Text(template, R0=R0, first=float(f"{effective[0]:.3g}"), **facts)
    else:
        yield Text("From the given start, {name} peaks at {height} at t = {t}.", **facts)
