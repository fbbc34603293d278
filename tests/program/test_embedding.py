"""Other Cython code compiles against the installed .pxd, and solves without the GIL."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ucgp
from ucgp.embedded import EmbeddedSolver

EXAMPLE = Path(__file__).parents[2] / "examples" / "embedding" / "volumes.pyx"


def test_the_example_compiles_and_finds_the_closed_form(tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", "-q", EXAMPLE.name]
    subprocess.run(command, cwd=tmp_path, check=True, env={**os.environ, "CFLAGS": "-O0"})
    spec = importlib.util.spec_from_file_location("volumes", next(tmp_path.glob("volumes*.so")))
    volumes = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(volumes)
    volume, sides = volumes.largest_volume(90)
    assert volume == pytest.approx((30**3 / (8 * 11 * 9)) ** 0.5, rel=1e-7)
    assert 8 * sides[0] * sides[2] == pytest.approx(30, rel=1e-6)


def test_the_pxd_lists_the_statuses_in_their_order():
    declarations = (Path(ucgp.__file__).parent / "embedded.pxd").read_text()
    assert ", ".join(status.name for status in ucgp.Status) in declarations


def test_takes_only_a_solver():
    program = ucgp.Program([1, 1], [[1], [-1]], [2])
    embedded = EmbeddedSolver(ucgp.Solver(program))
    assert (embedded.n_rows, embedded.n_terms, embedded.n_variables) == (1, 2, 1)
    with pytest.raises(ucgp.ModelError, match="takes a Solver"):
        EmbeddedSolver(program)
