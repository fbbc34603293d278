import os
import signal
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg  # noqa: F401  (loads its BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from ucgp.program.threads import TERMS_THAT_MAY_USE_BLAS, solve_on_threads

PATIENCE = 30  # seconds before a test that hangs fails
SCIPY_BLAS = [each["filepath"] for each in threadpool_info() if "scipy" in Path(each["filepath"]).parent.name]


class Worker:
    def __init__(self, work):
        self.solve_rows, self.stopped = work, threading.Event()

    def stop(self):
        self.stopped.set()


def blas_threads():
    """Of SciPy's own library. Other packages bring theirs, some built for one thread."""
    return {each["num_threads"] for each in threadpool_info() if each["filepath"] in SCIPY_BLAS}


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 7, 100, 12_345])
def test_each_point_is_solved_once(threads, count):
    runs = []
    workers = [Worker(lambda first, last: runs.append(range(first, last))) for _ in range(threads)]
    solve_on_threads(workers, count, 1)
    np.testing.assert_array_equal(sorted(point for run in runs for point in run), np.arange(count))
    assert not any(worker.stopped.is_set() for worker in workers)


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_on_any_thread_stops_the_others(failing):
    def work(worker, first, last):
        if worker is workers[failing]:
            raise MemoryError
        assert worker.stopped.wait(PATIENCE)

    workers, before = [Worker(None) for _ in range(3)], threading.active_count()
    with pytest.raises(MemoryError):
        solve_on_threads(workers, 100, 1, work)
    assert threading.active_count() <= before


@pytest.mark.skipif(os.name != "posix", reason="needs signals to one thread")
def test_ctrl_c_while_waiting_for_the_last_thread_stops_it():
    began, ended = threading.Event(), threading.Event()

    def slow(first, last):
        began.set()
        ended.wait(PATIENCE)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        workers[1].stopped.wait(PATIENCE)

    workers = [Worker(lambda first, last: began.wait(PATIENCE) and last == 100 and ended.set()), Worker(slow)]
    with pytest.raises(KeyboardInterrupt):
        solve_on_threads(workers, 100, 1)
    assert workers[1].stopped.is_set()


def batch_in_progress():
    """Starts one on a thread of its own, and returns the function that ends it."""
    began, may_end = threading.Event(), threading.Event()
    workers = [Worker(lambda first, last: (began.set(), may_end.wait(PATIENCE))) for _ in range(2)]
    thread = threading.Thread(target=solve_on_threads, args=(workers, 2, TERMS_THAT_MAY_USE_BLAS))
    thread.start()
    assert began.wait(PATIENCE)
    return lambda: (may_end.set(), thread.join())


@pytest.fixture
def two_blas_threads():
    """They are set on a thread that ends, since threadpoolctl may obey only the one that set a limit."""

    def set_to(count):
        thread = threading.Thread(target=threadpool_limits, args=(count, "blas"))
        thread.start()
        thread.join()

    if not SCIPY_BLAS:
        pytest.skip("needs the BLAS of SciPy's wheel")
    before = max(blas_threads())
    set_to(2)
    yield
    set_to(before)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_the_limit_on_blas_is_restored_after_batches_that_overlap(two_blas_threads, order):
    endings = [batch_in_progress(), batch_in_progress()]
    during = blas_threads()
    for place in order:
        endings[place]()
    assert (during, blas_threads()) == ({1}, {2})


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_during_a_batch_has_no_limit_and_runs_its_own(two_blas_threads):
    end = batch_in_progress()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if not child:
        seen = []
        try:
            seen.append(blas_threads())
            workers = [Worker(lambda first, last: seen.append(blas_threads())) for _ in range(2)]
            solve_on_threads(workers, 1, TERMS_THAT_MAY_USE_BLAS)
            seen.append(blas_threads())
        finally:
            os._exit(seen != [{2}, {1}, {2}])
    end()
    assert os.waitpid(child, 0)[1] == 0
