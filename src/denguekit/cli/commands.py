"""Each command calls the Python function of its name, and hands the result to `output`."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from denguekit.api import find
from denguekit.cli.arguments.reading import READING_OPTIONS
from denguekit.cli.output import Destination, say, warn
from denguekit.cli.progress import progress_bar
from denguekit.core.errors import InputError
from denguekit.core.text import Text

CLAIM_FAILS, RUNS_FAILED = 1, 3
Options = dict[str, Any]


def run(options: Options) -> int:
    command = options.pop("command")
    destination = Destination(options.pop("output", None), options.pop("json", False))
    return _SPECIAL.get(command, _plain)(command, options, destination) or 0


def _compute(command: str, options: Options, destination: Destination) -> tuple[Any, Destination]:
    """The result, and the destination with all the inputs that it must spare."""
    options, subjects = dict(options), []
    if "model" in options:
        model = options["model"] = find("load")(options["model"], **_model_choices(options))
        inputs = [model.path, *model.table_paths, options.get("inputs"), options.get("fit")]
        destination = destination.sparing(inputs)
        if command != "forecast":  # where the model is an option
            subjects.append(options.pop("model"))
    if "files" in options:
        destination = destination.sparing(map(Path, options["files"]))
        subjects.append(options.pop("files"))
    function = find(command)
    accepted = {*inspect.signature(function).parameters, *READING_OPTIONS}
    with progress_bar() as progress:
        given = {n: v for n, v in (options | {"progress": progress}).items() if n in accepted}
        return function(*subjects, **given), destination


def _model_choices(options: Options) -> Options:
    """Takes `--scenario` and `--set` out of the options."""
    values = {}
    for setting in options.pop("set", []):
        name, sign, value = setting.strip("'").partition("=")  # cmd.exe keeps single quotes
        if not (sign and name.strip()):
            problem = Text("--set needs a name and a value, not {typed}.", typed=setting)
            raise InputError("bad-option", problem, Text("Write it like --set beta=0.3."))
        values[name.strip()] = value
    return {"scenario": options.pop("scenario", None), "values": values}


def _deliver(command: str, options: Options, destination: Destination, as_csv: bool = False) -> Any:
    destination.check_format()
    result, destination = _compute(command, options, destination)
    if command == "cases" and destination.path:
        print(result, file=sys.stderr)  # the file does not tell how it was read
    elif as_csv or destination.path:  # they would not show otherwise
        warn(getattr(result, "findings", ()))
    destination.write_result(result, as_csv)
    return result


def _plain(command: str, options: Options, destination: Destination) -> None:
    _deliver(command, options, destination, as_csv=command == "forecast")


def _check(command: str, options: Options, destination: Destination) -> int:
    return CLAIM_FAILS if _deliver(command, options, destination).failed else 0


def _simulate(command: str, options: Options, destination: Destination) -> int:
    result = _deliver(command, options, destination, as_csv=True)
    if result.seed is not None and "seed" not in options:
        say(Text("To repeat these runs, add --seed {seed}", seed=result.seed))
    return RUNS_FAILED if len(result.failures) == result.runs else 0


def _proportions(command: str, options: Options, destination: Destination) -> None:
    if destination.is_a_view:
        return _plain(command, options, destination)
    result, destination = _compute(command, options, destination)
    warn(getattr(result, "findings", ()))
    return destination.write_either(result.text, result.to_dict())


def _fit(command: str, options: Options, destination: Destination) -> None:
    if destination.format != ".model":
        return _plain(command, options, destination)
    result, destination = _compute(command, options, destination)
    print(result, file=sys.stderr)  # the file does not tell all of it
    if not hasattr(result, "text"):
        problem = Text("A model file holds one place's fit.")
        raise InputError("bad-option", problem, Text("Choose it with --place."))
    return destination.write_either(result.text, {})


def _models(command: str, options: Options, destination: Destination) -> None:
    titles = find(command)()
    listing = "".join(f"{name:16}{title}\n" for name, title in titles.items())
    destination.write_either(
        listing, {"models": [{"name": n, "title": t} for n, t in titles.items()]}
    )


def _show(command: str, options: Options, destination: Destination) -> None:
    model = find("load")(options["model"])
    destination = destination.sparing([model.path, *model.table_paths])
    destination.write_either(model.text, {"source": model.source, "text": model.text})


def _report(command: str, options: Options, destination: Destination) -> None:
    sources, choices = options.pop("sources"), _model_choices(options)
    output = destination.path or f"{Path(sources[0]).stem}.html"
    with progress_bar() as progress:
        path = find(command)(sources, output, progress=progress, **choices, **options)
    destination.announce(path, {"report": str(path)})


def _convert(command: str, options: Options, destination: Destination) -> None:
    if not destination.path:
        raise InputError("bad-option", Text("Name the file to write, such as -o model.xml."))
    done, _ = _compute(command, options | {"output": destination.path}, destination)
    warn(done.findings)
    destination.announce(done.path, done.to_dict())


def _app(command: str, options: Options, destination: Destination) -> None:
    from denguekit.app.server import app

    app(**options)


_SPECIAL: dict[str, Callable[[str, Options, Destination], int | None]] = {
    "app": _app,
    "check": _check,
    "convert": _convert,
    "fit": _fit,
    "models": _models,
    "proportions": _proportions,
    "report": _report,
    "show": _show,
    "simulate": _simulate,
}
