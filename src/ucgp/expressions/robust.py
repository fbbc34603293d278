"""Robust intervals as expressions."""

from typing import Any

import numpy as np

from ucgp.algebra.intervals import Ends, Ranged
from ucgp.algebra.recorder import recorded
from ucgp.algebra.symbols import Pick
from ucgp.errors import ModelError
from ucgp.expressions.checks import checked_name, common_shape
from ucgp.expressions.distributed import argument_source, elements_of
from ucgp.expressions.expression import Operand
from ucgp.expressions.leaves import Leaf
from ucgp.expressions.powers import Symbols
from ucgp.expressions.quantities import units_from
from ucgp.expressions.units import describe, terms_of, units_in


class Interval(Leaf):
    """Any number from lo to hi, with 0 < lo, or an array of such. Rows hold for all, and the objective is its
    worst.

    The model's `budget` or `radius` says how far intervals may stray together from their geometric means.
    An end may be an expression of parameters. One given as a number becomes a parameter, such as `load.hi`.
    """

    _symbol: Ranged

    def __init__(
        self,
        lo: Operand,
        hi: Operand,
        name: str | None = None,
        *,
        units: Any = None,
        label: str | None = None,
    ):
        shown = ", ".join(f"{end:g}" if isinstance(end, int | float) else "..." for end in (lo, hi))
        title = self.name = checked_name(f"interval({shown})" if name is None else name, "a robust interval")
        units = units_in(lo) or units_in(hi) if units is None else units_from(units, title)
        symbols: Symbols = {}
        sources = [
            argument_source(f"{title}.{key}", end, symbols, units) for key, end in (("lo", lo), ("hi", hi))
        ]
        try:
            shape = common_shape(*[source.shape for source in sources])
        except ModelError as error:
            raise ModelError(f"robust interval {title}: {error}") from None
        low, high = (Pick(source, elements_of(source, shape)) for source in sources)
        ends = Ends(title, shape, low, high).numbered()
        symbol = self._symbol = Ranged(title, shape, low, high).numbered()
        symbol.sources = (*symbols.values(), ends)
        values = recorded(symbol.sources)  # checks the ends
        symbol.value = (np.sqrt(values.value_of(low)) * np.sqrt(values.value_of(high)))[:, None]
        for own in (symbol, *sources):
            own.anonymous = name is None
        if units is not None or label is not None:
            describe(symbol, units, label)
        super().__init__(terms_of(symbol), shape, {symbol.first: symbol})
