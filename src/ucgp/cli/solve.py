"""Solve a model or a saved program."""

import argparse
import sys
from contextlib import redirect_stdout
from typing import Any

from ucgp.cli import options as shared
from ucgp.cli import solution_files
from ucgp.cli.exits import Exit
from ucgp.cli.output import print_json, print_text
from ucgp.cli.program_solution import ProgramSolution
from ucgp.errors import ModelError
from ucgp.files.messages import inside
from ucgp.program import Program, Solver
from ucgp.results.report import as_text, showing
from ucgp.results.solution import Solution
from ucgp.results.verification import Verification


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model_options(parser)
    shared.add_solver_options(parser)
    parser.add_argument(
        "--verify", action="store_true", help="also show the level that each chance constraint reaches"
    )
    parser.add_argument(
        "--draws", type=int, metavar="N", help="for --verify to simulate; a million by default"
    )
    parser.add_argument(
        "--uncertainty-cost",
        action="store_true",
        help="over scenarios or samples: also show the design for the means, and the value of information",
    )
    parser.add_argument("--json", action="store_true", help="print the solution as JSON")
    solution_files.add_arguments(parser)


def run(options: argparse.Namespace) -> Exit:
    loaded, settings = shared.load_file(options), shared.solver_settings(options)
    if options.verify and isinstance(loaded, Program):
        raise ModelError(f"{options.file}: --verify needs a model; a saved program holds only numbers")
    if options.draws is not None and not options.verify:
        raise ModelError("--draws is the size of the simulation of --verify, so it needs --verify")
    if options.uncertainty_cost and (isinstance(loaded, Program) or not loaded._draws_rows()):
        raise ModelError(
            f"{options.file}: --uncertainty-cost needs a model that is solved over scenarios or samples"
        )
    solution_files.check(options, not isinstance(loaded, Program))
    settings |= solution_files.start(options)
    verification = cost = None
    with inside(options.file), redirect_stdout(sys.stderr):  # the log stays out of the answer
        solution: Solution | ProgramSolution
        if isinstance(loaded, Program):
            solution = ProgramSolution(loaded, Solver(loaded, **settings).solve())
        else:
            solution = loaded.solve(**shared.model_settings(options), options=settings)
            if options.verify and solution.status.solved:
                verification = solution.verify(options.draws, options.seed or 0)
            if options.uncertainty_cost and solution.status.solved:
                cost = solution.uncertainty_cost()
    try:
        _print(solution, verification, cost, options)
    finally:  # a reader that closes the pipe early does not cost the files
        if isinstance(solution, Solution):
            solution_files.write(solution, verification, options)
    return Exit.SUCCESS if solution.status.solved else Exit.NO_SOLUTION


def _print(
    solution: Solution | ProgramSolution,
    verification: Verification | None,
    cost: Any,
    options: argparse.Namespace,
) -> None:
    if options.json:
        more = {"verification": verification, "uncertainty_cost": cost}
        print_json(solution.to_dict() | {key: own.to_dict() for key, own in more.items() if own is not None})
    else:
        with showing(options.whole):
            shown: object = solution.report(options.whole) if isinstance(solution, Solution) else solution
            if isinstance(solution, Solution) and verification is not None:
                shown = f"{shown}\n\n{as_text(*solution._glossary.annotated(verification._outline()))}"
            print_text(str(shown) if cost is None else f"{shown}\n\n{cost}")
