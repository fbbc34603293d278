"""Finds a design that serves a given share of many scenarios, without choosing which.

A requirement holds where the quantile of its scenarios' margins is not above 0. The mean of the margins whose
ranks are near the level is a smooth stand-in for that quantile, and their duals give its gradient. Each step
solves the exact rows with the recent tangents of these quantiles, and of the cost, inside a box. A side of
the box is halved whenever the step along it turns back.
"""

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.program import Status
from ucgp.stages.blocks import Block
from ucgp.stages.extensive import Optimum
from ucgp.stages.instance import Costs, Instance, Margins, no_optimum, weighted_change
from ucgp.stages.recourse import LEAST_MARGIN
from ucgp.stages.risk import quantile
from ucgp.stages.screening import solve_blocks
from ucgp.stages.tangents import SHORTEST_STEP, Box, Bundle, Tangent

WIDE_BOX = 0.25  # in the logarithm of each variable; about how far a start is from the answer
_NOISE = 1e-3  # of the objective: an earlier design that is better by less may only have been lucky
_KERNEL_WIDTH, _KERNEL_SCENARIOS = 0.1, 4096  # in normal scores, for this many; a narrower one is noisy
_FAR_LEVEL = 1 - 1e-12  # stands for 1, whose normal score is infinite
_NEAR_LEVEL = 0.002  # in normal scores: how far a quantile may be above 0 at the end
_LEAST_MISS = 1e-8  # the same, where the margins near the level are all alike
_LEAST_GAIN = 1e-5  # of the objective; far under the error of any sample
_EDGE_WIDTH = 0.4  # of the margins' deviation: the served scenarios that are about to be lost
_MOST_STEPS = 300
_MOST_TANGENTS = 24  # of one function


