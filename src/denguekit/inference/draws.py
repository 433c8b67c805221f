"""Sets of values that stand for a model's uncertainty: from its ranges, or from a fit."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.files import read_text
from denguekit.core.text import Text
from denguekit.language.ranges import read_spans
from denguekit.model.expression import number
from denguekit.model.model import Model
from denguekit.model.parts import Quantity

_LARGEST_FIT = 50_000_000


def from_ranges(model: Model, runs: int, seed: int) -> dict[str, Array]:
    from scipy.stats.qmc import LatinHypercube

    chosen = (*model.controls, *model.inputs, *model.settings)
    spans = read_spans(model, [n for n, q in model.written.items() if q.bounds and n not in chosen])
    shares = LatinHypercube(len(spans), rng=seed).random(runs).T if spans else ()
    return {
        n: s.low + share * (s.high - s.low)
        for (n, s), share in zip(spans.items(), shares, strict=True)
    }


def from_fit(model: Model, fit: Any) -> tuple[Model, dict[str, Array]]:
    """The model at the estimates, which its scenarios still outrank, and the fit's draws."""
    try:
        saved: Mapping[str, Any] = (
            json.loads(read_text(Path(fit), _LARGEST_FIT))
            if isinstance(fit, str | os.PathLike)
            else fit.to_dict()
        )
        table = np.array(list(saved["draws"].values()), dtype=float, ndmin=2)
        draws = dict(zip(saved["draws"], table, strict=True))
        values = {name: float(saved["estimates"][name]["value"]) for name in draws}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        hint = Text("Save the fit of one place with fit … -o fit.json.")
        raise InputError("bad-fit", Text("This is not the result of a fit."), hint) from None
    written = dict(model.written)
    for name, value in values.items():
        written[model.settable(name)] = replace(
            written.get(name, Quantity(number(0))), expr=number(value)
        )
    return replace(model, written=written), {
        n: v for n, v in draws.items() if n not in model.settings
    }
