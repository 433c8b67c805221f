"""The rows of the right disease and measure, in a table that holds several."""

from __future__ import annotations

import re

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import choices_hint
from denguekit.core.text import Text
from denguekit.surveillance.reading import words
from denguekit.surveillance.reading.body import Body, filled_down
from denguekit.surveillance.reading.headings import Heading, measure_named
from denguekit.surveillance.reading.layout import names_measures


def wanted_rows(body: Body) -> Array:
    """Those of the right disease and the right measure, and those that the user asks for."""
    layout, table, wanted = body.layout, body.table, np.ones(body.size, dtype=bool)
    settled = []
    for name, _, value in (condition.partition("=") for condition in body.options.where):
        settled.append(layout.find(name))
        wanted &= _rows_with(
            body,
            settled[-1],
            [t for t in settled[-1].cells.distinct() if words.simple(t) == words.simple(value)],
            value,
        )
    if (heading := layout.disease) and heading not in settled:
        wanted &= _rows_with(
            body, heading, _diseases(body, heading), body.options.disease or "dengue"
        )
    for heading in layout.keys:
        names = (
            heading.cells.distinct() if heading not in settled and not layout.is_line_list else []
        )
        if names and heading is not layout.disease and names_measures(heading):
            wanted &= _rows_with(
                body,
                heading,
                [n for n in names if measure_named(words.simple(n)) == "cases"],
                "cases",
            )
        elif heading.says(words.UNIT) and (
            rates := [
                n
                for n in heading.cells.rows(wanted).distinct()
                if words.RATE.search(words.simple(n))
            ]
        ):
            raise table.error(
                "rate-not-cases",
                Text("The unit is {unit}: a rate, not a count of cases.", unit=rates[0]),
                column=heading.index,
            )
    title = words.simple(" ".join(table.titles))
    if (
        body.counted
        and not body.options.column
        and all(h.measure != "cases" for h in body.counted)
        and not layout.disease
    ):
        kind = (
            "rate" if words.RATE.search(title) else "deaths" if words.DEATHS.search(title) else ""
        )
        if kind and not re.search(
            r"\b(?:jumlah kasus|kasus dan|number of cases|cases and|casos)\b", title
        ):
            problem = Text("By its title, this table holds rates or deaths, not counts of cases.")
            raise table.error(
                "rate-not-cases", problem, Text("If they are cases, say so in the title.")
            )
    return wanted


def _diseases(body: Body, heading: Heading) -> list[str]:
    names, asked = (
        heading.cells.rows(~body.is_remark).distinct(),
        words.simple(body.options.disease or ""),
    )
    if asked:
        found = [n for n in names if words.simple(n) == asked] or [
            n for n in names if asked in words.simple(n)
        ]
    else:
        found = [n for n in names if words.DENGUE.search(words.simple(n))]
    counts = [name for name in found if measure_named(words.simple(name)) not in ("rate", "deaths")]
    if found and not counts:
        raise body.table.error(
            "rate-not-cases", Text("{name} is not a count of cases.", name=found[0])
        )
    if (
        len(set(map(words.simple, counts))) > 1
        and not body.layout.is_line_list
        and body.options.duplicates != "sum"
    ):
        hint = Text(
            'Choose with --disease "{name}", or add them up with --duplicates sum.',
            name=counts[0],
        )
        raise (
            body.table.error(
                "ambiguous-disease",
                Text("The cases could be any of {names}.", names=counts),
                hint,
                column=heading.index,
            )
            .offering("disease", counts)
            .offering("duplicates", ["sum"])
        )
    return counts


def _rows_with(body: Body, heading: Heading, names: list[str], asked: str) -> Array:
    if not names:
        problem = Text(
            "The column {column} has no rows of {name}.", column=heading.title, name=asked
        )
        hint = choices_hint("", heading.cells.distinct())
        raise body.table.error(
            "no-rows",
            problem,
            Text("{choices} Use --disease or --where.", choices=hint or ""),
            column=heading.index,
        )
    if others := [
        name for name in heading.cells.rows(~body.is_remark).distinct() if name not in names
    ]:
        body.notes.append(
            Text(
                "Of {column}, {names} is taken; left out: {others}.",
                column=heading.title,
                names=names,
                others=others[:8],
            )
        )
    chosen, given = heading.cells.map(set(names).__contains__), heading.cells.map(bool)
    return filled_down(chosen, given) if body.is_merged(given) else chosen
