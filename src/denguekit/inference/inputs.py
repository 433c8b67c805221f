"""A model's inputs, taken from the columns of a data file."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.choices import check_choice, listed
from denguekit.core.errors import InputError
from denguekit.core.text import Finding, Phrase, Text
from denguekit.inference.observation import fitted_start, period_edges
from denguekit.language.parser import parse_formula
from denguekit.model.evaluation import evaluate
from denguekit.model.model import DAYS_IN, Model
from denguekit.model.names import canonical
from denguekit.model.parts import Schedule
from denguekit.model.values import resolve
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.reading.columns import read_columns

_FAR_FROM_USUAL = 5


def key(title: str) -> str:
    return "".join(filter(str.isalnum, canonical(title).casefold()))


class Inputs(NamedTuple):
    """`formulas` such as "temperature = tavg - 273.15" make inputs from other columns."""

    file: str | os.PathLike[str]
    formulas: str | Sequence[str] = ()


def driven_by_file(model: Model, inputs: Inputs, zero: np.datetime64 | None = None) -> Model:
    """t = 0 is `zero`, else the start of the counts that the model was fitted to, or the file's."""
    if not model.inputs:
        raise InputError(
            "no-inputs",
            Text("The model has no inputs."),
            Text("Declare one like input temperature = 27."),
        )
    file, formulas = inputs.file, {}
    for typed in listed(inputs.formulas):
        name, _, formula = typed.partition("=")
        check_choice("input", canonical(name), model.inputs)
        formulas[name] = parse_formula(formula, f"{name}=")[0]
    needed = {name for expr in formulas.values() for name in expr.names}
    times, found = read_columns(
        Path(file), lambda title: key(title) in map(key, (*model.inputs, *needed))
    )
    columns = {key(title): values for title, values in found.items()}
    if absent := sorted(name for name in needed if key(name) not in columns):
        raise InputError(
            "no-such-column", Text("{file} has no column {names}.", file=file, names=absent)
        )
    named, zeros = {name: columns[key(name)] for name in needed}, np.zeros(len(times))
    columns |= {key(name): evaluate(expr, named) + zeros for name, expr in formulas.items()}
    if isinstance(times, np.ndarray) and times.dtype == float:
        return _driven(model, np.append(times, 2 * times[-1] - times[-2]), columns, Path(file).name)
    dates = (
        np.append(times, times[-1] + 1)
        if isinstance(times, np.ndarray)
        else times.extended(1).starts
    )
    zero = next(date for date in (zero, fitted_start(model), dates[0]) if date is not None)
    source = Text("{file}, with t = 0 on {date}", file=Path(file).name, date=str(zero))
    return _driven(
        model, (dates - zero).astype(float) / DAYS_IN[model.time_unit], columns, str(source)
    )


def driven_by_cases(model: Model, cases: Cases) -> Model:
    columns = {title: values[:, 0] for title, values in cases.extras.items()}
    return _driven(
        model,
        period_edges(model, cases.calendar, cases.calendar.starts[0]),
        columns,
        Phrase(Text("the case file")),
    )


def _driven(model: Model, edges: Array, columns: Mapping[str, Array], source: str) -> Model:
    """Each value holds through its period. Gaps between values are bridged by a straight line."""
    by_key, usual = {key(title): v for title, v in columns.items()}, resolve(model)
    values, remarks = {}, []

    def remark(code: str, template: str, **facts: object) -> None:
        remarks.append(
            Finding(
                code,
                Text(template, name=model.formula(name), source=source, **facts),
                model.quantities[name].line,
            )
        )

    for name in model.inputs:
        column = by_key.get(key(name), np.empty(0))
        if name in model.settings or not (known := np.flatnonzero(np.isfinite(column))).size:
            remark(
                "input-constant",
                "{name} does not come from {source}, and stays at {value}.",
                value=float(usual[name]),
            )
            continue
        values[name] = np.interp(edges[:-1], edges[known], column[known], left=np.nan, right=np.nan)
        if gaps := int(np.isfinite(values[name]).sum()) - len(known):
            remark("input-gaps", "{n} missing values of {name} are interpolated.", n=gaps)
        mean = float(column[known].mean())
        if usual[name] > 0 and not 1 / _FAR_FROM_USUAL < mean / usual[name] < _FAR_FROM_USUAL:
            remark(
                "input-units",
                "{name} averages {mean} in the data, far from the model's {value}. Check its unit.",
                mean=mean,
                value=float(usual[name]),
            )
    schedule = None
    if values:
        whole = np.flatnonzero(np.isfinite(list(values.values())).all(axis=0))
        first, end = (whole[0], whole[-1] + 1) if whole.size else (0, 0)
        schedule = Schedule(
            edges[first : end + 1], {n: v[first:end] for n, v in values.items()}, source
        )
    return replace(model, schedule=schedule, reading_doubts=(*model.reading_doubts, *remarks))
