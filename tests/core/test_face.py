"""Newton's step on a face, against SLSQP and against the simplex method of HiGHS where it is flat."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, minimize

from ucgp import ModelError
from ucgp._core.lp.face_binding import Face

COLUMNS, ROWS = 9, 6
WIDE = 1e3


def entries(matrix):
    """Each entry in two halves, since entries at one place add up."""
    rows, columns = matrix.nonzero()
    return np.tile(rows, 2), np.tile(columns, 2), np.tile(matrix[rows, columns] / 2, 2)


class Case:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.matrix, self.start = rng.normal(size=(ROWS, COLUMNS)), rng.uniform(0.2, 0.8, COLUMNS)
        self.active, self.free = rng.permutation(ROWS) < 2, rng.permutation(COLUMNS) < 7
        self.values, self.room = self.matrix @ self.start, rng.uniform(0.1, 1, ROWS)
        self.cost, self.centre = 3 * rng.normal(size=COLUMNS), rng.uniform(0, 1, COLUMNS)
        root = rng.normal(size=(COLUMNS, COLUMNS))
        self.hessian = root @ root.T / COLUMNS
        rows = entries(self.matrix), self.values - self.room, self.values + self.room
        self.face = Face(rows, self.active, self.free, np.zeros(COLUMNS), np.ones(COLUMNS), self.start)
        self.bounds = np.transpose([self.start * ~self.free, np.where(self.free, 1, self.start)])
        self.room = self.room * ~self.active

    def step(self, hessian, reach=WIDE):
        assert self.face.minimise(self.cost, entries(hessian), self.centre, np.ones(COLUMNS), reach)
        return self.face.columns()

    def check_limits(self, z, shifts=0.0):
        assert (abs(self.matrix @ z - self.values - shifts) <= self.room + 1e-12).all()
        assert (self.bounds[:, 0] <= z).all() and (z <= self.bounds[:, 1] + 1e-15).all()


@pytest.mark.parametrize("seed", range(30))
def test_a_convex_step_ends_at_the_minimum(seed):
    case = Case(seed)

    def aim(z):
        bend = case.hessian @ (z - case.centre)
        return case.cost @ z + (z - case.centre) @ bend / 2, case.cost + bend

    rows = [
        LinearConstraint(case.matrix[some], (case.values - case.room)[some], (case.values + case.room)[some])
        for some in (case.active, ~case.active)
    ]
    want = minimize(
        aim, case.start, jac=True, method="SLSQP", bounds=case.bounds, constraints=rows, tol=1e-13
    )
    found = case.step(case.hessian)
    case.check_limits(found)
    assert found == pytest.approx(want.x, abs=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_a_flat_face_is_crossed_without_drifting_off_its_rows(seed):
    case = Case(seed)
    limits = np.append(case.values + case.room, case.room - case.values)
    want = linprog(case.cost, np.vstack([case.matrix, -case.matrix]), limits, bounds=case.bounds)
    found = case.step(0 * case.hessian)
    case.check_limits(found)
    assert case.cost @ found == pytest.approx(want.fun, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_a_concave_step_goes_downhill_within_its_reach(seed):
    case = Case(seed)
    case.centre = case.start
    found = case.step(-case.hessian, reach=0.05)
    case.check_limits(found)
    assert abs(found - case.start).max() <= 0.05 + 1e-12
    assert case.cost @ found < case.cost @ case.start


def test_a_correction_moves_the_active_rows():
    case = Case(0)
    case.step(case.hessian)
    shifts = 1e-4 * case.active
    case.face.correct(shifts)
    case.check_limits(case.face.columns(), shifts)


def test_a_system_without_a_solution_gives_no_step():
    case = Case(0)
    for hessian, widths in ((0 * case.hessian, np.inf), (np.nan * case.hessian, 1.0)):
        assert not case.face.minimise(case.cost, entries(hessian), case.centre, np.full(COLUMNS, widths), 1)
        assert case.face.columns() is None


def test_an_entry_outside_the_matrix_is_refused():
    case = Case(0)
    with pytest.raises(ModelError, match="outside"):
        case.face.minimise(case.cost, ([0], [COLUMNS], [1.0]), case.centre, np.ones(COLUMNS), 1)
