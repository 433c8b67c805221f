"""From files to their tables of cases, which are then joined."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from denguekit.core.errors import InputError
from denguekit.core.text import Finding, Text
from denguekit.surveillance.cases import Cases
from denguekit.surveillance.reading import words
from denguekit.surveillance.reading.join import Joiner
from denguekit.surveillance.reading.log import Log
from denguekit.surveillance.reading.options import Options
from denguekit.surveillance.reading.records import Records, read_records
from denguekit.surveillance.reading.sheets import Sheet, read_sheets
from denguekit.surveillance.reading.tables import find_tables

EXAMPLES = {"jember-cases": Path(__file__).parent.parent / "jember-cases.csv"}
# Western names seldom have three accented letters in a row, or a symbol within a word.
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|[^\W\d][¡-©«-¯±´-¸»-¿‚-„†-‡‰‹›€]\w")
_NOT_A_CASE_TABLE = ("no-cases", "no-rows", "no-dengue", "rate-not-cases", "no-such-column")


def read_cases(files: Sequence[str | os.PathLike[str]], options: Options) -> Cases:
    paths = [Path(f) if os.path.exists(f) else EXAMPLES.get(os.fspath(f), Path(f)) for f in files]
    if not paths:
        raise InputError("bad-option", Text("No file was given."))
    gatherer = _Gatherer(options, log := Log())
    cases = Joiner(options, log).join([t for path in paths for t in gatherer.tables_in(path)])
    names = {str(path): name for name, path in EXAMPLES.items()}
    readings = tuple(replace(r, file=names.get(r.file, r.file)) for r in cases.readings)
    return replace(cases, paths=tuple(paths), readings=readings)


class _Gatherer:
    def __init__(self, options: Options, log: Log) -> None:
        self._options, self._log = options, log

    def tables_in(self, path: Path) -> list[Records]:
        found, refusals = list[Records](), list[InputError]()
        sheets = read_sheets(path, self._options)
        for sheet in sheets:
            if sheet.encoding == "cp1252" and not self._options.encoding:
                self._say_encoding(sheet)
            tables = list(find_tables(sheet))
            if not tables and len(sheets) > 1:
                self._log.notes.append(
                    Text("{sheet} is hidden or has no table, and is left out.", sheet=sheet)
                )
            for table in tables:
                try:
                    found.append(read_records(table, self._options))
                except InputError as error:
                    if error.code not in _NOT_A_CASE_TABLE:
                        raise
                    refusals.append(error)
                    self._log.warn(
                        "left-out",
                        "{sheet} is left out, so its periods are missing, not zero. {why}",
                        sheet=sheet,
                        why=error.problem,
                    )
        if not found:
            hint = Text(
                "The header needs words such as tahun, bulan, kecamatan and kasus, or names "
                "of months."
            )
            raise (
                refusals[0]
                if refusals
                else InputError(
                    "no-table", Text("No table of cases was found in {path}.", path=path), hint
                )
            )
        return self._without_summaries(found)

    def _say_encoding(self, sheet: Sheet) -> None:
        text = Text(
            "{file} is read as Windows-1252; if names look wrong, give --encoding.", file=sheet
        )
        if any(_GARBLED.search(cell) for column in sheet.columns for cell in column.texts):
            self._log.warnings.append(Finding("encoding", text))
        else:
            self._log.notes.append(text)

    def _without_summaries(self, tables: list[Records]) -> list[Records]:
        summaries = [
            t for t in tables if words.SUMMARY_SHEET.search(words.simple(t.table.sheet.name))
        ]
        details = [t for t in tables if t not in summaries and t.reading.cases]
        years = {year for table in details for year in table.frame["year"].unique()}
        summaries = [t for t in summaries if years.issuperset(t.frame["year"].unique())]
        for summary in summaries:
            stated = summary.frame["cases"].sum()
            summed = sum(
                t.frame["cases"][t.frame["year"].isin(summary.frame["year"].unique())].sum()
                for t in details
            )
            self._log.notes.append(
                Text(
                    "{sheet} sums up the other sheets, and is not counted.",
                    sheet=summary.table.sheet,
                )
            )
            if stated != summed:
                self._log.warn(
                    "total-mismatch",
                    "{sheet} has {stated} cases, but the other sheets have {summed}.",
                    sheet=summary.table.sheet,
                    stated=stated,
                    summed=summed,
                )
        return [table for table in tables if table not in summaries]
