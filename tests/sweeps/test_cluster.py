"""A real two-worker cluster on loopback, and real kills."""

import os
import socket
import subprocess
import sys
import time
from collections import Counter

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

from coexistence import sweep
from coexistence.sweeps import SweepError, _workers

pytestmark = pytest.mark.slow

SCRIPT = """
import os, sys, time
import numpy as np
from coexistence import sweep

folder = sys.argv[1]

def draw(a, seed):
    with open(f"{folder}/calls", "a+") as log:
        log.seek(0)
        late = len(log.readlines()) >= 5  # by count, since a cluster takes points in any order
        while late and os.path.exists(f"{folder}/hold"):
            time.sleep(0.05)
        print(a, file=log)
    return np.random.default_rng(seed).random()

table = sweep(draw, {"a": range(12)}, seed=5, workers=2, client=sys.argv[2] or None,
              checkpoint=f"{folder}/kept")
np.save(f"{folder}/values.npy", table["value"])
"""


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True}
    with (
        LocalCluster(host="127.0.0.1", dashboard_address=None, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def expected(values, seed=0):
    grid = {"a": values}
    return sweep(lambda a, seed: np.random.default_rng(seed).random(), grid, seed=seed, workers=1)


def test_a_client_a_cluster_and_an_address_give_the_local_results(client):
    def draw(a, seed):
        return {"value": np.random.default_rng(seed).random(), "process": os.getpid()}

    workers = set(client.run(os.getpid).values())
    for place in (client, client.cluster, client.scheduler.address):
        table = sweep(draw, {"a": range(20)}, client=place)
        assert set(table.pop("process")) <= workers
        assert table.equals(expected(range(20)))
    assert client.status == "running"


def test_a_failing_point_loses_no_others(client):
    with pytest.raises(SweepError, match="a=0: ZeroDivisionError") as caught:
        sweep(lambda a: 1 / a, {"a": [1, 0, 2]}, client=client)
    assert list(caught.value.results["value"]) == [1, 0.5]


def test_a_worker_killed_midway_changes_nothing(client, tmp_path):
    killed = tmp_path / "killed"

    def draw(a, seed):
        if a == 10 and not killed.exists():
            killed.write_text(str(os.getpid()))
            psutil.Process().kill()
        return np.random.default_rng(seed).random()

    table = sweep(draw, {"a": range(20)}, client=client, checkpoint=tmp_path / "kept")
    assert int(killed.read_text()) not in client.run(os.getpid).values()
    assert table.equals(expected(range(20)))


def test_a_point_that_kills_every_worker_is_reported(client):
    def allow(failures, dask_scheduler):
        dask_scheduler.allowed_failures = failures

    client.run_on_scheduler(allow, 0)
    try:
        with pytest.raises(SweepError, match="a=3: its worker process died") as caught:
            sweep(lambda a: os._exit(1) if a == 3 else a, {"a": range(6)}, client=client)
    finally:
        client.run_on_scheduler(allow, 3)
    assert list(caught.value.results["value"]) == [0, 1, 2, 4, 5]


@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_killed_sweep_resumes_without_redoing_or_losing_points(client, tmp_path, on_cluster):
    def stored():
        return sum(log.read_bytes().count(b"\n") for log in tmp_path.glob("kept/*.jsonl"))

    client.wait_for_workers(2)
    (tmp_path / "hold").touch()
    command = [sys.executable, "-c", SCRIPT, tmp_path, client.scheduler.address * on_cluster]
    first = psutil.Popen(command, stderr=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 120
        while stored() < 3:
            assert first.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
    finally:
        for process in [first, *first.children(recursive=True)]:
            process.kill()
        first.wait()
        (tmp_path / "hold").unlink()
    [log] = tmp_path.glob("kept/*.jsonl")
    finished = [point.removeprefix("a=") for point in pd.read_json(log, lines=True)["point"]]
    assert 3 <= len(finished) <= 6 and not (tmp_path / "values.npy").exists()

    subprocess.run(command, check=True, timeout=120)
    calls = Counter((tmp_path / "calls").read_text().split())
    assert [calls[a] for a in finished] == [1] * len(finished)
    assert list(np.load(tmp_path / "values.npy")) == list(expected(range(12), seed=5)["value"])


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(_workers, "_CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=address):
            sweep(lambda a: a, {"a": [1]}, client=address)
