"""Progress on standard error, shown only once work has lasted long enough to wonder."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from denguekit.core.text import Text, show

_QUIET_SECONDS = 2.0


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """One line that rewrites itself in a terminal, and a line now and then in a log."""
    in_terminal = sys.stderr.isatty()
    began = time.monotonic()
    due, shown = began + _QUIET_SECONDS, False

    def draw(share: float) -> None:
        nonlocal due, shown
        if (now := time.monotonic()) >= due:
            due, shown = now + (0.2 if in_terminal else 5), True
            elapsed = show(Text("after {n} s", n=round(now - began)))
            line = f"[{'#' * int(30 * share):.<30}] {share:4.0%} {elapsed}"
            print(line, end="\r" if in_terminal else "\n", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        if shown and in_terminal:
            print(" " * 60, end="\r", file=sys.stderr)
