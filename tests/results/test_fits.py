"""Fits recover the functions that made their data, and stand in models as those functions."""

import pickle

import numpy as np
import pytest

import ucgp
from ucgp import Model, ModelError
from ucgp.cli import main

LIFT = np.geomspace(0.1, 2, 40)
DRAG = 0.02 + 0.08 * LIFT**2
JOINS = {
    "posynomial": lambda terms: terms.sum(axis=0),
    "maximum": lambda terms: terms.max(axis=0),
    "power": lambda terms: (terms**3).sum(axis=0) ** (1 / 3),
}


@pytest.fixture(scope="module")
def polar():
    return ucgp.fit({"lift": LIFT}, DRAG, terms=2)


@pytest.mark.parametrize("kind", JOINS)
@pytest.mark.parametrize("seed", range(2))
def test_the_function_behind_the_data_is_found_and_solved(kind, seed, tmp_path):
    generator = np.random.default_rng(seed)
    scales = np.array([1e6, 1e-3])  # as a Reynolds number and a thickness are
    points = np.exp(generator.uniform(-1.5, 1.5, (150, 2)))
    exponents = np.array([[-1, -1], [0, 1.5], [2, 0]]) + generator.uniform(-0.2, 0.2, (3, 2))

    def truth(at):
        return JOINS[kind](np.exp(exponents @ np.log(at).T))

    found = ucgp.fit(dict(zip("ab", (points * scales).T, strict=True)), truth(points), 3, kind)
    assert found.rms < 1e-7 and found.exponents == pytest.approx(exponents, abs=1e-4)

    a, b, y = ucgp.variables("a b y")
    solution = Model(y, [found.constraint(y, a=a, b=b)]).solve()
    best = np.array([[solution[a], solution[b]]]) / scales
    assert solution.status == "optimal" and solution.objective == pytest.approx(truth(best)[0], 1e-5)
    assert solution.objective <= truth(points).min() and not solution.notes
    (tmp_path / "m.toml").write_text(f'variables = "a b y"\nminimize = "y"\n[constraints]\n{found.to_toml()}')
    assert ucgp.load(tmp_path / "m.toml").solve().objective == pytest.approx(solution.objective, 1e-4)


def test_a_monomial_is_the_regression_line_in_logarithms():
    found = ucgp.fit({"lift": LIFT, "drag": DRAG}, "drag")
    slope, intercept = np.polyfit(np.log(LIFT), np.log(DRAG), 1)
    assert (found.kind, found.output) == ("monomial", "drag")
    assert [found.exponents[0, 0], found.coefficients[0]] == pytest.approx([slope, np.exp(intercept)])
    assert found.rms == pytest.approx(np.std(np.log(DRAG) - slope * np.log(LIFT)))
    assert found.max_error == pytest.approx(abs(found(lift=LIFT) / DRAG - 1).max())


def test_noise_is_what_is_left_and_the_seed_decides_the_digits():
    lift = np.geomspace(0.1, 2, 3000)
    noise = np.random.default_rng(0).normal(0, 0.02, len(lift))
    first, second = (ucgp.fit({"x": lift}, (1 + 4 * lift**2) * np.exp(noise), 2, starts=2) for _ in range(2))
    assert 0.99 * noise.std() < first.rms <= noise.std() and first.rule() == second.rule()


def test_terms_that_the_data_does_not_need_are_dropped():
    assert ucgp.fit({"x": LIFT}, 3 * LIFT**2, terms=3).rule() == "y >= 3*x^2"
    assert "bends downwards" in str(ucgp.fit({"x": LIFT}, 1 / DRAG, terms=2))


def test_a_design_outside_the_data_gets_a_note(polar, tmp_path):
    c_l, c_d = ucgp.Variable("c_l", index=["climb", "cruise"]), ucgp.Variable("c_d", 2)
    least = ucgp.Parameter("least", [1, 2])
    model = pickle.loads(pickle.dumps(Model(c_d.sum(), [polar.constraint(c_d, lift=c_l), c_l >= least])))
    assert not model.solve().notes and list(model.parameters) == ["least"]
    note = "c_l[cruise] is 3, outside the range 0.1 to 2 of the data that a rule was fitted to"
    assert model.solve(least=[1, 3]).notes == model.solve(fix={"c_l": [1, 3]}).notes == [note]
    (counted,) = model.sweep(**{"least[1]": [1, 2, 3, 4]}).notes
    assert counted.startswith("at 2 of the points, c_l is outside the range 0.1 to 2")
    x = ucgp.Variable("x", upper=0.01)
    assert "lift is 0.02, outside" in str(Model(polar(lift=2 * x) / x).solve())
    text = f'variables = "lift y"\nminimize = "y"\n[bounds]\nlift = [4, 5]\n[constraints]\n{polar.to_toml()}'
    (tmp_path / "m.toml").write_text(text)
    assert ucgp.load(tmp_path / "m.toml").solve().notes[0].startswith("lift is 4, outside")


