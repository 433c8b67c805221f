"""Type a compartmental model as it stands in a paper; get a checked analysis and a report.

Names are loaded when first used, so that importing the package is instant.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from denguekit.core.errors import ComputationError, DenguekitError, InputError
from denguekit.core.result import present_with

if TYPE_CHECKING:
    from denguekit.api.case_files import alerts, cases, cycles, interpolate
    from denguekit.api.exchange import convert
    from denguekit.api.inference import backtest, compare, fit, forecast
    from denguekit.api.models import (
        analyze,
        bifurcation,
        check,
        control,
        distribution,
        extinction,
        load,
        models,
        proportions,
        region,
        seasons,
        sensitivity,
        show,
        simulate,
        sweep,
        wave,
    )
    from denguekit.api.reports import in_language, report
    from denguekit.app.server import app
    from denguekit.language.parser import parse
    from denguekit.model.model import Model

__all__ = [
    "ComputationError",
    "DenguekitError",
    "InputError",
    "Model",
    "alerts",
    "analyze",
    "app",
    "backtest",
    "bifurcation",
    "cases",
    "check",
    "compare",
    "control",
    "convert",
    "cycles",
    "distribution",
    "extinction",
    "fit",
    "forecast",
    "in_language",
    "interpolate",
    "load",
    "models",
    "parse",
    "proportions",
    "region",
    "report",
    "seasons",
    "sensitivity",
    "show",
    "simulate",
    "sweep",
    "wave",
]

present_with(lambda: import_module("denguekit.report.presenter"))

# Loading a subpackage binds its name here. Doing that now leaves the name free for the function.
for _shared_name in ("app", "report"):
    import_module(f"denguekit.{_shared_name}")
    del globals()[_shared_name]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name == "app":
        return import_module("denguekit.app.server").app
    if name in __all__:
        from denguekit.api import find

        return find(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
