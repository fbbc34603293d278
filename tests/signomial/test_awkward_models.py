"""Small models that tempt a wrong ending, with answers in closed form, in seeded units."""

import numpy as np
import pytest

import ucgp


def rosenbrock(x, y):
    return 100 * (y - x**2) ** 2 + (2 - x) ** 2


def two_wells(x):
    return 3 * x**4 - 32 * x**3 + 102 * x**2 - 120 * x + 200


# The objective and the rows of x, y and z; the least value; and x there.
MINIMA = {
    "epigraph": (lambda x, y, z: (y, [(x - 30) ** 2 + 1 <= y]), 1, 30),
    "epigraph as an equality": (lambda x, y, z: (y, [(x - 3) ** 2 + 0.5 == y]), 0.5, 3),
    "epigraph of two wells": (lambda x, y, z: (y, [two_wells(x) <= y]), 25, 5),
    "epigraph of a valley": (lambda x, y, z: (z, [rosenbrock(x, y) + 1 <= z]), 1, 2),
    "epigraph of a kink": (lambda x, y, z: (y, [x - 10 <= y, 10.1 - x <= y]), 0.05, 10.05),
    "infimum at zero": (lambda x, y, z: (3 * x + 2 * y, [x + y >= 4]), 8, None),
    "infimum at zero, on an equality": (lambda x, y, z: (3 * x + 2 * y, [x + y == 4]), 8, None),
    "line touches disc": (lambda x, y, z: (x + 2 * y, [x + y >= 4, x**2 + y**2 <= 8]), 6, 2),
    "equality touches hyperbola": (lambda x, y, z: (x + 2 * y, [x + y == 4, x * y >= 4]), 6, 2),
}
NOT_CONVEX = ("epigraph of two wells", "epigraph of a valley", "equality touches hyperbola")


def in_seeded_units(write, method):
    """Each solution, with its objective and x in the original units."""
    variables = ucgp.variables("x y z")
    for units in np.vstack([np.ones(4), 10 ** np.random.default_rng(0).uniform(-9, 9, (3, 4))]):
        objective, rows = write(*(unit * each for unit, each in zip(units[:3], variables, strict=True)))
        solution = ucgp.Model(units[3] * objective, rows).solve(method=method, time_limit=30)
        yield solution.status, solution.objective / units[3], solution["x"] * units[0]


@pytest.mark.parametrize("method", ["auto", "cutting-plane"])
@pytest.mark.parametrize("name", MINIMA)
def test_finds_the_minimum(name, method):
    write, least, place = MINIMA[name]
    for status, objective, x in in_seeded_units(write, method):
        assert status == ("locally_optimal" if name in NOT_CONVEX else "optimal")
        assert objective == pytest.approx(least, rel=1e-6)
        assert place is None or x == pytest.approx(place, rel=1e-4)


@pytest.mark.parametrize(
    ("write", "infimum"),
    [
        (lambda x, y, z: ((y + 2) / x, [x <= 1 + y]), 1),
        (lambda x, y, z: ((y + z + 2) / x, [x <= 1 + y + 2 * z, z <= y]), 2 / 3),
        (lambda x, y, z: (z + 1 / z + x**-0.5, [x <= 1 + y, y <= 3 * x]), 2),
    ],
)
def test_an_infimum_at_infinity_is_a_minimum_though_a_row_loses_its_constant(write, infimum):
    for status, objective, _ in in_seeded_units(write, "auto"):
        assert status == "locally_optimal"
        assert objective == pytest.approx(infimum, rel=1e-7)


def test_descents_that_lose_their_way_do_not_make_a_program_infeasible():
    x, y, z = ucgp.variables("x y z")
    rows = [3.55 / x + 0.227 * y <= 1 + 5.96 * z / y, 8.69 * y == 1 + 4.09 * x]
    solution = ucgp.Model(10.7 / y**2 + 0.9 / z**2, rows).solve()
    assert solution.status == "unbounded"
    assert solution[8.69 * y] == pytest.approx(solution[1 + 4.09 * x], rel=1e-6)
    assert solution[3.55 / x + 0.227 * y] <= solution[1 + 5.96 * z / y] * (1 + 1e-6)


def test_a_small_variable_is_placed_beside_large_terms_that_cancel():
    x, y = ucgp.variables("x y")
    solution = ucgp.Model((x - 1000) ** 2 + (y - 0.001) ** 2).solve()
    assert solution.objective == pytest.approx(0, abs=1e-7)
    assert solution["y"] == pytest.approx(0.001, abs=3e-4)


def test_a_row_that_leaves_the_objective_free_is_unbounded():
    x, y = ucgp.variables("x y")
    assert ucgp.Model(maximize=x, constraints=[x - y <= 1]).solve().status == "unbounded"


@pytest.mark.parametrize("form", ["<=", "<= a variable that may be 0", "==", "== turned round"])
def test_a_square_hides_no_term_far_along_its_valley(form):
    """Each cost is least at 2, where x = 1 and y empties the square."""
    x, y = ucgp.variables("x y")
    t = ucgp.Variable("t", lower=0) if "0" in form else ucgp.Variable("t")
    rng = np.random.default_rng(0)
    for _ in range(30):
        left, right = (
            rng.choice([0.5, 1, 2]) * x ** rng.integers(-1, 3) * y**k for k in rng.permutation(3)[:2]
        )
        cost = rng.choice([1, 10, 100]) * (left - right) ** 2 + x + 1 / x
        rule = cost <= t if "<=" in form else t == cost if "turned" in form else cost == t
        solution = ucgp.Model(t, [rule]).solve()
        assert (solution.status, solution.objective) == ("locally_optimal", pytest.approx(2, rel=1e-6))


def test_a_valley_along_a_bound_is_not_unbounded():
    def write(x, y, z):
        return z, [(x - 1) * (y - 1) + 0.01 <= z, x >= 1, y >= 1]

    for status, objective, _ in in_seeded_units(write, "auto"):
        assert status == "locally_optimal"
        assert objective == pytest.approx(0.01, rel=1e-6)


@pytest.mark.parametrize(
    "write", [lambda x, y, z: (x / y + x**2, [x + y == 3]), lambda x, y, z: (1 / x, [x - y == 1])]
)
def test_an_objective_fades_along_an_equality(write):
    assert {status for status, *_ in in_seeded_units(write, "auto")} == {"unbounded"}


@pytest.mark.parametrize("method", ["auto", "cutting-plane"])
def test_parallel_lines_do_not_meet_far_away(method):
    for status, *_ in in_seeded_units(lambda x, y, z: (x / y + y / x, [x - y == 1, x - y == 2]), method):
        assert not status.solved


def test_an_infimum_at_zero_in_a_row_divided_by_its_variable():
    program = ucgp.Program([3, 2, 4, -1], [[1, 0], [0, 1], [-1, 0], [-1, 1]], sizes=[2, 2])
    result = ucgp.Solver(program, time_limit=30).solve()
    assert result.status == "locally_optimal"
    assert result.objective == pytest.approx(8, rel=1e-7)


@pytest.mark.parametrize(("start", "nearest"), [(0.5, 1), (1.5, 1), (3.5, 4), (5, 4)])
def test_a_partial_start_chooses_the_minimum(start, nearest):
    x, y = ucgp.variables("x y")
    model = ucgp.Model(y, [(x - 1) ** 2 * (x - 4) ** 2 + 1 <= y])
    assert model.solve(x0={x: start}, starts=1, time_limit=30)["x"] == pytest.approx(nearest, rel=1e-4)
