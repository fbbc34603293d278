import io

import numpy as np
import pytest

import ucgp
from tests.sweeps.cases import floor_model, floor_optimum


@pytest.fixture
def ax():
    """Axes that must also render."""
    figure = pytest.importorskip("matplotlib.figure").Figure()
    yield figure.add_subplot()
    figure.savefig(io.BytesIO(), format="png", dpi=30)


def test_a_curve_is_in_order_and_marks_the_points_without_a_solution(ax):
    floor_model().sweep(level=[0.9, 0.1, 0.6, 0.7], roof=2.5, a=[4]).plot(ax=ax)
    curve, marks = ax.lines
    levels = np.array([0.1, 0.6, 0.7, 0.9])
    np.testing.assert_allclose(curve.get_xydata().T, [levels, floor_optimum(levels, 4, 2.5)], rtol=1e-7)
    assert list(marks.get_xdata()) == [0.9]
    assert [text.get_text() for text in ax.get_legend().texts] == ["infeasible"]
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("level", "objective", "floor")


def test_a_map_has_the_first_axis_across(ax):
    values, levels = np.geomspace(100, 1, 5), np.array([0.2, 0.5, 0.8])
    floor_model().sweep(a=values, level=levels).plot(ax=ax)
    truth = floor_optimum(levels[:, None], values[::-1])
    np.testing.assert_allclose(ax.collections[0].get_array().reshape(3, 5), truth, rtol=1e-7)
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_ylabel(), ax.get_yscale()) == (
        "a",
        "log",
        "level",
        "linear",
    )


def test_cases_are_dots_under_their_own_names(ax):
    names = ["$\\bad$", "_b", "c"]
    floor_model().sweep(a=[9, 1, 16], labels={"case": names}).plot("x", ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [3, 2, 4], rtol=1e-6)
    assert [label.get_text().replace("\\$", "$") for label in ax.get_xticklabels()] == names


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"level": [2, 3]},
        {"a": [1, 1]},
        {"a": [1, np.nan], "level": [2, 3]},
        {"a": [1, 2], "roof": [0.1, 0.2]},
    ],
)
def test_a_sweep_with_little_to_show_is_still_drawn(ax, values):
    assert floor_model().sweep(**values).plot(ax=ax) is ax
    assert ax.has_data()


def test_what_cannot_be_drawn_is_refused(ax):
    with pytest.raises(ucgp.ModelError, match="has 3"):
        floor_model().sweep(a=[1, 2], roof=[5, 6], level=[0.1, 0.2]).plot(ax=ax)
    x, a = ucgp.Variable("x", shape=20), ucgp.Parameter("a", 1)
    with pytest.raises(ucgp.ModelError, match=r"x\[0\]"):
        ucgp.Model((x + a / x).sum()).sweep(a=[1, 2]).plot("x", ax=ax)


def test_each_priority_of_a_goal_program_has_a_panel(ax):
    x, wish = ucgp.Variable("x"), ucgp.Parameter("wish", 5)
    goals = {"small": ucgp.Goal(x <= 2, priority=1), "large": ucgp.Goal(x >= wish, priority=2)}
    model = ucgp.Model(goals=goals, constraints=[x >= ucgp.Parameter("least", 1)])
    model.sweep(wish=[3, 4, 7]).plot(ax=ax)
    heights = [panel.lines[0].get_ydata() for panel in ax.figure.axes]
    np.testing.assert_allclose(heights, [[0, 0, 0], [1, 2, 5]], atol=1e-6)
    model.sweep(wish=[3, 4], least=[1, 1.5]).plot(ax=(other := type(ax.figure)().add_subplot()))
    assert other.figure.axes[1].get_ylabel() == "achievement[1]"
