"""Tries a design on draws that it was not chosen on."""

from __future__ import annotations  # so that np.random loads only when it is used

import math
from typing import NamedTuple

import numpy as np

from ucgp.algebra.draws import Probability, clopper_pearson
from ucgp.algebra.scenarios import SAME_PROBABILITY
from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.stages.instance import Instance
from ucgp.stages.parts import by_block
from ucgp.stages.plan import CONTINUOUS
from ucgp.stages.recourse import SERVED
from ucgp.stages.risk import quantile, tail_weights
from ucgp.stages.sample import Sample, Source
from ucgp.stages.service import Service, service

CONFIDENCE = 0.99  # that all the intervals of one validation hold
_TERMS_AT_ONCE = 1_000_000  # draws times the terms of one; bounds the memory
_FEWEST_AT_ONCE = 256  # draws; fewer would spend the time in Python
_FRESH_FOR_EACH, _FEWEST_FRESH, _MOST_FRESH = 4, 16_384, 2**21  # draws
_FRESH_FAILURES = 100  # that a validation should see, to tell the chance of failure to a quarter


class Validation(NamedTuple):
    """On listed scenarios the probabilities are exact, and `draws` is 0."""

    reached: list[Probability]  # by requirement
    together: Probability  # that all the constraints hold at once; on listed scenarios, all that were drawn
    failures: dict[int, float]  # by the problem's row: the probability that it is among those that fail
    costs: Floats  # in each draw; NaN where it does not count
    objective: float  # minimised, like the costs
    error: float  # the standard error of a mean or a tail mean
    shortfalls: Floats  # by requirement: the margin that the design lacks
    draws: int

    def meets(self, levels: list[float]) -> Flags:
        """False only where the whole interval is below the level."""
        return np.array(
            [own.high >= level - SAME_PROBABILITY for own, level in zip(self.reached, levels, strict=True)],
            bool,
        )


def fresh_count(instance: Instance) -> int:
    failures = min((1 - level for level in instance.levels if level < 1), default=1.0)
    wanted = max(_FRESH_FOR_EACH * instance.size, _FEWEST_FRESH, _FRESH_FAILURES / failures)
    return int(min(wanted, _MOST_FRESH))


def exact_validation(instance: Instance, found: Service) -> Validation:
    def reached(served: Flags) -> Probability:
        return Probability(*[float(1 - instance.probability[~served].sum())] * 3)

    failures = {row: float(instance.probability[own].sum()) for row, own in found.failing.items()}
    together, objective = reached(_all_served(instance, found.served)), instance.measure(found.costs)
    shortfalls = np.zeros(len(found.served))
    return Validation(
        list(map(reached, found.served)), together, failures, found.costs, objective, 0.0, shortfalls, 0
    )


def validate(
    instance: Instance, source: Source, x: Floats, draws: int, generator: np.random.Generator
) -> Validation:
    """Solves the recourse of each fresh draw."""
    problem, exact = instance.stages.problem, _exact_rows(instance)
    width = sum(part.size for part in instance.plan.parts) + (
        problem.constraints.n_terms if len(exact) else 0
    )
    at_once = max(_TERMS_AT_ONCE // max(1, width), _FEWEST_AT_ONCE)
    served, margins, costs, together, failures = [], [], [], 0, dict[int, float]()
    for done in range(0, draws, at_once):
        sample = source.fresh(min(at_once, draws - done), generator)
        found = service(instance.on(sample), x)
        broken = _broken(instance, exact, x, sample)
        served.append(found.served)
        margins.append(np.reshape(found.margins, found.served.shape))
        costs.append(found.costs)
        together += int((_all_served(instance, found.served) & ~broken.any(axis=0)).sum())
        for row, own in (*found.failing.items(), *zip(exact.tolist(), broken, strict=True)):
            if own.any():
                failures[row] = failures.get(row, 0.0) + own.sum() / draws
    held, values, even = np.hstack(served), np.concatenate(costs), np.full(draws, 1 / draws)
    confidence = 1 - (1 - CONFIDENCE) / (len(held) + (len(held) != 1 or len(exact) > 0))
    reached = [clopper_pearson(count, draws, confidence) for count in (*held.sum(axis=1).tolist(), together)]
    # One standard error beyond the level, so that a design tightened by this much passes afresh.
    aims = [level + math.sqrt(level * (1 - level) / draws) for level in instance.levels]
    shortfalls = np.array(
        [quantile(own, even, aim) for own, aim in zip(np.hstack(margins), aims, strict=True)]
    )
    return Validation(
        reached[:-1], reached[-1], failures, values, *_objective(instance, values, even), shortfalls, draws
    )


def _exact_rows(instance: Instance) -> Ints:
    """The random constraints that have an exact form. They count in the probability that all hold."""
    rows = instance.stages.contents == CONTINUOUS
    rows[instance.plan.left_out] = rows[: instance.stages.problem.objectives.size] = False
    return np.asarray(rows.nonzero()[0])


def _broken(instance: Instance, rows: Ints, x: Floats, sample: Sample) -> Flags:
    """Those rows x draws."""
    if not len(rows):
        return np.zeros((0, sample.size), bool)
    stages = instance.stages
    sums = stages.problem.constraints.take(rows - stages.problem.objectives.size)
    values = instance.given | sample.values | by_block(stages.first, x[:, None])
    excess, bulk = stages.recorder(instance.given).measure(sums, values)
    return np.asarray(~(excess <= SERVED * bulk))


def _all_served(instance: Instance, served: Flags) -> Flags:
    """A quantile's own requirement is no constraint."""
    return np.asarray(served[: len(served) - (instance.plan.aim == "quantile")].all(axis=0))


def _objective(instance: Instance, costs: Floats, even: Floats) -> tuple[float, float]:
    if instance.plan.aim == "quantile":
        return quantile(costs, even, instance.levels[-1]), math.nan
    if not len(values := costs[~np.isnan(costs)]):
        return math.nan, math.nan
    even = even[: len(values)]
    threshold = quantile(values, even / even.sum(), instance.tail)
    spread = (values - threshold).clip(0).std() / (1 - instance.tail)
    return float(tail_weights(values, even, instance.tail) @ values), float(spread / math.sqrt(len(values)))
