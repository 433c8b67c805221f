"""Brackets, and the commas and points in numbers: decimal marks, thousands or separators."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from denguekit.core.text import Text
from denguekit.language.characters import Line
from denguekit.language.limits import DEEPEST_BRACKETS
from denguekit.model.operations import FUNCTIONS

_CLOSER = {"(": ")", "[": "]", "{": "}"}
_TOKENS = re.compile(
    r"(?P<name>[^\W\d]\w*(?:(?<!\bin)\[[\w, ]*\]|(?<=_)\{[\w, ]*\})?)"
    r"|(?P<digits>\.?\d+(?:[.,]\d+)*)(?:[eE][-+]?\d+)?"
    r"|[^\s]"
)
_FIRST_GROUP = r"[1-9]\d{0,2}"
POINT_AND_THREE_DIGITS = re.compile(rf"(?<![\w.,]){_FIRST_GROUP}\.\d{{3}}(?![\deE]|[.,]\d)")


@dataclass
class _Group:
    """The inside of one pair of brackets."""

    opener: int
    arguments: tuple[int, int | None] = (1, 1)
    separators: int = 0
    numerals: list[re.Match[str]] = field(default_factory=list)


def settle_numerals(line: Line) -> tuple[Line, bool]:
    """The line with every number in plain form, and whether it had a decimal comma."""
    plain: dict[re.Match[str], str] = {}
    for group in _groups(line):
        if not _commas_separate(line, group):
            plain |= {match: _only_reading(line, match) for match in group.numerals}
    text, columns = line.text, list(line.columns)
    for match in sorted(plain, key=lambda match: -match.start()):
        start, end = match.span("digits")
        text = text[:start] + plain[match] + text[end:]
        del columns[start + len(plain[match]) : end]
    had_decimal_comma = any("." in plain[m] and re.search(r",\d+$", m["digits"]) for m in plain)
    return replace(line, text=text, columns=tuple(columns)), had_decimal_comma


def _groups(line: Line) -> list[_Group]:
    """Every bracketed group, and last the line itself. Brackets must match."""
    opened, closed = [_Group(-1)], []
    previous = ""
    for match in _TOKENS.finditer(line.text):
        token, at = match[0], match.start()
        if token in _CLOSER:
            arguments = (2, 2) if previous == "in" else FUNCTIONS.get(previous.lower(), (1, 1))
            opened.append(_Group(at, arguments))
            if len(opened) > DEEPEST_BRACKETS + 1:
                problem = Text("Brackets nest deeper than the limit of {n}.", n=DEEPEST_BRACKETS)
                raise line.error(at, "too-deep", problem, Text("Give the inner parts names."))
        elif token in _CLOSER.values():
            if len(opened) == 1:
                problem = Text("This {bracket} closes no bracket.", bracket=token)
                hint = Text("Remove it, or add the opening bracket.")
                raise line.error(at, "unmatched-bracket", problem, hint)
            if _CLOSER[line.text[opened[-1].opener]] != token:
                break
            closed.append(opened.pop())
        elif token in ",;":
            opened[-1].separators += 1
        elif match["digits"] and not re.fullmatch(r"\d*\.?\d+", match["digits"]):
            opened[-1].numerals.append(match)
        previous = token
    if len(opened) > 1:
        bracket = line.text[opened[-1].opener]
        problem = Text("This bracket {bracket} is never closed.", bracket=bracket)
        hint = Text("Add the missing {bracket}.", bracket=_CLOSER[bracket])
        raise line.error(opened[-1].opener, "unmatched-bracket", problem, hint)
    return closed + opened


def _commas_separate(line: Line, group: _Group) -> bool:
    """Whether the commas between digits in this group part arguments, as in `max(0,1 - x)`."""
    fewest, most = group.arguments
    if most == 1 or not group.numerals:
        return False
    loose = group.separators + 1
    tight = sum(match["digits"].count(",") for match in group.numerals)
    if most == loose:
        return False
    no_number_fits = not any(_readings(match["digits"]) for match in group.numerals)
    if loose + tight == fewest or no_number_fits:
        return True
    first = next(match for match in group.numerals if _readings(match["digits"]))
    raise line.error(
        first.start(),
        "ambiguous-number",
        Text(
            "{typed} can be read as the number {one}, or as separate values {two}.",
            typed=first["digits"],
            one=_readings(first["digits"])[0],
            two=first["digits"].split(","),
        ),
        Text("Write decimals with a point, and put a space after each separating comma."),
    )


def _readings(digits: str) -> list[str]:
    readings = []
    for thousands, decimal in (".,", ",."):
        grouped = rf"{_FIRST_GROUP}(?:[{thousands}]\d{{3}})+"
        if re.fullmatch(rf"(?:\d+|{grouped})(?:[{decimal}]\d+)?", digits):
            readings.append(digits.replace(thousands, "").replace(decimal, "."))
    return readings


def _only_reading(line: Line, match: re.Match[str]) -> str:
    typed = match["digits"]
    readings = _readings(typed)
    if len(readings) == 1:
        return readings[0]
    if not readings:
        problem = Text("{typed} is not a number.", typed=typed)
        raise line.error(match.start(), "bad-number", problem, Text("Write it like 1234.5."))
    raise line.error(match.start(), "ambiguous-number", *two_readings(typed))


def two_readings(typed: str) -> tuple[Text, Text]:
    """The problem and the hint for a number such as `2,345`."""
    fraction, whole = re.sub("[.,]", ".", typed), re.sub("[.,]", "", typed)
    return (
        Text("{typed} can be read as {one} or as {two}.", typed=typed, one=fraction, two=whole),
        Text("Write {one}0 for the one, or {two} for the other.", one=fraction, two=whole),
    )
