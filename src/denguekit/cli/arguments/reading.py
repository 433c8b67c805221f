"""The options that settle how a case file is read."""

from __future__ import annotations

import argparse
from typing import Any

_FLAGS: dict[str, dict[str, Any]] = {
    "sheet": {"metavar": "NAME", "help": "read only this sheet"},
    "column": {
        "action": "append",
        "metavar": "NAME",
        "help": "the column of cases; repeat to add columns",
    },
    "time-column": {"metavar": "NAME", "help": "the column of dates or periods"},
    "place-column": {"metavar": "NAME", "help": "the column of places"},
    "places-across": {"action": "store_true", "help": "each column of numbers is a place"},
    "line-list": {"action": "store_true", "help": "each row is one patient"},
    "disease": {"metavar": "NAME", "help": "the disease to take (default: dengue)"},
    "where": {
        "action": "append",
        "metavar": "COLUMN=VALUE",
        "help": "take only these rows; repeatable",
    },
    "year": {"type": int, "help": "the year, if the table does not give it"},
    "dates": {"help": "day-first or month-first"},
    "weeks": {"help": "iso (the default) or mmwr"},
    "by": {"help": "add the counts up by week, month or year"},
    "cumulative": {"help": "yes or no: whether the counts are running totals"},
    "duplicates": {"help": "sum or last: for two counts of one place and period"},
    "encoding": {"metavar": "NAME", "help": "such as cp850, if names look wrong"},
    "place": {"action": "append", "metavar": "NAME", "help": "keep only this place; repeatable"},
}
READING_OPTIONS = tuple(flag.replace("-", "_") for flag in _FLAGS)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading case files")
    for flag, settings in _FLAGS.items():
        group.add_argument(f"--{flag}", **settings)
