"""The Python functions, one for each command. They hold no mathematics."""

from importlib import import_module
from typing import Any


def find(name: str) -> Any:
    """A public name, from the first module that has it; the later ones are slower to load."""
    modules = (
        import_module(f"{__name__}.{module}")
        for module in ("case_files", "models", "exchange", "reports", "inference")
    )
    return next(getattr(module, name) for module in modules if hasattr(module, name))
