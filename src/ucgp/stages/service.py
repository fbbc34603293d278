"""What a design does in each scenario of a sample, checked against the rows as they were written."""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.solving.request import USUAL_REQUEST
from ucgp.stages.blocks import NO_OWNER
from ucgp.stages.extensive import Optimum
from ucgp.stages.instance import Instance, Margins
from ucgp.stages.parts import Part, Written
from ucgp.stages.recourse import SERVED, failing_rows
from ucgp.stages.written_out import MOST_WRITTEN_TERMS, best_recourse


class Service(NamedTuple):
    """Arrays have the scenarios last."""

    served: Flags  # by requirement
    margins: list[Floats]  # likewise; none are found where the solve has shown that all are served
    failing: dict[int, Flags]  # by the problem's row: where it is among those that cannot be met
    recourse: Floats
    costs: Floats  # the sum that is minimised; NaN where a scenario does not count
    objectives: Floats  # each of several, without its weight
    holds: bool  # whether the rows as written agree


def service(instance: Instance, x: Floats, known: Floats | None = None) -> Service:
    """`known` is the best recourse, from a solve that served every scenario."""
    plan, count = instance.plan, instance.size
    margins = [instance.margins(group, x) for group in range(len(instance.groups))] if known is None else []
    served = np.array(
        [own.served for own in margins] if margins else np.ones((len(instance.groups), count)), bool
    )
    recourse = np.empty((0, count)) if known is None else known
    if instance.stages.recourse and known is None:
        recourse = instance.costs(plan.requirements[0].part, x, margins[0]).recourse

    written: dict[Part, Written] = {}
    holds = True
    for group, (_, part, row) in enumerate(plan.requirements):
        if group == 0 and instance.stages.recourse:
            recourse, written[part] = _checked_recourse(instance, part, x, recourse)
            served[0] = ~np.isnan(recourse).any(axis=0)
        elif row != 0:
            written[part] = instance.written(part, x)
            holds &= bool(written[part].holds[served[group]].all())
    for part in filter(None, (plan.cost, plan.exact)):
        if part not in written:
            written[part] = instance.written(part, x)
    holds &= plan.exact is None or bool(written[plan.exact].holds.all())

    objectives, costs, _, _ = written[plan.cost or plan.exact or plan.parts[0]]
    counted = served[0] if instance.costs_if_served else np.ones(count, bool)
    objectives, costs = np.where(counted, objectives, np.nan), np.where(counted, costs, np.nan)
    failing = _failing(instance, x, margins, served)
    return Service(served, [own.values for own in margins], failing, recourse, costs, objectives, holds)


def _checked_recourse(instance: Instance, part: Part, x: Floats, recourse: Floats) -> tuple[Floats, Written]:
    """Only that which meets the rows as written. Where the program could mislead, it has a rival."""
    found = instance.compiled[part]
    written = part.written(found, x, recourse)
    if found.may_mislead and instance.size * part.size <= MOST_WRITTEN_TERMS:
        rival = best_recourse(part, found, x, USUAL_REQUEST)
        tried = part.written(found, x, rival)
        recourse = np.where(tried.holds & ~(written.holds & (written.costs <= tried.costs)), rival, recourse)
        written = part.written(found, x, recourse)
    return np.where(written.holds, recourse, np.nan), written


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

    def fails(row: int) -> Flags:
        return found.setdefault(row, np.zeros(instance.size, bool))

    for (_, part, row), blocks, own, held in zip(
        instance.plan.requirements, instance.groups, margins, served, strict=False
    ):
        if row == 0 or held.all():
            continue
        if instance.is_direct(part):
            broken = instance.written(part, x).margins > SERVED
            for place in np.flatnonzero(broken.any(axis=1)).tolist():
                fails(int(part.rows[part.problem.objectives.size + place]))[:] |= broken[place]
        for block, slopes in zip(blocks, own.slopes, strict=False):
            if len(lost := (~held[block.scenarios]).nonzero()[0]):
                rows = failing_rows(block.take(lost), x, slopes[:, lost])
                for place in (rows.any(axis=1) & (block.pattern.owners != NO_OWNER)).nonzero()[0].tolist():
                    fails(int(block.pattern.owners[place]))[block.scenarios[lost]] |= rows[place]
    return found
