"""The kinds of row that are no sums, as entries of the program's table of row functions."""

from collections.abc import Callable

import numpy as np

from ucgp.algebra.problem import RowType
from ucgp.algebra.segments import Floats, Ints
from ucgp.program import ExpRow, GammaRow
from ucgp.program.functions import RowFunction

# From the shapes of a row's terms, without its last.
_FUNCTIONS: dict[int, Callable[[list[float]], RowFunction]] = {
    **dict.fromkeys((RowType.EXP_BELOW, RowType.EXP_ABOVE, RowType.EXP_EQUAL), lambda shapes: ExpRow()),
    RowType.GAMMA: GammaRow,
}


def row_functions(kinds: Ints, starts: Ints, shapes: Floats | None) -> dict[int, RowFunction]:
    shapes = np.zeros(starts[-1]) if shapes is None else shapes
    return {
        row: _FUNCTIONS[int(kinds[row])](shapes[starts[row] : starts[row + 1] - 1].tolist())
        for row in (kinds > RowType.EQUAL).nonzero()[0].tolist()
    }
