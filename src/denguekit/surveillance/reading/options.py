"""The choices that settle what a file leaves open."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from denguekit.core.choices import check_choice, check_range
from denguekit.core.errors import InputError
from denguekit.core.text import Text


@dataclass(frozen=True)
class Options:
    """Each is a flag of the commands that read case files."""

    sheet: str | None = None
    column: Sequence[str] = ()
    time_column: str | None = None
    place_column: str | None = None
    places_across: bool = False
    where: Sequence[str] = ()
    disease: str | None = None
    year: int | None = None
    dates: Literal["day-first", "month-first"] | None = None
    weeks: Literal["iso", "mmwr"] | None = None
    by: Literal["week", "month", "year"] | None = None
    cumulative: Literal["yes", "no"] | None = None
    duplicates: Literal["sum", "last"] | None = None
    line_list: bool = False
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name in ("column", "where"):
            if isinstance(getattr(self, name), str):
                object.__setattr__(self, name, (getattr(self, name),))
        allowed = {
            "dates": ("day-first", "month-first"),
            "weeks": ("iso", "mmwr"),
            "by": ("week", "month", "year"),
            "cumulative": ("yes", "no"),
            "duplicates": ("sum", "last"),
        }
        for name, choices in allowed.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        check_range("year", self.year, least=1900, most=2099)
        if any("=" not in condition for condition in self.where):
            raise InputError("bad-option", Text("--where needs the form COLUMN=VALUE."))
