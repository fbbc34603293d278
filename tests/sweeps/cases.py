"""Models for the sweeps' tests, importable by worker processes too."""

from pathlib import Path

import numpy as np
import pytest

import ucgp
from ucgp import uncertain

DATA = Path(__file__).parents[1] / "data"


def published(name):
    return ucgp.load(DATA / "published" / "models" / f"{name}.toml")


def floor_model(cost=1.0):
    """The least of cost*x + a/x with x at or above an uncertain floor, and below a roof."""
    x = ucgp.Variable("x")
    a, roof = ucgp.Parameter("a", 4.0), ucgp.Parameter("roof", 10.0)
    floor = uncertain.Linear(1, 3, name="floor")
    return ucgp.Model(cost * x + a / x, {"above": x >= floor, "below": x <= roof}, level=0.5, name="floor")


def floor_optimum(level, a, roof=10.0):
    x = np.clip(np.sqrt(a), 1 + 2 * level, roof)
    return np.where(1 + 2 * level <= roof, x + a / x, np.nan)


def assert_same_table(one, other):
    assert (one.columns, one.shape, list(one.status)) == (other.columns, other.shape, list(other.status))
    for column in one.columns:
        if one[column].dtype == object:
            assert list(one[column]) == list(other[column])
        else:
            np.testing.assert_allclose(one[column], other[column], rtol=1e-5, atol=1e-7, err_msg=column)


def assert_equals_solves(make_model, table, points, designs=True):
    """Each row against a cold solve of a model that has compiled nothing yet."""
    assert len(table) == len(points)
    for row, point in enumerate(points):
        try:
            alone = make_model().solve(**point)
        except ucgp.ModelError:
            assert table.status[row] == "invalid", point
            assert np.isnan(table.objective[row])
            continue
        assert table.status[row] == alone.status, point
        assert table.objective[row] == pytest.approx(alone.objective, rel=1e-6, abs=1e-9, nan_ok=True), point
        if designs and alone.status in ("optimal", "locally_optimal"):
            for name, value in (alone.x | alone.objectives).items():
                np.testing.assert_allclose(table[name][row], value, rtol=2e-4, err_msg=str(point))
