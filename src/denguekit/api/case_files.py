"""The functions that take case files.

`files` is a path, several paths, the example `"jember-cases"`, or what `cases` has returned.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from denguekit.core.choices import listed
from denguekit.core.errors import InputError
from denguekit.core.text import Text

if TYPE_CHECKING:
    from denguekit.surveillance.alerts import Alerts
    from denguekit.surveillance.cases import Cases
    from denguekit.surveillance.cycles import Cycles
    from denguekit.surveillance.interpolation import Interpolation
    from denguekit.surveillance.reading.points import Points
    from denguekit.surveillance.weekly import Weekly

Files: TypeAlias = "Cases | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]"


def cases(files: Files, *, place: str | Sequence[str] = (), **reading: Any) -> Cases:
    """Read CSV, TSV, xlsx, xls or ods files as one series of counts by period and place.

    `place` keeps only those places. The other options settle what a file leaves open, and are
    named like the flags: `sheet`, `column`, `year`, `dates`, `cumulative` and so on.
    """
    from denguekit.surveillance.cases import Cases
    from denguekit.surveillance.reading.files import read_cases
    from denguekit.surveillance.reading.options import Options

    if not isinstance(files, Cases):
        files = read_cases(
            [files] if isinstance(files, str | os.PathLike) else files, Options(**reading)
        )
    elif reading:
        raise InputError(
            "bad-option",
            Text("Options for reading come too late for a series that is already read."),
        )
    return files.only(listed(place)) if place else files


def cases_or_points(files: Files | Points, **reading: Any) -> Cases | Points:
    """A lone file may also be a plain table of `t` or `x` and values."""
    from denguekit.surveillance.reading.options import Options
    from denguekit.surveillance.reading.points import Points, read_points

    if isinstance(files, Points):
        return files
    lone = files[0] if isinstance(files, list | tuple) and len(files) == 1 else files
    options = Options(**{name: value for name, value in reading.items() if name != "place"})
    return (isinstance(lone, str | os.PathLike) and read_points(lone, options)) or cases(
        files, **reading
    )


def interpolate(
    files: Files,
    method: str = "spline",
    *,
    whole: bool = False,
    in_year: int | None = None,
    at: Sequence[float] = (),
    step: float = 0.1,
    **reading: Any,
) -> Interpolation | Weekly:
    """A curve through each year's counts, or through the `whole` series, of all places together.

    The methods are `linear`, `quadratic`, `newton`, `lagrange` and `spline`. `weekly` instead
    spreads each place's months over weeks.
    """
    from denguekit.surveillance import interpolation, weekly

    if method == "weekly":
        return weekly.weekly(cases(files, **reading))
    return interpolation.interpolate(
        cases_or_points(files, **reading), method, whole, in_year, at, step
    )


def cycles(files: Files, **reading: Any) -> Cycles:
    """The seasons, trend, cycles, incidence and link with climate, of all places together."""
    from denguekit.surveillance.cycles import cycles as compute

    return compute(cases(files, **reading))


def alerts(
    files: Files,
    rule: str | Sequence[str] = ("mean-sd", "klb"),
    *,
    years: int = 5,
    sd: float = 2,
    exclude_year: Sequence[int] = (),
    factor: float = 2,
    rises: int = 3,
    fatality_rise: float = 0.5,
    least: float = 1,
    **reading: Any,
) -> Alerts:
    """The places and periods that pass an endemic channel or an Indonesian outbreak criterion."""
    from denguekit.surveillance import alerts as module

    settings = module.Settings(years, sd, exclude_year, factor, rises, fatality_rise, least)
    return module.alerts(cases(files, **reading), listed(rule), settings)
