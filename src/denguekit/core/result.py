"""What all results offer. Drawing is plugged in from above, so no mathematics imports it."""

from __future__ import annotations

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Presenter(Protocol):
    def figure(self, result: Result) -> Figure: ...
    def as_html(self, result: Result) -> str: ...
    def as_text(self, result: Result) -> str: ...


class Result(ABC):
    """The frozen outcome of an analysis or a simulation."""

    _presenter: ClassVar[Callable[[], Presenter]]

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values, as `--json` prints it."""

    def fields(self, *left_out: str) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("model", "cases", *left_out)
        }

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {next(iter(vars(self).values()))!r}>"

    def plot(self) -> Figure:
        """The result's main figure."""
        return Result._presenter().figure(self)

    def _repr_html_(self) -> str:
        return Result._presenter().as_html(self)

    def __str__(self) -> str:
        return Result._presenter().as_text(self)


class Tabular(Result):
    """A result whose heart is one table."""

    @abstractmethod
    def columns(self) -> Mapping[str, Any]:
        """The columns of `table`."""

    @property
    def table(self) -> DataFrame:
        import pandas as pd

        return pd.DataFrame(self.columns())


def present_with(load: Callable[[], Presenter]) -> None:
    Result._presenter = load


def json_text(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def plain(value: Any) -> Any:
    """A value in JSON's types. What is not finite becomes null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.to_dict() if hasattr(value, "to_dict") else value
