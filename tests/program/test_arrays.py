"""Arrays of any kind either work or are refused by name."""

import numpy as np
import pytest
import scipy.sparse as sp

import ucgp

BOX = {
    "coefficients": np.array([8.0, 11, 9, 5]),
    "exponents": np.array([[1.0, 0, 1], [0, 1, 1], [1, 1, 0], [-1, -1, -1]]),
    "sizes": np.array([3, 1]),
    "equalities": np.array([False, True]),
    "lower": np.zeros(3),
    "upper": np.full(3, 100.0),
}
OPTIMUM = 3 * (8 * 11 * 9 * 5**2) ** (1 / 3)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def misaligned(array):
    return np.frombuffer(b"x" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


FORMS = {
    "list": lambda array: array.tolist(),
    "int8": lambda array: array.astype(np.int8),
    "float32": lambda array: array.astype(np.float32),
    "long double": lambda array: array.astype(np.longdouble),
    "big-endian": lambda array: array.astype(">f8"),
    "objects": lambda array: array.astype(object),
    "fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "read-only": read_only,
    "misaligned": misaligned,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_of_array_gives_the_same_answer(form):
    solver = ucgp.Solver(ucgp.Program(**{name: form(array) for name, array in BOX.items()}))
    assert solver.solve().objective == pytest.approx(OPTIMUM)
    assert solver.solve(form(BOX["coefficients"])).objective == pytest.approx(OPTIMUM)
    rows = form(BOX["coefficients"] * [[1, 1, 1, 1], [2, 2, 2, 1]])
    assert solver.solve_many(rows).objective == pytest.approx([OPTIMUM, 2 * OPTIMUM])


@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array, sp.dok_array])
def test_any_sparse_format_gives_the_same_answer(kind):
    program = ucgp.Program(**{**BOX, "exponents": kind(BOX["exponents"])})
    assert ucgp.Solver(program).solve().objective == pytest.approx(OPTIMUM)


def test_unsorted_and_repeated_indices_add_up_and_are_left_as_given():
    data, indices = [0.5, 1, 0.5, 0, 1, 1, 1, 1, -1, -1, -1], [2, 0, 2, 1, 2, 1, 1, 0, 2, 1, 0]
    exponents = sp.csr_array((data, indices, [0, 4, 6, 8, 11]), shape=(4, 3))
    program = ucgp.Program(**{**BOX, "exponents": exponents})
    assert (program.exponents.toarray() == BOX["exponents"]).all()
    assert exponents.indices.tolist() == indices


def corrupted(field, values):
    exponents = sp.csr_array(BOX["exponents"])
    getattr(exponents, field)[: len(values)] = values
    return exponents


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("coefficients", [8, np.nan, 9, 5]),
        ("coefficients", [8, 11, 9]),
        ("coefficients", [8, 11, 9, 5j]),
        ("coefficients", ["8", "11", "9", "5"]),
        ("coefficients", np.ma.masked_equal([8, 11, 9, 5], 9)),
        ("exponents", [1, 2, 3, 4]),
        ("exponents", [[1, 0, 1], [0, 1], [1, 1, 0], [-1, -1, -1]]),
        ("exponents", np.full((4, 3), np.inf)),
        ("exponents", corrupted("indices", [7])),
        ("exponents", corrupted("indices", [-1])),
        ("exponents", corrupted("indptr", [0, 99])),
        ("sizes", [3, 2]),
        ("sizes", [5, -1]),
        ("sizes", [2.5, 1.5]),
        ("sizes", []),
        ("equalities", [True, False]),
        ("equalities", [0, 2]),
        ("lower", [0, -1, 0]),
        ("lower", [0, 200, 0]),
        ("upper", [1, 0, 1]),
        ("upper", [1, 1]),
    ],
)
def test_a_wrong_array_is_refused_by_name(name, value):
    with pytest.raises(ucgp.ModelError, match=name):
        ucgp.Program(**{**BOX, name: value})


def test_wrong_coefficients_are_refused_and_the_solver_goes_on():
    solver = ucgp.Solver(ucgp.Program(**BOX))
    for wrong in ([1, 2, 3], [1, 2, 3, np.inf], [[1, 2, 3, 4]]):
        with pytest.raises(ucgp.ModelError, match="coefficients"):
            solver.solve(wrong)
    with pytest.raises(ucgp.ModelError, match="rows"):
        solver.solve_many([[1, 2, 3]])
    with pytest.raises(ucgp.ModelError, match="threads"):
        solver.solve_many([[1, 2, 3, 4]], threads=0)
    assert solver.solve().objective == pytest.approx(OPTIMUM)


def test_a_program_may_have_no_variables():
    program = ucgp.Program([2, 3, 0.5], np.empty((3, 0)), [2, 1])
    assert ucgp.Solver(program).solve().objective == pytest.approx(5)
    batch = ucgp.Solver(program).solve_many([[2, 3, 0.5]] * 50 + [[2, 3, 1.5]] * 50)
    assert batch.status.tolist() == ["optimal"] * 50 + ["infeasible"] * 50
