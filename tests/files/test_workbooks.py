"""Workbooks are read under the rules of CSV, and written so that text stays text."""

import datetime
import zipfile

import numpy as np
import pytest

import ucgp
from ucgp import ModelError
from ucgp.files.tables import read_table
from ucgp.spreadsheet import write_workbook

openpyxl = pytest.importorskip("openpyxl")

STOCK = [["item", "cost"], ["bolts", 1.25], ["panels", 9]]


@pytest.fixture
def book(tmp_path):
    def save(rows=None, **sheets):
        made = openpyxl.Workbook()
        made.remove(made.active)
        for title, lines in (sheets or {"Stock": rows}).items():
            sheet = made.create_sheet(title)
            for line in lines:
                sheet.append(line)
        made.save(tmp_path / "stock.xlsx")
        return tmp_path / "stock.xlsx"

    return save


def rewrite(path, *pairs):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            for old, new in pairs:
                data = data.replace(old, new)
            archive.writestr(name, data)


@pytest.mark.parametrize(
    "rows",
    [
        STOCK,
        [["Stock, 2026"], [], [" Item ", "COST"], STOCK[1], [], STOCK[2], [None, None]],
        [[None, *row] for row in STOCK],
        [STOCK[0], ["bolts", "1,25"], ["panels", "900%"]],
        [[*row, note] for row, note in zip(STOCK, ["twice", "=B2*2", "#N/A"], strict=True)],
    ],
)
def test_a_sheet_is_read_as_users_lay_it_out(book, rows):
    table = read_table(book(rows), ["cost"])
    assert table.numbers("cost").tolist() == [1.25, 9]
    assert table.row_labels[1] == ["bolts", "panels"]


def test_a_stored_number_has_no_decimal_mark(book):
    assert (
        read_table(book([["cost"], [1.125], ["1,125"]]), ["cost"], ",").numbers("cost").tolist()
        == [1.125] * 2
    )


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("=B2*2", "sheet 'Stock': cell B3: the formula '=B2\\*2' has no stored value"),
        ("#DIV/0!", "cell B3, column 'cost': '#DIV/0!' is not a number"),
        (datetime.datetime(2026, 3, 1), "cell B3.*'2026-03-01' is not a number"),
        (True, "'TRUE' is not a number"),
        (None, "cell B3.*empty"),
    ],
)
def test_a_cell_without_a_number_is_refused_by_its_name(book, cell, cause):
    with pytest.raises(ModelError, match=cause):
        read_table(book([*STOCK[:2], ["panels", cell]]), ["cost"]).numbers("cost")


def test_a_formula_gives_its_stored_value_unless_that_is_a_placeholder(book):
    path = book([*STOCK[:2], ["panels", "=B2*2"]])
    rewrite(path, (b"<v></v>", b"<v />"), (b"<v/>", b"<v />"), (b"<v />", b"<v>2.5</v>"))
    assert read_table(path, ["cost"]).numbers("cost").tolist() == [1.25, 2.5]
    rewrite(path, (b"<v>2.5</v>", b"<v>0</v>"))
    with pytest.raises(ModelError, match="cell B3"):
        read_table(path, ["cost"]).numbers("cost")
    rewrite(path, (b'fullCalcOnLoad="1"', b""))
    assert read_table(path, ["cost"]).numbers("cost").tolist() == [1.25, 0]


def test_the_sheet_is_named_or_evident(book, load):
    text = 'variables = ["x"]\nminimize = "x + sum(cost)/x"\n[parameters]\ncost = { table = "stock.xlsx"%s }'
    book(Notes=[["read me"]], Stock=STOCK)
    assert load(text % "").parameters["cost"].tolist() == [1.25, 9]
    book(Old=STOCK, New=[STOCK[0], ["bolts", 2]])
    assert load(text % ', sheet = "new"').parameters["cost"].tolist() == [2]
    with pytest.raises(ModelError, match="'Old', 'New' have these columns"):
        load(text % "")
    with pytest.raises(ModelError, match="did you mean 'New'"):
        load(text % ', sheet = "Neww"')


def test_a_damaged_or_swollen_workbook_is_refused(book, monkeypatch):
    path = book([*STOCK, ["Total", 10.25]])
    with pytest.raises(ModelError, match="row 4 looks like a row of totals"):
        read_table(path)
    whole = path.read_bytes()
    monkeypatch.setattr("ucgp.files.limits.TABLE_BYTES", len(whole))
    with pytest.raises(ModelError, match="unpacks to more than"):
        read_table(path)
    for data, cause in (
        (whole[:900], "damaged"),
        (b"item,cost", "no workbook"),
        (b"\xd0\xcf\x11\xe0", "password"),
    ):
        path.write_bytes(data)
        with pytest.raises(ModelError, match=cause):
            read_table(path)


def test_written_text_stays_text(tmp_path):
    texts = ["=1+1", "#N/A", "007", "2026-01-01", "θ"]
    rows = [*zip(texts, [1.5, np.nan, np.inf, 2, None], strict=True), ("a\x07b", 1)]
    write_workbook(tmp_path / "out.xlsx", {"a/b": (["=name", "value"], rows), "A B": (["x"], [])})
    read = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert read.sheetnames == ["a b", "A B 2"]
    assert [(cell.value, cell.data_type) for cell in read["a b"]["A"]] == [
        (t, "s") for t in ["=name", *texts, "a b"]
    ]
    assert [cell.value for cell in read["a b"]["B"]] == ["value", 1.5, None, "inf", 2, None, 1]


def test_a_sweep_goes_to_a_workbook_and_back(tmp_path):
    x = ucgp.Variable("x")
    ucgp.Model(x + ucgp.Parameter("k", 1) / x).sweep(k=[4, 9]).to_excel(tmp_path / "out.xlsx")
    table = read_table(tmp_path / "out.xlsx")
    assert table.numbers("objective") == pytest.approx([4, 6])
    assert table.texts("status") == ["optimal"] * 2
