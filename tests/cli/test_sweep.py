import io
import sys
from pathlib import Path

import numpy as np
import pytest

import ucgp
from ucgp.files.tables import read_table


def assert_rows_are_solves(path, file, *calls):
    found = read_table(path).numbers("objective")
    np.testing.assert_allclose(found, [ucgp.load(file).solve(**call).objective for call in calls], rtol=1e-7)


def test_a_range_of_levels_goes_to_a_table_and_a_picture(ucgp_command):
    pytest.importorskip("matplotlib")
    done = ucgp_command("sweep box.toml --vary level=0.1:0.9:81 --out results.csv --plot results.png")
    assert (done.code, done.err) == (0, "")
    assert "81 points, 81 optimal" in done.out
    levels = [k / 100 for k in range(10, 91)]
    assert read_table("results.csv").texts("level") == list(map(str, levels))
    assert_rows_are_solves("results.csv", "box.toml", *({"level": level} for level in levels))
    assert Path("results.png").read_bytes().startswith(b"\x89PNG")


def test_every_kind_of_input_varies(ucgp_command):
    line = "sweep tank.toml --vary wall=1:100:2:log --vary weight.land=1,5 --vary level.holds=0.3,0.6"
    assert ucgp_command(f"{line} --vary volume.b=70,80 --paired --weights cost=2 --out out.csv").code == 0
    calls = [
        {
            "weights": {"cost": 2, "land": land},
            "levels": {"holds": level},
            "parameters": {"wall": wall, "volume.b": b},
        }
        for wall, land, level, b in ((1, 1, 0.3, 70), (100, 5, 0.6, 80))
    ]
    assert_rows_are_solves("out.csv", "tank.toml", *calls)


@pytest.mark.parametrize(
    "text",
    [
        "Case,level,lid\n=cheap,0.5,4.5\n007,0.8,12\n",
        "\ufeffQuotes for lids\r\n\r\nCase; Level ;LID\r\n=cheap;0,5;4,5\r\n;;\r\n007;0,8;12\r\n",
    ],
)
def test_cases_keep_their_names_and_cross_with_a_range(ucgp_command, text):
    Path("cases.csv").write_bytes(text.encode())
    assert ucgp_command("sweep box.toml --cases cases.csv --vary need.b=5,6 --out out.csv").code == 0
    assert Path("out.csv").read_text().splitlines()[1].startswith("'=cheap,0.5,4.5,5.0,optimal,")
    assert read_table("out.csv").texts("case") == ["=cheap", "=cheap", "007", "007"]
    calls = [
        {"level": level, "lid": lid, "parameters": {"need.b": b}}
        for level, lid in ((0.5, 4.5), (0.8, 12))
        for b in (5, 6)
    ]
    assert_rows_are_solves("out.csv", "box.toml", *calls)


def test_an_array_varies_as_a_whole_or_by_element(ucgp_command):
    Path("m.toml").write_text(
        'variables = ["x"]\nminimize = "x"\n'
        '[parameters]\nw = [1, 2]\n[constraints]\nc = "x >= w[0] + 10*w[1]"'
    )
    for option, wanted in (("w=3,4", [33, 44]), ("w[1]=3,4", [31, 41])):
        assert ucgp_command(f"sweep m.toml --vary {option} --out out.csv").code == 0
        np.testing.assert_allclose(read_table("out.csv").numbers("x"), wanted, rtol=1e-7)


def test_standard_output_can_be_the_table(ucgp_command):
    lines = ucgp_command(
        "sweep box.toml --vary lid=9,10 --derivatives lid --sensitivities --out -"
    ).out.splitlines()
    assert len(lines) == 3
    assert {"sensitivity.lid", "level_price.volume", "d(x)/d(lid)"} < set(lines[0].split(","))


def test_a_folder_resumes_and_converts(ucgp_command):
    parquet = pytest.importorskip("pyarrow.parquet")
    line = "sweep box.toml --vary lid=1:9:50 --folder run --chunk-size 20"
    assert ucgp_command(line).code == 0
    Path("run/chunk-000001.parquet").unlink()
    assert ucgp_command(f"{line} --out all.parquet").code == 0
    assert parquet.read_table("all.parquet").num_rows == 50
    refused = ucgp_command(f"{line} --tolerance 1e-6")
    assert (refused.code, "another model" in refused.err) == (2, True)


