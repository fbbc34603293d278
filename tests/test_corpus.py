"""Real programs in other variables, with other numbers, and with rows left out. Needs UCGP_CORPUS."""

import numpy as np
import pytest
import scipy.sparse as sp

import ucgp
from benchmarks import corpus
from tests.program.certificates import assert_certified

SEEDS = range(6)


def in_other_variables(problem, rng):
    """Each is a multiple of a power of the old one, or None if a coefficient would overflow."""
    shift = rng.uniform(-4, 4, problem.exponents.shape[1])
    power = rng.choice([-2, -1, -0.5, 0.5, 1, 2, 3], len(shift))
    logs = problem.exponents @ shift
    if abs(logs).max() > 400:
        return None
    with np.errstate(divide="ignore"):
        bounds = np.sort((np.array([problem.lower, problem.upper]) / np.exp(shift)) ** (1 / power), axis=0)
    exponents = problem.exponents @ sp.diags_array(power)
    return ucgp.Program(problem.coefficients * np.exp(logs), exponents, *problem[2:4], *bounds)


def solved_in_other_variables(kind, name):
    problem = corpus.load(kind, name)
    programs = (in_other_variables(problem, np.random.default_rng(seed)) for seed in SEEDS)
    return [ucgp.Solver(program).solve() for program in [ucgp.Program(*problem), *programs] if program]


@pytest.mark.parametrize(("name", "best"), corpus.best_values("gp").items())
def test_other_variables_give_the_same_optimum(name, best):
    for result in solved_in_other_variables("gp", name):
        if best is None:
            assert result.status == "infeasible"
        else:
            assert result.status.solved and (result.x > 0).all() and np.isfinite(result.x).all()
            assert result.objective <= best * (1 + 1e-5)


@pytest.mark.parametrize(("name", "best"), corpus.best_values("sp").items())
def test_other_variables_give_a_minimum_and_mostly_the_best(name, best):
    results = solved_in_other_variables("sp", name)
    assert all(result.status.solved for result in results)
    assert np.median([result.objective for result in results]) <= best + 1e-4 * abs(best)


@pytest.mark.parametrize("name", corpus.best_values("gp"))
def test_any_coefficients_give_a_certified_ending(name):
    program = ucgp.Program(*corpus.load("gp", name))
    free = ~program.equalities[program.term_rows]
    for seed in SEEDS:
        change = np.exp(0.5 * free * np.random.default_rng(seed).normal(size=len(free)))
        changed = program.with_coefficients(program.coefficients * change)
        assert_certified(changed, ucgp.Solver(changed).solve(), gap=1e-6)


@pytest.mark.parametrize("name", corpus.best_values("gp"))
def test_leaving_rows_out_never_raises_the_infimum(name):
    program = ucgp.Program(*corpus.load("gp", name))
    solver = ucgp.Solver(program)
    whole = solver.solve()
    for seed in SEEDS:
        kept = np.random.default_rng(seed).random(program.n_rows) > 0.03
        kept |= program.equalities | (np.arange(program.n_rows) == 0)
        result = solver.solve(program.coefficients * kept[program.term_rows])
        assert result.status != "failed"
        assert whole.status == "infeasible" or result.objective <= whole.objective * (1 + 1e-6)
