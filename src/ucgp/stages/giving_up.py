"""Branch and bound over which listed scenarios to give up.

A node keeps some scenarios of each requirement and gives up others. Of any set that is too likely to be given
up whole, one must be kept: a child keeps one of such a set, and gives up those before it.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from ucgp.algebra.scenarios import SAME_PROBABILITY
from ucgp.algebra.segments import Array, Flags, Floats, Ints
from ucgp.program import Status
from ucgp.stages.descent import WIDE_BOX, Descent
from ucgp.stages.dominance import Dominance
from ucgp.stages.extensive import Optimum
from ucgp.stages.foresight import costs_in_foresight
from ucgp.stages.instance import Instance, no_optimum
from ucgp.stages.recourse import SERVED

OPEN, KEPT, GIVEN_UP = 0, 1, -1
_USUAL_WORK = 2_000_000  # terms over all the nodes, after which a search that need not prove stops
_WORK_OF_A_NODE = 400  # terms that take as long as a node's overhead
_MANY_SCENARIOS = 200  # from which the smoothed quantile is a better guide than the ranks alone
_MOST_EXCHANGES = 20  # of the scenarios that a first design serves
_GAP = 10  # times the tolerance: the nodes' own bounds are no closer


class _Node(NamedTuple):
    """The child of a solved node that keeps the last of `scenarios`, and gives up the others."""

    bound: float
    number: int
    parent: Array
    group: int
    scenarios: Ints


class Search:
    def __init__(self, instance: Instance):
        self.instance, self.probability = instance, instance.probability
        self.counts_served = instance.costs_if_served and instance.has_drawn_cost
        self.spare = 1 - np.array(instance.levels) + SAME_PROBABILITY  # the probability that may be given up
        self.dominance = [Dominance(blocks, instance.size) for blocks in instance.groups]
        self.best: Optimum | None = None  # its objective counts every scenario that it serves
        self.unproved = (
            math.inf
        )  # the least bound of a set whose own design serves more, or that was not solved
        self.is_convex = True
        self.nodes = self.work = 0
        self.notes: list[str] = []
        self._foresight = np.zeros(instance.size)
        self._ranks = [np.zeros(instance.size) for _ in instance.groups]  # the best design's margins
        self._numbers = count(0, -1)  # of equal bounds, the latest comes first

    def run(self) -> Optimum:
        instance, options = self.instance, self.instance.effort.request.options
        root = self._root()
        if root is None:
            return no_optimum(
                Status.INFEASIBLE if self.is_convex else Status.LOCALLY_INFEASIBLE, instance.design.size
            )
        if not (root == OPEN).any():
            return instance.solve(list(root == KEPT))
        effort, instance.effort = instance.effort, instance.effort.quiet()
        waiting = [_Node(-math.inf, 0, root, 0, np.empty(0, int))]
        self._first_design(root)
        proves = options.get("prove") or "node_limit" in options
        while waiting and waiting[0].bound < self._cutoff():
            if not effort.seconds_left or self.nodes >= options.get("node_limit", math.inf):
                return self._answer(waiting[0].bound, Status.LIMIT)
            if self.work > _USUAL_WORK and not proves:
                self.notes.append(
                    "the choice of scenarios to give up is not proved the best; prove=True searches on"
                )
                return self._answer(waiting[0].bound, Status.LOCALLY_OPTIMAL if self.best else Status.LIMIT)
            if (ending := self._expand(heapq.heappop(waiting), waiting)) is not None:
                return ending
        effort.say(f"scenarios given up: {self.nodes:,} nodes")
        return self._answer(waiting[0].bound if waiting else math.inf, None)

    def _cutoff(self) -> float:
        if self.best is None:
            return math.inf
        effort = self.instance.effort
        gap = max(
            effort.request.tree.gap or 0.0,
            _GAP * effort.tolerance,
            effort.request.gap * self.instance.has_domains,
        )
        return float(self.best.objective - gap * abs(self.best.objective))

    def _answer(self, bound: float, status: Status | None) -> Optimum:
        bound = min(bound, self.unproved) if self.is_convex else -math.inf
        if self.best is None:
            status = status or (Status.INFEASIBLE if bound == math.inf else Status.LOCALLY_INFEASIBLE)
            return no_optimum(status, self.instance.design.size)
        found = self.best
        status = status or (found.status if bound >= self._cutoff() else Status.LOCALLY_OPTIMAL)
        return found._replace(status=status, bound=min(bound, found.objective), own=())

    def _root(self) -> Array | None:
        instance = self.instance
        state = np.full((len(instance.groups), instance.size), OPEN, np.int8)
        for group, dominance in enumerate(self.dominance):
            if instance.is_certain(group):
                state[group] = KEPT
            else:
                state[group, dominance.too_costly_to_lose(self.probability, self.spare[group])] = KEPT
        state[:, self.probability == 0] = GIVEN_UP
        if self.counts_served and (state[0] == OPEN).any():
            for block in instance.groups[0]:
                own = block._replace(weights=self.probability[block.scenarios])
                self._foresight[block.scenarios] = costs_in_foresight(
                    [own, *instance.exact], instance.design, instance.effort
                )
            self._foresight[np.isnan(self._foresight)] = -np.inf
        return state if self._settle(state) else None

    def _settle(self, state: Array) -> bool:
        """Keeps the scenarios that can no longer be given up. False if too many have been."""
        for own, spare in zip(state, self.spare, strict=True):
            if (left := spare - self.probability[own == GIVEN_UP].sum()) < 0:
                return False
            own[(own == OPEN) & (self.probability > left)] = KEPT
        return True

    def _state_of(self, node: _Node) -> Array | None:
        state = node.parent.copy()
        own, dominance = state[node.group], self.dominance[node.group]
        if len(node.scenarios):
            lost, kept = dominance.harder(node.scenarios[:-1]), dominance.easier(node.scenarios[-1:])
            kept &= self.probability > 0
            if (lost & (kept | (own == KEPT))).any() or (kept & (own == GIVEN_UP)).any():
                return None
            own[lost], own[kept] = GIVEN_UP, KEPT
        return state if self._settle(state) else None

    def _solve(self, kept: Array, tail: float | None = None) -> Optimum:
        found = self.instance.solve(list(kept), tail)
        self.nodes += 1
        self.work += (_WORK_OF_A_NODE + sum(block.logs.size for block in found.blocks)) * (
            10 if self.instance.tail else 1
        )
        return found

    def _expand(self, node: _Node, waiting: list[_Node]) -> Optimum | None:
        """Returns an optimum only if it ends the search."""
        if (state := self._state_of(node)) is None:
            return None
        is_leaf = not (state == OPEN).any()
        counted_in_full = not self.counts_served or not (state[0] == OPEN).any()
        found = self._solve(state == KEPT, None if counted_in_full else self._tail_of_kept(state[0]))
        self.is_convex &= found.status not in (Status.LOCALLY_OPTIMAL, Status.LOCALLY_INFEASIBLE)
        if found.status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE):
            return None
        bound = found.objective if found.status == Status.LOCALLY_OPTIMAL else found.bound
        bound = bound if found.status.solved else -math.inf
        bound = max(node.bound, bound if counted_in_full else self._least_mean(state[0], bound))
        if bound >= self._cutoff():
            return None
        if is_leaf and found.status == Status.UNBOUNDED:
            return found
        group, order = 0, self._foresight
        if counted_in_full and found.status.solved:
            margins = [self.instance.margins(k, found.x).values for k in range(len(state))]
            self.work += sum(block.logs.size for own in self.instance.groups for block in own) // 10
            failed = [(values > SERVED) & (own == OPEN) for values, own in zip(margins, state, strict=True)]
            excess = [
                self.probability[lost | (own == GIVEN_UP)].sum()
                for lost, own in zip(failed, state, strict=True)
            ]
            group = int(np.argmax(excess - self.spare))
            if excess[group] <= self.spare[group]:
                self._offer(found)
                self.unproved = min(self.unproved, bound)
                return None
            order = margins[group]
        elif is_leaf:
            self.unproved = min(self.unproved, bound)
            return None
        elif counted_in_full:
            group = min((state == OPEN).any(axis=1).nonzero()[0], key=lambda k: (state[k] == KEPT).sum())
            order = self._ranks[group]
        for child in self._children(state, int(group), order, bound):
            heapq.heappush(waiting, child)
        return None

    def _children(self, state: Array, group: int, order: Floats, bound: float) -> list[_Node]:
        own = state[group]
        candidates = (own == OPEN).nonzero()[0]
        candidates = candidates[np.argsort(-order[candidates], kind="stable")]
        left = self.spare[group] - self.probability[own == GIVEN_UP].sum()
        most = int(
            np.cumsum(self.probability[candidates]).searchsorted(left, "right")
        )  # that can all be lost
        children = [
            _Node(bound, next(self._numbers), state, group, candidates[: place + 1])
            for place in range(min(most + 1, len(candidates)))
        ]
        if most == len(candidates):
            last = state.copy()
            last[group, candidates] = GIVEN_UP
            children.append(_Node(bound, next(self._numbers), last, group, candidates[:0]))
        return children

    def _tail_of_kept(self, own: Array) -> float:
        """A level at which the kept scenarios' tail mean is no more than that of any set that has them."""
        share = (1 - self.instance.tail) * self.probability[own != GIVEN_UP].sum()
        return float(max(1 - share / (self.probability[own == KEPT].sum() or share), 0.0)) * bool(
            self.instance.tail
        )

    def _least_mean(self, own: Array, of_kept: float) -> float:
        """Bounds the objective, from that of the kept scenarios and what the others cost in foresight."""
        if self._tail_of_kept(own):
            return of_kept
        kept, candidates = self.probability[own == KEPT].sum(), (own == OPEN).nonzero()[0]
        candidates = candidates[np.argsort(self._foresight[candidates])]
        weights, values = self.probability[candidates], self._foresight[candidates]
        masses = kept + np.append(0.0, np.cumsum(weights))
        totals = (kept * of_kept if kept else 0.0) + np.append(0.0, np.cumsum(weights * values))
        if not (np.isfinite(totals).all() and self.instance.is_geometric):  # else foresight may be only local
            return -math.inf
        least = max(1 - self.spare[0], masses[0])
        ends = np.append(least, masses[masses > least])
        return float((np.interp(ends, masses, totals) / ends).min())

    def _offer(self, found: Optimum) -> None:
        """Takes a design as the best if it is."""
        instance = self.instance
        margins = [instance.margins(group, found.x) for group in range(len(instance.groups))]
        served = np.array([own.served for own in margins])
        if not all(map(instance.reaches, served, instance.levels)):
            return
        objective = found.objective
        if self.counts_served:
            objective = instance.measure(
                instance.costs(instance.plan.requirements[0].part, found.x, margins[0]).values
            )
        if self.best is None or objective < self.best.objective:
            self.best, self._ranks = found._replace(objective=objective), [own.values for own in margins]
            if self.counts_served and objective > found.objective + _GAP * instance.effort.tolerance * abs(
                objective
            ):
                again = self._solve(served)
                if again.status.solved and again.objective < self._cutoff():
                    self._offer(again)

    def _first_design(self, root: Array) -> None:
        """Serves the scenarios that a design comes nearest to serving, and so on from the next design."""
        instance = self.instance
        found = self._solve(root != GIVEN_UP)
        if found.status.solved:
            self._offer(found)
        start = found.x if found.status.solved else instance.central_design()
        if instance.size >= _MANY_SCENARIOS:
            smoothed = Descent(instance, np.zeros(len(root))).run(start, WIDE_BOX)
            start = smoothed.x if smoothed.status.solved else start
        tried = set()
        for _ in range(_MOST_EXCHANGES):
            kept = np.array([self._nearest(group, start, root[group]) for group in range(len(root))])
            if kept.tobytes() in tried:
                break
            tried.add(kept.tobytes())
            found = self._solve(kept)
            if not found.status.solved:
                break
            self._offer(found)
            start = found.x

    def _nearest(self, group: int, x: Floats, own: Array) -> Flags:
        """All but the scenarios with the highest margins that may be given up."""
        candidates = (own == OPEN).nonzero()[0]
        candidates = candidates[np.argsort(-self.instance.margins(group, x).values[candidates])]
        kept: Flags = own != GIVEN_UP
        kept[candidates[np.cumsum(self.probability[candidates]) <= self.spare[group]]] = False
        return kept
