import pytest
from threadpoolctl import threadpool_limits

from ucgp.bench.runs import Job, Verdict
from ucgp.bench.workers import Workers


@pytest.fixture(autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def workers():
    with Workers() as running:
        yield running


@pytest.fixture
def bench(benchmark, workers):
    """Runs a solver on a saved program as `ucgp bench` does, and reports that time as the benchmark's."""

    def run(path, solver, **options):
        found = benchmark.pedantic(workers.run, (Job(str(path), solver, options=options),), rounds=1)
        assert found.status not in (Verdict.CRASHED, Verdict.UNREADABLE, Verdict.UNSUITED), found.note
        benchmark.extra_info["seconds"] = found.seconds
        return found

    return run
