"""Runs under whichever of `gpkit` and `gpkit-core` is installed, against closed forms."""

from inspect import signature
from types import MappingProxyType

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import ucgp
from ucgp import ModelError

gpkit = pytest.importorskip("gpkit")
Model, Variable, VectorVariable = gpkit.Model, gpkit.Variable, gpkit.VectorVariable
IS_CORE = hasattr(gpkit, "solutions")
OURS = {"solver": ucgp.gpkit_solver, "verbosity": 0}


def number(value):
    return getattr(value, "magnitude", value)


def cost(solution):
    return float(number(solution.cost if IS_CORE else solution["cost"]))


def value(solution, variable):
    return solution[variable] if IS_CORE else solution(variable)


def sensitivity(solution, constant):
    return float(
        (solution.sens.variables if IS_CORE else solution["sensitivities"]["variables"])[constant.key]
    )


def wing():
    """Units that need converting, an equality, and a constant beside other terms."""
    rho, mass = Variable("rho", 1.23, "kg/m^3"), Variable("mass", 0.5, "tonne")
    skin, stall = Variable("skin", 45, "N/m^2"), Variable("stall", 80, "km/hr")
    g, share = Variable("g", 9.81, "m/s^2"), Variable("share", 0.1)
    area, span, speed = Variable("S", "ft^2"), Variable("b", "m"), Variable("V", "knot")
    weight, drag, lift, aspect = Variable("W", "kN"), Variable("D", "N"), Variable("C_L"), Variable("A")
    rules = [
        drag >= 0.5 * rho * speed**2 * area * (0.02 + lift**2 / (3 * aspect)),
        weight >= mass * g + skin * area + share * weight + 0.002 * aspect**1.5 * weight,
        weight <= 0.5 * rho * speed**2 * area * lift,
        weight <= 0.5 * rho * stall**2 * area * 1.5,
        aspect == span**2 / area,
    ]
    return Model(drag, rules), [area, span, speed, weight], [rho, mass, skin, stall, share]


def best_wing(rho=1.23, mass=0.5, skin=45, stall=80, share=0.1):
    """Every rule is tight, which leaves the aspect ratio to search for. All is in SI units."""
    loading = 0.75 * rho * (stall / 3.6) ** 2

    def design(aspect):
        weight = 9810 * mass / (1 - share - 0.002 * aspect**1.5 - skin / loading)
        lift, area = np.sqrt(0.06 * aspect), weight / loading
        speed = np.sqrt(2 * loading / (rho * lift))
        return {"D": 0.04 * weight / lift, "S": area, "b": np.sqrt(aspect * area), "V": speed, "W": weight}

    return design(minimize_scalar(lambda a: design(a)["D"], bounds=(1, 30), options={"xatol": 1e-9}).x)


def assert_is_the_best_wing(drag, quantities, sensitivities):
    want = best_wing()
    assert drag == pytest.approx(want["D"], rel=1e-7)
    for variable, got in quantities:
        assert got.units == variable.units.units
        assert got.to_base_units().magnitude == pytest.approx(want[variable.key.name], rel=1e-5)
    for constant, got in sensitivities:
        name = constant.key.name
        up, down = (
            best_wing(**{name: signature(best_wing).parameters[name].default * np.exp(step)})["D"]
            for step in (1e-4, -1e-4)
        )
        assert got == pytest.approx(np.log(up / down) / 2e-4, abs=1e-6)


def signomial():
    x, y, need = Variable("x"), Variable("y"), Variable("need", 3.0)
    with gpkit.SignomialsEnabled():
        return Model(x**2 + 2 * y**2, [x + y >= need]), x, need


@pytest.mark.parametrize("method", ["auto", "cutting-plane", "interior-point"])
def test_values_units_and_sensitivities(method, capsys):
    model, free, constants = wing()
    got = model.solve(method=method, **OURS)
    assert_is_the_best_wing(
        cost(got), [(v, value(got, v)) for v in free], [(c, sensitivity(got, c)) for c in constants]
    )
    assert "warning" not in capsys.readouterr().out  # GPkit's own check of the primal and the dual


@pytest.mark.parametrize("power", [1, -1])
def test_the_sign_of_an_equality_s_sensitivity(power):
    x, y, p = Variable("x"), Variable("y"), Variable("p", 4.0)
    solution = Model((x * y) ** power, [x == p**2, y == 3]).solve(**OURS)
    assert (cost(solution), sensitivity(solution, p)) == pytest.approx((48.0**power, 2 * power))


def test_gpkit_names_the_solver_and_keeps_its_own_options(capsys):
    wing()[0].solve(solver=ucgp.gpkit_solver, checkbounds=False, kktsolver="ldl")
    assert "Using solver 'ucgp'" in capsys.readouterr().out


def test_gpkit_s_own_sweep():
    x, least = Variable("x"), Variable("least", 1.0)
    swept = Model(x**2, [x >= least]).sweep({least: [2, 3]}, **OURS)
    assert list(map(cost, swept) if IS_CORE else swept["cost"]) == pytest.approx([4, 9])


