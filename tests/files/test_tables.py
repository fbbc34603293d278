import io
import math

import numpy as np
import pytest

from ucgp import ModelError
from ucgp.files.tables import read_table, write_table

CLEAN = "name,cost,weight\nbolt,1.5,1200.25\nθ nut,0.125,3\n"
SEMICOLONS = "name;cost;weight\nbolt;1,5;1200,25\nθ nut;0,125;3\n"
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "semicolons with points": CLEAN.replace(",", ";"),
    "tabs with commas": SEMICOLONS.replace(";", "\t"),
    "thousands points": SEMICOLONS.replace("1200", "1.200"),
    "thousands spaces": SEMICOLONS.replace("1200", "1\u202f200"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "quoted decimal commas": 'name,cost,weight\nbolt,"1,5","1200,25"\nθ nut,"0,125",3\n',
    "title": "Parts, spring, north\n\n" + CLEAN,
    "padded title": "Cost,,\nExported,2024,\n,,\n" + CLEAN,
    "titles over semicolons": "Parts, north\nBy A, B\nFor C, D\nAt E, F\n" + SEMICOLONS,
    "group headings": ",Money,Mass\n" + CLEAN,
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "empty rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "spaces and case": CLEAN.replace("name,cost,weight", " Name , COST\xa0,Weight ").replace(",", ", "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "percent": CLEAN.replace("0.125", "12.5%"),
    "fenced": f"```csv\n{CLEAN}```\n",
}


def saved(tmp_path, content):
    path = tmp_path / "parts.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("expected", [(), ("cost",), ("name", "cost", "weight")])
@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, way, expected):
    table = read_table(saved(tmp_path, SAVED[way]), expected + ("weight",) * (way == "title"))
    assert table.texts("name") == ["bolt", "θ nut"]
    assert table.numbers("cost").tolist() == [1.5, 0.125]
    assert table.numbers("weight").tolist() == [1200.25, 3]
    assert table.number("cost", "BOLT") == 1.5
    assert len(table) == 2 and "cost" in table and "price" not in table


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("cost\n1,5\n2\n2,25\n", [1.5, 2, 2.25]),
        ("Cost\n\ncost\n1.125\n2\n", [1.125, 2]),
        ("cost;n\n1,125;1\n", [1.125]),
        ("cost\tn\n1.125\t1\n", [1.125]),
        ("cost;n\n1.125;1,5\n", [1125]),
        ("cost;n\n1.125;1.5\n", [1.125]),
        ('cost,n\n4.800,"0,6"\n620,1\n', [4800, 620]),
        ('cost,n\n4.800,"a, b"\n620,"1,200"\n', [4.8, 620]),
        ('cost,n\n4.800,"0,6"\n0.5,1\n', [4.8, 0.5]),
        ("cost,n\n−2,1\n１２,1\n1E+03,1\ninf,1\n", [-2, 12, 1000, math.inf]),
        ("Cost,cost\n1,2\n", [2]),
        ("größe,cost\nä,2\n".encode("cp1252"), [2]),
    ],
)
def test_numbers(tmp_path, text, values):
    assert read_table(saved(tmp_path, text), ["cost"]).numbers("cost").tolist() == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cost;n\n1.125;1\n", r"line 2, column 'cost': '1.125' may be 1.125 or 1125"),
        ('cost,n\n"1,125",1\n', "may be 1.125 or 1125"),
        ("cost\tn\n1,125\t1\n", "may be 1.125 or 1125"),
        ("cost;n\n1,5;1\n2.5;1\n1,125;1\n", "line 4.*may be"),
        ("n,cost\na,1,5\n", "line 2 has 3 cells.*decimal comma"),
        ("n,cost\na,1\nb,\n", "line 3, column 'cost': the cell is empty"),
        ("n,cost\na,NaN\n", "'NaN' is not a number"),
        ("n,cost\na,#DIV/0!\n", "'#DIV/0!' is not a number"),
        ("n,cost\na,10³\n", "not a number"),
        ("n,cost\n,EUR\na,1\n", "line 2, column 'cost': 'EUR'"),
        ("n,cost\na,1\nb,2\nTotal,3\n", "line 4 looks like a row of totals"),
        ("n,costs\na,1\n", "no column 'cost'; did you mean 'costs'"),
        ("n,price\na,1\n", "the columns are n, price"),
        ("cost,cost\n1,2\n", "2 columns are called 'cost'"),
        ("n,cost\n", "no rows"),
        ('cost,n\n1,"a\n2,b\n3,c\n', "line 2.*quotation mark"),
        ("", "empty"),
        (b"PK\x03\x04....", "workbook"),
        (b"PAR1\x15\x04\xff", "Parquet"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(ModelError, match=f"parts.csv: .*{cause}"):
        read_table(saved(tmp_path, text), ["cost"]).numbers("cost")


def test_a_stated_decimal_mark_settles_the_doubt(tmp_path):
    path = saved(tmp_path, "cost;n\n1.125;1\n")
    assert read_table(path, decimal=".").numbers("cost") == 1.125
    assert read_table(path, decimal=",").numbers("cost") == 1125


def test_empty_cells_may_be_given_a_value(tmp_path):
    table = read_table(saved(tmp_path, "n,cost\na,1\n\nb,\n"))
    assert table.numbers("cost", empty=7).tolist() == [1, 7]
    assert table.lines == [2, 4]


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@SUM(A1)", " =x", "007", "1e5", "1/2", "MAR1", "true"])
def test_a_name_that_a_spreadsheet_would_convert_is_marked_as_text(name):
    stream = io.StringIO()
    write_table(stream, [name, "x"], [[name, -1.5]])
    assert stream.getvalue() == f"'{name},x\n'{name},-1.5\n"


def test_what_is_written_reads_back(tmp_path):
    names = ["=A1", "'=A1", "'tis", "a;=b", 'say "x", then', "θ", "x[0, 1]", "two\nlines", "market1"]
    values = np.random.default_rng(0).lognormal(0, 30, len(names))
    path = tmp_path / "out.csv"
    write_table(path, ["name", "-value", "gap"], zip(names, values, [None, math.nan, *range(7)], strict=True))
    table = read_table(path)
    assert table.texts("name") == names
    assert table.numbers("-value").tolist() == values.tolist()
    assert table.numbers("gap", empty=-1).tolist() == [-1, -1, *range(7)]
    assert path.read_bytes().startswith(b"\xef\xbb\xbfname,")
    assert '"a;=b"' in path.read_text("utf-8") and "\nmarket1," in path.read_text("utf-8")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def rows():
        yield from ([k] for k in range(5000))
        raise KeyboardInterrupt

    path = saved(tmp_path, "old")
    with pytest.raises(KeyboardInterrupt):
        write_table(path, ["k"], rows())
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
