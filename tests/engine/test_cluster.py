"""Real Dask processes on loopback."""

import json
import socket

import pytest

import mkp
from mkp.bnb.parallel import cluster, remote

distributed = pytest.importorskip("distributed")


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 0}
    with distributed.LocalCluster(**options) as scheduler, distributed.Client(scheduler) as client:
        yield client


@pytest.fixture
def start_workers(client, start_python):
    def start(count):
        flags = ["--nthreads", 1, "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        flags += ["--dashboard-address", "127.0.0.1:0"]
        workers = [
            start_python("-m", "dask", "worker", client.scheduler.address, *flags) for _ in range(count)
        ]
        client.wait_for_workers(count, timeout=60)
        return workers

    return start


def test_a_killed_worker_loses_no_subproblem(client, start_workers, long_proof, caplog):
    problem, optimum = long_proof
    victim, _ = start_workers(2)

    def kill_mid_proof(progress):
        if progress.nodes > 100_000 and all(client.processing().values()):
            victim.kill()

    result = mkp.solve(problem, "lp", client=client, progress=kill_mid_proof)
    assert victim.poll() is not None
    assert "cluster failed" not in caplog.text
    assert (result.status, result.value) == ("optimal", optimum)
    assert client.status == "running"


def test_limits_and_checkpoints_travel_between_a_cluster_and_threads(
    client, start_workers, long_proof, tmp_path, cli
):
    (problem, optimum), file = long_proof, tmp_path / "search.checkpoint"
    start_workers(2)
    mkp.solve(problem, "lp", node_limit=20_000, checkpoint=file)
    mkp.save(problem, tmp_path / "problem.json")
    flags = ["--scheduler", client.scheduler.address, "--checkpoint", file, "--node-limit", 50_000, "--json"]
    paused = json.loads(cli("solve", tmp_path / "problem.json", "--bound", "lp", *flags).out)
    assert (paused["stop_reason"], paused["nodes"]) == ("node_limit", 70_000)
    assert paused["value"] <= optimum <= paused["upper_bound"]
    assert mkp.solve(problem, checkpoint=file).value == optimum


def test_a_lost_scheduler_leaves_the_search_to_this_process(client, start_workers, long_proof, caplog):
    start_workers(1)

    def leave(progress):
        if progress.nodes > 50_000:
            client.close()

    assert mkp.solve(long_proof[0], "lp", client=client, progress=leave).value == long_proof[1]
    assert "goes on in this process" in caplog.text


def test_a_worker_of_another_version_is_named(client, start_workers, long_proof, monkeypatch):
    start_workers(1)
    with pytest.raises(mkp.InputError, match=r"A Dask worker has mkp .* runs mkp 0\.0\.1"):
        client.submit(remote.explore, "mkp 0.0.1", "", b"", b"").result()
    monkeypatch.setattr(mkp, "__version__", "0.0.1")
    with pytest.raises(mkp.InputError, match=r"worker at tcp://127\.0\.0\.1.* runs mkp 0\.0\.1"):
        mkp.solve(long_proof[0], client=client)


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(mkp.InputError, match="Cannot reach a Dask scheduler"):
            mkp.solve(mkp.load("WEIN1"), client=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