@pytest.mark.parametrize("powers", [(1, -1), (2, -1), (1, -1, 2, -2)])
def test_gpkit_prints_a_sweep_whose_weights_cancel(powers):
    x, top = Variable("x"), Variable("top", 1.0)
    model = Model(sum((x / top) ** power for power in powers))
    swept = model.sweep({top: np.linspace(0.5, 7, 11)}, **OURS)
    assert "top" in (model.table(swept) if hasattr(model, "table") else swept.table())


def test_a_signomial_model(capsys):
    model, x, need = signomial()
    solution = model.localsolve(reltol=1e-10, **OURS)
    assert (cost(solution), number(value(solution, x))) == pytest.approx((6, 2), rel=1e-4)
    assert sensitivity(solution, need) == pytest.approx(2, rel=1e-4)
    assert "warning" not in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:SGP not convergent")
def test_a_signomial_equality():
    x, y = Variable("x"), Variable("y")
    with gpkit.SignomialsEnabled():
        model = Model(1 / (x * y), [gpkit.SignomialEquality(x + 2 * y, 4), x >= 0.1, x <= 1, y <= 3])
    assert cost(model.localsolve(**OURS)) == pytest.approx(1 / 1.5, rel=1e-4)
    assert ucgp.from_gpkit(model).solve().x == pytest.approx({"x": 1, "y": 1.5})


def test_endings_raise_gpkit_s_exceptions():
    x, y = Variable("x"), Variable("y")
    with pytest.raises(gpkit.exceptions.PrimalInfeasible):
        Model(x, [x >= 2, x <= 1]).solve(**OURS)
    with pytest.raises(gpkit.exceptions.DualInfeasible):
        Model(x, [x * y >= 1, x * y <= 2]).solve(**OURS)
    with pytest.raises(gpkit.exceptions.UnknownInfeasible):
        wing()[0].solve(method="interior-point", max_iterations=1, **OURS)


def test_a_converted_model_has_the_same_answer_and_sensitivities():
    model, free, constants = wing()
    got = ucgp.from_gpkit(model).solve()
    assert got.status == "optimal"
    assert_is_the_best_wing(
        got.objective,
        [(v, got[v.key.name] * v.units) for v in free],
        [(c, got.sensitivities[c.key.name]) for c in constants],
    )


def test_the_program_takes_the_coefficients_of_other_constants():
    model, shares = ucgp.from_gpkit(wing()[0]), [0.05, 0.2, 0.4]
    want = pytest.approx([best_wing(share=share)["D"] for share in shares], rel=1e-7)
    assert (
        ucgp.Solver(model.crisp()).solve_many([model.crisp(share=s).coefficients for s in shares]).objective
        == want
    )
    assert model.sweep(share=shares).objective == want


def test_a_converted_signomial_model():
    solution = ucgp.from_gpkit(signomial()[0]).solve(need=6)
    assert solution.status.solved and solution.x == pytest.approx({"x": 4, "y": 2})


def test_a_substitution_in_other_units():
    x, least = Variable("x", "m"), Variable("least", "cm")
    model = Model(x, [x >= least], {least: 2 * gpkit.units("inch")})
    assert ucgp.from_gpkit(model).parameters == pytest.approx({"least": 5.08})
    assert ucgp.from_gpkit(model).solve().objective == pytest.approx(0.0508)


def test_a_constant_made_uncertain():
    model, _, (rho, *_) = wing()
    for key in ("rho", rho):
        got = ucgp.from_gpkit(model, {key: 1.1}).solve()
        assert got.objective == pytest.approx(best_wing(rho=1.1)["D"], rel=1e-7)
    got = ucgp.from_gpkit(model, {"mass": ucgp.uncertain.Linear(0.4, 0.6)}, level=0.9).solve()
    assert got.objective == pytest.approx(best_wing(mass=0.58)["D"], rel=1e-7)
    assert ["mass" in name for name in got.level_prices] == [True]
    scale = ucgp.Parameter("scale", 40.0)
    got = ucgp.from_gpkit(model, {"stall": 30 + scale}).solve(scale=60)
    assert got.objective == pytest.approx(best_wing(stall=90)["D"], rel=1e-7)
    with pytest.raises(ModelError, match="did you mean 'mass'"):
        ucgp.from_gpkit(model, {"masss": 1})


def test_vectors_keep_their_shape_unless_partly_fixed():
    x, y, least = VectorVariable((2, 2), "x"), VectorVariable(2, "y"), VectorVariable((2, 2), "least")
    model = Model(
        x.sum() + y.prod(), [x >= least, y[1] >= y[0]], {least: np.array([[1, 2], [3, 4]]), y[0]: 5}
    )
    solution = ucgp.from_gpkit(model).solve(least=[[1, 2], [7, 4]])
    assert solution["x"] == pytest.approx(np.array([[1, 2], [7, 4]])) and solution["y[1]"] == pytest.approx(5)


