"""Real processes: a pool, and Dask clusters on loopback."""

import logging
import multiprocessing
import os
import signal
import subprocess
import sys

import pytest

import stpu
from simulator.montecarlo import experiment
from simulator.parallel import cluster
from simulator.parallel.opening import open_workers
from support.broker import free_port
from support.corpus import CONFIGS

distributed = pytest.importorskip("distributed", reason="install dask[distributed]")
RUNS = 200_000


@pytest.fixture
def strategy(monkeypatch):
    monkeypatch.setattr(experiment, "LARGEST_BATCH", 4000)
    return stpu.compile(stpu.load(CONFIGS / "survey.yaml"))


def start_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )


@pytest.mark.parametrize("where", [{"jobs": 2}, {"cluster": "local"}])
def test_other_processes_give_what_one_core_does(strategy, where):
    alone = stpu.simulate(strategy, until_error=0.002).to_mapping()
    assert stpu.simulate(strategy, until_error=0.002, **where).to_mapping() == alone
    assert not multiprocessing.active_children()


def test_a_worker_killed_midway_changes_nothing(strategy):
    with start_cluster(2) as two:
        victims = [two.workers[0].pid]

        def kill(doing):
            if victims and doing.startswith("40,000 of"):
                os.kill(victims.pop(), signal.SIGKILL)

        shared = stpu.simulate(strategy, RUNS, cluster=two.scheduler_address, progress=kill)
    assert not victims
    assert shared.to_mapping() == stpu.simulate(strategy, RUNS).to_mapping()


def test_a_cluster_without_workers_says_so_and_its_loss_is_an_error(strategy, monkeypatch):
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with start_cluster(0) as empty:

        def close(doing):
            assert doing == "waiting for a worker to join the cluster"
            empty.close()

        with pytest.raises(stpu.PlanError, match="was lost"):
            stpu.simulate(strategy, RUNS, cluster=empty.scheduler_address, progress=close)


def test_a_worker_without_this_release_is_named(strategy, tmp_path, monkeypatch):
    with start_cluster(1) as one:
        (tmp_path / "only_here.py").write_text("release = '1'")
        monkeypatch.syspath_prepend(tmp_path)  # the worker has started, so it lacks this
        monkeypatch.setattr(cluster, "RELEASE", "only_here:release")
        with pytest.raises(stpu.PlanError, match=r"worker `tcp://127.* does not have it"):
            stpu.simulate(strategy, RUNS, cluster=one.scheduler_address)


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "pigeon://127.0.0.1:{port}"])
def test_an_unreachable_cluster_is_bad_input(strategy, address, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.1)
    with pytest.raises(stpu.PlanError, match="cannot be reached"):
        stpu.simulate(strategy, cluster=address.format(port=free_port()))


def test_a_pool_whose_process_dies_says_so():
    with pytest.raises(stpu.PlanError, match="worker process died"), open_workers(2) as workers:
        list(workers.map(os._exit, [1]))


def test_workers_end_with_a_parent_that_is_killed():
    script = (
        "import time; from simulator.parallel.pool import Pool; pool = Pool(2)\n"
        "print(pool.submit(abs, -1).result(), flush=True); time.sleep(100)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as parent:
        assert parent.stdout.readline() == "1\n"
        parent.kill()
        assert parent.communicate(timeout=30)[0] == ""  # The pipe stays open while any worker lives.
