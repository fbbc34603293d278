"""From a plan to its answer: over listed scenarios exactly, or over a sample and then on fresh draws."""

from functools import cached_property

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Values, at
from ucgp.program import Status
from ucgp.solving.request import Request
from ucgp.stages.descent import WIDE_BOX, Descent
from ucgp.stages.effort import Effort
from ucgp.stages.extensive import Optimum
from ucgp.stages.giving_up import Search
from ucgp.stages.instance import Instance
from ucgp.stages.parts import check_size
from ucgp.stages.plan import Plan, Stages
from ucgp.stages.sample import Sample, Source
from ucgp.stages.service import Service, known_recourse, service
from ucgp.stages.validation import Validation, exact_validation, validate

_FIRST_DRAWS = (64, 8)  # all served for a start, or failing that fewer; 64 give about 98%
_COARSE_SHARE, _FEWEST_COARSE = 8, 256  # a first descent on this share of the sample, if that leaves enough
_NARROW_BOX = 0.03  # about how far one sample's design is from another's
_FRESH_FOR_EACH, _FEWEST_FRESH, _MOST_FRESH = 4, 16_384, 2**21  # draws
_FRESH_FAILURES = 100  # that a validation should see, to tell the chance of failure to a quarter
_MOST_VALIDATIONS = 4


