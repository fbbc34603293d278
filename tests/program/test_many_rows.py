"""Programs with far more rows than variables, whose Newton finish sees only some of the rows."""

import numpy as np
import pytest

import ucgp
from benchmarks import instances

KINDS = ["scattered", "scenarios", "all tight", "equalities", "infeasible", "unattained"]


def many_rows(kind, seed):
    rng = np.random.default_rng(seed)
    if kind == "scenarios":
        return ucgp.Program(*instances.scenarios(int(rng.integers(30, 80)), seed))
    n = int(rng.integers(2, 7))
    count = 45 * (n + 2) + int(rng.integers(200))
    sizes = np.append(n, rng.integers(1, 5, count))
    equalities = np.zeros(count + 1, bool)
    if kind == "equalities":
        sizes[1], equalities[1] = 1, True
    rows = np.repeat(np.arange(count + 1), sizes)
    exponents = rng.normal(size=(len(rows), n)) * (rng.random((len(rows), n)) < 0.7)
    exponents[:n] = -np.diag(rng.uniform(0.5, 2, n))
    if kind in ("all tight", "unattained"):
        exponents[n:] = abs(exponents[n:])
    if kind == "unattained":
        exponents[n:, 0] = 0
    shares = rng.uniform(0.1, 1, len(rows))
    totals = np.ones(count + 1) if kind == "all tight" else rng.uniform(0.3, 1, count + 1)
    totals = np.where(equalities, 1.0, totals * (3 if kind == "infeasible" else 1))
    centre = rng.normal(size=n) * 3
    coefficients = shares * (totals / np.bincount(rows, shares))[rows] * np.exp(-exponents @ centre)
    return ucgp.Program(coefficients, exponents, sizes, equalities)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
def test_cuts_agree_with_the_interior_point_method(kind, seed):
    program = many_rows(kind, seed)
    found, want = (ucgp.Solver(program, method).solve() for method in ("cutting-plane", "interior-point"))
    assert found.status == want.status == (kind if kind in ("infeasible", "unattained") else "optimal")
    if kind != "infeasible":
        assert found.objective == pytest.approx(want.objective, rel=1e-7)
    if found.status == "optimal":
        terms = program.coefficients * np.exp(program.exponents @ np.log(found.x))
        assert np.add.reduceat(terms, np.cumsum(program.sizes) - program.sizes)[1:].max() <= 1 + 1e-8


@pytest.mark.parametrize("kind", ["scattered", "scenarios"])
def test_a_sweep_equals_cold_solves(kind):
    program = many_rows(kind, 0)
    rows = program.coefficients * np.random.default_rng(0).uniform(0.9, 1, (20, len(program.coefficients)))
    cold = [ucgp.Solver(program, "interior-point").solve(row).objective for row in rows]
    assert ucgp.Solver(program).solve_many(rows).objective == pytest.approx(cold, rel=1e-7)
