"""Solves a program once, again for new coefficients, or for many rows of them."""

from __future__ import annotations

from typing import Any, TextIO

from numpy.typing import ArrayLike

from ucgp._core.session import Session
from ucgp.errors import ModelError
from ucgp.program.program import Floats, Program
from ucgp.program.result import Batch, Result
from ucgp.program.settings import TOLERANCE, IterationLog, checked_settings
from ucgp.program.threads import solve_on_threads, thread_count


class Solver:
    """Holds a program's presolve, factorisation and last answer, so that the next solve starts warm.

    `tolerance` bounds the relative violation and gap of an optimal result. `time_limit` (seconds)
    and `max_iterations` apply to each point. `log` is True or an open text file.
    """

    _last: Result | None = None

    def __init__(
        self,
        program: Program,
        method: str = "auto",
        *,
        tolerance: float = TOLERANCE,
        time_limit: float | None = None,
        max_iterations: int | None = None,
        log: bool | TextIO = False,
        x0: ArrayLike | None = None,
        starts: int | None = None,
        seed: int = 0,
    ) -> None:
        if not isinstance(program, Program):
            raise ModelError(f"a Solver takes a Program, not {type(program).__name__}")
        self.program = program
        self._settings = checked_settings(method, tolerance, time_limit, max_iterations)
        self._session = Session(program._table, *self._settings, IterationLog(log) if log else None)

    def solve(self, coefficients: ArrayLike | None = None) -> Result:
        """Solves for these coefficients, or the program's own. Their signs and zeros may change."""
        self._last = result = Result(self.program, *self._session.solve(coefficients))
        return result

    def solve_many(self, rows: ArrayLike, threads: int | None = None, *, duals: bool = False) -> Batch:
        """Solves for each row of coefficients, each warm from its neighbour; by default on all cores.

        A row that is not finite gets the status "invalid".
        """
        points = self._session.checked_rows(rows)
        outputs = self._session.new_outputs(len(points), duals)
        count = thread_count(threads, len(points), self.program.n_terms)
        if count == 1:
            self._session.solve_rows(points, 0, len(points), outputs)
        else:
            solve_on_threads([self._quiet_session() for _ in range(count)], points, outputs)
        return Batch(*outputs)

    def derivatives(self, changes: ArrayLike) -> Floats:
        """`Result.derivatives` of the last `solve`."""
        if self._last is None:
            raise ModelError("derivatives needs an answer; call solve first")
        return self._last.derivatives(changes)

    def _quiet_session(self) -> Session:
        return Session(self.program._table, *self._settings, None)

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts cold and writes no log."""
        return {"program": self.program, "_settings": self._settings}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._session = self._quiet_session()
