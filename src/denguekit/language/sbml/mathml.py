"""libSBML's formula trees to expressions, and back."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import libsbml

from denguekit.core.errors import InputError
from denguekit.core.text import Text
from denguekit.language.limits import LARGEST_FORMULA
from denguekit.language.sbml.document import SbmlFile
from denguekit.model.expression import ONE, TIME, ZERO, Expr, fold, lift, node, number, symbol
from denguekit.model.operations import COMPARISONS

_KINDS = {
    op: getattr(libsbml, f"AST_{kind}")
    for op, kind in {
        "add": "PLUS",
        "mul": "TIMES",
        "neg": "MINUS",
        "div": "DIVIDE",
        "and": "LOGICAL_AND",
        "or": "LOGICAL_OR",
        "pow": "FUNCTION_POWER",
        "sqrt": "FUNCTION_ROOT",
        "log": "FUNCTION_LN",
        **{f"a{op}": f"FUNCTION_ARC{op.upper()}" for op in ("sin", "cos", "tan")},
        **{
            op: f"FUNCTION_{op.upper()}"
            for op in "exp sin cos tan tanh abs floor factorial min max".split()
        },
        **{op: f"RELATIONAL_{op.upper()}" for op in ("lt", "gt", "eq")},
        **{op: f"RELATIONAL_{op.upper()}Q" for op in ("le", "ge", "ne")},
        "if": "FUNCTION_PIECEWISE",
    }.items()
}
_OPS = {kind: op for op, kind in _KINDS.items()} | {libsbml.AST_POWER: "pow"}
_OF_NOTHING = {"add": ZERO, "mul": ONE, "and": ONE, "or": ZERO}
_OPPOSITES = {"lt": "ge", "le": "gt", "gt": "le", "ge": "lt", "eq": "ne", "ne": "eq"}
_exp, _log, _sqrt = (partial(node, op) for op in ("exp", "log", "sqrt"))


def _not(test: Expr) -> Expr:
    return (
        node(_OPPOSITES[test.op], *test.args) if test.op in _OPPOSITES else node("eq", test, ZERO)
    )


def _quotient(a: Expr, b: Expr) -> Expr:
    """Rounded towards zero."""
    return node("if", node("lt", a / b, ZERO), -node("floor", -(a / b)), node("floor", a / b))


def _root(degree: Expr, x: Expr) -> Expr:
    return _sqrt(x) if degree.value == 2 else node("pow", x, node("div", ONE, degree))


def _piecewise(*parts: Expr) -> Expr:
    result = parts[-1] if len(parts) % 2 else number(math.nan)
    for value, test in reversed(list(zip(parts[::2], parts[1::2], strict=False))):
        result = node("if", test, value, result)
    return result


# The functions that the language lacks, in terms of those that it has.
_REWRITTEN: dict[str, Callable[..., Expr]] = {
    "MINUS": lambda a, b=None: -a if b is None else _joined("add", [a, -b]),
    "FUNCTION_PIECEWISE": _piecewise,
    "FUNCTION_ROOT": lambda a, b=None: _sqrt(a) if b is None else _root(a, b),
    "FUNCTION_LOG": lambda a, b=None: _log(b or a) / _log(a if b else lift(10)),
    "FUNCTION_CEILING": lambda x: -node("floor", -x),
    "FUNCTION_QUOTIENT": _quotient,
    "FUNCTION_REM": lambda a, b: a - b * _quotient(a, b),
    "FUNCTION_SEC": lambda x: 1 / node("cos", x),
    "FUNCTION_CSC": lambda x: 1 / node("sin", x),
    "FUNCTION_COT": lambda x: 1 / node("tan", x),
    "FUNCTION_SINH": lambda x: (_exp(x) - _exp(-x)) / 2,
    "FUNCTION_COSH": lambda x: (_exp(x) + _exp(-x)) / 2,
    "FUNCTION_SECH": lambda x: 2 / (_exp(x) + _exp(-x)),
    "FUNCTION_CSCH": lambda x: 2 / (_exp(x) - _exp(-x)),
    "FUNCTION_COTH": lambda x: 1 / node("tanh", x),
    "FUNCTION_ARCSEC": lambda x: node("acos", 1 / x),
    "FUNCTION_ARCCSC": lambda x: node("asin", 1 / x),
    "FUNCTION_ARCCOT": lambda x: node("atan", 1 / x),
    "FUNCTION_ARCSINH": lambda x: _log(x + _sqrt(x**2 + 1)),
    "FUNCTION_ARCCOSH": lambda x: _log(x + _sqrt(x**2 - 1)),
    "FUNCTION_ARCTANH": lambda x: _log((x + 1) / (1 - x)) / 2,
    "FUNCTION_ARCSECH": lambda x: _log(1 / x + _sqrt(1 / x**2 - 1)),
    "FUNCTION_ARCCSCH": lambda x: _log(1 / x + _sqrt(1 / x**2 + 1)),
    "FUNCTION_ARCCOTH": lambda x: _log((x + 1) / (x - 1)) / 2,
    "LOGICAL_NOT": _not,
    "LOGICAL_IMPLIES": lambda a, b: node("or", _not(a), b),
    "LOGICAL_XOR": lambda *tests: reduce(
        lambda a, b: node("ne", _not(a), _not(b)), tests or [ZERO]
    ),
    "CONSTANT_TRUE": lambda: ONE,
    "CONSTANT_FALSE": lambda: ZERO,
    "CONSTANT_E": lambda: _exp(ONE),
    "CONSTANT_PI": lambda: symbol("pi"),
    "NAME_TIME": lambda: TIME,
    "NAME_AVOGADRO": lambda: number(6.02214179e23),  # as SBML Level 3 fixes it
}
_BUILDERS = {getattr(libsbml, f"AST_{kind}"): build for kind, build in _REWRITTEN.items()}


def _joined(op: str, args: Sequence[Expr]) -> Expr:
    if len(args) < 2:
        return args[0] if args else _OF_NOTHING[op]
    if op in ("and", "or"):
        return reduce(partial(node, op), args)
    return node(op, *(part for arg in args for part in (arg.args if arg.op == op else [arg])))


class FormulaReader:
    """Function definitions are written out where they are used."""

    def __init__(self, file: SbmlFile) -> None:
        self._file = file
        self._calls: dict[tuple[object, ...], Expr] = {}

    def __call__(self, element: Any, scope: Mapping[str, Expr]) -> Expr:
        """The element's formula, with each id as `scope` has it."""
        return self._read(element.getMath(), scope, element)

    def _read(self, tree: Any, scope: Mapping[str, Expr], element: Any) -> Expr:
        kind, name = tree.getType(), tree.getName()
        if tree.isNumber():  # mantissa × 10^exponent would round twice
            with_exponent = kind == libsbml.AST_REAL_E
            digits = f"{tree.getMantissa():.17f}e{tree.getExponent()}"
            return number(float(digits) if with_exponent else tree.getValue())
        if kind == libsbml.AST_NAME:
            if name not in scope:
                raise self._file.invalid(
                    Text("{name} is not defined.", name=name), element.getLine()
                )
            return scope[name]
        args = [self._read(tree.getChild(k), scope, element) for k in range(tree.getNumChildren())]
        if sum(arg.size for arg in args) > LARGEST_FORMULA:
            problem = Text(
                "Written out, this formula passes the limit of {n} parts.", n=LARGEST_FORMULA
            )
            raise InputError("too-large", problem, place=self._file.place(element.getLine()))
        op = _OPS.get(kind)
        if kind == libsbml.AST_FUNCTION:
            return self._call(name, args, element)
        if not tree.hasCorrectNumberArguments() and op not in (*COMPARISONS, "if"):
            cause = Text("{name} cannot take {n} argument(s).", name=name or op, n=len(args))
            raise self._file.invalid(cause, element.getLine())
        if kind in _BUILDERS:
            return _BUILDERS[kind](*args)
        if op in (*_OF_NOTHING, "min", "max"):
            return _joined(op, args)
        if op in COMPARISONS:
            return _joined("and", [node(op, *pair) for pair in itertools.pairwise(args)])
        if op:
            return node(op, *args)
        known = {libsbml.AST_FUNCTION_DELAY: "delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}
        raise self._file.unsupported(
            Text("the function {name}", name=known.get(kind, name)), element
        )

    def _call(self, name: str, args: list[Expr], element: Any) -> Expr:
        if (key := (name, *args)) not in self._calls:
            function = self._file.model.getFunctionDefinition(name)
            if not (function and function.getBody()) or function.getNumArguments() != len(args):
                raise self._file.invalid(
                    Text("{name} is not defined.", name=name), element.getLine()
                )
            if len(self._calls) > LARGEST_FORMULA:
                raise RecursionError
            scope = {function.getArgument(k).getName(): arg for k, arg in enumerate(args)}
            self._calls[key] = self._read(function.getBody(), scope, function)
        return self._calls[key]


def formula_tree(expr: Expr, identify: Callable[[str], str]) -> Any:
    """The expression for libSBML, with each name as the id that `identify` gives."""

    def visit(part: Expr, args: list[Any]) -> Any:
        if part.op == "factorial":
            args = [_tree(_KINDS["floor"], args)]
        elif part.op == "if":
            args = [args[1], args[0], args[2]]
        elif part.op == "sqrt":
            args = [visit(number(2), []), *args]
        if args:
            return _tree(_KINDS[part.op], args)
        leaf = libsbml.ASTNode(libsbml.AST_NAME_TIME if part is TIME else libsbml.AST_NAME)
        if part.name:
            leaf.setName("time" if part is TIME else identify(part.name))
        else:
            leaf.setValue(part.value)
        return leaf

    return fold([expr], visit)[0]


def _tree(kind: int, children: list[Any]) -> Any:
    tree = libsbml.ASTNode(kind)
    for child in children:
        tree.addChild(child.deepCopy())
    return tree
