"""Units and parts in model files."""

import numpy as np
import pytest

import ucgp
from ucgp import ModelError

BOX = """
variables = ["width", "height"]
minimize = "cost"
[bounds]
width = [0.01, 100]
[constants]
waste = 1
[parameters]
need = 9
price = 4
[expressions]
cost = "price*width + height"
[start]
width = 2
[constraints]
area = "width*height >= waste*need"
"""
BAR = """
variables = ["area", "width"]
minimize = "width"
[constants]
mass = 5
g = 10
weight = "mass*g"
[parameters]
load = "weight"
strength = "0.25 GPa"
[uncertain]
gust = "linear(0, 2*load)"
[bounds]
width = ["1 cm", 90]
[constraints]
stress = { rule = "(load + gust)/area <= strength", level = 0.5 }
square = "area <= width^2"
[units]
area = "cm^2"
width = "mm"
mass = "t"
g = "m/s^2"
load = "kN"
gust = "N"
strength = "MPa"
objective = "cm"
[labels]
area = "cross-section"
"""


@pytest.fixture
def load(tmp_path):
    def loaded(text, parameters=None, **files):
        for name, own in {"box": BOX, "bar": BAR, "model": text, **files}.items():
            (tmp_path / f"{name}.toml").write_text(own)
        return ucgp.load(tmp_path / "model.toml", parameters)

    return loaded


def test_a_file_has_units_and_labels(load):
    quantity = pytest.importorskip("pint").Quantity
    model = load(BAR)
    solution = model.solve()
    assert solution.x == pytest.approx({"area": 4, "width": 20}) and solution.objective == pytest.approx(2)
    assert model.parameters == pytest.approx({"load": 50, "strength": 250, "gust.a": 0})
    assert model.variables["width"].lower == pytest.approx(10) and "cross-section" in str(solution)
    for change in ({"load": 200}, {"load": "0.2 MN"}, {"load": quantity(2e5, "N")}, {"mass": "20000 kg"}):
        assert load(BAR, change).solve()["area"] == pytest.approx(16)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "width^2",
            "width",
            r"constraints.square: column 1: the units in area <= width do not agree: cm\^2 and mm",
        ),
        ('"0.25 GPa"', '"3 m"', "parameters.strength: the value is in m, and must be in MPa"),
        ('"0.25 GPa"', '"3 load"', "an operator, such as \\*, is missing"),
        ('area = "cm^2"', 'aera = "cm^2"', "units: 'aera' is no name of the file; did you mean 'area'"),
        ('"mm"', '"mmm"', "units: the units of width: Pint knows no unit 'mmm'"),
        ('"cross-section"', "3", "labels.area: expected text"),
        ('objective = "cm"', 'objective = "s"', "minimize: width is in mm, and must be in s"),
    ],
)
def test_wrong_units_are_placed(load, old, new, message):
    pytest.importorskip("pint")
    with pytest.raises(ModelError, match=message):
        load(BAR.replace(old, new))


TWO = """
variables = ["share"]
minimize = "left.cost + right.cost + 1/share"
[parts]
left = { file = "box.toml", with = { price = 1, waste = 4 } }
right = { file = "box.toml", with = { need = "share^2/16" } }
"""


def test_a_file_is_a_part_twice_and_a_model_alone(load):
    model = load(TWO)
    assert model.solve().objective == pytest.approx(12 + 2) and load(BOX).solve().objective == pytest.approx(
        12
    )
    assert list(model.variables) == ["share", "left.width", "left.height", "right.width", "right.height"]
    assert model.parameters == {"left.need": 9, "left.price": 1, "right.price": 4}
    assert list(model.constraints) == ["left.area", "right.area"]
    assert load(TWO, {"left.price": 4, "left.waste": 1}).solve().objective == pytest.approx(14)
    assert model._settings.legend.part_of("left.area") == "left"


ARRAY = """
minimize = "sum(box.cost)"
[parts.box]
file = "box.toml"
index = ["a", "b", "c"]
each = { need = [1, 4, 9], waste = [1, 1, 4] }
[constraints]
narrow = "box.width['c'] <= 6"
"""


