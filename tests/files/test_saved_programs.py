import io
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest

from ucgp import ModelError
from ucgp.program import ExpRow, GammaRow, Program, storage

STORED = Path(__file__).parents[1] / "data" / "formats" / "1" / "program.npz"
BARE = {
    "coefficients": [2.0, 8.0, 0.25],
    "data": [1.0, -1.0, 1.0],
    "indices": np.zeros(3, np.int32),
    "indptr": np.arange(4, dtype=np.int32),
    "shape": [3, 1],
    "sizes": [2, 1],
    "equalities": [False, False],
    "lower": [0.0],
    "upper": [np.inf],
}


def full_program():
    return Program(
        [1.5, 1 / 3, 0.5, -2, 1, 0.25, 4],
        [[1, 0], [-1, 0.5], [1, 1], [0, 1], [1, 0], [0, 2], [0, 0]],
        [2, 2, 1, 2],
        [False, False, True, False],
        [0.1, 0],
        [np.inf, 9],
        zero_allowed=[False, True],
        functions={1: GammaRow([2.5, 0], 0.9), 3: ExpRow()},
        variable_names=["θ", "w[0]"],
        row_names=["cost", "chance", "=fixed", "growth"],
    )


def assert_same(got, want):
    for name in ("coefficients", "sizes", "equalities", "lower", "upper", "zero_allowed"):
        assert getattr(got, name).tolist() == getattr(want, name).tolist()
    assert (got.exponents != want.exponents).nnz == 0
    assert got.functions == want.functions
    assert (got.variable_names, got.row_names) == (want.variable_names, want.row_names)


def test_gamma_rows_with_odds_and_as_the_objective(tmp_path):
    rows = {0: GammaRow([2.0]), 1: GammaRow([1.5, 0], 0.8)}
    program = Program([1, 9, 0.1, 0.2], [[-1], [0], [1], [2]], [2, 2], functions=rows)
    program.save(tmp_path / "p.npz")
    assert_same(Program.load(tmp_path / "p.npz"), program)


@pytest.mark.parametrize("name", ["p.npz", "no suffix"])
def test_a_saved_program_comes_back_whole(tmp_path, name):
    full_program().save(tmp_path / name)
    assert_same(Program.load(tmp_path / name), full_program())
    assert [path.name for path in tmp_path.iterdir()] == [name]
    with np.load(tmp_path / name, allow_pickle=False) as arrays:
        assert arrays["format"] == 1 and arrays["variable_names"][0] == "θ"


def test_the_stored_sample_of_format_1_still_opens():
    assert_same(Program.load(STORED), full_program())


def test_bare_arrays_load_as_they_are(tmp_path):
    np.savez(tmp_path / "p.npz", **BARE)
    assert_same(Program.load(tmp_path / "p.npz"), Program([2, 8, 0.25], [[1], [-1], [1]], [2, 1]))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format": 3, "novelty": [1]}, "format 3.*newer ucgp"),
        ({"sizes": None}, "no array 'sizes'"),
        ({"uper": [1.0]}, "unknown array 'uper'"),
        ({"row_names": np.array(["a", "b"], object)}, "'row_names' holds pickled"),
        ({"coefficients": ["1", "2", "3"]}, "'coefficients' cannot have the type"),
        ({"shape": [3, 2**40]}, "'shape' should be"),
        ({"indices": [0, 0, 7]}, "exponents"),
        ({"indptr": [0, 9, 2, 3]}, "exponents"),
        ({"sizes": [2, 5]}, "sizes"),
        ({"exp_rows": [5]}, "must name rows"),
        ({"gamma_rows": [1], "gamma_levels": [0.5]}, "gamma_shapes"),
    ],
)
def test_wrong_arrays_are_refused_by_name(tmp_path, changes, cause):
    np.savez(
        tmp_path / "p.npz", **{key: value for key, value in (BARE | changes).items() if value is not None}
    )
    with pytest.raises(ModelError, match=f"p.npz: .*{cause}"):
        Program.load(tmp_path / "p.npz")


def test_a_header_that_promises_terabytes_allocates_nothing(tmp_path):
    np.savez(tmp_path / "p.npz", **BARE)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "|b1", "fortran_order": False, "shape": (2**42,)})
    with zipfile.ZipFile(tmp_path / "p.npz", "a") as archive:
        archive.writestr("zero_allowed.npy", header.getvalue())
    with pytest.raises(ModelError, match="'zero_allowed' is damaged"):
        Program.load(tmp_path / "p.npz")


def test_the_size_limit_holds_both_ways(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "MOST_BYTES", 100)
    with pytest.raises(ModelError, match="limit"):
        Program.load(STORED)
    with pytest.raises(ModelError, match="limit"):
        full_program().save(tmp_path / "p.npz")


def test_a_damaged_file_is_refused_or_unharmed(tmp_path):
    rng, whole, path, refused = random.Random(5), STORED.read_bytes(), tmp_path / "p.npz", 0
    for trial in range(600):
        damaged = bytearray(whole if trial % 10 else whole[: rng.randrange(1, len(whole))])
        damaged[rng.randrange(len(damaged))] ^= rng.randrange(1, 256)
        path.write_bytes(damaged)
        try:
            loaded = Program.load(path)
        except ModelError as error:
            assert "p.npz" in str(error)
            refused += 1
        else:
            assert_same(loaded, full_program())
    assert refused > 200


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "p.npz"
    full_program().save(path)
    monkeypatch.setattr(np, "savez_compressed", full_disk)
    with pytest.raises(OSError, match="No space"):
        full_program().save(path)
    assert_same(Program.load(path), full_program())
    assert list(tmp_path.iterdir()) == [path]
