"""A limit on the processor time of pure Python work, on every operating system."""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class _OutOfTime(BaseException):
    """Not an `Exception`, so that no library swallows it."""


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """The result of `work`, or None if it takes too long.

    Windows has no alarm signal, so a watching thread has Python raise in the working one. It does
    so until the work stops, because an exception that lands in a finaliser is dropped.
    """
    worker = ctypes.c_ulong(threading.get_ident())
    deadline = time.process_time() + seconds
    finished, raising = threading.Event(), threading.Lock()

    def watch() -> None:
        while not finished.wait(0.02):
            with raising:
                if time.process_time() > deadline and not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(_OutOfTime))

    watcher = threading.Thread(target=watch, daemon=True)
    result = None
    while not finished.is_set():
        try:
            try:
                if not watcher.ident:
                    watcher.start()
                    result = work()
            finally:
                with raising:
                    finished.set()
        except _OutOfTime:
            continue
    return result
