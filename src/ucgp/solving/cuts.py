"""What the methods share that solve a model in rounds, each a problem with more rows than the model has."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Ints
from ucgp.algebra.symbols import Values
from ucgp.program import Status
from ucgp.reductions.compiled import Compiled
from ucgp.solving.answers import CODES, Answers, Sections
from ucgp.solving.patterns import Patterns
from ucgp.solving.request import NO_DERIVATIVES, Call, Wanted

Solve = Callable[[Call], Answers]

MOST_ROUNDS = 300  # then the status is limit; a radius, the slowest case, takes some dozens
_WEAKER = {
    CODES[Status.OPTIMAL]: CODES[Status.LOCALLY_OPTIMAL],
    CODES[Status.UNATTAINED]: CODES[Status.LOCALLY_OPTIMAL],
}


class Round(NamedTuple):
    call: Call
    answers: Answers
    origins: Ints  # for each of its constraints: the model's own that it stands for, or NO_ORIGIN


class CutAnswers(Answers):
    """A round's answers, in the model's own variables. A single point also has `notes`."""

    __slots__ = ("is_relaxation", "last", "notes")

    def __init__(self, call: Call, last: Round):
        found, sections = last.answers, Sections(call)
        table = Answers.invalid(call).table
        kept = np.delete(found.table, np.s_[sections.x.stop : Sections(last.call).x.stop], axis=0)
        table[: len(kept)] = kept
        super().__init__(
            found.codes.copy(), found.concerns, found.concern, table, found.compiled, found.details
        )
        self.tree, self.last = found.tree, last
        self.notes: list[str] = list(found.notes) if isinstance(found, CutAnswers) else []
        self.is_relaxation = True  # so that the round's bound is one for the model

    def withhold_proof(self, chosen: Flags) -> None:
        for proved, local in _WEAKER.items():
            self.codes[chosen & (self.codes == proved)] = local


class Rounds:
    """Makes the call of each round. They share the time limit of each point."""

    def __init__(self, call: Call):
        self.limit: float | None = call.request.options.get("time_limit")
        self.count = 0
        self._start, self._points = time.monotonic(), call.count

    @property
    def are_spent(self) -> bool:
        return self.count >= MOST_ROUNDS or (self.limit is not None and self._seconds_left() <= 0)

    def _seconds_left(self) -> float:
        assert self.limit is not None
        return float(self.limit - (time.monotonic() - self._start) / self._points)

    def next_call(self, call: Call, patterns: Patterns[Compiled], given: Values) -> Call:
        request = call.request
        if self.limit is not None and self.count:
            request = request.but(time_limit=max(self._seconds_left(), np.finfo(float).tiny))
        if request.design is not None and (more := patterns.problem.n_variables - request.design.shape[-1]):
            unknown = np.full((*request.design.shape[:-1], more), np.nan)
            request = replace(request, design=np.append(request.design, unknown, axis=-1))
        self.count += 1
        return call.but(patterns=patterns, given=given, request=request, wanted=from_duals(call.wanted))


def from_duals(wanted: Wanted) -> Wanted:
    """The duals of a round give the slopes of the optimum, but not those of the design."""
    return Wanted(wanted.slopes) if wanted.slopes is not None and wanted.seed is None else NO_DERIVATIVES


def may_be_cut(answers: Answers, sections: Sections) -> Flags:
    """The points with a design to test. A round relaxes the model, so infeasible is final."""
    ended = answers.solved | (answers.codes == CODES[Status.UNBOUNDED])
    return np.asarray(ended & ~np.isnan(answers.table[sections.x]).any(axis=0))
