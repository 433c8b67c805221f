"""Work is done in other processes, since only a process can be stopped at any point."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Generator, Iterator
from dataclasses import asdict

from denguekit.app.order import Order
from denguekit.app.replies import failure
from denguekit.core.errors import ComputationError
from denguekit.core.text import Text
from denguekit.core.translation import speaking

_HEARTBEAT_SECONDS = 0.2  # a server learns that the page has left only when it writes to it
_HEARTBEAT = "{}\n"


class _Worker:
    def __init__(self) -> None:
        self.lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "denguekit.app.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="ascii",
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout:
            for line in self.process.stdout:
                self.lines.put(line)
        self.lines.put("")

    def send(self, order: Order) -> None:
        with contextlib.suppress(OSError):  # if it has ended, the listener says so
            print(json.dumps(asdict(order)), file=self.process.stdin, flush=True)

    def end(self) -> None:
        assert self.process.stdin
        self.process.kill()
        self.process.wait()
        with contextlib.suppress(OSError):
            self.process.stdin.close()


class Lane:
    """One worker, which takes orders in turn."""

    def __init__(self) -> None:
        self._turn, self._worker, self._is_closed = threading.Lock(), _Worker(), False

    def answer(self, order: Order) -> Iterator[str]:
        """Lines of JSON, of which the last is the answer. Closing it early stops the work."""
        while not self._turn.acquire(timeout=_HEARTBEAT_SECONDS):
            yield _HEARTBEAT
        last = ""
        try:
            last = yield from self._progress(order)
        finally:
            if not last and not self._is_closed:
                self._worker.end()
                self._worker = _Worker()
            self._turn.release()
        yield last or _stopped(order)

    def _progress(self, order: Order) -> Generator[str, None, str]:
        self._worker.send(order)
        latest, due = _HEARTBEAT, time.monotonic() + _HEARTBEAT_SECONDS
        while True:
            with contextlib.suppress(queue.Empty):
                line = self._worker.lines.get(timeout=max(0, due - time.monotonic()))
                if not line.startswith('{"progress"'):
                    return line if line.endswith("\n") else ""
                latest = line
            if time.monotonic() >= due:
                yield latest
                due = time.monotonic() + _HEARTBEAT_SECONDS

    def close(self) -> None:
        self._is_closed = True
        self._worker.end()


def _stopped(order: Order) -> str:
    problem = Text("The computation stopped without an answer, perhaps for lack of memory.")
    with speaking(order.lang):
        return failure(ComputationError("worker-stopped", problem)) + "\n"
