"""Judge a design of your own against a model, without solving it."""

import argparse

from ucgp.cli import options as shared
from ucgp.cli.exits import Exit
from ucgp.cli.output import print_json, print_text
from ucgp.cli.what_if import variable_values
from ucgp.errors import ModelError
from ucgp.files.messages import inside
from ucgp.model import Model
from ucgp.results.saved_solution import load_solution


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the design")
    group.add_argument("--design", metavar="FILE.json", help="a saved solution; --at replaces its values")
    group.add_argument(
        "--at",
        action="append",
        default=[],
        type=shared.assignment,
        metavar="NAME=VALUE",
        help="a variable's value, as in x=2, w=[1,2,3] or w[0]=4; may be repeated",
    )
    group.add_argument("--tolerance", type=shared.number, metavar="T", help="of a miss; 1e-6 by default")
    shared.add_model_options(parser, what_if=False)
    parser.add_argument(
        "--verify", action="store_true", help="also show the level that each chance constraint reaches"
    )
    parser.add_argument(
        "--draws", type=int, metavar="N", help="for --verify to simulate; a million by default"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of those draws")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(options: argparse.Namespace) -> Exit:
    if not isinstance(model := shared.load_file(options), Model):
        raise ModelError(f"{options.file}: evaluate needs a model; a saved program holds only numbers")
    if options.draws is not None and not options.verify:
        raise ModelError("--draws is the size of the simulation of --verify, so it needs --verify")
    saved = {} if options.design is None else load_solution(options.design).x
    with inside(options.file):
        design = variable_values(model, options.at, "--at", saved)
        judged = model.evaluate(design, tolerance=options.tolerance, **shared.model_settings(options))
        verification = judged.verify(options.draws, options.seed) if options.verify else None
    if options.json:
        print_json(
            judged.to_dict() | ({} if verification is None else {"verification": verification.to_dict()})
        )
    else:
        print_text(str(judged) if verification is None else f"{judged}\n\n{verification}")
    return Exit.SUCCESS if judged.feasible else Exit.NO_SOLUTION
