"""Independent pieces of work, on local cores or a Dask cluster, kept on disk until all are done."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from denguekit.core.arrays import Array
from denguekit.core.choices import check_range, require_extra
from denguekit.core.errors import ComputationError, InputError
from denguekit.core.files import replacing
from denguekit.core.text import Text
from denguekit.simulation.batches import Progress, available_cores

Arrays = Mapping[str, Array]
_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 60


class Job(NamedTuple):
    """`identity` is plain data that differs whenever the result could."""

    function: Callable[..., Arrays]
    arguments: tuple[Any, ...]
    identity: object


@dataclass(frozen=True)
class Runner:
    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        check_range("workers", self.workers, least=1, most=1024)

    def run(self, jobs: Sequence[Job]) -> list[Arrays]:
        """In order. Jobs that an interrupted run has finished are not done again."""
        paths = [_checkpoint(job) for job in jobs]
        results = {k: saved for k, path in enumerate(paths) if (saved := _load(path))}
        waiting = {k: job for k, job in enumerate(jobs) if k not in results}
        for index, result in (
            self._on_cluster(waiting) if self.scheduler else self._locally(waiting)
        ):
            results[index] = result
            if len(jobs) > 1:
                _save(paths[index], result)
            if self.progress:
                self.progress(len(results) / len(jobs))
        for path in paths:
            with suppress(OSError):
                path.unlink()
        return [results[k] for k in range(len(jobs))]

    def _locally(self, jobs: Mapping[int, Job]) -> Iterator[tuple[int, Arrays]]:
        from joblib import Parallel, delayed

        workers = max(1, min(self.workers or available_cores(), len(jobs)))
        pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        yield from pool(
            delayed(_do)(index, job.function, job.arguments) for index, job in jobs.items()
        )

    def _on_cluster(self, jobs: Mapping[int, Job]) -> Iterator[tuple[int, Arrays]]:
        from concurrent.futures import CancelledError
        from functools import partial

        require_extra("cluster", "distributed")
        from distributed import Client, KilledWorker, as_completed

        try:
            client = Client(self.scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError):
            problem = Text("No Dask scheduler answers at {address}.", address=self.scheduler)
            raise InputError(
                "no-scheduler", problem, Text("Give it like tcp://HOST:8786.")
            ) from None
        with client:
            try:
                client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
                # Closed over its arguments, a job is not searched by Dask for tasks of its own.
                calls = (partial(_do, k, job.function, job.arguments) for k, job in jobs.items())
                for future in as_completed(
                    [client.submit(call, pure=False) for call in calls], loop=client.loop
                ):
                    yield future.result()
            except (OSError, CancelledError, KilledWorker, ImportError) as error:
                problem = Text("The cluster did not finish the work: {cause}", cause=error)
                hint = Text(
                    "Each worker needs this version of denguekit. Run the command again to resume."
                )
                raise ComputationError("cluster-failed", problem, hint) from None


def _do(
    index: int, function: Callable[..., Arrays], arguments: tuple[Any, ...]
) -> tuple[int, Arrays]:
    return index, function(*arguments)


def _checkpoint(job: Job) -> Path:
    from joblib import hash as digest
    from platformdirs import user_cache_dir

    folder = os.environ.get("DENGUEKIT_CACHE") or user_cache_dir("denguekit")
    return Path(
        folder, f"{digest((version('denguekit'), job.function.__name__, job.identity))}.npz"
    )


def _load(path: Path) -> Arrays | None:
    try:
        with np.load(path, allow_pickle=False) as saved:
            return dict(saved)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def _save(path: Path, result: Arrays) -> None:
    """A folder that cannot be written costs only the chance to resume."""
    with suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            np.savez(scratch, allow_pickle=False, **result)
