"""The stages of reading, run in order."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from denguekit.core.errors import InputError, Place
from denguekit.core.text import Finding, Text
from denguekit.language.characters import Line, clean, with_plain_newlines
from denguekit.language.checks import check_names
from denguekit.language.draft import Draft
from denguekit.language.indices import Indices
from denguekit.language.limits import LONGEST_LINE, MOST_BYTES, MOST_STATEMENTS
from denguekit.language.numerals import POINT_AND_THREE_DIGITS, settle_numerals, two_readings
from denguekit.language.statements import StatementReader
from denguekit.language.syntax import Mention, read
from denguekit.model.expression import Expr
from denguekit.model.flows import net_rates
from denguekit.model.model import UNIT_WORDS, Model
from denguekit.model.values import check_values

_TITLE = re.compile("title *:", re.I)
_UNIT_AFTER_DIVISOR = re.compile(rf"/ *([\d.]+) +({'|'.join(UNIT_WORDS)})\b")


def parse(text: str, source: str = "<model>") -> Model:
    """Read a model from its text. `source` names it in messages."""
    return parse_file_text(text, source, None)


def parse_file_text(text: str, source: str, path: Path | None) -> Model:
    text, indices = with_plain_newlines(text), Indices(path and path.parent)
    draft = Draft()
    reader = StatementReader(draft)
    lines, has_decimal_comma = [], False
    for line in indices.write_out(_statement_lines(text, source)):
        if title := _TITLE.match(line.text):
            draft.only_once("header", "title", line.place())
            draft.headers["title"] = line.origin.text[line.columns[title.end() - 1] :].strip()
            continue
        line, found_comma = settle_numerals(line.stripped(",;."))
        has_decimal_comma |= found_comma
        if line.text:
            reader.add(line)
            lines.append(line)
    reader.close_scenario()
    model = replace(_assemble(draft, text, source), path=path, table_paths=tuple(indices.paths))
    model = replace(model, reading_doubts=tuple(_doubts(model, lines, has_decimal_comma)))
    check_names(model, draft)
    for scenario in (None, *model.scenarios):
        check_values(model.with_scenario(scenario))
    return model


def with_settings(model: Model, settings: Mapping[str, str | float]) -> Model:
    """The model with values that are numbers, or expressions such as `"1/(65 year)"`."""
    values = {
        name: parse_value(model, value, f"{name}=") if isinstance(value, str) else float(value)
        for name, value in settings.items()
    }
    changed = model.with_values(values) if values else model
    check_values(changed)
    return changed


def parse_value(model: Model, typed: str, prefix: str = "") -> Expr:
    """An expression in the model's names, given outside its file."""
    expr, uses = parse_formula(typed, prefix)
    for use in uses:
        if use.name not in ("t", *model.equations, *model.constants):
            model.settable(use.name)
    return expr


def parse_formula(typed: str, prefix: str = "") -> tuple[Expr, list[Mention]]:
    origin = Place("value", None, prefix + typed[: LONGEST_LINE + 1])
    _check_length(origin)
    line = clean(origin)
    line = line.part(sum(column <= len(prefix) for column in line.columns[:-1]))
    uses: list[Mention] = []
    return read(settle_numerals(line)[0], "value", uses), uses


def _check_length(origin: Place) -> None:
    if len(origin.text) > LONGEST_LINE:
        problem = Text("The line is longer than the limit of {n} characters.", n=LONGEST_LINE)
        raise InputError("too-large", problem, Text("Give its parts names."), origin)


def _statement_lines(text: str, source: str) -> Iterator[Line]:
    if len(text) > MOST_BYTES:
        problem = Text("{path} is larger than the limit of {n} bytes.", path=source, n=MOST_BYTES)
        raise InputError("too-large", problem)
    places = [
        Place(source, number, typed)
        for number, typed in enumerate(text.split("\n"), start=1)
        if typed.partition("#")[0].strip()
    ]
    if len(places) > MOST_STATEMENTS:
        problem = Text("The model passes the limit of {n} statements.", n=MOST_STATEMENTS)
        raise InputError("too-large", problem, None, places[MOST_STATEMENTS])
    for place in places:
        _check_length(place)
    return (clean(place).stripped() for place in places)


def _assemble(draft: Draft, text: str, source: str) -> Model:
    if not draft.equations:
        problem = Text("{source} has no equations.", source=source)
        hint = Text("Add one such as dS/dt = -β S I/N, or a flow such as S -> I : β S I/N.")
        raise InputError("no-equations", problem, hint)
    rates = net_rates(draft.flows)
    equations = {
        name: replace(equation, expr=rates.get(name, equation.expr))
        for name, equation in draft.equations.items()
    }
    mentions = (*draft.claimed, *reversed(draft.used), *draft.defined.values())
    spellings = {mention.name: mention.spelt for mention in mentions}
    spellings |= {f"{name}(0)": f"{spellings[name]}(0)" for name in equations}
    first_uses: dict[str, Place] = {}
    for use in draft.used:
        first_uses.setdefault(use.name, use.place)
    return Model(
        equations=equations,
        written=draft.quantities,
        written_flows=tuple(draft.flows),
        title=draft.headers.get("title", ""),
        about=_opening_comment(text),
        time_unit=draft.headers.get("time", "day"),
        declared_infected=tuple(n for n in equations if n in draft.headers.get("infected", ())),
        new_infections=draft.new_infections,
        incidences=draft.incidences,
        diffusion=draft.diffusion,
        period=draft.headers.get("period"),
        events=tuple(draft.events),
        scenarios=draft.scenarios,
        claims=tuple(draft.claims),
        inputs=tuple(draft.inputs),
        controls=tuple(draft.controls),
        outputs=draft.outputs,
        events_together=draft.headers.get("simultaneous events") == "together",
        spellings=spellings,
        first_uses=first_uses,
        text=text,
        source=source,
    )


def _opening_comment(text: str) -> str:
    lines = itertools.takewhile(lambda line: line.startswith("#"), text.lstrip().split("\n"))
    return " ".join(line.lstrip("#").strip() for line in lines)


def _doubts(model: Model, lines: list[Line], has_decimal_comma: bool) -> Iterator[Finding]:
    """Places that have one reading by the rules, but where the writer may have meant another."""
    for line in lines:
        for match in POINT_AND_THREE_DIGITS.finditer(line.text):
            if line.origin.text[line.columns[match.end() - 4] - 1] != ".":
                continue
            if has_decimal_comma:
                raise line.error(match.start(), "ambiguous-number", *two_readings(match[0]))
            if match[0].endswith("00") and not line.text.lower().startswith("claim"):
                template = "{typed} is read as {value}. For thousands, leave out the point."
                text = Text(template, typed=match[0], value=float(match[0]))
                yield Finding("doubtful-number", text, line.origin.line)
        for match in _UNIT_AFTER_DIVISOR.finditer(line.text):
            if match[2] in model.constants and model.constants[match[2]] != 1:
                template = "…/{n} {unit} multiplies by {unit}. To divide, write …/({n} {unit})."
                text = Text(template, n=match[1], unit=match[2])
                yield Finding("doubtful-unit", text, line.origin.line)
