"""What each scenario would cost if it were known before the design was chosen."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.algebra.terms import Terms
from ucgp.program.functions import RowFunction
from ucgp.stages.blocks import Block, Columns, Pattern, with_bounds_as_rows
from ucgp.stages.effort import Effort
from ucgp.stages.instance import Instance
from ucgp.stages.recourse import costs
from ucgp.stages.sample import Sample
from ucgp.stages.service import Service, service
from ucgp.stages.validation import exact_validation


class ForTheMeans(NamedTuple):
    """The best design if every input had its mean. All is NaN if there is none."""

    x: Floats
    planned: float  # its objective there
    reliability: float  # and over the scenarios
    objective: float


def design_for_means(instance: Instance) -> ForTheMeans:
    means = {
        first: (values @ instance.probability)[:, None] for first, values in instance.sample.values.items()
    }
    certain = instance.on(Sample(means, np.ones(1)))
    found = certain.solve([np.ones(1, bool)] * len(certain.groups), tail=0.0)
    if not found.status.solved:
        return ForTheMeans(np.full(instance.design.size, np.nan), np.nan, np.nan, np.nan)
    tried = exact_validation(instance, service(instance, found.x))
    return ForTheMeans(found.x, found.objective, tried.together.reached, tried.objective)


def objective_in_foresight(instance: Instance, now: Service) -> float:
    """Each scenario that counts now gets its own best design, or keeps this one if that is better."""
    plan = instance.plan
    parts = [own.part for own in plan.requirements if own.row != 0]
    families = [
        instance.compiled[part].blocks for part in dict.fromkeys([*filter(None, [plan.cost]), *parts])
    ]
    exact = [block._replace(weights=None) for block in instance.exact] if plan.cost else instance.exact
    places = np.full((len(families), instance.size), -1)
    for own, blocks in zip(places, families, strict=True):
        for place, block in enumerate(blocks):
            own[block.scenarios] = place
    best, (kinds, kind_of) = now.costs.copy(), np.unique(places, axis=1, return_inverse=True)
    for number, kind in enumerate(kinds.T):
        if (kind >= 0).all():
            chosen = (kind_of.ravel() == number).nonzero()[0]
            blocks = [
                own[place].take(own[place].scenarios.searchsorted(chosen))
                for own, place in zip(families, kind, strict=True)
            ]
            if plan.cost:
                blocks[0] = blocks[0]._replace(weights=instance.probability[chosen])
            best[chosen] = np.fmin(
                best[chosen], costs_in_foresight([*blocks, *exact], instance.design, instance.effort)
            )
    return instance.measure(best if plan.aim == "quantile" else np.where(np.isnan(now.costs), np.nan, best))


def costs_in_foresight(blocks: Sequence[Block], design: Columns, effort: Effort) -> Floats:
    """The blocks have the same scenarios, or one for all. NaN where no design serves a scenario.

    The cost is that of the one block that has weights.
    """
    count = max(block.size for block in blocks)
    costed = [block for block in blocks if block.weights is not None][:1]
    rows = [Terms.constant(np.zeros(1)).simplified()]
    logs, equalities, functions, width = (
        [np.empty((0, count))],
        [np.zeros(1, bool)],
        dict[int, RowFunction](),
        design.size,
    )
    for block in blocks:
        pattern, start = block.pattern, sum(own.size for own in rows) - 1
        moved = pattern.rows.with_atoms(
            pattern.rows.atoms + (pattern.rows.atoms >= design.size) * (width - design.size)
        )
        own = np.broadcast_to(block.logs, (len(block.logs), count))
        if costed and block is costed[0]:
            rows[0], logs[0] = moved.take(np.zeros(1, int)), own[: pattern.cost_terms]
        rows.append(moved.take(np.arange(1, moved.size)))
        logs.append(own[pattern.cost_terms :])
        equalities.append(pattern.equalities[1:])
        functions |= {start + row: function for row, function in pattern.functions.items()}
        width += pattern.own.size
    joined, columns = Terms.joined(rows), Columns.joined([design, *(block.pattern.own for block in blocks)])
    unowned = np.zeros(joined.size, int)
    pattern = Pattern(joined, 0, columns, np.concatenate(equalities), unowned, unowned == 0, functions)
    pattern = replace(
        pattern, log_scale=costed[0].pattern.log_scale if costed else 0.0, is_plain=columns.are_positive
    )
    offsets = np.broadcast_to(costed[0].offsets if costed else 0.0, count)
    whole = with_bounds_as_rows(Block(pattern, np.vstack(logs), np.arange(count), offsets))
    return costs(whole, np.empty(0), np.zeros(count), effort).values
