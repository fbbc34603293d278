"""A file as people save or type it gives the same program as a clean one."""

import json
import tomllib

import pytest

CLEAN = """\
variables = ["x", "y"]
minimize = "a*x^2 + 3/(x*y)"
level = 0.9

[bounds]
x = [0.5, inf]

[parameters]
p = -1.0

[uncertain]
a = "linear(2, 6)"

[constraints]
c = "a*x*y - 1 <= 7"
d = "y >= 0.1*x^p"
"""
AS_JSON = json.dumps(tomllib.loads(CLEAN))
TYPED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian, no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": ("# größe\n" + CLEAN.replace("*", "×").replace("^2", "²")).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "fenced": f"```toml\n{CLEAN}```\n",
    "minimise": CLEAN.replace("minimize", "Minimise"),
    "capitals": CLEAN.replace("linear", "Linear")
    .replace("[constraints]", "[Constraints]")
    .replace("inf", "Inf"),
    "quoted numbers": 'format = "1"\n'
    + CLEAN.replace("0.9", '"0.9"').replace("[0.5, inf]", '["1/2", "inf"]'),
    "short decimals": CLEAN.replace("0.", ".").replace("-1.0", "-1."),
    "Greek bare keys": CLEAN.replace("a*", "θ*").replace("\na =", "\nθ ="),
    "two spellings of mu": CLEAN.replace("a*", "\u00b5*").replace("\na =", "\n\u03bc ="),
    "separate accents": CLEAN.replace("a*", "é*").replace("\na =", "\ne\u0301 ="),
    "a paper's signs": CLEAN.translate({42: "·", 45: "−"})
    .replace("<=", "≤")
    .replace(">=", "≥")
    .replace("inf", "∞"),
    "superscripts": CLEAN.replace("^2", "²").replace("3/(x*y)", "3*x⁻¹*y⁻¹"),
    "curly quotes": CLEAN.replace('"linear(2, 6)"', "“linear(2, 6)”"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "names in one string": CLEAN.replace('["x", "y"]', '"x, y"'),
    "several lines": CLEAN.replace('"y >= 0.1*x^p"', '"""\ny >=\n  .1*x^p"""  # it\'s "fine'),
    "JSON": AS_JSON,
    "JSON with null": AS_JSON.replace("Infinity", "null").encode("utf-16"),
}


@pytest.mark.parametrize("way", TYPED)
def test_it_is_the_clean_program(load, way):
    program = load(TYPED[way]).crisp()
    assert str(program) == str(load(CLEAN).crisp())
    assert sorted(program.coefficients) == pytest.approx([0.1, 5.6 / 8, 3, 4])
    assert program.lower.tolist() == [0.5, 0]


def test_text_in_quotes_is_not_mended(load):
    assert load('name = "“Inf” − .5, θ = 1."\n' + CLEAN).name == "“Inf” − .5, θ = 1."


@pytest.mark.parametrize("name", ["Infinity", "INF", "to-Infinity", "Inf-cap"])
@pytest.mark.parametrize(
    "table",
    ["[constraints.{}]\nrule", "[ constraints . {} ]\nrule", "constraints.{}.rule", "[constraints]\n{}.rule"],
)
def test_a_key_that_spells_infinity_keeps_its_name(load, table, name):
    text = f'variables = ["x"]\nminimize = "x"\nbounds.x = [1, Inf]\n{table.format(name)} = "x >= 2"\n'
    assert list(load(text).solve().multipliers) == [name]
