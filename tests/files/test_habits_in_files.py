"""What people type from a paper or from another tool is either read or answered with what to write."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import ucgp
from ucgp.files.language import parser
from ucgp.files.text import read_text

HEAD = 'variables = ["x"]\nminimize = "x"\nlevel = 0.9\n'


@pytest.mark.parametrize(
    ("rule", "least"),
    [("½*x >= 3", 6), ("x^½ >= 3", 9), ("x >= 8^⅔", 4), ("x >= abs(-2)", 2), ("abs(x - 5) <= 1", 4)],
)
def test_fractions_and_abs_are_read(load, rule, least):
    assert load(f'{HEAD}[constraints]\nc = "{rule}"').solve().objective == pytest.approx(least)


@pytest.mark.parametrize("five", ["max(1,5)", "max(1,2,5)", "max(1, 2, 5)", "sum([1, 2, 3][-2:])"])
def test_commas_and_signs_with_one_reading_are_read(load, five):
    assert load(f'{HEAD}[constraints]\nc = "x >= {five}"').solve().objective == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ('[constraints]\nc = "x >= 1½"', "is missing before"),
        ('[constraints]\nc = "√x >= 2"', "a root needs brackets"),
        ('[constraints]\nc = "x >=\n 2"', "text of several lines"),
        ("[parameters]\na = 4,940", "no separator of thousands"),
        ("[parameters]\na = 90%", "as a fraction"),
        ('[uncertain]\na = "uniform(1, 2)"', r"is linear\(a, b\)"),
        ('[random]\na = "uniform(1, scale=2)"', r"write uniform\(a, b\)"),
    ],
)
def test_a_mistake_is_told_what_to_write(load, text, advice):
    with pytest.raises(ucgp.ModelError, match=advice):
        load(HEAD + text)


@pytest.mark.parametrize(
    ("advised", "quantile"),
    [
        ("lognorm(0.5, scale=exp(1))", np.exp(1 + 0.5 * stats.norm.ppf(0.9))),
        ("triang((2 - 1)/(5 - 1), loc=1, scale=5 - 1)", 5 - (0.1 * 4 * 3) ** 0.5),
    ],
)
def test_scipys_distributions_keep_their_arguments(load, advised, quantile):
    model = load(f'{HEAD}[random]\na = "{advised}"\n[constraints]\nc = "x >= a"')
    assert model.solve().objective == pytest.approx(quantile)


def test_deep_brackets_late_in_a_long_expression_are_refused_before_it_is_parsed(monkeypatch):
    before = "θ+" * 10_000
    assert parser.parse_expression(before + "(" * 50 + "x" + ")" * 50).names == {"θ", "x"}
    monkeypatch.delattr(parser, "tokens")
    with pytest.raises(ucgp.ModelError, match="column 20051: the expression is nested deeper"):
        parser.parse_expression(before + "(" * 51 + "x" + ")" * 51)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    path, limit = tmp_path / "large.csv", 2**26
    with path.open("wb") as file:
        file.truncate(limit + 1)
    tracemalloc.start()
    try:
        with pytest.raises(ucgp.ModelError, match="larger than the limit of 64 MiB"):
            read_text(path, limit)
        assert tracemalloc.get_traced_memory()[1] < limit / 10
    finally:
        tracemalloc.stop()
