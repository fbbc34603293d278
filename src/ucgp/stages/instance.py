"""A plan compiled for one point and one sample: what the searches work on."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ucgp.algebra.scenarios import SAME_PROBABILITY
from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.symbols import Values
from ucgp.errors import ModelError
from ucgp.program import Status
from ucgp.stages import recourse
from ucgp.stages.blocks import Block, Columns
from ucgp.stages.effort import Effort
from ucgp.stages.extensive import Optimum
from ucgp.stages.parts import Compilation, Part, Written
from ucgp.stages.plan import Plan, Stages
from ucgp.stages.recourse import LEAST_MARGIN, SERVED
from ucgp.stages.risk import least_tail, quantile, tail_weights
from ucgp.stages.sample import Sample
from ucgp.stages.screening import solve_blocks
from ucgp.stages.written_out import MOST_WRITTEN_TERMS, Copied, Tail, solve_written_out

_LOCALLY = {Status.OPTIMAL: Status.LOCALLY_OPTIMAL, Status.INFEASIBLE: Status.LOCALLY_INFEASIBLE}
_SAME_OPTIMUM = 1e-6  # of two local solves
_STEP = 1e-7  # in a logarithm, for a central difference


class Margins(NamedTuple):
    """Of a requirement's scenarios at a design."""

    values: Floats
    slopes: list[Floats]  # by block; none where the rows were evaluated as written
    x: Floats

    @property
    def served(self) -> Flags:
        return self.values <= SERVED


class Costs(NamedTuple):
    """Of the scenarios that count in the objective, at a design."""

    values: Floats  # NaN for the others
    recourse: Floats
    slopes: list[tuple[Block, Floats]]


