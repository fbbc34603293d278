"""Solutions as tables, files, differences, plots and pages."""

import json
import pickle
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import ucgp
from ucgp import Goal, Model, ModelError, Parameter, Variable

ROOT = Path(__file__).parents[2]
ITEMS = ["bolts", "hex, nuts", "panels"]


def stock(items=ITEMS, costs=(4, 36, 9), name="stock"):
    """The best lot is the root of its cost, but no more than the cap."""
    lot, cost = Variable("lot", index=items, label="order size"), Parameter("cost", costs, index=items)
    return Model((lot + cost / lot).sum(), {"shelf": lot <= Parameter("cap", 5)}, name=name)


def endings():
    x, y = ucgp.variables("x y")
    need = ucgp.uncertain.Linear(2, 6, name="need")
    yield stock().solve()
    yield stock().solve(cap=np.inf)
    yield Model(x + y, {"area": x * y >= need}).solve(0.9)
    yield Model(x, [x >= Parameter("low", 3), x <= 2]).solve()
    yield Model(maximize=x).solve()
    yield Model(objectives={"a": x, "b": 1 / x}, weights={"a": 1, "b": 4}).solve()
    yield Model(goals={"low": Goal(x <= 1), "high": Goal(x * [1, 2] >= 3, 2)}).solve()
    yield Model((Variable("w", 70) + 1 / Variable("v", 70, upper=2)).sum()).solve()


def test_an_element_is_found_by_its_label_or_its_position():
    solution = stock().solve()
    assert solution["lot[hex, nuts]"] == solution["lot[1]"] == solution["lot[-2]"] == pytest.approx(5)
    with pytest.raises(KeyError, match=r"no lot\[nuts\].*bolts, hex, nuts"):
        solution["lot[nuts]"]
    years = Variable("y", index=[2, 1, 0], lower=[7, 8, 9])
    solution = Model(years.sum()).solve()
    assert solution["y[2]"] == pytest.approx(7)
    assert [row[0] for row in solution.report().sections[0].rows] == ["y[2]", "y[1]", "y[0]"]


def test_a_table_labels_the_report_and_leaves_the_names_for_programs():
    model = ucgp.load(ROOT / "examples" / "stock.toml")
    solution, table = model.solve(), model.sweep(store=[140, 150])
    assert (
        "lot[hinges]" in str(solution) and "forecast[bolts]" in str(solution) and "lot[hinges]" in str(table)
    )
    assert table["lot[hinges]"][1] == table["lot[1]"][1] == pytest.approx(solution["lot[hinges]"], rel=1e-4)


def test_whole_tables_leave_nothing_out():
    x = Variable("x", 100)
    model = Model(x.sum(), {"least": x >= Parameter("low", np.arange(1.0, 101))})
    solution, table = model.solve(), model.sweep(**{"low[0]": np.arange(1, 31)})
    assert "more" in str(solution) and "more" not in str(solution.report())
    assert [len(section.rows) for section in solution.report().sections] == [100] * 3
    assert np.shape(table.report().sections[0].rows) == (30, 103) and "..." in str(table)


def test_to_pandas():
    pd = pytest.importorskip("pandas")
    model = stock()
    solution = model.solve()
    assert solution.to_pandas("lot").to_dict() == pytest.approx(
        dict(zip(ITEMS, [2, 5, 3], strict=True)), 1e-3
    )
    assert solution.to_pandas(["lot", "cost"]).loc["panels"].tolist() == pytest.approx([3, 9], 1e-3)
    assert solution.to_pandas(model.variables["lot"] ** 2)["bolts"] == pytest.approx(4, 1e-3)
    assert solution.to_pandas("cost", of="sensitivities")["bolts"] == pytest.approx(2 / 22.2, 1e-3)
    assert solution.to_pandas().loc["lot[bolts]", "label"] == "order size"
    assert solution.to_pandas("constraints")["tight"].tolist() == [False, True, False]
    assert solution.to_pandas("parameters").loc["cap"].tolist() == pytest.approx([5, -2.2 / 22.2], 1e-4)

    index = pd.MultiIndex.from_product([["n", "s"], [1, 2]], names=["site", "shift"])
    frame = pd.DataFrame(np.arange(1.0, 9).reshape(4, 2), index, pd.date_range("2030", periods=2, name="day"))
    flow = Variable("flow", frame.shape)
    found = Model((flow + frame**2 / flow).sum()).solve().to_pandas("flow")
    pd.testing.assert_frame_equal(found, frame, rtol=1e-3, check_freq=False, check_column_type=False)