def test_a_terminal_shows_a_bar(ucgp_command, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "100%  200/200" in ucgp_command("sweep box.toml --vary lid=1:9:200").err


def test_the_exit_code_says_whether_any_point_has_a_solution(ucgp_command):
    assert ucgp_command("sweep box.toml --vary level=0.5,2").code == 0
    done = ucgp_command("sweep box.toml --vary level=50,90")
    assert (done.code, "between 0 and 1" in done.out) == (1, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "needs --vary"),
        ("--vary lids=1,2", "did you mean 'lid'"),
        ("--vary lid", "NAME=VALUE"),
        ("--vary lid=1:2", "START:STOP:COUNT"),
        ("--vary level=0.1:0.9:0.1", "not a step"),
        ("--vary lid=1:2:1e12", "count of values"),
        ("--vary lid=1:inf:3", "finite"),
        ("--vary lid=0:1:3:log", "not zero"),
        ("--vary lid=1,000,2,000", "no separator of thousands"),
        ("--vary lid=1,two", "not a number"),
        ("--vary lid=1,2 --vary lid=3,4", "given twice"),
        ("--vary level=0.1,0.2 --level 0.5", "given twice"),
        ("--vary lid=1,2 --vary level=0.1:0.2:3 --paired", "vary together"),
        ("--vary lid=1,2 --out results.xls", ".csv or .xlsx or .parquet"),
        ("--vary lid=1,2 --out nowhere/results.csv", "no folder"),
        ("--vary lid=1,2 --show x", "needs --plot"),
        ("--vary lid=1,2 --plot p.png --show objectiv", "did you mean 'objective'"),
        ("--vary lid=1,2 --scheduler nonsense://127.0.0.1:1", "scheme"),
        ("--vary lid=1,2 --log", "ucgp solve"),
        ("--vary lid=1,2 --threads 0", "threads"),
        ("--vary lid=1,2 --vary level=0.1,0.2 --vary need.a=1,2 --plot p.png", "one axis or two"),
        ("--cases good.csv --out good.csv", "overwrite"),
        ("--vary lid=1,2 --folder run --out run/all.parquet", "lies in --folder"),
        ("--cases typo.csv", "did you mean 'lid'"),
        ("--cases holes.csv", "line 3"),
        ("--cases words.csv", "no column is an input"),
    ],
)
def test_a_wrong_call_exits_2(ucgp_command, options, message):
    tables = {
        "good": "lid\n1",
        "typo": "level,lidd\n0.5,1",
        "holes": "level,lid\n0.5,1\n0.6,",
        "words": "a,b\nc,d",
    }
    for name, text in tables.items():
        Path(f"{name}.csv").write_text(text)
    done = ucgp_command(f"sweep box.toml {options}")
    assert (done.code, done.out) == (2, "")
    assert message in done.err


def test_a_missing_package_is_found_before_the_work(ucgp_command, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    done = ucgp_command("sweep box.toml --vary lid=1,2 --plot p.png")
    assert (done.code, done.out, "ucgp[plot]" in done.err) == (2, "", True)


def test_an_input_with_units_is_not_taken_for_a_label(ucgp_command, tmp_path):
    (tmp_path / "cases.csv").write_text("lid (EUR),level\n12 EUR,0.5\n")
    ended = ucgp_command("sweep box.toml --cases cases.csv")
    assert ended.code == 2 and "units are not read, so call it 'lid'" in ended.err
    (tmp_path / "cases.csv").write_text("lid (material),level\noak,0.5\n")
    assert "oak" in ucgp_command("sweep box.toml --cases cases.csv").out


@pytest.mark.parametrize("more", ["--sensitivities", "--vary lid=1:2:100000000 --folder run"])
def test_too_many_points_are_refused_before_their_values_are_made(ucgp_command, monkeypatch, more):
    monkeypatch.delattr("numpy.linspace")
    ended = ucgp_command(f"sweep box.toml --vary level=0.1:0.9:100000000 {more}")
    assert ended.code == 2 and "000,000 points" in ended.err


def test_an_unknown_input_is_told_where_a_number_can_vary(ucgp_command):
    assert "under [parameters]" in ucgp_command("sweep box.toml --vary mu=1,2").err


@pytest.mark.parametrize("command", ["sweep stock.toml --vary store=100,150", "pareto tabled.toml"])
def test_the_results_never_replace_a_table_that_the_model_reads(ucgp_command, command):
    Path("tabled.toml").write_text(
        Path("tank.toml").read_text() + '[constants]\nforecast = { table = "stock.csv" }\n'
    )
    before = Path("stock.csv").read_bytes()
    ended = ucgp_command(f"{command} --out stock.csv")
    assert ended.code == 2 and "would overwrite" in ended.err
    assert Path("stock.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("heading", "cell", "advice"),
    [
        ("lid [$]", "$5", "call it 'lid'"),
        ("Lid price", "€ 5", "call it 'Lid'"),
        ("need.bb", "6 m3", "did you mean 'need.b'"),
        ("levl", "1/2", "did you mean 'level'"),
        ("price", '"linear(1, 2)"', "did you mean 'price."),
    ],
)
def test_values_under_nearly_the_name_of_an_input_are_no_labels(ucgp_command, heading, cell, advice):
    Path("cases.csv").write_text(f"need.a,{heading}\n1,{cell}\n", "utf-8")
    ended = ucgp_command("sweep box.toml --cases cases.csv")
    assert ended.code == 2 and advice in ended.err
    Path("cases.csv").write_text(f"need.a,remark\n1,{cell}\n", "utf-8")
    assert ucgp_command("sweep box.toml --cases cases.csv").code == 0


def test_a_variable_is_not_taken_for_the_parameter_of_its_other_letter_case(ucgp_command):
    Path("m.toml").write_text('variables = ["V"]\nminimize = "V + v/V"\n[parameters]\nv = 4')
    ended = ucgp_command("sweep m.toml --vary V=1,9")
    assert ended.code == 0 and "fix.V" in ended.out and "9.444444" in ended.out


def test_piped_csv_is_utf_8_and_its_notes_go_to_standard_error(ucgp_command, monkeypatch):
    Path("cases.csv").write_text("case,level\nθ,90\n", "utf-8")
    monkeypatch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), "ascii"))
    ended = ucgp_command("sweep box.toml --cases cases.csv --out -")
    assert pipe.buffer.getvalue().decode().splitlines()[1:] == ["θ,90.0,invalid,,,,"]
    assert ended.code == 1 and "between 0 and 1, not 90" in ended.err


def test_dates_are_labels_whatever_their_heading(ucgp_command):
    Path("cases.csv").write_text("lid,lid date\n5,2024-03-01\n")
    assert "2024-03-01" in ucgp_command("sweep box.toml --cases cases.csv").out
