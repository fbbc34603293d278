"""Trade several objectives: their Pareto front, their payoff table, or an order of priority."""

import argparse
from functools import partial
from typing import Any

from ucgp.cli import options as shared
from ucgp.cli import reports
from ucgp.cli.exits import Exit
from ucgp.cli.output import print_json, print_text
from ucgp.errors import ModelError
from ucgp.files.messages import inside


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--points", type=int, default=50, metavar="N", help="of the front; 50 by default")
    group.add_argument("--payoff", action="store_true", help="only the best design for each objective")
    group.add_argument(
        "--priorities", metavar="NAME,...", help="only the design that is best in this order of objectives"
    )
    parser.add_argument(
        "--limit",
        action="append",
        default=[],
        type=_limit,
        metavar="NAME=VALUE",
        help="holds an objective at or below a value; may be repeated",
    )
    shared.add_model_options(parser)
    shared.add_solver_options(parser)
    reports.add_report_options(parser, "the column that colours the points")
    parser.add_argument("--json", action="store_true", help="print the design of --priorities as JSON")


def run(options: argparse.Namespace) -> Exit:
    ranked = options.priorities is not None
    if (ranked or options.payoff) and options.plot is not None:
        raise ModelError("--plot draws a front, so it goes with neither --payoff nor --priorities")
    if options.out is not None if ranked else options.json:
        raise ModelError("--priorities gives one design, which --json prints; a table is written by --out")
    model = reports.load_model(options)
    values: dict[str, Any] = shared.model_settings(options) | {
        "options": shared.solver_settings(options),
        "limits": dict(options.limit),
    }
    if not ranked:
        with inside(options.file):
            trace = (
                model.payoff
                if options.payoff
                else partial(model.pareto, options.points, threads=options.threads)
            )
            table = trace(**values)
        return reports.report(table, options)
    with inside(options.file):
        solution = model.lexicographic([name.strip() for name in options.priorities.split(",")], **values)
    if options.json:
        print_json(solution.to_dict())
    else:
        print_text(str(solution))
    return Exit.SUCCESS if solution.status.solved else Exit.NO_SOLUTION


def _limit(text: str) -> tuple[str, float]:
    name, value = shared.assignment(text)
    return name, shared.number(value)
