"""The parser against Python's own, and on text that is no expression at all."""

import ast
import random

import pytest

from ucgp import ModelError
from ucgp.files import limits
from ucgp.files.language import tree
from ucgp.files.language.parser import parse_expression, parse_rule

OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.MatMult: "@", ast.Pow: "^"}
PAPER = {"**": ["^", "**"], "*": "*·×⋅", "-": "-−–", "/": "/÷"}


def python_shape(node):
    match node:
        case ast.BinOp(op=ast.Sub()):
            return "+", python_shape(node.left), ("neg", python_shape(node.right))
        case ast.BinOp():
            return OPERATORS[type(node.op)], python_shape(node.left), python_shape(node.right)
        case ast.UnaryOp(op=ast.USub()):
            return "neg", python_shape(node.operand)
        case ast.UnaryOp():
            return python_shape(node.operand)
        case ast.Call():
            return node.func.id, *map(python_shape, node.args)
        case ast.Subscript():
            return "at", python_shape(node.value), python_shape(node.slice)
    return node.id if isinstance(node, ast.Name) else node.value


def shape(node):
    match node:
        case tree.Sum() | tree.Product():
            is_sum = isinstance(node, tree.Sum)
            result = shape(node.terms[0] if is_sum else node.first)
            for sign, operand in [("+", term) for term in node.terms[1:]] if is_sum else node.rest:
                result = sign, result, shape(operand)
            return result
        case tree.Exponentiation():
            return "^", shape(node.base), shape(node.exponent)
        case tree.Negation():
            return "neg", shape(node.operand)
        case tree.FunctionCall():
            return node.function.name, *map(shape, node.arguments)
        case tree.Subscript():
            return "at", shape(node.array), *map(shape, node.indices)
    return node.name if isinstance(node, tree.Name) else node.value


def random_tokens(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return [rng.choice(["x", "y2", "θ", "_a", "2", "0.5", ".25", "3.", "1e-3", "2E+2", "1_000"])]
    a, b = random_tokens(rng, depth - 1), random_tokens(rng, depth - 1)
    binary = [*a, rng.choice(["+", "-", "*", "/", "**", "@"]), *b]
    others = [[rng.choice("+--"), *a], ["(", *a, ")"], ["max", "(", *a, ", ", *b, ")"], ["w", "[", *a, "]"]]
    return binary if rng.random() < 0.6 else rng.choice(others)


def test_precedence_is_pythons():
    rng = random.Random(1)
    for _ in range(2000):
        parts = random_tokens(rng, 5)
        typed = "".join(
            rng.choice(PAPER.get(part, [part])) + rng.choice(["", " ", "\xa0", "\n"]) for part in parts
        )
        assert shape(parse_expression(typed).root) == python_shape(
            ast.parse(" ".join(parts)).body[0].value
        ), typed


def test_any_text_parses_or_is_refused_with_its_place():
    rng = random.Random(2)
    pieces = [*"+-*/^@()[]{},:=<>.²⁻≤≥−·θ√∑∞ \0\\\"'%;٣½\u0301\ud800", "**", "<=", "1", "1e", "9e999"]
    pieces += ["x", "sum", " for ", " in ", "range", "axis=", " for i in range(2)"]
    refused = 0
    for _ in range(6000):
        parts = random_tokens(rng, 3)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(parts) + 1)
            parts[at : at + rng.randint(0, 1)] = rng.choices(pieces, k=rng.randint(0, 2))
        text = "".join(parts)
        try:
            root = rng.choice([parse_expression, parse_rule])(text).root
            assert 0 <= root.start < root.end <= len(text)
        except ModelError as error:
            assert str(error).startswith("column ") and str(error).endswith("^")
            refused += 1
    assert 3000 < refused < 5800


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("x²", "x^2"),
        ("-x¹²·y", "-x^12*y"),
        ("x^{−2}", "x^-2"),
        ("1e−3", "0.001"),
        ("𝑥₁＋２", "x1+2"),
        ("µ", "μ"),
    ],
)
def test_signs_from_a_paper(typed, plain):
    assert shape(parse_expression(typed).root) == shape(parse_expression(plain).root)


@pytest.mark.parametrize(
    ("sign", "sense"), [("≤", "<="), ("⩾", ">="), ("=", "=="), ("==", "=="), ("=<", "<=")]
)
def test_comparisons(sign, sense):
    assert parse_rule(f"x {sign} 1").root.sense == sense


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("2x <= 1", 2, "missing before 'x'"),
        ("0,5*x <= 1", 2, "decimal point"),
        ("(0,5*x) <= 1", 2, "decimal point"),
        ("x^(0,5) <= 1", 4, "decimal point"),
        ("x < 1", 3, "write <="),
        ("x + (y <= 1", 8, "comparison cannot"),
        ("1 <= (x + y", 6, "never closed"),
        ("x) <= 1", 2, "no partner"),
        ("1 <= x <= 2", 8, "two rules"),
        ("x + y", 6, "needs one of"),
        ("x * <= 1", 5, "found '<='"),
        ("1e999 <= x", 1, "range"),
        ("1e-999 <= x", 1, "range"),
        ("(x).real <= 1", 4, "no meaning"),
        ("x <= 1 for i in y", 17, "range"),
    ],
)
def test_an_error_names_the_place(text, column, cause):
    with pytest.raises(ModelError, match=f"column {column}: .*{cause}"):
        parse_rule(text)


@pytest.mark.parametrize(("before", "after"), [("(", ")"), ("-", ""), ("x^", ""), ("f(", ")"), ("", "[0]")])
def test_nesting_is_limited(before, after):
    parse_expression(before * limits.NESTING + "x" + after * limits.NESTING)
    with pytest.raises(ModelError, match="nested deeper") as caught:
        parse_expression(before * 10**6 + "x" + after * 10**6)
    assert len(str(caught.value)) < 400
