"""What a design does in each scenario of a sample, checked against the rows as they were written."""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.stages.blocks import NO_OWNER
from ucgp.stages.extensive import Optimum
from ucgp.stages.instance import Instance, Margins
from ucgp.stages.plan import TOGETHER
from ucgp.stages.recourse import failing_rows


class Service(NamedTuple):
    """Arrays have the scenarios last."""

    served: Flags  # by requirement
    margins: list[Floats]  # likewise; none are found where the solve has shown that all are served
    failing: dict[int, Flags]  # by the problem's row: where it is among those that cannot be met
    recourse: Floats
    costs: Floats  # the sum that is minimised; NaN where a scenario does not count
    objectives: Floats  # each of several, without its weight
    holds: bool  # whether the rows as written agree
    proved: bool  # whether each scenario's recourse is its best


def service(instance: Instance, x: Floats, known: Floats | None = None) -> Service:
    """`known` is the best recourse, from a solve that served every scenario."""
    plan, count = instance.plan, instance.size
    margins = [instance.margins(group, x) for group in range(len(instance.groups))] if known is None else []
    served = np.array([own.served for own in margins], bool).reshape(-1, count)
    recourse, proved = np.empty((0, count)), True
    if known is not None:
        served, recourse = np.ones((len(instance.groups), count), bool), known
    elif instance.stages.recourse:
        _, recourse, _, proved = instance.costs(instance.groups[0], x, margins[0])
        served[0] &= ~np.isnan(recourse).any(axis=0)

    objectives, holds = np.empty((0, count)), True
    for (name, part, row), chosen in zip(plan.requirements, served, strict=True):
        if row != 0:
            own = recourse if name == TOGETHER and row is None else recourse[:0]
            values, is_met = part.written(instance.compiled[part], x, own, chosen)
            objectives, holds = values if part is plan.cost else objectives, holds and is_met
    if plan.cost is not None and not instance.costs_if_served:
        objectives = plan.cost.written(instance.compiled[plan.cost], x, recourse[:0], np.ones(count, bool))[0]
    if plan.exact is not None:
        values, is_met = plan.exact.written(
            instance.compiled[plan.exact], x, np.empty((0, 1)), np.ones(1, bool)
        )
        objectives, holds = objectives if plan.cost else values.repeat(count, axis=1), holds and is_met
    costs = objectives[0]
    if (weights := instance.stages.settings.weights) is not None:
        costs = instance.given.get(weights.first, weights.value)[:, 0] @ objectives
    failing = _failing(instance, x, margins, served)
    return Service(
        served, [own.values for own in margins], failing, recourse, costs, objectives, holds, proved
    )


def known_recourse(instance: Instance, found: Optimum) -> Floats | None:
    """That of a solve for the mean with every scenario served, which needs no second solve."""
    if not (
        found.own and instance.plan.aim == "mean" and instance.costs_if_served and len(instance.groups) == 1
    ):
        return None
    recourse = np.full((sum(block.size for block in instance.stages.recourse), instance.size), np.nan)
    for block, own in zip(found.blocks, found.own, strict=True):
        if own is not None:
            recourse[:, slice(None) if block.size == instance.size else block.scenarios] = own[
                : len(recourse)
            ]
    return None if np.isnan(recourse).any() else recourse


def _failing(instance: Instance, x: Floats, margins: list[Margins], served: Flags) -> dict[int, Flags]:
    found: dict[int, Flags] = {}
    for (_, _, row), blocks, own, held in zip(
        instance.plan.requirements, instance.groups, margins, served, strict=False
    ):
        if row == 0:
            continue
        for block, slopes in zip(blocks, own.slopes, strict=True):
            if len(lost := (~held[block.scenarios]).nonzero()[0]):
                rows = failing_rows(block.take(lost), x, slopes[:, lost])
                for place in (rows.any(axis=1) & (block.pattern.owners != NO_OWNER)).nonzero()[0].tolist():
                    flags = found.setdefault(int(block.pattern.owners[place]), np.zeros(instance.size, bool))
                    flags[block.scenarios[lost]] |= rows[place]
    return found
