"""Type a compartmental model as it stands in a paper; get a checked analysis and a report.

Names are loaded when first used, so that importing the package is instant.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from denguekit.core.result import present_with

if TYPE_CHECKING:
    from denguekit.api import (
        ComputationError,
        DenguekitError,
        InputError,
        Model,
        analyze,
        bifurcation,
        check,
        distribution,
        extinction,
        load,
        models,
        parse,
        proportions,
        region,
        report,
        seasons,
        sensitivity,
        show,
        simulate,
        sweep,
        wave,
    )

__all__ = [
    "ComputationError",
    "DenguekitError",
    "InputError",
    "Model",
    "analyze",
    "bifurcation",
    "check",
    "distribution",
    "extinction",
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

# Loading a subpackage binds its name here. Doing that now leaves `report` free for the function.
import_module("denguekit.report")
del globals()["report"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("denguekit.api"), name)


def __dir__() -> list[str]:
    return __all__
