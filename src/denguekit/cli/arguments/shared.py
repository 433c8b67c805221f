"""The options that several commands take."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from denguekit.cli.arguments.reading import add_reading_options
from denguekit.core.translation import LANGUAGES

Command = Callable[..., argparse.ArgumentParser]
VIEWS = ".txt, .json, .html, .docx, .tex or .md"
TABLES = ".csv, .xlsx, .json, .html, .docx, .tex, or a figure as .png, .svg or .pdf"


def number(typed: str) -> float:
    """With a decimal comma too, unless it could mark thousands."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", typed):
        raise argparse.ArgumentTypeError(f"{typed} has two readings; write it without the comma")
    return float(typed.replace(",", "."))


OPTIONS: dict[str, dict[str, Any]] = {
    "until": {"type": number, "metavar": "T", "help": "the end, in the model's unit of time"},
    "every": {"type": number, "metavar": "DT", "help": "the time between outputs"},
    "step": {"type": number, "metavar": "H", "help": "a fixed step of time"},
    "population": {
        "type": number,
        "metavar": "N",
        "help": "the number of people to scale the model to",
    },
    "vary": {
        "action": "append",
        "metavar": "RANGE",
        "help": "p=a:b, p=a:b:n or p=v1,v2,...; p alone takes its range from the file",
    },
    "workers": {"type": int, "metavar": "N", "help": "cores to use (default: all)"},
    "inputs": {"type": Path, "metavar": "FILE", "help": "a table with a column for each input"},
    "input": {
        "action": "append",
        "metavar": "NAME=FORMULA",
        "help": 'an input from other columns: "temperature=tavg-273.15"',
    },
    "scheduler": {"metavar": "ADDRESS", "help": "use a Dask cluster, such as tcp://HOST:8786"},
    "horizon": {
        "type": int,
        "metavar": "H",
        "help": "periods ahead (default: 3 months or 12 weeks)",
    },
    "observe": {"metavar": "NAME", "help": "the incidence or compartment that the counts measure"},
}


def add_command(
    commands: Any,
    name: str,
    purpose: str,
    output: str,
    shared: Sequence[str] = (),
    takes: str = "model",
) -> argparse.ArgumentParser:
    # Options that are not given are left out, so that the function's defaults hold.
    sub = commands.add_parser(
        name,
        help=purpose,
        description=purpose,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    if takes == "either":
        sub.add_argument("sources", nargs="+", metavar="SOURCE", help="a model, or case files")
    if "model" in takes:
        sub.add_argument("model", metavar="MODEL", help="a model file, or a name in the catalogue")
    if "files" in takes:
        sub.add_argument("files", nargs="+", metavar="FILE", help="case files, or jember-cases")
    if takes == "either" or "files" in takes:
        add_reading_options(sub)
    if takes == "either" or ("model" in takes and name != "show"):
        sub.add_argument("--scenario", metavar="NAME", help="one of the model's scenarios")
        sub.add_argument(
            "--set",
            action="append",
            metavar="NAME=VALUE",
            help='such as beta=0.3 or "S(0)=990"; repeatable',
        )
    if takes and name != "show":
        sub.add_argument("--seed", type=int, metavar="N", help="makes random runs repeatable")
    sub.add_argument(
        "--lang", choices=LANGUAGES, help="English or Indonesian (default: the locale's)"
    )
    if not output:
        return sub
    sub.add_argument("--json", action="store_true", help="give the result as JSON")
    sub.add_argument("-o", "--output", type=Path, metavar="FILE", help=f"write to a file: {output}")
    for option in shared:
        sub.add_argument(f"--{option}", **OPTIONS[option])
    return sub
