"""The optimiser of goals on true objectives."""

import numpy as np
import pytest
from scipy.optimize import minimize

import ucgp
from ucgp.program.status import STATUSES
from ucgp.solving.descent import CompiledObjectives, convex_rows, minimise_from, minimise_many
from ucgp.solving.patterns import Patterns


def from_start(model, start, **parameters):
    patterns = Patterns(model._patterns.problem, CompiledObjectives)
    return minimise_from(patterns, model._given(None, None, None, None, parameters), np.array(start, float))


@pytest.mark.parametrize("start", [[0, 0], [1, 1], [40, 0.01]])
def test_a_negative_minimum_on_a_curved_row_has_its_multiplier(start):
    x, y = ucgp.variables("x y", lower=0)
    room = ucgp.Parameter("room", 2.0)
    found = from_start(ucgp.Model(-x - y, [x**2 + y**2 <= room], variables=[x, y]), start, room=8)
    assert (found.status, found.convex) == ("optimal", True)
    np.testing.assert_allclose(
        [*found.x, *found.objectives, *found.multipliers[0]], [2, 2, -4, 0.25], rtol=1e-6
    )


def test_a_minimum_that_is_not_convex_is_the_one_by_the_start():
    x = ucgp.Variable("x", lower=0)
    model = ucgp.Model((x - 1) ** 2 * (x - 4) ** 2 - 3)
    for start, best in ((0.8, 1), (4.5, 4)):
        found = from_start(model, [start])
        assert (found.status, found.convex) == ("locally_optimal", False)
        np.testing.assert_allclose([*found.x, *found.objectives], [best, -3], rtol=1e-6)


def test_variables_may_be_negative():
    x, y = ucgp.variables("x y", lower=0)
    model = ucgp.Model((x + 3) ** 2 + (y + 1) ** 2 + ucgp.exp(y), [x + y >= -3.5], variables=[x, y])
    for block in model._patterns.problem.decisions:
        block.lower = np.array([-np.inf])
    truth = minimize(
        lambda v: (v[0] + 3) ** 2 + (v[1] + 1) ** 2 + np.exp(v[1]),
        [0, 0],
        constraints={"type": "ineq", "fun": lambda v: v[0] + v[1] + 3.5},
        tol=1e-14,
    )
    found = from_start(model, [1, 1])
    assert found.status == "optimal"
    np.testing.assert_allclose(found.x, truth.x, rtol=1e-5)


def from_anywhere(model, count=6):
    """The statuses and the minima from zero, and from starts of all sizes."""
    problem = model._patterns.problem
    starts = np.exp(np.random.default_rng(0).normal(0, 2, (count, problem.n_variables)))
    starts[0] = 0
    found = minimise_many(Patterns(problem, CompiledObjectives), {}, count, starts, threads=2)
    return {str(STATUSES[code]) for code in found.codes}, found


u, v, w = ucgp.variables("u v w", lower=0)
ENDINGS = {
    "a line": (v - u, [v >= 1], "unbounded", None),
    "a square": (v - u**2, [v >= 1], "unbounded", None),
    "a logarithm": (-ucgp.log(1 + u) - v, [v <= 3], "unbounded", None),
    "along a parabola": (-u, [u**2 <= v], "unbounded", None),
    "a quotient": (1 + 1 / u, [], "unattained", None),
    "a slow quotient": (1 + u**-0.01, [], "unattained", None),
    "a far minimum": (u**2 - 1e10 * u, [], "optimal", -2.5e19),
    "a far circle": (u + v, [(u - 20_000) ** 2 + (v - 30_000) ** 2 <= 2], "optimal", 49_998),
    "roots from zero": (-(u**0.5) - 2 * v**0.5, [u + v <= 5], "optimal", -5),
    "the tip of a cone": (3 * w - u - v, [ucgp.sqrt(u**2 + v**2) <= w], "optimal", 0),
    "quadratic over linear": (((u - 1) ** 2 + (v - 5) ** 2) / w + w, [u + v <= 2], "optimal", 40**0.5),
    "a mixed product": (u**2 + v**2 - u * v - 3 * u, [], "optimal", -3),
    "a mean of logarithms": (
        w,
        [w * (u - v) / ucgp.log(u / v) >= 30, u <= 40, v <= 10],
        "locally_optimal",
        np.log(4),
    ),
}


