"""The level at which a design meets each row of a joint level, and all of them, from their exact forms."""

import numpy as np

from ucgp.algebra.segments import Floats, extremes
from ucgp.algebra.symbols import Values
from ucgp.reductions.crisp import CrispModel
from ucgp.reductions.reached import beliefs_reached

JOINT_LEVEL = "joint level"  # its name among the rows
_NAMES_SHOWN = 10


def levels_reached(compiled: CrispModel, design: Values) -> Floats:
    """For each of `crisp.joint.rows`, in a compilation without cuts."""
    joint = compiled.crisp.joint
    if joint is None or not len(joint.rows):
        return np.empty(0)
    with np.errstate(all="ignore"):
        return beliefs_reached(compiled, design, joint.rows, np.zeros(compiled.problem.objectives.size))[:, 0]


def joint_reached(compiled: CrispModel, design: Values) -> float:
    joint, levels = compiled.crisp.joint, levels_reached(compiled, design)
    if joint is None or (groups := joint.groups) is None:
        return float(levels.min(initial=1.0))
    tails = extremes(groups.row_sides, 1 - levels[joint.rows.searchsorted(groups.rows)], groups.sides.size)[1]
    return float((1 - tails.clip(0).reshape(-1, 2).sum(axis=1)).clip(0).prod())


def widening_notes(compiled: CrispModel) -> list[str]:
    if (joint := compiled.crisp.joint) is None or not len(joint.widened):
        return []
    names = [compiled.context.table.label(atom) for atom in joint.widened[:_NAMES_SHOWN].tolist()]
    listed = ", ".join(names) + ", ..." * (len(joint.widened) > _NAMES_SHOWN)
    return [
        f"the joint rows take {listed} both high and low, and a distribution does not fix the belief of a "
        "range: each side was taken at (1 + level)/2, which is safe but may cost more than is needed"
    ]
