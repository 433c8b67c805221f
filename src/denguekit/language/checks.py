"""Checks on names that need the whole file: a slip must never pass for something new."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from denguekit.core.errors import InputError, choices_hint, nearest
from denguekit.core.text import Text
from denguekit.language.draft import Draft
from denguekit.language.syntax import Mention
from denguekit.model.expression import symbol
from denguekit.model.model import COST, Model
from denguekit.model.names import GREEK_NAMES, initial
from denguekit.model.operations import FUNCTIONS

_OTHER_FUNCTIONS = frozenset(
    "sinh cosh sec csc cot log10 log2 pow ceil round mod "
    "sign sum piecewise heaviside diff int".split()
)
_ANOTHER_TIME = re.compile(r"\( *(?:t *[-+]|[\d.]+ *\))")
_LONGEST_GLUED_NAME = 60


def check_names(model: Model, draft: Draft) -> None:
    compartments, quantities = model.compartments, [*model.quantities, *model.unknowns]
    for mention in (*draft.defined.values(), *draft.used, *draft.claimed):
        if mention.name.endswith("(0)") and mention.name[:-3] not in model.equations:
            problem = Text("{name} is not a compartment.", name=mention.spelt[:-3])
            _refuse(model, mention, problem, map(initial, compartments))
    for mention in (*draft.used, *draft.claimed):
        _check_use(model, draft, mention)
    _check_unknowns(model, draft)
    changeable = [*compartments, *model.parameters]
    readable = [*compartments, *model.definitions, *model.incidences]
    for mentions, allowed, problem in (
        (draft.as_compartment, compartments, Text("{name} is not a compartment.")),
        (draft.as_parameter, quantities, Text("{name} is not a parameter or an initial value.")),
        (draft.as_changed, changeable, Text("{name} is not a compartment or a parameter.")),
        (draft.as_output, readable, Text("{name} is not a compartment or a definition.")),
        (
            draft.claimed,
            [*quantities, *readable, *model.constants, "R0", "R_0"],
            Text("The model has no name {name}."),
        ),
    ):
        for mention in mentions:
            if mention.name not in allowed:
                _refuse(model, mention, problem.filled(name=mention.spelt), allowed)
    _check_constant_parts(model)


def _refuse(model: Model, mention: Mention, problem: Text, allowed: Iterable[str]) -> None:
    names = list(allowed)
    if initial(mention.name) in names:
        names = [initial(mention.name)]
    near = nearest(mention.name, names)
    if near or len(names) == 1:
        hint: Text | None = Text("Did you mean {name}?", name=model.formula(near or names[0]))
    else:
        hint = choices_hint(mention.name, names)
    raise InputError("unknown-name", problem, hint, mention.place)


def _check_use(model: Model, draft: Draft, use: Mention) -> None:
    varies = use.name in model.equations or use.name in model.definitions
    if varies and _ANOTHER_TIME.match(use.following):
        problem = Text(
            "{name} at another time cannot be used: delays are not supported.", name=use.spelt
        )
        hint = Text("If a product is meant, put * before the bracket.")
        raise InputError("unsupported", problem, hint, use.place)
    definition = draft.defined.get(use.name)
    if use.of_time and not varies and definition and not definition.of_time:
        problem = Text("{name} is a constant, so {name}(t) has two readings.", name=use.spelt)
        hint = Text("Write {name} for the constant, or {name} t for the product.", name=use.spelt)
        raise InputError("ambiguous-name", problem, hint, use.place)
    if use.name in model.incidences:
        problem = Text("{name} is an incidence, which is only an output.", name=use.spelt)
        hint = Text("Define the rate under another name, and use that in both places.")
        raise InputError("incidence-used", problem, hint, use.place)


def _check_unknowns(model: Model, draft: Draft) -> None:
    """A name with no value stays symbolic, unless it looks like a slip."""
    given = {*model.equations, *model.written}
    unused = model.written.keys() - {use.name for use in draft.used}
    unused = {name for name in unused if not name.endswith("(0)") and name != COST}
    first_uses = {use.name: use for use in reversed(draft.used)}
    for name in model.unknowns:
        use = first_uses[name]
        lower = name.lower()
        if (lower in FUNCTIONS or lower in _OTHER_FUNCTIONS) and (
            use.of_time or use.following.lstrip().startswith(("(", "["))
        ):
            problem = Text("There is no function {name}.", name=use.spelt)
            hint = Text(
                "The functions are {names}, and sum(k, …) over an index.", names=list(FUNCTIONS)
            )
            raise InputError("unknown-function", problem, hint, use.place)
        problem = Text("{name} is not defined.", name=use.spelt)
        pieces = {*given, *model.unknowns, "t", "pi"} - {name}
        if name not in GREEK_NAMES and (factors := _unglue(use, pieces, given, model)):
            product = " ".join(str(model.formula(factor)) for factor in factors)
            hint = Text("For a product, put spaces between the names: {product}", product=product)
            raise InputError("glued-names", problem, hint, use.place)
        if near := _likely_meant(name, given, unused):
            hint = Text("Did you mean {name}?", name=model.formula(near))
            raise InputError("unknown-name", problem, hint, use.place)


def _unglue(use: Mention, pieces: set[str], given: set[str], model: Model) -> list[str] | None:
    """The known names of which this one is the concatenation."""
    name = use.name
    if len(name) > _LONGEST_GLUED_NAME:
        return None
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        for start in sorted(splits):
            piece = name[start:end]
            if piece in pieces or (piece in GREEK_NAMES and not use.spelt.isascii()):
                splits[end] = [*splits[start], piece]
                break
    factors = splits.get(len(name), [])
    sure = set(factors) <= given or not model.equations.keys().isdisjoint(factors)
    return factors if len(factors) > 1 and sure else None


def _likely_meant(name: str, given: Collection[str], unused: Collection[str]) -> str | None:
    def bare(text: str) -> str:
        return text.replace("_", "").lower()

    stem, _, subscript = name.partition("_")
    for other in sorted(given):
        # `b_h` beside `B_h` may be meant; `I_V` beside `I_v`, or `Iv`, is not.
        if bare(other) == bare(name) and (other[0] == name[0] or other in unused):
            return other
    if stem.rstrip("0123456789") not in GREEK_NAMES and len(stem) > 2:
        siblings = [other for other in given if other.partition("_")[2] == subscript]
        if near := nearest(name, sorted(siblings), cutoff=0.75 if stem.isalpha() else 0.9):
            return near
    return nearest(name, sorted(unused), cutoff=0.75)


def _check_constant_parts(model: Model) -> None:
    """Ranges, the period and the times of events and claims cannot vary in a run."""
    parts = [(q.line, bound) for q in model.written.values() for bound in q.bounds or ()]
    parts += [(e.line, x) for e in model.events for x in (e.at, e.every, e.until) if x]
    parts += [(claim.line, claim.time) for claim in model.claims if claim.time]
    parts += [(model.period.line, model.period.expr)] if model.period else []
    parts += [(q.line, symbol(name)) for name, q in model.written.items() if q.bounds]
    parts += [(model.written[name].line, symbol(name)) for name in model.inputs]
    for line, expr in parts:
        if varying := sorted(model.inline(expr).names & {"t", *model.equations}):
            problem = Text("A constant is needed here, not {name}.", name=model.formula(varying[0]))
            raise InputError("not-constant", problem, None, model.place(line))
