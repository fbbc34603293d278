import errno
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ucgp
from tests.sweeps.cases import DATA, assert_same_table, floor_model, floor_optimum
from ucgp import ModelError, random

pytest.importorskip("pyarrow")

GRID = {"level": [0.125, 0.5, 0.875, 1.5], "a": [1.0, 4.0, 9.0, 16.0, 25.0], "roof": 2.5}
STORED = DATA / "formats" / "1" / "sweep"
ROOT = Path(__file__).parents[2]


class Stop(Exception):
    pass


def stop_at(count):
    def listen(done, total):
        if done >= count:
            raise Stop

    return listen


def contents(folder):
    return {path.name: (path.stat().st_ino, path.read_bytes()) for path in folder.iterdir()}


def chunks(folder):
    return sorted(path.name for path in folder.glob("chunk-*"))


def driver(folder, preparation):
    """A sweep in a process of its own."""
    script = f"""
import os, resource, signal
import pyarrow.parquet
from tests.sweeps.cases import floor_model
def listen(done, total): pass
{preparation}
floor_model().sweep(**{GRID}, folder={str(folder)!r}, chunk_size=4, progress=listen)
"""
    path = os.pathsep.join([str(ROOT), *sys.path])
    command, environment = [sys.executable, "-c", script], os.environ | {"PYTHONPATH": path}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120, check=False)


def assert_resumes(folder, done):
    """Only the missing chunks are solved, and nothing else is left in the folder."""
    before, seen = contents(folder), []
    table = floor_model().sweep(**GRID, folder=folder, progress=lambda done, total: seen.append(done))
    assert seen == list(range(done, 21, 4))
    assert_same_table(table, floor_model().sweep(**GRID))
    after = contents(folder)
    assert sorted(after) == [".lock", "_manifest.json", *(f"chunk-00000{k}.parquet" for k in range(5))]
    assert sum(after[name] == before.get(name) for name in chunks(folder)) == done // 4


def test_a_folder_holds_the_table_that_memory_would(tmp_path):
    options = GRID | {"sensitivities": True, "paired": ["level"], "labels": {"case": list("pqrθ")}}
    whole = floor_model().sweep(**options)
    streamed = floor_model().sweep(**options, folder=tmp_path / "new" / "run", chunk_size=3)
    for table in (streamed, ucgp.open_sweep(tmp_path / "new" / "run"), pickle.loads(pickle.dumps(streamed))):
        assert_same_table(table, whole)
        assert (table.complete, table.notes, table.counts) == (True, whole.notes, whole.counts)
    frame = pytest.importorskip("pandas").read_parquet(tmp_path / "new" / "run")
    assert list(frame.point) == list(range(20))
    np.testing.assert_array_equal(frame.objective, streamed.objective)


def test_an_unfinished_folder_opens_and_resumes(tmp_path):
    with pytest.raises(Stop):
        floor_model().sweep(**GRID, folder=tmp_path, chunk_size=4, progress=stop_at(12))
    (tmp_path / "chunk-000001.parquet").unlink()
    part = ucgp.open_sweep(tmp_path)
    assert (part.complete, list(part.points)) == (False, [0, 1, 2, 3, 8, 9, 10, 11])
    np.testing.assert_allclose(part.objective, floor_model().sweep(**GRID).objective[part.points], rtol=1e-7)
    assert "8 of 20 points" in str(part)
    assert_resumes(tmp_path, 8)
    assert_resumes(tmp_path, 20)


def test_a_folder_with_no_chunk_yet_is_an_empty_table(tmp_path):
    with pytest.raises(Stop):
        floor_model().sweep(**GRID, folder=tmp_path / "run", progress=stop_at(0))
    table = ucgp.open_sweep(tmp_path / "run")
    table.to_parquet(tmp_path / "none.parquet")
    assert (len(table), table["x"].shape) == (0, (0,))
    assert "0 of 20 points" in str(table)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_driver_killed_in_the_middle_of_a_file_loses_no_chunk(tmp_path):
    preparation = """
def listen(done, total):
    if done == 8:
        os.fsync = lambda file: os.ftruncate(file, 100) or os.kill(os.getpid(), signal.SIGKILL)
"""
    assert driver(tmp_path, preparation).returncode == -signal.SIGKILL
    assert chunks(tmp_path) == ["chunk-000000.parquet", "chunk-000001.parquet"]
    assert len(ucgp.open_sweep(tmp_path).objective) == 8
    assert_resumes(tmp_path, 8)


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_write_that_runs_out_of_room_leaves_no_part(tmp_path):
    preparation = """
def listen(done, total):
    if done == 12:
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
"""
    assert "chunk-000003.parquet" in driver(tmp_path, preparation).stderr.splitlines()[-1]
    assert len(list(tmp_path.iterdir())) == 5
    assert_resumes(tmp_path, 12)


