"""Work spread over processes, on a real Dask cluster on the loopback interface too."""

import json
import subprocess
import sys

import pytest
from distributed import Client
from support import districts

import denguekit as dk

WAVE = dk.parse("X' = 0\nincidence cases = a exp(b cos(2 π t/year))\na = 1; b = 0.5")


def fit(**options):
    return dk.fit(WAVE, districts(6, 3), "a,b", **options).to_dict()


@pytest.fixture
def cluster(tmp_path):
    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--scheduler-file",
            "scheduler.json",
        ]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        with Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads((tmp_path / "scheduler.json").read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(cluster):
    address, workers = cluster
    assert (
        dk.backtest(districts(3, 6), scheduler=address).to_dict()
        == dk.backtest(districts(3, 6), workers=1).to_dict()
    )
    assert fit(scheduler=address, progress=lambda _: workers[0].kill()) == fit(workers=1)
    assert workers[0].wait(10) != 0 and workers[1].poll() is None


def test_local_processes_give_the_same_results():
    assert fit(workers=2) == fit(workers=1)


def test_an_interrupted_job_resumes(checkpoints):
    def interrupt(share):
        if share >= 0.5:
            raise KeyboardInterrupt

    whole, shares = fit(workers=1), []
    with pytest.raises(KeyboardInterrupt):
        fit(workers=1, progress=interrupt)
    assert fit(workers=1, likelihood="poisson") != whole
    next(checkpoints.glob("*.npz")).write_bytes(b"damaged")
    assert fit(workers=1, progress=shares.append) == whole
    assert shares == [3 / 6, 4 / 6, 5 / 6, 1] and not list(checkpoints.iterdir())


def test_an_address_that_is_none():
    with pytest.raises(dk.InputError, match="No Dask scheduler"):
        fit(scheduler="nonsense://")
