import itertools

import numpy as np
import pytest

import ucgp
from tests.sweeps.cases import floor_model, floor_optimum, published
from ucgp import ModelError, uncertain
from ucgp.solving import answers


@pytest.fixture
def batches(monkeypatch):
    """The inputs of each call into the core, with a row for each point."""
    calls, task = [], answers.Task

    def recording(pipeline, given, count, *arguments):
        calls.append(np.vstack([np.broadcast_to(v, (len(v), count)) for v in given.values()]).T)
        return task(pipeline, given, count, *arguments)

    monkeypatch.setattr(answers, "Task", recording)
    return calls


def vector_model():
    x, w = ucgp.Variable("x", shape=3), ucgp.Parameter("w", [1.0, 2.0, 3.0])
    need = uncertain.Linear([1, 1, 1], [2, 3, 4], name="need")
    return ucgp.Model((w * x).sum(), {"enough": x >= need}, level=0.5)


def test_a_grid_runs_through_its_last_axis_fastest():
    levels, values = [0.9, 0.1, 0.5], [9.0, 1.0, 25.0, 4.0]
    table = floor_model().sweep(a=values, level=levels)
    assert table.shape == (4, 3)
    assert table.columns == ["a", "level", "status", "objective", "x"]
    assert list(zip(table["a"], table["level"], strict=True)) == list(itertools.product(values, levels))
    np.testing.assert_allclose(table.objective, floor_optimum(table["level"], table["a"]), rtol=1e-7)
    assert floor_model().sweep(levels, a=values).shape == (3, 4)


def test_paired_values_move_together_and_may_be_crossed_with_others():
    values = {"a": [1, 9, 25], "level": [0.2, 0.8], "roof": [5, 4, 3]}
    table = floor_model().sweep(paired=["a", "roof"], labels={"case": ["p", "r", "s"]}, **values)
    assert table.shape == (3, 2)
    assert list(table["roof"]) == [5, 5, 4, 4, 3, 3]
    assert list(table["case"]) == ["p", "p", "r", "r", "s", "s"]
    truth = floor_optimum(table["level"], table["a"], table["roof"])
    np.testing.assert_allclose(table.objective, truth, rtol=1e-7)
    assert floor_model().sweep(a=[1, 2], level=[0.1, 0.2], paired=True).shape == (2,)


def test_a_number_is_fixed_and_makes_no_axis():
    table = floor_model().sweep(level=0.9, a=iter([1, 16]))
    assert (table.shape, table.columns[0]) == ((2,), "a")
    np.testing.assert_allclose(table.objective, floor_optimum(0.9, np.array([1, 16])), rtol=1e-7)
    assert floor_model().sweep().objective == pytest.approx([4.0])


def test_a_data_frame_gives_the_cases():
    frame = pytest.importorskip("pandas").DataFrame({"a": [1.0, 25.0], "roof": [9, 4]})
    table = floor_model().sweep(parameters=frame, paired=True)
    np.testing.assert_allclose(table.objective, [2.5, 10.25], rtol=1e-7)


def test_one_constraints_level_and_a_distributions_argument():
    table = floor_model().sweep(levels={"above": [0.25, 0.75]}, parameters={"floor.b": [5, 9]}, a=1)
    assert table.columns[:2] == ["level.above", "floor.b"]
    np.testing.assert_allclose(table["x"], [2, 3, 4, 7], rtol=1e-7)


def test_arrays_vary_as_a_whole_by_element_or_not_at_all():
    model, needs = vector_model(), np.array([1.5, 2, 2.5])
    rows = np.array([[1.0, 1, 1], [3, 2, 1]])
    np.testing.assert_allclose(model.sweep(w=rows).objective, rows @ needs, rtol=1e-7)
    np.testing.assert_allclose(model.sweep(w=[[1], [2]]).objective, [6, 12], rtol=1e-7)
    table = model.sweep(w=[1, 1, 1], parameters={"w[2]": [1, 3], "w[0]": [1, 5]})
    np.testing.assert_allclose(table.objective, [6, 12, 11, 17], rtol=1e-7)
    assert table["x"].shape == (4, 3)
    np.testing.assert_allclose(model.sweep(levels={"enough": [0.1, 0.2, 0.3]})["x[2]"], [1.3, 1.6, 1.9])
    np.testing.assert_allclose(model.sweep(levels={"enough": [[0.1, 0.2, 0.3]]})["x"], [[1.1, 1.4, 1.9]])
    assert list(model.parameters["w"]) == [1, 2, 3]


