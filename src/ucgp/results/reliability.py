"""How a design over scenarios fares on other draws, and what the uncertainty costs."""

import math
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.draws import Probability
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Values
from ucgp.errors import ModelError
from ucgp.expressions.leaves import plain
from ucgp.results import report
from ucgp.results.verification import Check, Verification, verify
from ucgp.stages.effort import Effort
from ucgp.stages.foresight import design_for_means, objective_in_foresight
from ucgp.stages.instance import Instance
from ucgp.stages.parts import by_block
from ucgp.stages.service import Service
from ucgp.stages.solver import StagedOutcome
from ucgp.stages.validation import CONFIDENCE, Validation, fresh_count, validate

_USUAL_DRAWS = 100_000  # each has its recourse solved, so these are fewer than a plain verification's
_MOST_DRAWS = 20_000_000  # their costs and margins are kept


class Reliability(Verification):
    """A verification in which each draw has its own recourse. The rows that hold together are one check."""

    joint: Probability
    confidence = CONFIDENCE

    def __init__(self, checks: dict[str, Check], found: Validation, failures: dict[str, float], sense: float):
        super().__init__(checks, found.together, found.draws)
        self.failures = failures  # by constraint: the probability that it is among those that fail
        self.objective = sense * found.objective + 0.0  # on these draws
        self.objective_error = found.error  # its standard error, where it is a mean or a tail mean
        self.costs: Floats = sense * found.costs + 0.0  # the objective in each draw

    def to_dict(self) -> dict[str, Any]:
        own = {
            "objective": self.objective,
            "objective_error": self.objective_error,
            "failures": self.failures,
        }
        return super().to_dict() | dict(report.as_json(own))

    def _outline(self) -> tuple[list[str], list[report.Section], list[str]]:
        _, sections, foot = super()._outline()
        if [own.reached for own in self.values()] == [self.joint.reached]:
            foot = foot[1:]
        failures = [(name, f"{share:.4g}") for name, share in self.failures.items()]
        sections += [
            report.shortened(report.Section(("failing constraint", "probability"), failures))
        ] * bool(failures)
        if self.draws:
            error = f", with a standard error of {self.objective_error:.2g}" * (self.objective_error > 0)
            foot.append(f"the objective on {self.draws:,} fresh draws is {self.objective:.7g}{error}")
        return [], sections, foot


def reliability_of(found: StagedOutcome, tried: Validation, exact: Verification | None = None) -> Reliability:
    instance, problem = found.instance, found.stages.problem
    checks = {
        own.name: Check("random", level, *reached)
        for own, level, reached in zip(
            instance.plan.requirements, instance.levels, tried.reached, strict=True
        )
    }
    names = problem.row_names()
    failures = {
        names[row]: float(share) for row, share in sorted(tried.failures.items(), key=lambda own: -own[1])
    }
    return Reliability(checks | dict(exact or {}), tried, failures, problem.sense)


def verified(found: StagedOutcome, design: Values, draws: int | None, seed: int) -> Reliability:
    """The rows with an exact form are verified as in any model."""
    if draws is not None and not (isinstance(draws, Integral) and 0 < draws <= _MOST_DRAWS):
        raise ModelError(f"draws must be a whole number from 1 to {_MOST_DRAWS:,}, not {draws!r}")
    if not (isinstance(seed, Integral) and seed >= 0):
        raise ModelError(f"seed must be a whole number, at least 0, not {seed!r}")
    instance, exact, tried = found.instance, None, found.validation
    if (part := instance.plan.exact) is not None:
        compiled = instance.compiled[part]
        values = design | compiled.given | part.variables(found.x, np.empty((0, 1)))
        exact = verify(compiled.compiled[0], values, draws, seed)
    if found.is_sampled:
        count = int(draws or max(_USUAL_DRAWS, fresh_count(instance)))
        tried = validate(instance, found.source, found.x, count, np.random.default_rng(seed))
    assert tried is not None
    if not found.is_sampled and exact is not None and exact.joint is not None:  # the two are independent
        tried = tried._replace(together=Probability(*(tried.together.reached * own for own in exact.joint)))
    return reliability_of(found, tried, exact)


class UncertaintyCost(NamedTuple):
    """All objectives are measured as the model's is, over the scenarios that it was solved on."""

    objective: float  # of this design
    mean_design: dict[str, Any]  # the best one if every input had its mean
    mean_design_planned: float  # its objective there
    mean_design_reliability: float  # the probability that it meets the constraints
    mean_design_objective: float
    foresight: float  # the objective if each scenario were known before the design
    value_of_information: float  # by how much that is better than this design's

    def to_dict(self) -> dict[str, Any]:
        return dict(report.as_json(self._asdict()))

    def __str__(self) -> str:
        rows = [
            ("this design", self.objective),
            ("design for the means, as planned", self.mean_design_planned),
            ("design for the means, over the scenarios", self.mean_design_objective),
            ("designs made in foresight", self.foresight),
        ]
        sections = [report.Section(("objective of", "value"), [(name, f"{own:.7g}") for name, own in rows])]
        foot = [f"perfect information is worth {self.value_of_information:.4g}"]
        if math.isnan(self.mean_design_planned):
            return report.as_text([], sections, ["the model has no optimum at the means", *foot])
        sections.append(
            report.Section(("for the means", "value"), list(report.listed(self.mean_design, ".7g")))
        )
        foot.insert(0, f"the design for the means holds with probability {self.mean_design_reliability:.4g}")
        return report.as_text([], sections, foot)


def uncertainty_cost(found: StagedOutcome, now: Service) -> UncertaintyCost:
    sense, old = found.stages.problem.sense, found.instance
    instance = Instance(old.stages, old.plan, old.given, old.sample, Effort(found.request).quiet())
    means, foresight, objective = (
        design_for_means(instance),
        objective_in_foresight(instance, now),
        instance.measure(now.costs),
    )
    values = by_block(found.stages.first, means.x)
    design = {block.name: plain(values[block.first], block.shape) for block in found.stages.first}
    planned, reached = sense * means.planned, sense * means.objective
    return UncertaintyCost(
        sense * objective,
        design,
        planned,
        means.reliability,
        reached,
        sense * foresight,
        objective - foresight,
    )
