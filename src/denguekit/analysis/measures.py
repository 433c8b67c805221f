"""The quantities that claims speak of, computed for the model and for variations of it."""

from __future__ import annotations

import numpy as np

from denguekit.analysis.endemic import newton
from denguekit.analysis.local_sensitivity import elasticities
from denguekit.analysis.study import Study
from denguekit.analysis.wave_speed import dispersion
from denguekit.core.arrays import Array
from denguekit.model.evaluation import Values, evaluate
from denguekit.model.parts import Claim
from denguekit.model.values import start_state
from denguekit.simulation.readout import values_along


def candidates(claim: Claim, study: Study) -> Array:
    """The computed values (candidates, stated). A claimed equilibrium may be any of several."""
    names = [stated.name for stated in claim.stated]
    match claim.kind:
        case "equilibrium":
            return np.array([[e.state[name] for name in names] for e in study.equilibria]).reshape(
                -1, len(names)
            )
        case "wave-speed":
            return np.array([[dispersion(study).speed]])
        case "elasticity":
            table = elasticities(study, frozen=False)
            return np.array([[table.get(name, 0 if table else np.nan) for name in names]])
        case "r0" | "r0-squared":
            return np.array([[study.r0 ** (1 if claim.kind == "r0" else 2)]])
    return variations(claim, study, {}, 0)


def variations(claim: Claim, study: Study, sets: Values, candidate: int) -> Array:
    """The values (sets, stated) under other parameters."""
    count = max(map(np.size, sets.values()), default=1)
    match claim.kind:
        case "r0" | "r0-squared":
            return study.r0_for(sets)[:, None] ** (1 if claim.kind == "r0" else 2)
        case "value":
            return _value_at(claim, study, sets)[:, None]
        case "equilibrium" if study.equilibria:
            values, system = study.forcing.values(sets), study.system
            equilibrium = study.equilibria[candidate]
            states = np.tile(np.nan_to_num(list(equilibrium.state.values()), posinf=0), (count, 1))
            if equilibrium.kind == "disease-free":
                states[:, study.disease_free.positions] = study.invasion(sets).uninfected
            else:
                states = newton(
                    system, states, values, start_state(study.frozen, values) @ system.laws.T
                )
            return states[:, [system.names.index(stated.name) for stated in claim.stated]]
    return np.full((count, len(claim.stated)), np.nan)


def _value_at(claim: Claim, study: Study, sets: Values) -> Array:
    """A compartment or a definition at a time; an incidence as its total until then."""
    assert claim.time
    model, name = study.model, claim.stated[0].name
    time = evaluate(claim.time, study.values)
    if not 0 <= time < 1e15:
        return np.array([np.nan])
    along = values_along(model, np.array([0, max(time, 1e-9)]), sets)
    return along[name][int(time > 0)]
