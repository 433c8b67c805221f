"""The page's forms. One table draws their fields, and reads what was typed into them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.core.translation import has_decimal_comma


class Field(NamedTuple):
    """The script fills a `parameter` or `place` field with those of the model or the data."""

    name: str
    label: Text
    kind: Literal["text", "number", "whole", "flag", "choice", "parameter", "place"] = "text"
    default: str = ""
    choices: Mapping[str, Text | str] = {}


class Form(NamedTuple):
    title: Text
    fields: Sequence[Field] = ()


_RANGE = (
    Field("parameter", Text("Parameter"), "parameter"),
    Field("low", Text("From"), "number"),
    Field("high", Text("To"), "number"),
)
UNTIL = Field("until", Text("End time"), "number")
MODEL_FORMS = {
    "sweep": Form(Text("Sweep"), _RANGE),
    "bifurcation": Form(Text("Bifurcations"), _RANGE),
    "sensitivity": Form(
        Text("Sensitivity"),
        [
            Field(
                "method",
                Text("Method"),
                "choice",
                choices={"elasticity": Text("Elasticity"), "prcc": "PRCC", "sobol": "Sobol"},
            ),
            Field("of", Text("Output, such as R0 or peak:I"), default="R0"),
        ],
    ),
    "bands": Form(
        Text("Stochastic bands"),
        [
            Field(
                "method",
                Text("Method"),
                "choice",
                choices={"tau": Text("τ-leaping"), "ssa": Text("exact")},
            ),
            Field("runs", Text("Runs"), "whole", "200"),
            Field("population", Text("People, if the model is in fractions"), "number"),
        ],
    ),
    "wave": Form(Text("Travelling waves")),
    "compare": Form(Text("Compare scenarios")),
    "seasons": Form(Text("The seasons")),
    "check": Form(Text("Check the claims")),
}
DATA_FORMS = {
    "cases": Form(Text("The series")),
    "alerts": Form(
        Text("Alerts"), [Field("years", Text("Earlier years in the channel"), "whole", "5")]
    ),
    "cycles": Form(Text("Seasons and cycles")),
    "forecast": Form(Text("Forecast"), [Field("horizon", Text("Periods ahead"), "whole")]),
    "backtest": Form(Text("Record of past forecasts")),
    "fit": Form(
        Text("Fit a model"),
        [
            Field(
                "model",
                Text("Model"),
                "choice",
                choices={"seasonal": "seasonal", "typed": Text("the one on the Model tab")},
            ),
            Field("estimate", Text("Estimate"), default="β, ε, φ, ρ"),
            Field("observe", Text("What the counts measure")),
            Field("population_as", Text("Parameter that takes the file's population")),
        ],
    ),
}
PLACE = Field("place", Text("Place"), "place")


def _either(name: str, label: Text, **choices: Text | str) -> Field:
    named = {value.replace("_", "-"): words for value, words in choices.items()}
    return Field(name, label, "choice", choices={"": "", **named})


READING = (
    Field("sheet", Text("Sheet")),
    Field("column", Text("Column of cases")),
    Field("time_column", Text("Column of dates")),
    Field("place_column", Text("Column of places")),
    Field("disease", Text("Disease")),
    Field("where", Text("Only rows with COLUMN=VALUE")),
    Field("year", Text("Year"), "whole"),
    Field("encoding", Text("Encoding")),
    _either("dates", Text("Dates"), day_first=Text("day first"), month_first=Text("month first")),
    _either("weeks", Text("Weeks"), iso="ISO", mmwr="MMWR"),
    _either("by", Text("Add up by"), week=Text("week"), month=Text("month"), year=Text("year")),
    _either("cumulative", Text("Running totals"), yes=Text("yes"), no=Text("no")),
    _either("duplicates", Text("Repeated rows"), sum=Text("add them"), last=Text("take the last")),
    Field("places_across", Text("Each column is a place"), "flag"),
    Field("line_list", Text("Each row is a patient"), "flag"),
)


def read_fields(fields: Sequence[Field], typed: Mapping[str, str]) -> dict[str, Any]:
    """Those that are filled in. Whatever else was sent is not looked at."""
    filled = ((field, typed.get(field.name, "").strip()) for field in fields)
    return {field.name: _value(field, words) for field, words in filled if words}


def _value(field: Field, typed: str) -> object:
    if field.kind not in ("number", "whole"):
        return True if field.kind == "flag" else typed
    thousands = r"\." if has_decimal_comma() else ","
    if re.fullmatch(rf"-?[1-9]\d{{0,2}}({thousands}\d{{3}})+", typed):
        problem = Text("{field}: write {typed} without a mark for thousands.")
        raise InputError("ambiguous-number", problem.filled(field=field.label, typed=typed))
    try:
        number = float(typed.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (field.kind == "whole" and number % 1):
        template = (
            "{field}: {typed} is not a whole number."
            if field.kind == "whole"
            else "{field}: {typed} is not a number."
        )
        raise InputError("bad-option", Text(template, field=field.label, typed=typed[:50]))
    return int(number) if field.kind == "whole" else number
