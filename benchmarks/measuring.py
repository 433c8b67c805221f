"""Timing and memory, shared by the benchmarks."""

import platform
import subprocess
import sys
import time
from collections.abc import Callable, Sequence

import psutil


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several timings in seconds, which other load disturbs least."""
    timings = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        timings.append(time.perf_counter() - began)
    return min(timings)


def whole_process(arguments: Sequence[str], limit: float = 120) -> tuple[float, float]:
    """Seconds and peak megabytes of a fresh Python process; NaN seconds if it fails."""
    began, peak = time.perf_counter(), 0
    quiet = subprocess.DEVNULL
    process = psutil.Popen([sys.executable, *arguments], stdout=quiet, stderr=quiet)
    while process.poll() is None:
        if time.perf_counter() - began > limit:
            process.kill()
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.02)
    return time.perf_counter() - began if process.returncode == 0 else float("nan"), peak / 1e6


def median_process(arguments: Sequence[str]) -> tuple[float, float]:
    return sorted(whole_process(arguments) for _ in range(3))[1]


def heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def machine() -> str:
    return f"{platform.platform()}, {psutil.cpu_count()} cores, Python {platform.python_version()}"
