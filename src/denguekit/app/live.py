"""What follows the text and the sliders at once: the controls to show, and a run to draw."""

from __future__ import annotations

from typing import Any

import numpy as np

from denguekit.analysis.analysis import Analysis
from denguekit.analysis.infection import Infection
from denguekit.analysis.outlook import natural_length
from denguekit.api.models import simulate
from denguekit.app.forms import UNTIL, read_fields
from denguekit.app.order import Order
from denguekit.app.subjects import model_of
from denguekit.core.errors import DenguekitError
from denguekit.core.result import plain
from denguekit.core.text import Text, show
from denguekit.model.evaluation import evaluate
from denguekit.model.model import Model
from denguekit.model.values import resolve
from denguekit.report.figures import time_label
from denguekit.report.run_figures import panels
from denguekit.simulation.options import round_down
from denguekit.simulation.results import Outcome

_MOST_SLIDERS = 60
_POINTS = 400
_USUAL_LENGTH = 100.0


def outline(order: Order) -> dict[str, Any]:
    model = model_of(order)
    return plain(
        {"sliders": _sliders(model), "scenarios": list(model.scenarios), "until": _length(model)}
    )


def _sliders(model: Model) -> list[dict[str, Any]]:
    """For the parameters that are no formula of others: over their range, or to twice the value."""
    values, sliders = resolve(model), []
    in_transmission = Infection(model).transmission_names
    for name in model.parameters:
        given = model.quantities.get(name)
        if given and given.expr.names <= model.constants.keys() and np.isfinite(values[name]):
            value = float(values[name])
            ends = [evaluate(bound, values) for bound in given.bounds or ()]
            if not (ends and np.isfinite(ends).all()):
                ends = [0, 2 * value or 1]
            sliders.append(
                {
                    "name": name,
                    "label": str(model.formula(name)),
                    "meaning": given.description,
                    "value": value,
                    "low": min(*ends, value),
                    "high": max(*ends, value),
                    "transmits": name in in_transmission,
                    "has_range": bool(given.bounds),
                }
            )
    return sorted(sliders, key=lambda slider: not slider["has_range"])[:_MOST_SLIDERS]


def _length(model: Model) -> float:
    analysis = Analysis(model)
    try:
        return _USUAL_LENGTH if analysis.missing else natural_length(analysis)
    except DenguekitError:  # the run or the analysis will say why
        return _USUAL_LENGTH


def end_time(order: Order) -> float:
    return read_fields([UNTIL], order.options).get("until", _USUAL_LENGTH)


def plotted_run(order: Order) -> Outcome:
    until = end_time(order)
    every = round_down(until / _POINTS) if until > 0 else None
    return simulate(model_of(order), until, every)


def curves(order: Order) -> dict[str, Any]:
    run = plotted_run(order)
    model = run.model

    def line(name: str) -> dict[str, Any]:
        label = str(model.formula(name))
        if name not in model.incidences:
            return {"label": label, "values": run[name]}
        # As a rate, since the steps between outputs are ours and mean nothing to the reader.
        label = show(Text("{name} per {unit}", name=label, unit=Text(model.time_unit)))
        return {"label": label, "values": np.append(np.nan, run[name][1:] / np.diff(run.times))}

    return plain(
        {
            "times": run.times,
            "axis": time_label(model),
            "panels": [list(map(line, names)) for names in panels(run)],
            "warnings": [show(finding.located) for finding in run.findings],
        }
    )
