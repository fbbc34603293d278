"""Why a program over scenarios has no optimum, from its extensive form as it was compiled."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucgp.program import Result, Status
from ucgp.solving.request import USUAL_REQUEST
from ucgp.stages.blocks import NO_OWNER, Block
from ucgp.stages.effort import Effort
from ucgp.stages.extensive import Extensive
from ucgp.stages.instance import Instance
from ucgp.stages.screening import solve_blocks

_MOST_TERMS = 200_000  # of an extensive form that is solved only to explain a status


class Diagnosis(NamedTuple):
    rows: tuple[int, ...] = ()  # of the problem, that are in conflict
    scenarios: tuple[int, ...] = ()  # in which they are
    lower: tuple[int, ...] = ()  # the variables of the first stage whose bounds take part
    upper: tuple[int, ...] = ()
    runaway: tuple[tuple[int, float], ...] = ()  # those that tend to 0 or to infinity, and which


def diagnose(instance: Instance, status: Status) -> Diagnosis:
    """A conflict is one of serving every scenario, unless the exact rows have one alone."""
    fixed, costed = instance.blocks_for([instance.probability > 0] * len(instance.groups))
    blocks, effort = [*fixed, *costed], Effort(USUAL_REQUEST)
    if crossed := tuple((instance.design.lower > instance.design.upper).nonzero()[0].tolist()):
        return Diagnosis(lower=crossed, upper=crossed)
    if status == Status.INFEASIBLE:
        alone = [*instance.exact, *instance.implied]
        blocks = alone if solve_blocks(alone, instance.design, effort).status == status else blocks
    if not blocks or sum(block.logs.size for block in blocks) > _MOST_TERMS:
        return Diagnosis()
    result = Extensive(blocks, instance.design).solve(effort)[1]
    if result.status != status:
        return Diagnosis()
    runaway = tuple(
        (column, float(limit)) for column, limit in result.runaway.items() if column < instance.design.size
    )
    return _conflict(blocks, result, instance.design.size)._replace(runaway=runaway)


def _conflict(blocks: Sequence[Block], result: Result, first: int) -> Diagnosis:
    if (found := result.conflict) is None:
        return Diagnosis()
    owners = np.concatenate([np.tile(block.pattern.owners[1:], block.size) for block in blocks])
    scenarios = np.concatenate(
        [np.where(own.pattern.varies[1:], own.scenarios[:, None], -1).ravel() for own in blocks]
    )
    places = [row - 1 for row in found.rows if row <= len(owners)]
    return Diagnosis(
        tuple(row for row in dict.fromkeys(owners[places].tolist()) if row != NO_OWNER),
        tuple(own for own in np.unique(scenarios[places]).tolist() if own >= 0),
        *(tuple(column for column in side if column < first) for side in (found.lower, found.upper)),  # type: ignore[arg-type]
    )
