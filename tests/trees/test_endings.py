"""Limits, Ctrl-C, threads, sweeps and the endings without an optimum."""

import io
import signal

import numpy as np
import pytest

import ucgp
from benchmarks.discrete import batch_plant, cells
from ucgp._core.bnb.binding import bound_under

BEST_CELLS = 16.02434  # of cells(20), by SCIP


def program_of(family, size, seed=0):
    problem, domains = family(size, seed)
    return ucgp.Program(*problem, domains=domains)


def test_any_number_of_threads_gives_the_same_answer():
    program = program_of(batch_plant, 20)
    first, *others = (ucgp.Solver(program, threads=threads).solve() for threads in (1, 2, 5))
    assert first.status == "optimal" and first.objective == pytest.approx(2502023, rel=1e-4)  # by SCIP
    for other in others:
        assert (other.objective, other.bound, other.nodes) == (first.objective, first.bound, first.nodes)
        assert (other.x == first.x).all()


@pytest.mark.parametrize("limit", [1, 60, 150])
def test_a_node_limit_leaves_the_best_design_and_a_true_bound(limit):
    program = program_of(cells, 20)
    result = ucgp.Solver(program, node_limit=limit).solve()
    assert result.status == "limit" and result.nodes == limit
    assert 0 < result.bound < BEST_CELLS
    if limit > 1:
        assert result.objective >= BEST_CELLS - 1e-5 and set(result.x[:20]) <= {1, 2, 4, 8, 16}
        assert (program.evaluate(result.x)[1:] <= 1 + 1e-8).all()
        assert result.gap == pytest.approx(1 - result.bound / result.objective)


def test_no_time_ends_as_a_limit():
    assert ucgp.Solver(program_of(cells, 20), time_limit=0).solve().status == "limit"


class Interrupting(io.StringIO):
    """Presses Ctrl-C as the first design is logged."""

    has_pressed = False

    def write(self, text):
        if "e+01" in text[19:37] and not self.has_pressed:
            self.has_pressed = True
            signal.raise_signal(signal.SIGINT)
        return super().write(text)


def test_ctrl_c_leaves_the_best_design():
    solver = ucgp.Solver(program_of(cells, 20), log=Interrupting())
    result = solver.solve()
    assert result.status == "limit" and result.interrupted
    assert result.bound < BEST_CELLS <= result.objective + 1e-5
    again = solver.solve()
    assert again.objective == pytest.approx(BEST_CELLS) and not again.interrupted


def test_the_log_shows_nodes_incumbent_bound_and_gap():
    log = io.StringIO()
    result = ucgp.Solver(program_of(cells, 12), log=log).solve()
    head, *_, last = (line.split() for line in log.getvalue().splitlines())
    assert head == ["nodes", "open", "incumbent", "bound", "gap"]
    assert [float(cell) for cell in last[:4]] == pytest.approx(
        [result.nodes, 0, result.objective, result.bound]
    )


def test_past_its_memory_the_search_goes_depth_first():
    table = program_of(cells, 30)._table
    freely, capped = (bound_under(table, 40.0, True, 3000, most_open)[1] for most_open in (0, 50))
    assert freely > 400 and capped < freely / 2


def test_each_point_of_a_batch_has_its_own_optimum():
    # m + price n under m n >= need
    program = ucgp.Program(
        [1, 1.1, 1001], [[1, 0], [0, 1], [-1, -1]], [2, 1], domains={0: "integer", 1: "integer"}
    )
    rows = np.c_[np.ones(40), np.linspace(0.5, 2, 40), np.linspace(300, 900, 40)]
    m, n = np.mgrid[1:100, 1:100].reshape(2, -1)
    best = [(m + price * n)[m * n >= need].min() for _, price, need in rows]
    for threads in (1, 2):
        batch = ucgp.Solver(program).solve_many(rows, threads=threads)
        assert (batch.status == "optimal").all() and (batch.bound <= batch.objective).all()
        np.testing.assert_allclose(batch.objective, best, rtol=1e-12)


def test_a_neighbour_s_design_is_the_first_incumbent():
    solver = ucgp.Solver(program_of(cells, 20), node_limit=1)
    assert np.isnan(solver.solve().objective)
    best = ucgp.Solver(solver.program).solve()
    assert ucgp.Solver(solver.program, node_limit=1, x0=best.x).solve().objective == pytest.approx(BEST_CELLS)
    solvers = [ucgp.Solver(program_of(cells, gates)) for gates in range(10, 20)]
    cold, warm = np.sum([(each.solve().nodes, each.solve().nodes) for each in solvers], axis=0)
    assert warm < 0.9 * cold  # one tree's size is partly luck


