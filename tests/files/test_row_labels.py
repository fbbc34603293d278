"""The labels of a table's rows name the elements, and line tables up."""

import pytest

from ucgp import ModelError

MODEL = """variables = ["lot[3]"]
minimize = "sum(hold*lot + order/lot)"
[parameters]
hold = { table = "hold.csv" }
[%s]
order = { table = "order.csv"%s }
"""


@pytest.fixture(autouse=True)
def tables(tmp_path):
    (tmp_path / "hold.csv").write_text("item,hold\nbolts,1\nhex nuts,4\npanels,16\n")
    (tmp_path / "order.csv").write_text("Item,order\nPanels,25\nbolts,4\nhex nuts,144\n")


def model_text(section="constants", keys=""):
    return (MODEL % (section, keys)).replace("[parameters]\norder", "order")


@pytest.mark.parametrize("section", ["constants", "parameters"])
def test_tables_in_different_orders_line_up(load, section):
    assert load(model_text(section)).solve().objective == pytest.approx(2 * (2 + 24 + 20))


def test_rows_may_be_taken_as_they_stand(load):
    assert load(model_text(keys=", index = false")).solve().objective == pytest.approx(2 * (5 + 4 + 48))


def test_numbered_rows_line_up_too(load, tmp_path):
    (tmp_path / "hold.csv").write_text("sku,hold\n1,1\n2,4\n3,16\n")
    (tmp_path / "order.csv").write_text("sku,order\n3,25\n1,4\n2,144\n")
    assert load(model_text("parameters")).solve().objective == pytest.approx(92)
    assert load(model_text("parameters"), **{"hold[1]": 7}).parameters["hold"].tolist() == [1, 7, 16]


def test_the_labels_may_stand_in_any_column(load, tmp_path):
    (tmp_path / "order.csv").write_text(
        "kind,order,item\nwood,25,panels\nsteel,4,bolts\nsteel,144,hex nuts\n"
    )
    assert load(model_text()).solve().objective == pytest.approx(92)


@pytest.mark.parametrize("label", ["panel", "bolts", ""])
def test_a_label_that_differs_is_named(load, tmp_path, label):
    (tmp_path / "order.csv").write_text(f"item,order\n{label},25\nbolts,4\nhex nuts,144\n")
    with pytest.raises(ModelError, match=r"nearly match.*panels.*index = false"):
        load(model_text())


@pytest.mark.parametrize("index", ['{ table = "order.csv" }', '["Panels", "bolts", "hex nuts"]'])
def test_an_index_labels_a_variable_for_its_rows(load, index):
    text = model_text().replace("lot[3]", "lot") + f"[index]\nlot = {index}\n[constraints]\n"
    model = load(text + "few = \"lot['hex nuts'] <= 3*hold['bolts']\"", **{"hold[Panels]": 1})
    assert model.solve()["lot"] == pytest.approx([5, 2, 3], rel=1e-3)
    with pytest.raises(ModelError, match="'nuts' is not among the labels"):
        load(text + "few = \"lot['nuts'] <= 3\"")


def test_a_series_set_on_loading_is_aligned(load):
    pd = pytest.importorskip("pandas")
    hold = pd.Series({"panels": 3, "bolts": 1, "hex nuts": 2})
    assert load(model_text("parameters"), hold=hold).parameters["hold"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("section", ["constants", "parameters"])
def test_rows_follow_a_list_of_columns(load, tmp_path, section):
    (tmp_path / "use.csv").write_text("site,bolts,hex nuts,panels\nnorth,1,4,16\n")
    model = load(f"""variables = ["lot[3]"]
    minimize = "sum(use*lot + order/lot)"
    [{section}]
    order = {{ table = "order.csv" }}
    use = {{ table = "use.csv", columns = ["bolts", "hex nuts", "panels"] }}""")
    assert model.solve().objective == pytest.approx(92)