def test_columns_are_aligned_by_their_labels():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"lift": LIFT, "drag": DRAG}, [f"run {n}" for n in range(40)])
    found = ucgp.fit(frame[["lift"]], frame["drag"][::-1], terms=2)
    assert found.rms < 1e-8 and found(lift=frame["lift"])["run 0"] == pytest.approx(DRAG[0])
    frame.loc["run 7", "drag"] = 0
    with pytest.raises(ModelError, match="drag, row run 7: 0 is not a positive number"):
        ucgp.fit(frame, "drag")


def test_units_are_converted(tmp_path):
    pint = pytest.importorskip("pint")
    found = ucgp.fit({"power": pint.Quantity(LIFT, "kW")}, 3 * LIFT**0.7, units={"y": "kg"})
    power, mass = ucgp.Variable("power", lower=500, units="W"), ucgp.Variable("mass", units="g")
    solution = Model(mass, [found.constraint(mass, power=power)]).solve()
    assert solution.objective == pytest.approx(3000 * 0.5**0.7) and not solution.notes
    assert Model(found(power=power).to("g")).solve().objective == pytest.approx(solution.objective)
    text = (
        f'variables = "power y"\nminimize = "y"\nbounds.power = [3000, inf]\n[constraints]\n{found.to_toml()}'
    )
    (tmp_path / "m.toml").write_text(text + '\npower = "W"\ny = "g"')
    solution = ucgp.load(tmp_path / "m.toml").solve()
    assert solution.objective == pytest.approx(3000 * 3**0.7) and " is 3, outside" in solution.notes[0]
    with pytest.raises(ModelError, match="power in kW"):
        found.constraint(mass, power=mass)


@pytest.mark.parametrize(
    ("inputs", "outputs", "options", "cause"),
    [
        ({"x": [1, -2, 3]}, [1, 2, 3], {}, "x, row 1: -2 is not a positive"),
        ({"x": [1, 2, 3]}, [1, np.nan, 3], {}, r"y is NaN at \[1\]"),
        ({"x": [1, 2, 3]}, [1, 2], {}, "x has 3, y has 2"),
        ({"x": [1, 2, 3]}, [1, 2, 3], {"terms": 2}, "4 numbers to find, and the data only 3 rows"),
        ({"x": [2, 2, 2]}, [1, 2, 3], {}, "x is the same in every row"),
        ({"x": LIFT, "z": 2 / LIFT}, DRAG, {}, "z follows from x"),
        ({"x": LIFT}, DRAG, {"kind": "spline"}, "monomial, maximum"),
        ({"x": LIFT}, DRAG, {"terms": 0}, "terms must be a whole number"),
        ({"x": 1000 + LIFT}, 1 + (LIFT - 1) ** 2, {"terms": 2}, "divide each column by a typical value"),
        (LIFT, DRAG, {}, "a dictionary"),
    ],
)
def test_wrong_data_is_refused(inputs, outputs, options, cause):
    with pytest.raises(ModelError, match=cause):
        ucgp.fit(inputs, outputs, **options)


def test_the_plot_shows_the_data_and_the_errors():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    found = ucgp.fit({"lift": LIFT}, DRAG)
    assert found.plot(ax=figure.add_subplot()).lines[0].get_ydata()[:40] == pytest.approx(DRAG)
    assert figure.axes[1].lines[1].get_ydata()[:40] == pytest.approx(100 * found.errors)


def test_the_command_prints_the_rule_and_names_a_wrong_row(tmp_path, capsys):
    table = tmp_path / "runs.csv"
    table.write_text("Tunnel runs\n\nrun no;Lift coeff;drag (N);note\n1;1;3;a\n2;2;12;\n3;0,5;0,75;b\n")
    assert main(["fit", str(table)]) == 0
    assert 'rule = "drag >= 3*Lift_coeff^2", valid = { Lift_coeff = [0.5, 2] }' in capsys.readouterr().out
    table.write_text(table.read_text().replace(";12;", ";0;"))
    assert main(["fit", str(table), "--inputs", "lift coeff"]) == 2
    assert "line 5, column 'drag (N)': 0 is not a positive number" in capsys.readouterr().err
