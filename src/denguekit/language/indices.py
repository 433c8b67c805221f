"""`index`, `table` and `sum`, written out. Every character keeps its column in the typed line."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path

from denguekit.core.errors import choices_hint
from denguekit.core.text import Text
from denguekit.language.characters import Line
from denguekit.language.limits import MOST_INDEX_VALUES, MOST_WRITTEN_OUT
from denguekit.language.splicing import between, depths, joined, split
from denguekit.language.tables import CsvTable, Key, as_label
from denguekit.model.names import canonical

Chosen = Mapping[str, str]
_WORD = r"[^\W\d_][^\W_]*"
_DECLARATION = re.compile(rf"(?i:index) +({_WORD}(?: *, *{_WORD})*) *= *")
_TABLE = re.compile(r"(?i:table) +(\w+)\[([^\]]*)\] *= *")
_NAME = re.compile(r"(?<![^\W\d])(?!in\[)([^\W\d]\w*)((?:\[[\w ,+-]*\])*)")
_OFFSET = re.compile(rf"({_WORD}) *([-+]) *(\d{{1,4}})")
_SUM = re.compile(rf"(?<![^\W\d])sum *\( *({_WORD}) *(?:!= *(\w+) *)?[,;]")
_CONDITION = re.compile(rf" for +({_WORD}) *!= *(\w+)$")
_LISTING = re.compile(r"(?i:infected *|scenario +[^:]*|at +t *=[^:]*|when +[^:]*): *")
_ASSIGNED = re.compile(r"(\w+(?:\[[\w ,]*\])*(?:\(0\)|')?) *=")


class _OffTheEnd(Exception):
    """`k + 1` has passed the last value, or `k - 1` the first."""


class Indices:
    def __init__(self, folder: Path | None) -> None:
        self._folder, self._work = folder, 0
        self._values: dict[str, list[str]] = {}
        self._matrices: dict[str, set[Key]] = {}
        self._restated: list[str] = []
        self.paths: list[Path] = []

    def write_out(self, lines: Iterable[Line]) -> Iterator[Line]:
        lines = [line for line in lines if not self._declare(line)]
        stated = (
            [_ASSIGNED.match(part.text) for line in lines for part in split(line, ";")]
            if self._values
            else []
        )
        self._restated = [match[1] for match in stated if match and match[1].endswith("]")]
        tabled = {line: canonical(m[1]) for line in lines if (m := _TABLE.match(line.text))}
        tables = {line: self._table(line, set(tabled.values())) for line in tabled}
        if not self._values:
            yield from lines
            return
        statements = list(_statements(lines))
        given = {
            _target(s) for s, in_scenario in statements if not in_scenario and not self._free(s)
        }
        for line, in_scenario in statements:
            if line.text.lower().startswith("title"):
                yield line
            elif (head := _LISTING.match(line.text)) and not self._free(line.part(0, head.end())):
                parts = split(
                    line.part(head.end()), ";," if head[0].lower().startswith("inf") else ";"
                )
                copies = [copy for part in parts if part.text for copy in self._copies(part)]
                yield joined(
                    line, [self._fill(line.part(0, head.end()), {}), *between(copies, "; ")]
                )
            elif in_scenario or not (line in tables or self._free(line)):
                yield from self._copies(line)
            else:  # what is stated for one value outranks what is stated for all
                copies = tables[line] if line in tables else list(self._copies(line))
                yield from (c for c in copies if not _target(c) or _target(c) not in given)

    def _csv(self, line: Line) -> CsvTable:
        table = CsvTable(line, self._folder)
        self.paths.append(table.path)
        return table

    def _declare(self, line: Line) -> bool:
        if not (match := _DECLARATION.match(line.text)):
            return False
        body = line.part(match.end())
        if span := re.fullmatch(r"(\d{1,9}) *\.\.\.? *(\d{1,9})", body.text):
            values = [
                str(n) for n in range(int(span[1]), int(span[2]) + 1)[: MOST_INDEX_VALUES + 1]
            ]
        elif re.search(r"(?i)\.(csv|tsv|txt)\W?$", body.text):
            values = self._csv(body).labels()
        elif re.fullmatch(r"[\w ,;'-]+", body.text):
            values = self._values.get(body.text) or list(map(as_label, re.split("[,;]", body.text)))
        else:
            values = []
        if not (0 < len(set(values)) == len(values) <= MOST_INDEX_VALUES and all(values)):
            problem = Text("An index needs 1 to {n} different values.", n=MOST_INDEX_VALUES)
            raise body.error(
                0,
                "bad-index",
                problem,
                Text("Write index k = 1..4, or index city = Jember, Malang."),
            )
        for name in re.split(" *, *", match[1]):
            if name in ("t", *self._values, *values):
                raise line.error(
                    match.start(1),
                    "defined-twice",
                    Text("{name} already has a meaning.", name=name),
                )
            self._values[name] = values
        return True

    def _index(self, name: str, line: Line, position: int) -> list[str]:
        if name not in self._values:
            hint = choices_hint(name, self._values) or Text(
                "Add a line index {name} = 1..4.", name=name
            )
            raise line.error(
                position, "bad-index", Text("{name} is not an index.", name=name), hint
            )
        return self._values[name]

    def _table(self, line: Line, names: set[str]) -> list[Line]:
        match = _TABLE.match(line.text)
        assert match
        axes = [self._index(name.strip(), line, match.start(2)) for name in match[2].split(",")]
        values = self._csv(line.part(match.end())).values(canonical(match[1]), axes, names)
        if len(axes) > 1:
            own = (text for text in self._restated if text.startswith(match[1] + "["))
            keys = [tuple(index for index, _ in _subscripts(text[len(match[1]) :])) for text in own]
            entries = set(values)
            for key in keys:  # an entry that the model states is not zero, whatever the table has
                entries.update(itertools.product(*(self._values.get(k, [k]) for k in key)))
            self._matrices[match[1]] = entries
        self._spend(line, 20 * len(values))
        return [
            joined(line, [f"{match[1]}[{','.join(key)}] = {value:.16e}"])
            for key, value in values.items()
        ]

    def _spend(self, line: Line, work: int) -> None:
        self._work += work
        if self._work > MOST_WRITTEN_OUT:
            problem = Text(
                "Written out, the model passes the limit of {n} characters.", n=MOST_WRITTEN_OUT
            )
            raise line.error(
                0, "too-large", problem, Text("Use fewer values, or a table with more zeros.")
            )

    def _free(self, line: Line) -> list[str]:
        """The indices in subscripts that no sum runs over."""
        found = []
        while match := _SUM.search(line.text):
            end = _closing(line, match)
            found += [
                k for k in (*self._free(line.part(0, match.start())), match[2]) if k in self._values
            ]
            found += [k for k in self._free(line.part(match.end(), end)) if k != match[1]]
            line = line.part(end)
        subscripts = " ".join(name[2] for name in _NAME.finditer(line.text))
        return list(
            dict.fromkeys(found + [k for k in re.findall(_WORD, subscripts) if k in self._values])
        )

    def _copies(self, line: Line) -> Iterator[Line]:
        condition = _CONDITION.search(line.text)
        body = line.part(0, condition.start()) if condition else line
        free = self._free(body)
        if math.prod(len(self._values[k]) for k in free) * len(body.text) > MOST_WRITTEN_OUT:
            self._spend(line, MOST_WRITTEN_OUT)
        for values in itertools.product(*(self._values[k] for k in free)):
            chosen = dict(zip(free, values, strict=True))
            if condition and condition[1] not in chosen:
                raise line.error(
                    condition.start(1),
                    "bad-index",
                    Text("The statement has no index {name}.", name=condition[1]),
                )
            if condition and chosen[condition[1]] == self._left_out(line, condition, chosen):
                continue
            try:
                yield self._fill(body, chosen)
            except _OffTheEnd:
                continue

    def _left_out(self, line: Line, match: re.Match[str], chosen: Chosen) -> str | None:
        value = chosen.get(match[2], match[2])
        if match[2] and match[2] not in chosen and value not in self._values[match[1]]:
            problem = Text("{value} is not a value of {name}.", value=value, name=match[1])
            raise line.error(match.start(2), "bad-index", problem)
        return value

    def _fill(self, line: Line, chosen: Chosen) -> Line:
        pieces: list[Line | str] = []
        rest = line
        while match := _SUM.search(rest.text):
            end = _closing(rest, match)
            body, name = rest.part(match.end(), end), match[1]
            values, left_out = (
                self._index(name, rest, match.start(1)),
                self._left_out(rest, match, chosen),
            )
            factors = [m for m in _factors(body) if m[1] in self._matrices]
            self._spend(line, len(values) // 4)
            choices = ({**chosen, name: value} for value in values if value != left_out)
            terms = [
                joined(body, ["(", self._fill(body, own), ")"])
                for own in choices
                if all(self._key(m, own) in self._matrices[m[1]] for m in factors)
            ]
            pieces += [
                *self._named(rest.part(0, match.start()), chosen),
                " (",
                *(between(terms, "+") or ["0"]),
                ")",
            ]
            rest = rest.part(end + 1)
        self._spend(line, len(rest.text) + 5)
        return joined(line, [*pieces, *self._named(rest, chosen)])

    def _key(self, name: re.Match[str], chosen: Chosen) -> Key:
        key = []
        for index, offset in _subscripts(name[2]):
            if offset and index in chosen:
                values = self._values[index]
                position = values.index(chosen[index]) + offset
                if not 0 <= position < len(values):
                    raise _OffTheEnd
                key.append(values[position])
            else:
                key.append(chosen.get(index, index) + (f"{offset:+}" if offset else ""))
        return tuple(key)

    def _named(self, line: Line, chosen: Chosen) -> Iterator[Line | str]:
        """The line with values in its subscripts, and numbers for the indices that stand alone."""
        done = 0
        for name in _NAME.finditer(line.text):
            if name[2]:
                for index, offset in _subscripts(name[2]):
                    if offset:
                        self._index(index, line, name.start(2))
                key = self._key(name, chosen)
                is_zero = (
                    name[1] in self._matrices
                    and key not in self._matrices[name[1]]
                    and not line.text[name.end() :].lstrip().startswith("=")
                )
                if is_zero and not all(
                    any(v in values for values in self._values.values()) for v in key
                ):
                    raise line.error(
                        name.start(2),
                        "bad-index",
                        Text("The table has no entry {key}.", key=list(key)),
                    )
                text = "(0)" if is_zero else f"{name[1]}[{','.join(key)}]"
            elif name[1] in chosen and chosen[name[1]].isdecimal():
                text = f"({chosen[name[1]]})"
            elif name[1] in self._values:
                problem = Text("{name} is an index, and has no number here.", name=name[1])
                raise line.error(
                    name.start(),
                    "bad-index",
                    problem,
                    Text("Use it in a subscript, or choose another name."),
                )
            else:
                continue
            yield line.part(done, name.start())
            yield joined(line.part(name.start()), [" " * (text[0] == "(") + text])
            done = name.end()
        yield line.part(done)


def _statements(lines: Iterable[Line]) -> Iterator[tuple[Line, bool]]:
    """Each with whether it is in a scenario. Assignments on one line are repeated apart."""
    scenario_column = math.inf
    for line in lines:
        if line.columns[0] <= scenario_column:
            scenario_column = (
                line.columns[0] if line.text.lower().startswith("scenario ") else math.inf
            )
        parts = split(line, ";") if _ASSIGNED.match(line.text) else [line]
        yield from ((part, scenario_column < math.inf) for part in parts if part.text)


@lru_cache(maxsize=256)
def _subscripts(brackets: str) -> list[tuple[str, int]]:
    parts = (
        (part, _OFFSET.fullmatch(part))
        for part in re.split(r" *(?:,|\]\[) *", brackets[1:-1].strip())
    )
    return [(match[1], int(match[2] + match[3])) if match else (part, 0) for part, match in parts]


def _target(line: Line) -> str:
    match = _ASSIGNED.match(line.text)
    return canonical(match[1]) if match else ""


def _closing(line: Line, opening: re.Match[str]) -> int:
    for offset, depth in enumerate(depths(line.text[opening.end() :])):
        if depth < 0:
            if len(_SUM.findall(line.text[opening.end() :][:offset])) > 20:
                raise line.error(
                    opening.start(), "too-large", Text("A sum may hold at most 20 others.")
                )
            return opening.end() + offset
    raise line.error(opening.start(), "syntax", Text("This sum's bracket is not closed."))


def _factors(body: Line) -> list[re.Match[str]]:
    """The subscripted names that make the whole expression zero when they are."""
    outer = "".join(
        letter if depth == 0 else "("
        for letter, depth in zip(body.text, depths(body.text), strict=True)
    )
    if re.search(r"[-+<>=]", outer):
        return []
    return [
        name
        for name in _NAME.finditer(body.text)
        if name[2]
        and outer[name.start()] != "("
        and not outer[: name.start()].rstrip().endswith(("/", "^"))
        and not body.text[name.end() :].lstrip().startswith("^")
    ]
