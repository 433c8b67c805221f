"""Sentences for the user, kept as template and arguments so that they can be translated."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from denguekit.core.translation import has_decimal_comma, speaking, translated

_DECIMAL_POINT = re.compile(r"(?<=\d)\.(?=\d)")


class Text:
    """A sentence whose arguments are filled in only when it is shown."""

    def __init__(self, template: str, /, **arguments: object) -> None:
        self.template = template
        self.arguments = arguments

    def __str__(self) -> str:
        with speaking("en"):
            return show(self)

    def __repr__(self) -> str:
        return f"Text({str(self)!r})"

    def filled(self, **arguments: object) -> Text:
        return Text(self.template, **self.arguments | arguments)


class Phrase(str):
    """A name that we make up: English as data, and translated where it is shown."""

    text: Text

    def __new__(cls, text: Text) -> Phrase:
        phrase = super().__new__(cls, str(text))
        phrase.text = text
        return phrase

    def __getnewargs__(self) -> tuple[Text]:  # type: ignore[override]
        return (self.text,)

    def __str__(self) -> str:
        return self


class Joined(tuple[object, ...]):
    """Items with a separator of their own. Other lists get commas."""

    separator = " "


class Clauses(Joined):
    separator = "; "


def separator(items: Sequence[object]) -> str:
    """Commas cannot part numbers that have decimal commas."""
    if isinstance(items, Joined):
        return items.separator
    clash = has_decimal_comma() and any(re.search(r"\d,\d", show(item)) for item in items)
    return "; " if clash else ", "


def show(value: object) -> str:
    """A sentence or an argument, in the reader's language."""
    if isinstance(value, Text):
        arguments = {name: show(argument) for name, argument in value.arguments.items()}
        return translated(value.template).format(**arguments)
    if isinstance(value, float):
        return with_decimal_mark(significant(value))
    if isinstance(value, list | tuple):
        return separator(value).join(map(show, value))
    if isinstance(words := str(value), Phrase):
        return show(words.text)
    return with_decimal_mark(words) if hasattr(value, "latex") else words


def with_decimal_mark(digits: str) -> str:
    """Numbers or a formula, with the reader's decimal mark."""
    if not has_decimal_comma() or not _DECIMAL_POINT.search(digits):
        return digits
    return _DECIMAL_POINT.sub(",", re.sub(r"(?<!\\), ", "; ", digits))


def significant(value: float, digits: int = 6) -> str:
    """A number to so many digits. Counts of people stay out of exponent form."""
    if 10**digits <= abs(value) < 1e10:
        return f"{value:.0f}"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


@dataclass(frozen=True)
class Finding:
    """Something the user should know about a model or a result."""

    code: str
    text: Text
    line: int | None = None

    @property
    def message(self) -> str:
        return str(self.text)

    @property
    def located(self) -> Text:
        return (
            Text("Line {line}: {text}", line=self.line, text=self.text) if self.line else self.text
        )

    def to_dict(self) -> dict[str, object]:
        return {"code": self.code, "message": self.message, "line": self.line}
