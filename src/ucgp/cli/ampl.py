"""AMPL's protocol: `ucgp STUB -AMPL [NAME=VALUE ...]` reads STUB.nl and writes STUB.sol."""

import argparse
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from ucgp import __version__
from ucgp.cli import options as shared
from ucgp.cli.exits import Exit
from ucgp.cli.output import aligned, print_text
from ucgp.errors import ModelError
from ucgp.files.messages import inside, quoted, suggestion
from ucgp.files.nl.answer import Answer, write_answer
from ucgp.files.nl.duals import duals_at
from ucgp.files.nl.reader import NlFile, Objective, header_of, read_nl
from ucgp.files.nl.translation import model_with_sides
from ucgp.program import Status
from ucgp.results.solution import Solution

# AMPL's ranges: solved from 0, doubtful from 100, infeasible 200, unbounded 300, a limit 400, a failure 500.
RESULT_CODES = {
    Status.OPTIMAL: 0,
    Status.LOCALLY_OPTIMAL: 1,
    Status.UNATTAINED: 100,
    Status.INFEASIBLE: 200,
    Status.LOCALLY_INFEASIBLE: 201,
    Status.UNBOUNDED: 300,
    Status.LIMIT: 400,
    Status.FAILED: 500,
}
REFUSED = 510
_UNPROVED = {Status.OPTIMAL: Status.LOCALLY_OPTIMAL, Status.INFEASIBLE: Status.LOCALLY_INFEASIBLE}
_OTHER_SPELLINGS = {"timelim": "time_limit", "maxit": "max_iterations", "tol": "tolerance", "outlev": "log"}
_IGNORED = ("wantsol",)  # the .sol file is always written
_TRUTHS = {"0": False, "false": False, "no": False, "off": False, "true": True, "yes": True, "on": True}
_SETTING = re.compile(r"""\s*([^\s=]+)\s*=?\s*("[^"]*"|'[^']*'|[^\s=]*)""")
_NAMES_SHOWN = 10


class _Options(argparse.ArgumentParser):
    """The solver's flags, which AMPL spells `time_limit=5`."""

    def __init__(self) -> None:
        super().__init__(add_help=False, allow_abbrev=False)
        shared.add_solver_options(self)
        self.add_argument("--objno", type=int, help="which objective, from 1; 0 for any feasible point")
        self.add_argument("--no-duals", action="store_true", help="leave the duals out of the answer")
        self.by_name = {action.dest: action for action in self._actions}

    def error(self, message: str) -> NoReturn:
        raise ModelError(re.sub(r"^argument --([\w-]+)", lambda flag: flag[1].replace("-", "_"), message))

    def read(self, texts: Sequence[str]) -> argparse.Namespace:
        """A later setting replaces an earlier one."""
        flags = {}
        for written, value in _SETTING.findall(" ".join(texts)):
            name = written.lower().lstrip("-").replace("-", "_")
            if (name := _OTHER_SPELLINGS.get(name, name)) not in (*self.by_name, *_IGNORED):
                raise ModelError(
                    f"unknown option {quoted(written)}{suggestion(name, self.by_name, 'options')}"
                )
            if name not in _IGNORED:
                flags[name] = self._flag(name, value.strip("\"'"))
        return self.parse_args([flag for flag in flags.values() if flag])

    def _flag(self, name: str, value: str) -> str | None:
        action = self.by_name[name]
        if action.nargs != 0:
            whole = action.type is int and re.fullmatch(r"\d+\.0", value)  # as Python prints 1e3
            return f"{action.option_strings[0]}={value[:-2] if whole else value}"
        if (truth := _TRUTHS.get(value.lower(), value.isdecimal() or None)) is None:
            raise ModelError(f"{name}: expected 0 or 1, not {quoted(value)}")
        return action.option_strings[0] if truth else None


def list_options() -> Exit:
    """What `ucgp -=` prints."""
    print_text(aligned(sorted((name, action.help) for name, action in _Options().by_name.items())))
    return Exit.SUCCESS


def run(arguments: Sequence[str]) -> Exit:
    """How the solve ended is in the .sol file. AMPL's callers take any exit code but 0 for a crash."""
    words = [word for word in arguments if word != "-AMPL"]
    if not words:
        raise ModelError("-AMPL needs the name of an .nl file, as in ucgp STUB -AMPL")
    stub = words[0][:-3] if words[0].endswith(".nl") and not os.path.exists(f"{words[0]}.nl") else words[0]
    source, target = Path(f"{stub}.nl"), Path(f"{stub}.sol")
    if source.exists():
        target.unlink(missing_ok=True)  # an earlier answer must not pass for this one
    with inside(source):
        header = header_of(source)
    try:
        options = _Options().read([os.environ.get("ucgp_options", ""), *words[1:]])  # noqa: SIM112
        with inside(source):
            answer = _solved(read_nl(source), options)
    except ModelError as error:
        write_answer(target, header, Answer(REFUSED, [f"ucgp {__version__}: {error}"]))
        raise
    write_answer(target, header, answer)
    print_text("\n".join(answer.lines))
    return Exit.SUCCESS


def _solved(file: NlFile, options: argparse.Namespace) -> Answer:
    number = min(1, len(file.objectives)) if options.objno is None else options.objno
    if not 0 <= number <= len(file.objectives):
        raise ModelError(f"objno is {number}, and the model has {len(file.objectives)} objectives")
    objective = file.objectives[number - 1] if number else None
    model, sides = model_with_sides(file, objective)
    solution = model.solve(options=shared.solver_settings(options))
    status = _status_for_ampl(solution)
    values = solution.x
    design = [float(values[column.name]) for column in file.columns]
    if not all(map(math.isfinite, design)):
        design = []
    lines = _message(status, solution, objective)
    duals = None
    if status.solved and len(design) == len(file.columns) and not options.no_duals:
        duals = duals_at(file, objective, sides, solution, options.time_limit)
        lines += ["no duals were found that balance the slopes at this design"] * (duals is None)
    return Answer(RESULT_CODES[status], lines, number - 1, design, duals)


def _status_for_ampl(solution: Solution) -> Status:
    if any(solution._problem.differences_dividing()):  # AMPL lets a divisor be negative
        return _UNPROVED.get(solution.status, solution.status)
    return solution.status


def _message(status: Status, solution: Solution, objective: Objective | None) -> list[str]:
    lines = [f"ucgp {__version__}: {status.replace('_', ' ')}"]
    if objective is not None and math.isfinite(solution.objective):
        lines[0] += f"; objective {solution.objective:.10g}"
    conflict = solution.conflict
    found = {
        "in conflict": [*conflict.constraints, *conflict.bounds] if conflict else [],
        "not known to be convex": solution.nonconvex,
        "running away": list(solution.runaway),
    }
    lines += [
        f"{label}: {', '.join(names[:_NAMES_SHOWN])}{', ...' * (len(names) > _NAMES_SHOWN)}"
        for label, names in found.items()
        if names
    ]
    return lines + solution.notes
