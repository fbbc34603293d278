"""The options that several commands share, and what they load."""

import argparse
import math
from pathlib import Path
from typing import Any

from ucgp.cli.what_if import changed
from ucgp.errors import ModelError
from ucgp.files.loader import load_with_tables
from ucgp.files.messages import quoted
from ucgp.files.sections.stochastic import KEYS
from ucgp.model import Model
from ucgp.program import Program
from ucgp.solving.request import TREE_OPTIONS

_SOLVER_OPTIONS = (
    "method",
    "tolerance",
    "time_limit",
    "max_iterations",
    "starts",
    "seed",
    "log",
    *TREE_OPTIONS,
)


def add_model_options(parser: argparse.ArgumentParser, what_if: bool = True) -> None:
    """FILE, and the options that change its model."""
    parser.add_argument("file", metavar="FILE", help="a model in TOML or JSON, or a saved .npz program")
    group = parser.add_argument_group("the model")
    group.add_argument("--level", type=number, metavar="L", help="replaces the file's level; between 0 and 1")
    group.add_argument(
        "--set",
        action="append",
        type=assignment,
        metavar="NAME=VALUE",
        help="replaces a value, as in lid=12, cost=[1,2,3], cost[0]=4 or need.b=6; may be repeated",
    )
    group.add_argument(
        "--weights",
        action="extend",
        type=_weights,
        metavar="NAME=W,...",
        help="the weight of each objective, as in cost=0.7,mass=0.3",
    )
    parser.set_defaults(fix=None, free=None)
    if what_if:
        group.add_argument(
            "--fix",
            action="append",
            type=assignment,
            metavar="NAME=VALUE",
            help="holds a variable, as in x=2, w=[1,2,3] or w[0]=4; may be repeated",
        )
        group.add_argument(
            "--free",
            action="append",
            metavar="NAME",
            help="optimises a parameter, or with NAME=LOWER:UPPER within bounds; may be repeated",
        )
    group = parser.add_argument_group("uncertainty, in the place of the file's keys")
    group.add_argument(
        "--joint", action=argparse.BooleanOptionalAction, help="hold the rows together at the level"
    )
    group.add_argument(
        "--samples", type=int, metavar="N", help="draws to solve on, where no exact form exists"
    )
    group.add_argument("--recourse", metavar="NAME,...", help="the variables that are chosen after the draw")
    group.add_argument(
        "--objective-tail", type=number, metavar="L", help="minimise the mean beyond this level"
    )
    group.add_argument("--budget", type=number, metavar="G", help="of the robust set: the sum of deviations")
    group.add_argument("--radius", type=number, metavar="R", help="of the robust set: their Euclidean length")


def add_solver_options(parser: argparse.ArgumentParser) -> None:
    """The options that `solver_settings` collects."""
    group = parser.add_argument_group("the solver")
    group.add_argument("--method", metavar="M", help="auto (the default), cutting-plane, interior-point, ...")
    group.add_argument("--tolerance", type=number, metavar="T", help="relative; 1e-8 by default")
    group.add_argument("--time-limit", type=number, metavar="SECONDS", help="stop with the status limit")
    group.add_argument("--max-iterations", type=int, metavar="N", help="stop with the status limit")
    group.add_argument("--starts", type=int, metavar="N", help="starting points for a signomial program")
    group.add_argument("--seed", type=int, metavar="N", help="of all that is drawn at random; 0 by default")
    group.add_argument(
        "--prove", action="store_true", default=None, help="search until the optimum is proved"
    )
    group.add_argument(
        "--gap", type=number, metavar="G", help="relative, to the bound; 1e-6, or 1e-4 with --prove"
    )
    group.add_argument("--node-limit", type=int, metavar="N", help="stop a tree with the status limit")
    group.add_argument("--log", action="store_true", default=None, help="show the iterations, on stderr")


def load_file(options: argparse.Namespace) -> Model | Program:
    """The model or the program in FILE, with --set applied. `options.tables` gets the tables that it read."""
    options.tables = set()
    if not is_saved_program(options.file):
        model, options.tables = load_with_tables(options.file, dict(options.set or ()), model_keys(options))
        return changed(model, options)
    for option in ("level", "set", "fix", "free", "weights", *model_keys(options)):
        if getattr(options, option) is not None:
            flag = option.replace("_", "-")
            raise ModelError(f"{options.file}: --{flag} needs a model; a saved program holds only numbers")
    return Program.load(options.file)


def is_saved_program(file: str) -> bool:
    return Path(file).suffix.lower() == ".npz"


def model_keys(options: argparse.Namespace) -> dict[str, Any]:
    """The flags that replace keys of the file. --seed goes to the solve."""
    return {key: value for key in KEYS if key != "seed" and (value := getattr(options, key)) is not None}


def model_settings(options: argparse.Namespace) -> dict[str, Any]:
    """--level and --weights, as arguments of Model.solve and Model.crisp."""
    return {"level": options.level, "weights": dict(options.weights) if options.weights else None}


def solver_settings(options: argparse.Namespace) -> dict[str, Any]:
    """The solver's options that were given, as arguments of Solver and as `options` of a Model."""
    return {name: getattr(options, name) for name in _SOLVER_OPTIONS if getattr(options, name) is not None}


def number(text: str) -> float:
    """An option's number."""
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not a number, such as 0.9 or 1e-6")
    return value


def assignment(text: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {quoted(text)}")
    return name, value


def _weights(text: str) -> list[tuple[str, float]]:
    return [(name, number(value)) for name, value in map(assignment, text.split(","))]
