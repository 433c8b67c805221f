"""Checks on the equations themselves: slips that would otherwise give a wrong number silently."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from denguekit.analysis.broken_flows import own_losses
from denguekit.analysis.study import Study
from denguekit.core.arrays import Array
from denguekit.core.errors import nearest
from denguekit.core.text import Finding, Text
from denguekit.model.evaluation import Evaluator
from denguekit.model.expression import ZERO, symbol, total, vanishes
from denguekit.model.flows import populations_of
from denguekit.model.model import COST, Model
from denguekit.model.names import initial
from denguekit.model.terms import Splitter

_SAMPLES = 400


def unused_names(model: Model) -> Iterator[Finding]:
    roots = [*model.stated_exprs(), *(symbol(initial(name)) for name in model.compartments)]
    roots += [bound for quantity in model.written.values() for bound in quantity.bounds or ()]
    roots += [q.expr for scenario in model.scenarios.values() for q in scenario.values.values()]
    roots += [stated.expr for claim in model.claims for stated in claim.stated]
    roots += [symbol(claim.stated[0].name) for claim in model.claims if claim.kind == "value"]
    roots.append(symbol(COST))
    used = model.needs(roots) | replace(model, scenario=None, settings={}).needs(roots)
    for name, quantity in model.written.items():
        if name not in used:
            spelt, stem = model.formula(name), name.removesuffix("0").rstrip("_")
            if stem in model.equations and not (stem == "R" and quantity.expr.names):
                template = "{name} is never used. For an initial value, write {start} = …"
                text = Text(template, name=spelt, start=model.formula(initial(stem)))
            elif stem == "R":
                text = Text(
                    "{name} is never used. To have it checked, write claim R0 = …", name=spelt
                )
            else:
                text = Text("{name} is never used.", name=spelt)
            yield Finding("unused-name", text, quantity.line)


def negative_starts(study: Study) -> Iterator[Finding]:
    model = study.model
    for name, quantity in model.quantities.items():
        if name.endswith("(0)") and study.values[name] < 0:
            template = "{name} is negative: {value}."
            text = Text(template, name=model.formula(name), value=float(study.values[name]))
            yield Finding("negative-start", text, quantity.line)


def negative_compartments(study: Study) -> Iterator[Finding]:
    """Compartments that can still lose while empty, at states that the populations can have."""
    model, split = study.frozen, Splitter(study.frozen, opened=True)
    rng = np.random.default_rng(0)
    rooms = [
        model.inline(factor)
        for piece in study.infection.pieces
        for factor in piece.term.above
        if factor.op == "add" and split.involves_state(factor)
    ]
    for name, equation in model.equations.items():
        terms = [
            t for t in split(equation.expr, name) if not vanishes(model.inline(t.size), [name])
        ]
        if not terms:
            continue
        at = study.values | _states_without(study, name, rng) | _forcing_samples(study, rng)
        sizes = Evaluator(model.inline(term.signed) for term in terms)(at, (_SAMPLES,))
        possible = (Evaluator(rooms)(at, (_SAMPLES,)) >= 0).all(axis=1)
        with np.errstate(invalid="ignore"):
            losing = possible & (sizes.sum(axis=1) < -1e-9 * np.abs(sizes).sum(axis=1))
        if losing.any():
            culprit = terms[int(sizes[losing].sum(axis=0).argmin())]
            template = "{name} can go negative: the term {term} still drains it when it is empty."
            text = Text(
                template,
                name=model.formula(name),
                term=model.formula(study.forcing.as_typed(culprit.signed)),
            )
            yield Finding("can-go-negative", text, equation.line)


def _states_without(study: Study, empty: str, rng: np.random.Generator) -> dict[str, Array]:
    """Random states in which no population is larger than it starts or settles."""
    names, states = study.frozen.compartments, {empty: np.zeros(_SAMPLES)}
    settled = np.zeros(len(names))
    settled[study.disease_free.positions] = np.nan_to_num(study.uninfected)
    for group in populations_of(study.frozen):
        members = np.isin(names, group)
        size = settled[members].sum() or study.start[members].sum() or 1
        if others := [name for name in group if name != empty]:
            shares = rng.dirichlet(np.full(len(others), 0.15), _SAMPLES) + 1e-12
            states |= dict(
                zip(
                    others,
                    shares.T * size * rng.uniform(0, 1, _SAMPLES) ** 0.3 * 0.999,
                    strict=True,
                )
            )
    return states


def _forcing_samples(study: Study, rng: np.random.Generator) -> dict[str, Array]:
    forcing = study.forcing
    if not forcing.period:
        return {}
    period = Evaluator([forcing.period])(study.values)[0]
    samples = Evaluator(forcing.terms.values())(
        study.values | {"t": rng.uniform(0, period, _SAMPLES)}
    )
    return dict(zip(forcing.terms, np.moveaxis(samples, -1, 0), strict=True))


def empty_compartments(study: Study) -> Iterator[Finding]:
    """Compartments that nothing fills: usually a lost term, or a misspelt name in a flow."""
    model = study.frozen
    filled = {piece.target for piece in study.infection.pieces}
    filled |= {name for event in model.events for name in event.changes}
    has_starts = any(model.quantities[initial(n)].expr is not ZERO for n in model.compartments)
    for name, equation in model.equations.items():
        started = model.quantities[initial(name)].expr is not ZERO
        if (
            name not in filled
            and not started
            and (has_starts or name not in study.infection.susceptible)
        ):
            template = "Nothing flows into {name}, and it starts empty. A term may be missing."
            text = Text(template, name=model.formula(name))
            written = model.written_flows and nearest(name, set(model.compartments) - {name})
            if written:
                template = "Nothing flows into {name}, and it starts empty. Did you mean {near}?"
                text = Text(template, name=model.formula(name), near=model.formula(written))
            yield Finding("never-filled", text, equation.line)


def size_mismatches(study: Study) -> Iterator[Finding]:
    """A constant N against the total of its population, at the start and without disease."""
    model = study.model
    for constant in study.sizes:
        size = float(study.values[constant.name])
        complaints = [_disagreement(study, constant.name, size, g) for g in constant.populations]
        if all(complaints):
            _, text = min(filter(None, complaints), key=lambda complaint: complaint[0])
            yield Finding("size-mismatch", text, model.quantities[constant.name].line)


def _disagreement(
    study: Study, name: str, size: float, group: tuple[str, ...]
) -> tuple[float, Text] | None:
    model, infection = study.model, study.infection
    members = np.isin(model.compartments, group)
    facts = {
        "name": model.formula(name),
        "size": size,
        "sum": model.formula(total(map(symbol, group))),
    }
    exposed = [member for member in group if member in infection.susceptible]
    # Papers often leave out the recovered or the vaccinated, and then a smaller total is right.
    is_whole = bool(exposed) and len(set(group) - set(infection.infected)) > len(exposed)
    exits = {piece.source for piece in own_losses(infection) if piece.source in group}
    is_born = any(piece.source is None and piece.target in group for piece in infection.pieces)

    start = float(study.start[members].sum())
    is_given = any(
        model.quantities[initial(member)].expr is not ZERO for member in exposed or group
    )
    if is_given and (
        start > size * 1.0005 or (start < size * 0.9995 and (is_whole or (exposed and not exits)))
    ):
        template = "{name} is {size}, but {sum} is {total} at the start."
        return abs(start - size), Text(template, total=start, **facts)
    if study.disease_free_state is not None and exposed and is_born:
        settled = float(study.disease_free_state[members].sum())
        if settled > size * 1.01 or (
            settled < size * 0.99 and (is_whole or exits.isdisjoint(exposed))
        ):
            template = "{name} is {size}, but without disease {sum} settles at {total}."
            return abs(settled - size), Text(template, total=settled, **facts)
    return None