class Instance:
    def __init__(self, stages: Stages, plan: Plan, given: Values, sample: Sample, effort: Effort):
        self.stages, self.plan, self.given, self.sample, self.effort = stages, plan, given, sample, effort
        self.probability, self.size = sample.probability, sample.size
        self.levels = stages.levels(plan, given)
        self.tail = (stages.keys.objective_tail or 0.0) if plan.aim == "tail" else 0.0
        self.compiled: dict[Part, Compilation] = {
            part: part.compile(given | sample.values, self.size) for part in plan.parts
        }
        self._direct: dict[Part, bool] = {}
        self.groups = [self.compiled[own.part].blocks for own in plan.requirements]
        # Whether the first requirement's scenarios bring the cost with them.
        self.costs_if_served = bool(plan.requirements) and plan.cost is plan.requirements[0].part
        self.has_drawn_cost = plan.aim in ("mean", "tail")
        if plan.exact is not None:
            self.compiled[plan.exact] = exact = plan.exact.compile(stages.for_exact_part(plan, given), 1)
            if (assumption := exact.compiled[0].crisp.assumption) is not None:
                raise ModelError(
                    f"the objective is not monotone in {assumption.variable}, so it has no exact form"
                )
        self.design = Columns.common(
            [own for part, found in self.compiled.items() for own in part.designs(found)]
        )
        if plan.cost is not None and not self.costs_if_served and self.has_drawn_cost:
            self.require_values(plan.cost)

    def on(self, sample: Sample) -> "Instance":
        return Instance(self.stages, self.plan, self.given, sample, self.effort)

    def require_values(self, part: Part) -> None:
        found = self.compiled[part]
        if found.error is not None and (lacking := found.valueless & (self.probability > 0)).any():
            kind = "draw" if self.plan.continuous else "scenario"
            raise ModelError(f"in {kind} {int(lacking.argmax())}: {found.error}")

    @cached_property
    def exact(self) -> list[Block]:
        """The rows that need no scenario, with the objective if it needs none."""
        blocks = self.compiled[self.plan.exact].blocks if self.plan.exact else []
        return [block._replace(weights=None if self.has_drawn_cost else np.ones(1)) for block in blocks]

    @cached_property
    def implied(self) -> list[Block]:
        """The rows with recourse that all scenarios share. No design that fails them serves any."""
        found = [recourse.shared_rows(blocks[0]) for blocks in self.groups if blocks[0].pattern.own.size]
        return [block for block in found if block.pattern.shared.n_factors]

    @property
    def cost_blocks(self) -> list[Block]:
        return self.compiled[self.plan.cost].blocks if self.plan.cost else []

    @cached_property
    def is_geometric(self) -> bool:
        blocks = [block for found in self.compiled.values() for block in found.blocks]
        return all(block.pattern.is_geometric for block in blocks) and not (
            self.has_drawn_cost and any(block.pattern.has_gains for block in self.cost_blocks)
        )

    @cached_property
    def may_mislead(self) -> bool:
        return any(found.may_mislead for found in self.compiled.values())

    @cached_property
    def may_hide_zeros(self) -> bool:
        return any(found.may_hide_zeros for found in self.compiled.values())

    def reaches(self, served: Flags, level: float) -> bool:
        return bool(self.probability[~served].sum() <= 1 - level + SAME_PROBABILITY)

    def is_certain(self, group: int) -> bool:
        """Whether a design that meets the requirement can be seen to serve every scenario."""
        blocks, likely = self.groups[group], self.probability[self.probability > 0]
        if likely.min() > 1 - self.levels[group] + SAME_PROBABILITY:
            return True
        return blocks[0].size == self.size and recourse.always_served(blocks[0])

    def blocks_for(self, kept: Sequence[Flags]) -> tuple[list[Block], list[Block]]:
        """To serve these scenarios of each requirement: the blocks without a cost, and with one."""
        likely, fixed = self.probability > 0, list(self.exact)
        counted = likely & kept[0] if self.costs_if_served else likely
        costed = [own for block in self.cost_blocks if self.has_drawn_cost for own in _some(block, counted)]
        total = self.probability[counted].sum()
        costed = [block._replace(weights=self.probability[block.scenarios] / total) for block in costed]
        for group, (blocks, chosen) in enumerate(zip(self.groups, kept, strict=True)):
            for block in blocks:
                if group or not (self.costs_if_served and self.has_drawn_cost):
                    fixed += _some(block, chosen & likely)
        if not all((chosen & likely).any() for chosen in kept):
            fixed += self.implied
        return fixed, costed

    def solve(self, kept: Sequence[Flags], tail: float | None = None) -> Optimum:
        """The best design that serves these scenarios of each requirement."""
        tail = self.tail if tail is None else tail
        fixed, costed = self.blocks_for(kept)
        if (self.design.lower > self.design.upper).any():
            return no_optimum(Status.INFEASIBLE, self.design.size)
        if tail and costed:
            found = least_tail(fixed, costed, tail, self.design, self.effort, self.start)
        else:
            found = solve_blocks([*fixed, *costed], self.design, self.effort, self.start)
        falls_to_constant = found.status == Status.UNBOUNDED and 0 < abs(found.objective) < np.inf
        is_proved = (found.status == Status.OPTIMAL or self.is_geometric) and not self.may_hide_zeros
        if found.status == Status.LIMIT or (is_proved and not falls_to_constant):
            return found
        if sum(block.logs.size for block in (*fixed, *costed)) > MOST_WRITTEN_TERMS:
            return self.doubted(found)
        checked = self._written_out(kept, costed, tail)
        agree = abs(checked.objective - found.objective) <= _SAME_OPTIMUM * abs(checked.objective)
        if found.status.solved and checked.status.solved and agree:
            return found._replace(status=checked.status, bound=checked.bound)
        is_better = found.status.solved and not self.may_mislead and not checked.objective <= found.objective
        return found if is_better else checked

    def doubted(self, found: Optimum) -> Optimum:
        """Nothing is proved of zeros that were not tried, and stand-ins can feign a run-away."""
        if self.may_hide_zeros and found.status in _LOCALLY:
            return found._replace(status=_LOCALLY[found.status], bound=-np.inf)
        feigned = self.may_mislead and found.status in (Status.UNBOUNDED, Status.UNATTAINED)
        return no_optimum(Status.FAILED, self.design.size) if feigned else found

    def _written_out(self, kept: Sequence[Flags], costed: list[Block], tail: float) -> Optimum:
        plan, likely, copies = self.plan, self.probability > 0, []
        if plan.cost is not None and costed:
            counted = np.sort(np.concatenate([block.scenarios for block in costed]))
            copies.append(
                Copied(plan.cost, counted, self.probability[counted] / self.probability[counted].sum())
            )
        for (_, part, _), chosen in zip(plan.requirements, kept, strict=True):
            if (chosen & likely).any() and not (costed and part is plan.cost):
                copies.append(Copied(part, (chosen & likely).nonzero()[0], None))
        if not copies and plan.exact is None:
            return no_optimum(Status.FAILED, self.design.size)
        may_lose = any(block.pattern.has_gains or block.offsets.min() < 0 for block in costed)
        request = replace(self.effort.remaining(), design=self.start)
        given = self.stages.for_exact_part(plan, self.given)
        threshold = Tail(tail, may_lose) if tail and costed else None
        return solve_written_out(plan.exact, copies, given, self.sample.values, threshold, request)

    def central_design(self) -> Floats:
        """One that serves a scenario in the middle of the others, or failing that meets the exact rows."""
        fixed, costed = self.blocks_for([np.ones(self.size, bool)] * len(self.groups))
        for blocks in ([block.central() for block in (*fixed, *costed)], [*self.exact, *self.implied]):
            for some in (blocks, [block._replace(weights=None) for block in blocks]):
                found = solve_blocks(some, self.design, self.effort.quiet(), self.start)
                if found.status in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL):
                    return found.x
        return np.ones(self.design.size).clip(self.design.lower, self.design.upper)

    @property
    def has_domains(self) -> bool:
        return bool(self.design.domains) or any(blocks[0].pattern.own.domains for blocks in self.groups)

    @cached_property
    def start(self) -> Floats | None:
        """The caller's, for the first stage."""
        if (design := self.effort.request.design) is None:
            return None
        is_first = [block in self.stages.first for block in self.stages.problem.decisions]
        own = design[np.repeat(is_first, [block.size for block in self.stages.problem.decisions])]
        return np.append(own, np.full(self.design.size - len(own), np.nan))

    def is_direct(self, part: Part) -> bool:
        """Whether a part is evaluated as written: it has no recourse, and its program could mislead."""
        if part not in self._direct:
            self._direct[part] = part.problem.n_variables == part.first and self.compiled[part].may_mislead
        return self._direct[part]

    def written(self, part: Part, x: Floats) -> Written:
        """For a part without recourse."""
        return part.written(self.compiled[part], x, np.empty((0, 1)))

    def margins(self, group: int, x: Floats) -> Margins:
        if self.is_direct(part := self.plan.requirements[group].part):
            return Margins(self.written(part, x).margins.max(axis=0, initial=LEAST_MARGIN), [], x)
        found = Margins(np.full(self.size, np.inf), [], x)
        for block in self.groups[group]:
            own = recourse.margins(block, x, self.effort)
            found.values[block.scenarios] = own.values
            found.slopes.append(own.slopes)
        return found

    def margin_gradient(self, group: int, margins: Margins, weights: Floats) -> Floats:
        """Of a weighted sum of margins, by the logarithms of the first stage."""
        if not margins.slopes:
            return _differenced(
                lambda x: self.margins(group, x).values, self.groups[group], margins.x, weights
            )
        total = np.zeros(self.design.size)
        for block, slopes in zip(self.groups[group], margins.slopes, strict=True):
            total += recourse.by_design(block.pattern, slopes @ weights[block.scenarios])
        return total

    def costs(self, part: Part, x: Floats, margins: Margins | None, slopes: bool = False) -> Costs:
        """Of the scenarios that are served, or without margins of all."""
        width = part.problem.n_variables - part.first
        found = Costs(np.full(self.size, np.nan), np.full((width, self.size), np.nan), [])
        values = np.zeros(self.size) if margins is None else margins.values
        if self.is_direct(part):
            return found._replace(values=np.where(values <= SERVED, self.written(part, x).costs, np.nan))
        for block in [own for whole in self.compiled[part].blocks for own in _some(whole, values <= SERVED)]:
            own = recourse.costs(block, x, values[block.scenarios], self.effort, slopes)
            found.values[block.scenarios] = own.values
            found.recourse[:, block.scenarios] = np.where(np.isnan(own.values), np.nan, own.own[:width])
            found.slopes.append((block, own.slopes))
        return found

    def cost_gradient(self, part: Part, x: Floats, costs: Costs, weights: Floats) -> Floats:
        if not costs.slopes:
            return _differenced(lambda x: self.written(part, x).costs, self.compiled[part].blocks, x, weights)
        parts = (
            recourse.by_design(block.pattern, own @ weights[block.scenarios]) for block, own in costs.slopes
        )
        return sum(parts, np.zeros(len(x)))

    def cost_weights(self, values: Floats) -> Floats:
        """Of each scenario in the mean or the tail mean of these costs, of which NaN is left out."""
        counted, weights = ~np.isnan(values) & (self.probability > 0), np.zeros(self.size)
        if counted.any():
            weights[counted] = tail_weights(values[counted], self.probability[counted], self.tail)
        return weights

    def measure(self, values: Floats) -> float:
        """The objective that these costs give."""
        if self.plan.aim == "quantile":
            return quantile(values, self.probability, self.levels[-1])
        weights = self.cost_weights(values)
        return float(weights[weights > 0] @ values[weights > 0]) if weights.any() else np.inf


def no_optimum(status: Status, width: int) -> Optimum:
    bound = np.inf if status == Status.INFEASIBLE else -np.inf
    return Optimum(status, np.nan, bound, np.full(width, np.nan), (), list)


def _differenced(
    function: Callable[[Floats], Floats], blocks: Sequence[Block], x: Floats, weights: Floats
) -> Floats:
    """The gradient of a weighted sum, by the logarithms of the variables that the blocks hold."""
    gradient = np.zeros(len(x))
    for column in np.unique(np.concatenate([block.pattern.shared.atoms for block in blocks])).tolist():
        high, low = (function(x * np.exp(side * _STEP * (np.arange(len(x)) == column))) for side in (1, -1))
        gradient[column] = weighted_change(high, low, weights) / (2 * _STEP)
    return gradient


def weighted_change(new: Floats, old: Floats, weights: Floats) -> float:
    """Over the scenarios that have both values."""
    counted = np.isfinite(new) & np.isfinite(old)
    return float(weights[counted] @ (new[counted] - old[counted]))


def _some(block: Block, chosen: Flags) -> list[Block]:
    places = chosen[block.scenarios].nonzero()[0]
    return [block.take(places)] if len(places) else []
