"""The two ways a request fails: the input is bad, or the computation does not succeed."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from denguekit.core.text import Phrase, Text, show
from denguekit.core.translation import speaking

_EXCERPT_REACH = 70


@dataclass(frozen=True)
class Place:
    """A position in the user's text. Lines and columns count from 1."""

    source: str
    line: int | None
    text: str
    column: int = 1

    def __str__(self) -> str:
        if self.line is None:
            return self.source
        return Phrase(Text("{source}, line {n}", source=self.source, n=self.line))

    def excerpt(self) -> str:
        """The line with a caret under the column."""
        at = self.column - 1
        before = self.text[max(0, at - _EXCERPT_REACH) : at]
        shown = before + self.text[at : at + _EXCERPT_REACH]
        indent = sum(not unicodedata.combining(letter) for letter in before)
        return f"  {printable(shown)}\n  {' ' * indent}^"


def printable(text: str) -> str:
    """Text without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


class Choice(NamedTuple):
    option: str
    value: str | bool


class DenguekitError(Exception):
    """A failure with a stable `code`, a cause, and perhaps a place and a likely repair."""

    choices: tuple[Choice, ...] = ()

    def __init__(
        self, code: str, problem: Text, hint: Text | None = None, place: Place | None = None
    ) -> None:
        super().__init__(code, problem, hint, place)
        self.code, self.problem, self.hint, self.place = code, problem, hint, place

    def __str__(self) -> str:
        with speaking("en"):
            return self.shown()

    def shown(self) -> str:
        """In the reader's language."""
        lines = [printable(show(self.problem))]
        if self.place:
            lines = [f"{printable(show(self.place))}: {lines[0]}", self.place.excerpt()]
        if self.hint:
            lines.append(printable(show(Text("Hint: {hint}", hint=self.hint))))
        return "\n".join(lines)

    def offering(self, option: str, values: Iterable[str | bool]) -> Self:
        """Add the values of an option that would settle the matter, for a front end to offer."""
        self.choices += tuple(Choice(option, value) for value in values)
        return self

    def to_dict(self) -> dict[str, object]:
        return {
            "code": self.code,
            "message": str(self.problem),
            "hint": str(self.hint) if self.hint else None,
            "line": self.place.line if self.place else None,
            "column": self.place.column if self.place else None,
        }


class InputError(DenguekitError, ValueError):
    """A model, file or option cannot be used as it is."""


class ComputationError(DenguekitError, ArithmeticError):
    """The input was understood, but the computation did not succeed."""


def internal_error(cause: BaseException) -> ComputationError:
    problem = Text("denguekit failed: {cause}", cause=repr(cause))
    hint = Text("Please report this. DENGUEKIT_DEBUG=1 shows the details.")
    return ComputationError("internal", problem, hint)


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a slip for."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def choices_hint(word: str, known: Iterable[str]) -> Text | None:
    """Propose the nearest known word, or else list them."""
    choices = list(known)
    if match := nearest(word, choices):
        return Text("Did you mean {name}?", name=match)
    return Text("Choose from {names}.", names=choices[:30]) if choices else None
