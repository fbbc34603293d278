from typing import final

from numpy.typing import ArrayLike

from ucgp._core.algebra.terms import Terms
from ucgp._core.table import CheckedProgram
from ucgp._core.tape.tape import Tape

@final
class Pipeline:
    def __init__(
        self,
        tape: Tape,
        table: CheckedProgram,
        coefficients: int,
        shapes: int,
        bounds: tuple[ArrayLike, ArrayLike] | None,
        variables: ArrayLike,
        form: int,
        scale: float,
        sense: float,
        offset: int,
        objectives: int,
        objective_count: int,
        assumption: int,
        may_be_zero: bool,
        watched: ArrayLike | None,
        written: Terms,
        equalities: ArrayLike,
        leaves_rows_out: bool,
    ) -> None: ...
