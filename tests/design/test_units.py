"""A model with units has the answer of the same model converted by hand."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import ucgp
from ucgp import Goal, Model, ModelError, Parameter, Variable, unit

pint = pytest.importorskip("pint")
Q = pint.Quantity

LENGTHS = {"m": 1.0, "mm": 1e-3, "ft": 0.3048, "km": 1e3, "inch": 0.0254}
FORCES = {"N": 1.0, "kN": 1e3, "lbf": 4.4482216152605, "kg*m/s^2": 1.0}


def bar():
    area, width = Variable("area", units="cm^2", label="cross-section"), Variable("width", units="mm")
    load, strength = Parameter("load", 50, units="kN"), Parameter("strength", 250, units="MPa")
    return Model(width, {"stress": load / area <= strength, "square": area <= width**2}), area, width, load


def test_values_go_in_and_come_out_in_their_own_units():
    model, area, width, load = bar()
    solution = model.solve()
    assert (solution[area], solution["width"], solution.objective) == pytest.approx((2, 200**0.5, 200**0.5))
    assert solution.sensitivities["load"] == pytest.approx(0.5)
    assert solution[(load / area).to("MPa")] == pytest.approx(250)
    assert solution[load / area] == pytest.approx(25) and solution[area / width**2] == pytest.approx(1)
    assert solution.units == {
        "area": "cm^2",
        "width": "mm",
        "load": "kN",
        "strength": "MPa",
        "objective": "mm",
    }
    assert model.labels == {"area": "cross-section"} and (area.units, area.label) == ("cm^2", "cross-section")
    assert model.parameters == {"load": 50, "strength": 250}
    assert pickle.loads(pickle.dumps(model)).solve(load=Q(0.1, "MN"))["area"] == pytest.approx(4)


def test_quantities_are_converted_in_sweeps_bounds_and_starts():
    model = bar()[0]
    assert model.sweep(load=Q([0.05, 0.1], "MN"))["area"] == pytest.approx([2, 4])
    assert model.sweep(load=[Q(5e4, "N"), Q(0.1, "MN")])["area"] == pytest.approx([2, 4])
    assert model.solve(load="0.1 MN")["area"] == model.solve(load=100)["area"]
    gap = Parameter("gap", Q(2, "inch"))
    x = Variable("x", lower=2 * gap, upper=Q(1, "m"), units="cm")
    assert (gap.units, x.lower, x.upper) == ("in", pytest.approx(10.16), pytest.approx(100))
    assert Model(x, x0={x: Q(1, "ft")}).solve(gap=3 * unit("cm")).objective == pytest.approx(6)
    assert Parameter("heat", Q(20, "degC"), units="K").value == pytest.approx(293.15)
    with pytest.raises(ModelError, match="the value for load is in m, and must be in kN"):
        model.solve(load=Q(1, "m"))


@pytest.mark.parametrize("seed", range(6))
def test_any_choice_of_units_gives_the_same_design(seed):
    def solved(length, force):
        def leaf(make, name, value, choice):
            units, size = choice()
            return make(name, value / size, units=units), size

        sizes, items = {}, {}
        for name in "xyz":
            items[name], sizes[name] = leaf(
                lambda n, v, units: Variable(n, upper=v, units=units), name, 50, length
            )
        x, y, z = items.values()
        a, load, limit = leaf(Parameter, "a", 2, length)[0], *(leaf(Parameter, n, 9, force)[0] for n in "fg")
        rows = [
            ucgp.sqrt(x**2 + y**2) <= 3 * a,
            (x + a) * (y + z) <= 20 * a**2,
            ucgp.maximum(x, 2 * z) * load <= limit * a * ucgp.exp(load / limit),
            ucgp.log(z / a) <= 1,
        ]
        solution = Model(a**3 / (x * y * z), rows).solve()
        assert solution.status == "optimal"
        return [solution.objective, *(solution[name] * sizes[name] for name in "xyz")]

    rng = np.random.default_rng(seed)
    length, force = (
        lambda table=own: list(table.items())[rng.integers(len(table))] for own in (LENGTHS, FORCES)
    )
    assert solved(length, force) == pytest.approx(solved(*[lambda: (None, 1.0)] * 2), rel=1e-5)


def test_numbers_with_units_stand_on_either_side():
    x, registry = Variable("x", 2, units="mm"), pint.UnitRegistry()
    for rule in (
        x >= 2 * unit("cm"),
        Q(2, "cm") <= x,
        x / registry.cm >= 2,
        registry.Quantity([2, 2], "cm") <= x,
        x >= [Q(2, "cm"), Q(0.02, "m")],
        Q(1, "cm") + x >= Q(0.03, "m"),
        Q(2, "N") * x >= Q(0.04, "J"),
    ):
        model = Model(x.sum(), [rule, x >= 0, x <= np.inf, x <= Q([np.inf, 1], "m")])
        assert model.solve()[x] == pytest.approx([20, 20]) and not model.parameters


def test_an_array_may_mix_dimensions_element_by_element():
    x, t = Variable("x", units="m"), Variable("t", units="s")
    least = ucgp.stack([Q(3, "km"), Q(1, "min")])
    both = ucgp.stack([x, t])
    solution = Model(x * t, [(both + least) ** 2 >= 4 * least**2, both >= least]).solve()
    assert solution.objective == pytest.approx(3000 * 60)
    with pytest.raises(ModelError, match="m and s"):
        solution[both]


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda x, f: x >= f, "the units in x >= f do not agree: mm and kN"),
        (lambda x, f: x * f + f == x * f, r"mm\*kN and kN"),
        (lambda x, f: x <= 2, r"mm and a plain number; .*ucgp.unit\('mm'\)"),
        (lambda x, f: x <= Variable("y"), "mm and a plain number$"),
        (lambda x, f: Model(x + f), "the units in the objective do not agree: mm and kN"),
        (lambda x, f: ucgp.sqrt(x + f), r"in \(x \+ f\) do not agree"),
        (lambda x, f: ucgp.maximum(x, f), r"maximum\(x, f\) do not agree"),
        (lambda x, f: ucgp.exp(x), r"exp\(x\) takes only plain numbers, not mm"),
        (lambda x, f: ucgp.log(f), "takes only plain numbers, not kN"),
        (lambda x, f: x ** Parameter("k", 2), "takes only plain numbers, not mm"),
        (lambda x, f: x.to("kg"), "x is in mm, and must be in kg"),
        (lambda x, f: Variable("y", upper=f, units="m"), "upper bound of y is in kN, and must be in m"),
        (lambda x, f: Variable("y", upper=f), "is in kN, and must be a plain number"),
        (lambda x, f: ucgp.uncertain.Linear(f, Q(1, "m"), name="u"), "u.b is in m, and must be in kN"),
        (lambda x, f: ucgp.uncertain.Lognormal(f, 1, name="u"), "u.e is in kN, and must be a plain number"),
        (lambda x, f: unit("USD") <= unit("EUR"), "USD and EUR"),
        (lambda x, f: Variable("y", label=3), "label of y must be text"),
    ],
)
def test_a_mismatch_is_refused_where_it_is_written(write, message):
    with pytest.raises(ModelError, match=message):
        write(Variable("x", units="mm"), Parameter("f", 1, units="kN"))


@pytest.mark.parametrize(
    "text",
    [
        "kg/m^3",
        "kg/m/s",
        "N m",
        "kg·m²/s²",
        "1/(lbf*hr)",
        "m**-2",
        "W/(m*K)^2",
        "Pa*m^0.5",
        "s^(1/3)",
        "%",
        "rpm",
    ],
)
def test_units_are_read_as_pint_reads_them(text):
    base = Q(1.0, text).to_base_units()
    assert Parameter("p", base, units=text).value == pytest.approx(1, rel=1e-12)
    assert Parameter("q", base, units=Parameter("p", 1, units=text).units or None).value == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (text, "cannot read")
            for text in ("m^", "/s", "m*", "(m", "m)", "10**10**10", "m^2^2", "2*m", "()")
        ),
        ("m2", r"no unit 'm2'; write a power as m\^2"),
        ("degC", "zero of its own"),
        ("km^999", "beyond the range"),
        ("m*" * 200 + "m", "longer than the limit"),
        (3, "write them as text"),
    ],
)
def test_wrong_units_are_named(text, message):
    with pytest.raises(ModelError, match=f"the units of x: .*{message}"):
        Variable("x", units=text)


def test_an_objective_has_the_units_of_its_first_term_or_those_asked_for():
    mass, price = Variable("mass", lower=500, units="g"), Parameter("price", 4, units="USD/kg")
    fee = Parameter("fee", 0.001, units="kUSD") * Parameter("share", 50, units="%")
    for objective, value, units in ((price * mass + fee, 2.5, "USD"), ((price * mass).to("k$"), 0.002, "k$")):
        solution = Model(objective).solve()
        assert (solution.objective, solution.units["objective"]) == (pytest.approx(value), units)


def test_a_distribution_has_units():
    x = Variable("x", units="m")
    for need in (
        ucgp.uncertain.Linear(2, 4, name="need", units="km", label="how far"),
        ucgp.uncertain.Linear(Q(2, "km"), Q(4000, "m"), name="need"),
        ucgp.uncertain.Linear(Parameter("near", 2000, units="m"), 4, name="need", units="km"),
    ):
        model = Model(x, [x >= need], level=0.75)
        assert model.solve().objective == pytest.approx(3500) and need.distribution(Q(3000, "m")) == 0.5
        assert model.solve(**{"need.b": Q(6000, "m")}).objective == pytest.approx(5000)
        assert model.units["need"] == model.units["need.b"] == "km"


def test_a_covariance_is_in_the_square_of_the_units():
    x = Variable("x", units="m")
    for need in (
        ucgp.random.MultivariateNormal([1, 2], np.diag([1, 3]), units="km"),
        ucgp.random.MultivariateNormal(Q([1, 2], "km"), Q(np.diag([1e6, 3e6]), "m^2")),
        ucgp.random.MultivariateNormal([1, 2], np.diag([1, 3]) * Parameter("sd", 1e3, "m") ** 2, units="km"),
    ):
        assert Model(x, [x >= need.sum()], level=0.8413447460685429).solve().objective == pytest.approx(5000)


def test_a_goal_is_measured_in_the_units_of_its_target():
    x = Variable("x", units="m")
    goals = {"near": Goal(x <= Q(1, "km")), "nearer": Goal(x <= Parameter("wish", 50, units="cm"), 2)}
    model = Model(goals=goals, constraints={"floor": x >= 3 * unit("km")})
    solution = model.solve()
    assert solution.achievement == pytest.approx([2, 299950]) and solution.goals[
        "near"
    ].value == pytest.approx(3)
    assert solution.multipliers["floor"][0] == pytest.approx(1)
    assert (model.units["near"], model.units["near.target"], model.units["nearer"]) == ("km", "km", "cm")
    assert model.solve(**{"near.target": Q(2500, "m")}).achievement[0] == pytest.approx(0.5)


def test_each_objective_of_a_front_keeps_its_units():
    x, t = Variable("x", lower=1, upper=8, units="km"), Variable("t", units="min")
    model = Model(objectives={"far": x.to("m"), "long": t}, constraints=[x * t >= Q(1, "km*hr")])
    front = model.pareto(5, limits={"long": Q(0.5, "hr")})
    assert front["far"] * front["long"] == pytest.approx(60_000) and front["long"].max() == pytest.approx(30)


def test_a_model_without_units_loads_no_pint():
    script = "import sys, ucgp; x = ucgp.Variable('x'); ucgp.Model(x).solve(); print(*sys.modules)"
    assert "pint" not in subprocess.check_output([sys.executable, "-c", script], text=True).split()
