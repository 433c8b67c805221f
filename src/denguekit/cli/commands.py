"""Each command calls the Python function of its name, and hands the result to `output`."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from denguekit.api import find
from denguekit.cli.case_arguments import READING_OPTIONS
from denguekit.cli.output import Destination
from denguekit.cli.progress import progress_bar
from denguekit.core.errors import InputError, printable
from denguekit.core.text import Finding, Text

CLAIM_FAILS, RUNS_FAILED = 1, 3


def run(options: dict[str, Any]) -> int:
    command = options.pop("command")
    destination = Destination(options.pop("output", None), options.pop("json", False))
    choices = {
        "scenario": options.pop("scenario", None),
        "values": _settings(options.pop("set", [])),
    }
    if command == "models":
        titles = find("models")()
        listing = "".join(f"{name:16}{title}\n" for name, title in titles.items())
        destination.write_either(
            listing, {"models": [{"name": n, "title": t} for n, t in titles.items()]}
        )
        return 0
    if command == "report":
        sources = options.pop("sources")
        path = find("report")(
            sources, destination.path or f"{Path(sources[0]).stem}.html", **choices, **options
        )
        Destination(None, destination.as_json).write_either(
            f"Wrote {path}\n", {"report": str(path)}
        )
        return 0

    if command == "convert":
        if not destination.path:
            raise InputError("bad-option", Text("Name the file to write, such as -o model.xml."))
        options.pop("seed", None)
        done = find("convert")(options.pop("model"), destination.path, **choices, **options)
        _warn(done.findings)
        Destination(None, destination.as_json).write_either(f"Wrote {done.path}\n", done.to_dict())
        return 0

    subjects = []
    if "model" in options:
        model = find("load")(options.pop("model"), **choices)
        destination = destination.sparing(
            [model.path, *model.table_paths, options.get("inputs"), options.get("fit")]
        )
        if command == "forecast":
            options["model"] = model
        else:
            subjects.append(model)
    reading = {name: options.pop(name) for name in READING_OPTIONS if name in options}
    if "files" in options:
        destination = destination.sparing(map(Path, options["files"]))
        subjects.append(options.pop("files"))
    if command == "show":
        destination.write_either(
            subjects[0].text, {"source": subjects[0].source, "text": subjects[0].text}
        )
        return 0

    function = find(command)
    writes_model = (command == "proportions" and destination.takes_a_model) or (
        command == "fit" and destination.is_a_model
    )
    prints_csv = command in ("simulate", "forecast")
    if not writes_model:
        destination.check_format()
    with progress_bar() as progress:
        accepted = inspect.signature(function).parameters
        given = {
            name: v for name, v in (options | {"progress": progress}).items() if name in accepted
        }
        result = function(*subjects, **given, **reading)
    if command == "fit" and writes_model and not hasattr(result, "text"):
        print(result, file=sys.stderr)
        raise InputError(
            "bad-option",
            Text("A model file holds one place's fit."),
            Text("Choose it with --place."),
        )
    if (command == "cases" and destination.path) or (command == "fit" and writes_model):
        print(result, file=sys.stderr)  # the file does not tell all of it
    elif prints_csv or destination.path or writes_model:  # they would not show otherwise
        _warn(getattr(result, "findings", ()))
    if writes_model:
        destination.write_either(result.text, result.to_dict())
    else:
        destination.write_result(result, table_first=prints_csv)
    if command == "simulate" and result.seed is not None and "seed" not in options:
        print(f"To repeat these runs, add --seed {result.seed}", file=sys.stderr)
    if command == "simulate" and len(result.failures) == result.runs:
        return RUNS_FAILED
    return CLAIM_FAILS if command == "check" and result.failed else 0


def _warn(findings: Iterable[Finding]) -> None:
    for finding in findings:
        where = f"line {finding.line}: " if finding.line else ""
        print(f"warning [{finding.code}]: {where}{printable(finding.message)}", file=sys.stderr)


def _settings(typed: list[str]) -> dict[str, str | float]:
    settings: dict[str, str | float] = {}
    for setting in typed:
        name, sign, value = setting.strip("'").partition("=")  # cmd.exe keeps single quotes
        if not (sign and name.strip()):
            problem = Text("--set needs a name and a value, not {typed}.", typed=setting)
            raise InputError("bad-option", problem, Text("Write it like --set beta=0.3."))
        settings[name.strip()] = value
    return settings
