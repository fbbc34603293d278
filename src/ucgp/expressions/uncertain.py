"""Uncertain variables as expressions."""

from collections.abc import Iterable
from typing import Unpack

from ucgp.algebra import laws
from ucgp.errors import ModelError
from ucgp.expressions.distributed import Distributed
from ucgp.expressions.expression import Operand
from ucgp.expressions.units import Described


class UncertainVariable(Distributed):
    """A variable whose distribution is one of belief."""


class Linear(UncertainVariable):
    """Belief rises evenly from a to b."""

    def __init__(self, a: Operand, b: Operand, name: str | None = None, **described: Unpack[Described]):
        super().__init__(laws.Linear(), (a, b), name, **described)


class Zigzag(UncertainVariable):
    """Belief rises evenly from a to one half at b, and evenly again to c."""

    def __init__(
        self, a: Operand, b: Operand, c: Operand, name: str | None = None, **described: Unpack[Described]
    ):
        super().__init__(laws.Zigzag(), (a, b, c), name, **described)


class Normal(UncertainVariable):
    """Liu's normal, with expected value e and deviation sigma. Its curve is logistic, not Gaussian."""

    def __init__(self, e: Operand, sigma: Operand, name: str | None = None, **described: Unpack[Described]):
        super().__init__(laws.Normal(), (e, sigma), name, **described)


class Lognormal(UncertainVariable):
    """The exponential of `Normal(e, sigma)`."""

    def __init__(self, e: Operand, sigma: Operand, name: str | None = None, **described: Unpack[Described]):
        super().__init__(laws.Lognormal(), (e, sigma), name, **described)


class Triangular(UncertainVariable):
    """Belief rises from a to c, fastest at b."""

    def __init__(
        self, a: Operand, b: Operand, c: Operand, name: str | None = None, **described: Unpack[Described]
    ):
        super().__init__(laws.Triangular(), (a, b, c), name, **described)


class Trapezoidal(UncertainVariable):
    """Belief rises from a to d, fastest and evenly between b and c."""

    def __init__(
        self,
        a: Operand,
        b: Operand,
        c: Operand,
        d: Operand,
        name: str | None = None,
        **described: Unpack[Described],
    ):
        super().__init__(laws.Trapezoidal(), (a, b, c, d), name, **described)


class Empirical(UncertainVariable):
    """Belief runs straight between points (value, belief); it is 0 before them and 1 after."""

    def __init__(
        self, points: Iterable[Iterable[Operand]], name: str | None = None, **described: Unpack[Described]
    ):
        try:
            pairs = [tuple(point) for point in points]
        except TypeError:
            pairs = []
        if len(pairs) < 2 or any(len(pair) != 2 for pair in pairs):
            raise ModelError(
                f"uncertain variable {name or 'empirical'} needs two or more (value, belief) pairs"
            )
        super().__init__(
            laws.Empirical(len(pairs)), [number for pair in pairs for number in pair], name, **described
        )
