"""The model and the series that an order is about, kept for the orders that follow."""

from __future__ import annotations

import contextlib
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from denguekit.api.case_files import cases
from denguekit.api.models import load
from denguekit.app.forms import PLACE, READING, read_fields
from denguekit.app.order import Order, bad_request
from denguekit.core.files import read_text
from denguekit.language.files import is_xml, model_in
from denguekit.language.limits import MOST_SBML_BYTES
from denguekit.model.model import Model

if TYPE_CHECKING:
    from denguekit.surveillance.cases import Cases

EXAMPLE = "jember-cases"


@lru_cache(maxsize=4)
def _parsed(text: str) -> Model:
    return model_in(text, "model")  # with no path, so that it cannot name a file


def model_of(order: Order) -> Model:
    return load(_parsed(order.text), scenario=order.scenario or None, values=order.values)


def opened_text(order: Order) -> str:
    """A model file's text, even if it has errors. SBML becomes model text."""
    if not order.upload:
        raise bad_request()
    with contextlib.chdir(order.upload):  # so that messages name the file alone
        path = min(Path().iterdir())
        text = read_text(path, MOST_SBML_BYTES)
    return model_in(text, path.name).text if is_xml(text) else text


def whole_series(order: Order) -> Cases:
    return _read(order.upload, **read_fields(READING, order.reading))


def series_of(order: Order) -> Cases:
    return cases(whole_series(order), **read_fields([PLACE], order.reading))


@lru_cache(maxsize=2)
def _read(folder: str, **reading: Any) -> Cases:
    if not folder:
        return cases(EXAMPLE, **reading)
    with contextlib.chdir(folder):
        return cases(sorted(Path().iterdir()), **reading)
