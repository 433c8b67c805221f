"""Names for a notation with its own rules: each stays as it is wherever it can."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable

_LONGEST = 55  # MATLAB reads only 63 characters of a name


class Renaming:
    """Gives ASCII names that are all different. `is_reserved` ones get the `suffix`."""

    def __init__(
        self, names: Iterable[str], is_reserved: Callable[[str], bool], suffix: str
    ) -> None:
        self._is_reserved, self._suffix = is_reserved, suffix
        self._new = {n: n for n in names if _plain(n) == n and not is_reserved(n)}
        self._taken = set(self._new)

    def __getitem__(self, name: str) -> str:
        if name not in self._new:
            self._new[name] = self.fresh(name)
        return self._new[name]

    def fresh(self, wanted: str) -> str:
        """A name like this one that nothing has yet."""
        stem = _plain(wanted)
        name = stem = stem + self._suffix if self._is_reserved(stem) else stem
        count = 1
        while name in self._taken or self._is_reserved(name):
            count += 1
            name = f"{stem.rstrip('_')}_{count}"
        self._taken.add(name)
        return name


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    joined = "_".join(re.findall("[A-Za-z0-9]+", letters[:_LONGEST]))
    return joined if joined[:1].isalpha() else f"x{joined}"
