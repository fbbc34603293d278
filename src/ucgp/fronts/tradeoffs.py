"""Minimises one objective of a model under limits on the others, at one point or at many."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.symbols import Values
from ucgp.algebra.terms import Terms
from ucgp.expressions.settings import ModelInputs
from ucgp.fronts.limits import with_equalities, with_limits
from ucgp.program.status import SOLVED_CODES
from ucgp.reductions.compiled import Compiled
from ucgp.results.solution import Solution
from ucgp.solving.answers import Answers, Sections
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.patterns import Patterns
from ucgp.solving.request import Call, Request
from ucgp.solving.run import run


class Designs(NamedTuple):
    """A row for each design."""

    codes: Ints
    objectives: Floats
    x: Floats  # the model's variables, end to end

    @staticmethod
    def joined(parts: Sequence["Designs"]) -> "Designs":
        return Designs(*map(np.concatenate, zip(*parts, strict=True)))

    @staticmethod
    def of(outcome: SolvedPoint) -> "Designs":
        return Designs.at(outcome.call, outcome.answers)

    @staticmethod
    def at(call: Call, answers: Answers) -> "Designs":
        sections = Sections(call)
        objectives, x = (
            np.array(answers.table[rows].T, order="C") for rows in (sections.objectives, sections.x)
        )
        return Designs(answers.codes.astype(np.int64), objectives, x)

    @property
    def size(self) -> int:
        return len(self.codes)

    @property
    def solved(self) -> Flags:
        return self.codes < SOLVED_CODES

    def take(self, rows: Ints | Flags | slice) -> "Designs":
        return Designs(self.codes[rows], self.objectives[rows], self.x[rows])


class Tradeoffs:
    """A model at one setting of its inputs. It keeps a compilation for each set of limited objectives."""

    def __init__(
        self,
        patterns: Patterns[Compiled],
        settings: ModelInputs,
        given: Values,
        request: Request,
        threads: int | None,
    ):
        self.problem = patterns.problem
        self.settings = settings
        self.names = settings.objectives
        self.given = given
        self.request = request
        self.threads = threads
        self._limited: dict[tuple[int, ...], tuple[Patterns[Compiled], ModelInputs]] = {
            (): (patterns, settings)
        }

    def best(
        self,
        weights: Floats,
        limits: Mapping[int, float],
        equalities: Terms | None = None,
        start: Floats | None = None,
    ) -> SolvedPoint:
        """Minimises a weighted sum."""
        patterns, _, given = self._posed(weights, {place: np.array([v]) for place, v in limits.items()})
        if equalities is not None:
            patterns = Patterns(
                with_equalities(patterns.problem, "the higher priorities", equalities), Compiled
            )
        call = Call(patterns, given, 1, self._request(start))
        answers = run(call)
        if answers.tree and answers.tree.interrupted:  # that ends one solve, and here there are many
            raise KeyboardInterrupt
        return SolvedPoint(call, answers)

    def many(self, place: int, limits: Mapping[int, Floats], start: Floats | None = None) -> Designs:
        """Minimises one objective for each entry of the limits, in one warm run."""
        patterns, _, given = self._posed(self.only(place), limits)
        count = max(map(len, limits.values()))
        call = Call(
            patterns, given, count, self._request(start), threads=self.threads, note=lambda error: None
        )
        return Designs.at(call, run(call))

    def solution(self, outcome: SolvedPoint, name: str | None) -> Solution:
        """Its limits are among its parameters."""
        found = (own for patterns, own in self._limited.values() if patterns is outcome.call.patterns)
        return Solution(outcome, next(found, self.settings), name)

    def only(self, place: int) -> Floats:
        """The weights that leave one objective."""
        return np.eye(1, len(self.names), place).ravel()

    def _posed(
        self, weights: Floats, limits: Mapping[int, Floats]
    ) -> tuple[Patterns[Compiled], ModelInputs, Values]:
        places = tuple(sorted(limits))
        if places not in self._limited:
            problem, settings = with_limits(self.problem, self.settings, dict.fromkeys(places, 1.0))
            self._limited[places] = Patterns(problem, Compiled), settings
        patterns, settings = self._limited[places]
        assert settings.weights is not None
        inputs = patterns.problem.inputs[len(self.problem.inputs) :]
        given = {symbol.first: limits[place][None] for symbol, place in zip(inputs, places, strict=True)}
        return patterns, settings, self.given | given | {settings.weights.first: weights[:, None]}

    def _request(self, start: Floats | None) -> Request:
        if start is None:
            return self.request
        return replace(self.request, design=np.where(start != 0, start, 1e-30))
