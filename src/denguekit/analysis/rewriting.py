"""A model's statements rewritten in each population's fractions and total."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import sympy

from denguekit.analysis.algebra import Algebra
from denguekit.analysis.analysis import Analysis
from denguekit.analysis.formulas import attempt
from denguekit.analysis.polynomials import Sym, is_zero
from denguekit.model.expression import (
    ONE,
    ZERO,
    Expr,
    node,
    substitute,
    symbol,
    total,
    walk,
)
from denguekit.model.model import Model
from denguekit.model.names import canonical, initial
from denguekit.model.parts import Event, Quantity
from denguekit.model.terms import Splitter
from denguekit.model.values import resolve, start_state

_MOST_TERMS_WRITTEN_OUT = 4


class Rewriter:
    def __init__(self, analysis: Analysis) -> None:
        self._study, self._model = analysis.study, analysis.model
        model, self._split = self._model, Splitter(analysis.model, opened=True)
        self._taken = {
            *model.quantities,
            *model.equations,
            *model.unknowns,
            *model.incidences,
            *model.constants,
            "t",
        }
        self._spellings = dict(model.spellings)
        self._algebra = Algebra(model, self._study.values)
        self.fractions: dict[str, str] = {}
        self.totals: dict[str, tuple[str, ...]] = {}
        self.dropped: list[str] = []
        self._start = start_state(model, resolve(model))
        for group in self._study.infection.stages:
            is_reduced = self._study.infection.infected and not self._study.infection.susceptible
            if (
                len(group) > 1
                and not is_reduced
                and self._start[np.isin(model.compartments, group)].sum() != 0
            ):
                self.fractions |= {name: self._fresh(self._lower(name)) for name in group}
                self.totals[self._total_name(group)] = group
                infection = self._study.infection
                self.dropped.append(
                    max(
                        reversed(group),
                        key=lambda n: (n not in infection.infected, n not in infection.susceptible),
                    )
                )
        self._starts = {
            initial(n): self._fresh(f"{model.formula(n)}_start")
            for n in self.fractions
            if self._is_started(n)
        }

    def _is_started(self, name: str) -> bool:
        groups = (
            self._model.written,
            self._model.settings,
            *(s.values for s in self._model.scenarios.values()),
        )
        return any(initial(name) in group for group in groups)

    def _lower(self, name: str) -> str:
        spelt = str(self._model.formula(name))
        return spelt[0].lower() + spelt[1:]

    def _fresh(self, spelt: str) -> str:
        while canonical(spelt) in self._taken:
            spelt += "f" if "_" in spelt else "_f"
        self._taken.add(canonical(spelt))
        self._spellings[canonical(spelt)] = spelt
        return canonical(spelt)

    def _total_name(self, group: tuple[str, ...]) -> str:
        """The user's own name for the total: a definition, or a constant that it always equals."""
        model = self._model
        for name, expr in model.definitions.items():
            if self._split.members(expr) == set(group):
                return name
        start = self._start[np.isin(model.compartments, group)].sum()
        for size in self._study.sizes:
            fits = group in size.populations and math.isclose(
                self._study.values[size.name], start, rel_tol=1e-12
            )
            if (
                fits
                and size.name not in self.totals
                and not model.events
                and self._holds_in_scenarios(size.name, group)
            ):
                rest = symbol(size.name) - total(map(symbol, group[1:]))
                rate = substitute(
                    total(model.rates[model.compartments.index(n)] for n in group), {group[0]: rest}
                )
                if attempt(lambda rate=rate: is_zero(self._algebra.convert(rate))):  # type: ignore[misc]
                    return size.name
        subscript = str(model.formula(group[0])).partition("_")[2]
        return self._fresh(
            f"M_{subscript}" if f"N_{subscript}" in self._taken else f"N_{subscript or 'all'}"
        )

    def _holds_in_scenarios(self, size: str, group: tuple[str, ...]) -> bool:
        each = (resolve(self._model.with_scenario(name)) for name in self._model.scenarios)
        return all(
            math.isclose(v[size], sum(v[initial(n)] for n in group), rel_tol=1e-12) for v in each
        )

    def _converted(self, expr: Expr, owner: str | None = None) -> list[Sym]:
        """The terms of an expression, with each compartment as its fraction times its total."""
        algebra, model = self._algebra, self._model
        stateful = {
            n: e for n, e in model.definitions.items() if not e.names.isdisjoint(model.equations)
        }
        opened = {n: model.quantities[n].expr for n in stateful if n not in self.totals}
        terms = [term.signed for term in self._split(expr, owner)]
        for _ in opened:
            terms = [substitute(term, opened) for term in terms]
        known = {
            symbol(n): algebra.name(self.fractions[n]) * algebra.name(size)
            for size, g in self.totals.items()
            for n in g
        }
        wholes = {frozenset(group): algebra.name(size) for size, group in self.totals.items()}
        known |= {
            p: wholes[members]
            for p in walk(terms)
            if p.op == "add" and (members := self._split.members(p)) in wholes
        }
        return [algebra.convert(term, known) for term in terms]

    def _shortest(self, *forms: Sym) -> Sym:
        return min(forms, key=self._algebra.length)

    def _growth(self, size: str, group: tuple[str, ...]) -> Sym:
        """The total's rate of change per head."""
        algebra = self._algebra
        terms = [
            t / algebra.name(size)
            for n in group
            for t in self._converted(self._model.equations[n].expr, n)
        ]
        shares = [algebra.name(self.fractions[name]) for name in group]
        forms = (sympy.Add(*terms).xreplace({share: 1 - sum(shares) + share}) for share in shares)
        return self._shortest(
            *(
                sympy.expand(form, deep=False)
                for f in forms
                for form in (f, sympy.expand_mul(f), sympy.expand(f))
            )
        )

    def rewrite(self) -> Model:
        model, algebra = self._model, self._algebra
        starts = {name: symbol(new) for name, new in self._starts.items()}
        starts |= {initial(n): ZERO for n in self.fractions if initial(n) not in starts}
        at_start = {name: starts[initial(name)] for name in self.fractions}

        def renamed(quantities: Mapping[str, Quantity]) -> dict[str, Quantity]:
            def anew(name: str, expr: Expr) -> Expr:
                return (
                    substitute(model.inline(expr), starts | at_start | {"t": ZERO})
                    if name.endswith("(0)")
                    else substitute(expr, starts)
                )

            return {
                self._starts.get(n, n): replace(q, expr=anew(n, q.expr))
                for n, q in quantities.items()
                if n not in starts or n in self._starts
            }

        written = {
            n: q
            for n, q in renamed(model.quantities).items()
            if n not in model.definitions or n not in self.totals
        }
        equations = {
            n: replace(q, expr=self._plain(q.expr, n))
            for n, q in model.equations.items()
            if n not in self.fractions
        }
        new = {n: self._study.forcing.as_typed(e) for n, e in self._study.infection.new.items()}
        new_infections = {
            n: Quantity(self._plain(e, n)) for n, e in new.items() if n not in self.fractions
        }
        for (size, group), dropped in zip(self.totals.items(), self.dropped, strict=True):
            growth = 0 if size in model.parameters else self._growth(size, group)
            if len(sympy.Add.make_args(growth)) > _MOST_TERMS_WRITTEN_OUT:
                rate = self._fresh("g_" + (size.partition("_")[2] or "all"))
                written[rate] = Quantity(
                    algebra.restore(growth), description="growth rate per head"
                )
                growth = algebra.name(rate)
            first = total(at_start[name] for name in group)
            for name in group:
                share = self.fractions[name]
                written[name] = Quantity(
                    node("mul", symbol(share), symbol(size)),
                    description=model.equations[name].description,
                )
                if name == dropped:
                    written[share] = Quantity(
                        total([ONE, *(-symbol(self.fractions[n]) for n in group if n != name)])
                    )
                    continue
                terms = [
                    term / algebra.name(size)
                    for term in self._converted(model.equations[name].expr, name)
                ]
                dilution = [-algebra.name(share) * term for term in sympy.Add.make_args(growth)]
                equations[share] = Quantity(algebra.restore(sympy.Add(*terms, *dilution)))
                written[initial(share)] = Quantity(
                    at_start[name] / (symbol(size) if size in model.parameters else first)
                )
                if name in new:
                    gains = (term / algebra.name(size) for term in self._converted(new[name], name))
                    new_infections[share] = Quantity(algebra.restore(sympy.Add(*gains)))
            if growth != 0 or any(set(event.changes) & set(group) for event in model.events):
                equations[size] = Quantity(
                    algebra.restore(sympy.expand_mul(growth * algebra.name(size), deep=False))
                )
                written[initial(size)] = Quantity(first)
            elif size not in model.parameters:
                written[size] = Quantity(first)
        return Model(
            equations=equations,
            written={
                name: q
                for name, q in written.items()
                if not (name.endswith("(0)") and q.expr is ZERO)
            },
            title=f"{model.title or 'The model'}, in proportions",
            time_unit=model.time_unit,
            declared_infected=tuple(
                self.fractions.get(n, n)
                for n in self._study.infection.infected
                if n not in self.dropped
            ),
            new_infections=new_infections,
            incidences=model.incidences,
            period=model.period,
            events_together=model.events_together,
            events=tuple(
                replace(event, changes=dict(self._changes(event, equations)))
                for event in model.events
            ),
            scenarios={}
            if model.scenario or model.settings
            else {n: replace(s, values=renamed(s.values)) for n, s in model.scenarios.items()},
            spellings=self._spellings
            | {initial(n): initial(self._spellings.get(n, n)) for n in equations},
        )

    def _plain(self, expr: Expr, owner: str) -> Expr:
        return self._algebra.restore(sympy.Add(*self._converted(expr, owner)))

    def _changes(
        self, event: Event, equations: Mapping[str, Quantity]
    ) -> Iterator[tuple[str, Expr]]:
        yield from (
            (name, expr) for name, expr in event.changes.items() if name not in self.fractions
        )
        for size, group in self.totals.items():
            if set(group) & set(event.changes):
                after = {name: event.changes.get(name, symbol(name)) for name in group}
                yield size, total(after.values())
                yield from (
                    (self.fractions[n], x / total(after.values()))
                    for n, x in after.items()
                    if self.fractions[n] in equations
                )