def test_new_bounds_may_empty_a_domain_or_be_negative():
    # (x - 0.3)^2 + (n + 1.2)^2
    program = ucgp.Program(
        [1, -0.6, 1, 2.4, 1.53],
        [[2, 0], [1, 0], [0, 2], [0, 1], [0, 0]],
        [5],
        lower=-9,
        domains={0: "real", 1: "integer"},
    )
    solver = ucgp.Solver(program)
    np.testing.assert_allclose(solver.solve().x, [0.3, -1], atol=1e-6)
    np.testing.assert_allclose(solver.solve(upper=[-2, -2.5]).x, [-2, -3], atol=1e-6)
    assert solver.solve(lower=[0, 0.2], upper=[1, 0.8]).status == "infeasible"


def test_sensitivities_hold_the_choices():
    # n x + 8 / x + 5 / n + 1 / y^2 + y^2, with y negative
    program = ucgp.Program(
        [1, 8, 5, 1, 1],
        [[1, 1, 0], [0, -1, 0], [-1, 0, 0], [0, 0, -2], [0, 0, 2]],
        [5],
        lower=[0, 0, -5],
        upper=[9, np.inf, -0.1],
        domains={0: "integer", 2: "real"},
    )
    result = ucgp.Solver(program, prove=True).solve()
    np.testing.assert_allclose(result.x, [2, 2, -1], rtol=1e-6)
    np.testing.assert_allclose(result.term_weights, np.array([4, 4, 2.5, 1, 1]) / 12.5, rtol=1e-6)
    np.testing.assert_allclose(result.derivatives([0, 1, 1, 1, 0]), [0, 0.5, 0.25], atol=1e-6)


@pytest.mark.parametrize("lower", [0.0, -np.inf])
def test_an_objective_that_falls_along_the_whole_numbers_is_unbounded(lower):
    fading = ucgp.Program([1, 1], [[1, 0], [-1, -2]], [1, 1], lower=[0, lower], domains={1: "integer"})
    result = ucgp.Solver(fading).solve()
    assert (result.status, result.objective) == ("unbounded", 0) and result.x[1] % 1 == 0


def test_no_whole_numbers_fit_where_the_relaxation_does():
    program = ucgp.Program(
        [1, 10.2, 1 / 6.5, 1 / 6.5],
        [[1, 0], [-1, -1], [1, 0], [0, 1]],
        [1, 1, 2],
        domains={0: "integer", 1: "integer"},
    )
    result = ucgp.Solver(program).solve()
    assert (result.status, result.bound, result.conflict) == ("infeasible", np.inf, None)


def test_without_a_finite_bound_nothing_is_proved():
    # The Motzkin polynomial plus 1, whose minimum no relaxation bounds on an endless range
    arrays = [1, 1, -3, 2], [[4, 2], [2, 4], [2, 2], [0, 0]], [4]
    domains = {0: "real", 1: "real"}
    result = ucgp.Solver(ucgp.Program(*arrays, domains=domains), prove=True).solve()
    assert result.status == "locally_optimal" and result.objective == pytest.approx(1)
    assert result.needs_bounds == (0, 1) and result.bound < 1
    boxed = ucgp.Solver(ucgp.Program(*arrays, lower=-4, upper=4, domains=domains), prove=True).solve()
    assert boxed.status == "optimal" and boxed.needs_bounds == ()


def test_an_exp_row_is_proved_in_both_directions():
    # The least of t - 2 x for exp(x) <= t is at log 2; that of 2 x - t for exp(x) >= t is at an end.
    exponents, functions = [[0, 1], [1, 0], [1, 0], [0, 1]], {1: ucgp.ExpRow()}
    for sign, best in ((1, 2 - 2 * np.log(2)), (-1, -4 - np.exp(-2))):
        program = ucgp.Program(
            [sign, -2 * sign, 1, sign],
            exponents,
            [2, 2],
            lower=[-2, 0],
            upper=[2, 9],
            functions=functions,
            domains={0: "real"},
        )
        result = ucgp.Solver(program, prove=True).solve()
        assert result.status == "optimal" and result.objective == pytest.approx(best)


def test_a_convex_gamma_row_is_searched_by_the_engines():
    from scipy.stats import gamma

    # The largest whole n with Pr{0.01 n G <= 1} >= 0.9
    program = ucgp.Program(
        [1, 0.01], [[-1], [1]], [1, 1], functions={1: ucgp.GammaRow([3], 0.9)}, domains={0: "integer"}
    )
    result = ucgp.Solver(program).solve()
    assert result.status.solved and result.x[0] == np.floor(100 / gamma(3).ppf(0.9))
    assert result.bound >= (1 - 1e-6) * gamma(3).ppf(0.9) / 100
