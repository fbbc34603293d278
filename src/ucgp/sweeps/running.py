"""Runs a sweep: cuts its grid into chunks, has them solved, and gathers them in memory or in a folder."""

import os
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ucgp.algebra.symbols import at
from ucgp.errors import ModelError
from ucgp.program.threads import thread_count
from ucgp.sweeps import folder as folders
from ucgp.sweeps.columns import Block, labelled
from ucgp.sweeps.fingerprint import fingerprint, grid_fingerprint
from ucgp.sweeps.folder import Folder
from ucgp.sweeps.gradients import SweepCall
from ucgp.sweeps.grid import Grid
from ucgp.sweeps.inputs import usable, values_of
from ucgp.sweeps.layout import RowsInMemory, TableLayout
from ucgp.sweeps.manifest import MOST_ELEMENTS, Manifest
from ucgp.sweeps.objective_sweep import ObjectiveSweep
from ucgp.sweeps.point_solver import PointSolver
from ucgp.sweeps.progress import Listener, listening
from ucgp.sweeps.resuming import claimed
from ucgp.sweeps.table import Sweep
from ucgp.sweeps.workers import Finished, check_executor, solve_here, solve_on
from ucgp.version import __version__

MOST_NUMBERS_IN_MEMORY = 500_000_000  # 4 GB
NUMBERS_A_CHUNK = 8_000_000  # bounds the memory of a chunk
POINTS_A_CHUNK = 131_072  # what a kill loses, and a file of a few megabytes
FEWEST_POINTS_A_CHUNK = 16  # each chunk starts cold
SHARES = 64  # chunks of a short sweep that is shared out, stored or watched
PROBES = 32  # points at which the model is checked before the sweep
GOLDEN_SECTION = 0.6180339887  # steps of this share of the grid fall evenly on every axis
_PROBE_STEPS = GOLDEN_SECTION * np.arange(PROBES)


@dataclass(frozen=True)
class Execution:
    """Where and how a sweep runs; none of it changes the answers."""

    threads: int | None = None
    executor: Any = None
    folder: str | os.PathLike[str] | None = None
    chunk_size: int | None = None
    progress: bool | Listener = False

    def __post_init__(self) -> None:
        thread_count(self.threads, 1, 1)
        if self.executor is not None:
            check_executor(self.executor)
        if self.folder is not None and not (isinstance(self.folder, str | os.PathLike) and self.folder):
            raise ModelError(f"folder must be a path, not {self.folder!r:.60}")
        if self.chunk_size is not None and not (
            isinstance(self.chunk_size, Integral) and self.chunk_size > 0
        ):
            raise ModelError(f"chunk_size must be a whole number, at least 1, not {self.chunk_size!r:.60}")


def layout_of(solver: PointSolver, grid: Grid) -> TableLayout:
    columns = labelled([*(setting.column for setting in grid.varied), *solver.columns])
    axes = tuple(
        tuple(column.label for column, own in zip(columns, grid.axis_of, strict=False) if own == axis)
        for axis in range(len(grid.shape))
    )
    return TableLayout(
        solver.name and str(solver.name), grid.shape, axes, tuple(columns), solver.settings.legend
    )


def fitting_chunk(solver: PointSolver, grid: Grid, execution: Execution) -> int:
    """The points of a chunk, if the sweep fits in memory or in its folder."""
    width = sum(column.size for column in [*(setting.column for setting in grid.varied), *solver.columns])
    size = min(int(execution.chunk_size or _chunk_size(solver, width, grid.count, execution)), grid.count)
    _check_room(grid.count, width, size, execution)
    return size


def run(solver: PointSolver, grid: Grid, execution: Execution) -> Sweep:
    layout, size = layout_of(solver, grid), fitting_chunk(solver, grid, execution)
    _check_model(solver, grid)
    origin = SweepCall(solver, grid, size, execution.threads) if isinstance(solver, ObjectiveSweep) else None
    with listening(execution.progress) as report:
        if execution.folder is None:
            return Sweep(
                layout,
                RowsInMemory(layout, _gathered(solver, grid, size, execution, report)),
                origin,
                (solver, grid),
            )
        prints = fingerprint(solver.identity()), grid_fingerprint(grid)
        wanted = Manifest(layout, size, *prints, __version__)
        with claimed(Path(execution.folder), wanted, solver, grid) as folder:
            _streamed(solver, grid, folder, execution, report)
        return Sweep(layout, folder, origin, (solver, grid))


