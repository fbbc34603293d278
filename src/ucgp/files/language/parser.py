"""Recursive descent over Python's precedence, with ^ the same as **."""

import math
from collections.abc import Callable

import numpy as np

from ucgp.files import limits
from ucgp.files.language import tree
from ucgp.files.language.tokens import END, LABEL, NAME, NUMBER, SUPERSCRIPT, Token, tokens
from ucgp.files.language.tree import ParsedText, PlacedError, SyntaxNode
from ucgp.files.messages import quoted

_SENSES = {"<=": "<=", ">=": ">=", "==": "==", "=": "=="}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_TOO_DEEP = f"the expression is nested deeper than the limit of {limits.NESTING}"
DECIMAL_COMMA_ADVICE = "write a decimal point, not a comma; in a list, put a space after it"
_LONG = 10_000  # characters


def parse_expression(text: str) -> ParsedText:
    """Parses text such as `2*x + sum(w)`."""
    parser = _ExpressionParser(text)
    return parser.finish(parser.sum())


def parse_rule(text: str) -> ParsedText:
    """Parses a comparison, which `for i in range(...)` may follow."""
    parser = _ExpressionParser(text)
    return parser.finish(parser.looped(parser.comparison()))


def ends_in_decimal_comma(text: str, item: SyntaxNode) -> bool:
    """Whether the comma after an item has a digit on each side."""
    around = text[item.end - 1 : item.end + 2]
    return around[::2].isdigit() and around[1] == ","


def _check_brackets(text: str) -> None:
    """The descent would come upon deep brackets only after all the text before them."""
    letters = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
    steps = np.zeros(128, np.int8)
    steps[list(b"([{")], steps[list(b")]}")] = 1, -1
    if (deep := steps[letters].cumsum(dtype=np.int32) > limits.NESTING).any():
        at = int(deep.argmax())
        raise tree.error_at(text, at, at + 1, _TOO_DEEP)


