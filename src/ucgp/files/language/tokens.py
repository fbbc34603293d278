"""Splits an expression into numbers, names and signs, reading a paper's signs as the keyboard's."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from ucgp.files.language.tree import error_at

NUMBER, NAME, LABEL, SUPERSCRIPT, END = "number", "name", "label", "superscript", "end"

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FRACTIONS = "¼-¾⅐-⅞"
_LOOKALIKES = {"-": "−–—‐‑‒", "*": "·×⋅∙∗•✕", "/": "÷∕⁄", "^": "ˆ", "≤": "⩽≦", "≥": "⩾≧", " ": "\u200b\ufeff"}
# One character for one, so that places in the text stay as they were.
_PLAIN = {ord(odd): plain for plain, odds in _LOOKALIKES.items() for odd in odds} | {
    code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)
}
_SIGNS = {"**": "^", "≤": "<=", "≥": ">=", "=<": "<=", "=>": ">="}
_DIGITS = r"[0-9]++(?:_[0-9]++)*+"
_NAME = rf"[^\W\d{_RAISED}{_FRACTIONS}](?:[^\W{_RAISED}{_FRACTIONS}]|[\u0300-\u036f])*+"
_TOKEN = re.compile(
    rf"""\s*+(?:
    (?P<{NUMBER}>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]++)?)
    |(?P<fraction>[{_FRACTIONS}])
    |(?P<{NAME}>{_NAME}(?:\.{_NAME})*+|[√∑∏∞])
    |(?P<{SUPERSCRIPT}>[⁺⁻]?[{_RAISED}]++)
    |(?P<{LABEL}>'[^']++'|"[^"]++")
    |(?P<sign>\*\*|<=|>=|==|=<|=>|[-+*/@^()\[\]{{}},:=≤≥])
    |(?P<{END}>\Z)
    |(?P<stray>.))""",
    re.VERBOSE | re.DOTALL,
)
_WHOLE_NAME = re.compile(_NAME)
_ADVICE = {
    "<": "a strict inequality has no optimum on its edge; write <=",
    ">": "a strict inequality has no optimum on its edge; write >=",
    "%": "write a percentage as a fraction, such as 0.9",
    ";": "separate arguments with commas, and write decimals with a point",
    "\\": "LaTeX commands are not read; write * / ^ <= >=",
}


class Token(NamedTuple):
    """`kind` is one of the five constants, or the sign itself."""

    kind: str
    text: str
    start: int
    end: int


def tokens(text: str) -> Iterator[Token]:
    """The tokens of an expression, one at a time, and then END."""
    for match in _TOKEN.finditer(text if text.isascii() else text.translate(_PLAIN)):
        kind = match.lastgroup or END
        found, (start, end) = match[kind], match.span(kind)
        if kind == "stray":
            raise error_at(text, start, end, _ADVICE.get(found, f"{found!r} has no meaning in an expression"))
        if kind == "fraction":
            kind, found = NUMBER, repr(unicodedata.numeric(found))
        if kind == "sign":
            kind = _SIGNS.get(found, found)
        yield Token(kind, folded(found).replace("−", "-"), start, end)


def folded(name: str) -> str:
    """The form under which a name is looked up: µ is μ, x₁ is x1, and an italic 𝑥 is x."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    """Whether an expression could refer to something of this name."""
    return _WHOLE_NAME.fullmatch(text) is not None
