"""The list of commands. Each is a module with `add_arguments(parser)` and `run(options)`.

The command takes its name from the module, and its help from the module's docstring.
"""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from ucgp import __version__
from ucgp._core.base import simd
from ucgp.cli import bench, check, diff, evaluate, fit, pareto, solve, sweep
from ucgp.cli.exits import Exit
from ucgp.errors import ModelError
from ucgp.files.messages import quoted, suggestion

COMMANDS = {
    module.__name__.rpartition(".")[2]: module
    for module in (solve, sweep, pareto, evaluate, fit, diff, check, bench)
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ModelError(f"{message} (see '{self.prog} --help')")

    def option_names(self) -> list[str]:
        return [name for action in self._actions for name in action.option_strings]


def run(arguments: Sequence[str]) -> int:
    """Parses a command line and runs its command."""
    if "-AMPL" in arguments or list(arguments) == ["-="]:
        from ucgp.cli import ampl

        return ampl.run(arguments) if "-AMPL" in arguments else ampl.list_options()
    parser, by_name = _parsers()
    if not arguments:
        raise ModelError(f"a command is needed\n{parser.format_help().rstrip()}")
    if not arguments[0].startswith("-") and arguments[0] not in COMMANDS:
        parser.error(
            f"unknown command {quoted(arguments[0])}{suggestion(arguments[0], COMMANDS, 'commands')}"
        )
    try:
        options, unknown = parser.parse_known_args(arguments)
    except SystemExit:  # --help or --version has printed its text
        return Exit.SUCCESS
    chosen = by_name.get(options.command, parser)
    if unknown:
        hint = suggestion(unknown[0].partition("=")[0], chosen.option_names())
        chosen.error(f"unknown argument {quoted(unknown[0])}{hint}")
    if options.command is None:
        parser.error("a command is needed")
    return int(COMMANDS[options.command].run(options))


def _parsers() -> tuple[_Parser, dict[str, _Parser]]:
    # No abbreviations: an option added later would change what they mean.
    parser = _Parser(
        prog="ucgp",
        description="Geometric programming under uncertainty.",
        epilog="AMPL, Pyomo and JuMP call it as 'ucgp STUB -AMPL'; 'ucgp -=' lists their options.",
        allow_abbrev=False,
    )
    version = f"ucgp {__version__} (vector path: {simd.current_path()})"
    parser.add_argument("-v", "--version", action="version", version=version)
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    by_name = {}
    for name, module in COMMANDS.items():
        by_name[name] = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(by_name[name])
    return parser, by_name
