"""Options checked at the door."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from importlib.util import find_spec
from pathlib import Path

from denguekit.core.errors import InputError, choices_hint
from denguekit.core.text import Phrase, Text


def listed(names: str | Sequence[str]) -> Sequence[str]:
    """An option that takes one name or several."""
    return [names] if isinstance(names, str) else names


def check_extension(path: Path, allowed: Collection[str]) -> str:
    """The extension in lower case."""
    check_choice(
        Text("The output's extension"), path.suffix.lower() or Phrase(Text("empty")), allowed
    )
    return path.suffix.lower()


def check_range(
    name: str | Text, value: float | None, most: float = 1e15, least: float = 1e-15
) -> None:
    if value is not None and not least <= value <= most:
        template = "{name} must lie between {least} and {most}, but it is {value}."
        raise InputError(
            "bad-option", Text(template, name=name, least=least, most=most, value=value)
        )


def require_extra(extra: str, *modules: str) -> None:
    if missing := [name for name in modules if not find_spec(name)]:
        problem = Text("This needs {names}, from the extra {extra}.", names=missing, extra=extra)
        hint = Text(
            'In the folder of denguekit, run: python -m pip install ".[{extra}]"', extra=extra
        )
        raise InputError("missing-extra", problem, hint)


def check_choice(name: str | Text, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        problem = Text("{name} cannot be {value}.", name=name, value=value)
        raise InputError("bad-option", problem, choices_hint(value, choices))
