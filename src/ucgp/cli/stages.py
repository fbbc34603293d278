"""`ucgp check` for a model over scenarios or samples."""

import argparse

from ucgp.cli import options as shared
from ucgp.cli.exits import Exit
from ucgp.cli.output import aligned, print_json, print_text
from ucgp.errors import ModelError
from ucgp.files.messages import inside
from ucgp.model import Model
from ucgp.solving.request import USUAL_REQUEST
from ucgp.stages.solver import StagedOutcome


def check_stages(model: Model, options: argparse.Namespace) -> Exit:
    """Compiles every scenario, and says what is solved over them."""
    with inside(options.file):
        if options.dual or options.save is not None:
            raise ModelError(
                "a model over scenarios or samples is many programs, so it has no one dual or saved form"
            )
        stages, given = model._stages(), model._settings.at_point(**shared.model_settings(options))
        instance = StagedOutcome(stages, given, USUAL_REQUEST).instance
    plan, names = instance.plan, stages.problem.row_names()
    findings = {
        "kind": f"{'geometric' if instance.is_geometric else 'signomial'} over scenarios",
        "samples" if plan.continuous else "scenarios": instance.size,
        "variables": sum(block.size for block in stages.first),
        "recourse": sum(block.size for block in stages.recourse),
        "constraints": stages.problem.constraints.size,
        "terms_in_a_scenario": sum(part.size for part in plan.parts),
        "objective": plan.aim,
        "drawn_rows": [names[row] for row in plan.left_out.tolist()],
    }
    if options.json:
        print_json(findings)
    else:
        findings["drawn_rows"] = len(plan.left_out)
        print_text(aligned((key.replace("_", " "), value) for key, value in findings.items()))
    return Exit.SUCCESS