class _ExpressionParser:
    """One method a level of precedence, the loosest first."""

    def __init__(self, text: str) -> None:
        if len(text) > _LONG:
            _check_brackets(text)
        self.text = text
        self.stream = tokens(text)
        self.next = next(self.stream)
        self.last = Token(END, "", 0, 0)
        self.depth = 0
        self.names: set[str] = set()

    def comparison(self) -> SyntaxNode:
        left = self.sum()
        if self.next.kind == END:
            raise self.error(self.next, "a rule needs one of <=, >= and ==")
        if self.next.kind not in _SENSES:
            raise self.unexpected()
        sense = _SENSES[self.take().kind]
        right = self.sum()
        if self.next.kind in _SENSES:
            raise self.error(self.next, "a rule holds one comparison; write two rules")
        return tree.Comparison(left.start, right.end, left, sense, right)

    def looped(self, body: SyntaxNode) -> SyntaxNode:
        ranges = []
        depth = self.depth
        while self.next.text == "for":
            self.descend(self.take())
            index = self.take()
            if index.kind != NAME or self.take().text != "in":
                raise self.error(self.last, "a loop is written: for i in range(n)")
            over = self.atom()
            if not isinstance(over, tree.FunctionCall) or over.function.name != "range":
                raise self.error(over, "a loop runs over range(stop) or range(start, stop, step)")
            ranges.append((tree.Name(index.start, index.end, index.text), over))
        self.depth = depth
        return tree.Loop(body.start, self.last.end, body, ranges) if ranges else body

    def sum(self) -> SyntaxNode:
        terms = [self.product()]
        while self.next.kind in ("+", "-"):
            sign, term = self.take(), self.product()
            terms.append(term if sign.kind == "+" else tree.Negation(sign.start, term.end, term))
        return terms[0] if len(terms) == 1 else tree.Sum(terms[0].start, self.last.end, terms)

    def product(self) -> SyntaxNode:
        first, rest = self.signed(), []
        while self.next.kind in ("*", "/", "@"):
            rest.append((self.take().kind, self.signed()))
        return tree.Product(first.start, self.last.end, first, rest) if rest else first

    def signed(self) -> SyntaxNode:
        """Every way of nesting passes through here, so the depth is counted here."""
        depth, first = self.depth, self.next
        if first.kind in ("+", "-"):
            self.descend(self.take())
            operand = self.signed()
            node = operand if first.kind == "+" else tree.Negation(first.start, operand.end, operand)
        else:
            node = self.power()
        self.depth = depth
        return node

    def power(self) -> SyntaxNode:
        node = self.atom()
        while self.next.kind == "[":
            indices = self.bracketed(self.index)
            node = tree.Subscript(node.start, self.last.end, node, indices)
            self.descend(self.last)
        if self.next.kind == SUPERSCRIPT:
            exponent = self.number(self.take())
        elif self.next.kind == "^":
            self.descend(self.take())
            exponent = self.signed()
        else:
            return node
        return tree.Exponentiation(node.start, self.last.end, node, exponent)

    def atom(self) -> SyntaxNode:
        first = self.next
        if first.kind in _CLOSERS:
            return self.group()
        if first.kind == NUMBER:
            return self.number(self.take())
        if first.kind != NAME:
            found = "the end" if first.kind == END else quoted(first.text)
            raise self.error(first, f"expected a number, a name or a bracket, but found {found}")
        name = tree.Name(first.start, first.end, self.take().text)
        if self.next.kind == "(":
            return self.call(name)
        self.names.add(name.name)
        return name

    def number(self, token: Token) -> SyntaxNode:
        value = float(token.text)
        if math.isinf(value) or (value == 0 and token.text.lower().partition("e")[0].strip("+-0._")):
            raise self.error(token, "this number is beyond the range of double precision")
        return tree.Number(token.start, token.end, value)

    def group(self) -> SyntaxNode:
        before, opener = self.last, self.next
        items = self.bracketed(lambda: self.looped(self.sum()))
        if not items:
            raise self.error(opener, "nothing stands between these brackets")
        if len(items) > 1 and opener.kind != "[":
            self.refuse_decimal_comma(items, before)
        if len(items) > 1 or (opener.kind == "[" and not isinstance(items[0], tree.Loop)):
            return tree.Items(opener.start, self.last.end, items)
        items[0].start, items[0].end = opener.start, self.last.end
        return items[0]

    def refuse_decimal_comma(self, items: list[SyntaxNode], before: Token) -> None:
        """(0,5) must not pass for a list of two, unless it stands alone as an argument: a point."""
        is_point = before.kind in ("(", "[", ",") and self.next.kind in (")", "]", ",")
        if ends_in_decimal_comma(self.text, items[0]) and not is_point:
            raise self.error(items[0], DECIMAL_COMMA_ADVICE)

    def call(self, function: tree.Name) -> SyntaxNode:
        keywords: dict[str, SyntaxNode] = {}

        def argument() -> SyntaxNode:
            node = self.looped(self.sum())
            if self.next.kind == "=" and isinstance(node, tree.Name) and node.name not in keywords:
                self.take()
                name, node = node.name, self.sum()
                keywords[name] = node
            elif keywords:
                raise self.error(node, "an argument without a name follows one with a name")
            return node

        arguments = self.bracketed(argument)
        del arguments[len(arguments) - len(keywords) :]
        return tree.FunctionCall(function.start, self.last.end, function, arguments, keywords)

    def index(self) -> SyntaxNode:
        start = self.next.start
        if self.next.kind == LABEL:
            label = self.take()
            return tree.Label(label.start, label.end, self.text[label.start + 1 : label.end - 1])
        parts = [None if self.next.kind == ":" else self.sum()]
        while self.next.kind == ":" and len(parts) < 3:
            self.take()
            parts.append(None if self.next.kind in (":", ",", "]") else self.sum())
        return parts[0] if len(parts) == 1 and parts[0] else tree.Slice(start, self.last.end, parts)

    def bracketed(self, item: Callable[[], SyntaxNode]) -> list[SyntaxNode]:
        """The items, separated by commas, between the next bracket and its partner."""
        opener, items = self.take(), []
        self.descend(opener)
        while self.next.kind != _CLOSERS[opener.kind]:
            if self.next.kind == END:
                raise self.error(opener, "this bracket is never closed")
            items.append(item())
            if self.next.kind == ",":
                self.take()
            elif self.next.kind not in (_CLOSERS[opener.kind], END):
                raise self.unexpected()
        self.take()
        self.depth -= 1
        return items

    def descend(self, token: Token) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self.error(token, _TOO_DEEP)

    def take(self) -> Token:
        self.last = self.next
        if self.last.kind != END:
            self.next = next(self.stream)
        return self.last

    def finish(self, root: SyntaxNode) -> ParsedText:
        if self.next.kind != END:
            raise self.unexpected()
        return ParsedText(self.text, root, self.names)

    def unexpected(self) -> PlacedError:
        """The error for a token that cannot follow a complete operand."""
        token = self.next
        if token.kind in _SENSES:
            cause = "a comparison cannot stand here"
        elif token.kind in _CLOSERS.values():
            cause = "this bracket has no partner"
        elif token.kind == "," and self.last.kind == NUMBER:
            cause = "unexpected comma; write numbers with a decimal point and no separator of thousands"
        elif token.text == "for":
            cause = "a loop belongs inside sum(...), prod(...) or [...], or after a rule"
        elif token.text == "if":
            cause = "there are no conditions; split the range, or multiply by an array of 0 and 1"
        elif self.last.text == "√":
            cause = "a root needs brackets, as in √(x)"
        elif token.kind in (NAME, NUMBER, "(", "{"):
            cause = f"an operator, such as *, is missing before {quoted(token.text)}"
        else:
            cause = f"unexpected {quoted(token.text)}"
        return self.error(token, cause)

    def error(self, place: Token | SyntaxNode, cause: str) -> PlacedError:
        return tree.error_at(self.text, place.start, place.end, cause)
