"""A goal whose target every design meets."""

import numpy as np
import pytest

import ucgp


def model():
    x = ucgp.Variable("x", lower=1)
    return ucgp.Model(goals={"cap": ucgp.Goal(x**2 <= np.inf), "need": ucgp.Goal(x == 2, priority=2)})


def test_it_is_met_with_endless_room():
    goal = model().solve().goals["cap"]
    assert goal.met and goal.value == pytest.approx(4) and goal.under == np.inf and goal.over == 0


def test_a_sweep_may_pass_through_it():
    table = model().sweep(parameters={"cap.target": [1, np.inf, 9]})
    assert table["x"] == pytest.approx([1, 2, 2]) and table["under.cap"] == pytest.approx([0, np.inf, 5])
