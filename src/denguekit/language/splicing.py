"""Lines cut and joined, so that each character still leads back to where it was typed."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from denguekit.language.characters import Line


def depths(text: str) -> Iterator[int]:
    return itertools.accumulate((letter in "([{") - (letter in ")]}") for letter in text)


def split(line: Line, marks: str) -> list[Line]:
    cuts = [k for k, depth in enumerate(depths(line.text)) if depth == 0 and line.text[k] in marks]
    return [
        line.part(a + 1, b).stripped() for a, b in itertools.pairwise([-1, *cuts, len(line.text)])
    ]


def between(lines: Sequence[Line], mark: str) -> list[Line | str]:
    return [piece for line in lines for piece in (mark, line)][1:]


def joined(like: Line, pieces: Iterable[Line | str]) -> Line:
    """Added text takes the column of what stands before it."""
    texts, columns = [], list[int]()
    for piece in pieces:
        texts.append(piece if isinstance(piece, str) else piece.text)
        columns += (
            (columns[-1:] or [like.columns[0]]) * len(piece)
            if isinstance(piece, str)
            else piece.columns[:-1]
        )
    return replace(like, text="".join(texts), columns=(*columns, like.columns[-1]))
