"""Proofs against every design, or against a grid where variables are continuous."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import ucgp
from tests.trees.random_programs import check_proof, least_listed, random_case
from ucgp._core.bnb.binding import bound_under

GAP = 1e-4
KINDS = {
    "discrete": {},
    "positive": {"signed": False},
    "geometric": {"signed": False, "convex": True, "discrete": 4},
    "mixed": {"continuous": 1, "discrete": 2},
    "mostly continuous": {"continuous": 2, "discrete": 1},
    "continuous": {"continuous": 2, "discrete": 0},
    "mixed geometric": {"continuous": 2, "discrete": 2, "signed": False, "convex": True},
}


@pytest.mark.parametrize("kind", KINDS)
def test_no_listed_point_beats_a_proof(kind):
    optima = 0
    for seed in range(60):
        case = random_case(seed, **KINDS[kind])
        result = ucgp.Solver(case.program, prove=True, gap=GAP).solve()
        check_proof(case, result, GAP)
        optima += result.status == "optimal"
    assert optima >= 30


@pytest.mark.parametrize("kind", ["geometric", "mixed geometric"])
def test_a_program_that_is_convex_once_relaxed_is_proved_unasked(kind):
    for seed in range(60, 90):
        case = random_case(seed, **KINDS[kind])
        check_proof(case, ucgp.Solver(case.program).solve(), 1e-6)


@pytest.mark.parametrize("in_logarithms", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_a_tree_whose_cutoff_lies_above_the_optimum_never_closes(kind, in_logarithms):
    closed_below = 0
    for seed in range(100, 130):
        case = random_case(seed, **KINDS[kind])
        best = least_listed(case)
        if 0 < abs(best) < np.inf:
            above, below = best + 3e-4 * abs(best), best - 0.5 * abs(best)
            bound = bound_under(case.program._table, above, in_logarithms, 200)[0]
            assert bound <= best + 1e-9 * abs(best)
            closed_below += bound_under(case.program._table, below, in_logarithms, 200)[0] == below
    assert closed_below >= 10


def linear_rows(matrix, limits, constant):
    """The arrays for matrix[0] @ x + constant under matrix[1:] @ x <= limits."""
    rows, columns = matrix.shape
    exponents = np.tile(np.eye(columns + 1, columns), (rows, 1))
    return np.c_[matrix, np.r_[constant, 1 - limits]].ravel(), exponents, [columns + 1] * rows


@pytest.mark.parametrize("seed", range(12))
def test_mixed_integer_linear_programs_agree_with_highs(seed):
    rng = np.random.default_rng(seed)
    matrix, whole = rng.integers(-5, 10, (7, 12)).astype(float), np.arange(12) < 8
    matrix[0] *= -1
    limits, lower = rng.uniform(5, 30, 6), np.where(rng.random(12) < 0.3, -3.0, 0.0)
    truth = milp(
        matrix[0],
        constraints=LinearConstraint(matrix[1:], ub=limits),
        integrality=whole,
        bounds=Bounds(lower, 6),
        options={"mip_rel_gap": 0},
    )
    domains = {j: "integer" if whole[j] else "real" for j in range(12)}
    program = ucgp.Program(
        *linear_rows(matrix, limits, 0.0), lower=lower, upper=6, zero_allowed=lower == 0, domains=domains
    )
    result = ucgp.Solver(program).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(truth.fun, rel=2e-6)
    assert (result.x[whole] % 1 == 0).all()


@pytest.mark.parametrize("seed", range(6))
def test_whole_numbers_under_a_convex_quadratic_need_no_bounds(seed):
    rng = np.random.default_rng(seed)
    root, centre = rng.normal(size=(5, 3)), rng.uniform(-3, 3, 3)
    form, unit = root.T @ root, np.eye(3)
    exponents = [*(unit[i] + unit[j] for i, j in np.ndindex(3, 3)), *unit, np.zeros(3)]
    coefficients = [*form.ravel(), *(-2 * form @ centre), centre @ form @ centre]
    program = ucgp.Program(
        coefficients, exponents, [13], lower=-np.inf, domains=dict.fromkeys(range(3), "integer")
    )
    offsets = np.array(list(np.ndindex(21, 21, 21))) - 10 - centre
    result = ucgp.Solver(program).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(np.einsum("ki,ij,kj->k", offsets, form, offsets).min())


def test_a_row_that_repeats_a_catalogue_s_end_loses_no_value():
    # The logarithms of the row's limit and of the value differ in their last digit.
    for unit in np.linspace(0.3, 7, 60):
        program = ucgp.Program(
            [1, 1.3 * unit**2, unit], [[1], [-1], [-1]], [2, 1], domains={0: [unit, 2 * unit, 4 * unit]}
        )
        assert ucgp.Solver(program).solve().x[0] == unit
