"""Spreads the points of a batch over threads, each with a workspace of its own."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import cache
from numbers import Integral
from typing import Any, Protocol, TypeVar

from ucgp.errors import ModelError

MOST_THREADS = 1024
TERMS_WORTH_A_THREAD = 20_000  # over all its points; less is done before the thread has started
TERMS_THAT_MAY_USE_BLAS = 400  # a smaller program has no dense block that BLAS would multiply
TERMS_OF_A_LARGE_FACTOR = 300  # a smaller program has none that the threads of one solve would share
RUNS_IN_A_SHARE = (
    2  # a run is this part of a thread's share of what is left, so a slow one can be made up for
)
SHORTEST_RUN = 1 / 64  # of a thread's share; it bounds the wait for the last thread, and the cold starts
RUN_ALIGNMENT = 16  # points; the vector lanes solve this many at once
WAKING = 0.1  # seconds; a wait is not ended by a Ctrl-C that comes just before it, or to another thread


class BatchWorker(Protocol):
    def stop(self) -> None:
        """Makes the work in hand give up. Any thread may call it."""


Worker = TypeVar("Worker", bound=BatchWorker)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None, points: int, terms: int) -> int:
    if threads is None:
        threads = points * terms // TERMS_WORTH_A_THREAD
        threads = min(threads, available_cores()) if threads > 1 else 1
    elif not isinstance(threads, Integral) or not 1 <= threads <= MOST_THREADS:
        raise ModelError(f"threads must be a whole number from 1 to {MOST_THREADS}, not {threads!r}")
    return max(1, min(threads, points))


def runs_of_points(count: int, threads: int) -> list[tuple[int, int]]:
    """Guided scheduling: long runs first, for their warm starts, and short ones last, to end together."""
    shortest = max(1, int(SHORTEST_RUN * count / threads))
    runs, first = [], 0
    while first < count:
        size = max(shortest, (count - first) // (RUNS_IN_A_SHARE * threads))
        if size > RUN_ALIGNMENT:
            size -= size % RUN_ALIGNMENT
        runs.append((first, min(first + size, count)))
        first += size
    return runs


def _solve_rows(worker: Any, first: int, last: int) -> None:
    worker.solve_rows(first, last)


def solve_on_threads(
    workers: Sequence[Worker],
    count: int,
    terms: int,
    work: Callable[[Worker, int, int], object] | None = None,
) -> None:
    """Has `count` points of `terms` terms solved, by `work(worker, first, last)` or `worker.solve_rows`.

    Each worker has a thread, and the first has the caller's. After an error or Ctrl-C all are stopped, and
    the first error is raised once every thread has ended.
    """
    solve = work or _solve_rows
    if len(workers) == 1:
        solve(workers[0], 0, count)
        return
    runs = iter(runs_of_points(count, len(workers)))
    errors: list[BaseException] = []

    def give_up(error: BaseException) -> None:
        errors.append(error)
        for worker in workers:
            worker.stop()

    def take_runs(worker: Worker) -> None:
        try:
            while not errors and (run := next(runs, None)):
                solve(worker, *run)
        except BaseException as error:
            give_up(error)

    def help_out(worker: Worker, done: threading.Event) -> None:
        take_runs(worker)
        done.set()

    started = []
    with _blas.on_one_thread() if terms >= TERMS_THAT_MAY_USE_BLAS else nullcontext():
        try:
            for worker in workers[1:]:
                thread = threading.Thread(
                    target=help_out, args=(worker, done := threading.Event()), name="ucgp"
                )
                started.append((thread, done))
                try:
                    thread.start()
                except RuntimeError:  # the system has no more threads, so those that run do it all
                    break
            take_runs(workers[0])
            _join(started)
        except BaseException as error:
            give_up(error)
            _join(started)
    if errors:
        raise errors[0]


def _join(threads: Sequence[tuple[threading.Thread, threading.Event]]) -> None:
    """Waits on the events, since a Ctrl-C in `join` can make Python take a running thread for ended."""
    for thread, done in threads:
        while thread.is_alive() and not done.wait(WAKING):
            pass
        if thread.is_alive():
            thread.join()


class _BlasLimit:
    """Keeps BLAS from starting threads of its own inside ours.

    The limit belongs to the whole process, so of batches that overlap only the first sets and restores it.
    A count of users would not do: threadpoolctl ignores any thread but the one that set the limit.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._limiter: Any = None

    @contextmanager
    def on_one_thread(self) -> Iterator[None]:
        lock, libraries = self._lock, _blas_libraries()
        if not lock.acquire(blocking=False):
            yield
            return
        try:
            with libraries.limit(limits=1) as self._limiter:
                yield
        finally:
            self._limiter = None
            lock.release()

    def after_fork(self) -> None:
        """The thread that would restore the limit is not in the child."""
        limiter, self._limiter, self._lock = self._limiter, None, threading.Lock()
        if limiter is not None:
            with limiter:  # leaving it restores the limit
                pass


@cache
def _blas_libraries() -> Any:
    """Finding them takes milliseconds, so it is done once."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


_blas = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_blas.after_fork)