def _chunk_size(solver: PointSolver, width: int, count: int, execution: Execution) -> int:
    most = min(POINTS_A_CHUNK, max(1, NUMBERS_A_CHUNK // (solver.terms + width)))
    if execution.executor is None and execution.folder is None and not execution.progress:
        # The core holds few programs at a time, and the threads wait whenever a chunk is copied.
        return max(1, NUMBERS_A_CHUNK // width) if isinstance(solver, ObjectiveSweep) else most
    return min(most, max(FEWEST_POINTS_A_CHUNK, -(-count // SHARES)))


def _check_room(count: int, width: int, size: int, execution: Execution) -> None:
    if execution.folder is None and count * width > MOST_NUMBERS_IN_MEMORY:
        raise ModelError(
            f"{count:,} points of {width:,} columns are past the {MOST_NUMBERS_IN_MEMORY:,} numbers that a "
            "sweep keeps in memory; stream it to a folder, or pair the values that belong together"
        )
    if execution.folder is not None and (count > size * folders.MOST_CHUNKS or width > MOST_ELEMENTS):
        raise ModelError(
            f"a folder holds at most {folders.MOST_CHUNKS:,} chunks and {MOST_ELEMENTS:,} columns, and this "
            f"sweep has {-(-count // size):,} and {width:,}; split it, or raise chunk_size"
        )


def _check_model(solver: PointSolver, grid: Grid) -> None:
    """What is wrong at every point is an error, before any work is shared out or stored."""
    middle = grid.count // 2
    points = dict.fromkeys(((middle + (_PROBE_STEPS * grid.count).astype(np.int64)) % grid.count).tolist())
    chunk = grid.chunk(np.array(list(points)))
    good = np.ones(chunk.size, bool)
    for target, rows in zip(chunk.targets, chunk.arrays, strict=True):
        good &= usable(target, rows)
    given = values_of(solver.settings, chunk.targets, chunk.arrays)
    solver.check(at(given, point) for point in good.nonzero()[0].tolist())


def _solved(
    solver: PointSolver, grid: Grid, numbers: Iterable[int], size: int, execution: Execution
) -> Finished:
    chunks = ((number, grid.chunk(_span(grid, number, size))) for number in numbers)
    if execution.executor is None:
        return solve_here(solver, chunks, execution.threads)
    return solve_on(execution.executor, solver, chunks, execution.threads)


def _span(grid: Grid, number: int, size: int) -> slice:
    return slice(number * size, min((number + 1) * size, grid.count))


def _gathered(solver: PointSolver, grid: Grid, size: int, execution: Execution, report: Listener) -> Block:
    whole = None
    report(done := 0, grid.count)
    with closing(_solved(solver, grid, range(-(-grid.count // size)), size, execution)) as finished:
        for number, block in finished:
            if len(block) == grid.count:
                whole = block
            else:
                whole = whole or Block.blank(solver.columns, grid.count)
                whole.put(_span(grid, number, size), block)
            report(done := done + len(block), grid.count)
    assert whole is not None
    inputs = [np.array(rows) for rows in grid.rows(slice(0, grid.count))]
    return Block(whole.codes, inputs + whole.arrays, whole.notes)


def _streamed(
    solver: PointSolver, grid: Grid, folder: Folder, execution: Execution, report: Listener
) -> None:
    size = folder.manifest.chunk_size
    missing = (number for number in range(folder.manifest.chunks) if number not in folder.finished)
    report(done := len(folder), grid.count)
    with closing(_solved(solver, grid, missing, size, execution)) as finished:
        for number, block in finished:
            inputs = grid.rows(_span(grid, number, size))
            folder.write(number, Block(block.codes, inputs + block.arrays, block.notes))
            report(done := done + len(block), grid.count)
