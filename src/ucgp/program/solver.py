"""Solves a program once, again for new coefficients, or for many rows of them."""

from __future__ import annotations

from typing import Any, TextIO

import numpy as np
from numpy.typing import ArrayLike

from ucgp._core.session import Session
from ucgp.errors import ModelError
from ucgp.program.native import Native
from ucgp.program.program import Floats, Program
from ucgp.program.result import Batch, Result
from ucgp.program.settings import (
    TOLERANCE,
    IterationLog,
    StartOptions,
    TreeOptions,
    checked_search,
    checked_settings,
    checked_tree,
)
from ucgp.program.status import Status
from ucgp.program.threads import solve_on_threads, thread_count

SOLVES_IN_A_TREE = 100  # about what a small search costs, for choosing a number of threads


class Solver:
    """Holds a program's presolve, factorisation and last answer, so that the next solve starts warm.

    `tolerance` bounds the relative violation and gap of an optimal result. `time_limit` (seconds)
    and `max_iterations` apply to each point. `log` is True or an open text file.

    A signomial program starts at `x0` (NaN for no opinion), and is searched from `starts` starts in all,
    drawn by `seed`. `starts=1` is one local solve.

    A program with domains is solved by branch and bound, and so is a signomial one if `prove` is set. That
    ends within the relative `gap` of a proved bound, or after `node_limit` nodes. `threads` share one tree,
    or the factor of a large program; by default all cores do.
    """

    _last: Result | None = None
    _native: Native | None = None
    _search = StartOptions()
    _tree: TreeOptions | None = None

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
        prove: bool = False,
        gap: float | None = None,
        node_limit: int | None = None,
        threads: int | None = None,
    ) -> None:
        if not isinstance(program, Program):
            raise ModelError(f"a Solver takes a Program, not {type(program).__name__}")
        self.program = program
        self._settings = checked_settings(method, tolerance, time_limit, max_iterations)
        if x0 is not None or starts is not None or seed.__class__ is not int or seed:
            self._search = checked_search(program, x0, starts, seed)
        if prove is not False or program._domains or not (gap is node_limit is threads is None):
            self._tree = checked_tree(prove, gap, node_limit, threads)
        listener = IterationLog(log) if log else None
        self._session = Session(program._table, self._settings, listener, self._search, self._tree)

    def solve(
        self,
        coefficients: ArrayLike | None = None,
        *,
        shapes: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> Result:
        """Solves for these coefficients, or the program's own. Their signs and zeros may change.

        `shapes`, `lower` and `upper` stand in for the program's, in this solve only. Bounds that cross
        give the status "infeasible".
        """
        program = self.program if shapes is None else self.program.with_shapes(shapes)
        fields = self._session.solve(coefficients, None if shapes is None else program.shapes, lower, upper)
        self._last = result = Result(program, *fields)
        if program._functions and result.status == Status.INVALID:
            result.program  # noqa: B018  (building it raises the ModelError that names the cause)
        return result

    def solve_many(
        self,
        rows: ArrayLike,
        threads: int | None = None,
        *,
        duals: bool = False,
        shapes: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> Batch:
        """Solves for each row of coefficients, each warm from its neighbour; by default on all cores.

        A row that is not finite gets the status "invalid". `shapes` has a row for each point too.
        `lower` and `upper` have a row for each point, or one row for all.
        """
        points = self._session.checked_rows(rows)
        if shapes is not None:
            points = np.hstack([points, self._checked_shapes(shapes, len(points))])
        lower = self._session.checked_bounds(lower, "lower", len(points))
        upper = self._session.checked_bounds(upper, "upper", len(points))
        outputs = self._session.new_outputs(len(points), duals)
        searches = self._tree is not None and (self._tree.prove or bool(self.program._domains))
        count = thread_count(
            threads, len(points), self.program.n_terms * (SOLVES_IN_A_TREE if searches else 1)
        )
        if count == 1:
            self._session.solve_rows(points, 0, len(points), outputs, lower, upper)
        else:
            solve_on_threads(
                [self._quiet_session(shares_cores=True) for _ in range(count)],
                len(points),
                self.program.n_terms,
                lambda session, first, last: session.solve_rows(points, first, last, outputs, lower, upper),
            )
        codes, objective, gap, bound, *by_item = outputs
        return Batch(codes, objective, gap, *by_item, bound=bound)

    def native(self) -> Native:
        """This solver as C functions, which Numba, ctypes, cffi and compiled code call without Python."""
        if self._native is None:
            self._native = Native(self, self._session)
        return self._native

    def restart(self) -> None:
        """Makes the next solve give what a new Solver would, without paying for the set-up again."""
        self._session.restart(self._settings, self._search, self._tree)
        self._last = None

    def derivatives(self, changes: ArrayLike) -> Floats:
        """`Result.derivatives` of the last `solve`."""
        if self._last is None:
            raise ModelError("derivatives needs an answer; call solve first")
        return self._last.derivatives(changes)

    def _checked_shapes(self, shapes: ArrayLike, points: int) -> Floats:
        rows = self._session.checked_rows(shapes, "shapes")
        if len(rows) != points:
            raise ModelError(f"shapes has {len(rows)} rows, but there are {points} points")
        self.program._check_place_of_shapes(rows.any(axis=0))
        return rows

    def _quiet_session(self, shares_cores: bool = False) -> Session:
        tree = self._tree._replace(threads=1) if shares_cores and self._tree else self._tree
        return Session(self.program._table, self._settings, None, self._search, tree)

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts cold and writes no log."""
        return {
            "program": self.program,
            "_settings": self._settings,
            "_search": self._search,
            "_tree": self._tree,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._session = self._quiet_session()