class Descent:
    """`shifts` holds each requirement's quantile that far below 0."""

    def __init__(self, instance: Instance, shifts: Floats):
        self.instance, self.shifts = instance, shifts
        self.fixed = [*instance.exact, *instance.implied]
        costed = instance.cost_blocks if instance.has_drawn_cost else []
        self.cuts_cost = bool(costed) and (
            instance.costs_if_served or bool(instance.tail) or any(block.pattern.own.size for block in costed)
        )
        if not self.cuts_cost:
            costed = [block._replace(weights=instance.probability[block.scenarios]) for block in costed]
            self.fixed += [block.averaged() for block in costed]
        self._costed = costed
        read = [block for blocks in (*instance.groups, costed * self.cuts_cost) for block in blocks]
        self.boxed: Flags = np.zeros(instance.design.size, bool)
        for block in read:
            self.boxed[block.pattern.shared.atoms] = True
        most = min(2 * int(self.boxed.sum()) + 2, _MOST_TANGENTS)
        self.quantiles, self.cost = [Bundle(most) for _ in instance.groups], Bundle(most)
        self._scale = 1.0  # of the cost
        # At the latest design: by requirement, its margins and their weights in its quantile and in the cost.
        self._margins: list[Margins] = []
        self._weights: list[tuple[Floats, Floats | float]] = []
        self._costs: list[tuple[Block, Floats]] = []  # with their slopes

    def run(self, x: Floats, width: float, precision: float = 1.0) -> Optimum:
        """From the design x, in a box of this width. A `precision` above 1 stops that much sooner."""
        design, effort = self.instance.design, self.instance.effort
        box = self.box = Box(design, self.boxed, x, width)
        current, last, best = no_optimum(Status.LOCALLY_INFEASIBLE, design.size)._replace(x=x), None, None
        for number in range(_MOST_STEPS):
            if (miss := self._linearise(current.x, box.coordinates(current.x))) == np.inf:
                if last is None or not box.halve():
                    break
                current, miss = last
            y, objective, last = box.coordinates(current.x), self._objective(current), (current, miss)
            found, restores = self._step(y)
            if not found.status.solved:
                return best or self._ending(found)
            step = box.coordinates(found.x) - y
            longest = abs(step).max(initial=0.0)
            effort.say(f"step {number}: objective {objective:.7g}, miss {miss:.1e}, move {longest:.1e}")
            if miss <= 0 and current.status.solved:
                here = self._priced(current._replace(objective=objective), found, restores)
                best = here if best is None or objective < best.objective else best
                scale = self._scale if self.cuts_cost else abs(objective)
                if (
                    abs(objective - found.objective) <= precision * _LEAST_GAIN * scale
                    or longest <= SHORTEST_STEP
                ):
                    return best if best.objective < objective - _NOISE * scale else here
            if restores and min(longest, self._worst() - box.height(found.objective)) <= _LEAST_MISS:
                break
            if box.has_run_away(y):
                return (best or current)._replace(status=Status.FAILED)
            if not effort.seconds_left or number + 1 == _MOST_STEPS:
                return (best or current)._replace(status=Status.LIMIT, bound=-np.inf)
            box.follow(step)
            current = found._replace(status=Status.LOCALLY_INFEASIBLE) if restores else found
        return best or no_optimum(Status.LOCALLY_INFEASIBLE, design.size)

    def _ending(self, step: Optimum) -> Optimum:
        """A step without a design proves nothing, unless the exact rows have none outside the box either."""
        design, status = self.instance.design, step.status
        if status == Status.INFEASIBLE:
            rows = [block._replace(weights=None) for block in self.fixed]
            if solve_blocks(rows, design, self.instance.effort.quiet()).status != status:
                status = Status.LOCALLY_INFEASIBLE
        return self.instance.doubted(step) if status == Status.UNBOUNDED else no_optimum(status, design.size)

    def _priced(self, current: Optimum, step: Optimum, restores: bool) -> Optimum:
        """With the slopes of every block. The multipliers of the step's tangents price the quantiles."""
        instance, margins, weights, costs = self.instance, self._margins, self._weights, self._costs
        if self.box.linear.any() or any(map(instance.is_direct, instance.plan.parts)):
            return Optimum(Status.LOCALLY_OPTIMAL, current.objective, -np.inf, current.x, (), list)
        counts, scale = [len(bundle.tangents) for bundle in self.quantiles], self._scale
        exact, uncut = instance.exact, [] if self.cuts_cost else self._costed

        def slopes() -> list[Floats]:
            found = [own * (0.0 if restores else scale if costs else 1.0) for own in step.slopes()]
            prices = (
                [0.0] * len(counts)
                if restores
                else map(np.sum, np.split(found[len(self.fixed)], np.cumsum(counts)))
            )
            parts = found[: len(exact)] + [own for _, own in costs]
            parts += [
                own * _shares(block)
                for block, own in zip(uncut, found[len(self.fixed) - len(uncut) :], strict=False)
            ]
            for blocks, own, (near, edge), price in zip(
                instance.groups, margins, weights, prices, strict=False
            ):
                parts += [
                    each * (price * near - edge)[block.scenarios]
                    for block, each in zip(blocks, own.slopes, strict=True)
                ]
            return parts

        blocks = [
            *exact,
            *(block for block, _ in costs),
            *uncut,
            *(block for own in instance.groups for block in own),
        ]
        return Optimum(Status.LOCALLY_OPTIMAL, current.objective, -np.inf, current.x, (), slopes, blocks)

    def _objective(self, current: Optimum) -> float:
        return self.cost.tangents[-1].value if self.cuts_cost and self.cost.tangents else current.objective

    def _worst(self) -> float:
        return max((bundle.tangents[-1].value for bundle in self.quantiles), default=0.0)

    def _linearise(self, x: Floats, y: Floats) -> float:
        """Adds the tangents at a design. Returns by how much the worst quantile is too high."""
        instance, miss = self.instance, -np.inf
        margins = [instance.margins(group, x) for group in range(len(instance.groups))]
        if not all(map(instance.reaches, [own.values < np.inf for own in margins], instance.levels)):
            return np.inf
        self._margins, self._weights = margins, []
        for group, (own, level) in enumerate(zip(margins, instance.levels, strict=True)):
            weights, width = rank_weights(own.values, instance.probability, level)
            near = weights > 0
            self._weights.append((weights, 0.0))
            value = float(weights[near] @ own.values[near])
            spread = np.sqrt(weights[near] @ (own.values[near] - value) ** 2) / width
            value += self.shifts[group]
            self.quantiles[group].add(Tangent(y, value, self._margin_gradient(group, own, weights)))
            miss = max(miss, value - max(_NEAR_LEVEL * spread, _LEAST_MISS))
        if self.cuts_cost:
            self._linearise_cost(x, y, margins[0] if instance.costs_if_served else None)
        return miss

    def _margin_gradient(self, group: int, margins: Margins, weights: Floats) -> Floats:
        def change(x: Floats) -> float:
            return weighted_change(self.instance.margins(group, x).values, margins.values, weights)

        return self.box.gradient(self.instance.margin_gradient(group, margins, weights), margins.x, change)

    def _linearise_cost(self, x: Floats, y: Floats, margins: Margins | None) -> None:
        instance = self.instance
        part = instance.plan.cost
        assert part is not None
        costs = instance.costs(part, x, margins, slopes=True)
        if not np.isfinite(value := instance.measure(costs.values)):
            return
        weights = instance.cost_weights(costs.values)

        def change(moved: Floats) -> float:
            there = None if margins is None else instance.margins(0, moved)
            return weighted_change(instance.costs(part, moved, there).values, costs.values, weights)

        gradient = self.box.gradient(instance.cost_gradient(part, x, costs, weights), x, change)
        self._costs = [
            (block._replace(weights=weights[block.scenarios]), slopes * weights[block.scenarios])
            for block, slopes in costs.slopes
        ]
        if margins is not None and not margins.served.all():
            edge = self._edge_weights(margins, costs, value)
            gradient -= self._margin_gradient(0, margins, edge)
            self._weights[0] = self._weights[0][0], edge
        self.cost.add(Tangent(y, value, gradient))
        self._scale = max(abs(value), float(abs(gradient).max(initial=0.0))) or 1.0

    def _edge_weights(self, margins: Margins, costs: Costs, value: float) -> Floats:
        """How the objective changes as the scenarios with the least room cease to be served."""
        instance, counted = self.instance, ~np.isnan(costs.values)
        inside = margins.values[(margins.values > LEAST_MARGIN) & (margins.values < np.inf)]
        if len(inside) < 2 or not (width := _EDGE_WIDTH * inside.std()) > _LEAST_MISS:
            return np.zeros(instance.size)
        shares, values = (
            instance.probability[counted] / instance.probability[counted].sum(),
            costs.values[counted],
        )
        if instance.tail:
            threshold = quantile(values, shares, instance.tail)
            values = threshold + (values - threshold).clip(0) / (1 - instance.tail)
        weights = np.zeros(instance.size)
        room = (-margins.values[counted] / width).clip(0, 1)
        # It sees only one side of the edge, so this kernel has no first moment.
        weights[counted] = shares * (values - value) * 6 * (1 - room) * (1 - 2 * room) / width
        return weights

    def _step(self, y: Floats) -> tuple[Optimum, bool]:
        """The best design in the box, or if none meets the tangents the one that comes nearest."""
        box, effort = self.box, self.instance.effort.quiet()
        lines = [bundle.lines(y) for bundle in self.quantiles] or [(np.empty((0, len(y))), np.empty(0))]
        gradients, values = map(np.concatenate, zip(*lines, strict=True))
        if not self.cuts_cost or self.cost.tangents:
            blocks = [*self.fixed, box.rows(y, gradients, values, under_ceiling=False)]
            if self.cuts_cost:
                (slopes, heights), here = self.cost.lines(y), self.cost.tangents[-1].value
                blocks.append(
                    box.rows(y, slopes / self._scale, (heights - here) / self._scale, under_ceiling=True)
                )
            found = solve_blocks(blocks, box.around(y), effort, box.values(y))
            if found.status.solved and self.cuts_cost:
                found = found._replace(objective=here + self._scale * box.height(found.objective))
            if found.status.solved or found.status in (Status.UNBOUNDED, Status.LIMIT):
                return found, False
        if not len(values):
            return no_optimum(Status.FAILED, len(y)), True
        blocks = [block._replace(weights=None) for block in self.fixed]
        blocks.append(box.rows(y, gradients, values, under_ceiling=True))
        return solve_blocks(blocks, box.around(y), effort, box.values(y)), True


def rank_weights(values: Floats, probability: Floats, level: float) -> tuple[Floats, float]:
    """A Gaussian kernel over the normal scores of the ranks, about the level; and its width."""
    from scipy.special import ndtr, ndtri

    order, width = np.argsort(values), _KERNEL_WIDTH * (_KERNEL_SCENARIOS / len(values)) ** 0.2
    scores = ndtri(np.cumsum(probability[order]).clip(max=1.0))
    scores[-1] = np.inf
    weights = np.empty(len(values))
    weights[order] = np.diff(ndtr((scores - ndtri(min(level, _FAR_LEVEL))) / width), prepend=0.0)
    weights[(values == np.inf) | (weights < 1e-9 * weights.max())] = 0.0
    return weights / weights.sum(), width


def _shares(block: Block) -> Floats:
    """Each scenario's share in each term of `block.averaged()`."""
    terms = (np.ones(block.logs.shape) if block.pattern.log_scale else np.exp(block.logs)) * np.asarray(
        block.weights
    )
    return np.asarray(terms / terms.sum(axis=1, keepdims=True))
