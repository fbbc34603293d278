"""A wrong file is refused with its name, the key and the cause, and never with another exception."""

import json
import os
import random
import tomllib
from pathlib import Path

import pytest

import ucgp
from ucgp import ModelError
from ucgp.files import limits

HEAD = 'variables = ["x", "width", "v[3]"]\n'
SAMPLES = Path(__file__).parents[1] / "data" / "formats" / "1"


def test_an_error_shows_the_file_the_key_and_the_place(load, tmp_path):
    with pytest.raises(ModelError) as caught:
        load(HEAD + '[constraints]\narea = "2·x × widht ≥ 1"')
    assert str(caught.value) == (
        f"{tmp_path / 'model.toml'}: constraints.area: column 7: "
        "unknown name 'widht'; did you mean 'width'?\n"
        "    2·x × widht ≥ 1\n"
        "          ^^^^^"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('minimze = "x"', "unknown key 'minimze'; did you mean 'minimize'"),
        ('minimize = "x"\nminimise = "x"', "'minimize' is given twice"),
        ('minimize = "x"\nminimize = "x"', "line 3.*given twice"),
        ('minimize = "x"\nmaximize = "x"', "minimize and maximize"),
        ("minimize = x + 1", "line 2.*quotes"),
        ("level = 0,9", "line 2.*decimal point"),
        ("level = 90", "level: .*for 90% write 0.9"),
        ("level = true", "level: expected a number"),
        ("level = [0.5, 0.6]", "level: a level is one number"),
        ("format = 2\nnew_key = 1", "reads format 1, not 2"),
        ("[parameters]\nlevel = 0.9", "parameters.level: .*top-level"),
        ('[constraints]\nminimise = "x"', "constraints.minimise: .*top-level"),
        ("[parameters]\nx = 1", "parameters.x: the name is taken by variables.x"),
        ('[parameters]\n"unit cost" = 1', "'unit cost' cannot be a name"),
        ("[parameters]\na = nan", "parameters.a: NaN"),
        ("[parameters]\na = 2024-01-01", "parameters.a: expected a number"),
        ("[parameters]\na = [[1, 2], [3]]", "parameters.a: .*same length"),
        ('[parameters]\na = [1, "1,5"]', "parameters.a: item 1: column 2: .*decimal point"),
        ('[parameters]\na = "2*x"', "parameters.a: .*cannot depend on 'x'"),
        ('[parameters]\na = { table = "none.csv" }', "parameters.a: .*none.csv: no such file"),
        ('[parameters]\na = { tabel = "t.csv" }', "did you mean 'table'"),
        ('[expressions]\na = "b"\nb = "a + 1"', r"expressions.a: .*itself \(a -> b -> a\)"),
        ("[bounds]\nwidht = [1, 2]", "bounds: 'widht' is no variable; did you mean 'width'"),
        ("[bounds]\nx = [0,5, 2,5]", r"bounds.x: expected \[lower, upper\]"),
        ("[bounds]\nx = [3, 2]", "bounds.x"),
        ("[bounds]\nv = [[1, 2], 5]", r"bounds.v: .*shape \(2,\)"),
        ('[bounds]\nx = [0, "v[0]"]', "bounds.x: .*only numbers and parameters"),
        ("[start]\ny = 1", "start: 'y' is no variable"),
        ('[uncertain]\nu = "triangle(1, 2, 3)"', "uncertain.u: column 1: .*did you mean 'triangular'"),
        ('[uncertain]\nu = "linear(0,5, 1,5)"', r"write linear\(a, b\)"),
        ('[uncertain]\nu = "linear(3, 2)"', "uncertain.u: "),
        ('[uncertain]\nu = "linear(x, 2)"', "uncertain.u: "),
        ('[uncertain]\nu = "empirical(1, 2, 3)"', "pairs"),
        ("[uncertain]\nu = 3", "uncertain.u: expected a distribution"),
        ('[constraints]\nc = { rule = "x <= 1", levle = 0.9 }', "constraints.c: .*did you mean 'level'"),
        ("[constraints]\nc = { level = 0.9 }", "constraints.c: the key 'rule' is missing"),
        (
            '[constraints]\nc = "v[i - 1] <= v[i] for i in range(3)"',
            r"index -1 is outside 0 to 2 \(at i = 0\)",
        ),
        ('[constraints]\nc = "v <= [1, 2]"', "shapes .* do not match"),
        ('[objectives]\ncost = "x"\n[weights]\ncots = 1', "weights: .*did you mean 'cost'"),
        ("[weights]\ncost = 1", "no .objectives."),
        ('minimize = "v"', r"minimize: .*use sum"),
        ('minimize = "v[3]"', "column 3: the index 3 is outside 0 to 2"),
        ('minimize = "sum(v[1:4])"', "slice reaches outside"),
        ('minimize = "sum(sum(v[i - 1:i + 1]) for i in range(3))"', r"slice .*, to -1 \(at i = 0\)"),
        ('minimize = "max(x, 0,5)"', "column 8: write a decimal point"),
        ('maximize = "Min(1,5*x, width)"', "column 5: write a decimal point"),
        ('minimize = "x*log3(2)"', r"write log\(x\)/log\(3\)"),
        ('minimize = "sum(v[i] for i in range(3) if i)"', "no conditions"),
        ('[parameters]\na = { table = "t.csv", columns = [] }', "lists no column"),
        ('minimize = "v[0.5]"', "whole number"),
        ('minimize = "v[n]"\nparameters.n = 1', r"\[constants\]"),
        ('minimize = "x[0]"', "single value"),
        ('minimize = "norm(10, 2)"', r"write norm\(array\)"),
        ('minimize = "norm([x, 1], 0)"', "one number above 0"),
        ('minimize = "hypot(x, 1, 2)"', r"norm\(\[a, b, c\]\)"),
        ('minimize = "cumsum([x, 1], axis=1)"', "no axis 1"),
        ('minimize = "x(1 + width)"', "'x' is no function"),
        ('minimize = "sqr(x)"', "did you mean 'sqrt'"),
        ('minimize = "__import__(1)"', "unknown function"),
        ('minimize = "sum(v[x] for x in range(3))"', "'x' is in use"),
        ('minimize = "x*(1/0)"', "column 6: this has no value"),
        ('minimize = "x*(-8)^(1/3)"', "has no value"),
        ('minimize = "x*9^9^9"', "beyond the range"),
        ('minimize = "1 + sqrt(-x)"', "minimize: column 5"),
    ],
)
def test_the_cause_is_named(load, text, cause):
    with pytest.raises(ModelError, match=f"model.toml: .*{cause}"):
        load(HEAD + text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ('minimize = "x"', "'variables' is missing"),
        ('variables = ["x", "x"]', "taken"),
        ('variables = ["x²"]', "no name"),
        ('variables = ["x[-1]"]', "at least 0"),
        ('variables = ["x"', "ends inside"),
        ('{"variables": ["x"],}', "line 1.*comma after the last"),
        ('{"variables": ["x"], "variables": ["y"]}', "given twice"),
        ('variables = ["θ"] # '.encode() + b"\xff", "line 1 is not valid utf-8"),
        (b"PK\x03\x04", "zip"),
    ],
)
def test_a_file_that_is_no_model(load, content, cause):
    with pytest.raises(ModelError, match=f"model.toml: .*{cause}"):
        load(content)


