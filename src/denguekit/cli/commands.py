"""Each command calls the Python function of its name, and hands the result to `output`."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from denguekit import api
from denguekit.cli.output import Destination
from denguekit.cli.progress import progress_bar
from denguekit.core.errors import InputError
from denguekit.core.text import Finding, Text

CLAIM_FAILS, RUNS_FAILED = 1, 3


def run(options: dict[str, Any]) -> int:
    command = options.pop("command")
    destination = Destination(options.pop("output", None), options.pop("json", False))
    if command == "models":
        titles = api.models()
        listing = "".join(f"{name:16}{title}\n" for name, title in titles.items())
        destination.write_either(
            listing, {"models": [{"name": n, "title": t} for n, t in titles.items()]}
        )
        return 0

    values = _settings(options.pop("set", []))
    model = api.load(options.pop("model"), scenario=options.pop("scenario", None), values=values)
    destination = destination.sparing(model.path)
    if command == "show":
        destination.write_either(model.text, {"source": model.source, "text": model.text})
        return 0
    if command == "report":
        path = api.report(model, destination.path or f"{Path(model.source).stem}.html", **options)
        Destination(None, destination.as_json).write_either(
            f"Wrote {path}\n", {"report": str(path)}
        )
        return 0

    if command == "proportions" and destination.takes_a_model:
        rewritten = api.proportions(model)
        _warn(rewritten.findings)
        destination.write_either(rewritten.text, rewritten.to_dict())
        return 0

    function = getattr(api, command)
    destination.check_format()
    with progress_bar() as progress:
        accepted = inspect.signature(function).parameters
        given = options | {"progress": progress}
        result = function(
            model, **{name: value for name, value in given.items() if name in accepted}
        )
    if command == "simulate" or destination.path:  # a table or a figure would not show them
        _warn(getattr(result, "findings", ()))
    if command == "simulate" and result.seed is not None and "seed" not in options:
        print(f"To repeat these runs, add --seed {result.seed}", file=sys.stderr)
    destination.write_result(result, table_first=command == "simulate")
    if command == "simulate" and len(result.failures) == result.runs:
        return RUNS_FAILED
    return CLAIM_FAILS if command == "check" and result.failed else 0


def _warn(findings: Iterable[Finding]) -> None:
    for finding in findings:
        where = f"line {finding.line}: " if finding.line else ""
        print(f"warning [{finding.code}]: {where}{finding.message}", file=sys.stderr)


def _settings(typed: list[str]) -> dict[str, str | float]:
    settings: dict[str, str | float] = {}
    for setting in typed:
        name, sign, value = setting.strip("'").partition("=")  # cmd.exe keeps single quotes
        if not (sign and name.strip()):
            problem = Text("--set needs a name and a value, not {typed}.", typed=setting)
            raise InputError("bad-option", problem, Text("Write it like --set beta=0.3."))
        settings[name.strip()] = value
    return settings
