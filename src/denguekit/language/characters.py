"""A line as typed or pasted, brought to plain characters without losing its columns."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace

from denguekit.core.errors import InputError, Place
from denguekit.core.text import Text
from denguekit.model.names import SUBSCRIPT_LETTERS

_SIGNS = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("·×⋅∙•∗✕⨯", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("′’‘´ʹ`\u0307", "'"),
    **dict.fromkeys("→⟶➔\uf0e0", "->"),  # the last is Word's Wingdings arrow
    **dict.fromkeys("≤⩽", "<="),
    **dict.fromkeys("≥⩾", ">="),
    **dict.fromkeys("≈≔", "="),
    **dict.fromkeys("\t\u2062", " "),
    **dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff\x1a", ""),
    **dict(zip("〖〗ˆ∆ɑɣɛßɅ", "()^ΔαγεβΛ", strict=True)),  # what Word and PDFs put in their place
    "≠": "!=",
    "∈": " in ",
}
_RUNS = re.compile(f"(?P<raised>[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ]+)|_?(?P<lowered>[{SUBSCRIPT_LETTERS}]+)|.", re.S)
# What LaTeX and Maple add to a formula, and its plain form, which is never longer.
_MARKUP = (
    (r"\\(?:left|right|[Bb]igg?|q?quad|nonumber|displaystyle)\b|\\[,;! \\]|[&$]", ""),
    (r"\\(?:cdot|times)(?![A-Za-z])", "*"),
    (r"\\(?:to|rightarrow)(?![A-Za-z])", "->"),
    (r"\\var(?=phi|epsilon|theta|rho|sigma)", "   \\\\"),
    (r":=", "="),
    (r"\*\*", "^"),
)


@dataclass(frozen=True)
class Line:
    """Part of a line in plain characters. `columns` leads each one back to the typed line."""

    text: str
    columns: tuple[int, ...]
    origin: Place
    comment: str = ""

    def place(self, position: int = 0) -> Place:
        return replace(self.origin, column=self.columns[min(position, len(self.text))])

    def part(self, start: int, end: int | None = None) -> Line:
        end = len(self.text) if end is None else end
        return replace(self, text=self.text[start:end], columns=self.columns[start : end + 1])

    def stripped(self, trailing: str = "") -> Line:
        end = len(self.text.rstrip(" " + trailing))
        return self.part(min(end, len(self.text) - len(self.text.lstrip())), end)

    def error(
        self, position: int, code: str, problem: Text, hint: Text | None = None
    ) -> InputError:
        return InputError(code, problem, hint, self.place(position))


def with_plain_newlines(text: str) -> str:
    return re.sub("\r\r?\n|[\r\x0b\x0c\x85\u2028\u2029]", "\n", text.removeprefix("\ufeff"))


def clean(origin: Place) -> Line:
    code, _, comment = origin.text.partition("#")
    letters: list[str] = []
    columns: list[int] = []
    for match in _RUNS.finditer(code):
        plain = _plain(match, after_digit=bool(letters) and letters[-1].isdigit())
        letters += plain
        columns += [match.start() + 1] * len(plain)
    text = "".join(letters)
    for pattern, plain in _MARKUP:
        text = _replace_in_place(pattern, plain, text)
    return Line(text, (*columns, len(code) + 1), origin, comment.strip())


def _replace_in_place(pattern: str, plain: str, text: str) -> str:
    return re.sub(pattern, lambda match: match.expand(plain).ljust(len(match[0])), text)


def _plain(match: re.Match[str], after_digit: bool) -> str:
    typed = match["lowered"] or match[0]
    if typed.isascii() or typed in _SIGNS:
        return _SIGNS.get(typed, typed)
    if (parts := unicodedata.normalize("NFD", typed)).endswith("\u0307"):
        return parts[:-1] + "'"
    text = "".join(_SIGNS.get(letter, letter) for letter in unicodedata.normalize("NFKC", typed))
    if match["raised"]:
        return f"^({text})"
    if match["lowered"]:
        return f"_{text}"
    if "/" in text and len(text) > 1:  # such as ½; 1½ is no product, so it is refused later
        return "\ufffd" if after_digit else f"({text})"
    return text
