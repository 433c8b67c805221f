"""How a file was read, the series itself, and its places in order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from denguekit.core.text import Clauses, Joined, Text, show
from denguekit.report.case_figures import date_axis, last_year, ranked, words
from denguekit.report.document import (
    Block,
    Inline,
    Listing,
    Paragraph,
    Picture,
    Remarks,
    Table,
    finding_list,
)
from denguekit.report.figures import BLUE, GREY, new_figure, tick_formatter
from denguekit.surveillance.cases import Cases

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from denguekit.surveillance.reading.records import Reading

_MOST_READINGS = 6
_MOST_ROWS_IN_A_MAP = 30
_BARS = "▁▂▃▄▅▆▇█"


def headline(cases: Cases) -> Text:
    where = cases.places[0] if len(cases.places) == 1 else Text("{n} places", n=len(cases.places))
    template = "{total} cases in {where}, by {unit} from {first} to {last}."
    return Text(
        template,
        total=cases.total,
        where=where,
        unit=Text(cases.calendar.unit),
        first=cases.first,
        last=cases.last,
    )


def _some(names: Sequence[str]) -> Inline:
    return (
        Text("{first}, …, {last} ({n} columns)", first=names[0], last=names[-1], n=len(names))
        if len(names) > 8
        else Text("{all}", all=names)
    )


def _described(reading: Reading) -> Text:
    facts = [Text("header in row {rows}", rows=reading.header_rows)]
    if reading.cases:
        facts.append(Text("cases from {names}", names=_some(reading.cases)))
    facts.append(
        Text("places from {name}", name=reading.place)
        if reading.place
        else Text("no column of places")
    )
    for fact, names in (
        (Text("time from {names}"), reading.time),
        (Text("kept {names}"), reading.kept),
        (Text("left out {names}"), reading.left_out),
    ):
        if names:
            facts.append(fact.filled(names=_some(names)))
    source = (
        Text("{file}, sheet {name}", file=reading.file, name=reading.sheet)
        if reading.sheet
        else reading.file
    )
    return Text(
        "{source}: {facts}. {notes}",
        source=source,
        facts=Clauses(facts),
        notes=Joined(reading.notes),
    )


def how_it_was_read(cases: Cases) -> Iterator[Block]:
    items = [_described(reading) for reading in cases.readings[:_MOST_READINGS]]
    if len(cases.readings) > _MOST_READINGS:
        items.append(
            Text("{n} more tables; --json lists them.", n=len(cases.readings) - _MOST_READINGS)
        )
    if items:
        yield Remarks(Text("How it was read"), [*items, *cases.notes])


def _sparkline(cases: Cases) -> str:
    counts = pd.Series(cases.pooled().counts[:, 0])
    highest = counts.groupby(counts.index * min(len(counts), 96) // len(counts)).max()
    bars = "".join(
        " " if np.isnan(v) else _BARS[round(7 * v / (highest.max() or 1))] for v in highest
    )
    return (
        f"{bars}\n{cases.first} … {cases.last}; {show(Text('highest {n}', n=float(highest.max())))}"
    )


def view(cases: Cases) -> Iterator[Block]:
    yield Paragraph(headline(cases))
    yield Listing(_sparkline(cases), is_sketch=True)
    yield Picture(partial(figure, cases), Text("The counts. Gaps are missing periods."))
    yield from how_it_was_read(cases)
    yield from finding_list(cases.findings, Text("Warnings"))


def ranking(cases: Cases, alerts: Sequence[str]) -> Table:
    """By cases in the last twelve months. `alerts` names a place once for each of its alerts."""
    year, recent = cases.calendar.per_year, last_year(cases)
    before = cases.counts[-2 * year : -year].sum(axis=0) if len(cases.counts) >= 2 * year else None
    columns: dict[Inline, Sequence[float]] = {Text("Last 12 months"): recent.tolist()}
    if before is not None:
        columns[Text("The 12 before")] = before.tolist()
    if "population" in cases.extras:
        population = pd.DataFrame(cases.extras["population"]).ffill().to_numpy()[-1]
        columns[Text("Per 100,000")] = np.round(
            1e5 * recent / np.where(population > 0, population, np.nan), 1
        ).tolist()
    columns[Text("Alerts")] = (
        pd.Series(alerts).value_counts().reindex(cases.places, fill_value=0).tolist()
    )
    columns[Text("All periods")] = np.nansum(cases.counts, axis=0).tolist()
    rows: list[list[Inline]] = [
        [rank, place, *(c[cases.places.index(place)] for c in columns.values())]
        for rank, place in enumerate(ranked(cases), 1)
    ]
    return Table([None, Text("Place"), *columns], rows)


def figure(cases: Cases) -> Figure:
    calendar, places = cases.calendar, ranked(cases)[:_MOST_ROWS_IN_A_MAP]
    has_map = len(places) > 1
    map_height = 0.6 + 0.17 * len(places)
    drawing, grid = new_figure(2.8 + map_height * has_map, 1 + has_map)
    total, counts = grid[0, 0], cases.pooled().counts[:, 0]
    if len(counts) <= 36:
        total.bar(calendar.labels, counts, color=BLUE)
        total.set_xticks(
            range(0, len(counts), 1 + len(counts) // 9), calendar.labels[:: 1 + len(counts) // 9]
        )
        total.set_ylabel(show(Text("cases per {unit}", unit=Text(calendar.unit))))
    else:
        total.plot(calendar.starts, counts, color=BLUE, linewidth=1.3)
        date_axis(total, calendar)
    total.margins(x=0.003)
    if has_map:
        by_place = grid[1, 0]
        by_place.get_gridspec().set_height_ratios([2.8, map_height])
        from matplotlib import colors

        by_place.patch.set(hatch="////", edgecolor=GREY)  # it shows where a count is missing
        image = by_place.imshow(
            cases.only(places).counts.T,
            aspect="auto",
            interpolation="nearest",
            cmap="YlOrBr",
            norm=colors.PowerNorm(0.5),
        )
        by_place.set_yticks(range(len(places)), [words(place)[:28] for place in places], fontsize=8)
        by_place.set_xticks(
            range(0, len(counts), 1 + len(counts) // 6), calendar.labels[:: 1 + len(counts) // 6]
        )
        by_place.grid(False)
        drawing.colorbar(
            image,
            ax=by_place,
            label=show(Text("cases; hatched is missing")),
            format=tick_formatter(),
        )
    return drawing
