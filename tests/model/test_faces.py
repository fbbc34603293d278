"""Optima that lie where variables are exactly zero, and objectives that a constant nearly cancels."""

import numpy as np
import pytest

import ucgp
from ucgp import Model, Parameter, Variable

x, y, z = ucgp.variables("x y z", lower=0, upper=4)
u, v = ucgp.variables("u v")


@pytest.mark.parametrize(
    ("model", "optimum", "zero"),
    [
        (Model(u + 1 / u, [x * u <= x / 2]), 2, x),
        (Model(u + 1 / u + x, [x * u == 2 * x]), 2, x),
        (Model(x + 1, [x**2 >= x]), 1, x),
        (Model(x + 1, [x <= x * u, u <= 0.5]), 1, x),
        (Model(maximize=x, constraints=[x <= y, y <= x / 2]), 0, y),
        (Model(maximize=z, constraints=[3 * z + 2 <= y / 2, 3 * x * y <= x**2 * z]), 0, z),
        (Model(maximize=z, constraints=[3 * z + 2 <= y / 2]), 0, z),
        (Model(2 * y + y * z + 1, [z <= 3 * y, y <= 3 * x**2 * z]), 1, y),
        (Model(y - 1.5 * x * z, [y**2 * z + 3 * y * z <= x * y**2, y**2 + x**2 * y * z <= z]), -24, y),
    ],
)
def test_the_optimum_needs_a_variable_at_zero(model, optimum, zero):
    solution = model.solve()
    assert solution.status.solved and solution.status != "unattained"
    assert solution.objective == pytest.approx(optimum, abs=1e-7) and solution[zero] == 0


def test_sensitivities_are_those_of_the_face():
    p = Parameter("p", 1.0)
    solution = Model(4 * u**p + 1 / u, [x * u <= x / 4]).solve()
    assert solution.sensitivities["p"] == pytest.approx(np.log(0.5) / 2, rel=1e-5)


def test_a_circle_that_does_no_harm_keeps_the_proof():
    solution = Model(maximize=x, constraints=[x <= 2 * y, y <= 2 * x, x + y <= 3]).solve()
    assert solution.status == "optimal" and solution.objective == pytest.approx(2)


def test_too_many_faces_leave_a_local_claim():
    on, w = Variable("on", 8, lower=0), Variable("w", 8)
    assert Model((w + 1 / w).sum(), [on * w <= on / 2]).solve().status == "locally_optimal"


def test_the_tolerance_holds_beside_a_constant_that_cancels():
    assert Model((u - 1000) ** 2 + 1).solve().objective == pytest.approx(1, rel=1e-7)
    assert Model(u + v - 3.99999, [u * v >= 4]).solve().objective == pytest.approx(1e-5, rel=1e-7, abs=0)


def test_an_infimum_beside_a_constant_has_a_design_near_it():
    solution = Model(maximize=5 - u - v, constraints=[v <= u]).solve()
    assert solution.status == "unattained" and solution.objective == 5
    assert solution[5 - u - v] == pytest.approx(5, rel=1e-8) and solution[v] <= solution[u]
