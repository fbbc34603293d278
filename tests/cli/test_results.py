"""The files that `solve` writes, and `diff`."""

import json
from pathlib import Path

import pytest

import ucgp
from ucgp.files.tables import read_table
from ucgp.spreadsheet import write_workbook


def test_a_saved_solution_is_compared(ucgp_command):
    assert ucgp_command("solve stock.toml --out before.json --out lots.csv").code == 0
    assert ucgp_command("solve stock.toml --set forecast[panels]=900 --out after.json").code == 0
    done = ucgp_command("diff before.json after.json")
    assert ["forecast[panels]", "620", "900", "+45.16%"] in [line.split() for line in done.out.splitlines()]
    assert json.loads(ucgp_command("diff after.json after.json --json").out)["changes"] == []
    assert (
        read_table("lots.csv").number("value", "lot[hinges]") == ucgp.load_solution("before.json")["lot[1]"]
    )


def test_a_report_holds_the_tables_and_the_verification(ucgp_command):
    pytest.importorskip("matplotlib")
    assert ucgp_command("solve stock.toml --verify --report stock.html --plot lots.svg --show lot").code == 0
    page = Path("stock.html").read_text()
    assert all(part in page for part in ("lot[hinges]", "Verification", "<svg", "order quantities"))
    assert Path("lots.svg").exists()
    assert ucgp_command("solve stock.toml --set store=1 --report stock.html").code == 1
    assert "in conflict" in Path("stock.html").read_text()
    assert (
        ucgp_command("sweep box.toml --vary lid=8,9 --vary level=0.5,0.9 --plot a.png --lines lid").code == 0
    )


def test_whole_tables(ucgp_command):
    Path("many.toml").write_text('variables = ["x[99]"]\nminimize = "sum(x + 1/x)"')
    assert "x[98]" not in ucgp_command("solve many.toml").out
    assert "x[98]" in ucgp_command("solve many.toml --whole").out
    assert ucgp_command("sweep box.toml --vary lid=1:9:40 --whole").out.count("optimal") == 41


def test_cases_come_from_a_sheet(ucgp_command):
    pytest.importorskip("openpyxl")
    sheets = {"Old": (["store"], [[1]]), "New": (["case", "forecast[panels]"], [["low", 620], ["high", 900]])}
    write_workbook("cases.xlsx", sheets)
    assert ucgp_command("sweep stock.toml --cases cases.xlsx --sheet New --out all.xlsx").code == 0
    table = read_table("all.xlsx")
    assert table.number("lot[hinges]", "low") == pytest.approx(
        ucgp.load("stock.toml").solve()["lot[1]"], 1e-4
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve stock.toml --out stock.csv", "would overwrite the command's own input"),
        ("solve stock.toml --report stock.pdf", "ends in .html"),
        ("solve stock.toml --out none/a.json", "there is no folder"),
        ("solve stock.toml --start stock.toml", "no saved solution"),
        ("diff none.json stock.csv", "none.json: cannot be read"),
        ("sweep box.toml --vary lid=1,2 --lines lid", "needs --plot"),
    ],
)
def test_a_wrong_call_is_refused_before_the_work(ucgp_command, line, cause):
    done = ucgp_command(line)
    assert (done.code, done.out) == (2, "") and cause in done.err
