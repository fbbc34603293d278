"""Programs as .nl files, read back by ucgp and by SCIP."""

import numpy as np
import pytest

import ucgp
from benchmarks import instances, signomials

VALLEY = [1, 11], [[1], [-1]], [2]  # x + 11 / x
PROGRAMS = {
    "box": (
        ucgp.Program(
            [8, 11, 9, 4, 0],
            [[1, 0, 1], [0, 1, 1], [1, 1, 0], [-1, -1, -1], [1, 0, 0]],
            [3, 1, 1],
            lower=0.1,
            upper=[9, 9, 1],
        ),
        36 + 2 * 352**0.5,
    ),
    "equality": (
        ucgp.Program([1, 2, 0.5, 0.25], [[-1, 0], [0, 0], [1, 0], [0, 1]], [2, 2], [0, 1], 0.5, 9),
        2 + 4 / 7,
    ),
    "exp above": (
        ucgp.Program([1, 1, 5], [[-1], [1], [0]], [1, 2], lower=0.1, functions={1: ucgp.ExpRow()}),
        1 / np.log(5),
    ),
    "exp below": (
        ucgp.Program([1, 1, -5], [[1], [1], [0]], [1, 2], upper=9, functions={1: ucgp.ExpRow()}),
        np.log(5),
    ),
    "integer": (
        ucgp.Program([1, 11, 1], [[1, 0], [-1, 0], [0, 1]], [3], None, [0, 0.5], 9, domains={0: "integer"}),
        3.5 + 11 / 3,
    ),
    "catalogue": (ucgp.Program(*VALLEY, domains={0: [1, 2.5, 5.5]}), 2.5 + 11 / 2.5),
    "step": (ucgp.Program(*VALLEY, upper=9, domains={0: {"step": 0.75}}), 3 + 11 / 3),
    "real": (ucgp.Program([1, 4], [[2], [1]], [2], domains={0: "real"}), -4),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_ucgp_reads_what_it_writes(tmp_path, name):
    program, least = PROGRAMS[name]
    program.save(tmp_path / "p.nl")
    assert ucgp.load(tmp_path / "p.nl").solve().objective == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("name", PROGRAMS)
def test_scip_reads_it_too(tmp_path, name):
    program, least = PROGRAMS[name]
    program.save(tmp_path / "p.nl")
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(tmp_path / "p.nl"))
    model.setParam("limits/gap", 1e-5)
    model.optimize()
    assert model.getObjVal() == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("arrays", [instances.wing(), instances.scattered(10), signomials.mixed(10)])
def test_seeded_programs_keep_their_optimum(tmp_path, arrays):
    ucgp.Program(*arrays).save(tmp_path / "p.nl")
    expected, found = ucgp.Solver(ucgp.Program(*arrays)).solve(), ucgp.load(tmp_path / "p.nl").solve()
    assert (found.status, found.objective) == (expected.status, pytest.approx(expected.objective, rel=1e-6))
    assert [path.name for path in tmp_path.iterdir()] == ["p.nl"]


def test_names_go_beside_it_and_never_outlive_their_program(tmp_path):
    arrays = [1, 1, 1, 8], [[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, -1, -1]], [3, 1]
    ucgp.Program(*arrays, variable_names=["θ\nx", "y", "y"], row_names=["cost", "size"]).save(
        tmp_path / "p.nl"
    )
    model = ucgp.load(tmp_path / "p.nl")
    assert (list(model.variables), list(model.constraints)) == (["θ x", "y", "y#2"], ["size"])
    ucgp.Program(*arrays).save(tmp_path / "p.nl")
    assert list(ucgp.load(tmp_path / "p.nl").variables) == ["x[0]", "x[1]", "x[2]"]


def test_what_the_format_cannot_hold_leaves_no_file(tmp_path):
    program = ucgp.Program([1, 1], [[-1], [1]], [1, 1], functions={1: ucgp.GammaRow([2], 0.9)})
    with pytest.raises(ucgp.ModelError, match="row 1 is a gamma quantile"):
        program.save(tmp_path / "p.nl")
    assert not list(tmp_path.iterdir())


def test_no_suffix_is_filled_with_another_format_in_silence(tmp_path):
    with pytest.warns(UserWarning, match=r"p\.mps is written as \.npz"):
        ucgp.Program(*VALLEY).save(tmp_path / "p.mps")
    ucgp.Program(*VALLEY).save(tmp_path / "p.NL")
    with pytest.raises(ucgp.ModelError, match=r"use ucgp\.load"):
        ucgp.Program.load(tmp_path / "p.NL")
