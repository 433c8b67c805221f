"""Expressions written out: in the model language, and in LaTeX."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from denguekit.model.expression import Expr, fold
from denguekit.model.names import latex_name
from denguekit.model.operations import COMPARISONS, TESTS

_OR, _AND, _COMPARISON, _SUM, _PRODUCT, _POWER, ATOM = range(7)
_TEX_COMPARISONS = COMPARISONS | {"le": r"\le", "ge": r"\ge", "eq": "=", "ne": r"\ne"}


class Piece(NamedTuple):
    text: str
    binding: int


def exact(value: float) -> str:
    """The shortest digits that read back as the same number."""
    mantissa, _, exponent = repr(value).partition("e")
    mantissa = mantissa.removesuffix(".0")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def latex_number(digits: str) -> str:
    mantissa, _, exponent = digits.partition("e")
    if not exponent:
        return digits.replace("inf", r"\infty")
    return ("" if mantissa == "1" else rf"{mantissa} \times ") + f"10^{{{exponent}}}"


class TextPrinter:
    def __init__(self, spellings: Mapping[str, str], times: str) -> None:
        self.spellings, self.times = spellings, times

    def __call__(self, expr: Expr) -> str:
        return fold([expr], self.visit)[0].text

    def visit(self, expr: Expr, args: list[Piece]) -> Piece:
        match expr.op:
            case "number":
                piece = self.number(expr.value)
                return Piece(piece.text, _SUM) if expr.value < 0 else piece
            case "name":
                return Piece(self.name(self.spellings.get(expr.name, expr.name)), ATOM)
            case "add":
                return Piece(self.sum(expr, args), _SUM)
            case "neg":
                return Piece("-" + self.bound(args[0], _PRODUCT), _SUM)
            case "mul":
                return Piece(self.product(args), _PRODUCT)
            case "div":
                return self.quotient(*args)
            case "pow":
                return Piece(self.power(*args), _POWER)
            case "and" | "or":
                binding = _AND if expr.op == "and" else _OR
                sides = (self.bound(arg, binding) for arg in args)
                return Piece(self.infix(expr.op).join(sides), binding)
            case op if op in COMPARISONS:
                sides = (self.bound(arg, _SUM) for arg in args)
                return Piece(self.infix(op).join(sides), _COMPARISON)
        return self.call(expr.op, [arg.text for arg in args])

    def bound(self, piece: Piece, binding: int) -> str:
        return piece.text if piece.binding >= binding else self.bracket(piece.text)

    def sum(self, expr: Expr, terms: list[Piece]) -> str:
        text = self.bound(terms[0], _SUM)
        for arg, term in zip(expr.args[1:], terms[1:], strict=True):
            negative = arg.op == "neg" or arg.value < 0
            text += f" - {term.text[1:]}" if negative else f" + {self.bound(term, _PRODUCT)}"
        return text

    def product(self, factors: list[Piece]) -> str:
        text = self.bound(factors[0], _PRODUCT)
        for factor in factors[1:]:
            written = self.bound(factor, _PRODUCT)
            text += (self.before_digit() if written[0].isdigit() else self.times) + written
        return text

    def before_digit(self) -> str:
        return "*"

    def bracket(self, text: str) -> str:
        return f"({text})"

    def number(self, value: float) -> Piece:
        if math.isnan(value):
            return Piece("∞ - ∞", _SUM)
        return Piece(exact(value).replace("inf", "∞"), ATOM)

    def name(self, spelt: str) -> str:
        return spelt

    def infix(self, op: str) -> str:
        return f" {COMPARISONS.get(op, op)} "

    def quotient(self, top: Piece, bottom: Piece) -> Piece:
        return Piece(f"{self.bound(top, _PRODUCT)}/{self.bound(bottom, _POWER)}", _PRODUCT)

    def power(self, base: Piece, exponent: Piece) -> str:
        return f"{self.bound(base, ATOM)}^{self.bound(exponent, ATOM)}"

    def call(self, function: str, args: list[str]) -> Piece:
        return Piece(f"{function}({', '.join(args)})", ATOM)


class _LatexPrinter(TextPrinter):
    def before_digit(self) -> str:
        return r" \cdot "

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def number(self, value: float) -> Piece:
        digits = exact(value)
        return Piece(latex_number(digits), _PRODUCT if "e" in digits else ATOM)

    def name(self, spelt: str) -> str:
        return latex_name(spelt)

    def infix(self, op: str) -> str:
        return f" {_TEX_COMPARISONS[op]} " if op in COMPARISONS else rf"\;\mathrm{{{op}}}\;"

    def quotient(self, top: Piece, bottom: Piece) -> Piece:
        return Piece(rf"\frac{{{top.text}}}{{{bottom.text}}}", _POWER)

    def power(self, base: Piece, exponent: Piece) -> str:
        raised = base.text.endswith(("^{*}", "^{0}"))
        below = self.bracket(base.text) if raised else self.bound(base, ATOM)
        return f"{below}^{{{exponent.text}}}"

    def call(self, function: str, args: list[str]) -> Piece:
        inside = ", ".join(args)
        special = {
            "sqrt": rf"\sqrt{{{inside}}}",
            "abs": rf"\left|{inside}\right|",
            "floor": rf"\left\lfloor {inside}\right\rfloor",
            "log": rf"\ln{self.bracket(inside)}",
            "if": rf"\mathrm{{if}}{self.bracket(inside)}",
            "factorial": f"{self.bracket(inside)}!",
            **{f"a{f}": rf"\arc{f}{self.bracket(inside)}" for f in ("sin", "cos", "tan")},
        }
        return Piece(special.get(function, f"\\{function}{self.bracket(inside)}"), _POWER)


@dataclass(frozen=True)
class Formula:
    """An expression with the user's spelling of its names. `str` gives it as on paper."""

    expr: Expr
    spellings: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)

    def __str__(self) -> str:
        return TextPrinter(self.spellings, " ")(self.expr)

    @property
    def operand(self) -> str:
        """As it may follow an equals sign: a comparison gets brackets."""
        return f"({self})" if self.expr.op in TESTS else str(self)

    @property
    def ascii(self) -> str:
        """With ASCII names and `*` for products, as JSON has it."""
        return TextPrinter({}, "*")(self.expr)

    @property
    def latex(self) -> str:
        return _LatexPrinter(self.spellings, r" \, ")(self.expr)

    def _repr_latex_(self) -> str:
        return f"${self.latex}$"
