"""Decides whether a folder holds the sweep that is asked for. Nothing in it changes until that is known."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ucgp.atomic import sync_folder
from ucgp.errors import ModelError
from ucgp.program.status import SOLVED_CODES, STATUSES, Status
from ucgp.sweeps import manifest as manifests
from ucgp.sweeps.arrow import parquet
from ucgp.sweeps.columns import OBJECTIVE, STATUS
from ucgp.sweeps.folder import Folder, chunk_headers, is_chunk
from ucgp.sweeps.grid import Grid
from ucgp.sweeps.locking import locked
from ucgp.sweeps.manifest import Manifest
from ucgp.sweeps.point_solver import PointSolver
from ucgp.sweeps.workers import solve_chunk

SAMPLED_CHUNKS = 32
SAMPLED_POINTS = 32  # of each of those chunks
AGREEMENT = 1e-6  # relative; a hundred times the default tolerance
MET_GOAL = 1e-8  # an achievement below this is zero but for the tolerance
_LOCALLY_OPTIMAL = STATUSES.index(Status.LOCALLY_OPTIMAL)


@contextmanager
def claimed(path: Path, wanted: Manifest, solver: PointSolver, grid: Grid) -> Iterator[Folder]:
    """The folder, for this writer alone. A new one gets `wanted`, and an old one keeps its own manifest."""
    parquet()
    if path.exists() and not path.is_dir():
        raise ModelError(f"{path} is a file, and a sweep needs a folder")
    new = [folder for folder in (path, *path.parents) if not folder.exists()]
    path.mkdir(parents=True, exist_ok=True)
    for each in new:
        sync_folder(each.parent)
    manifest = _accepted_manifest(path, wanted, solver, grid)
    with locked(path):
        if manifests.is_lost(path):
            manifests.write_manifest(path, manifest)
        elif manifests.read_manifest(path) != manifest:  # another writer came first, and has ended
            manifest = _accepted_manifest(path, wanted, solver, grid)
        folder = Folder(path, manifest)
        folder.tidy()
        yield folder


def _accepted_manifest(path: Path, wanted: Manifest, solver: PointSolver, grid: Grid) -> Manifest:
    lost = manifests.is_lost(path)
    found = _manifest_of_chunks(path, wanted) if lost else manifests.read_manifest(path)
    same_model = found.model == wanted.model
    if found.grid != wanted.grid:
        raise _refusal(path, "over other points")
    if not same_model and found.release == wanted.release:
        raise _refusal(path, "of another model, or with other options of the solver")
    if _described(found) != _described(wanted):
        raise _refusal(path, "with other columns")
    # Another release may hold the same model in another form, so its stored answers speak for it.
    if (lost or not same_model) and not _answers_agree(Folder(path, found), solver, grid, same_model):
        raise _refusal(path, "of another model")
    return found


def _refusal(path: Path, what: str) -> ModelError:
    return ModelError(f"{path.absolute()} holds a sweep {what}; give another folder, or delete this one")


def _manifest_of_chunks(path: Path, wanted: Manifest) -> Manifest:
    """What the chunks say of the manifest that was lost, or `wanted` where there are none."""
    names = sorted(name for name in os.listdir(path) if name[0] != "." and name != manifests.NAME)
    headers = chunk_headers(path)
    if others := [name for name in names if not (headers and is_chunk(name))]:
        raise ModelError(f"{path} holds other files, such as {others[0]}; a sweep needs a folder of its own")
    if not headers:
        return wanted
    first = headers[0]
    if any((each.model, each.grid) != (first.model, first.grid) for each in headers):
        raise _refusal(path, "whose manifest is lost, and chunks of another")
    headings = [heading for column in wanted.layout.columns for heading in column.headings()]
    if first.grid == wanted.grid and first.headings != headings:
        raise _refusal(path, "with other columns")
    return wanted._replace(
        chunk_size=first.chunk_size, model=first.model, grid=first.grid, release=first.release
    )


def _answers_agree(folder: Folder, solver: PointSolver, grid: Grid, same_model: bool) -> bool:
    """Compares statuses and optima. Designs and slopes are left out, for they need not be unique."""
    numbers, layout = sorted(folder.finished), folder.manifest.layout
    optimum = layout.columns[layout.inputs]
    for number in numbers[:: max(1, len(numbers) // SAMPLED_CHUNKS)]:
        try:
            codes, stored = folder.read_chunk(number, [STATUS, optimum])
        except ModelError:  # a damaged chunk is solved again anyway
            continue
        rows = np.unique(np.linspace(0, len(codes) - 1, SAMPLED_POINTS).astype(int))
        again = solve_chunk(solver, grid.chunk(folder.manifest.span(number)[0] + rows), 1)
        solved = codes[rows] < SOLVED_CODES
        if (solved != (again.codes < SOLVED_CODES)).any():
            return False
        if same_model:  # between other neighbours, a point may reach another local minimum
            solved &= codes[rows] != _LOCALLY_OPTIMAL
        zero = 0.0 if optimum == OBJECTIVE else MET_GOAL
        if not np.allclose(again.arrays[0][solved], stored[rows][solved], AGREEMENT, zero):
            return False
    return True


def _described(manifest: Manifest) -> list[object]:
    """The columns, with their units and the labels of their elements."""
    layout = manifest.layout
    return [(column, column.headings(), layout.units_of(column)) for column in layout.columns]
