"""From a plan to its answer: over listed scenarios exactly, or over a sample and then on fresh draws."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Values
from ucgp.program import Status
from ucgp.solving.request import Request
from ucgp.stages.effort import Effort
from ucgp.stages.extensive import Optimum
from ucgp.stages.giving_up import Search
from ucgp.stages.instance import Instance
from ucgp.stages.parts import check_size
from ucgp.stages.plan import Stages
from ucgp.stages.sample import Sample, Source
from ucgp.stages.sampling import solve_sampled
from ucgp.stages.service import Service, known_recourse, service
from ucgp.stages.validation import Validation, exact_validation, fresh_count, validate

_NO_DESIGN = (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE)
_AGREEMENT = 1000  # times the tolerance: a scenario's cost may be steep in a row that the design just meets


class StagedOutcome:
    """A design, what it does in each scenario, and for a sample how it fared on fresh draws.

    `solve` finds the design, or `adopt` takes the caller's.
    """

    optimum: Optimum
    service: Service | None = None
    tightenings = 0

    def __init__(self, stages: Stages, given: Values, request: Request, threads: int | None = None):
        self.stages, self.given, self.request = stages, given, request
        self.seed = int(request.options.get("seed", stages.keys.seed))
        self.notes: list[str] = []
        self._fresh: Validation | None = None
        effort, plan = Effort(request, threads), stages.drawn_plan(given)
        check_size(count := stages.count(plan), sum(part.size for part in plan.parts))
        self.source = Source(stages, plan, given)
        self._points = self.source.sobol_points(count, self.seed) if plan.continuous else np.empty((0, 0))
        sample = self.source.at(self._points) if plan.continuous else self.source.listed()
        self.instance = Instance(stages, plan, given, sample, effort)
        for part in () if plan.continuous else plan.parts:
            self.instance.require_values(part)

    def solve(self) -> "StagedOutcome":
        self._optimise()
        if self.has_quantile:
            self._try_other_sign()
        self.status, self.x = self.optimum.status, self.optimum.x
        self.objective, self.bound = self.optimum.objective, self.optimum.bound
        if self.status.solved or (self.status == Status.LIMIT and np.isfinite(self.x).all()):
            self._check()
        if self._fresh is not None and not self._fresh.meets(self.instance.levels).all():
            self.notes.append("on fresh draws the design misses its level; more samples may reach it")
        return self

    def adopt(self, design: Floats) -> "StagedOutcome":
        """`design` has the model's variables of the first stage."""
        instance = self.instance
        self.x = np.append(design, np.ones(int(self.has_quantile)))
        self.objective = instance.measure(service(instance, self.x).costs)
        if self.has_quantile and np.isfinite(self.objective):
            self.x[-1], sign = abs(self.objective), self.stages.problem.sense * self.objective
            self.instance = instance = self._with_quantile_sign(-1.0) if sign < 0 else instance
        self.service = service(instance, self.x)
        if self.is_sampled:
            generator = np.random.default_rng(self.seed)
            self._fresh = validate(instance, self.source, self.x, fresh_count(instance), generator)
        return self

    def __getstate__(self) -> dict[str, Any]:
        """The slopes are found on demand, by functions that cannot travel."""
        if (optimum := vars(self).get("optimum")) is None:
            return vars(self)
        slopes = optimum.slopes() if optimum.status.solved else []
        return vars(self) | {"optimum": optimum._replace(slopes=partial(list, slopes))}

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
        return Source(self.stages, self.instance.plan, given).at(self._points)

    def _optimise(self) -> None:
        instance = self.instance
        if self.is_sampled:
            self.optimum, self._fresh, self.tightenings = solve_sampled(instance, self.source, self.seed)
        elif all(map(instance.is_certain, range(len(instance.groups)))):
            self.optimum = instance.solve([instance.probability > 0] * len(instance.groups))
        else:
            search = Search(instance)
            self.optimum, self.notes = search.run(), search.notes

    def _with_quantile_sign(self, sign: float) -> Instance:
        old = self.instance
        return Instance(
            self.stages, self.stages.drawn_plan(self.given, sign), self.given, old.sample, old.effort
        )

    def _try_other_sign(self) -> None:
        """A quantile is a positive variable: a cost below 0 drives it to 0, and such a gain leaves none."""
        status, is_cost = self.optimum.status, self.stages.problem.sense > 0
        if status != Status.FAILED and status not in ((Status.UNBOUNDED,) if is_cost else _NO_DESIGN):
            return
        first = self.instance, self.optimum, self._fresh, self.notes
        self.instance = self._with_quantile_sign(-1.0)
        self._optimise()
        if self.optimum.status in _NO_DESIGN and status != Status.INFEASIBLE:
            self.instance, self.optimum, self._fresh, self.notes = first

    def _check(self) -> None:
        instance = self.instance
        self.service = found = service(instance, self.x, known_recourse(instance, self.optimum))
        if not (self.is_sampled and self.has_quantile):
            self.objective = instance.measure(found.costs)
        reaches = self.is_sampled or all(map(instance.reaches, found.served, instance.levels))
        if self.status.solved and not (found.holds and reaches and np.isfinite(self.objective)):
            self.status = Status.FAILED
        # The program's own optimum has been proved, and this is what its design gives as written.
        gap = max(_AGREEMENT * instance.effort.tolerance, self.request.gap) * np.nanmax(
            abs(found.costs), initial=0.0
        )
        if self.status == Status.OPTIMAL and self.objective > self.optimum.objective + gap:
            self.status = Status.LOCALLY_OPTIMAL
        self.bound = min(self.bound, self.objective)
