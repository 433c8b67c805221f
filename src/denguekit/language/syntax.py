"""The grammar applied to one line, giving expressions and the places of their names."""

from __future__ import annotations

import itertools
import math
import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, Transformer_NonRecursive, Tree, UnexpectedInput, v_args
from lark.exceptions import VisitError

from denguekit.core.errors import InputError, Place
from denguekit.core.text import Text
from denguekit.language.characters import Line
from denguekit.language.limits import LARGEST_EXPONENT
from denguekit.model.evaluation import evaluate
from denguekit.model.expression import ONE, Expr, node, number, symbol
from denguekit.model.names import canonical, spelling
from denguekit.model.operations import COMPARISONS, FUNCTIONS, OTHER_SPELLINGS

_WORD = r"[^\W_]+"
_LIST = rf" *\\?{_WORD}(?: *, *\\?{_WORD})* *"
BARE_NAME = rf"\\?[^\W\d_][^\W_]*(?:_\\?{_WORD}|_\{{{_LIST}\}}|(?<!\bin)\[{_LIST}\])*"
_NAME = rf"{BARE_NAME}(?:\( *[t0] *\))?"
_STARTS = ["value", "names", "bindings", "control", "flow", "timed_event", "triggered_event"]
_RELATIONS = {sign: op for op, sign in COMPARISONS.items()}


@dataclass(frozen=True)
class Mention:
    """A name where it stands in the text."""

    name: str
    spelt: str
    place: Place
    of_time: bool = False  # written S(t)
    following: str = ""


@dataclass(frozen=True)
class Binding:
    target: Mention
    expr: Expr
    bounds: tuple[Expr, Expr] | None
    typed_value: str


Side = list[tuple[Mention, Expr]]  # of a flow's arrow: who takes part, and how many


def mention(line: Line, start: int, end: int, typed: str = "") -> Mention:
    typed = (typed or line.text[start:end]).replace(" ", "")
    bare = typed.removesuffix("(t)")
    following = line.text[end : end + 40]
    return Mention(canonical(bare), spelling(bare), line.place(start), bare != typed, following)


@cache
def _parser() -> Lark:
    grammar = files("denguekit.language").joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(f"{grammar}\nNAME: /{_NAME}/\n", parser="lalr", start=_STARTS)


def read(line: Line, start: str, uses: list[Mention]) -> Any:
    """Parse a statement's body, and add the names that it uses to `uses`."""
    try:
        tree: Tree[Token] = _parser().parse(line.text, start=start)
        return _Builder(line, uses).transform(tree)
    except UnexpectedInput as error:
        raise _explain(line, error) from None
    except VisitError as error:
        raise error.orig_exc from None


