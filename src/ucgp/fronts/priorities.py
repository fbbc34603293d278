"""Objectives in strict order of priority."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ucgp.fronts.faces import optimal_face
from ucgp.fronts.tradeoffs import Designs, Tradeoffs
from ucgp.model import report
from ucgp.model.expression import Expression
from ucgp.model.solution import Solution
from ucgp.model.solving import Outcome
from ucgp.program import Status
from ucgp.program.settings import TOLERANCE
from ucgp.transforms.terms import Terms

SLACKS = (1.0, 10.0)  # tolerances by which a higher objective may rise; the second only if the first fails
_DOUBT = (Status.OPTIMAL, Status.UNATTAINED, Status.LOCALLY_OPTIMAL)


class Ranking(NamedTuple):
    outcome: Outcome  # of the last stage that has a design, or of the first
    status: Status  # the weakest of the stages'
    stopped_at: int | None  # the objective whose stage had no solution

    def designs(self) -> Designs:
        return Designs.of(self.outcome)._replace(codes=np.array([list(Status).index(self.status)]))


def ranked(model: Tradeoffs, order: Sequence[int], limits: Mapping[int, float]) -> Ranking:
    """Minimises each objective in turn, among the designs that are best for those before it."""
    outcome = model.best(model.only(order[0]), limits)
    if not (status := outcome.status).solved:
        return Ranking(outcome, status, order[0])
    bests: dict[int, float] = {}
    held = None
    for before, place in pairwise(order):
        if outcome.status == Status.OPTIMAL:
            face = optimal_face(outcome)
            if face.is_a_point:
                break
            held = face.equalities or held
        bests[before] = float(Designs.of(outcome).objectives[0, before])
        stage = _stage(model, place, limits, bests, held, outcome)
        if not stage.status.solved:
            honest = stage.status in (Status.UNBOUNDED, Status.LIMIT)  # it cannot be infeasible
            return Ranking(outcome, stage.status if honest else Status.FAILED, place)
        outcome, status = stage, max(status, stage.status, key=_DOUBT.index)
    return Ranking(outcome, status, None)


def _stage(
    model: Tradeoffs,
    place: int,
    limits: Mapping[int, float],
    bests: Mapping[int, float],
    held: Terms | None,
    last: Outcome,
) -> Outcome:
    tolerance = model.request.options.get("tolerance", TOLERANCE)
    start, scale = Designs.of(last).x[0], abs(last.result.objective)
    for equalities in [None] if held is None else [held, None]:
        for slack in SLACKS:
            above = {k: best + slack * tolerance * (abs(best) or min(scale, 1)) for k, best in bests.items()}
            outcome = model.best(model.only(place), {**limits, **above}, equalities, start)
            if outcome.status.solved or outcome.status in (Status.UNBOUNDED, Status.LIMIT):
                return outcome
    return outcome


class RankedSolution:
    """The design that is best in an order of priority. Arrays keep their model's shapes."""

    def __init__(self, model: Tradeoffs, order: Sequence[int], ranking: Ranking, name: str | None):
        self._last = Solution(ranking.outcome, model.settings, model.request, name)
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
        _, sections, foot = report.outline(self._last)
        stopped = f" at {self.stopped_at}" if self.stopped_at else ""
        head = [*filter(None, [self.name]), f"status: {self.status}{stopped}"]
        head.append(f"priorities: {', '.join(self.priorities)}")
        solved = self._last.status.solved
        values = [section for section in sections if section.header[1] == "value"]
        return head, values if solved else [], [] if solved else foot
