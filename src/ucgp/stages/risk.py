"""The measures of a cost that varies between scenarios, and the design with the least tail mean."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.scenarios import SAME_PROBABILITY
from ucgp.algebra.segments import Floats
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.program import Status
from ucgp.stages.blocks import Block, Columns, Pattern
from ucgp.stages.effort import Effort
from ucgp.stages.extensive import Optimum
from ucgp.stages.recourse import costs
from ucgp.stages.screening import solve_blocks

_MOST_THRESHOLDS = 80  # halving a bracket reaches rounding error in fewer
_FIRST_STEP = 0.05  # of the spread of the costs: the mean's design puts the threshold about that near
_NO_TERM = 1e-300  # a coefficient that is zero in some scenarios only


def tail_weights(values: Floats, probability: Floats, tail: float) -> Floats:
    """Those of the mean of the highest values beyond the level `tail`. One scenario may count in part."""
    if not tail:
        return np.asarray(probability / probability.sum())
    order, weights = np.argsort(-values, kind="stable"), np.empty(len(values))
    reached = np.minimum(np.cumsum(probability[order]) / probability.sum() / (1 - tail), 1.0)
    weights[order] = np.diff(reached, prepend=0.0)
    return weights


def quantile(values: Floats, probability: Floats, level: float) -> float:
    """The least value that is not exceeded with this probability. NaN counts as infinite."""
    order = np.argsort(values)
    place = np.cumsum(probability[order]).searchsorted(level - SAME_PROBABILITY * max(1, len(order) / 1000))
    return float(np.nan_to_num(values[order[min(int(place), len(order) - 1)]], nan=np.inf, posinf=np.inf))


class _Trial(NamedTuple):
    threshold: float
    slope: float
    found: Optimum


def least_tail(
    fixed: Sequence[Block],
    costed: Sequence[Block],
    tail: float,
    design: Columns,
    effort: Effort,
    start: Floats | None,
) -> Optimum:
    """Minimises t + E max(cost - t, 0) / (1 - tail) over the design and the threshold t.

    For each t that is the mean of max(cost, t): a block arrow, and geometric if the mean is. The least value
    is convex in t, so its tangents bound it from below.
    """
    if any(block.pattern.log_scale for block in costed):
        raise ModelError("objective_tail cannot be taken of a sum of logarithms; use their product")
    mean = solve_blocks([*fixed, *costed], design, effort, start)
    if not mean.status.solved:
        return mean._replace(own=())
    values = np.concatenate([costs(block, mean.x, np.zeros(block.size), effort).values for block in costed])
    values = np.where(np.isfinite(values), values, mean.objective)
    threshold = quantile(values, np.concatenate([np.asarray(block.weights) for block in costed]), tail)
    scale = float(abs(values).max()) or 1.0
    step = _FIRST_STEP * max(float(np.ptp(values)), 1e-3 * scale)
    least = min(float(block.offsets.min()) for block in costed)
    has_gains = any(block.pattern.has_gains for block in costed)

    def attempt(threshold: float) -> _Trial:
        floor = max(threshold - least, 0.0) + scale if has_gains else max(threshold - least, 1e-9 * scale)
        blocks = [_floored(block, floor, floor - threshold) for block in costed]
        found = solve_blocks([*fixed, *blocks], design, effort, mean.x)
        if not found.status.solved:
            return _Trial(threshold, 0.0, found)
        slopes = found.slopes()
        below = sum(own[-1].sum() for own in slopes[len(fixed) :]) / floor
        value, bound = (threshold + (own - floor) / (1 - tail) for own in (found.objective, found.bound))
        slopes[len(fixed) :] = [
            np.delete(own[1:-1], block.pattern.cost_terms, 0)
            for own, block in zip(slopes[len(fixed) :], costed, strict=True)
        ]
        slopes = [own / (1 - tail) for own in slopes]
        found = Optimum(found.status, value, bound, found.x, (), lambda: slopes, [*fixed, *costed])
        return _Trial(threshold, 1 - (1 - below) / (1 - tail), found)

    sides: dict[bool, _Trial] = {}  # by whether the value rises there
    best = trial = attempt(threshold)
    for _ in range(_MOST_THRESHOLDS):
        if not trial.found.status.solved:
            return trial.found
        best = min(best, trial, key=lambda own: own.found.objective)
        sides[trial.slope > 0] = trial
        if len(sides) == 1:
            threshold, step = threshold - np.sign(trial.slope or -1) * step, 2 * step
            threshold = threshold if has_gains else max(threshold, (least + trial.threshold) / 2)
        else:
            low, high = sides[False], sides[True]
            rise = high.found.objective - low.found.objective - high.slope * (high.threshold - low.threshold)
            width = float(np.clip(rise / (low.slope - high.slope), 0, high.threshold - low.threshold))
            threshold, bound = low.threshold + width, low.found.objective + low.slope * width
            allowed = effort.tolerance * (abs(best.found.objective) or scale)
            if best.found.objective - bound <= allowed or not low.threshold < threshold < high.threshold:
                inexact = best.found.objective - best.found.bound
                return best.found._replace(bound=min(bound, best.found.objective) - inexact)
        trial = attempt(threshold)
    return best.found._replace(status=Status.LIMIT, bound=mean.bound)


def _floored(block: Block, floor: float, shift: float) -> Block:
    """Its cost is a new variable, no less than the old cost plus `shift`, nor than `floor`."""
    pattern, count = block.pattern, block.pattern.cost_terms
    if "floored" not in pattern.derived:
        pattern.derived["floored"] = _floored_pattern(pattern)
    row = np.zeros((1, block.size))
    constant = np.log(np.maximum(block.offsets + shift, _NO_TERM * floor))
    logs = np.vstack([row, block.logs[:count], constant, block.logs[count:], row + np.log(floor)])
    return Block(pattern.derived["floored"], logs, block.scenarios, row[0], block.weights)


def _floored_pattern(pattern: Pattern) -> Pattern:
    rows, bound = pattern.rows, Terms.of_atoms(np.array([pattern.first + pattern.own.size]))
    inverse = bound.raised(-np.ones(1))
    cost = Terms.joined([rows.take(np.zeros(1, int)), Terms.constant(1.0)]).apart()
    cost = (cost * inverse.take(np.zeros(cost.size, int))).with_starts(np.array([0, cost.size]))
    return replace(
        pattern,
        rows=Terms.joined([bound, cost, rows.take(np.arange(1, rows.size))]),
        own=Columns.joined([pattern.own, Columns.free(1)]),
        equalities=np.append(False, pattern.equalities),
        owners=np.append(0, pattern.owners),
        varies=np.append(True, pattern.varies),
        functions={row + 1: own for row, own in pattern.functions.items()},
    ).with_rows(inverse)
