"""The commands that take a model."""

from __future__ import annotations

from denguekit.cli.arguments.shared import OPTIONS, TABLES, VIEWS, Command, number


def add_model_commands(command: Command) -> None:
    command("models", "list the catalogue", ".txt or .json", takes="")
    command("show", "print a model's text", ".model")
    command("analyze", "R0, equilibria, stability, elasticities and findings", VIEWS)
    command("check", "hold a paper's claims against its equations", VIEWS)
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
        TABLES,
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

    command("extinction", "the chance that an introduction dies out", VIEWS, ["population"])
    sub = command(
        "distribution",
        "the exact distribution of a small chain",
        TABLES,
        ["every", "step", "population"],
    )
    sub.add_argument("--until", required=True, **OPTIONS["until"])

    command("seasons", "the periodic R0, and when an introduction can grow", TABLES)
    sub = command("sweep", "runs across one parameter, or a map across two", TABLES, ["until"])
    sub.add_argument("--vary", required=True, **OPTIONS["vary"])
    sub.add_argument("--of", metavar="NAME", help="the compartment to follow")
    sub = command("bifurcation", "branches of equilibria and their special points", TABLES)
    sub.add_argument("--vary", required=True, **OPTIONS["vary"])
    sub.add_argument("--against", help="the diagram's axis: parameter (the default) or R0")
    sub = command(
        "sensitivity",
        "how an output depends on the parameters",
        TABLES,
        ["vary", "until", "workers"],
    )
    sub.add_argument("--method", help="elasticity (the default), prcc or sobol")
    sub.add_argument(
        "--of", metavar="OUTPUT", help="R0 (the default), peak:I, final:I or total:cases"
    )
    sub.add_argument("--runs", type=int, metavar="N", help="the number of parameter sets")
    sub = command("wave", "the least speed of a travelling wave, and a simulated front", TABLES)
    sub.add_argument("--dimensions", type=int, metavar="N", help="2 adds the spread from a point")
    command("proportions", "rewrite the model in fractions and totals", ".model")
    command("region", "the bounds on each population's total", TABLES)