def test_variables_of_one_name_take_their_models_names():
    class Part(Model):
        def setup(self, least):
            self.mass = Variable("m")
            return [self.mass >= least]

    class Pair(Model):
        def setup(self):
            parts = [Part(1), Part(2)]
            self.cost = parts[0].mass + parts[1].mass
            return parts

    assert ucgp.from_gpkit(Pair()).solve().x == pytest.approx({"Pair.Part.m": 1, "Pair.Part1.m": 2})


def test_a_linked_constant_follows_the_constants_that_it_reads():
    x, half, whole, other = Variable("x"), Variable("half"), Variable("whole", 6.0), Variable("other", 2.0)
    model = Model(x * other, [x >= half + whole], {half: lambda constants: constants[whole] ** 2 / 12})
    converted = ucgp.from_gpkit(model)
    assert converted.parameters == {"other": 2, "whole": 6}
    assert converted.sweep(whole=[6, 12]).objective == pytest.approx([18, 48])
    assert converted.solve().sensitivities["whole"] == pytest.approx(12 / 9)
    assert ucgp.from_gpkit(model, {"half": 1}).solve().objective == pytest.approx(14)
    uncertain = ucgp.from_gpkit(model, {"whole": ucgp.uncertain.Linear(3, 13)}, level=0.9)
    assert uncertain.solve().objective == pytest.approx(48)


def test_a_linked_constant_keeps_its_units():
    x, side, area = Variable("x", "m^2"), Variable("side", 30.0, "cm"), Variable("area", "mm^2")

    def padded(constants):
        length = constants.quantity(side) if IS_CORE else constants(side)
        return length**2 + 0.01 * gpkit.ureg("m^2")

    converted = ucgp.from_gpkit(Model(x, [x >= area, x >= side**2], {area: padded}))
    assert converted.sweep(side=[30, 100]).objective == pytest.approx([0.1, 1.01])


def test_a_linked_vector():
    x, least, other = VectorVariable(2, "x"), VectorVariable(2, "least", [2, 3]), Variable("other", 2.0)
    squares = VectorVariable(2, "squares", lambda constants: [each**2 for each in constants[least]])
    converted = ucgp.from_gpkit(Model(x.sum() * other, [x >= least + squares]))
    assert (converted.solve().objective, converted.solve(least=[1, 4]).objective) == pytest.approx((36, 44))


@pytest.mark.parametrize("function", [lambda c: max(c / 2, 1), lambda c: 1 if c == 5 else 3])
def test_a_link_that_is_no_arithmetic_is_fixed_with_a_warning(function):
    x, half, whole, other = Variable("x"), Variable("half"), Variable("whole", 6.0), Variable("other", 2.0)
    model = Model(x * other, [x >= half + whole], {half: lambda constants: function(constants[whole])})
    with pytest.warns(UserWarning, match="computes half from whole"):
        converted = ucgp.from_gpkit(model)
    assert converted.parameters == {"other": 2} and converted.solve().objective == pytest.approx(18)
    with pytest.raises(ModelError, match="whole is tied"), pytest.warns(UserWarning):
        ucgp.from_gpkit(model, {"whole": 3})


def test_refusals_name_the_item():
    class Outside:
        vks = varkeys = bounded = ()
        meq_bounded = substitutions = MappingProxyType({})

        def as_gpconstr(self, x0): ...

    x = Variable("x")
    with pytest.raises(ModelError, match="the constraint Outside"):
        ucgp.from_gpkit(Model(x, [x >= 1, Outside()]))
    with pytest.raises(ModelError, match="GPkit Model"):
        ucgp.from_gpkit(x)
    if not IS_CORE:
        least = Variable("least")
        with pytest.raises(ModelError, match="least is substituted by a sweep"):
            ucgp.from_gpkit(Model(x, [x >= least], {least: ("sweep", [1, 2])}))


def test_an_infinite_constant_lifts_its_limit():
    x, most = VectorVariable(2, "x"), VectorVariable(2, "most", [0.5, np.inf])
    stiffness = Variable("stiffness", np.inf)
    model = ucgp.from_gpkit(Model((x + 1 / x).sum(), [x <= most, x[1] / 0.8 + x[0] / stiffness <= 1]))
    assert model.solve()["x"] == pytest.approx([0.5, 0.8])
    assert list(model.parameters) == ["most[0]"]
    load = Variable("load", np.inf)  # the original GPkit gives a constant's value only to its first model
    with pytest.raises(ModelError, match="load is infinite"):
        ucgp.from_gpkit(Model(x[0], [x[0] >= load]))


def test_choices_become_a_catalogue():
    x = Variable("x", choices=range(1, 4))
    solution = ucgp.from_gpkit(Model(x + 5.5 / x)).solve()
    assert solution.status == "optimal" and solution["x"] == 2
    if IS_CORE:
        answer = Model(x + 5.5 / x).solve(solver=ucgp.gpkit_solver, verbosity=0)
        assert answer.cost == pytest.approx(4.75) and "Freed Choice Variables" not in answer.meta["warnings"]
