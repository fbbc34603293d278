"""The syntax tree. Sums and products are flat, so its depth is only that of the brackets."""

from dataclasses import dataclass

from ucgp.errors import ModelError
from ucgp.files.messages import pointing


@dataclass(slots=True)
class Node:
    """A part of an expression, and the span of the text that it came from."""

    start: int
    end: int


@dataclass(slots=True)
class Number(Node):
    value: float


@dataclass(slots=True)
class Name(Node):
    name: str


@dataclass(slots=True)
class Negation(Node):
    operand: Node


@dataclass(slots=True)
class Sum(Node):
    """A subtracted term is a Negation."""

    terms: list[Node]


@dataclass(slots=True)
class Product(Node):
    """`first`, then each of * / @ with its operand, from left to right."""

    first: Node
    rest: list[tuple[str, Node]]


@dataclass(slots=True)
class Power(Node):
    base: Node
    exponent: Node


@dataclass(slots=True)
class Call(Node):
    function: Name
    arguments: list[Node]
    keywords: dict[str, Node]


@dataclass(slots=True)
class Slice(Node):
    parts: list[Node | None]


@dataclass(slots=True)
class Subscript(Node):
    array: Node
    indices: list[Node]


@dataclass(slots=True)
class Items(Node):
    """[a, b, c] or (a, b, c)."""

    items: list[Node]


@dataclass(slots=True)
class Loop(Node):
    """body for i in range(...) for j in range(...), the first loop outermost."""

    body: Node
    ranges: list[tuple[Name, Call]]


@dataclass(slots=True)
class Comparison(Node):
    left: Node
    sense: str
    right: Node


@dataclass(slots=True)
class Formula:
    """A parsed text, with the names that it mentions."""

    text: str
    root: Node
    names: set[str]


class PlacedError(ModelError):
    """An error that already points at its place in an expression."""


def error_at(text: str, start: int, end: int, cause: str) -> PlacedError:
    """The error for a fault in a span of an expression."""
    return PlacedError(f"column {start + 1}: {cause}{pointing(text, start, end)}")
