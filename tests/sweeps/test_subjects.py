"""Anything that offers a `PointSolver` is swept by the same machinery."""

import numpy as np
import pytest

import ucgp
from tests.sweeps.cases import floor_model
from ucgp.sweeps.columns import Column
from ucgp.sweeps.grid import Grid
from ucgp.sweeps.inputs import entries, settings_of
from ucgp.sweeps.running import Execution, run


class Powers:
    name, terms = None, 1

    def __init__(self):
        self.settings = floor_model()._settings
        self.columns = [Column("powers", "", (2,), "powers"), Column("under", "a", (), "under.a")]

    def identity(self):
        return self.settings.parameters

    def check(self, probes):
        assert list(probes)

    def solve(self, given, block, threads):
        values = given[self.settings.parameter("a").first][0]
        block.codes[:], block.arrays[0][:], block.arrays[1][:] = 0, values[:, None] ** [2, 3], -values


def test_its_own_columns_reach_the_table_and_the_folder(tmp_path):
    pytest.importorskip("pyarrow")
    solver = Powers()
    grid = Grid(settings_of(solver.settings, entries({"a": [3, 1, 4, 2]})), paired=False)
    run(solver, grid, Execution(folder=tmp_path, chunk_size=3))
    for table in (run(solver, grid, Execution()), ucgp.open_sweep(tmp_path)):
        np.testing.assert_array_equal(table.powers, [[9, 27], [1, 1], [16, 64], [4, 8]])
        assert list(table.under["a"]) == list(table["under.a"]) == [-3, -1, -4, -2]
