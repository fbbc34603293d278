"""Objectives in strict order of priority.

A limit on a finished objective always needs some slack e, which would buy the next about sqrt(e). So each
optimum is held by equalities too. A geometric program's come with its proof, and are exact (`faces`). From
the first optimum that is not geometric, the priorities are held as a goal program's are.
"""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.algebra.terms import Terms
from ucgp.expressions.expression import Expression
from ucgp.fronts.faces import OptimalFace, optimal_face
from ucgp.fronts.tradeoffs import Designs, Tradeoffs
from ucgp.goals.search import Question, Suggestion
from ucgp.program import Status
from ucgp.program.settings import TOLERANCE
from ucgp.program.status import STATUSES
from ucgp.results import report
from ucgp.results.conflict import NamedConflict
from ucgp.results.glossary import Glossary
from ucgp.results.outline import outline
from ucgp.results.presented import Presented
from ucgp.solving.answers import CODES, Sections
from ucgp.solving.descent import CompiledObjectives, minimise_from
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.patterns import Patterns

_SEARCH_SLACK = 1e-6  # relative; the signomial engine needs some room, and the descent takes it back
_SLACK_BUYS = 1e-2  # relative, at most: a descent that ends farther away has left the design that was chosen
_NO_FAULT = (Status.UNBOUNDED, Status.LIMIT)  # a later stage cannot be infeasible
_DOUBT = (Status.OPTIMAL, Status.UNATTAINED, Status.LOCALLY_OPTIMAL)


@dataclass(frozen=True)
class Ranking:
    outcome: SolvedPoint  # of the last stage that has a design, or of the first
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
    if model.problem.is_discrete:
        return _ranked_choices(model, order, dict(limits), outcome)
    held, limits = None, dict(limits)
    for done, (before, place) in enumerate(pairwise(order)):
        if outcome.status != Status.UNATTAINED and (outcome.descended or not outcome.program.is_geometric):
            if outcome.last_round:
                rest = _ranked_choices(model, order[done:], limits, outcome)
            else:
                rest = _SignomialStages(model, order[done:], limits, held, outcome).ranking()
            return replace(rest, status=max(status, rest.status, key=_doubt)) if done else rest
        last = Designs.of(outcome)
        best = float(last.objectives[0, before])
        limits[before] = best + slack * (abs(best) or min(abs(outcome.result.objective), 1))
        for face in _faces(outcome, held):
            if face.is_a_point:
                return Ranking(outcome, status, None)
            stage = model.best(model.only(place), limits, face.equalities, last.x[0])
            if (stage.status.solved and not stage.descended) or stage.status in _NO_FAULT:
                break
        if not stage.status.solved:
            return Ranking(outcome, stage.status if stage.status in _NO_FAULT else Status.FAILED, place)
        outcome, held, status = stage, face.equalities, max(status, stage.status, key=_doubt)
    return Ranking(outcome, status, None)


def _ranked_choices(
    model: Tradeoffs, order: Sequence[int], limits: dict[int, float], outcome: SolvedPoint
) -> Ranking:
    """A tree for each objective makes the discrete choices. With those held, a descent takes back what the
    slack of the limits gave away. It cannot for a model that is solved in rounds, whose cuts it lacks."""
    first, status = outcome, outcome.status
    for before, place in pairwise(order):
        last = Designs.of(outcome)
        best = float(last.objectives[0, before])
        limits[before] = min(best + model.request.tolerance * abs(best), limits.get(before, np.inf))
        stage = model.best(model.only(place), limits, start=last.x[0])
        if not stage.status.solved:
            return Ranking(outcome, stage.status if stage.status in _NO_FAULT else Status.FAILED, place)
        outcome, status = stage, max(status, stage.status, key=_doubt)
    if (
        len(order) > 1
        and not (model.problem.is_all_discrete or outcome.last_round)
        and status != Status.UNATTAINED
    ):
        patterns = first.call.patterns.beside(CompiledObjectives)
        found = minimise_from(patterns, first.given, outcome.x, model.request, tuple(order))
        reached = Designs.of(outcome).objectives[0, list(order)]
        if found.status.solved and (abs(found.objectives - reached) <= _SLACK_BUYS * abs(reached)).all():
            outcome = _moved(first, found.x)
    return Ranking(outcome, status, None)


def _moved(outcome: SolvedPoint, x: Floats) -> SolvedPoint:
    call, compiled, answers = outcome.call, outcome.compiled, copy.copy(outcome.answers)
    sections, answers.table = Sections(call), answers.table.copy()
    answers.table[sections.x, 0] = x
    design = compiled.at_design(call.given, x[None])
    answers.table[sections.objectives] = compiled.evaluate(compiled.crisp.objectives, design)
    return SolvedPoint(call, answers)


