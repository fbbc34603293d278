"""Bounds for the auxiliary variables, from the tape's intervals. A proof branches only within finite bounds.

A variable that is merely held above its function may as well equal it, so the bounds lose no design.
"""

from collections.abc import Sequence

import numpy as np

from ucgp._core.tape.frame import Points
from ucgp._core.tape.queries import enclose
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import SIGNED, Decision, Input
from ucgp.reductions.auxiliary import Auxiliary, Share
from ucgp.reductions.context import CompileContext

_OUTWARDS = 1e-9  # relative: the intervals are not rounded outwards themselves
_LEAST, _GREATEST = 1e-150, 1e150  # a bound beyond these helps no proof, and its square overflows


def bound_auxiliaries(context: CompileContext, own: Sequence[Decision], added: Sequence[Auxiliary]) -> None:
    """The bounds are numbers, so the pattern holds only at these values of the inputs."""
    tape = context.tape
    for symbol in list(context.table.symbols):
        if isinstance(symbol, Input):
            context.hold_value(symbol)
    slots = np.concatenate([tape.slots_of(block.atoms()) for block in own])
    lower, upper = (np.concatenate([getattr(block, side) for block in own]) for side in ("lower", "upper"))
    ends = enclose(Points(tape, context.given, 1), slots, lower, upper)
    for variable in added:
        if isinstance(variable, Share):
            _set_bounds(variable, np.zeros(variable.size), np.ones(variable.size))
        elif variable.origin is not None:
            low, high = ends[:, tape.slot(variable.origin.symbol) + variable.origin.elements]
            if variable.degrees is not None:
                low, high = np.maximum([low, high], 0) ** (1 / variable.degrees)
            _set_bounds(variable, low - _OUTWARDS * abs(low), high + _OUTWARDS * abs(high))


def _set_bounds(variable: Auxiliary, low: Floats, high: Floats) -> None:
    if variable.traits & SIGNED:
        variable.lower = np.where(abs(low) < _GREATEST, low, -np.inf)
        variable.upper = np.where(abs(high) < _GREATEST, high, np.inf)
    else:
        variable.lower = np.where((low > _LEAST) & (low < _GREATEST), low, 0.0)
        variable.upper = np.where((high > _LEAST) & (high < _GREATEST), high, np.inf)
        variable.allow_zero(variable.zero_allowed & (variable.lower == 0))
    variable.is_bounded = True
