"""`Model.sweep`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ucgp.algebra.segments import Floats
from ucgp.errors import ModelError
from ucgp.expressions.leaves import Parameter
from ucgp.expressions.settings import Settings
from ucgp.solving.run import Patterns, Request
from ucgp.sweeps.grid import Grid
from ucgp.sweeps.inputs import LEVEL, TABLES, entries, settings_of
from ucgp.sweeps.objective_sweep import ObjectiveSweep
from ucgp.sweeps.point_solver import PointSolver
from ucgp.sweeps.running import Execution, run
from ucgp.sweeps.table import Sweep

SOLVER_OPTIONS = ("tolerance", "time_limit", "max_iterations", "starts", "seed")


class Sweeping:
    """The part of `Model` that solves it at many points."""

    name: str | None
    _patterns: Patterns
    _settings: Settings

    if TYPE_CHECKING:

        def _design(self, x0: Mapping[Any, Any] | None) -> Floats | None: ...

    def sweep(
        self,
        level: Any = None,
        /,
        *,
        paired: bool | Iterable[str] = False,
        sensitivities: bool | Iterable[str | Parameter] = False,
        derivatives: str | Parameter | Iterable[str | Parameter] = (),
        threads: int | None = None,
        executor: Any = None,
        folder: str | os.PathLike[str] | None = None,
        chunk_size: int | None = None,
        progress: bool | Callable[[int, int], object] = False,
        **values: Any,
    ) -> Sweep:
        """Solves at many points, each warm from its neighbour. A point's trouble is only its status.

        It takes the keywords of `solve` but `log`, with an array for each input that varies: `level`,
        `levels`, `weights`, `parameters`, or a parameter by name. The points are every combination, the last
        input fastest, but the weights move together, as do the columns of a data frame, and all the inputs,
        or those named, in `paired`. `labels` adds columns of text beside the paired values.

        `sensitivities` and `derivatives` (of the variables, by these parameters) add columns. `executor` is
        a Dask client or a `concurrent.futures.Executor`. With a `folder` the results stream to Parquet
        files, and the same call resumes there. `progress` shows a bar, or is called with (done, total).
        """
        if level is not None:
            if LEVEL in values:
                raise ModelError("level is given twice")
            values = {LEVEL: level} | values
        execution = Execution(threads, executor, folder, chunk_size, progress)
        request = self._take_request(values)
        self._settings.check_keywords(values, self.sweep, *TABLES, *SOLVER_OPTIONS, LEVEL, "method", "x0")
        wanted = sensitivities if isinstance(sensitivities, bool) else _names(sensitivities, "sensitivities")
        solver = self._point_solver(request, wanted, _names(derivatives, "derivatives"))
        return run(solver, Grid(settings_of(solver.settings, entries(values)), paired), execution)

    def _point_solver(
        self, request: Request, sensitivities: bool | list[str], derivatives: list[str]
    ) -> PointSolver:
        return ObjectiveSweep(self._patterns, self._settings, request, self.name, sensitivities, derivatives)

    def _take_request(self, values: dict[str, Any]) -> Request:
        """Takes the solver's keywords out of `values`."""
        options = {key: value for key in SOLVER_OPTIONS if (value := values.pop(key, None)) is not None}
        return Request(values.pop("method", "auto"), options, self._design(values.pop("x0", None)))


def _names(items: Any, what: str) -> list[str]:
    listed = (
        list(items) if isinstance(items, Iterable) and not isinstance(items, str | Parameter) else [items]
    )
    if not all(isinstance(item, str | Parameter) for item in listed):
        raise ModelError(f"{what} must list parameters or their names, not {items!r:.60}")
    return [item.name if isinstance(item, Parameter) else item for item in listed]
