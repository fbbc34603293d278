"""Designs on a sample, tries the design on fresh draws, and tightens it until they agree."""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.symbols import at
from ucgp.program import Status
from ucgp.stages.descent import WIDE_BOX, Descent
from ucgp.stages.extensive import Optimum
from ucgp.stages.instance import Instance
from ucgp.stages.sample import Sample, Source
from ucgp.stages.validation import Validation, fresh_count, validate

_FIRST_DRAWS = (64, 8)  # all served for a start, or failing that fewer; 64 give about 98%
_COARSE_SHARE, _FEWEST_COARSE = 8, 256  # a first descent on this share of the sample, if that leaves enough
_COARSE_PRECISION = 30.0  # times the gain at which a descent stops, for that first one
_NARROW_BOX = 0.03  # about how far one sample's design is from another's
_MOST_TIGHTENINGS = 3
_OWN_STREAM = 1  # beside the seed, so that `verify` with the same seed draws anew


class Sampled(NamedTuple):
    optimum: Optimum
    validation: Validation | None = None
    tightenings: int = 0


def solve_sampled(instance: Instance, source: Source, seed: int) -> Sampled:
    found, shifts, tightenings = _on_sample(instance), np.zeros(len(instance.groups)), 0
    if not found.status.solved and not (found.status == Status.LIMIT and np.isfinite(found.x).all()):
        return Sampled(found)
    while True:
        generator = np.random.default_rng([seed, _OWN_STREAM, tightenings])
        fresh = validate(instance, source, found.x, fresh_count(instance), generator)
        short = ~fresh.meets(instance.levels)
        if not short.any() and found.status.solved:
            return Sampled(found._replace(status=Status.LOCALLY_OPTIMAL, bound=-np.inf), fresh, tightenings)
        shifts = shifts + fresh.shortfalls.clip(0)  # also of those that only just passed, lest they fail next
        may_go_on = found.status.solved and tightenings < _MOST_TIGHTENINGS and np.isfinite(shifts).all()
        tighter = Descent(instance, shifts).run(found.x, _NARROW_BOX) if may_go_on else None
        if tighter is None or not tighter.status.solved:
            return Sampled(found._replace(status=Status.LIMIT, bound=-np.inf), fresh, tightenings)
        found, tightenings = tighter, tightenings + 1


def _on_sample(instance: Instance) -> Optimum:
    count, families = len(instance.groups), instance.compiled.values()
    solves_whole = instance.is_geometric and not instance.has_domains
    solves_whole |= not any(block.pattern.own.size for own in families for block in own.blocks)
    if (
        solves_whole
        and all(own.error is None for own in families)
        and all(map(instance.is_certain, range(count)))
    ):
        found = instance.solve(_everything(instance))
        # Another sample might have no draw that is so hard.
        return (
            found._replace(status=Status.LOCALLY_INFEASIBLE)
            if found.status == Status.INFEASIBLE and count
            else found
        )
    for size in _FIRST_DRAWS:
        few = _first(instance, size)
        found = few.solve(_everything(few), tail=0.0)
        whole = (
            instance.solve(_everything(instance))
            if found.status == Status.UNBOUNDED and solves_whole
            else None
        )
        if whole is not None and whole.status == Status.UNBOUNDED:
            return whole
        if found.status in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL):
            break
    x: Floats = found.x if found.status.solved else instance.central_design()
    coarse, width = instance.size // _COARSE_SHARE, WIDE_BOX
    if coarse >= _FEWEST_COARSE and not instance.has_domains:
        rough = Descent(_first(instance, coarse), np.zeros(count)).run(x, width, _COARSE_PRECISION)
        x, width = (rough.x, _NARROW_BOX) if rough.status.solved else (x, width)
    return Descent(instance, np.zeros(count)).run(x, width)


def _everything(instance: Instance) -> list[Flags]:
    return [np.ones(instance.size, bool)] * len(instance.groups)


def _first(instance: Instance, count: int) -> Instance:
    """The first of the Sobol points are well spread too."""
    count = min(count, instance.size)
    return instance.on(Sample(at(instance.sample.values, slice(count)), np.full(count, 1 / count)))
