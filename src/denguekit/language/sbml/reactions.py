"""SBML's reactions as flows."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from denguekit.core.text import Text
from denguekit.language.sbml.document import SbmlFile
from denguekit.language.sbml.quantities import Quantities, description_of
from denguekit.model.expression import ONE, ZERO, Expr, product, symbol, total
from denguekit.model.parts import Flow


class Reactions:
    """`flows`, and the `outputs` that give a reaction's rate where no label can."""

    def __init__(self, file: SbmlFile, quantities: Quantities, read_by_events: set[str]) -> None:
        self._file, self._quantities = file, quantities
        self.flows: list[Flow] = []
        self.outputs: dict[str, Expr] = {}
        laws = [(reaction, self._law(reaction)) for reaction in file.model.getListOfReactions()]
        stated = (x for e in quantities.entities.values() for x in (e.given, e.rule, e.rate) if x)
        used = read_by_events.union(
            *(formula.names for formula in (*stated, *(law for _, law in laws)))
        )
        for reaction, law in laws:
            if (name := quantities.names[reaction.getId()]) in used:
                quantities.add(name, reaction, law)
        for reaction, law in laws:
            name = quantities.names[reaction.getId()]
            rate = symbol(name) if name in used else quantities.running(law)
            flows = list(self._flows(reaction, rate))
            if name not in used and name == reaction.getId() and len(flows) == 1:
                flows = [replace(flows[0], label=name)]
            elif name not in used and reaction.getId():
                self.outputs[reaction.getId()] = rate
            self.flows += flows
        quantities.in_reactions = {name for flow in self.flows for name in flow.changes}

    def _law(self, reaction: Any) -> Expr:
        quantities, law = self._quantities, reaction.getKineticLaw()
        if not (law and law.isSetMath()):
            raise self._file.unsupported(Text("a reaction with no kinetic law"), reaction)
        local = {}
        for parameter in law.getListOfLocalParameters() or law.getListOfParameters():
            name = quantities.names.fresh(f"{parameter.getId()}_{reaction.getId()}")
            quantities.add(name, parameter)
            local[parameter.getId()] = symbol(name)
            self.outputs[f"{reaction.getId()}.{parameter.getId()}"] = symbol(name)
        return quantities.read(law, ChainMap(local, quantities.scope))

    def _flows(self, reaction: Any, rate: Expr) -> Iterator[Flow]:
        if not (amounts := self._amounts(reaction)):
            return
        description = description_of(reaction)
        if reaction.getReversible() and (ways := _two_ways(rate, amounts)):
            backwards = {name: -amount for name, amount in amounts.items()}
            yield Flow.changing(amounts, ways[0], description=description)
            yield Flow.changing(backwards, ways[1], description=description)
        else:
            yield Flow.changing(amounts, rate, description=description)

    def _amounts(self, reaction: Any) -> dict[str, Expr]:
        model, quantities = self._file.model, self._quantities
        amounts: dict[str, Expr] = {}
        for sign, side in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
            for reference in side:
                species = model.getSpecies(reference.getSpecies())
                if not species.getBoundaryCondition():
                    factor = species.getConversionFactor() or model.getConversionFactor()
                    amount = sign * quantities.count(reference) * quantities.scope.get(factor, ONE)
                    name = quantities.names[species.getId()]
                    amounts[name] = amounts.get(name, ZERO) + quantities.running(amount)
        return {name: amount for name, amount in amounts.items() if amount is not ZERO}


def _two_ways(rate: Expr, amounts: Mapping[str, Expr]) -> tuple[Expr, Expr] | None:
    """`k (a A - b B)` as its two directions, which a stochastic run must draw separately."""
    factors = list(rate.args) if rate.op == "mul" else [rate]
    sums = [factor for factor in factors if factor.op == "add"]
    if len(sums) != 1:
        return None
    factors.remove(sums[0])
    forward = [term for term in sums[0].args if term.op != "neg"]
    back = product([*factors, total(-term for term in sums[0].args if term.op == "neg")])
    taken = {name for name, amount in amounts.items() if amount.value < 0}
    if forward and back.names & amounts.keys() and not back.names & taken:
        return product([*factors, total(forward)]), back
    return None
