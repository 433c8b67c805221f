"""Formulas and matrices set to fit a page, with long parts named as a thesis would name them."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from denguekit.core.arrays import Array
from denguekit.model.expression import Expr, fold, node, replace_parts, symbol, total, walk
from denguekit.model.model import Model
from denguekit.model.names import GREEK_NAMES
from denguekit.model.printing import Formula
from denguekit.report.document import NOTHING, Equations, Math, math

LINE = 52  # about how many symbols fit beside a left side
LARGEST_MATRIX = 10
Row = tuple[Math, str, Math]


def width(expr: Expr) -> float:
    def visit(part: Expr, widths: list[float]) -> float:
        match part.op:
            case "name":
                stem, _, below = part.name.partition("_")
                letters = 1 if stem.rstrip("0123456789") in GREEK_NAMES else max(1, 0.8 * len(stem))
                return letters + 0.7 * min(2, len(below)) + 0.55 * len(below[2:])
            case "number":
                return 0.8 * len(f"{part.value:g}")
            case "div":
                return max(widths) + 0.5
            case "pow":
                return widths[0] + 0.6 * widths[1]
            case "add":
                return sum(widths) + 1.6 * len(widths)
        return sum(widths) + (0.3 * len(widths) if part.op in ("mul", "neg") else 3)

    return fold([expr], visit)[0]


class Typesetter:
    """Keeps one set of abbreviations k₁, k₂, … for a whole document."""

    def __init__(self, model: Model) -> None:
        self._model = model
        taken = {*model.quantities, *model.equations, *model.unknowns}
        self._letters = [
            x for x in "kKhcqHAQ" if not any(n.partition("_")[0] == x for n in taken)
        ] or ["kk"]
        self._counter = itertools.count(1)
        self._names: dict[object, Expr] = {}

    def equations(
        self, rows: Iterable[tuple[Math | Formula, Formula]], abbreviate: bool = True
    ) -> Equations:
        rows = list(rows)
        used: dict[Expr, Formula] = {}
        if abbreviate and any(width(right.expr) > LINE for _, right in rows):
            rows = list(
                zip(
                    [left for left, _ in rows], self._short([r for _, r in rows], used), strict=True
                )
            )
        lines = [line for left, right in rows for line in self._lines(math(left), right, used)]
        return Equations(lines + self._where(used))

    def matrix(
        self, name: Math, entries: Sequence[Sequence[Formula]], values: Array | None = None
    ) -> Equations:
        """A matrix of formulas, with its numbers beside or below it."""
        size, used = len(entries), dict[Expr, Formula]()
        flat = [entry for row in entries for entry in row]

        def span() -> float:
            return sum(max(width(e.expr) for e in flat[j::size]) + 1.5 for j in range(size))

        if size <= LARGEST_MATRIX and span() > LINE:
            flat = self._short(flat, used)
        while size <= LARGEST_MATRIX and span() > LINE and max(width(e.expr) for e in flat) > 4:
            widest = max(flat, key=lambda entry: width(entry.expr))
            terms = widest.expr.args if widest.expr.op == "add" else (widest.expr,)
            if all(term.op == "neg" for term in terms):
                short = -self._abbreviation(
                    replace(widest, expr=total(-term for term in terms)), used
                )
            else:
                short = self._abbreviation(widest, used)
            flat = [replace(entry, expr=short) if entry == widest else entry for entry in flat]
        if size > LARGEST_MATRIX:
            cells = (
                (k, e) for k, e in enumerate(flat) if e.expr.args or e.expr.name or e.expr.value
            )
            return self.equations((_entry(name, k // size + 1, k % size + 1), e) for k, e in cells)
        rows = [
            (
                name,
                "=",
                grid([[math(e) for e in flat[i * size : (i + 1) * size]] for i in range(size)]),
            )
        ]
        if values is not None:
            rows += numbers(name, values, continues=True)
        return Equations(rows + self._where(used))

    def _short(self, formulas: list[Formula], used: dict[Expr, Formula]) -> list[Formula]:
        """With names for the sums of constants that come more than once."""
        parts = Counter(
            arg
            for formula in formulas
            for part in walk([formula.expr])
            for arg in part.args
            if arg.op == "add"
            and width(arg) < LINE / 2
            and arg.names <= set(self._model.parameters)
        )
        repeated = [part for part, count in parts.items() if count > 1 and width(part) > 5.5]
        names = {p: self._abbreviation(replace(formulas[0], expr=p), used) for p in repeated}
        return [replace(formula, expr=replace_parts(formula.expr, names)) for formula in formulas]

    def _abbreviation(self, formula: Formula, used: dict[Expr, Formula]) -> Expr:
        expr = formula.expr
        key = frozenset(Counter(expr.args).items()) if expr.op == "add" else expr
        if key not in self._names:
            self._names[key] = symbol(f"{self._letters[0]}_{next(self._counter)}")
        used[self._names[key]] = formula
        return self._names[key]

    def _where(self, used: dict[Expr, Formula]) -> list[Row]:
        rows: list[Row] = []
        done: set[Expr] = set()
        while waiting := sorted(
            used.keys() - done, key=lambda name: int(name.name.partition("_")[2])
        ):
            done.add(waiting[0])
            rows += self._lines(math(Formula(waiting[0])), used[waiting[0]], used)
        return rows

    def _lines(self, left: Math, right: Formula, used: dict[Expr, Formula]) -> Iterator[Row]:
        """A long sum is broken between terms; a long sum inside something else gets a name."""
        terms = []
        for term in right.expr.args if right.expr.op == "add" else [right.expr]:
            while width(term) > LINE and (
                inner := [p for p in walk([term]) if p.op == "add" and width(p) > 9]
            ):
                widest = max(inner, key=width)
                term = replace_parts(
                    term, {widest: self._abbreviation(replace(right, expr=widest), used)}
                )
            terms.append(term)
        lines: list[list[Expr]] = [[]]
        for term in terms:
            if lines[-1] and width(node("add", *lines[-1], term)) > LINE:
                lines.append([])
            lines[-1].append(term)
        for index, line in enumerate(lines):
            text = math(replace(right, expr=total(line)))
            sign = "" if text.plain.startswith("-") else "+ "
            yield (
                (NOTHING, "", Math(sign + text.latex, sign + text.plain))
                if index
                else (left, "=", text)
            )


def _entry(name: Math, row: int, column: int) -> Math:
    return Math(rf"\left({name.latex}\right)_{{{row},{column}}}", f"{name}[{row}, {column}]")


def grid(cells: Sequence[Sequence[Math]]) -> Math:
    latex = r" \\ ".join(" & ".join(cell.latex for cell in row) for row in cells)
    plain = "; ".join(", ".join(cell.plain for cell in row) for row in cells)
    return Math(rf"\begin{{pmatrix}}{latex}\end{{pmatrix}}", f"[{plain}]")


def numbers(name: Math, values: Array, continues: bool = False) -> list[Row]:
    """A matrix of numbers; one that is too wide, a few columns at a time."""
    cells = [[math(value, 4 if len(values) < 8 else 3) for value in row] for row in values.tolist()]
    widths = [
        1.5 + 0.8 * max(len(c.plain) + 2 * ("e" in c.plain) for c in column)
        for column in zip(*cells, strict=True)
    ]
    parts = -int(-sum(widths) // LINE)
    if parts <= 1:
        return [(NOTHING if continues else name, "=", grid(cells))]
    rows, step = [], -(-len(widths) // parts)
    for first in range(0, len(widths), step):
        last = min(first + step, len(widths))
        label = Math(
            rf"\left({name.latex}\right)_{{\bullet,\,{first + 1} \ldots {last}}}",
            f"{name}[:, {first + 1}..{last}]",
        )
        rows.append((label, "=", grid([row[first:last] for row in cells])))
    return rows


def polynomial(coefficients: Sequence[float]) -> Equations:
    """p(λ), four terms to a line."""
    degree, terms = len(coefficients) - 1, []
    for power, value in zip(range(degree, -1, -1), coefficients, strict=True):
        size = NOTHING if power == degree else math(abs(value))
        sign = "" if power == degree else " - " if value < 0 else " + "
        latex, plain = {0: ("", ""), 1: (r"\lambda", "λ")}.get(
            power, (rf"\lambda^{{{power}}}", f"λ^{power}")
        )
        if value:
            terms.append(Math(rf"{sign}{size.latex}\,{latex}", f"{sign}{size} {plain}"))
    lines = [terms[at : at + 4] for at in range(0, len(terms), 4)]
    joined = [
        Math("".join(t.latex for t in line), "".join(t.plain for t in line)) for line in lines
    ]
    return Equations(
        [(Math(r"p(\lambda)", "p(λ)"), "=", joined[0]), *((NOTHING, "", m) for m in joined[1:])]
    )