def test_a_disk_that_is_full_from_the_start(tmp_path, monkeypatch):
    def full(file):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match="No space"):
            floor_model().sweep(**GRID, folder=tmp_path)
    assert floor_model().sweep(**GRID, folder=tmp_path).complete


@pytest.mark.skipif(os.name != "posix", reason="needs file locks")
def test_a_second_driver_is_refused(tmp_path):
    messages = []

    def rival(done, total):
        if done == 4:
            with ThreadPoolExecutor(1) as pool:
                messages.append(str(pool.submit(floor_model().sweep, **GRID, folder=tmp_path).exception()))
            messages.append(driver(tmp_path, "").stderr)

    floor_model().sweep(**GRID, folder=tmp_path, chunk_size=4, progress=rival)
    assert ["another process is writing" in message for message in messages] == [True, True]


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_a_forked_worker_does_not_keep_the_lock_of_a_killed_driver(tmp_path):
    folder, pipe = tmp_path / "run", tmp_path / "pipe"
    os.mkfifo(pipe)
    preparation = f"""
def listen(done, total):
    if done == 8:
        reading, writing = os.pipe()
        if not os.fork():
            os.closerange(1, 3)
            os.write(writing, b"ready")
            open({str(pipe)!r}).read()
            os._exit(0)
        os.read(reading, 1)
        os.kill(os.getpid(), signal.SIGKILL)
"""
    assert driver(folder, preparation).returncode == -signal.SIGKILL
    with pipe.open("w"):  # the worker lives until this is closed
        assert_resumes(folder, 8)


@pytest.mark.parametrize("damage", ["cut", "flipped", "swapped"])
def test_a_damaged_chunk_is_named_and_then_solved_again(tmp_path, damage):
    floor_model().sweep(**GRID, folder=tmp_path, chunk_size=4)
    path = tmp_path / "chunk-000002.parquet"
    data = path.read_bytes()
    number = ucgp.open_sweep(tmp_path).objective[9].tobytes()[:6]
    flipped, other = data.replace(number, number[::-1]), (tmp_path / "chunk-000001.parquet").read_bytes()
    path.write_bytes({"cut": data[:-50], "flipped": flipped, "swapped": other}[damage])
    with pytest.raises(ModelError, match=r"chunk-000002\.parquet is damaged"):
        _ = ucgp.open_sweep(tmp_path).objective
    assert_resumes(tmp_path, 16)


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (floor_model(cost=1 + 1e-12), {}, "another model"),
        (floor_model(), {"tolerance": 1e-6}, "options of the solver"),
        (floor_model(), {"a": [1.0, 4.0, 9.0, 16.0, 26.0]}, "other points"),
        (floor_model(), {"roof": 3}, "other points"),
        (floor_model(), {"sensitivities": True}, "other columns"),
    ],
)
def test_another_sweep_is_refused_and_nothing_is_touched(tmp_path, model, changes, message):
    floor_model().sweep(**GRID, folder=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ModelError, match=message):
        model.sweep(**GRID | changes, folder=tmp_path)
    assert contents(tmp_path) == before


def test_a_scipy_distribution_is_told_by_its_values(tmp_path):
    stats = pytest.importorskip("scipy.stats")

    def model(distribution):
        x = ucgp.Variable("x")
        return ucgp.Model(x, [x >= random.Continuous(distribution, name="load")])

    for _ in range(2):
        table = model(stats.weibull_min(2)).sweep(level=[0.5, 0.9], folder=tmp_path)
        stats.weibull_min(2).rvs()
    np.testing.assert_allclose(table["x"], stats.weibull_min(2).ppf([0.5, 0.9]), rtol=1e-7)
    with pytest.raises(ModelError, match="another model"):
        model(stats.weibull_min(2.001)).sweep(level=[0.5, 0.9], folder=tmp_path)


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(ModelError, match=r"thesis\.txt"):
        floor_model().sweep(**GRID, folder=tmp_path)
    with pytest.raises(ModelError, match="is a file"):
        floor_model().sweep(**GRID, folder=tmp_path / "thesis.txt")
    with pytest.raises(ModelError, match="holds no sweep"):
        ucgp.open_sweep(tmp_path)
    assert os.listdir(tmp_path) == ["thesis.txt"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "needs a later ucgp"),
        ({"kind": "other"}, "no manifest"),
        ({"chunk_size": 0}, "damaged"),
        ({"shape": [4]}, "damaged"),
        ({"columns": None}, "damaged"),
        ({"axes": [["level"], ["x"]]}, "damaged"),
    ],
)
def test_a_wrong_manifest_is_refused(tmp_path, changes, message):
    data = json.loads((STORED / "_manifest.json").read_text())
    (tmp_path / "_manifest.json").write_text(json.dumps(data | changes))
    with pytest.raises(ModelError, match=message):
        ucgp.open_sweep(tmp_path)


