"""A GPkit model keeps its units, labels and submodels, and takes every what-if."""

import contextlib
import io

import pytest

import ucgp

with contextlib.redirect_stdout(io.StringIO()):
    gpkit = pytest.importorskip("gpkit")


class Bar(gpkit.Model):
    def setup(self):
        self.area = gpkit.Variable("area", "cm^2", "cross-section")
        load, strength = gpkit.Variable("load", 50, "kN"), gpkit.Variable("strength", 250, "MPa")
        return [load / self.area <= strength]


def converted(**options):
    bar, width = Bar(), gpkit.Variable("width", "mm")
    rows = [bar, bar.area <= width**2, width <= gpkit.Variable("room", 1, "inch")]
    return ucgp.from_gpkit(gpkit.Model(width + gpkit.Variable("trim", 1, "cm"), rows), **options)


def test_units_labels_and_submodels_carry_over():
    model = converted()
    solution = model.solve(load=gpkit.ureg.Quantity(0.1, "MN"))
    assert solution.x == pytest.approx({"area": 4, "width": 20}) and solution.objective == pytest.approx(30)
    assert (model.units["area"], model.units["objective"], model.labels["area"]) == (
        "cm^2",
        "mm",
        "cross-section",
    )
    assert model._settings.legend.part_of("area").startswith("Bar")
    assert solution[(model.variables["area"] / model.variables["width"]).to("m")] == pytest.approx(0.02)


def test_a_replacement_may_have_units_of_its_own():
    for load in (ucgp.uncertain.Linear(50, 150), ucgp.uncertain.Linear(0.05, 0.15, units="MN")):
        assert converted(replace={"load": load}, level=0.5).solve()["area"] == pytest.approx(4)
    with pytest.raises(ucgp.ModelError, match="the replacement of load is in m, and must be in kN"):
        converted(replace={"load": ucgp.Parameter("span", 1, units="m")})


def test_what_if_and_remedies():
    model = converted()
    assert model.solve(fix={"area": 4}, free={"trim": (0.5, 2)}).objective == pytest.approx(25)
    assert model.evaluate({"area": 1, "width": 10}).violation == pytest.approx(0.5)
    right = {"room": 40 / 25.4, "load": 2.54**2 * 25, "strength": 4000 / 2.54**2}
    assert model.solve(load=400).remedies == pytest.approx(right, rel=1e-5)