class StagedOutcome:
    """The design, what it does in each scenario, and for a sample how it fared on fresh draws."""

    def __init__(
        self, stages: Stages, plan: Plan, given: Values, request: Request, threads: int | None = None
    ):
        self.stages, self.given, self.request = stages, given, request
        self.seed = int(request.options.get("seed", stages.keys.seed))
        self.effort = Effort(request, threads)
        self.source = Source(stages, plan, given)
        self.notes: list[str] = []
        self.tightenings = 0
        self._fresh: Validation | None = None
        count = stages.count(plan)
        check_size(count, sum(part.size for part in plan.parts))
        self._points = self.source.sobol_points(count, self.seed) if plan.continuous else np.empty((0, 0))
        sample = self.source.at(self._points) if plan.continuous else self.source.listed()
        self._solve(plan, sample)
        if plan.aim == "quantile" and not self.optimum.status.solved and self.optimum.status != Status.LIMIT:
            self._try_other_sign(sample)
        self.status, self.x = self.optimum.status, self.optimum.x
        self.objective, self.bound = self.optimum.objective, self.optimum.bound
        self.service: Service | None = None
        if self.status.solved or (self.status == Status.LIMIT and np.isfinite(self.x).all()):
            self._check()

    @property
    def is_sampled(self) -> bool:
        return self.source.draws is not None

    @property
    def has_quantile(self) -> bool:
        return self.instance.plan.aim == "quantile"

    @cached_property
    def validation(self) -> Validation | None:
        if self.is_sampled or self.service is None:
            return self._fresh
        return exact_validation(self.instance, self.service)

    def sample_at(self, given: Values) -> Sample:
        """The same scenarios, for other parameters of their distributions."""
        if not self.is_sampled:
            return self.instance.sample
        source = Source(self.stages, self.instance.plan, given)
        return source.at(self._points)

    def fresh_draws(self) -> int:
        failures = min((1 - level for level in self.instance.levels if level < 1), default=1.0)
        wanted = max(_FRESH_FOR_EACH * self.instance.size, _FEWEST_FRESH, _FRESH_FAILURES / failures)
        return int(min(wanted, _MOST_FRESH))

    def _solve(self, plan: Plan, sample: Sample) -> None:
        self.instance = instance = Instance(self.stages, plan, self.given, sample, self.effort)
        if self.is_sampled:
            self.optimum: Optimum = self._validated()
            return
        for part in plan.parts:
            instance.require_values(part)
        if all(map(instance.is_certain, range(len(instance.groups)))):
            self.optimum = instance.solve([instance.probability > 0] * len(instance.groups))
            return
        search = Search(instance)
        self.optimum = search.run()
        self.notes += search.notes

    def _try_other_sign(self, sample: Sample) -> None:
        """A quantile is a positive variable, which cannot stand for a cost below 0, nor for such a gain."""
        first = self.instance, self.optimum, self._fresh
        self._solve(self.stages.drawn_plan(self.given, -1.0), sample)
        if not self.optimum.status.solved and first[1].status == Status.UNBOUNDED != self.optimum.status:
            self.instance, self.optimum, self._fresh = first

    def _check(self) -> None:
        instance = self.instance
        self.service = found = service(instance, self.x, known_recourse(instance, self.optimum))
        if not (self.is_sampled and self.has_quantile):
            self.objective = instance.measure(found.costs)
        reaches = self.is_sampled or all(map(instance.reaches, found.served, instance.levels))
        if self.status.solved and not (found.holds and reaches and np.isfinite(self.objective)):
            self.status = Status.FAILED
        if self.status == Status.OPTIMAL:
            self.bound = min(self.bound, self.objective)

    def _validated(self) -> Optimum:
        instance, shifts = self.instance, np.zeros(len(self.instance.groups))
        found = self._on_sample(shifts)
        generator = np.random.default_rng([self.seed, _MOST_VALIDATIONS])
        while found.status.solved:
            self._fresh = fresh = validate(instance, self.source, found.x, self.fresh_draws(), generator)
            short = ~fresh.meets(instance.levels)
            if not short.any():
                return found._replace(status=Status.LOCALLY_OPTIMAL, bound=-np.inf)
            shifts = shifts + np.where(short, fresh.shortfalls, 0.0)
            tighter = found._replace(status=Status.LIMIT)
            if self.tightenings + 1 < _MOST_VALIDATIONS and np.isfinite(shifts).all():
                self.tightenings += 1
                tighter = Descent(instance, shifts).run(found.x, _NARROW_BOX)
            if not tighter.status.solved:
                self.notes.append("on fresh draws the design misses its level; more samples may reach it")
                return found._replace(status=Status.LIMIT, bound=-np.inf)
            found = tighter
        return found

    def _on_sample(self, shifts: Floats) -> Optimum:
        instance = self.instance
        groups, everything = (
            range(len(instance.groups)),
            [np.ones(instance.size, bool)] * len(instance.groups),
        )
        is_small = instance.is_geometric and not instance.has_domains
        is_small |= not any(
            block.pattern.own.size for own in instance.compiled.values() for block in own.blocks
        )
        complete = all(own.error is None for own in instance.compiled.values())
        if is_small and complete and all(map(instance.is_certain, groups)):
            found = instance.solve(everything)
            return (
                found._replace(status=Status.LOCALLY_INFEASIBLE)
                if found.status == Status.INFEASIBLE and groups
                else found
            )
        for count in _FIRST_DRAWS:
            few = self._first(count)
            found = few.solve([np.ones(few.size, bool)] * len(groups), tail=0.0)
            whole = instance.solve(everything) if found.status == Status.UNBOUNDED and is_small else None
            if whole is not None and whole.status == Status.UNBOUNDED:
                return whole
            if found.status in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL):
                break
        x, box = found.x if found.status.solved else instance.central_design(), WIDE_BOX
        coarse = instance.size // _COARSE_SHARE
        if coarse >= _FEWEST_COARSE and not instance.has_domains:
            rough = Descent(self._first(coarse), shifts).run(x, box, precision=30.0)
            x, box = (rough.x, _NARROW_BOX) if rough.status.solved else (x, box)
        return Descent(instance, shifts).run(x, box)

    def _first(self, count: int) -> Instance:
        """The first of the Sobol points are well spread too."""
        instance, count = self.instance, min(count, self.instance.size)
        sample = Sample(at(instance.sample.values, slice(count)), np.full(count, 1 / count))
        return Instance(self.stages, instance.plan, self.given, sample, self.effort)
