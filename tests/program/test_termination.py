"""Every ending of a geometric program, by every method, against how the program was made."""

import numpy as np
import pytest
import scipy.sparse as sp

import ucgp
from tests.program import geometric_programs as programs
from tests.program.certificates import assert_certified, objective_can_vanish, violation

METHODS = ["auto", "interior-point", "cutting-plane"]
SEEDS = range(120)


def solved(make, method):
    for seed in SEEDS:
        program = make(np.random.default_rng(seed))
        yield program, ucgp.Solver(program, method).solve()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("make", "status"),
    [
        (programs.optimal, "optimal"),
        (programs.with_ray_of_optima, "optimal"),
        (programs.unattained, "unattained"),
    ],
)
def test_reaches_the_planted_value(make, status, method):
    for program, result in solved(make, method):
        assert result.status == status
        assert result.objective == pytest.approx(1, rel=2e-8)
        assert_certified(program, result)


@pytest.mark.parametrize("method", METHODS)
def test_solves_a_program_with_no_interior(method):
    for program, result in solved(programs.without_interior, method):
        assert result.status == "optimal"
        assert result.objective == pytest.approx(1, rel=1e-7)
        assert_certified(program, result, gap=1e-3)  # no finite weights attain such a program's dual


@pytest.mark.parametrize("method", METHODS)
def test_rows_that_touch_twice_over_give_nothing_away(method):
    # z + x under x + 1/x <= 2, xy + z <= 2 and yz >= 1: only x = y = z = 1 is feasible.
    exponents = [[0, 0, 1], [1, 0, 0], [1, 0, 0], [-1, 0, 0], [1, 1, 0], [0, 0, 1], [0, -1, -1]]
    result = ucgp.Solver(ucgp.Program([1, 1, 0.5, 0.5, 0.5, 0.5, 1], exponents, [2, 2, 2, 1]), method).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(2, rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("make", [programs.unbounded, programs.infeasible])
def test_proves_an_ending_without_a_solution(make, method):
    for program, result in solved(make, method):
        assert result.status == make.__name__
        assert_certified(program, result)


@pytest.mark.parametrize("method", METHODS)
def test_certifies_whatever_an_arbitrary_program_ends_in(method):
    statuses = set()
    for program, result in solved(programs.arbitrary, method):
        assert_certified(program, result)
        assert result.status == "infeasible" or objective_can_vanish(program) == (
            result.status == "unbounded"
        )
        statuses.add(result.status)
    assert statuses == {"optimal", "unattained", "unbounded", "infeasible"}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("make", [programs.thin, programs.steep])
def test_certifies_an_ill_conditioned_program(make, method):
    for program, result in solved(make, method):
        assert result.status == "optimal"
        assert_certified(program, result)


@pytest.mark.parametrize(
    ("make", "seeds"),
    [
        (programs.thin, [136, 287, 341, 361, 768, 2361]),  # the last two also have no interior
        (programs.steep, [285, 428, 685, 815, 1419, 2765]),
        (programs.faint, [690, 1192, 1860, 5991]),
    ],
)
def test_both_methods_agree_where_rounding_hides_the_active_rows(make, seeds):
    for seed in seeds:
        program = make(np.random.default_rng(seed))
        by_cuts, by_interior = (ucgp.Solver(program, name).solve() for name in METHODS[:0:-1])
        assert by_cuts.status.solved and by_cuts.status == by_interior.status
        assert by_cuts.objective == pytest.approx(by_interior.objective, rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_very_slack_row_with_a_tiny_exponent_does_not_lose_a_far_optimum(method):
    """The last row would be tight at x[1] = 1e9300, and the optimum has x[2] near 1e-165."""
    objective = {210601: [-0.003, 0.011, 0], 4.1e-14: [0.17, 0, -0.05], 4.8e-10: [0, -0.007, -0.024]}
    row = {2.514: [0, -0.03, -0.011], 6.75e17: [0.12, 0.79, 0.51], 0.0123: [-0.0006, 0, 0.0102]}
    terms = objective | row | {4.9e-10: [0, 0.001, 0]}
    program = ucgp.Program(list(terms), list(terms.values()), [3, 3, 1])
    result = ucgp.Solver(program, method).solve()
    assert result.status == "optimal"
    assert_certified(program, result)


@pytest.mark.parametrize("method", METHODS)
def test_rows_that_contradict_each_other_beyond_the_doubles_are_infeasible(method):
    program = ucgp.Program([1, 1e14, 630], [[0], [-0.013], [0.03]], [1, 1, 1], [False, True, True])
    assert ucgp.Solver(program, method).solve().status == "infeasible"


def test_a_negligible_gain_does_not_keep_the_rows_violated():
    for seed in range(1000, 1200):
        program = programs.faint(np.random.default_rng(seed))
        result = ucgp.Solver(program, "interior-point").solve()
        assert result.status.solved
        assert result.objective == pytest.approx(1, rel=1e-6)
        assert result.status == "unattained" or violation(program, result.x) <= 1.01e-8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("room", [5e-10, 1e-9, 3e-9])
def test_a_thin_row_keeps_its_room_beside_straight_rows_that_have_none(room, method):
    x, u, v, w = ucgp.variables("x u v w")
    rows = [x + 1 / x <= 2 * (1 + room), u <= v, v <= w, w <= u]
    solution = ucgp.Model(x * (u + 1 / u), rows).solve(method=method)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(2 * (1 + room - np.sqrt(room * (2 + room))), rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_conflict_names_only_the_rows_that_it_needs(method):
    # 4 <= x, y <= 1 and x <= y; the rows x + y <= 100 and z >= 1 are bystanders.
    exponents = [[1, 0, 1], [-1, 0, 0], [1, 0, 0], [0, 1, 0], [1, -1, 0], [0, 0, -1]]
    program = ucgp.Program([1, 4, 0.01, 0.01, 1, 1], exponents, [1, 1, 2, 1, 1], upper=[np.inf, 1, np.inf])
    conflict = ucgp.Solver(program, method).solve().conflict
    assert (conflict.rows, conflict.lower, conflict.upper) == ((1, 3), (), (1,))
    assert conflict.relaxation == pytest.approx(4 ** (1 / 3))


@pytest.mark.parametrize("method", METHODS)
def test_names_the_variables_that_run_away(method):
    # x + 1/x + y/z, with y >= 1 and y*w == 1.
    exponents = [[1, 0, 0, 0], [-1, 0, 0, 0], [0, 1, -1, 0], [0, -1, 0, 0], [0, 1, 0, 1]]
    result = ucgp.Solver(ucgp.Program(np.ones(5), exponents, [3, 1, 1], [0, 0, 1]), method).solve()
    assert (result.status, result.runaway) == ("unattained", {2: np.inf})
    result = ucgp.Solver(ucgp.Program([1, 1], [[1, 1], [0, -1]], [1, 1]), method).solve()
    assert (result.status, result.runaway) == ("unbounded", {0: 0.0})


@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_program_is_not_unbounded_though_its_objective_can_fall(method):
    program = ucgp.Program([1, 2, 1], [[1, 0], [0, -1], [0, 1]], [1, 1, 1])
    assert ucgp.Solver(program, method).solve().status == "infeasible"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("power", [0.03, -0.03])
def test_the_point_is_a_double_if_one_comes_within_tolerance_of_the_infimum(power, method):
    program = ucgp.Program([1, 1], [[0], [power]], [2])
    result = ucgp.Solver(program, method).solve()
    assert result.status == "unattained"
    assert_certified(program, result)
    assert 1 + result.x[0] ** power == pytest.approx(1, rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_an_infimum_beyond_the_doubles_is_still_unattained(method):
    result = ucgp.Solver(ucgp.Program([1, 1], [[0], [0.001]], [2]), method).solve()
    assert (result.status, result.runaway) == ("unattained", {0: 0.0})
    assert result.objective == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_an_optimum_beyond_the_doubles_is_not_called_optimal(method):
    """x = 1e1000 is no double, so no point can pass the check."""
    for equality in (False, True):
        result = ucgp.Solver(ucgp.Program([1, 10], [[1], [-0.001]], [1, 1], [0, equality]), method).solve()
        assert (result.status, result.x[0], result.bound) == ("failed", np.inf, 0)


def test_two_opposite_rows_are_an_equality_and_the_binding_one_has_the_multiplier():
    # x + y under 4 <= xy <= 4.
    program = ucgp.Program([1, 1, 0.25, 4], [[1, 0], [0, 1], [1, 1], [-1, -1]], [2, 1, 1])
    solver = ucgp.Solver(program)
    assert solver.solve().multipliers == pytest.approx([1, 0, 0.5])
    assert solver.solve([1, 1, 0.01, 9]).x == pytest.approx([3, 3])
    assert solver.solve([1, 1, 0.25, 9]).status == "infeasible"


def side_by_side(parts):
    """Independent programs as one, whose objective is the sum of theirs."""
    exponents = sp.block_diag([part.exponents for part in parts], format="csr")
    order = np.argsort(np.concatenate([part.term_rows > 0 for part in parts]), kind="stable")
    return ucgp.Program(
        np.concatenate([part.coefficients for part in parts])[order],
        exponents[order],
        np.concatenate([[sum(part.sizes[0] for part in parts)], *(part.sizes[1:] for part in parts)]),
        np.concatenate([[False], *(part.equalities[1:] for part in parts)]),
    )


@pytest.mark.parametrize("room", [1e-9, 1e-8, 4e-8, 1e-6])
def test_a_thin_row_keeps_its_room_beside_a_row_that_has_none(room):
    """Each part is the least x under x/2 + 1/(2x) <= 1 + its room."""
    parts = [
        ucgp.Program([1, 0.5 / (1 + own), 0.5 / (1 + own)], [[1], [1], [-1]], [1, 2]) for own in (0, room)
    ]
    result = ucgp.Solver(side_by_side(parts)).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1 + np.exp(-np.arccosh(1 + room)), abs=2e-6)


def test_an_optimum_within_the_doubles_is_found_where_interior_points_drift_beyond_them():
    makers = [programs.optimal, programs.with_ray_of_optima, programs.steep, programs.faint]
    for seed in (430, 437, 795, 1377, 1424, 1488):
        rng = np.random.default_rng(seed)
        parts = [makers[k](rng) for k in rng.integers(4, size=8)]
        result, alone = (
            ucgp.Solver(side_by_side(parts)).solve(),
            [ucgp.Solver(part).solve() for part in parts],
        )
        assert result.objective == pytest.approx(sum(each.objective for each in alone), rel=1e-7)
        assert result.status.solved and np.isfinite(result.x).all()