def test_a_folder_of_format_1_opens():
    table = ucgp.open_sweep(STORED)
    assert (table.name, table.shape, list(table.points)) == ("floor", (4, 5), [*range(4), *range(8, 20)])
    assert table.counts == {"optimal": 6, "infeasible": 5, "invalid": 5}
    np.testing.assert_allclose(table.objective, floor_optimum(table["level"], table["a"], 2.5), rtol=1e-7)


def test_the_stored_folder_of_format_1_resumes_with_its_own_model_only(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    before = contents(tmp_path)
    with pytest.raises(ModelError, match="another model"):
        floor_model(cost=1.01).sweep(**GRID, folder=tmp_path)
    assert contents(tmp_path) == before
    assert_resumes(tmp_path, 16)


def lose_manifest(folder, kept):
    path = folder / "_manifest.json"
    if kept is None:
        path.unlink()
    else:
        path.write_bytes(bytes(100) if kept == "zeros" else path.read_bytes()[:kept])


@pytest.mark.parametrize("kept", [None, 0, 9, 300, -3, "zeros"])
@pytest.mark.parametrize("stored", [False, True])
def test_chunks_without_their_manifest_resume_with_their_own_sweep_only(tmp_path, kept, stored):
    if stored:
        shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    else:
        floor_model().sweep(**GRID, folder=tmp_path, chunk_size=4)
        (tmp_path / "chunk-000000.parquet").write_bytes(b"PAR1")
    manifest = (tmp_path / "_manifest.json").read_bytes()
    lose_manifest(tmp_path, kept)
    before = contents(tmp_path)
    with pytest.raises(ModelError, match="run the same sweep again"):
        ucgp.open_sweep(tmp_path)
    for model, changes, message in [
        (floor_model(cost=1.01), {}, "another model"),
        (floor_model(), {"roof": 3}, "other points"),
        (floor_model(), {"sensitivities": True}, "other columns"),
    ]:
        with pytest.raises(ModelError, match=message):
            model.sweep(**GRID | changes, folder=tmp_path)
    assert contents(tmp_path) == before
    assert_resumes(tmp_path, 16)
    assert (tmp_path / "_manifest.json").read_bytes() == manifest


@pytest.mark.parametrize("left", [0, 3, 6])
def test_any_one_chunk_tells_the_chunk_size(tmp_path, left):
    whole = floor_model().sweep(**GRID)
    floor_model().sweep(**GRID, folder=tmp_path, chunk_size=3)
    for name in {*chunks(tmp_path), "_manifest.json"} - {f"chunk-00000{left}.parquet"}:
        (tmp_path / name).unlink()
    assert_same_table(floor_model().sweep(**GRID, folder=tmp_path), whole)
    assert len(chunks(tmp_path)) == 7


def test_without_a_manifest_nothing_foreign_is_overwritten(tmp_path):
    for cost in (1, 2):
        floor_model(cost).sweep(**GRID, folder=tmp_path / str(cost), chunk_size=4)
    folder = tmp_path / "1"
    lose_manifest(folder, None)
    shutil.copy(tmp_path / "2" / "chunk-000004.parquet", folder)
    with pytest.raises(ModelError, match="chunks of another"):
        floor_model().sweep(**GRID, folder=folder)
    for name in chunks(folder):
        (folder / name).write_text("mine")
    with pytest.raises(ModelError, match="other files"):
        floor_model().sweep(**GRID, folder=folder)
    (folder / "_manifest.json").write_text("mine")
    with pytest.raises(ModelError, match="no manifest"):
        floor_model().sweep(**GRID, folder=folder)
    assert {data for _, data in contents(folder).values()} == {b"", b"mine"}


def test_a_vast_grid_is_never_held_in_memory(tmp_path):
    axis = np.linspace(0.1, 0.9, 1000)
    floor_model().sweep(**GRID, folder=tmp_path / "imports")
    tracemalloc.start()
    try:
        with pytest.raises(Stop):
            options = {"folder": tmp_path / "run", "chunk_size": 5000, "progress": stop_at(10_000)}
            floor_model().sweep(roof=5 + axis, level=axis, a=axis, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5_000_000
    assert (
        repr(ucgp.open_sweep(tmp_path / "run")) == "<Sweep: 10,000 of 1,000,000,000 points, 10,000 optimal>"
    )