def test_a_saved_solution_reports_what_the_solution_did(tmp_path):
    for solution in endings():
        solution.save(tmp_path / "saved.json")
        saved = pickle.loads(pickle.dumps(ucgp.load_solution(tmp_path / "saved.json")))
        assert saved.to_dict() == solution.to_dict() and not saved.diff(solution)
        assert (str(saved), str(saved.report())) == (str(solution), str(solution.report()))
        for member in ("status", "objective", "x", "parameters", "tight", "conflict", "runaway", "notes"):
            np.testing.assert_equal(getattr(saved, member), getattr(solution, member), member)
        saved.save(tmp_path / "again.json")
        assert (tmp_path / "again.json").read_text() == (tmp_path / "saved.json").read_text()


def test_the_stored_sample_opens():
    saved = ucgp.load_solution(ROOT / "tests" / "data" / "formats" / "1" / "solution.json")
    assert (saved.status, saved.tight, saved.labels) == (
        "optimal",
        ["shelf[hex, nuts]"],
        {"lot": "order size"},
    )
    assert (saved.objective, saved["lot[panels]"]) == pytest.approx((22.2, 3), 1e-4)
    assert saved.sensitivities["cap"] == pytest.approx(-2.2 / 22.2, 1e-4)
    assert not stock().solve().diff(saved, tolerance=1e-3)


def test_a_wrong_file_is_refused(tmp_path):
    path = tmp_path / "saved.json"
    stock().solve().save(path)
    whole = json.loads(path.read_text())
    for text, cause in [
        (json.dumps(whole | {"format": 2}), "needs a later ucgp"),
        (json.dumps(whole | {"variables": {"x": {"shape": [10**9], "values": []}}}), "damaged"),
        (json.dumps(stock().solve().to_dict()), "no saved solution"),
        (path.read_text()[:200], "damaged"),
        (json.dumps(whole | {"findings": {"sensitivities": {"cap": "high"}}}), "damaged"),
        ("[" * 100_000, "damaged"),
        *(
            (json.dumps(whole | {key: 7}), "damaged")
            for key in ("status", "numbers", "rows", "findings", "report")
        ),
    ]:
        path.write_text(text)
        with pytest.raises(ModelError, match=cause):
            ucgp.load_solution(path)


def test_diff_pairs_elements_by_label():
    before = stock().solve()
    changes = stock(["panels", "bolts", "hex, nuts", "glue"], [9, 4, 16, 1]).solve().diff(before)
    found = {change.name: change for change in changes.changes}
    assert list(found) == ["objective", "cost[hex, nuts]", "cost[glue]", "lot[hex, nuts]", "lot[glue]"]
    assert found["lot[hex, nuts]"].share == pytest.approx(-0.2, 1e-3) and found["lot[glue]"].before is None
    assert changes.loosened == ["shelf[hex, nuts]"] and "-55.56%" in str(changes)
    assert not before.diff(before) and str(before.diff(before)) == "no difference"


