"""How each target language writes formulas, and which names it keeps for itself."""

from __future__ import annotations

import keyword
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from denguekit.model.names import GREEK_NAMES
from denguekit.model.operations import COMPARISONS
from denguekit.model.printing import ATOM, Piece, TextPrinter, exact


@dataclass(frozen=True)
class Dialect:
    template: str
    is_reserved: Callable[[str], bool]
    functions: Mapping[str, str]  # patterns with the arguments as {0}, {1} or all of them as {all}
    signs: Mapping[str, str] = field(default_factory=dict)
    infinity: str = "Inf"


def _maple_protects(name: str) -> bool:
    """It protects every name in its library, so any word may be one."""
    free = GREEK_NAMES - {"gamma", "pi", "Pi", "Beta", "Zeta", "Psi", "Chi"}
    is_word = re.fullmatch(r"[A-Za-z]{2,}\d*|[IDO]", name) and name.rstrip("0123456789") not in free
    return bool(is_word)


def _one_of(words: str) -> Callable[[str], bool]:
    return frozenset(words.split()).__contains__


DIALECTS = {
    ".py": Dialect(
        "python.jinja",
        lambda name: keyword.iskeyword(name),
        {
            **{f: f"np.{f}({{0}})" for f in "sqrt exp log sin cos tan tanh floor".split()},
            **{f"a{f}": f"np.arc{f}({{0}})" for f in ("sin", "cos", "tan")},
            "factorial": "math.gamma(np.floor({0}) + 1)",
            "if": "({1} if {0} else {2})",
        },
        {"pow": "**"},
        "np.inf",
    ),
    ".m": Dialect(
        "matlab.jinja",
        _one_of(
            "break case catch classdef continue do else elseif end endfor endfunction endif "
            "endswitch endwhile for function global if otherwise parfor persistent return spmd "
            "switch try until unwind_protect while endparfor endspmd end_try_catch ans"
        ),
        {
            "min": "min([{all}])",
            "max": "max([{all}])",
            "factorial": "factorial(floor({0}))",
            "if": "choose({all})",
        },
        {"ne": "~=", "and": "&&", "or": "||"},
    ),
    ".r": Dialect(
        "r.jinja",
        _one_of("if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA"),
        {"factorial": "factorial(floor({0}))", "if": "(if ({0}) {1} else {2})"},
        {"and": "&&", "or": "||"},
    ),
    ".mpl": Dialect(
        "maple.jinja",
        _maple_protects,
        {
            **{f"a{f}": f"arc{f}({{0}})" for f in ("sin", "cos", "tan")},
            "log": "ln({0})",
            "factorial": "factorial(floor({0}))",
            "if": "piecewise({all})",
        },
        {"eq": "=", "ne": "<>"},
        "infinity",
    ),
}


class CodePrinter(TextPrinter):
    def __init__(self, dialect: Dialect, spell: Callable[[str], str]) -> None:
        super().__init__({}, "*")
        self._dialect, self._spell = dialect, spell

    def name(self, spelt: str) -> str:
        return self._spell(spelt)

    def number(self, value: float) -> Piece:
        infinity = self._dialect.infinity
        if math.isnan(value):
            return Piece(f"({infinity} - {infinity})", ATOM)
        return Piece(exact(value).replace("inf", infinity), ATOM)

    def infix(self, op: str) -> str:
        return f" {self._dialect.signs.get(op) or COMPARISONS.get(op, op)} "

    def power(self, base: Piece, exponent: Piece) -> str:
        sign = self._dialect.signs.get("pow", "^")
        return f"{self.bound(base, ATOM)}{sign}{self.bound(exponent, ATOM)}"

    def call(self, function: str, args: list[str]) -> Piece:
        pattern = self._dialect.functions.get(function, f"{function}({{all}})")
        return Piece(pattern.format(*args, all=", ".join(args)), ATOM)
