"""Many runs, cut into batches and spread over threads, with their results kept in order."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.errors import ComputationError
from denguekit.engine.ir import LANES
from denguekit.model.evaluation import Values
from denguekit.simulation.course import Course, Plan

T = TypeVar("T")
Progress = Callable[[float], None]

_FEWEST_FOR_A_THREAD = 64
_NUMBERS_IN_A_BATCH = 2_000_000
_VARIABLES_IN_A_BATCH = 16_000


class Method(Protocol):
    @property
    def plan(self) -> Plan: ...
    def solver(self, course: Course, first_run: int) -> Callable[[Array], None]: ...


@dataclass(frozen=True)
class Batch(Generic[T]):
    result: T
    failures: dict[int, ComputationError]


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def run_batches(
    method: Method,
    overrides: Values,
    runs: int,
    reduce: Callable[[Array], T],
    outputs: Array | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Iterator[Batch[T]]:
    """Yield what `reduce` makes of each batch's values (runs, times, variables).

    Batches are written into `outputs` if it is given, and otherwise dropped once reduced. The
    plan's selection follows the variables.
    """
    plan, workers = method.plan, workers or available_cores()
    shape = (len(plan.times), len(plan.names))
    size = min(_NUMBERS_IN_A_BATCH // shape[0], _VARIABLES_IN_A_BATCH)
    size //= shape[1] + len(plan.selection)
    size = LANES * max(
        1, min(size, max(_FEWEST_FOR_A_THREAD, -(-runs // workers) + LANES - 1)) // LANES
    )
    done: dict[int, float] = {}

    def solve(first: int) -> Batch[T]:
        count = min(size, runs - first)
        part = slice(first, first + count)
        values = np.empty((count, *shape)) if outputs is None else outputs[part]
        course = Course(
            plan, {n: v[part] if np.ndim(v) else v for n, v in overrides.items()}, values
        )

        def note(share: float) -> None:
            done[first] = share * count
            if progress and runs <= size:
                progress(share)

        course.complete(method.solver(course, first), note)
        totals = values[:, :, len(plan.model.compartments) :]
        totals[:, 1:] = np.diff(totals, axis=1)
        if plan.selection:
            values = np.concatenate([values, course.selected()], axis=-1)
        return Batch(reduce(values), {first + row: why for row, why in course.failures.items()})

    if runs <= size:
        yield solve(0)
        return
    with ThreadPoolExecutor(workers) as pool:
        starts = deque(range(0, runs, size))
        pending: deque[Future[Batch[T]]] = deque()
        try:
            while starts or pending:
                while starts and len(pending) < 2 * workers:
                    pending.append(pool.submit(solve, starts.popleft()))
                # Waking now and then lets Ctrl-C through on Windows.
                if wait([pending[0]], timeout=0.1).done:
                    yield pending.popleft().result()
                if progress:
                    progress(sum(done.copy().values()) / runs)
        except BaseException:
            plan.cancelled.set()
            raise