@pytest.mark.parametrize("name", ENDINGS)
def test_any_start_leads_to_the_right_ending(name):
    objective, rules, status, value = ENDINGS[name]
    statuses, found = from_anywhere(ucgp.Model(objective, rules))
    assert statuses == {status}
    if value is not None:
        assert found.objective == pytest.approx(value, rel=1e-8, abs=1e-10)


@pytest.mark.parametrize("origin", [0, 20_000])
@pytest.mark.parametrize("seed", range(8))
def test_a_depot_stands_on_the_site_that_outweighs_the_others(seed, origin):
    rng = np.random.default_rng(seed)
    sites, weights = origin + rng.uniform(1, 10, (4, 2 + seed % 4)), rng.uniform(0.5, 2, 4)
    distances = np.linalg.norm(sites - sites[0], axis=1)
    weights[0] = 1.02 * np.linalg.norm(weights[1:] / distances[1:] @ (sites - sites[0])[1:])
    depot = ucgp.Variable("depot", sites.shape[1])
    cost = sum(
        weight * ucgp.sqrt(((depot - site) ** 2).sum()) for weight, site in zip(weights, sites, strict=True)
    )
    statuses, found = from_anywhere(ucgp.Model(cost), 3)
    assert statuses == {"optimal"}
    assert found.objective == pytest.approx(weights @ distances, rel=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_a_quadratic_form_is_convex_as_its_eigenvalues_say(seed):
    rng = np.random.default_rng(seed)
    root = rng.integers(-3, 4, (5, rng.integers(1, 7)))
    form = root @ root.T - (seed % 2) * rng.choice([1e-6, 1]) * np.eye(5)
    shares = ucgp.Variable("shares", 5, lower=0)
    risk = (shares - 1) @ (form @ (shares - 1))
    model = ucgp.Model(ucgp.sqrt(risk), [risk <= 1, -risk >= -1, risk == 1, ucgp.sqrt(risk - 1) <= 1])
    convex = np.linalg.eigvalsh(form)[0] > -1e-9
    found = convex_rows(Patterns(model._patterns.problem, CompiledObjectives), {})
    assert found[[0, 1, 2, 4]].tolist() == [convex, convex, False, convex]


@pytest.mark.parametrize(
    "objective",
    [
        u * v,
        u**2 / v**2,
        ucgp.sqrt(u**2 - 1),
        ucgp.sqrt(u**2 + v),
        (u**2 + v**2) ** 0.4,
        (u**2 - 1) ** 2,
        (u - 1) ** 3,
    ],
    ids=str,
)
def test_what_is_not_convex_is_not_called_so(objective):
    assert not convex_rows(Patterns(ucgp.Model(objective)._patterns.problem, CompiledObjectives), {}).all()


def test_many_points_each_have_their_inputs_and_their_start():
    place = ucgp.Parameter("place", 4.0)
    model = ucgp.Model((u - 1) ** 2 * (u - place**0.5) ** 2)
    places, starts = np.r_[-1, np.linspace(9, 25, 69)], np.resize([[0.9], [5.5]], (70, 1))
    given = {model._settings.input("place").first: places[None]}
    found = minimise_many(Patterns(model._patterns.problem, CompiledObjectives), given, 70, starts, threads=2)
    assert [str(STATUSES[code]) for code in found.codes] == ["invalid"] + ["locally_optimal"] * 69
    assert found.x[1:, 0] == pytest.approx(np.where(starts[1:, 0] < 1, 1, places[1:] ** 0.5), rel=1e-6)


def test_constraints_that_cannot_hold_give_no_design():
    x, y = ucgp.variables("x y", lower=0)
    found = from_start(ucgp.Model(x, [x**2 + y**2 <= 1, x + y >= 2]), [1, 1])
    assert found.status == "infeasible"
    assert np.isnan(found.x).all()


@pytest.mark.parametrize("tiny", [0, 1e-20, 1e-60])
def test_a_divisor_that_starts_at_nothing_is_no_proof_of_infeasibility(tiny):
    rules = [1 / u + v <= 2, u * v >= 1, v / u**3 + u**2 <= 9]
    found = from_start(ucgp.Model(u + v, rules, variables=[u, v]), [tiny, 0.5])
    assert found.status.solved
    assert found.objectives[0] == pytest.approx(2, rel=1e-7)
    goals = ucgp.Model(goals=[ucgp.Goal(u + v <= 1)], constraints=rules).solve(x0={"u": tiny}, starts=1)
    assert goals.achievement == pytest.approx([1], rel=1e-7)
