"""The sections of documents. Each yields blocks, and nothing where it does not apply."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from denguekit.core.result import Result


def section_of(result: Result) -> Any:
    """The module with a result's `view` and `figure`, which is named like the result's own."""
    return import_module(f"{__name__}.{type(result).__module__.rpartition('.')[2]}")