@v_args(inline=True)
class _Builder(Transformer_NonRecursive[Token, Any]):
    def __init__(self, line: Line, uses: list[Mention]) -> None:
        super().__init__()
        self._line, self._uses = line, uses

    def _mention(self, token: Token) -> Mention:
        return mention(self._line, token.start_pos or 0, token.end_pos or 0)

    def _error(self, token: Token, code: str, problem: Text, hint: Text) -> InputError:
        return self._line.error(token.start_pos or 0, code, problem, hint)

    def value(self, expr: Expr) -> Expr:
        return expr

    group = value

    def names(self, *tokens: Token) -> list[Mention]:
        return [self._mention(token) for token in tokens]

    def bindings(self, *parts: Any) -> tuple[Any, ...]:
        return parts

    bounds = timed_event = triggered_event = bindings

    def binding(self, target: Token, expr: Expr, bounds: tuple[Expr, Expr] | None) -> Binding:
        typed = re.split("[,;]", self._line.text[target.end_pos :].partition("=")[2])[0]
        return Binding(self._mention(target), expr, bounds, typed)

    def flow(self, *parts: Any) -> tuple[Side, Side, Expr]:
        return parts[0] or [], parts[1] or [], parts[2]

    def side(self, *parts: Any) -> Side:
        if minus := next((sign for sign in parts[1::2] if sign == "-"), None):
            problem = Text("“{found}” is not expected here.", found="-")
            raise self._error(minus, "syntax", problem, Text("Write it like S -> I : rate."))
        return list(parts[::2])

    def amount(self, count: Token | Expr | None, name: Token) -> tuple[Mention, Expr]:
        return self._mention(name), self.numeral(count) if isinstance(
            count, Token
        ) else count or ONE

    def control(self, name: Token, value: Expr | None, bounds: Any) -> tuple[Any, ...]:
        return self._mention(name), value, bounds

    def either(self, left: Expr, right: Expr) -> Expr:
        return node("or", left, right)

    def both(self, left: Expr, right: Expr) -> Expr:
        return node("and", left, right)

    def comparison(self, *parts: Any) -> Expr:
        sides = itertools.pairwise(parts[::2])
        tests = [node(_RELATIONS[s], *pair) for s, pair in zip(parts[1::2], sides, strict=True)]
        while len(tests) > 1:
            tests[:2] = [node("and", *tests[:2])]
        return tests[0]

    def sum(self, first: Expr, *rest: Any) -> Expr:
        return node("add", first, *map(self.sign, rest[::2], rest[1::2]))

    def sign(self, sign: Token, expr: Expr) -> Expr:
        return -expr if sign == "-" else expr

    def term(self, *parts: Token | Expr) -> Expr:
        factors: list[Expr] = []
        for before, part in itertools.pairwise((None, *parts)):
            if not isinstance(part, Expr):
                continue
            if before == "/":
                factors = [node("div", _product(factors), part)]
            else:
                factors.append(part)
        return _product(factors)

    def power(self, base: Expr, sign: Token, exponent: Expr) -> Expr:
        result = node("pow", base, exponent)
        too_high = not exponent.names and abs(evaluate(exponent, {})) > LARGEST_EXPONENT
        if too_high or (not result.names and math.isinf(evaluate(result, {}))):
            problem = Text("This power is too large.")
            hint = Text(
                "The limits are {n} for exponents and 1e308 for values.", n=LARGEST_EXPONENT
            )
            raise self._error(sign, "exponent-too-large", problem, hint)
        return result

    def numeral(self, token: Token) -> Expr:
        if re.match(r"\s*[\d.]", self._line.text[token.end_pos :]):
            problem = Text("Two numbers stand side by side.")
            hint = Text("Write a number without spaces, or put * between two factors.")
            raise self._error(token, "bad-number", problem, hint)
        if token == "∞":
            return number(math.inf)
        value = float(token)
        if math.isinf(value) or (value == 0 and re.match(r"[0.]*[1-9]", token)):
            problem = Text("{typed} is too large or too small a number.", typed=str(token)[:30])
            raise self._error(token, "bad-number", problem, Text("The limits are 1e±308."))
        return number(value)

    def name(self, token: Token) -> Expr:
        self._uses.append(self._mention(token))
        return symbol(self._uses[-1].name)

    def call(self, token: Token, *args: Expr) -> Expr:
        function = OTHER_SPELLINGS.get(token.lstrip("\\"), token.lstrip("\\"))
        fewest, most = FUNCTIONS[function]
        if not fewest <= len(args) <= (most or len(args)):
            example = (
                "if(t < 30, a, b)" if fewest == 3 else f"{function}({'x, y'[: 3 * fewest - 2]})"
            )
            problem = Text("{name} cannot take {n} argument(s).", name=function, n=len(args))
            hint = Text("Write it like {example}.", example=example)
            raise self._error(token, "wrong-arguments", problem, hint)
        return node(function, *args)

    def root(self, expr: Expr) -> Expr:
        return node("sqrt", expr)

    def fraction(self, top: Expr, bottom: Expr) -> Expr:
        return node("div", top, bottom)


def _product(factors: list[Expr]) -> Expr:
    return factors[0] if len(factors) == 1 else node("mul", *factors)


def _explain(line: Line, error: UnexpectedInput) -> InputError:
    """Turn the parser's complaint into a cause and a likely repair."""
    token = getattr(error, "token", None)
    expected = set(getattr(error, "expected", None) or getattr(error, "allowed", None) or ())
    ended = token is not None and token.type == "$END"
    at = len(line.text) if ended else error.pos_in_stream or 0
    found = "" if ended else str(token or line.text[at])
    before = re.search(r"(\w*)\W*$", line.text[max(0, at - 20) : at])
    word = before[1] if before else ""
    if found in FUNCTIONS or (word in FUNCTIONS and expected <= {"LPAR", "LBRACE"}):
        name = found if found in FUNCTIONS else word
        problem = Text("{name} is a function.", name=name)
        hint = Text("Write {name}(…) to use it, and give a value another name.", name=name)
        return line.error(at, "syntax", problem, hint)
    if ended:
        problem = Text("The statement ends too early.")
    else:
        problem = Text("“{found}” is not expected here.", found=found[:30])
    return line.error(at, "syntax", problem, _repair(found, expected))


def _repair(found: str, expected: set[str]) -> Text:
    if found == "%":
        return Text("Write a percentage as a fraction: 0.75 for 75%.")
    if found in ("?", "\ufffd"):
        return Text("A Greek letter may have been lost. Retype it, and save the file as UTF-8.")
    if found == "'":
        return Text("A derivative stands only on the left of an equation: S' = …")
    if expected == {"EQUAL"}:
        return Text("A statement looks like β = 0.5, or dS/dt = …, or S -> I : rate.")
    if found == "=":
        return Text("Write one statement a line. To compare two values, use ==.")
    if "NUMBER" in expected and "SIGN" in expected and "TIMES" not in expected:
        return Text("A number, a name or a bracket should come here. A statement has one line.")
    if "COLON" in expected and not found:
        return Text("A flow looks like S -> I : rate, and an event like at t = 10: b = 0.1.")
    return Text("Remove it, or start a comment with #.")
