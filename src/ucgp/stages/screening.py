"""Finds the best design for some blocks, without the scenarios that turn out to be slack."""

from collections.abc import Sequence

import numpy as np

from ucgp.algebra.segments import Floats, Ints
from ucgp.algebra.terms import Terms
from ucgp.program import Status
from ucgp.stages.arrow import solve_arrow, suits_arrow
from ucgp.stages.blocks import Block, Columns, single_block
from ucgp.stages.effort import Effort
from ucgp.stages.extensive import Extensive, Optimum
from ucgp.stages.presolve import for_cost, for_feasibility
from ucgp.stages.recourse import margins

_FEWEST_SCREENED = 64  # scenarios in a block; fewer are solved sooner than screened
_ADDED = 6  # at least, of a block's worst scenarios in a round
_MOST_ROUNDS = 20  # after which the screening has evidently not paid


def solve_blocks(
    blocks: Sequence[Block], design: Columns, effort: Effort, start: Floats | None = None
) -> Optimum:
    """Scenarios that only constrain are left out until a design fails them. A cost needs every scenario."""
    blocks = blocks or [single_block(design.size, None, Terms.constant(np.empty(0)), np.empty(0))]
    chosen = {
        place: np.arange(_ADDED)
        for place, block in enumerate(blocks)
        if block.weights is None and block.size >= _FEWEST_SCREENED
    }
    for _ in range(_MOST_ROUNDS if chosen else 0):
        some = [block.take(chosen[place]) if place in chosen else block for place, block in enumerate(blocks)]
        found = _solve_all(some, design, effort, start)
        if not found.status.solved and found.status not in (Status.INFEASIBLE, Status.LIMIT):
            break
        failed = {
            place: _worst(blocks[place], known, found.x, effort)
            for place, known in (chosen.items() if found.status.solved else ())
        }
        if not any(map(len, failed.values())):
            return _for_all(found, blocks, chosen)
        chosen = {place: np.union1d(known, failed[place]) for place, known in chosen.items()}
    return _solve_all(blocks, design, effort, start)


def _worst(block: Block, known: Ints, x: Floats, effort: Effort) -> Ints:
    values = margins(block, x, effort).values
    values[known] = -np.inf
    failed = (values > effort.tolerance).nonzero()[0]
    return failed[np.argsort(-values[failed])[: max(_ADDED, len(known) // 2)]]


def _for_all(found: Optimum, blocks: Sequence[Block], chosen: dict[int, Ints]) -> Optimum:
    def slopes() -> list[Floats]:
        parts = found.slopes()
        for place, known in chosen.items():
            some, parts[place] = parts[place], np.zeros(blocks[place].logs.shape)
            parts[place][:, known] = some
        return parts

    return found._replace(slopes=slopes, blocks=blocks)


def _solve_all(blocks: Sequence[Block], design: Columns, effort: Effort, start: Floats | None) -> Optimum:
    reductions = [(for_feasibility if own.weights is None else for_cost)(own.pattern) for own in blocks]
    small = [reduction.applied(block) for reduction, block in zip(reductions, blocks, strict=True)]
    found = solve_arrow(small, design, effort) if suits_arrow(small, design, effort) else None
    found = found or Extensive(small, design).solve(effort, start)[0]
    own = [
        None if block.weights is None else reduction.old_values(block, found.x, np.asarray(values))
        for block, reduction, values in zip(blocks, reductions, found.own, strict=True)
    ]

    def slopes() -> list[Floats]:
        parts = zip(blocks, reductions, found.slopes(), strict=True)
        return [reduction.old_weights(part, len(block.logs)) for block, reduction, part in parts]

    return found._replace(own=own, slopes=slopes, blocks=blocks)
