"""Expressions written out: in the model language, and in LaTeX."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from denguekit.model.expression import Expr, fold
from denguekit.model.names import latex_name
from denguekit.model.operations import COMPARISONS

_OR, _AND, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(7)
_TEX_COMPARISONS = COMPARISONS | {"le": r"\le", "ge": r"\ge", "eq": "=", "ne": r"\ne"}


class _Piece(NamedTuple):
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
        return r"\infty" if digits == "inf" else digits
    return ("" if mantissa == "1" else rf"{mantissa} \times ") + f"10^{{{exponent}}}"


class _TextPrinter:
    def __init__(self, spellings: Mapping[str, str], times: str) -> None:
        self.spellings, self.times = spellings, times

    def __call__(self, expr: Expr) -> str:
        return fold([expr], self.visit)[0].text

    def visit(self, expr: Expr, args: list[_Piece]) -> _Piece:
        match expr.op:
            case "number":
                piece = self.number(expr.value)
                return _Piece(piece.text, _SUM) if expr.value < 0 else piece
            case "name":
                return _Piece(self.name(self.spellings.get(expr.name, expr.name)), _ATOM)
            case "add":
                return _Piece(self.sum(expr, args), _SUM)
            case "neg":
                return _Piece("-" + self.bound(args[0], _PRODUCT), _SUM)
            case "mul":
                return _Piece(self.product(args), _PRODUCT)
            case "div":
                return self.quotient(*args)
            case "pow":
                return _Piece(self.power(*args), _POWER)
            case "and" | "or":
                binding = _AND if expr.op == "and" else _OR
                sides = (self.bound(arg, binding) for arg in args)
                return _Piece(self.infix(expr.op).join(sides), binding)
            case op if op in COMPARISONS:
                sides = (self.bound(arg, _SUM) for arg in args)
                return _Piece(self.infix(op).join(sides), _COMPARISON)
        return self.call(expr.op, [arg.text for arg in args])

    def bound(self, piece: _Piece, binding: int) -> str:
        return piece.text if piece.binding >= binding else self.bracket(piece.text)

    def sum(self, expr: Expr, terms: list[_Piece]) -> str:
        text = self.bound(terms[0], _SUM)
        for arg, term in zip(expr.args[1:], terms[1:], strict=True):
            negative = arg.op == "neg" or arg.value < 0
            text += f" - {term.text[1:]}" if negative else f" + {self.bound(term, _PRODUCT)}"
        return text

    def product(self, factors: list[_Piece]) -> str:
        text = self.bound(factors[0], _PRODUCT)
        for factor in factors[1:]:
            written = self.bound(factor, _PRODUCT)
            text += (self.before_digit() if written[0].isdigit() else self.times) + written
        return text

    def before_digit(self) -> str:
        return "*"

    def bracket(self, text: str) -> str:
        return f"({text})"

    def number(self, value: float) -> _Piece:
        return _Piece(exact(value), _ATOM)

    def name(self, spelt: str) -> str:
        return spelt

    def infix(self, op: str) -> str:
        return f" {COMPARISONS.get(op, op)} "

    def quotient(self, top: _Piece, bottom: _Piece) -> _Piece:
        return _Piece(f"{self.bound(top, _PRODUCT)}/{self.bound(bottom, _POWER)}", _PRODUCT)

    def power(self, base: _Piece, exponent: _Piece) -> str:
        return f"{self.bound(base, _ATOM)}^{self.bound(exponent, _ATOM)}"

    def call(self, function: str, args: list[str]) -> _Piece:
        return _Piece(f"{function}({', '.join(args)})", _ATOM)


class _LatexPrinter(_TextPrinter):
    def before_digit(self) -> str:
        return r" \cdot "

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def number(self, value: float) -> _Piece:
        digits = exact(value)
        return _Piece(latex_number(digits), _PRODUCT if "e" in digits else _ATOM)

    def name(self, spelt: str) -> str:
        return latex_name(spelt)

    def infix(self, op: str) -> str:
        return f" {_TEX_COMPARISONS[op]} " if op in COMPARISONS else rf"\;\mathrm{{{op}}}\;"

    def quotient(self, top: _Piece, bottom: _Piece) -> _Piece:
        return _Piece(rf"\frac{{{top.text}}}{{{bottom.text}}}", _POWER)

    def power(self, base: _Piece, exponent: _Piece) -> str:
        raised = base.text.endswith(("^{*}", "^{0}"))
        below = self.bracket(base.text) if raised else self.bound(base, _ATOM)
        return f"{below}^{{{exponent.text}}}"

    def call(self, function: str, args: list[str]) -> _Piece:
        inside = ", ".join(args)
        special = {
            "sqrt": rf"\sqrt{{{inside}}}",
            "abs": rf"\left|{inside}\right|",
            "floor": rf"\left\lfloor {inside}\right\rfloor",
            "log": rf"\ln{self.bracket(inside)}",
            "if": rf"\mathrm{{if}}{self.bracket(inside)}",
        }
        return _Piece(special.get(function, f"\\{function}{self.bracket(inside)}"), _POWER)


@dataclass(frozen=True)
class Formula:
    """An expression with the user's spelling of its names. `str` gives it as on paper."""

    expr: Expr
    spellings: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)

    def __str__(self) -> str:
        return _TextPrinter(self.spellings, " ")(self.expr)

    @property
    def ascii(self) -> str:
        """With ASCII names and `*` for products, as JSON has it."""
        return _TextPrinter({}, "*")(self.expr)

    @property
    def latex(self) -> str:
        return _LatexPrinter(self.spellings, r" \, ")(self.expr)

    def _repr_latex_(self) -> str:
        return f"${self.latex}$"