def _doubt(status: Status) -> int:
    return _DOUBT.index(status) if status.solved else len(_DOUBT)


class _SignomialStages:
    """The priorities from the one that `first` answers. The signomial engine suggests their starts."""

    def __init__(
        self,
        model: Tradeoffs,
        order: Sequence[int],
        limits: Mapping[int, float],
        held: Terms | None,
        first: SolvedPoint,
    ):
        self.model, self.order, self.limits, self.held, self.first = model, order, limits, held, first
        self.endless: tuple[int, Floats] | None = None  # the stage that is unbounded, and the design before

    def ranking(self) -> Ranking:
        first, order = self.first, tuple(self.order)
        patterns = Patterns(first.compiled.problem, CompiledObjectives)
        found = minimise_from(patterns, first.given, first.x, self.model.request, order, self._suggest)
        if self.endless is not None:
            return Ranking(_moved(first, self.endless[1]), Status.UNBOUNDED, order[self.endless[0]])
        if found.status.solved:
            return Ranking(_moved(first, found.x), found.status, None)
        status, stage = found.status if found.status in _NO_FAULT else Status.FAILED, len(found.statuses) - 1
        return Ranking(_moved(first, found.x) if stage > 0 else first, status, order[max(stage, 1)])

    def _suggest(self, seconds: float, **question: Any) -> Suggestion:
        asked = Question(**question)
        count, first = len(self.order), self.first
        if (stage := int(asked.weights[-count:].argmax())) == 0:
            return Suggestion(CODES[first.status], first.x, first.status == Status.OPTIMAL)
        assert asked.start is not None
        reached, limits = asked.residuals[-count:], dict(self.limits)
        slacks = _SEARCH_SLACK * asked.sizes[-count:]
        for place, most in zip(self.order[:stage], (reached + slacks).tolist(), strict=False):
            limits[place] = min(most, limits.get(place, np.inf))
        found = self.model.best(self.model.only(self.order[stage]), limits, self.held, asked.start)
        if found.status == Status.UNBOUNDED:
            self.endless = stage, asked.start
            return Suggestion(CODES[found.status], endless=True)
        usable = found.status != Status.INFEASIBLE and np.isfinite(found.x).all()
        proved = self.model.request.tree.prove and found.status == Status.OPTIMAL
        return Suggestion(
            CODES[found.status], found.x if usable else None, proved, found.status == Status.UNATTAINED
        )


def _faces(outcome: SolvedPoint, held: Terms | None) -> Iterator[OptimalFace]:
    """What to hold beside the limits in the next stage, and what to try if that fails."""
    if outcome.status != Status.UNATTAINED:
        yield optimal_face(outcome)
    else:
        yield OptimalFace(held, False)
    if outcome.program.is_geometric:
        yield optimal_face(outcome, faint=True)
    yield OptimalFace(None, False)


class RankedSolution(Presented):
    """The design that is best in an order of priority. Arrays keep their model's shapes."""

    def __init__(self, model: Tradeoffs, order: Sequence[int], ranking: Ranking, name: str | None):
        self._last = model.solution(ranking.outcome, name)
        self.name = name
        self.status, self.objective = ranking.status, np.nan
        self.priorities = [model.names[place] for place in order]
        self.stopped_at = None if ranking.stopped_at is None else model.names[ranking.stopped_at]

    @property
    def objectives(self) -> dict[str, float]:
        return self._last.objectives

    @property
    def x(self) -> dict[str, Any]:
        return self._last.x

    @property
    def parameters(self) -> dict[str, Any]:
        return self._last.parameters

    @property
    def units(self) -> dict[str, str]:
        return self._last.units

    @property
    def labels(self) -> dict[str, str]:
        return self._last.labels

    @property
    def conflict(self) -> NamedConflict | None:
        return self._last.conflict

    @property
    def remedies(self) -> dict[str, Any]:
        return self._last.remedies

    @property
    def missing_bounds(self) -> list[dict[str, str]]:
        return self._last.missing_bounds

    @property
    def _glossary(self) -> Glossary:
        return self._last._glossary._replace(rows={})

    def __getitem__(self, key: str | Expression) -> Any:
        return self._last[key]

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON."""
        data = {"status": str(self.status), "priorities": self.priorities, "objectives": self.objectives}
        optional = {
            "stopped_at": self.stopped_at,
            "remedies": self.remedies,
            "missing_bounds": self.missing_bounds,
        }
        stopped = {key: value for key, value in optional.items() if value}
        plain: dict[str, Any] = report.as_json(data | {"x": self.x} | stopped)
        return plain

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
