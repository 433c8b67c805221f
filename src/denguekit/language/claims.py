"""`claim` statements."""

from __future__ import annotations

import re
from decimal import Decimal, InvalidOperation

from denguekit.core.text import Text
from denguekit.language.characters import Line
from denguekit.language.draft import Draft
from denguekit.language.syntax import BARE_NAME, Binding, mention, read
from denguekit.model.expression import Expr
from denguekit.model.operations import COMPARISONS
from denguekit.model.parts import Claim, ClaimKind, Stated

_RELATION = r" *(?P<relation>[<>=]=|[<>=])"
_R0 = re.compile(r"\(?R(?:_?[0o]|_\{[0o]\}|\[0\])\)?(?P<square> *\^ *[({]?2[)}]?)?" + _RELATION)
_WAVE = re.compile("(?i:wave +speed)" + _RELATION)
_LISTED = re.compile(r"(?i:(?:(?:disease-free|endemic) +)?(equilibrium)|elasticit(?:y|ies)):? ")
_VALUE = re.compile(rf"(?P<name>{BARE_NAME})\((?P<time>[^=<>]+)\)" + _RELATION)
_PRINTED = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)(?:\*10\^[({]?([-+]?\d+)[)}]?)?")
_OPS = {sign: op for op, sign in COMPARISONS.items()} | {"=": "eq"}


def read_claim(draft: Draft, body: Line, scenario: str | None) -> Claim:
    text = body.origin.text[body.columns[0] - 1 :].partition("#")[0].strip()
    kind: ClaimKind
    if match := _LISTED.match(body.text):
        bindings: tuple[Binding, ...] = read(body.part(match.end()), "bindings", draft.claimed)
        kind = "equilibrium" if match[1] else "elasticity"
        (draft.as_compartment if match[1] else draft.as_parameter).extend(
            b.target for b in bindings
        )
        stated = tuple(_stated(b.target.name, b.expr, b.typed_value) for b in bindings)
        return Claim(kind, stated, body.origin.line, text, scenario=scenario)

    time = None
    if match := _R0.match(body.text):
        kind, name = ("r0-squared" if match["square"] else "r0"), "R0"
    elif match := _WAVE.match(body.text):
        kind, name = "wave-speed", "speed"
    elif match := _VALUE.match(body.text):
        draft.as_output.append(mention(body, *match.span("name")))
        kind, name = "value", draft.as_output[-1].name
        time = read(body.part(*match.span("time")), "value", draft.claimed)
    else:
        hint = Text(
            "Claims look like R0 = 3.28, R0^2 = …, R0 > 1, equilibrium S = 96.5, "
            "elasticity β = 0.6, I(100) = 1.73 or wave speed = 0.99."
        )
        raise body.error(0, "unknown-claim", Text("This claim is not understood."), hint)
    value = body.part(match.end())
    stated = (_stated(name, read(value, "value", draft.claimed), value.text),)
    return Claim(kind, stated, body.origin.line, text, _OPS[match["relation"]], time, scenario)


def _stated(name: str, expr: Expr, typed: str) -> Stated:
    match = _PRINTED.fullmatch(typed.replace(" ", ""))
    try:
        printed = Decimal(match[1]).scaleb(int(match[2] or 0)) if match else None
    except InvalidOperation:
        printed = None
    return Stated(name, expr, printed)
