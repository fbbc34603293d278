"""The files that `solve` starts from and writes."""

import argparse
from pathlib import Path
from typing import Any

from ucgp.cli import reports
from ucgp.errors import ModelError
from ucgp.results import frames
from ucgp.results.saved_solution import load_solution
from ucgp.results.solution import Solution
from ucgp.results.verification import Verification
from ucgp.spreadsheet import write_table

_ENDINGS = {"out": (".json", ".xlsx", ".csv"), "report": (".html", ".htm"), "plot": reports.PICTURES}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the results")
    group.add_argument("--whole", action="store_true", help="print every row of the tables")
    group.add_argument(
        "--out",
        action="append",
        metavar="FILE",
        help="save the solution as .json, its tables as .xlsx, or its variables as .csv; may be repeated",
    )
    group.add_argument("--report", metavar="FILE.html", help="write one page with the tables and plots")
    group.add_argument("--plot", metavar="FILE", help="draw the sensitivities in a .png, .svg or .pdf file")
    group.add_argument(
        "--show", metavar="NAME", help="what else to plot: multipliers, or an array of variables"
    )
    group.add_argument("--start", metavar="FILE.json", help="start from a saved solution")


def check(options: argparse.Namespace, is_a_model: bool) -> None:
    """Refuses what would otherwise fail only after the solve."""
    for option in (*_ENDINGS, "start"):
        if getattr(options, option) and not is_a_model:
            raise ModelError(f"{options.file}: --{option} needs a model; a saved program holds only numbers")
    if options.show is not None and options.plot is None:
        raise ModelError("--show chooses what --plot draws, so it needs --plot")
    targets = [("out", name) for name in options.out or ()] + [
        ("report", options.report),
        ("plot", options.plot),
    ]
    for option, name in targets:
        if name is not None:
            reports.check_target(option, Path(name), _ENDINGS[option], [options.file, *options.tables])


def start(options: argparse.Namespace) -> dict[str, Any]:
    """As an argument of `Model.solve`."""
    return {} if options.start is None else {"x0": load_solution(options.start)}


def write(solution: Solution, verification: Verification | None, options: argparse.Namespace) -> None:
    """The picture comes last, so that a fault in it loses nothing."""
    for name in options.out or ():
        if name.lower().endswith(".csv"):
            columns = frames.variable_table(solution)
            write_table(name, list(columns), zip(*columns.values(), strict=True))
        else:
            (solution.save if name.lower().endswith(".json") else solution.to_excel)(name)
    if options.report is not None:
        solution.to_html(options.report, verification)
    if options.plot is not None and (solution.status.solved or solution._charts()):
        reports.save_plot(options.plot, lambda ax: solution.plot(options.show, ax=ax))
