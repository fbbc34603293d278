"""Solve a model at many levels, parameter values or weights."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.cli import options as shared
from ucgp.cli import reports
from ucgp.cli.axes import Entry, InputHeadings, Variation, variation
from ucgp.cli.exits import Exit
from ucgp.cli.what_if import with_swept_variables
from ucgp.errors import ModelError
from ucgp.files.messages import inside
from ucgp.sweeps import running
from ucgp.sweeps.grid import Grid
from ucgp.sweeps.inputs import entries, settings_of
from ucgp.sweeps.plots import axis_of_lines, check_drawable
from ucgp.sweeps.tradeoff_plot import one_number

_SECONDS_TO_CONNECT = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the points")
    group.add_argument(
        "--vary",
        action="append",
        default=[],
        type=variation,
        metavar="NAME=VALUES",
        help="NAME is level, level.CONSTRAINT, weight.OBJECTIVE, a parameter or a variable to hold; "
        "VALUES is START:STOP:COUNT, START:STOP:COUNT:log or a list such as 1,2,5; repeat it for a grid",
    )
    group.add_argument(
        "--cases", metavar="TABLE", help="a point for each row of a .csv or .xlsx, with NAMEs as its headings"
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of --cases, in a workbook")
    group.add_argument("--paired", action="store_true", help="all the values move together, and make no grid")
    shared.add_model_options(parser)
    shared.add_solver_options(parser)
    reports.add_report_options(parser, "the column to plot; the objective by default")
    parser.add_argument(
        "--lines", metavar="NAME", help="for --plot of two axes: a line for each value of NAME"
    )
    parser.add_argument(
        "--against", metavar="COLUMN", help="for --plot: a result to draw along, such as reliability"
    )
    parser.add_argument("--sensitivities", action="store_true", help="add the optimum's sensitivities")
    parser.add_argument(
        "--derivatives",
        action="append",
        default=[],
        metavar="NAME",
        help="add the variables' derivatives by it",
    )
    group = parser.add_argument_group("long sweeps")
    group.add_argument("--folder", metavar="FOLDER", help="stream to Parquet files there, or resume there")
    group.add_argument("--chunk-size", type=int, metavar="N", help="points solved and stored at a time")
    group.add_argument("--scheduler", metavar="ADDRESS", help="solve on this Dask scheduler's workers")


def run(options: argparse.Namespace) -> Exit:
    if not options.vary and options.cases is None:
        raise ModelError("a sweep needs --vary, as in --vary level=0.1:0.9:81, or --cases")
    if options.sheet is not None and options.cases is None:
        raise ModelError("--sheet names a sheet of --cases, so it needs --cases")
    if options.lines is not None and options.plot is None:
        raise ModelError("--lines chooses how --plot draws, so it needs --plot")
    if options.against is not None and (options.plot is None or options.lines is not None):
        raise ModelError("--against chooses how --plot draws, so it needs --plot, and takes no --lines")
    model = reports.load_model(options)
    if options.folder is not None:
        reports.require("pyarrow.parquet", "--folder")
    with inside(options.file):
        model = with_swept_variables(model, [each.name for each in options.vary])
        request = model._take_request({"options": shared.solver_settings(options)})
        solver = model._point_solver(request, options.sensitivities, options.derivatives)
    inputs = InputHeadings(solver.settings, solver.columns)
    cases: list[Entry] = [] if options.cases is None else list(inputs.cases(options.cases, options.sheet))

    def grid_of(values: Callable[[Variation], Floats]) -> Grid:
        varied = [inputs.varied(each.name, values(each)) for each in options.vary]
        settings = settings_of(solver.settings, [*cases, *varied, *entries(shared.model_settings(options))])
        return Grid(settings, options.paired or [setting.column.name for setting in settings[: len(cases)]])

    with inside(options.file):
        outline = grid_of(lambda each: np.broadcast_to(0.5, each.size))  # takes no memory
        running.fitting_chunk(
            solver, outline, running.Execution(folder=options.folder, chunk_size=options.chunk_size)
        )
        grid = grid_of(lambda each: each.values())
    if options.against is not None:
        for key in (options.against, options.show):
            one_number(running.layout_of(solver, grid), key)
    elif options.plot is not None:
        check_drawable(grid.shape)
    if options.lines is not None:
        axis_of_lines(running.layout_of(solver, grid), options.lines)
    if options.show is not None:
        running.layout_of(solver, grid).find(options.show)
    on_a_terminal = sys.stderr is not None and sys.stderr.isatty()
    with _cluster(options.scheduler) as client, inside(options.file):
        execution = running.Execution(
            options.threads, client, options.folder, options.chunk_size, on_a_terminal
        )
        table = running.run(solver, grid, execution)
    return reports.report(table, options)


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not address.strip():
        raise ModelError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    distributed = reports.require("distributed", "--scheduler")
    try:
        distributed.comm.get_address_host_port(address)  # a client would hang on an unknown scheme
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            yield client
        except (
            distributed.KilledWorker,
            distributed.CancelledError,
            distributed.comm.CommClosedError,
        ) as error:
            raise ModelError(
                f"the cluster at {address} gave up, and --folder keeps what is done: {error}"
            ) from None
