"""Cells as numbers, with thousands marks, decimal commas, dashes and footnote marks."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from denguekit.core.arrays import Array
from denguekit.surveillance.reading.sheets import Column

UNREADABLE = np.inf
_NONE = frozenset(["-", "–", "—", "−", "--", "nihil", "nil"])
_MISSING = frozenset(
    "|na|n/a|n.a.|n.a|#n/a|nan|null|none|nd|n.d.|n/d|s/d|sd|.|..|...|…|?|missing|tidak ada "
    "data|tad|#div/0!|#ref!|#value!|<na>".split("|")
)
_FOOTNOTE = re.compile(
    r"(?:\s?(?:[*†‡¹²³⁴⁵⁶⁷⁸⁹]\)?|\(\w\)|\[\w\]|(?i:kasus|orang|cases?|casos?))){1,9}$"
)
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?")


def bare(text: str) -> str:
    return (
        text
        if text.isdigit() and text.isascii()
        else unicodedata.normalize("NFKC", _FOOTNOTE.sub("", text))
        .replace("−", "-")
        .replace("’", "'")
    )


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(bare(text)))


def is_blank(text: str) -> bool:
    """Whether a cell stands for none or for missing."""
    return bare(text).lower() in _NONE | _MISSING


def _read(text: str, decimal: str) -> float:
    other = "," if decimal == "." else "."
    if re.search(r"[ ']|" + re.escape(other), text):
        if not re.fullmatch(
            rf"[-+]?[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+(?:[{decimal}]\d+)?", text
        ):
            return UNREADABLE
        text = re.sub(rf"[{other}' ]", "", text)
    try:
        return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else UNREADABLE
    except ValueError:
        return UNREADABLE


def numbers(column: Column, counts: bool) -> Array:
    """NaN where missing, and `UNREADABLE` where a cell is no number.

    `1.234` has two readings. The column's other cells decide; failing that, it is a thousand if
    the column holds `counts`, in which a dash is also zero.
    """
    present = column.present()
    texts = [column.texts[code] for code in present]
    table = np.full(len(column.texts), np.nan)
    if not counts:
        try:
            table[present] = np.array([text or "nan" for text in texts], dtype=float)
            return table[column.codes]
        except ValueError:
            pass
    texts = list(map(bare, texts))
    readings = np.array(
        [
            [float(t)] * 2 if t.isdigit() and t.isascii() else [_read(t, "."), _read(t, ",")]
            for t in texts
        ]
    ).reshape(-1, 2)
    point, comma = readings[:, 0], readings[:, 1]
    typed = np.array(["e" not in text for text in texts], dtype=bool)
    only_point, only_comma = (
        (typed & (a != UNREADABLE) & (b == UNREADABLE)).any()
        for a, b in ((point, comma), (comma, point))
    )
    found: Array
    if only_point != only_comma:
        first, second = (point, comma) if only_point else (comma, point)
        found = np.where(first == UNREADABLE, second, first)
    else:
        both = (point != UNREADABLE) & (comma != UNREADABLE)
        found = np.where(both & counts, np.maximum(point, comma), np.minimum(point, comma))
    for index in np.flatnonzero(found == UNREADABLE):
        if is_blank(texts[index]):
            found[index] = 0 if counts and texts[index].lower() in _NONE else np.nan
    table[present] = found
    return table[column.codes]
