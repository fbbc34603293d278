"""Why an infeasible model has no answer, and what would give it one, in the model's own names."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.expressions.checks import ByParameter
from ucgp.expressions.leaves import plain
from ucgp.expressions.settings import ModelInputs
from ucgp.results.conflict import NamedConflict
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.remedies import feasibility, find_remedies, least_loosening
from ucgp.solving.request import Call

_LEAST_SHARE = 1e-6  # less is the error of a dual weight
_DIGITS = 6  # of a share, so that rows of equal weight keep the model's order


class Infeasibility:
    """`multipliers` gives those of the constraints of a solved point."""

    def __init__(
        self,
        call: Call,
        settings: ModelInputs,
        multipliers: Callable[[SolvedPoint, ModelInputs], Floats],
    ):
        self._call, self._settings, self._multipliers = feasibility(call), settings, multipliers
        with np.errstate(all="ignore"):
            self._least = least_loosening(self._call)
        self.before: dict[str, Any] = {}  # the present value of each remedy that has been found

    @cached_property
    def remedies(self) -> dict[str, Any]:
        found = ByParameter()
        with np.errstate(all="ignore"):  # a trial may lie far out
            changes = find_remedies(self._call, self._settings, self._least)
        for change, values in changes:
            symbol = change.symbol
            self.before[change.name] = change.start
            if change.name in self._settings.inputs():
                whole = self._call.given.get(symbol.first, symbol.value)[:, 0].copy()
                self.before[change.name] = whole.copy()
                whole[change.elements] = values
                found[change.name] = plain(whole, symbol.shape)
            else:
                found[change.name] = float(values[0])
        return found

    @cached_property
    def shares(self) -> dict[str, float]:
        """By constraint, the largest first: its part in the fall of the least factor, were all loosened."""
        if self._least is None or not self._least.outcome.status.solved or self._least.outcome.objective <= 1:
            return {}
        problem = self._call.patterns.problem
        weights = abs(np.nan_to_num(self._multipliers(self._least.outcome, self._settings)))
        weights, mirrored = np.split(weights, [problem.constraints.size])
        if len(mirrored):
            weights[problem.equalities] = abs(weights[problem.equalities] - mirrored)
        weights = weights / (weights.sum() or 1.0)
        names, first = problem.row_names(), problem.objectives.size
        ranked = np.argsort(-weights.round(_DIGITS), kind="stable")
        return {
            names[first + row]: float(weights[row]) for row in ranked[weights[ranked] > _LEAST_SHARE].tolist()
        }

    def ranked(self, proved: NamedConflict | None) -> NamedConflict | None:
        """A proved conflict in the order of its shares. Without one, what holds the least factor up."""
        if proved is not None:
            places = {name: place for place, name in enumerate(self.shares)}
            rows = sorted(proved.constraints, key=lambda name: places.get(name, len(places)))
            return proved._replace(constraints=tuple(rows))
        return NamedConflict(tuple(self.shares), self._bounds_met(), None) if self.shares else None

    def _bounds_met(self) -> tuple[str, ...]:
        assert self._least is not None
        outcome, names = self._least.outcome, self._call.patterns.problem.variable_names()
        if outcome.descended:
            return ()
        prices, program = outcome.result.bound_multipliers[: len(names)], outcome.program
        low, high = (
            outcome.answers.details[2:4]
            if outcome.answers.details[2] is not None
            else (program.lower, program.upper)
        )
        return (
            *(f"{names[j]} >= {low[j]:g}" for j in (prices < -_LEAST_SHARE).nonzero()[0].tolist()),
            *(f"{names[j]} <= {high[j]:g}" for j in (prices > _LEAST_SHARE).nonzero()[0].tolist()),
        )
