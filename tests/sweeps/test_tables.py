import io
import pickle
import sys

import numpy as np
import pytest

import ucgp
from tests.sweeps.cases import assert_same_table, floor_model
from ucgp.files.tables import read_table


@pytest.fixture
def table():
    x, w = ucgp.Variable("x", shape=2), ucgp.Parameter("w", 1.0)
    model = ucgp.Model((w * x + 1 / x).sum(), [x[0] >= w, x <= 3], name="<b>two</b>")
    return model.sweep(w=[1, 4, np.nan, 0.25], labels={"case": ["=1+1", "θ", "007", "<i>"]})


def test_columns_are_found_by_heading_variable_or_group():
    model = floor_model()
    table = model.sweep(a=[9, 16])
    np.testing.assert_allclose(table[model.variables["x"]], [3, 4], rtol=1e-6)
    assert table["x"] is table.x["x"]
    assert table["objective"] is table.objective
    assert [str(status) for status in table["status"]] == ["optimal"] * 2
    assert (table.status == "optimal").all()
    assert "x" in table
    assert table.objectives == {}
    with pytest.raises(KeyError, match="did you mean 'objective'"):
        table["objectiv"]
    with pytest.raises(ucgp.ModelError, match="by its heading"):
        table[0]
    with pytest.raises(AttributeError, match="no sensitivities"):
        _ = table.sensitivities


def test_the_table_does_not_share_the_callers_array():
    values = np.array([9.0, 16.0])
    table = floor_model().sweep(a=values)
    values[:] = 0
    assert list(table["a"]) == [9, 16]


def test_a_name_that_is_taken_gets_its_group_in_front():
    status, objective = ucgp.variables("status objective")
    point = ucgp.Parameter("point", 1)
    table = ucgp.Model(status + objective, [status >= point, objective >= 2]).sweep(point=[3])
    assert table.columns == ["inputs.point", "status", "objective", "x.status", "x.objective"]
    assert [table[key][0] for key in ("objective", status, objective)] == pytest.approx([5, 3, 2])


def test_csv_keeps_every_digit_and_text_as_text(table, tmp_path):
    table.to_csv(path := tmp_path / "out.csv")
    back = read_table(path)
    assert back.columns == ["w", "case", "status", "objective", "x[0]", "x[1]"]
    assert back.texts("status") == ["optimal", "infeasible", "invalid", "optimal"]
    assert back.texts("case") == list(table["case"])
    np.testing.assert_array_equal(back.numbers("x[1]", empty=np.nan), table["x"][:, 1])
    table.to_csv(stream := io.StringIO())
    assert ",'=1+1," in stream.getvalue()


def test_pandas_and_parquet_agree(table, tmp_path):
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    frame = table.to_pandas()
    assert list(frame.status) == list(table.status)
    np.testing.assert_array_equal(frame[["x[0]", "x[1]"]], table["x"])
    table.to_parquet(tmp_path / "out.parquet")
    pandas.testing.assert_frame_equal(pandas.read_parquet(tmp_path / "out.parquet"), frame)


def test_a_missing_package_is_named(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"ucgp\[tables\]"):
        table.to_pandas()


def test_a_table_pickles(table):
    assert_same_table(pickle.loads(pickle.dumps(table)), table)


def test_a_notebook_shows_names_as_text(table):
    page = table._repr_html_()
    assert page.count("<tr>") == 5
    assert "<b>" not in page
    assert "<i>" not in page
    assert repr(table) == "<Sweep: 4 points, 2 optimal, 1 infeasible, 1 invalid>"


def test_a_large_table_shows_its_ends():
    x = ucgp.Variable("x", shape=30)
    table = ucgp.Model((x + ucgp.Parameter("a", 1) / x).sum()).sweep(a=np.arange(1, 1001))
    lines = str(table).splitlines()
    assert len(lines) < 25
    assert lines[-3].split()[:2] == ["1000", "optimal"]
    assert lines[-1] == "21 more columns"
