"""Dense and sparse vectors, sorted rows and every remainder of a vector's width give certified answers."""

import numpy as np
import pytest
import scipy.sparse as sp

import ucgp
from benchmarks import instances
from tests.program import geometric_programs as programs
from tests.program.certificates import assert_certified

pytestmark = pytest.mark.usefixtures("vector_path")


def full_terms(variables, rng):
    """Every term holds every variable. The minimum is 1, at x = 1, where the first row is tight."""
    tight = rng.normal(size=(3, variables)) / variables**0.5
    slack = rng.normal(size=(2 * variables + 1, variables)) / variables**0.5
    objective = np.vstack([np.eye(variables), -np.eye(variables)]) - tight.mean(axis=0)
    sizes = np.array([2 * variables, 3, 2 * variables, 1])
    coefficients = np.repeat([1, 1, 0.5, 0.5] / sizes, sizes)
    return ucgp.Program(coefficients, np.vstack([objective, tight, slack]), sizes)


@pytest.mark.parametrize("method", ["interior-point", "cutting-plane"])
def test_every_size_of_dense_terms(method):
    for variables in [*range(1, 27), 39, 40, 41, 63, 64, 65]:
        result = ucgp.Solver(full_terms(variables, np.random.default_rng(variables)), method).solve()
        assert (result.status, result.objective) == ("optimal", pytest.approx(1, rel=1e-8))
        np.testing.assert_allclose(result.x, 1, rtol=1e-6)


@pytest.mark.parametrize("links", [2, 15, 16, 17, 40, 41, 64, 70])
def test_dense_gradients_of_sparse_terms(links):
    """At the optimum every row is tight, which is a linear system in x."""
    coefficients, exponents, sizes = instances.radio(links)
    rows = coefficients[links:].reshape(links, links)
    gain = np.zeros((links, links))
    gain[~np.eye(links, dtype=bool)] = rows[:, 1:].ravel()
    program = ucgp.Program(coefficients, exponents, sizes, lower=1e-3, upper=1e6)
    for method in ("interior-point", "cutting-plane"):
        x = ucgp.Solver(program, method).solve().x
        np.testing.assert_allclose(x, np.linalg.solve(np.eye(links) - gain, rows[:, 0]), rtol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_many_rows_of_mixed_kinds_keep_their_own_multipliers(seed):
    """Independent programs side by side, with the objectives multiplied through a variable for each."""
    rng = np.random.default_rng(seed)
    parts = [programs.planted(rng, 8).program() for _ in range(70)]
    exponents = sp.block_diag([part.exponents for part in parts], format="csr")
    owners = np.concatenate([(part.term_rows == 0) * (k + 1) for k, part in enumerate(parts)])
    ceilings = -(owners[:, None] == np.arange(1, 71)).astype(float)
    program = ucgp.Program(
        np.concatenate([[1], *(part.coefficients for part in parts)]),
        sp.vstack([np.r_[np.zeros(560), np.full(70, 1 / 70)][None], sp.hstack([exponents, ceilings])]),
        np.concatenate([[1], *(part.sizes for part in parts)]),
        np.concatenate([[False], *(part.equalities for part in parts)]),
    )
    result = ucgp.Solver(program).solve()
    assert program.n_rows > 512 and result.objective == pytest.approx(1, rel=1e-7)
    assert_certified(program, result)


@pytest.mark.parametrize("length", [2, 7, 8, 9, 16, 17, 1023, 1024, 1025, 3000])
def test_rows_of_any_length_among_short_ones(length):
    rng = np.random.default_rng(length)
    sizes = rng.permutation(np.r_[length, length, rng.integers(1, 6, 300)])
    coefficients = rng.lognormal(size=sizes.sum())
    values, shares = ucgp.Program(coefficients, np.ones((sizes.sum(), 1)), sizes).evaluate_logs([0.5])
    sums = np.add.reduceat(coefficients, np.cumsum(sizes) - sizes)
    np.testing.assert_allclose(values, np.log(sums) + 0.5, atol=1e-13)
    np.testing.assert_allclose(shares, coefficients / np.repeat(sums, sizes), rtol=1e-13)
