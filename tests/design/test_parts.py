"""A model of parts is the model that one would write out in full."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ucgp
from ucgp import Goal, Model, ModelError, Part, Variable


class Box(Part):
    """Its least cost is 2 * sqrt(price * need)."""

    def setup(self, need, price=4.0):
        width, height = self.variable("width", label="across"), self.variable("height")
        self.cost = self.parameter("price", price) * width + height
        return {"area": width * height >= self.parameter("need", need)}


class Shelf(Part):
    def setup(self, needs):
        boxes = self.part("boxes", Box, needs, shape=2)
        lid = self.part("lid", Box, 1.0)
        return [self.variable("cost") >= boxes.cost.sum(axis=0) + lid.cost]


class Stairs(Part):
    def setup(self, rise, total=lambda steps: steps.sum(axis=0)):
        steps = self.variable("steps", 3, lower=[1, 2, 3])
        wear = self.parameter("wear", [3, 2, 1], shape=3)
        self.cost = (wear * steps).sum(axis=0)
        return {"rise": self.variable("top", lower=rise) <= steps[2], "stands": ucgp.sqrt(total(steps)) <= 10}


def test_a_part_is_used_under_two_names():
    left, right = Box("left", 9), Box("right", 16, price=1)
    model = Model(left.cost + right.cost, {"fits": left.width <= 10}, parts=[left, right])
    solution = pickle.loads(pickle.dumps(model)).solve()
    assert solution.objective == pytest.approx(20) and solution["right.width"] == pytest.approx(4)
    assert list(model.constraints) == ["fits", "left.area", "right.area"]
    assert model.solve(parameters={left.need: 36})[left["width"]] == pytest.approx(3)
    assert model.sweep(parameters={"right.need": [1, 4]}).objective == pytest.approx([14, 16])
    legend = model._settings.legend
    assert [*map(legend.part_of, ("left.width", "right.area", "fits"))] == ["left", "right", ""]
    assert model.labels["left.width"] == "across"


def test_parts_stand_among_the_constraints_and_count_once():
    box = Box("box", 9)
    for rows in (box, [box, [box]], {"any name": box}):
        assert list(Model(box.cost, rows, parts=box).constraints) == ["box.area"]
    assert list(Model(box.cost, [box.width <= 1, box, box.height <= 90]).constraints) == [
        "c1",
        "box.area",
        "c2",
    ]
    assert Model(goals=[Goal(box.cost <= 10)], parts=[box]).solve().achievement == pytest.approx([2])


def test_an_array_of_parts_is_its_copies():
    needs = np.array([1.0, 4, 9])
    boxes = Box("box", needs, shape=3)
    solution = Model(boxes.cost.sum(), boxes).solve()
    assert solution["box.width"] == pytest.approx(np.sqrt(needs / 4))
    assert solution.sensitivities["box.price"] == pytest.approx(0.5)  # one for all the copies
    assert solution.sensitivities["box.need"] == pytest.approx(np.sqrt(needs) / 12, rel=1e-5)
    named = Box("box", needs, index=["a", "b", "c"])
    model = Model(named.cost.sum(), named)
    assert model.solve(parameters={"box.need": {"c": 1, "a": 16, "b": 4}})[named.width["a"]] == pytest.approx(
        2
    )


def test_parts_nest_and_arrays_of_them_too():
    needs = np.array([[1.0, 4, 9], [16, 25, 36]])
    shelves = Shelf("shelf", needs, shape=3)
    solution = Model(shelves.cost.sum(), shelves).solve()
    assert solution["shelf.cost"] == pytest.approx(4 * np.sqrt(needs).sum(axis=0) + 4)
    assert solution[shelves.boxes.width] == pytest.approx(np.sqrt(needs / 4), rel=1e-5)
    assert list(shelves.constraints) == ["shelf.c1", "shelf.boxes.area", "shelf.lid.area"]


def test_one_copys_arrays_stay_along_its_own_axis():
    stairs = Stairs("stairs", [4, 5, 6], shape=3)  # as many copies as steps
    solution = Model(stairs.cost.sum(), stairs).solve()
    assert solution[stairs.cost] == pytest.approx([11, 12, 13])
    alone = Stairs("stairs", 4, total=np.sum)
    assert Model(alone.cost, alone).solve().objective == pytest.approx(11)
    with pytest.raises(ModelError, match=r"stairs\.stands ties the copies of stairs"):
        Stairs("stairs", 4, total=np.sum, shape=2)


def test_each_copy_has_its_own_draw():
    class Tank(Part):
        def setup(self):
            self.variable("size")
            self.distribution("need", ucgp.random.Normal, 10, 2)

    tanks, whole = Tank("tank", shape=4), Variable("whole")
    solution = Model(whole, [whole >= tanks.need.sum()], level=0.8413447460685429).solve()
    assert solution.objective == pytest.approx(40 + 2 * 2)


def test_parts_share_no_state():
    def names(number):
        return [*Model(None, Shelf(f"s{number}", 1.0)).variables]

    with ThreadPoolExecutor(2) as pool:
        for number, found in enumerate(pool.map(names, range(20))):
            assert len(found) == 5 and all(name.startswith(f"s{number}.") for name in found)


def test_forgotten_constraints_are_noticed():
    box = Box("box", 9)
    with pytest.raises(ModelError, match=r"holds box\.width but not the constraints of box"):
        Model(box.cost)
    assert Model(box.width, [box.width >= 2], variables=[box.width]).solve().objective == pytest.approx(2)


class Twice(Part):
    def setup(self):
        self.variable("x")
        self.parameter("x", 1)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda: Model(None, [Box("a", 1), Box("a", 2)]), r"a\.area; give each part its own name"),
        (lambda: Model(None, parts=[3]), "parts must list Part objects"),
        (lambda: Part("bare"), "has no setup"),
        (lambda: Box("", 1), "the name of a part"),
        (lambda: Box("a", 1, shape=-1), "part a cannot have the shape -1"),
        (lambda: Box("a", [1, 2], shape=3), r"a\.need has shape \(2,\); give one value"),
        (lambda: Box("a", 1)["widht"], "did you mean 'width'"),
        (lambda: Twice("a"), "two items named x"),
    ],
)
def test_wrong_parts_are_named(write, message):
    with pytest.raises(ModelError, match=message):
        write()