def test_paths_that_are_no_files(load, tmp_path):
    with pytest.raises(ModelError, match="cannot be read"):
        ucgp.load(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ModelError, match="not an ordinary file"):
        load(HEAD + 'parameters.a = { table = "pipe" }')


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"cots": 1}, "did you mean 'cost'"),
        ({"cost[2]": 1}, "outside the shape"),
        ({"cost": "1,5"}, "decimal"),
    ],
)
def test_a_wrong_replacement(load, given, cause):
    with pytest.raises(ModelError, match=cause):
        load(HEAD + "parameters.cost = [1, 2]", **given)


SQUARES = "".join(f'e{k + 1} = "e{k}*e{k}"\n' for k in range(40))
TOO_MUCH = {
    "bytes": lambda: HEAD + "#" * limits.MODEL_BYTES,
    "brackets": lambda: HEAD + f'minimize = "{"(" * 10**5}x{")" * 10**5}"',
    "TOML lists": lambda: HEAD + f"parameters.a = {'[' * 10**4}{']' * 10**4}",
    "a few lists": lambda: HEAD + f"parameters.a = {'[' * 100}1{']' * 100}",
    "JSON lists": lambda: '{"variables": ' + "[" * 10**5,
    "dotted key": lambda: HEAD + "a." * 10**5 + "a = 1",
    "variable": lambda: 'variables = ["x[100000, 100000]"]',
    "variables": lambda: 'variables = ["x[1500000]", "y[1500000]"]',
    "broadcast": lambda: 'variables = ["x[9999, 1]", "y[9999]"]\nminimize = "sum(x*y)"',
    "loop": lambda: HEAD + 'minimize = "sum(x for i in range(1e12))"',
    "loops": lambda: HEAD + 'minimize = "sum(sum(x for i in range(9999)) for j in range(9999))"',
    "power": lambda: HEAD + 'minimize = "x - (x + width + sum(v) - 1)^1000000"',
    "squares": lambda: (
        f'variables = ["x[5000]"]\nminimize = "e2"\n[expressions]\ne0 = "sum(x) - 1"\n{SQUARES}'
    ),
}


