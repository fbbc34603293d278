"""Programs whose sizes or zeros once hid a design from a proof."""

import numpy as np
import pytest

import ucgp

WHOLE = {0: "integer", 1: "integer"}


def prove(*arrays, **options):
    return ucgp.Solver(ucgp.Program(*arrays, **options), prove=True, node_limit=20_000).solve()


@pytest.mark.parametrize("far", [1e6, 1e9, 1e12])
def test_loose_bounds_change_no_optimum(far):
    # 1 - 4 m n + m^6 / 10 + n^4 / 10
    arrays = [1, -4, 0.1, 0.1], [[0, 0], [1, 1], [6, 0], [0, 4]], [4]
    result = prove(*arrays, lower=[0, -far], upper=far, zero_allowed=[True, True], domains=WHOLE)
    assert result.bound <= -8.5
    assert result.status != "optimal" or result.objective == pytest.approx(-8.5)


def test_a_local_minimum_near_zero_does_not_set_the_scale():
    # 1 + 4 x - 3 x^2 + 3 y sqrt(x)
    result = prove([1, 4, -3, 3], [[0, 0], [1, 0], [2, 0], [0.5, 1]], [4], lower=[1e-12, 1], upper=4)
    assert result.status == "optimal" and result.objective == pytest.approx(-25)


def test_large_whole_numbers_that_cancel_still_meet_their_rows():
    # The least m - n with 2 m - 2 n >= 3
    arrays = [1, -1, -2, 2, 4], [[1, 0], [0, 1], [1, 0], [0, 1], [0, 0]], [2, 3]
    result = prove(*arrays, lower=[9e8, 9e8], upper=1e9, domains=WHOLE)
    assert result.bound <= 2 and result.x[0] - result.x[1] >= 2


def test_an_optimum_of_exactly_zero_closes():
    # The least 4 n with m + n >= 3
    arrays = [4, -1, -1, 4], [[0, 1], [1, 0], [0, 1], [0, 0]], [1, 3]
    result = prove(*arrays, zero_allowed=[True, True], domains=WHOLE)
    assert (result.status, result.objective) == ("optimal", 0) and result.nodes < 20


def test_a_small_row_beside_the_right_hand_side_loses_no_design():
    # 2 m - 7 n == -7, in units of 1e-8
    arrays = [-6, 2, 2e-8, -7e-8, 1 + 7e-8], [[1, 0], [0, 1], [1, 0], [0, 1], [0, 0]], [2, 3], [False, True]
    result = prove(*arrays, upper=10, zero_allowed=[True, True], domains=WHOLE)
    assert result.status == "optimal" and result.x.tolist() == [7, 3]


def test_an_exponential_is_at_least_a_variable_at_zero():
    # The least n + x with exp(x) >= 2 n
    arrays = [1, 1, 1, -2], [[1, 0], [0, 1], [0, 1], [1, 0]], [2, 2]
    options = {"functions": {1: ucgp.ExpRow()}, "domains": {0: "integer"}, "zero_allowed": [True, False]}
    result = prove(*arrays, lower=[0, 0.1], upper=3, **options)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, [0, 0.1], atol=1e-7)


def test_a_polynomial_is_proved_on_a_very_wide_range():
    result = prove([1, -3, 1], [[4], [2], [1]], [3], lower=-1e9, upper=1e9, domains={0: "real"})
    roots = np.roots([4, 0, -6, 1])
    assert result.status == "optimal"
    assert result.objective == pytest.approx(np.polyval([1, 0, -3, 1, 0], roots).min())


def test_a_variable_that_only_a_gamma_row_reads_is_searched():
    # x + 4 / x - sqrt(x), with Pr{x G / n <= 1} >= 0.9
    arrays = [1, 4, -1, 1], [[1, 0], [-1, 0], [0.5, 0], [1, -1]], [3, 1]
    options = {"functions": {1: ucgp.GammaRow([3], 0.9)}, "domains": {1: "integer"}}
    result = prove(*arrays, lower=[0.01, 1], upper=[9, 20], **options)
    x = np.linspace(1, 3.7, 10_001)
    assert result.status.solved and result.objective == pytest.approx((x + 4 / x - np.sqrt(x)).min())


def test_a_large_knapsack_has_a_design_from_its_first_node():
    rng = np.random.default_rng(0)
    weights = rng.uniform(1, 50, (3, 450))
    coefficients = np.r_[-rng.uniform(1, 50, 450), (weights / (0.3 * weights.sum(axis=1))[:, None]).ravel()]
    program = ucgp.Program(
        coefficients, np.tile(np.eye(450), (4, 1)), [450] * 4, domains=dict.fromkeys(range(450), "binary")
    )
    result = ucgp.Solver(program, node_limit=1).solve()
    assert result.status == "limit" and result.gap < 0.03


@pytest.mark.parametrize("most_sulphur", [3, 3.5, 4])
def test_flows_that_vanish_together_do_not_set_the_scale(most_sulphur):
    # Haverly's pool (1978), whose best plan of -400 leaves several flows at 0 in rows without a constant
    letters, upper = "abcdxmefys", [300, 300, 100, 200, 100, 300, 100, 200, 200, most_sulphur]
    rows = [  # each maps the letters of a term to its coefficient
        {"a": 6, "b": 16, "x": -9, "m": 10, "y": -15},
        {"a": 1, "b": 1, "c": -1, "d": -1, "": 1},
        {"c": 1, "x": -1, "e": 1, "": 1},
        {"d": 1, "f": 1, "y": -1, "": 1},
        {"m": -1, "e": 1, "f": 1, "": 1},
        {"cs": 1, "x": -2.5, "e": 2, "": 1},
        {"ds": 1, "f": 2, "y": -1.5, "": 1},
        {"cs": -1, "ds": -1, "a": 3, "b": 1, "": 1},
    ]
    result = prove(
        [coefficient for row in rows for coefficient in row.values()],
        [[term.count(letter) for letter in letters] for row in rows for term in row],
        [len(row) for row in rows],
        [False, True, True, True, True, False, False, True],
        lower=[0] * 9 + [1],
        upper=upper,
    )
    assert result.status == "optimal" and result.objective == pytest.approx(-400, rel=1e-4)
    assert result.nodes < 100
