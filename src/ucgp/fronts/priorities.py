"""Objectives in strict order of priority."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ucgp.algebra.terms import Terms
from ucgp.expressions.expression import Expression
from ucgp.fronts.faces import Face, optimal_face
from ucgp.fronts.tradeoffs import Designs, Tradeoffs
from ucgp.program import Status
from ucgp.program.settings import TOLERANCE
from ucgp.program.status import STATUSES
from ucgp.results import report
from ucgp.results.outline import outline
from ucgp.results.solution import Solution
from ucgp.solving.outcome import Outcome

_NO_FAULT = (Status.UNBOUNDED, Status.LIMIT)  # a later stage cannot be infeasible
_DOUBT = (Status.OPTIMAL, Status.UNATTAINED, Status.LOCALLY_OPTIMAL)


@dataclass(frozen=True)
class Ranking:
    outcome: Outcome  # of the last stage that has a design, or of the first
    status: Status  # the weakest of the stages'
    stopped_at: int | None  # the objective whose stage had no solution

    @cached_property
    def designs(self) -> Designs:
        return Designs.of(self.outcome)._replace(codes=np.array([STATUSES.index(self.status)]))


def ranked(model: Tradeoffs, order: Sequence[int], limits: Mapping[int, float]) -> Ranking:
    """Minimises each objective in turn, among the designs that are best for those before it."""
    outcome = model.best(model.only(order[0]), limits)
    if not (status := outcome.status).solved:
        return Ranking(outcome, status, order[0])
    slack = model.request.options.get("tolerance", TOLERANCE)
    held, limits = None, dict(limits)
    for before, place in pairwise(order):
        last = Designs.of(outcome)
        best = float(last.objectives[0, before])
        limits[before] = best + slack * (abs(best) or min(abs(outcome.result.objective), 1))
        for face in _faces(outcome, held):
            if face.is_a_point:
                return Ranking(outcome, status, None)
            stage = model.best(model.only(place), limits, face.equalities, last.x[0])
            if stage.status.solved or stage.status in _NO_FAULT:
                break
        if not stage.status.solved:
            return Ranking(outcome, stage.status if stage.status in _NO_FAULT else Status.FAILED, place)
        outcome, held, status = stage, face.equalities, max(status, stage.status, key=_DOUBT.index)
    return Ranking(outcome, status, None)


def _faces(outcome: Outcome, held: Terms | None) -> Iterator[Face]:
    """What to hold beside the limits in the next stage, and what to try if that fails."""
    if outcome.status != Status.UNATTAINED and outcome.program.is_geometric:
        yield optimal_face(outcome)
    else:
        yield Face(held, False)
    if outcome.program.is_geometric:
        yield optimal_face(outcome, faint=True)
    yield Face(None, False)


class RankedSolution:
    """The design that is best in an order of priority. Arrays keep their model's shapes."""

    def __init__(self, model: Tradeoffs, order: Sequence[int], ranking: Ranking, name: str | None):
        self._last = Solution(ranking.outcome, model.settings, name)
        self.name = name
        self.status = ranking.status
        self.priorities = [model.names[place] for place in order]
        self.stopped_at = None if ranking.stopped_at is None else model.names[ranking.stopped_at]

    @property
    def objectives(self) -> dict[str, float]:
        return self._last.objectives

    @property
    def x(self) -> dict[str, Any]:
        return self._last.x

    def __getitem__(self, key: str | Expression) -> Any:
        return self._last[key]

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON."""
        data = {"status": str(self.status), "priorities": self.priorities, "objectives": self.objectives}
        stopped = {"stopped_at": self.stopped_at} if self.stopped_at else {}
        plain: dict[str, Any] = report.as_json(data | {"x": self.x} | stopped)
        return plain

    def __str__(self) -> str:
        return report.as_text(*self._outline())

    def _repr_html_(self) -> str:
        return report.as_html(*self._outline())

    def __repr__(self) -> str:
        return f"<RankedSolution: {self.status}, {' > '.join(self.priorities)}>"

    def _outline(self) -> tuple[list[str], list[report.Section], list[str]]:
        _, sections, foot = outline(self._last)
        stopped = f" at {self.stopped_at}" if self.stopped_at else ""
        head = [*filter(None, [self.name]), f"status: {self.status}{stopped}"]
        head.append(f"priorities: {', '.join(self.priorities)}")
        solved = self._last.status.solved
        values = [section for section in sections if section.header[1] == "value"]
        return head, values if solved else [], [] if solved else foot
