"""A CSV file beside the model: its values by index, or the labels in its first column."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path, PureWindowsPath

from denguekit.core.errors import InputError, choices_hint
from denguekit.core.files import read_text
from denguekit.core.text import Text
from denguekit.language.characters import Line
from denguekit.model.names import canonical

MOST_TABLE_BYTES = 5_000_000
_TOTALS = ("total", "grandtotal", "jumlah", "jumlahtotal")
Key = tuple[str, ...]


def as_label(text: str) -> str:
    """Letters and digits only, so that it can stand in a name: Jawa Barat is JawaBarat."""
    return re.sub(r"[\W_]", "", text)


class CsvTable:
    """`line` is the file's name where the model gives it."""

    def __init__(self, line: Line, folder: Path | None) -> None:
        typed = line.origin.text[line.columns[0] - 1 :].partition("#")[0].strip().strip("\"'“”")
        self._line, self._name, parts = line, typed, PureWindowsPath(typed)
        if folder is None or parts.anchor or ".." in parts.parts:
            raise self._error(
                Text("A table must be a file in the model file's folder, or below it.")
            )
        self.path = folder.joinpath(*parts.parts)
        try:
            lines = read_text(self.path, MOST_TABLE_BYTES).splitlines()
            lines = [text for text in lines if text.strip(" ,;\t") and not text.startswith("sep=")]
            self._separator = max(
                "\t;,", key=lambda mark: min((text.count(mark) for text in lines), default=0) > 0
            )
            rows = [
                [cell.strip() for cell in row]
                for row in csv.reader(lines, delimiter=self._separator)
            ]
        except InputError as error:
            raise self._error(error.problem) from None
        except csv.Error as error:
            raise self._error(Text("{cause}.", cause=error)) from None
        if len(rows) < 2 or any(len(row) != len(rows[0]) for row in rows):
            raise self._error(Text("It needs a header, and rows with as many cells as the header."))
        self._header, *self._rows = rows

    def _error(self, problem: Text, hint: Text | None = None) -> InputError:
        return self._line.error(
            0, "bad-table", Text("{file}: {problem}", file=self._name, problem=problem), hint
        )

    def _body(self, known: Collection[str] = ()) -> list[list[str]]:
        """Without a last row of totals, unless the index has a value of that name."""
        last = as_label(self._rows[-1][0]).casefold()
        is_total = len(self._rows) > 1 and last in _TOTALS and last not in known
        return self._rows[:-1] if is_total else self._rows

    def labels(self) -> list[str]:
        return list(dict.fromkeys(as_label(row[0]) for row in self._body()))

    def values(
        self, name: str, axes: Sequence[Sequence[str]], others: Collection[str]
    ) -> dict[Key, float]:
        """With several indices, what is absent or empty is zero, and is left out.

        A lone column serves under any title but the name of one of the `others`.
        """
        known = [{label.casefold(): label for label in axis} for axis in axes]
        found: dict[Key, float] = {}
        for labels, cell in self._cells(name, known, others):
            for label, axis in zip(labels, known, strict=True):
                if as_label(label).casefold() not in axis:
                    raise self._error(
                        Text("“{label}” is not a value of the index.", label=label),
                        choices_hint(label, axis.values()),
                    )
            key = tuple(
                axis[as_label(label).casefold()] for label, axis in zip(labels, known, strict=True)
            )
            if key in found:
                raise self._error(Text("{labels} is given twice.", labels=labels))
            found[key] = 0 if len(axes) > 1 and cell in ("", "-") else self._number(cell, labels)
        listed = {key[0] for key in found}
        if (len(axes) == 1 or self._is_matrix(known)) and (
            absent := [label for label in axes[0] if label not in listed]
        ):
            raise self._error(Text("There is no row for {labels}.", labels=absent[:8]))
        return {key: value for key, value in found.items() if value or len(axes) == 1}

    def _is_matrix(self, axes: Sequence[Mapping[str, str]]) -> bool:
        return len(axes) == 2 and any(
            as_label(title).casefold() in axes[1] for title in self._header[1:]
        )

    def _cells(
        self, name: str, axes: Sequence[Mapping[str, str]], others: Collection[str]
    ) -> Iterator[tuple[list[str], str]]:
        header, rows, depth = self._header, self._body(axes[0]), len(axes)
        if self._is_matrix(axes):
            for row in rows:
                yield from (
                    ([row[0], title], cell) for title, cell in zip(header[1:], row[1:], strict=True)
                )
            return
        titles = [canonical(title) for title in header[depth:]]
        free = [title for title in titles if title == name or title not in others]
        alike = [title for title in free if title.casefold() == name.casefold()]
        fitting = [name] if name in titles else alike or (free if len(titles) == 1 else [])
        if len(fitting) != 1:
            raise self._error(
                Text("There is no column {name}.", name=name), choices_hint(name, titles)
            )
        column = depth + titles.index(fitting[0])
        yield from ((row[:depth], row[column]) for row in rows)

    def _number(self, cell: str, labels: list[str]) -> float:
        marks = "," if self._separator == "," else ".,"
        if re.fullmatch(rf"-?[1-9]\d{{0,2}}([{marks}]\d{{3}})+", cell):
            raise self._error(
                Text("{cell} may or may not mark thousands.", cell=cell),
                Text("Write it without the mark, or with another decimal."),
            )
        try:
            value = float(cell.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self._error(
                Text("“{cell}”, for {labels}, is not a number.", cell=cell, labels=labels)
            )
        return value
