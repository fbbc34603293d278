"""The methods on the benchmark families and on closed forms, on every vector path."""

import numpy as np
import pytest

import ucgp
from benchmarks import instances, peers
from tests.program.certificates import assert_certified

FAMILIES = [("scattered", 10), ("scattered", 60), ("radio", 40), ("circuit", 100), ("scenarios", 40)]
BOX = ([8, 11, 9, 5], [[1, 0, 1], [0, 1, 1], [1, 1, 0], [-1, -1, -1]], [3, 1])


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize("method", ["interior-point", "cutting-plane"])
@pytest.mark.parametrize(("family", "size"), FAMILIES)
def test_agrees_with_clarabel(family, size, method):
    arrays = getattr(instances, family)(size, seed=3)
    program = ucgp.Program(*arrays)
    result = ucgp.Solver(program, method).solve()
    assert (result.status, result.method) == ("optimal", method)
    assert result.objective == pytest.approx(peers.clarabel(peers.Problem(*arrays))(), rel=1e-5)
    assert_certified(program, result)


@pytest.mark.parametrize("method", ["interior-point", "cutting-plane", "kelley"])
def test_the_box_has_its_closed_form(method):
    result = ucgp.Solver(ucgp.Program(*BOX), method).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(3 * (8 * 11 * 9 * 5**2) ** (1 / 3), rel=2e-8)
    assert result.term_weights == pytest.approx([1 / 3, 1 / 3, 1 / 3, 2 / 3], abs=1e-8)


def test_the_published_form_makes_one_cut_a_round_and_needs_far_more_of_them():
    program = ucgp.Program(*instances.scattered(5))
    published, tuned = (ucgp.Solver(program, method).solve() for method in ("kelley", "cutting-plane"))
    assert published.objective == pytest.approx(tuned.objective, rel=2e-8)
    assert published.work.newton_steps == 0
    assert 10 * tuned.work.rounds < published.work.cuts <= published.work.rounds


@pytest.mark.parametrize("method", ["cutting-plane", "kelley"])
def test_the_box_of_the_cuts_widens_until_it_holds_the_optimum(method):
    # The loose row draws the first box far from the optimum, x = 1e100.
    program = ucgp.Program([1, 1e100, 1e-200, 1e-90], [[1], [-1], [0.1], [-0.2]], [1, 1, 2])
    assert ucgp.Solver(program, method).solve().x == pytest.approx([1e100], rel=1e-7)


def test_auto_takes_cuts_only_where_rows_far_outnumber_variables():
    assert ucgp.Solver(ucgp.Program(*instances.scenarios(200))).solve().method == "cutting-plane"
    assert ucgp.Solver(ucgp.Program(*instances.circuit(50))).solve().method == "interior-point"


def test_a_large_sparse_program_is_certified():
    program = ucgp.Program(*instances.circuit(3000))
    assert_certified(program, ucgp.Solver(program).solve())


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8, 1e-12])
def test_meets_the_tolerance_that_it_is_given(tolerance):
    result = ucgp.Solver(ucgp.Program(*instances.scattered(10)), tolerance=tolerance).solve()
    assert result.status == "optimal"
    assert max(result.gap, result.violation) <= tolerance


@pytest.mark.parametrize("method", ["interior-point", "cutting-plane"])
def test_bounds_are_met_exactly_and_priced(method):
    program = ucgp.Program(*BOX, lower=[3.5, 0, 0], upper=[np.inf, np.inf, 0.7])
    result = ucgp.Solver(program, method).solve()
    assert result.x == pytest.approx([3.5, 5 / 2.45, 0.7], rel=1e-8)
    assert (program.lower <= result.x).all() and (result.x <= program.upper).all()
    assert np.sign(result.bound_multipliers).tolist() == [-1, 0, 1]
    assert_certified(program, result)


def test_weights_and_derivatives_agree_with_finite_differences():
    program = ucgp.Program(*instances.scattered(6, seed=1))
    solver = ucgp.Solver(program, tolerance=1e-12)
    result = solver.solve()
    change = np.random.default_rng(0).normal(size=program.n_terms)
    up, down = (solver.solve(program.coefficients * np.exp(step * change)) for step in (1e-5, -1e-5))
    assert result.term_weights @ change == pytest.approx(
        np.log(up.objective / down.objective) / 2e-5, rel=1e-5
    )
    assert result.derivatives(change) == pytest.approx(np.log(up.x / down.x) / 2e-5, abs=1e-4)


def test_the_dual_at_the_weights_equals_the_optimum():
    program = ucgp.Program(*instances.scattered(5))
    result = ucgp.Solver(program).solve()
    assert program.dual().value(result.term_weights) == pytest.approx(result.objective, rel=1e-7)
    assert program.dual().violation(result.term_weights) < 1e-8
