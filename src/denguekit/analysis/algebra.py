"""The bridge to SymPy, which only ever sees rational functions of symbols that we make."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import sympy

from denguekit.analysis.polynomials import NoFormula, Sym, factor
from denguekit.model.evaluation import Values, evaluate
from denguekit.model.expression import Expr, apply, fold, node, number, product, symbol, total
from denguekit.model.model import Model

LARGEST_INPUT = 3000  # parts of an expression, written out
_HIGHEST_POWER = 8
_LONGEST_SHORTENED = 6  # terms


class Algebra:
    """Sums of constants, such as μ + γ, become single symbols, as k₁, k₂, … do on paper.

    That keeps polynomials small, and keeps those sums whole in the results.
    """

    def __init__(self, model: Model, values: Values) -> None:
        self._state = frozenset(model.compartments)
        self._values = values
        self._order = {name: rank for rank, name in enumerate((*model.quantities, *model.unknowns))}
        self._symbols: dict[Expr, Sym] = {}
        self._meanings: dict[Sym, Expr] = {}
        self._sums: dict[Sym, Sym] = {}
        self._short_for: dict[Sym, Sym] = {}
        self._restored: dict[Sym, Expr] = {}

    def atom(self, expr: Expr) -> Sym:
        """The symbol for a name, or for a part that is not a rational function."""
        if expr not in self._symbols:
            self._symbols[expr] = sympy.Symbol(f"x{len(self._symbols)}", positive=True)
            self._meanings[self._symbols[expr]] = expr
        return self._symbols[expr]

    def convert(self, expr: Expr, known: Mapping[Expr, Sym] | None = None) -> Sym:
        """`known` gives the form of whole parts, such as compartments that have a formula."""
        known = known or {}
        if expr.size > LARGEST_INPUT:
            raise NoFormula

        def visit(part: Expr, args: list[Sym]) -> Sym:
            if part in known:
                return known[part]
            match part.op:
                case "number" if math.isfinite(part.value):
                    return sympy.Rational(f"{part.value:.15g}")
                case "add":
                    return sympy.Add(*args)
                case "mul":
                    return sympy.Mul(*args)
                case "neg":
                    return -args[0]
                case "div":
                    return args[0] / args[1]
                case "pow" if args[1].is_Integer and _degree(part) <= _HIGHEST_POWER:
                    return args[0] ** args[1]
            return self.atom(node(part.op, *map(self.restore, args)) if args else part)

        return fold([expr], visit, stop=known.__contains__)[0]

    def shorten(self, value: Sym) -> Sym:
        """With each short sum of constants as one symbol, also where it is part of a longer sum."""
        if not value.args:
            return value
        if not value.is_Add:
            return value.func(*map(self.shorten, value.args))
        constants = [t for t in value.args if self.is_constant(t) and _is_monomial(t)]
        if not 1 < len(constants) <= _LONGEST_SHORTENED:
            return sympy.Add(*map(self.shorten, value.args))
        others = (self.shorten(term) for term in value.args if term not in constants)
        factors = sympy.Mul.make_args(factor(sympy.Add(*constants)))
        return sympy.Add(sympy.Mul(*map(self._symbol_for, factors)), *others)

    def _symbol_for(self, part: Sym) -> Sym:
        whole, power = part.as_base_exp()
        if not whole.is_Add:
            return part
        if -whole in self._short_for or (whole not in self._short_for and self.number(whole) < 0):
            return (-self._symbol_for(-whole)) ** power
        if whole not in self._short_for:
            self._short_for[whole] = short = sympy.Symbol(f"k{len(self._sums)}", positive=True)
            self._sums[short] = whole
        return self._short_for[whole] ** power

    def lengthen(self, value: Sym) -> Sym:
        while not value.free_symbols.isdisjoint(self._sums):
            value = value.xreplace(self._sums)
        return value

    def is_constant(self, value: Sym) -> bool:
        meanings = (self._meanings.get(part) for part in value.free_symbols)
        return all(m is None or self._state.isdisjoint(m.names) for m in meanings)

    def number(self, value: Sym, state: Values | None = None) -> float:
        """The value at the model's parameters; NaN if it needs a state that is not given."""
        expr = self.restore(value)
        return evaluate(
            expr, dict.fromkeys(expr.names, math.nan) | {**self._values, **(state or {})}
        )

    def tidy(self, value: Sym) -> Sym:
        """Factored, and with each factor's sums written out where that makes it shorter."""
        try:
            parts = [part.as_base_exp() for part in sympy.Mul.make_args(factor(value))]
            return sympy.Mul(*(self._tidy_factor(base) ** power for base, power in parts))
        except NoFormula:
            return value

    def _tidy_factor(self, base: Sym) -> Sym:
        if not base.is_Add or len(base.args) > 40:
            return base
        long = factor(self.lengthen(base))
        if sympy.count_ops(long) <= 4 * sympy.count_ops(base):
            base = min(base, long, key=self.length)
        known = [
            part in self._short_for or -part in self._short_for
            for part in sympy.Mul.make_args(base)
        ]
        pairs = zip(sympy.Mul.make_args(base), known, strict=True)
        return sympy.Mul(
            *(self._symbol_for(part) if is_known else part for part, is_known in pairs)
        )

    def length(self, value: Sym) -> int:
        return self.restore(value).size

    def restore(self, value: Sym) -> Expr:
        """Back to an expression, in the order of the user's parameters and with plus first."""
        if value not in self._restored:
            self._restored[value] = self._restore(value)
        return self._restored[value]

    def _restore(self, value: Sym) -> Expr:
        if value in self._sums:
            return self.restore(self._sums[value])
        if value.is_Symbol:
            return self._meanings[value]
        if value.is_Add:
            merged = sympy.Add(*(self._sums.get(term, term) for term in value.args))
            terms = [self.restore(term) for term in sympy.Add.make_args(merged)]
            return total(sorted(terms, key=lambda t: (_is_negative(t), self._rank(t))))
        if value.has(sympy.Abs):  # from the root of a square; the numbers give the sign
            return self.restore(
                value.replace(sympy.Abs, lambda x: x if self.number(x) >= 0 else -x)
            )
        coefficient, factors = value.as_coeff_mul()
        if not coefficient.is_Rational:
            raise NoFormula
        above, below = list[Expr](), list[Expr]()
        for base, power in (part.as_base_exp() for part in factors):
            if not (power.is_Rational and (base.is_Add or base.is_Symbol or power.q > 1)):
                raise NoFormula
            if base.is_Add and power.is_odd and _leans_negative(base, self.number(base)):
                base, coefficient = -base, -coefficient
            (above if power > 0 else below).append(_raised(self.restore(base), abs(power)))
        mixed = [f for f in above if f.op == "add" and f.args[-1].op == "neg" and len(factors) > 1]
        if coefficient < 0 and mixed:  # a (c - b) reads better than -a (b - c)
            above[above.index(mixed[0])] = total(
                sorted((-t for t in mixed[0].args), key=_is_negative)
            )
            coefficient = -coefficient
        top, bottom = abs(coefficient.p), coefficient.q
        if bottom > 12 and 10**15 % bottom == 0:  # the user wrote it as a decimal
            top, bottom = top / bottom, 1
        size = self._product(top, above) / self._product(bottom, below)
        return -size if coefficient < 0 else size

    def _product(self, coefficient: float, factors: Iterable[Expr]) -> Expr:
        ordered = sorted(
            factors, key=lambda f: (f.size > 3 or f.op == "add", f.size > 9, self._rank(f))
        )
        return product([number(coefficient), *ordered])

    def _rank(self, expr: Expr) -> list[int]:
        return sorted(self._order.get(name, len(self._order)) for name in expr.names) or [
            len(self._order) + 1
        ]

    def name(self, name: str) -> Sym:
        return self.atom(symbol(name))


def _is_monomial(term: Sym) -> bool:
    parts = (part.as_base_exp() for part in sympy.Mul.make_args(term))
    return all(
        base.is_Atom and (base.is_Number or (power.is_Integer and power > 0))
        for base, power in parts
    )


def _is_negative(term: Expr) -> bool:
    return term.op == "neg" or term.value < 0


def _leans_negative(terms: Sym, value: float) -> bool:
    signs = [term.could_extract_minus_sign() for term in terms.args]
    return all(signs) or (any(signs) and value < 0)


def _raised(base: Expr, power: Sym) -> Expr:
    if power.q == 1:
        return base ** int(power)
    inner = base ** int(power.p)
    return (
        apply("sqrt", inner)
        if power.q == 2
        else node("pow", inner, node("div", number(1), number(power.q)))
    )


def _degree(expr: Expr) -> float:
    """The highest power to which anything is raised, through powers of powers."""

    def visit(part: Expr, degrees: list[float]) -> float:
        if part.op == "pow":
            return degrees[0] * (
                math.inf if part.args[1].names else abs(evaluate(part.args[1], {}))
            )
        return max(degrees, default=1)

    return fold([expr], visit)[0]
