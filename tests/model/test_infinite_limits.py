"""An infinite limit leaves its row out; infinity anywhere else is refused."""

import pickle

import numpy as np
import pytest
from pytest import approx

import ucgp
from ucgp import Goal, Model, ModelError, Parameter, Variable

INF = np.inf
RULES = {
    "cap": lambda x, cap: x <= cap,
    "mirrored": lambda x, cap: cap >= x,
    "negated": lambda x, cap: -x >= -cap,
    "scaled": lambda x, cap: 2 * x**2 <= 2 * cap**2,
    "divided": lambda x, cap: x * (1 / cap) <= 1,
    "logarithm": lambda x, cap: ucgp.log(x) <= cap - 1,
    "exponential": lambda x, cap: ucgp.exp(x) <= np.e * cap,
    "uncertain": lambda x, cap: ucgp.chance(x * ucgp.uncertain.Linear(0.5, 1.5) <= cap, 0.5),
    "random": lambda x, cap: ucgp.chance(x * ucgp.random.Normal(1, 0.1) <= cap, 0.5),
}


def cost(x):
    return (x + 4 / x).sum()


@pytest.mark.parametrize("form", RULES)
@pytest.mark.parametrize("kind", ["constant", "parameter", "set"])
def test_an_infinite_limit_keeps_its_place_and_has_no_price(form, kind):
    x, caps = Variable("x", 3), np.array([1, INF, INF])
    cap = caps if kind == "constant" else Parameter("cap", caps if kind == "parameter" else np.ones(3))
    model = Model(cost(x), {"limit": RULES[form](x, cap)})
    if kind == "set":
        assert model.solve().objective == approx(15)
    solution = model.solve(cap=caps) if kind == "set" else model.solve()
    finite = Model(cost(x), [RULES[form](x, np.ones(3) if kind == "constant" else Parameter("cap", 1))])
    assert solution.status == finite.solve().status and solution.objective == approx(13)
    assert solution.tight == ["limit[0]"]
    assert solution.multipliers["limit"][0] > 0 and not solution.multipliers["limit"][1:].any()
    assert solution.verify(draws=10_000).met and "nan" not in str(solution)
    assert pickle.loads(pickle.dumps(solution)).objective == approx(13)
    if kind != "constant":
        assert solution.sensitivities["cap"][0] < 0 and not solution.sensitivities["cap"][1:].any()
        assert solution.derivatives("cap")["x"][:, 1:] == approx(np.zeros((3, 2)))
        assert model.solve(cap=np.ones(3)).objective == approx(15)


@pytest.mark.parametrize("form", [*RULES, "bound"])
@pytest.mark.parametrize("first", [1.0, INF])
def test_a_sweep_mixes_finite_and_infinite_limits(form, first):
    cap, scale = Parameter("cap", first), Parameter("scale", 1)
    x = Variable("x", upper=cap * scale if form == "bound" else None)
    model = Model(cost(x), [] if form == "bound" else [RULES[form](x, cap * scale)])
    assert model.solve().objective == approx(5 if first == 1 else 4)
    table = model.sweep(cap=[INF, 1, INF, 9, 1, INF], sensitivities=["cap"])
    assert table.objective == approx([4, 5, 4, 4, 5, 4])
    assert table.sensitivities["cap"][[0, 2, 5]].tolist() == [0, 0, 0]
    assert model.sweep(cap=INF, scale=[1, 2, 3]).objective == approx([4, 4, 4])
    assert model.sweep(cap=[1, INF], scale=[1, 9]).objective.ravel() == approx([5, 4, 4, 4])


def test_the_sign_beside_an_infinite_limit_decides_at_each_point():
    x, cap, sign = Variable("x"), Parameter("cap", INF), Parameter("sign", 1)
    model = Model(cost(x), {"limit": x <= sign * cap})
    table = model.sweep(sign=[1, -1, 2, 0, 3])
    assert list(table.status) == ["optimal", "invalid", "optimal", "invalid", "optimal"]
    assert model.solve(sign=-1, cap=-INF).objective == approx(4)


@pytest.mark.parametrize("bound", [False, True])
def test_a_goal_program_takes_infinite_limits(bound):
    cap = Parameter("cap", [1, INF])
    x = Variable("x", 2, upper=cap if bound else None)
    model = Model(constraints=[x >= -INF] + [x <= cap] * (not bound), goals={"cost": Goal(cost(x) <= 7)})
    solution = model.solve()
    assert solution.achievement == approx([2]) and "nan" not in str(solution)
    assert solution.sensitivity("cap").ravel() == approx([-3, 0], abs=1e-4)
    assert model.sweep(cap=[[1, 1], [INF, INF], [INF, 1]]).achievement.ravel() == approx([3, 1, 2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda x, p: Model(x, {"need": x >= [1, INF]}), r"need\[1\] has an infinite limit that no design"),
        (lambda x, p: Model(x, {"need": x <= -INF}), "need has an infinite limit that no design"),
        (lambda x, p: Model(x, [x == INF]), "a constant is infinite"),
        (lambda x, p: Model(x * INF), "a constant is infinite"),
        (lambda x, p: Model(x, {"need": x >= p}), "p is infinite in constraint need"),
        (lambda x, p: Model(x, {"need": x == p}), "p is infinite in constraint need"),
        (lambda x, p: Model(x, {"need": p * x <= p}), "p is infinite in constraint need"),
        (lambda x, p: Model(x, {"need": p * ucgp.log(x) >= 1}), "p is infinite in constraint need"),
        (lambda x, p: Model(x, [x <= p * Variable("y", lower=0)]), "p is infinite in constraint c1"),
        (lambda x, p: Model(p * x + 1 / x), "p is infinite in the objective"),
        (lambda x, p: Model(x / p + 1 / x), "p is infinite in the objective"),
        (lambda x, p: Model(ucgp.exp(p * x) + 1 / x), "p is infinite in exp"),
        (lambda x, p: Model(x**p + 1 / x), "p is infinite in x"),
        (lambda x, p: Model(Variable("y", lower=p)), r"y has the bounds \[inf, inf\]"),
        (lambda x, p: Model(cost(x) * ucgp.uncertain.Linear(1, p, name="u")), "u: .* needs finite arguments"),
        (lambda x, p: Model(goals={"need": Goal(x >= p)}), "p is infinite in .* need"),
    ],
)
def test_infinity_elsewhere_is_refused_by_name(make, message):
    with pytest.raises(ModelError, match=message):
        make(Variable("x"), Parameter("p", 2)).solve(p=INF)


@pytest.mark.parametrize("section", ["constants", "parameters"])
def test_a_file_takes_infinite_limits(tmp_path, section):
    path = tmp_path / "model.toml"
    path.write_text(
        f'variables = ["x[3]"]\nminimize = "sum(x + 4/x)"\n[{section}]\ncap = [1, inf, inf]\n'
        '[constraints]\nlimit = "x <= cap"\nfloor = "-inf <= x"\nc = "x[i] <= cap[i] + 1 for i in range(3)"'
    )
    assert ucgp.load(path).solve().objective == approx(13)
    assert ucgp.load(path, {"cap[0]": INF}).solve().objective == approx(12)
