"""Names for another tool's items, which need not be distinct there, and the caller's replacements."""

from collections.abc import Mapping
from typing import Any

from ucgp.algebra.symbols import Shape
from ucgp.errors import ModelError
from ucgp.expressions.checks import unknown_name
from ucgp.expressions.expression import Expression, Operand, as_expression


class DistinctNames:
    """Hands out each name once: x, x#2, x#3."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def distinct(self, wanted: str) -> str:
        name = wanted = wanted.strip() or "unnamed"
        while name in self._uses:
            self._uses[wanted] += 1
            name = f"{wanted}#{self._uses[wanted]}"
        self._uses[name] = 1
        return name


class Replacements:
    """Expressions to stand for some of a model's constants, each given under its name or as itself."""

    def __init__(self, given: Mapping[Any, Operand] | None) -> None:
        if given is not None and not isinstance(given, Mapping):
            raise ModelError(f"replace must be a dictionary, not this {type(given).__name__}")
        self._left = [*(given or {}).items()]
        self._offered: list[str] = []

    def take(self, name: str, identity: object, shape: Shape) -> Expression | None:
        """The replacement of a constant. `identity` is GPkit's key for it, or CVXPY's id."""
        self._offered.append(name)
        for place, (key, value) in enumerate(self._left):
            own = key if isinstance(key, str) else getattr(key, "id", None) or getattr(key, "key", key)
            if own == name if isinstance(own, str) else type(own) is type(identity) and own == identity:
                del self._left[place]
                replacement = as_expression(value)
                if replacement.shape not in ((), shape):
                    raise ModelError(f"replace: {name} has the shape {shape}, not {replacement.shape}")
                return Expression(replacement._spread(shape), shape, replacement._symbols)
        return None

    def check_all_taken(self) -> None:
        if self._left:
            raise ModelError(f"replace: {unknown_name(str(self._left[0][0]), 'constant', self._offered)}")
