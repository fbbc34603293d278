import multiprocessing
import os
import signal
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import pytest
from scipy import stats

import ucgp
from tests.sweeps.cases import DATA, assert_same_table, floor_model
from ucgp.cli import main

GRID = {"level": np.linspace(0.05, 1.05, 21), "a": np.geomspace(1, 50, 30), "roof": 2.55}


@pytest.fixture(scope="module")
def client():
    """A scheduler and two worker processes, on the loopback interface."""
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    web = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(**options, **web) as cluster, distributed.Client(cluster) as client:
        yield client


def spawned_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


class Flaky(Executor):
    """Runs each task at once. One fails, and from then on it takes no more."""

    _max_workers = 4

    def __init__(self, failing):
        self.failing, self.submitted = failing, 0

    def submit(self, function, *arguments):
        self.submitted += 1
        future = Future()
        if self.submitted > self.failing + 2:
            raise RuntimeError("the pool is broken")
        if self.submitted == self.failing:
            future.set_exception(RuntimeError("a worker died"))
        else:
            future.set_result(function(*arguments))
        return future


def test_a_cluster_gives_the_same_table(client, monkeypatch):
    here = floor_model().sweep(**GRID, sensitivities=True)
    monkeypatch.delattr(ucgp.Solver, "solve_many")  # so that only the workers can solve
    assert_same_table(floor_model().sweep(**GRID, sensitivities=True, executor=client, chunk_size=50), here)


def test_a_class_that_the_workers_cannot_import_is_sent_to_them(client):
    class Ramp(stats.rv_continuous):
        def _cdf(self, x):
            return x * x

        def _ppf(self, q):
            return q**0.5

    x = ucgp.Variable("x")
    model = ucgp.Model(x, [x >= ucgp.random.Continuous(Ramp(a=0, b=1, name="ramp"), loc=1)])
    assert model.sweep(level=[0.25, 0.81], executor=client).objective == pytest.approx([1.5, 1.9])


@pytest.mark.parametrize("after", [0, 20])
def test_a_closed_client_is_named(client, after):
    own = type(client)(client.scheduler.address, set_as_default=False)
    with pytest.raises(ucgp.ModelError, match="client is closed"):
        floor_model().sweep(
            **GRID, executor=own, chunk_size=10, progress=lambda done, total: done == after and own.close()
        )
    with pytest.raises(ucgp.ModelError, match="client is closed"):
        floor_model().sweep(**GRID, executor=own)


def test_the_command_reaches_a_cluster(client, monkeypatch, capsys):
    monkeypatch.delattr(ucgp.Solver, "solve_many")
    model = str(DATA / "published" / "models" / "mondal2022_ex2_triangular.toml")
    assert main(["sweep", model, "--vary", "level=0.1:0.9:32", "--scheduler", client.scheduler.address]) == 0
    assert "32 optimal" in capsys.readouterr().out


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_cluster_outlives_a_killed_worker(client, tmp_path):
    victims = list(client.run(os.getpid).values())[:1]

    def kill(done, total):
        if done >= 100 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    table = floor_model().sweep(**GRID, executor=client, folder=tmp_path, chunk_size=20, progress=kill)
    assert not victims
    assert_same_table(table, floor_model().sweep(**GRID))


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_pool_with_a_killed_worker_keeps_its_chunks_for_the_next(tmp_path):
    pytest.importorskip("pyarrow")
    seen = []
    with spawned_pool() as pool:
        victims = [pool.submit(os.getpid).result()]

        def kill(done, total):
            seen.append(done)
            if done >= 50 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        with pytest.raises(BrokenProcessPool):
            floor_model().sweep(**GRID, executor=pool, folder=tmp_path, chunk_size=2, progress=kill)
    assert 50 <= len(ucgp.open_sweep(tmp_path)) == seen[-1] < 630
    with spawned_pool() as pool:
        assert_same_table(
            floor_model().sweep(**GRID, executor=pool, folder=tmp_path), floor_model().sweep(**GRID)
        )


def test_chunks_that_finish_beside_a_failure_are_stored(tmp_path):
    pytest.importorskip("pyarrow")
    with pytest.raises(RuntimeError):
        floor_model().sweep(**GRID, executor=Flaky(failing=3), folder=tmp_path, chunk_size=10)
    assert list(ucgp.open_sweep(tmp_path).points) == [*range(20), *range(30, 50)]


def test_only_a_few_chunks_are_out_at_a_time():
    pool, ahead = Flaky(failing=1000), []
    floor_model().sweep(
        **GRID,
        executor=pool,
        chunk_size=10,
        progress=lambda done, total: ahead.append(pool.submitted - done // 10),
    )
    assert 0 < max(ahead) <= 8
