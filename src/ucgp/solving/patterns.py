"""Finds the compilation for each point. A point has exactly one, so no answer depends on what was kept."""

from collections.abc import Callable, Hashable
from typing import Any, Generic

import numpy as np

from ucgp._core.tape.frame import Points
from ucgp._core.tape.queries import FITTING, MISFIT, VALUELESS, classify
from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Array, Flags, Ints, members
from ucgp.algebra.symbols import Values, at
from ucgp.errors import ModelError
from ucgp.reductions.compiled import USUAL
from ucgp.reductions.context import CompileContext
from ucgp.reductions.crisp import AnyModel, compile_at

_PATTERNS_KEPT = 16  # enough for a model's variants; each takes about the memory of the model
ALL = slice(None)


class Patterns(Generic[AnyModel]):
    """A problem's recent compilations, by `compile(problem, context, variant)`.

    The tuple that holds them is only ever replaced, so threads need no lock.
    """

    def __init__(self, problem: Problem, compile: Callable[[Any, CompileContext, Any], AnyModel]):
        self.problem = problem
        self.compile = compile
        self._kept: tuple[tuple[Hashable, AnyModel], ...] = ()
        self._others: dict[Any, Patterns[Any]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Patterns, (self.problem, self.compile)

    def beside(self, compile: Callable[[Any, CompileContext, Any], Any]) -> "Patterns[Any]":
        """The same problem's compilations of another kind."""
        return self._others.get(compile) or self._others.setdefault(compile, Patterns(self.problem, compile))

    def derived(self, key: Hashable, make: Callable[[], Problem | None]) -> "Patterns[AnyModel] | None":
        """The compilations of a problem that is made from this one, where it can be."""
        if key not in self._others and (problem := make()) is not None:
            self._others.setdefault(key, Patterns(problem, self.compile))
        return self._others.get(key)

    def latest(self, variant: Hashable = USUAL) -> AnyModel | None:
        """A guess for a single point."""
        for own, compiled in self._kept:
            if own is variant or own == variant:
                return compiled
        return None

    def at(self, given: Values, variant: Hashable = USUAL, context: CompileContext | None = None) -> AnyModel:
        """For one point. `context` is as for `compile_at`."""
        kept = self._kept
        for entry in kept:
            if entry[0] == variant and _fits(entry[1].context, given, 1)[0][0] == FITTING:
                self._kept = (entry, *(other for other in kept if other is not entry))
                return entry[1]
        compiled = compile_at(self.compile, self.problem, given, variant, context)
        self._kept = ((variant, compiled), *self._kept[: _PATTERNS_KEPT - 1])
        return compiled

    def cover(
        self,
        given: Values,
        count: int,
        attempt: Callable[[AnyModel, Ints | slice], Flags | None],
        note: Callable[[ModelError], None],
        variant: Hashable = USUAL,
    ) -> None:
        """Calls `attempt(compiled, rows)` until each valid point has met its own pattern.

        `attempt` solves those of the rows that fit, and returns None, or flags for the others.
        """
        waiting: list[Ints | slice] = [ALL]
        while waiting:
            rows = waiting.pop()
            size = count if isinstance(rows, slice) else len(rows)
            probe = size // 2 if isinstance(rows, slice) else int(rows[size // 2])
            context = CompileContext(self.problem.symbols)
            try:
                compiled = self.at(at(given, probe), variant, context)
            except ModelError as error:
                note(error)
                waiting += _beside_failure(context, given, np.arange(count)[rows], probe)
                continue
            if (unfit := attempt(compiled, rows)) is not None and size > 1:
                rows = np.arange(count)[rows][unfit]
                fits, signatures = _fits(compiled.context, at(given, rows), len(rows))
                for point in rows[fits == VALUELESS][:1].tolist():
                    self._explain(at(given, point), variant, note)
                # A vectorised function of SciPy may round the probe otherwise than it did alone.
                signatures[rows == probe] = 0
                waiting += _alike(rows, fits == MISFIT, signatures)

    def _explain(self, given: Values, variant: Hashable, note: Callable[[ModelError], None]) -> None:
        try:
            self.at(given, variant)
        except ModelError as error:
            note(error)


def _fits(context: CompileContext, given: Values, count: int) -> tuple[Array, Ints]:
    return classify(Points(context.tape, given, count))


def _alike(rows: Ints, chosen: Flags, signatures: Ints) -> list[Ints | slice]:
    """Points that break the same guards in the same way most often share a pattern."""
    return [rows[chosen][places] for _, places in members(signatures[chosen])]


def _beside_failure(context: CompileContext, given: Values, rows: Ints, probe: int) -> list[Ints | slice]:
    """The other points, but for those that are sure to fail as the probe did."""
    rows = rows[rows != probe]
    if not len(rows):
        return []
    fits, signatures = _fits(context, at(given, rows), len(rows))
    undecided = rows[:0] if context.error_is_guarded else rows[fits == FITTING]
    return [*_alike(rows, fits == MISFIT, signatures), *filter(len, np.array_split(undecided, 2))]
