"""What the search and double condensation spend, in steps and pivots, and that they lose nothing by it."""

import itertools

import numpy as np
import pytest

from benchmarks.signomials import mixed, shipping
from tests.signomial.helpers import program
from ucgp import Program, Solver


def test_double_condensation_needs_few_pivots():
    p = Program(*mixed(100))
    result = Solver(p, "double-condensation").solve()
    assert result.method == "double-condensation"
    assert result.objective == pytest.approx(Solver(p).solve().objective, rel=1e-8)
    assert 0 < result.work.pivots < 20_000


def test_a_program_convex_in_x_takes_few_starts():
    p = Program(*shipping(4))
    usual, many = Solver(p).solve(), Solver(p, starts=32).solve()
    assert usual.objective == pytest.approx(many.objective, rel=1e-8)
    assert 3 * usual.work.iterations < many.work.iterations


@pytest.mark.parametrize("seed", range(20))
def test_the_best_corner_of_a_concave_objective_is_found(seed):
    """Each term has one variable, as in a convex program, and a minimum lies at every corner."""
    middles = np.random.default_rng(seed).uniform(1.7, 2.3, 2)
    p = program([(-1, 2, 0), (2 * middles[0], 1, 0), (-1, 0, 2), (2 * middles[1], 0, 1)], lower=1, upper=3)
    corners = np.array(list(itertools.product([1, 3], repeat=2)))
    best = (corners * (2 * middles - corners)).sum(axis=1).min()
    assert Solver(p).solve().objective == pytest.approx(best, rel=1e-6)