def test_a_workbook_has_a_row_for_each_item(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    for solution in [*endings(), stock(["=1+1", "b", "c"]).solve()]:
        solution.to_excel(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["Summary", "By label", "Variables", "Parameters", "Constraints"]
    assert list(book["By label"].values)[:2] == [
        ("label", "lot", "cost"),
        ("=1+1", pytest.approx(2, 1e-3), 4),
    ]
    assert book["By label"]["A2"].data_type == "s" and book["Summary"]["B4"].value == pytest.approx(22.2)


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().add_subplot()


def test_sensitivities_are_ranked_in_the_plot(ax):
    stock().solve().plot(ax=ax)
    names = [text.get_text() for text in ax.get_yticklabels()]
    assert names == ["cost[hex, nuts]", "cost[panels]", "cap", "cost[bolts]"]
    assert [22.2 * bar.get_width() for bar in ax.patches] == pytest.approx([7.2, 3, -2.2, 2], 1e-3)
    with pytest.raises(ModelError, match="no plot of lots; it has sensitivities"):
        stock().solve().plot("lots", ax=ax)


@pytest.mark.parametrize("lines", ["a", "b"])
def test_a_sweep_has_a_line_for_each_value_of_a_second_axis(ax, lines):
    x, values = Variable("x"), {"a": [1, 4, 9], "b": [1, 16]}
    Model(Parameter("a", 1) * x + Parameter("b", 1) / x).sweep(**values).plot(ax=ax, lines=lines)
    other = np.array(values["b" if lines == "a" else "a"])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(map(str, values[lines]))
    for line, value in zip(ax.lines, values[lines], strict=True):
        assert line.get_ydata() == pytest.approx(2 * np.sqrt(value * other))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), set(), []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.add(data)


def test_a_page_stands_alone_and_keeps_text_as_text(tmp_path):
    pytest.importorskip("matplotlib")
    odd = ["<script>alert(1)</script>", "$a_b$ &amp;", "</svg><b>螺栓"]
    stock(odd, name="</title><i>").solve().to_html(tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert {"table", "svg"} <= page.tags and not {"script", "b", "i"} & page.tags
    assert {*odd, "</title><i>", f"lot[{odd[0]}]"} <= page.texts
    assert all(link.startswith("#") for link in page.links)
    for solution in list(endings())[3:]:
        solution.to_html(tmp_path / "page.html")
        assert str(solution.status) in Page(tmp_path / "page.html").texts


def test_a_saved_solution_starts_a_solve(tmp_path):
    """Each element has two local minima, and a single start stays at the one that it is near."""

    def wells(items):
        x = Variable("x", index=items)
        return Model((((x - 1) * (x - 5)) ** 2 + 1).sum())

    wells(["a", "b"]).solve(x0={"x": [1.1, 4.9]}, starts=1).save(tmp_path / "start.json")
    saved = ucgp.load_solution(tmp_path / "start.json")
    assert wells(["b", "a"]).solve(x0=saved, starts=1)["x"] == pytest.approx([5, 1], 1e-3)
    with pytest.raises(ModelError, match="none of this model's variables"):
        stock().solve(x0=saved)


def test_a_ranked_solution_is_saved_too(tmp_path):
    x = Variable("x", index=["a", "b"], lower=[1, 2])
    ranked = Model(objectives={"first": x["a"], "second": x.sum()}).lexicographic()
    ranked.save(tmp_path / "ranked.json")
    saved = ucgp.load_solution(tmp_path / "ranked.json")
    assert str(saved) == str(ranked) and saved.objectives == pytest.approx({"first": 1, "second": 3}, 1e-5)


def test_remedies_are_drawn_under_their_labels(ax):
    pd = pytest.importorskip("pandas")
    x, need = Variable("x", 2), Parameter("need", pd.Series({"bolts": 4, "panels": 6}))
    Model(x.sum(), [x >= need, x.sum() <= Parameter("room", 8)]).solve().plot(ax=ax)
    drawn = {
        text.get_text(): bar.get_width() for text, bar in zip(ax.get_yticklabels(), ax.patches, strict=True)
    }
    assert drawn == pytest.approx(
        {"need": -20, "room": 25, "need[panels]": -100 / 3, "need[bolts]": -50}, 1e-4
    )


def staged():
    """The best speed is the root of the load, and the fit's data ends at 2."""
    size, speed = ucgp.variables("size speed")
    load, cost = ucgp.random.Scenarios([1, 4, 9], name="load"), ucgp.fit({"v": [1, 2]}, [1, 2])
    return Model(size + 1 / size + cost(v=speed) + load / speed, recourse=["speed"]).solve()


def test_recourse_is_saved_and_noted(tmp_path):
    staged().save(tmp_path / "saved.json")
    saved = ucgp.load_solution(tmp_path / "saved.json")
    assert saved["speed"] == pytest.approx([1, 2, 3], 1e-3) and saved.reliability.reached == 1
    assert "speed is 3, outside the range 1 to 2" in " ".join(saved.notes)


def test_a_workbook_has_the_scenarios(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    staged().to_excel(tmp_path / "out.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx")["Scenarios"].values
    assert [row[header.index("speed")] for row in rows] == pytest.approx([1, 2, 3], 1e-3)


def test_every_name_keeps_a_row_in_a_long_report():
    arrays = [*ucgp.variables("a b c d e f g", 10), Variable("last")]
    rows = Model(sum((x + 1 / x).sum() for x in arrays)).solve().report(whole=False).sections[0].rows
    assert len(rows) <= 60 and rows[-1][0] == "last" and rows[7] == ["a[...]", "3 more"]
