"""The two ways a request fails: the input is bad, or the computation does not succeed."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from denguekit.core.text import Text

_EXCERPT_REACH = 70


@dataclass(frozen=True)
class Place:
    """A position in the user's text. Lines and columns count from 1."""

    source: str
    line: int | None
    text: str
    column: int = 1

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"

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


class DenguekitError(Exception):
    """A failure with a stable `code`, a cause, and perhaps a place and a likely repair."""

    def __init__(
        self, code: str, problem: Text, hint: Text | None = None, place: Place | None = None
    ) -> None:
        super().__init__(code, problem, hint, place)
        self.code, self.problem, self.hint, self.place = code, problem, hint, place

    def __str__(self) -> str:
        problem = printable(str(self.problem))
        lines = [f"{self.place}: {problem}", self.place.excerpt()] if self.place else [problem]
        if self.hint:
            lines.append(printable(str(Text("Hint: {hint}", hint=self.hint))))
        return "\n".join(lines)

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
