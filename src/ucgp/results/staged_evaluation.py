"""A design of the user's own, tried on a model's scenarios or samples."""

from typing import Any

import numpy as np

from ucgp.algebra.draws import Probability
from ucgp.algebra.symbols import Values
from ucgp.expressions.leaves import plain
from ucgp.results import report
from ucgp.results.evaluation import Evaluation, checked_tolerance, whole_design
from ucgp.results.reliability import Reliability, reliability_of, verified
from ucgp.solving.request import USUAL_REQUEST
from ucgp.stages.parts import by_block
from ucgp.stages.plan import Stages
from ucgp.stages.solver import StagedOutcome


class StagedEvaluation(Evaluation):
    """The design holds the variables that come before the draw. Each scenario gets its best recourse.

    Rows that are solved over scenarios are violated by the probability that they lack.
    """

    def __init__(self, stages: Stages, given: Values, design: Any, tolerance: Any, name: str | None):
        self.name, self._settings, self._given, self._goals = name, stages.settings, given, None
        self._tolerance, self._first = checked_tolerance(tolerance), stages.first
        self._x = whole_design(stages.settings, design, stages.first)
        self._found = found = StagedOutcome(stages, given, USUAL_REQUEST).adopt(self._x)
        instance = found.instance
        assert found.validation is not None and found.service is not None
        self.validation = reliability_of(found, found.validation)
        self.objective = stages.problem.sense * found.objective + 0.0
        self._objectives = np.array([instance.measure(own) for own in found.service.objectives])

        part = instance.plan.exact or instance.plan.parts[0]
        self._problem, compilation = part.problem, instance.compiled[part]
        self._compiled = compilation.compiled[0]
        self._given = (
            compilation.given
            if instance.plan.exact
            else {first: values[:, :1] for first, values in compilation.given.items()}
        )
        self._design = self._given | by_block(part.problem.decisions, found.x[:, None])
        with np.errstate(all="ignore"):
            misses = [*self._row_misses()] if instance.plan.exact else []
            misses += [pair for block in stages.first for pair in self._variable_misses(block)]
        requirements = [own.name for own in instance.plan.requirements if own.row != 0]
        checks = {name: self.validation[name] for name in requirements}
        self._record(
            [*misses, *((name, own.level - own.reached) for name, own in checks.items() if not own.met)]
        )

    @property
    def reliability(self) -> Probability:
        return self.validation.joint

    @property
    def x(self) -> dict[str, Any]:
        return {block.name: plain(self._design[block.first], block.shape) for block in self._first}

    def verify(self, draws: int | None = None, seed: int = 0) -> Reliability:
        return verified(self._found, self._design, draws, seed)

    def to_dict(self) -> dict[str, Any]:
        own = {"reliability": self.reliability._asdict(), "validation": self.validation.to_dict()}
        return super().to_dict() | dict(report.as_json(own))

    def _outline(self) -> report.Outline:
        (head, sections, foot), (_, checks, lines) = super()._outline(), self.validation._outline()
        return head, [*sections, *checks], [*foot, *lines]
