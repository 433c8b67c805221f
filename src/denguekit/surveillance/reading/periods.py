"""From the times of records to the periods of one calendar."""

from __future__ import annotations

import numpy as np
import pandas as pd

from denguekit.core.arrays import Array
from denguekit.core.errors import InputError
from denguekit.core.text import Finding, Text
from denguekit.surveillance.calendar import (
    Calendar,
    Unit,
    dated_weeks,
    numbered,
    week_keys,
    weeks_in,
)
from denguekit.surveillance.reading.options import Options


def dates_of(frame: pd.DataFrame) -> Array:
    year, month, day = (frame[part].to_numpy(dtype=int) for part in ("year", "month", "day"))
    return ((year - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]") + (
        day - 1
    )


def unit_of(frame: pd.DataFrame, is_line_list: bool) -> str:
    """year, month, week, dated week or day: dates are named by how far apart they lie."""
    if frame["day"].all() and frame["month"].all():
        gaps = np.diff(np.unique(dates_of(frame))).astype(int)
        if is_line_list or (gaps.size and gaps.min() < 5):
            return "day"
        least = gaps.min() if gaps.size else 31
        return "year" if least >= 360 else "month" if least >= 27 else "dated week"
    return "week" if frame["week"].all() else "month" if frame["month"].all() else "year"


def assign_periods(
    frame: pd.DataFrame,
    unit: str,
    is_line_list: bool,
    options: Options,
    notes: list[Text],
    warnings: list[Finding],
) -> tuple[Calendar, Array]:
    system, years = options.weeks or "iso", frame["year"].to_numpy(dtype=int)
    if unit == "dated week":
        notes.append(Text("Each date is taken as the first day of a week."))
        return dated_weeks(dates_of(frame))
    target: Unit = unit  # type: ignore[assignment]
    if unit == "day":
        target = options.by or ("month" if is_line_list else "week")
        notes.append(
            Text(
                "Days are added up by {unit}, so the first and last may be partial; --by "
                "changes that.",
                unit=Text(target),
            )
        )
    if target == "week" and not options.weeks:
        notes.append(
            Text("Weeks are taken as ISO weeks, from Monday; --weeks mmwr starts them on Sunday.")
        )
    if unit == "day" and target == "week":
        return numbered(target, week_keys(dates_of(frame), system), system)
    keys = 100 * years + (0 if target == "year" else frame[target].to_numpy(dtype=int))
    if extra := [
        year
        for year in np.unique(keys[keys % 100 == 53] // 100).tolist()
        if weeks_in(year, system) == 52
    ]:
        template = (
            "Week 53 is listed in {years}, where the {system} calendar has none. It is kept as it "
            "is."
        )
        warnings.append(Finding("week-53", Text(template, years=extra, system=system.upper())))
    return numbered(target, keys, system)


def coarser(calendar: Calendar, unit: Unit) -> tuple[Calendar, Array]:
    """The calendar of a longer unit, and the position in it of each period."""
    if ("week", "month", "year").index(unit) < ("week", "month", "year").index(calendar.unit):
        problem = Text(
            "Counts by {own} cannot be read by {unit}.", own=Text(calendar.unit), unit=Text(unit)
        )
        raise InputError(
            "bad-option", problem, Text("interpolate --method weekly spreads months over weeks.")
        )
    months = calendar.months.astype(int)
    return numbered(
        unit,
        100 * calendar.years if unit == "year" else 100 * (months // 12 + 1970) + months % 12 + 1,
    )
