"""Why a number is missing, and what was assumed to get the others."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from denguekit.analysis.study import Study
from denguekit.core.errors import InputError
from denguekit.core.text import Finding, Text
from denguekit.model.evaluation import evaluate
from denguekit.model.model import Model
from denguekit.model.values import likely_meant, missing_value_hint


def missing_value_findings(model: Model, missing: list[str]) -> Iterator[Finding]:
    if missing:
        template = "No value is given for {names}, so there are formulas but no numbers. {hint}"
        slips = (name for name in missing if likely_meant(model, name))
        hint = missing_value_hint(model, next(slips, missing[0]))
        text = Text(template, names=model.formulas(missing), hint=hint)
        yield Finding("missing-value", text, model.first_uses[missing[0]].line)


def obstacles(study: Study) -> Iterator[Finding]:
    """What keeps R0 from existing, or from meaning what it usually does."""
    model, infection = study.model, study.infection

    def about(code: str, template: str, names: list[str] | tuple[str, ...]) -> Finding:
        return Finding(
            code, Text(template, names=model.formulas(names)), model.equations[names[0]].line
        )

    for name, expr in study.assumed_starts.items():
        template = "The population is closed, and {name} is not given, so it is taken as {value}."
        text = Text(template, name=model.formula(name), value=model.formula(expr))
        yield Finding("start-assumed", text, model.equations[name[:-3]].line)
    if not infection.infected:
        template = (
            "No infection was found among {names}, so there is no R0. If there is one, add a line "
            "infected: …"
        )
        yield about("no-infection", template, model.compartments)
    if np.isnan(study.uninfected).any():
        template = (
            "There is no disease-free state, and so no R0: without infection, {names} do not "
            "settle at non-negative values. If a population grows for ever, rewrite it in "
            "proportions."
        )
        yield about("no-disease-free-state", template, infection.uninfected)
        return
    imports = study.imports(study.uninfected, study.values)
    if imports.any():
        template = (
            "There is no disease-free state, and so no R0: infections enter {names} even when "
            "nobody is infected."
        )
        yield about(
            "no-disease-free-state", template, np.compress(imports, infection.infected).tolist()
        )
    elif study.leaks:
        template = (
            "The list of infected compartments lacks {names}, from which infection follows, so "
            "there is no R0."
        )
        yield about("infected-incomplete", template, study.leaks)
    elif infection.infected and np.isnan(study.frozen_r0):
        yield about("no-r0", _why_no_r0(study), infection.infected)
    elif infection.infected and not study.matrices.F.entries:
        template = "A few infected in {names} cause no new infections, so R0 is 0."
        yield about("no-infection", template, infection.infected)
    for group in study.disease_free.extinct(study.uninfected):
        if study.frozen_r0 > 0 and not study.start[np.isin(study.model.compartments, group)].any():
            continue  # it was never there, and the infection does without it
        template = (
            "Even without disease the population of {names} dies out, so none are left to be "
            "infected."
        )
        if study.forcing.varies:
            template = (
                "With the rates frozen, the population of {names} dies out even without disease."
            )
        yield about("population-dies-out", template, group)
    if study.forcing.varies and not study.forcing.period:
        template = (
            "The rates change with time and do not repeat, so there is no single R0. The frozen "
            "value holds them as at t = 0. If they do repeat, add a line period: …"
        )
        timed = [
            name
            for name, rate in zip(model.compartments, model.rates, strict=True)
            if "t" in rate.names
        ]
        yield about("not-periodic", template, timed or model.compartments)


def inapplicable(study: Study, problem: Text) -> InputError:
    """The error for an analysis that needs R0, with the reason why there is none."""
    reason = next(iter(reversed(list(obstacles(study)))), Finding("no-r0", Text("")))
    text = Text("{problem} {why}", problem=problem, why=reason.text)
    return InputError(reason.code, text, None, study.model.place(reason.line))


def bistability(study: Study) -> Iterator[Finding]:
    if study.frozen_r0 < 1 and any(
        e.kind == "endemic" and e.feasible and e.stable for e in study.equilibria
    ):
        template = (
            "R0 is below 1, and yet there is a stable endemic state: a large outbreak can "
            "persist, and R0 < 1 does not end it."
        )
        line = study.model.equations[study.infection.infected[0]].line
        yield Finding("endemic-below-threshold", Text(template), line)


def _why_no_r0(study: Study) -> str:
    F, V = study.base.F[0], study.base.V[0]
    if not np.isfinite(F + V).all():
        template = (
            "There is no R0: the equations of {names} have no derivative at the disease-free state."
        )
    elif F.min() < 0 or (V - np.diag(np.diag(V))).max() > 0:
        template = (
            "There is no R0: among {names}, a rate of infection or of progression is negative."
        )
    else:
        template = (
            "R0 is not finite: infection in {names} does not end, even with no new infections."
        )
    return template


def _shrinking_totals(study: Study) -> Iterator[Finding]:
    """Deaths from the disease are no slip, but a constant N then stops being the total."""
    model = study.model
    for state in (
        e.state for e in study.equilibria if e.kind == "endemic" and e.feasible and e.stable
    ):
        for constant in study.sizes:
            size = float(study.values[constant.name])
            whole = [
                g
                for g in constant.populations
                if set(g) - {*study.infection.infected, *study.infection.susceptible}
            ]
            if len(whole) == 1 and (found := sum(state[name] for name in whole[0])) < 0.99 * size:
                template = (
                    "{name} stays {size}, although at the endemic state {names} add up to {total}."
                )
                facts = {"name": model.formula(constant.name), "names": model.formulas(whole[0])}
                text = Text(template, size=size, total=found, **facts)
                yield Finding("total-shrinks", text, model.quantities[constant.name].line)


def assumptions(study: Study) -> Iterator[Finding]:
    model, infection = study.model, study.infection
    if infection.infected and not model.declared_infected:
        template = "The infected compartments, {names}, were inferred from the equations."
        yield Finding("infected-inferred", Text(template, names=model.formulas(infection.infected)))
    if study.forcing.period:
        template = (
            "The rates repeat with period {period}. R0 is the periodic one. Formulas and "
            "equilibria are those of the frozen model, with the varying rates held at their means."
        )
        period = evaluate(study.forcing.period, study.values)
        yield Finding("periodic", Text(template, period=period))
    if tallies := study.system.tallies:
        template = "No rate reads {names}. Such a tally may keep growing at an equilibrium."
        yield Finding("tally", Text(template, names=model.formulas(tallies)))
    if len(study.system.laws) > len(tallies):
        template = (
            "A total is conserved. It is taken from the initial values, and its zero eigenvalue "
            "does not decide stability."
        )
        yield Finding("conserved-total", Text(template))
    yield from _shrinking_totals(study)
    if model.events:
        template = "R0 and the equilibria describe the model without its events; runs include them."
        yield Finding("events-ignored", Text(template), model.events[0].line)
