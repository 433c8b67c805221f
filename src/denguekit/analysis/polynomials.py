"""Factoring with FLINT, which takes milliseconds where SymPy alone takes seconds."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import flint
import sympy

Sym = Any  # a SymPy expression
Polynomial = Any  # a FLINT polynomial with whole coefficients

_MOST_TERMS = 3000  # FLINT cannot be interrupted, so it is only given small work


class NoFormula(Exception):
    """The formula does not exist, or is out of reach."""


class Ring:
    """The polynomials in all symbols of some expressions."""

    def __init__(self, values: Iterable[Sym]) -> None:
        found = set().union(*(value.free_symbols for value in values))
        self.symbols = sorted(found, key=str)
        self._context = flint.fmpz_mpoly_ctx.get(("x", max(1, len(found))), "lex")
        self._generators = dict(zip(self.symbols, self._context.gens(), strict=False))

    def fraction(self, value: Sym) -> tuple[Polynomial, Polynomial]:
        """A rational function's numerator and denominator, in lowest terms."""
        constant = self._context.constant
        if value.is_Symbol:
            return self._generators[value], constant(1)
        if value.is_Rational:
            return constant(int(value.p)), constant(int(value.q))
        if value.is_Pow and value.exp.is_Integer:
            top, bottom = self.fraction(value.base)[:: 1 if value.exp > 0 else -1]
            return power(top, abs(int(value.exp))), power(bottom, abs(int(value.exp)))
        if not (value.is_Add or value.is_Mul):
            raise NoFormula
        top, bottom = self.fraction(value.args[0])
        for over, under in map(self.fraction, value.args[1:]):
            top = times(top, under) + times(over, bottom) if value.is_Add else times(top, over)
            bottom = times(bottom, under)
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
        return top, bottom

    def expanded(self, polynomial: Polynomial) -> Sym:
        return sympy.Add(
            *(
                sympy.Mul(
                    int(coefficient),
                    *(x ** int(k) for x, k in zip(self.symbols, powers, strict=False) if k),
                )
                for powers, coefficient in polynomial.terms()
            )
        )

    def factored(self, top: Polynomial, bottom: Polynomial) -> Sym:
        factors = []
        for polynomial, sign in ((top, 1), (bottom, -1)):
            content, parts = polynomial.factor()
            factors += [sympy.Integer(int(content)) ** sign]
            factors += [self.expanded(part) ** (sign * int(count)) for part, count in parts]
        return sympy.Mul(*factors)

    def coefficients(self, polynomial: Polynomial, unknown: Sym) -> list[Polynomial]:
        """Those of the powers of one symbol, from the constant up."""
        generator, found = self._generators[unknown], []
        while polynomial != 0:
            polynomial, rest = divmod(polynomial, generator)
            found.append(rest)
        return found

    def present(self, polynomial: Polynomial) -> set[Sym]:
        return {x for x, k in zip(self.symbols, polynomial.degrees(), strict=False) if k > 0}


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) * len(right) > 100 * _MOST_TERMS:
        raise NoFormula
    result = left * right
    if len(result) > _MOST_TERMS:
        raise NoFormula
    return result


def power(base: Polynomial, exponent: int) -> Polynomial:
    result = base**0
    for _ in range(exponent):
        result = times(result, base)
    return result


def factor(value: Sym) -> Sym:
    ring = Ring([value])
    return ring.factored(*ring.fraction(value))


def is_zero(value: Sym) -> bool:
    return bool(Ring([value]).fraction(value)[0] == 0)
