"""Spreads the points of a batch over threads, each with a workspace of its own."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from numbers import Integral
from typing import Any

from numpy.typing import NDArray

from ucgp._core.session import Session
from ucgp.errors import ModelError

MOST_THREADS = 1024
TERMS_WORTH_A_THREAD = 20_000  # over all its points; less is done before the thread has started
CHUNKS_A_THREAD = 8  # so that a thread with easy points takes over from the others
TERMS_THAT_MAY_USE_BLAS = 400


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None, points: int, terms: int) -> int:
    if threads is None:
        threads = min(available_cores(), points * terms // TERMS_WORTH_A_THREAD)
    elif not isinstance(threads, Integral) or not 1 <= threads <= MOST_THREADS:
        raise ModelError(f"threads must be a whole number from 1 to {MOST_THREADS}, not {threads!r}")
    return max(1, min(threads, points))


def _one_blas_thread(terms: int) -> AbstractContextManager[object]:
    if terms < TERMS_THAT_MAY_USE_BLAS:
        return nullcontext()
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")  # type: ignore[no-any-return]


def solve_on_threads(
    sessions: Sequence[Session], rows: NDArray[Any], outputs: tuple[NDArray[Any], ...]
) -> None:
    from concurrent.futures import ThreadPoolExecutor

    size = -(-len(rows) // (CHUNKS_A_THREAD * len(sessions)))
    firsts: Iterator[int] = iter(range(0, len(rows), size))

    def work(session: Session) -> None:
        for first in firsts:
            session.solve_rows(rows, first, min(first + size, len(rows)), outputs)

    with _one_blas_thread(rows.shape[1]), ThreadPoolExecutor(len(sessions) - 1) as pool:
        try:
            others = [pool.submit(work, session) for session in sessions[1:]]
            work(sessions[0])
            for other in others:
                other.result()
        finally:  # after Ctrl-C or an error, the others give up too
            for session in sessions:
                session.stop()