def test_weights_move_together_and_each_objective_is_reported():
    x = ucgp.Variable("x")
    model, share = ucgp.Model(objectives={"up": x, "down": 1 / x}), np.linspace(0.1, 0.9, 5)
    table = model.sweep(weights={"up": share, "down": 1 - share})
    assert table.columns == ["weight.up", "weight.down", "status", "objective", "up", "down", "x"]
    np.testing.assert_allclose(table.objectives["up"], np.sqrt((1 - share) / share), rtol=1e-6)
    np.testing.assert_allclose(table.objective, 2 * np.sqrt(share * (1 - share)), rtol=1e-7)
    listed = model.sweep(weights=[{"up": 1, "down": 4}, {"up": -1, "down": 1}, {"up": 0, "down": 0}])
    assert list(listed.status) == ["optimal", "invalid", "invalid"]


def test_bad_points_keep_their_rows_and_are_explained():
    table = floor_model().sweep(
        level=[0.5, 1.5, np.nan, 0.9, 0.5, 0.5, 0.5],
        roof=[10, 10, 10, 2, np.nan, 10, 10],
        parameters={"floor.a": [1, 1, 1, 1, 1, 7, 2]},
        paired=True,
    )
    assert list(table.status) == [
        "optimal",
        "invalid",
        "invalid",
        "infeasible",
        "invalid",
        "invalid",
        "optimal",
    ]
    np.testing.assert_allclose(table.objective, [4, *[np.nan] * 5, 4.1], rtol=1e-7)
    assert table.counts == {"optimal": 2, "infeasible": 1, "invalid": 4}
    assert [word in " ".join(table.notes) for word in ("1.5", "roof", "linear(7, 3)")] == [True] * 3
    assert list(floor_model().sweep(level=[2, 3]).status) == ["invalid"] * 2


def test_an_input_that_changes_nothing_still_gives_every_row():
    x = ucgp.Variable("x")
    table = ucgp.Model(x + 1 / x, parameters=[ucgp.Parameter("idle", 1)]).sweep(idle=[1, 2], level=[0.1, 0.2])
    np.testing.assert_allclose(table.objective, [2] * 4)


def test_a_long_sweep_is_one_compilation_and_one_call(batches, monkeypatch):
    from ucgp.reductions.compiled import Compiled

    compilations, compile_ = [], Compiled.__init__
    monkeypatch.setattr(Compiled, "__init__", lambda *all_: compilations.append(1) or compile_(*all_))
    corners = np.linspace(-50, 50, 20_000)  # most make no distribution, or a signomial program
    table = published("mondal2022_ex2_triangular").sweep(parameters={"b10.c": corners})
    assert table.counts == {"optimal": (corners >= 20).sum(), "invalid": (corners < 20).sum()}
    assert len(batches) <= 2  # the points beside the first probe, which is invalid, go in two halves
    assert len(compilations) < 12