def test_an_array_of_parts_has_the_names_that_python_gives(load):
    model = load(ARRAY)
    solution = model.solve()
    assert solution["box.width"] == pytest.approx(
        [0.5, 1, 3], rel=1e-5
    ) and solution.objective == pytest.approx(36)
    assert solution.multipliers["box.area"].shape == (3,) and solution["box.width[b]"] == pytest.approx(
        1, rel=1e-5
    )
    assert solution.sensitivities["box.price"] == pytest.approx(0.5)
    assert load(ARRAY, {"box.need[a]": 16, "box.price": 1}).solve().objective == pytest.approx(8 + 4 + 12)
    assert model.solve(fix={"box.width": 1}).objective == pytest.approx(12 + 41)


def test_a_table_gives_each_copy_the_row_of_its_label(load, tmp_path):
    (tmp_path / "boxes.csv").write_text("box,need\nc,36\na,1\nb,4\n")
    model = load(ARRAY.replace("need = [1, 4, 9], waste = [1, 1, 4]", 'need = { table = "boxes.csv" }'))
    assert model.parameters["box.need"].tolist() == [1, 4, 36]


def test_a_sum_in_a_part_stays_within_its_copy(load):
    shelf = """
    variables = ["side[2]"]
    [parameters]
    need = 1
    [random]
    extra = "normal(1, 0.5)"
    [parts]
    lid = { file = "box.toml", with = { need = "need" } }
    [expressions]
    cost = "sum([1, 4]*side) + lid.cost"
    [constraints]
    area = { rule = "prod(side) >= need*extra", level = 0.5 }
    """
    top = (
        'minimize = "sum(s.cost)"\n[parts]\ns = { file = "shelf.toml", copies = 2, each = { need = [1, 9] } }'
    )
    solution = load(top, shelf=shelf).solve()
    assert solution["s.side"] == pytest.approx(np.array([[2, 6], [0.5, 1.5]]), rel=1e-5)
    assert solution["s.lid.width"] == pytest.approx([0.5, 1.5], rel=1e-5)
    assert {"s.extra[0].sd", "s.extra[1].sd", "s.lid.price"} <= solution.sensitivities.keys()


def test_units_cross_into_a_part(load):
    pytest.importorskip("pint")
    top = """
    minimize = "sum(bar.area) + tie.area"
    [parameters]
    pull = 0.1
    [units]
    pull = "MN"
    [parts]
    bar = { file = "bar.toml", copies = 2, each = { load = ["0.1 MN", 50] } }
    tie = { file = "bar.toml", with = { load = "pull", strength = "500 MPa" } }
    """
    solution = load(top).solve()
    assert solution["bar.area"] == pytest.approx([8, 4]) and solution["tie.area"] == pytest.approx(4)
    assert solution.units["bar.load"] == "kN"
    with pytest.raises(ModelError, match=r"parts\.tie: with\.load: pull is in kg, and must be in kN"):
        load(top.replace('"MN"', '"kg"'))


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ('"model.toml"', "'model.toml' is a part of itself"),
        ('"missing.toml"', "parts.p: missing.toml: "),
        ('{ file = "box.toml", with = { nede = 1 } }', "with: 'nede' is no input; did you mean 'need'"),
        ('{ file = "box.toml", with = { waste = "x" } }', "a constant takes only numbers"),
        ('{ file = "box.toml", with = { need = "p.width" } }', "it is defined by itself"),
        ('{ file = "box.toml", each = { need = [1] } }', "needs copies or index"),
        ('{ file = "box.toml", copies = 3, each = { need = [1, 2] } }', "each of the 3 copies"),
        ('{ file = "box.toml", copies = 1e6 }', "1 to 10,000 copies"),
        ('"box.toml"\n[constraints]\nc = "p.widht <= x"', "did you mean 'p.width'"),
        ('"box.toml"\n[constraints]\nc = "p <= x"', "unknown name 'p'"),
    ],
)
def test_wrong_parts_are_placed(load, part, message):
    with pytest.raises(ModelError, match=message):
        load(f'variables = ["x"]\n[parts]\np = {part}')


def test_what_cannot_be_set_says_why(load):
    with pytest.raises(ModelError, match="hold a variable with --fix"):
        load(TWO, {"left.width": 1})
    with pytest.raises(ModelError, match=r"cannot set 'right\.need': it stands for"):
        load(TWO, {"right.need": 1})
