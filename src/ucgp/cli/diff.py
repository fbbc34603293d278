"""Show what changed between two saved solutions."""

import argparse

from ucgp.cli import options as shared
from ucgp.cli.exits import Exit
from ucgp.cli.output import print_json, print_text
from ucgp.results.saved_solution import load_solution


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("before", metavar="BEFORE.json", help="as ucgp solve --out writes it")
    parser.add_argument("after", metavar="AFTER.json")
    parser.add_argument(
        "--tolerance", type=shared.number, metavar="T", help="the least share by which a variable moves; 1e-4"
    )
    parser.add_argument("--whole", action="store_true", help="leave no row out")
    parser.add_argument("--json", action="store_true", help="print the changes as JSON")


def run(options: argparse.Namespace) -> Exit:
    before, after = load_solution(options.before), load_solution(options.after)
    changes = after.diff(before) if options.tolerance is None else after.diff(before, options.tolerance)
    if options.json:
        print_json(changes.to_dict())
    else:
        print_text(str(changes.report(options.whole)))
    return Exit.SUCCESS
