"""The commands that fit, forecast and compare."""

from __future__ import annotations

from pathlib import Path

from denguekit.cli.arguments.shared import OPTIONS, TABLES, Command, number


def add_inference_commands(command: Command) -> None:
    spread = ["workers", "scheduler"]
    sub = command(
        "fit",
        "estimate a model's values from counts",
        f".model, {TABLES}",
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
        TABLES,
        ["horizon", "observe", *spread],
        "files",
    )
    sub.add_argument("--model", metavar="MODEL", help="follow this fitted model, not the ensemble")
    sub = command(
        "backtest", "score forecasts on the file's past", TABLES, ["horizon", *spread], "files"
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
        TABLES,
        ["until", "inputs", "input"],
    )
    sub.add_argument(
        "--only", action="append", metavar="SCENARIO", help="compare only these; repeatable"
    )
    sub.add_argument(
        "--fit", type=Path, metavar="FILE", help="take values and intervals from a fit's JSON"
    )
    sub.add_argument("--runs", type=int, metavar="N", help="draws from the ranges (default: 200)")
    sub = command("control", "the controls that minimise the cost", TABLES)
    sub.add_argument("--until", required=True, **OPTIONS["until"])
    sub.add_argument("--method", help="collocation (the default), or sweep for forward-backward")
    sub.add_argument(
        "--steps",
        type=int,
        metavar="N",
        help="steps of time in the policy (default: 600, or 300 for the sweep)",
    )
