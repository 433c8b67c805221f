"""The commands and their options. An option's name is that of the Python function's argument."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from denguekit.cli.case_arguments import add_reading_options
from denguekit.core.translation import LANGUAGES

_EXAMPLES = """examples:
  denguekit report seitrs -o seitrs.html
  denguekit analyze my.model --set beta=0.3
  denguekit simulate jember --until 12 -o run.csv
  denguekit report cases-2023.xlsx cases-2024.xlsx -o situation.html

exit status: 0 done, 1 a claim fails, 2 bad input, 3 the computation failed"""


def number(typed: str) -> float:
    """With a decimal comma too, unless it could mark thousands."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", typed):
        raise argparse.ArgumentTypeError(f"{typed} has two readings; write it without the comma")
    return float(typed.replace(",", "."))


_OPTIONS: dict[str, dict[str, Any]] = {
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


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print("denguekit", version("denguekit"))
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="denguekit",
        description="Type a model as it stands in a paper; get a checked analysis and a report.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--version",
        action=_Version,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the version and exit",
    )
    parser.add_argument("--lang", choices=LANGUAGES, help=argparse.SUPPRESS)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(
        name: str, purpose: str, output: str, shared: Sequence[str] = (), takes: str = "model"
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
            sub.add_argument(
                "model", metavar="MODEL", help="a model file, or a name in the catalogue"
            )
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
        sub.add_argument(
            "-o", "--output", type=Path, metavar="FILE", help=f"write to a file: {output}"
        )
        for option in shared:
            sub.add_argument(f"--{option}", **_OPTIONS[option])
        return sub

    views, tables = (
        ".txt, .json, .html, .docx, .tex or .md",
        ".csv, .xlsx, .json, .html, .docx, .tex, or a figure as .png, .svg or .pdf",
    )
    command("models", "list the catalogue", ".txt or .json", takes="")
    command("show", "print a model's text", ".model")
    command("analyze", "R0, equilibria, stability, elasticities and findings", views)
    command("check", "hold a paper's claims against its equations", views)
    sub = command("app", "open the web page, on this computer only", "", takes="")
    sub.add_argument("--port", type=int, help="default: 8765, or a free one if that is taken")
    sub.add_argument(
        "--no-browser", dest="browser", action="store_false", help="only print its address"
    )
    sub = command(
        "report",
        "write a model's analysis, or the situation in case files",
        ".html (the default), .docx, .pdf, .tex or .md",
        ["until"],
        "either",
    )
    sub.add_argument(
        "--figures", metavar="FORMAT", help="also write each figure as png, svg or pdf"
    )

    command(
        "convert",
        "write a model as SBML, as model text or as a script",
        ".xml, .model, .py, .m, .R or .mpl",
        ["until", "every"],
    )

    sub = command(
        "simulate",
        "run the model; prints CSV",
        tables,
        ["until", "every", "step", "population", "inputs", "input", "workers"],
    )
    sub.add_argument(
        "--method", help="auto (the default), rk4 or rkf45; with individuals, ssa, tau or dtmc"
    )
    sub.add_argument("--runs", type=int, metavar="N", help="the number of stochastic runs")
    sub.add_argument("--keep", help="runs (the default), a summary of each, or bands across them")
    sub.add_argument(
        "--select", action="append", metavar="NAMES", help='the columns, such as "I,N,beta,[S]"'
    )
    sub.add_argument("--rtol", type=number, help="the relative tolerance (default: 1e-8)")
    sub.add_argument("--atol", type=number, help="an absolute tolerance (default: none)")

    command("extinction", "the chance that an introduction dies out", views, ["population"])
    sub = command(
        "distribution",
        "the exact distribution of a small chain",
        tables,
        ["every", "step", "population"],
    )
    sub.add_argument("--until", required=True, **_OPTIONS["until"])

    command("seasons", "the periodic R0, and when an introduction can grow", tables)
    sub = command("sweep", "runs across one parameter, or a map across two", tables, ["until"])
    sub.add_argument("--vary", required=True, **_OPTIONS["vary"])
    sub.add_argument("--of", metavar="NAME", help="the compartment to follow")
    sub = command("bifurcation", "branches of equilibria and their special points", tables)
    sub.add_argument("--vary", required=True, **_OPTIONS["vary"])
    sub.add_argument("--against", help="the diagram's axis: parameter (the default) or R0")
    sub = command(
        "sensitivity",
        "how an output depends on the parameters",
        tables,
        ["vary", "until", "workers"],
    )
    sub.add_argument("--method", help="elasticity (the default), prcc or sobol")
    sub.add_argument(
        "--of", metavar="OUTPUT", help="R0 (the default), peak:I, final:I or total:cases"
    )
    sub.add_argument("--runs", type=int, metavar="N", help="the number of parameter sets")
    sub = command("wave", "the least speed of a travelling wave, and a simulated front", tables)
    sub.add_argument("--dimensions", type=int, metavar="N", help="2 adds the spread from a point")
    command("proportions", "rewrite the model in fractions and totals", ".model")
    command("region", "the bounds on each population's total", tables)

    command("cases", "read case files, and say how they were read", tables, takes="files")
    sub = command("interpolate", "curves through the counts", tables, takes="files")
    sub.add_argument(
        "--method", help="linear, quadratic, newton, lagrange, spline (the default) or weekly"
    )
    sub.add_argument(
        "--whole", action="store_true", help="one curve for the whole series, not one a year"
    )
    sub.add_argument("--in-year", type=int, metavar="YEAR", help="only this year's curve")
    sub.add_argument(
        "--at", type=number, action="append", metavar="X", help="give the value here; repeatable"
    )
    sub.add_argument("--step", type=number, help="the distance between values (default: 0.1)")
    command("cycles", "seasons, trend, cycles, incidence and climate", tables, takes="files")
    sub = command(
        "alerts", "counts above the endemic channel or an outbreak criterion", tables, takes="files"
    )
    sub.add_argument(
        "--rule",
        action="append",
        help="mean-sd, quartiles, geometric, klb, or klb-a to klb-g; repeatable (default: mean-sd "
        "and klb)",
    )
    sub.add_argument(
        "--years", type=int, metavar="N", help="earlier years in the channel (default: 5)"
    )
    sub.add_argument(
        "--exclude-year",
        type=int,
        action="append",
        metavar="YEAR",
        help="an epidemic year to leave out of it",
    )
    sub.add_argument("--sd", type=number, help="standard deviations above the mean (default: 2)")
    sub.add_argument("--factor", type=number, help="the multiple in klb-c, d, e and g (default: 2)")
    sub.add_argument(
        "--rises", type=int, metavar="N", help="successive rises in klb-b (default: 3)"
    )
    sub.add_argument(
        "--fatality-rise", type=number, metavar="SHARE", help="the rise in klb-f (default: 0.5)"
    )
    sub.add_argument(
        "--least", type=number, metavar="N", help="the fewest cases for an alert (default: 1)"
    )

    spread = ["workers", "scheduler"]
    sub = command(
        "fit",
        "estimate a model's values from counts",
        f".model, {tables}",
        ["observe", "inputs", "input", *spread],
        "model and files",
    )
    sub.add_argument(
        "--estimate",
        required=True,
        action="append",
        metavar="NAMES",
        help='such as "beta,gamma=0.1:1,I(0),reporting"',
    )
    sub.add_argument(
        "--likelihood", help="negative-binomial (the default), poisson or least-squares"
    )
    sub.add_argument(
        "--reporting",
        type=number,
        metavar="SHARE",
        help="the share of cases that is reported (default: 1)",
    )
    sub.add_argument(
        "--population-as", metavar="NAME", help="set this parameter to each place's population"
    )
    sub.add_argument(
        "--starts", type=int, metavar="N", help="starting points of the search (default: 12)"
    )
    sub.add_argument(
        "--mcmc",
        type=int,
        nargs="?",
        const=2000,
        metavar="STEPS",
        help="also sample the posterior (default: 2000 steps)",
    )
    sub = command(
        "forecast",
        "quantiles of the coming periods; prints CSV",
        tables,
        ["horizon", "observe", *spread],
        "files",
    )
    sub.add_argument("--model", metavar="MODEL", help="follow this fitted model, not the ensemble")
    sub = command(
        "backtest", "score forecasts on the file's past", tables, ["horizon", *spread], "files"
    )
    sub.add_argument(
        "--years",
        type=int,
        metavar="N",
        help="score the last N years (default: all but the first four)",
    )
    sub.add_argument(
        "--every",
        type=int,
        metavar="N",
        help="periods between origins (default: 1 month or 4 weeks)",
    )
    sub = command(
        "compare",
        "scenarios against a baseline: cases averted, and at what cost",
        tables,
        ["until", "inputs", "input"],
    )
    sub.add_argument(
        "--only", action="append", metavar="SCENARIO", help="compare only these; repeatable"
    )
    sub.add_argument(
        "--fit", type=Path, metavar="FILE", help="take values and intervals from a fit's JSON"
    )
    sub.add_argument("--runs", type=int, metavar="N", help="draws from the ranges (default: 200)")
    sub = command("control", "the controls that minimise the cost", tables)
    sub.add_argument("--until", required=True, **_OPTIONS["until"])
    sub.add_argument("--method", help="collocation (the default), or sweep for forward-backward")
    sub.add_argument(
        "--steps",
        type=int,
        metavar="N",
        help="steps of time in the policy (default: 600, or 300 for the sweep)",
    )
    return parser
