"""Each of the page's buttons, as a call of the function that the command of that name calls."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from denguekit.api import find, models
from denguekit.app.forms import DATA_FORMS, MODEL_FORMS, read_fields
from denguekit.app.live import end_time, plotted_run
from denguekit.app.order import Order, bad_request
from denguekit.app.subjects import model_of, series_of
from denguekit.catalog.lookup import find_model
from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.model.values import require_values
from denguekit.report import presenter
from denguekit.report.document import Document, Paragraph
from denguekit.report.sections import analysis as analysis_section
from denguekit.simulation.batches import Progress
from denguekit.simulation.channels import population_to_count


class Shown(NamedTuple):
    """A report has a document, but no one result."""

    document: Document
    result: Any = None


def perform(order: Order, progress: Progress) -> Shown:
    if order.action == "report":
        from denguekit.report.model_report import model_report

        return Shown(model_report(model_of(order), end_time(order), progress=progress))
    if order.action == "situation":
        from denguekit.report.situation import situation_report

        return Shown(situation_report(series_of(order)))
    if order.action == "analyze":
        analysis = models.analyze(model_of(order))
        blocks = analysis_section.view(analysis, with_model=True)
        return Shown(presenter.document_about(analysis.model, blocks), analysis)
    if order.action == "simulate":
        result: Any = plotted_run(order)
    elif order.action == "bands":
        return _bands(order, progress)
    elif order.action in MODEL_FORMS:
        result = _on_the_model(order, progress)
    elif order.action in DATA_FORMS:
        result = _on_the_series(order, progress)
    else:
        raise bad_request()
    return Shown(presenter.view(result), result)


def _on_the_model(order: Order, progress: Progress) -> Any:
    model, until = model_of(order), end_time(order)
    given = read_fields(MODEL_FORMS[order.action].fields, order.options)
    if order.action in ("sweep", "bifurcation") and "parameter" not in given:
        raise InputError("bad-option", Text("The model has no parameter to vary."))
    vary = {given.get("parameter", ""): f"{given.get('low', 0)!r}:{given.get('high', 0)!r}"}
    match order.action:
        case "sweep":
            return models.sweep(model, vary, until=until, progress=progress)
        case "bifurcation":
            return models.bifurcation(model, vary, progress=progress)
        case "sensitivity":
            return models.sensitivity(model, until=until, progress=progress, **given)
        case "wave":
            return models.wave(model, progress=progress)
        case "compare":
            return find("compare")(model, until, progress=progress)
    return find(order.action)(model)


def _bands(order: Order, progress: Progress) -> Shown:
    model, given = model_of(order), read_fields(MODEL_FORMS["bands"].fields, order.options)
    require_values(model)
    size = given.pop("population", None) or population_to_count(model)
    bands = models.simulate(
        model, end_time(order), keep="bands", seed=1, population=size, progress=progress, **given
    )
    template = "The start is rounded to whole individuals, in a population of {n}."
    rounding = [Paragraph(Text(template, n=size))] if size else []
    view = presenter.view(bands)
    return Shown(replace(view, blocks=[*rounding, *view.blocks]), bands)


def _on_the_series(order: Order, progress: Progress) -> Any:
    given = read_fields(DATA_FORMS[order.action].fields, order.options)
    if order.action in ("fit", "forecast", "backtest"):
        # In this process alone, so that ending it ends all the work.
        given |= {"workers": 1, "progress": progress}
    if order.action != "fit":
        return find(order.action)(series_of(order), **given)
    is_typed = given.pop("model", "") == "typed"
    model = model_of(order) if is_typed else find_model("seasonal", files_first=False)
    return find("fit")(model, series_of(order), given.pop("estimate", ""), **given)