@pytest.mark.parametrize("shape", [(30,), (5, 7), (7, 5), (3, 4, 5)])
def test_the_solver_gets_neighbours_one_after_another(shape, batches):
    x, rng = ucgp.Variable("x"), np.random.default_rng(0)
    costs = [ucgp.Parameter(f"p{axis}", 1.0) for axis in range(len(shape))]
    model = ucgp.Model(1 / x + sum(cost * x ** (power + 1) for power, cost in enumerate(costs)))
    model.sweep(parameters={cost: rng.permutation(n) + 1 for cost, n in zip(costs, shape, strict=True)})
    (rows,) = batches
    assert (abs(np.diff(rows, axis=0)).sum(axis=1) == 1).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rooof": [1]}, "did you mean 'roof'"),
        ({"levels": {"below": [0.5]}}, "unknown chance constraint"),
        ({"weights": {"cost": [1]}}, "unknown objective"),
        ({"parameters": {"a[0]": [1]}}, r"no a\[0\]"),
        ({"parameters": {3: [1]}}, "must be names"),
        ({"parameters": [1, 2]}, "dictionary"),
        ({"a": [1], "parameters": {"a": [2]}}, "a is given twice"),
        ({"a": []}, "no values"),
        ({"a": ["one"]}, "array of numbers"),
        ({"a": [[1, 2], [3]]}, "array of numbers"),
        ({"a": [1j]}, "array of numbers"),
        ({"a": [[1, 2], [3, 4]]}, r"shape \(2, 2\)"),
        ({"a": [1, 2], "level": 1.5}, "between 0 and 1"),
        ({"a": [1, 2], "roof": [1, 2, 3], "paired": True}, "2 and 3 values"),
        ({"a": [1, 2], "paired": ["b"]}, "unknown swept input"),
        ({"a": [1, 2], "paired": "a"}, "list of names"),
        ({"a": [1, 2], "roof": [1, 2], "labels": {"case": ["p", "q"]}}, "labels go with"),
        ({"a": [1], "method": "simplex"}, "unknown method"),
        ({"a": [1], "tolerance": 5}, "tolerance"),
        ({"a": [1], "threads": 0}, "threads"),
        ({"a": [1], "chunk_size": 0.5}, "chunk_size"),
        ({"a": [1], "executor": "cluster"}, "executor"),
        ({"a": [1], "folder": 3}, "folder"),
        ({"a": [1], "progress": "yes"}, "progress"),
        ({"a": [1], "sensitivities": ["rof"]}, "did you mean 'roof'"),
        ({"a": [1], "derivatives": 3}, "derivatives"),
        ({"a": range(10**5), "roof": range(10**5)}, "stream it to a folder"),
        ({"a": range(10**5), "roof": range(10**5), "level": range(10**5)}, "limit is"),
    ],
)
def test_a_wrong_call_is_refused(arguments, message):
    with pytest.raises(ModelError, match=message):
        floor_model().sweep(**arguments)


def test_a_model_that_is_wrong_everywhere_is_refused():
    x, c = ucgp.Variable("x"), uncertain.Linear(1, 2, name="c")
    with pytest.raises(ModelError, match="rise or to fall"):
        ucgp.Model(x, [c * x + 1 / (c * x) <= 3]).sweep(level=[0.6, 0.7])
    with pytest.raises(ModelError, match="no level"):
        ucgp.Model(x, [x >= c]).sweep(parameters={"c.b": [2, 3]})


def test_progress_is_told_from_nothing_to_everything(capsys):
    seen = []
    floor_model().sweep(a=range(1, 11), chunk_size=4, progress=lambda *counts: seen.append(counts))
    assert seen == [(0, 10), (4, 10), (8, 10), (10, 10)]
    floor_model().sweep(a=range(1, 101), progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert err.rstrip(" \n").endswith("100%  100/100")


@pytest.mark.parametrize("as_frame", [False, True])
def test_the_rows_of_a_table_are_cases_and_cross_only_with_other_inputs(as_frame):
    rows = [{"a": 1.0, "floor.b": 3}, {"a": 25.0, "floor.b": 23}]
    cases = pytest.importorskip("pandas").DataFrame(rows) if as_frame else rows
    table = floor_model().sweep(parameters=cases, labels={"case": ["low", "high"]}, roof=20)
    np.testing.assert_allclose(table.objective, [2 + 1 / 2, 12 + 25 / 12], rtol=1e-7)
    crossed = floor_model().sweep(parameters=cases, roof=[5, 15, 20])
    assert (crossed.shape, list(crossed["floor.b"])) == ((2, 3), [3, 3, 3, 23, 23, 23])


def test_units_are_refused_and_not_dropped():
    newton = pytest.importorskip("pint").UnitRegistry().newton
    for given in (3 * newton, np.array([3, 4]) * newton):
        with pytest.raises(ModelError, match="a has units"):
            floor_model().sweep(a=given)


def test_a_masked_value_makes_its_point_invalid():
    table = floor_model().sweep(a=np.ma.array([4, 9, 16], mask=[False, True, False]))
    np.testing.assert_allclose(table.objective, [4, np.nan, 8], rtol=1e-7)


def test_a_dictionary_in_the_place_of_the_level_is_told_where_it_goes():
    with pytest.raises(ModelError, match=r"goes in parameters=\{"):
        floor_model().sweep({"a": [1, 2]})


def test_a_parameter_finds_its_own_values_and_sensitivities():
    x, a = ucgp.Variable("x"), ucgp.Parameter("a", 4.0)
    table = ucgp.Model(x + a / x).sweep(parameters={a: [1, 9]}, sensitivities=True)
    assert list(table.inputs[a]) == [1, 9]
    np.testing.assert_allclose(table.sensitivities[a], 0.5, rtol=1e-6)