@pytest.mark.parametrize("what", TOO_MUCH)
def test_limits(load, what):
    with pytest.raises(ModelError, match="limit") as caught:
        load(TOO_MUCH[what]()).crisp()
    assert len(str(caught.value)) < 600


@pytest.mark.parametrize(
    "lines",
    [
        [f'expressions.e{i} = "big*{i + 2}"' for i in range(100)],
        [f'constants.k{i} = "table + {i}"' for i in range(100)],
        ['constraints.r = "big <= i for i in range(1000)"'],
    ],
)
def test_many_large_values_together_are_limited(load, lines):
    head = 'variables = ["big[1000000]"]\nconstants.row = "[i for i in range(1000)]"\n'
    with pytest.raises(ModelError, match="40,000,000 in a file"):
        load(head + 'constants.table = "[row for i in range(1000)]"\n' + "\n".join(lines))


def test_the_deepest_nesting_allowed_is_evaluated(load):
    text = "1 + 1*sqrt(" * limits.NESTING + "1" + ")^1" * limits.NESTING
    program = load(f'variables = ["x"]\nminimize = "x*a"\nconstants.a = "{text}"').crisp()
    assert program.coefficients[0] == pytest.approx((3 + 5**0.5) / 2)


def outcome(load, content, name):
    try:
        load(content, name).crisp()
    except ModelError:
        return "refused"
    return "loaded"


def test_any_value_under_any_key_loads_or_is_refused(load, tmp_path):
    (tmp_path / "costs.csv").write_bytes((SAMPLES / "costs.csv").read_bytes())
    odd = [
        None,
        True,
        0,
        -1,
        10**400,
        1e308,
        float("inf"),
        "",
        "x",
        "y",
        "cost",
        "u",
        "\0",
        [],
        [[]],
        [1, 2],
        {},
    ]
    odd += [
        {"table": ""},
        {"table": "costs.csv", "columns": []},
        {"rule": 1},
        ["x"],
        "x[:]",
        "x[0:0]",
        "1 <= 2",
    ]
    text, outcomes = (SAMPLES / "model.toml").read_text("utf-8"), set()

    def places(table):
        for key, value in table.items():
            yield table, key
            if isinstance(value, dict):
                yield from places(value)

    document = tomllib.loads(text)
    for table, key in list(places(document)):
        kept = table[key]
        for table[key] in odd:
            outcomes.add(outcome(load, json.dumps(document), "model.json"))
        table[key] = kept
    assert outcomes == {"refused", "loaded"}


def test_any_expression_loads_or_is_refused(load):
    rng = random.Random(4)
    leaves = ["x", "v", "v[0]", "v[1:]", "v[:0]", "p", "c", "u", "0", "2", "0.5", "1e200", "inf", "[1, 2, 3]"]
    forms = ["({} + {})", "({} - {})", "{}*{}", "{}/{}", "({})^({})", "({}) @ ({})", "({})[{}]", "[{}, {}]"]
    forms += ["max({}, {})", "min({}, {})", "sum({}, axis={})", "sum({} for i in range({}))", "-{}"]
    forms += [f"{name}({{}})" for name in ("sum", "prod", "sqrt", "exp", "log", "len", "max")]

    def expression(depth):
        if depth == 0 or rng.random() < 0.25:
            return rng.choice(leaves)
        return rng.choice(forms).format(expression(depth - 1), expression(depth - 1))

    head = HEAD + 'level = 0.8\nparameters = { p = 2, c = [1, 2, 3] }\nuncertain.u = "linear(1, 2)"\n'
    outcomes = []
    for _ in range(1000):
        rule = f"{expression(3)} {rng.choice(['<=', '>=', '=='])} {expression(1)}"
        try:
            outcomes.append(outcome(load, f'{head}constraints.r = "{rule}"', "model.toml"))
        except Exception as error:
            pytest.fail(f"{rule}: {error!r}")
    assert min(outcomes.count("loaded"), outcomes.count("refused")) > 100
