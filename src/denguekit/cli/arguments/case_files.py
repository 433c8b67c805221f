"""The commands that take case files."""

from __future__ import annotations

from denguekit.cli.arguments.shared import TABLES, Command, number


def add_case_commands(command: Command) -> None:
    command("cases", "read case files, and say how they were read", TABLES, takes="files")
    sub = command("interpolate", "curves through the counts", TABLES, takes="files")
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
    command("cycles", "seasons, trend, cycles, incidence and climate", TABLES, takes="files")
    sub = command(
        "alerts", "counts above the endemic channel or an outbreak criterion", TABLES, takes="files"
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
