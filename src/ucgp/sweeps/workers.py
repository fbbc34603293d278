"""Solves chunks, in this process or on the workers of an executor."""

import os
import pickle
from collections.abc import Callable, Generator, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from ucgp.errors import ModelError
from ucgp.sweeps.columns import Block
from ucgp.sweeps.grid import Chunk
from ucgp.sweeps.inputs import LEVEL, LEVELS, PREFIXES, all_usable, usable, values_of
from ucgp.sweeps.point_solver import PointSolver

Numbered = Iterator[tuple[int, Chunk]]
Finished = Generator[tuple[int, Block], None, None]

CHUNKS_A_WORKER = 2  # one in hand and one on its way; more would only take the driver's memory
SECONDS_BETWEEN_CHECKS = 1.0  # that the client is still open


def solve_chunk(solver: PointSolver, chunk: Chunk, threads: int | None) -> Block:
    """The results in the chunk's own order."""
    block = Block.blank(solver.columns, chunk.size)
    good = np.ones(chunk.size, bool)
    for target, rows in zip(chunk.targets, chunk.arrays, strict=True):
        if not all_usable(target, rows) and not (fine := usable(target, rows)).all():
            good &= fine
            rule = "lie strictly between 0 and 1" if target.kind in (LEVEL, LEVELS) else "be finite"
            block.note(f"{PREFIXES.get(target.kind, '')}{target.name} must {rule}, not {rows[fine.argmin()]}")
    path = chunk.path
    if not good.all():
        path = good.nonzero()[0] if path is None else path[good[path]]
    if path is None:
        solver.solve(values_of(solver.settings, chunk.targets, chunk.arrays), block, threads)
    elif len(path):
        arrays = [rows[path] if len(rows) > 1 else rows for rows in chunk.arrays]
        along = Block.blank(solver.columns, len(path))
        solver.solve(values_of(solver.settings, chunk.targets, arrays), along, threads)
        block.put(path, along)
    return block


def solve_here(solver: PointSolver, chunks: Numbered, threads: int | None) -> Finished:
    for number, chunk in chunks:
        yield number, solve_chunk(solver, chunk, threads)


def check_executor(executor: Any) -> None:
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise ModelError(
            f"executor must be a distributed.Client or a concurrent.futures.Executor, not {executor!r:.60}"
        )
    _check_open(executor)


def _is_dask(executor: Any) -> bool:
    return hasattr(executor, "get_executor") and hasattr(executor, "nthreads")


def _check_open(executor: Any) -> None:
    if _is_dask(executor) and executor.status in ("closing", "closed"):
        raise ModelError("the Dask client is closed; make a new Client, and run the sweep again")


def solve_on(executor: Any, solver: PointSolver, chunks: Numbered, threads: int | None) -> Finished:
    """In the order in which they finish. Those that have finished come out before any error."""
    from concurrent.futures import FIRST_COMPLETED, Future, wait

    submit, workers = _pool(executor)
    packed = _packed(solver)
    running: dict[Future[Block], int] = {}
    failure: BaseException | None = None
    try:
        while True:
            try:
                room = 0 if failure else max(0, CHUNKS_A_WORKER * workers() - len(running))
                for number, chunk in islice(chunks, room):
                    running[submit(_solve_packed, packed, pickle.dumps(chunk), threads or 1)] = number
            except Exception as error:  # a pool with a dead worker refuses more
                failure = error
            if failure:
                running = {future: number for future, number in running.items() if not future.cancel()}
            if not running:
                break
            done = wait(running, SECONDS_BETWEEN_CHECKS, FIRST_COMPLETED).done
            if not done:  # the futures of a closed client may never end
                _check_open(executor)
            for future in done:
                number = running.pop(future)
                try:
                    block = future.result()
                except Exception as error:
                    failure = failure or error
                else:
                    yield number, block
    finally:
        for future in running:
            future.cancel()
    if failure:
        _check_open(executor)
        raise failure


def _pool(executor: Any) -> tuple[Callable[..., Any], Callable[[], int]]:
    """How to submit, and how to count the workers, which may come and go."""
    if _is_dask(executor):
        return executor.get_executor(pure=False).submit, lambda: max(1, sum(executor.nthreads().values()))
    count = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    return executor.submit, lambda: count


def _packed(solver: PointSolver) -> bytes:
    """cloudpickle, which comes with Dask, also sends a class that the workers cannot import."""
    try:
        from cloudpickle import dumps
    except ImportError:
        dumps = pickle.dumps
    try:
        return bytes(dumps(solver))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ModelError(f"the model cannot be sent to the executor's workers: {error}") from error


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> PointSolver:
    """A worker keeps the solver, and so its compilations, from one chunk to the next."""
    solver: PointSolver = pickle.loads(packed)
    return solver


def _solve_packed(solver: bytes, chunk: bytes, threads: int) -> Block:
    return solve_chunk(_unpacked(solver), pickle.loads(chunk), threads)
