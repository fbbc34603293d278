"""The syntax tree. Sums and products are flat, so its depth is only that of the brackets."""

from dataclasses import dataclass

from ucgp.errors import ModelError
from ucgp.files.messages import pointing


@dataclass(slots=True)
class SyntaxNode:
    """A part of an expression, and the span of the text that it came from."""

    start: int
    end: int


@dataclass(slots=True)
class Number(SyntaxNode):
    value: float


@dataclass(slots=True)
class Name(SyntaxNode):
    name: str


@dataclass(slots=True)
class Label(SyntaxNode):
    """In quotes, in the place of an index."""

    text: str


@dataclass(slots=True)
class Negation(SyntaxNode):
    operand: SyntaxNode


@dataclass(slots=True)
class Sum(SyntaxNode):
    """A subtracted term is a Negation."""

    terms: list[SyntaxNode]


@dataclass(slots=True)
class Product(SyntaxNode):
    """`first`, then each of * / @ with its operand, from left to right."""

    first: SyntaxNode
    rest: list[tuple[str, SyntaxNode]]


@dataclass(slots=True)
class Exponentiation(SyntaxNode):
    base: SyntaxNode
    exponent: SyntaxNode


@dataclass(slots=True)
class FunctionCall(SyntaxNode):
    function: Name
    arguments: list[SyntaxNode]
    keywords: dict[str, SyntaxNode]


@dataclass(slots=True)
class Slice(SyntaxNode):
    parts: list[SyntaxNode | None]


@dataclass(slots=True)
class Subscript(SyntaxNode):
    array: SyntaxNode
    indices: list[SyntaxNode]


@dataclass(slots=True)
class Items(SyntaxNode):
    """[a, b, c] or (a, b, c)."""

    items: list[SyntaxNode]


@dataclass(slots=True)
class Loop(SyntaxNode):
    """body for i in range(...) for j in range(...), the first loop outermost."""

    body: SyntaxNode
    ranges: list[tuple[Name, FunctionCall]]


@dataclass(slots=True)
class Comparison(SyntaxNode):
    left: SyntaxNode
    sense: str
    right: SyntaxNode


@dataclass(slots=True)
class ParsedText:
    """A parsed text, with the names that it mentions."""

    text: str
    root: SyntaxNode
    names: set[str]


class PlacedError(ModelError):
    """An error that already points at its place in an expression."""


def error_at(text: str, start: int, end: int, cause: str) -> PlacedError:
    """The error for a fault in a span of an expression."""
    return PlacedError(f"column {start + 1}: {cause}{pointing(text, start, end)}")
