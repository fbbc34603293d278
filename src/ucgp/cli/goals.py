"""`ucgp check` for a goal program."""

import argparse

from ucgp.cli import options as shared
from ucgp.cli.exits import Exit
from ucgp.cli.output import print_json, print_text
from ucgp.errors import ModelError
from ucgp.files.messages import inside
from ucgp.goals.outcome import rows_at
from ucgp.model import Model
from ucgp.results import report


def check_goals(model: Model, options: argparse.Namespace) -> Exit:
    """Says what kind of program each priority is."""
    with inside(options.file):
        if options.dual or options.save is not None:
            raise ModelError("a goal program is a sequence of programs, so it has no one dual or saved form")
        assert model._goal_solver is not None
        given = model._settings.at_point(**shared.model_settings(options))
        compiled = model._goal_solver.patterns.at(given)
    problem, signomial, priorities = compiled.problem, rows_at(compiled, given).signomial, []
    for rank, priority in enumerate(problem.priorities, 1):
        held = problem.ranks <= rank
        kinds = [
            name
            for name, rows in (("signomial", signomial), ("random", compiled.multiplied))
            if rows[held].any()
        ]
        priorities.append(
            {
                "priority": priority,
                "goals": int((problem.ranks == rank).sum()),
                "kind": " and ".join(kinds) or "linear",
            }
        )
    sizes = {"variables": problem.n_variables, "constraints": int((problem.ranks == 0).sum())}
    if options.json:
        print_json({"kind": "goal", **sizes, "priorities": priorities})
    else:
        table = report.Section(list(priorities[0]), [list(map(str, each.values())) for each in priorities])
        print_text(
            report.as_text(["kind: goal", *(f"{key}: {size}" for key, size in sizes.items())], [table], [])
        )
    return Exit.SUCCESS
