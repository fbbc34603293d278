"""Programs without bounds: descents that diverge, the point shown for them, and a feasible start."""

import numpy as np
import pytest

import ucgp
from tests.signomial.helpers import METHODS, polynomial, program
from ucgp import Program, Solver, log

POWERS = [-2, -1, -0.5, 0, 0, 0, 0.5, 1, 1, 2]


def feasible_program(seed):
    """A few rows of mixed signs, and a point at which they hold."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 5)
    x, equalities = rng.lognormal(size=n), [False]
    values = [rng.lognormal(size=3) * rng.choice([-1, 1], 3, p=[0.2, 0.8])]
    for _ in range(rng.integers(1, 4)):
        equalities.append(rng.random() < 0.25 and sum(equalities) < n - 1)
        loss = rng.lognormal()
        total = loss + (1 if equalities[-1] else rng.uniform(0.5, 1))
        values.append(np.r_[total * rng.dirichlet([1, 1]), -loss])
    exponents = rng.choice(POWERS, (3 * len(values), n))
    return Program(np.ravel(values) / (x**exponents).prod(1), exponents, [3] * len(values), equalities), x


def assert_is_feasible(p, x):
    """In doubles, and to a small part of each row's least term."""
    terms = p.term_values(x).reshape(-1, 3)[1:]
    excess = terms.sum(1) - 1
    assert np.isfinite(terms).all() and (x > 0).all()
    excess = np.where(p.equalities[1:], abs(excess), excess)
    assert (excess <= 1e-8 * (1 + abs(terms).sum(1))).all() and (excess < 0.01).all()


@pytest.mark.parametrize("first", range(0, 600, 200))
def test_a_feasible_program_is_solved_or_unbounded(first):
    for seed in range(first, first + 200):
        p, _ = feasible_program(seed)
        result = Solver(p).solve()
        assert result.status in ("optimal", "locally_optimal", "unbounded"), seed
        if result.status == "unbounded":
            assert_is_feasible(p, result.x)


@pytest.mark.parametrize("options", [{"starts": 1}, {"max_iterations": 3}, {"method": "cutting-plane"}])
def test_no_answer_is_worse_than_a_feasible_start(options):
    for seed in range(150):
        p, x = feasible_program(seed)
        result = Solver(p, x0=x, **options).solve()
        assert result.objective <= p.evaluate(x)[0] + 1e-6 * abs(p.term_values(x)[:3]).sum(), seed
        assert result.violation <= 1e-8 and result.status != "locally_infeasible", seed


@pytest.mark.parametrize("method", METHODS)
def test_a_start_in_a_narrow_well_is_not_left_for_a_worse_one(method):
    """x is within 0.001 of 1, or at least 3."""
    room = np.poly([0.999, 1.001, 3])
    p = program([(1, 1)], [*polynomial(*-room), (1, 0)])
    assert Solver(p, method, x0=[1.0]).solve().objective == pytest.approx(0.999, rel=1e-5)


LOGARITHMS = {  # what is minimised, the rows, and the limit
    "alone": (lambda x, y: (log(x), []), -np.inf),
    "of a sum": (lambda x, y: (-log(x + y), [y <= 3]), -np.inf),
    "of a difference": (lambda x, y: (log(x - 2), [x >= 2]), -np.inf),
    "two": (lambda x, y: (-log(x) - 2 * log(y), [y <= 3 * x]), -np.inf),
    "faint": (lambda x, y: (1e-5 * log(x) + y + 4 / y, []), -np.inf),
    "beside a constant": (lambda x, y: (5e7 - 1e6 * log(3 * x), []), -np.inf),
    "past a local minimum": (
        lambda x, y: (log(x) + 20 * x / (1 + x**2) + x**2 / 1000 - 3 * x**0.5, []),
        -np.inf,
    ),
    "as a divisor": (lambda x, y: (1 / log(1 + x), []), 0),
}


@pytest.mark.parametrize("name", LOGARITHMS)
def test_an_objective_that_falls_as_a_logarithm_is_unbounded(name):
    write, limit = LOGARITHMS[name]
    x, y = ucgp.variables("x y")
    objective, rows = write(x, y)
    solution = ucgp.Model(objective, rows).solve()
    assert (solution.status, solution.objective) == ("unbounded", limit)
    assert np.isfinite(solution[objective])


def test_a_logarithm_that_meets_a_far_bound_is_not_unbounded():
    x, y = ucgp.variables("x y")
    solution = ucgp.Model(maximize=log(x + y), constraints=[x + 2 * y <= 1e200]).solve()
    assert solution.status.solved and solution.objective == pytest.approx(200 * np.log(10), rel=1e-8)


def test_an_infimum_along_an_equality_that_loses_its_constant():
    """2 + 1 / y with 4 y / x^2 - y == 1."""
    result = Solver(program([(2, 0, 0), (1, 0, -1)], [(4, -2, 1), (-1, 0, 1)], equal=[1])).solve()
    assert result.status == "locally_optimal"
    assert (result.objective, result.x[0]) == pytest.approx((2, 2), rel=1e-7)


def test_constants_that_add_up_to_one_but_for_rounding():
    for part in np.linspace(0.01, 0.99, 50):
        p = program([(1, 1), (1, -1)], [(part, 0), (0.6 - part, 0), (0.4, 0)], equal=[1])
        assert Solver(p).solve().objective == pytest.approx(2, rel=1e-8)
