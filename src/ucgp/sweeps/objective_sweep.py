"""An ordinary model at many points: its optimum, its design and their derivatives, as columns."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, pairwise

import numpy as np

from ucgp.algebra.segments import Floats, Ints
from ucgp.algebra.symbols import Symbol, Values
from ucgp.errors import ModelError
from ucgp.expressions.settings import ModelInputs
from ucgp.reductions.compiled import USUAL, Compiled
from ucgp.results.solution import Solution
from ucgp.solving import answers as rows
from ucgp.solving.branching import ON_TAPE
from ucgp.solving.derivatives import run_with_derivatives
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.patterns import Patterns
from ucgp.solving.progress import gaps_left
from ucgp.solving.request import NO_DERIVATIVES, Call, Request, Wanted
from ucgp.solving.run import run
from ucgp.sweeps.columns import OBJECTIVE, Block, Column, variable_columns


class ObjectiveSweep:
    """A `PointSolver`."""

    def __init__(
        self,
        patterns: Patterns[Compiled],
        settings: ModelInputs,
        request: Request,
        name: str | None = None,
        sensitivities: bool | Sequence[str] = False,
        derivatives: Sequence[str] = (),
    ):
        problem = patterns.problem
        self.patterns = patterns
        self.settings = settings
        self.request = request
        self.name = name
        names = (
            (settings.inputs() if sensitivities else ()) if isinstance(sensitivities, bool) else sensitivities
        )
        self._sensitive = {name: settings.input(name) for name in names}
        self._priced = settings.chance_rows if sensitivities is True else {}
        self._derived = {name: settings.input(name) for name in derivatives}
        self._bounded = problem.has_domains or request.tree.prove
        taken = {*settings.parameters, *settings.objectives, *(block.name for block in problem.decisions)}
        proof = [Column(key, "", (), f"tree.{key}" if key in taken else key) for key in ("bound", "gap")]
        self.columns = [
            OBJECTIVE,
            *proof * self._bounded,
            *(Column("objectives", name) for name in settings.objectives),
            *variable_columns(problem.decisions),
            *(Column("sensitivities", n, s.shape, f"sensitivity.{n}") for n, s in self._sensitive.items()),
            *(Column("level_prices", n, shape, f"level_price.{n}") for n, (_, shape) in self._priced.items()),
            *(
                Column("derivatives", f"d({block.name})/d({name})", block.shape + symbol.shape)
                for name, symbol in self._derived.items()
                for block in problem.decisions
            ),
        ]
        numbers = sum(symbol.size for symbol in problem.symbols)
        self.terms = problem.objectives.n_terms + problem.constraints.n_terms + numbers

    def identity(self) -> object:
        return self.patterns.problem, self.request

    def check(self, probes: Iterable[Values]) -> None:
        """A model that compiles at no probe, nor with its own values, is wrong wherever it is solved."""
        errors = []
        for given in chain(probes, [{}]):
            try:
                self.patterns.at(given, ON_TAPE if self.patterns.problem.has_domains else USUAL)
            except ModelError as error:
                errors.append(error)
            else:
                self.request.settings  # noqa: B018  (refuses wrong options)
                return
        raise errors[0]

    def solution(self, given: Values) -> Solution:
        call = Call(self.patterns, given, 1, self.request)
        return Solution(SolvedPoint(call, run(call)), self.settings, self.name)

    def solve(self, given: Values, block: Block, threads: int | None) -> None:
        levels = [self.patterns.problem.levels] if self._priced else []
        wanted = Wanted(
            _atoms([*self._sensitive.values(), *filter(None, levels)]), _atoms(self._derived.values())
        )
        if wanted.slopes is None and wanted.derivatives is None:
            wanted = NO_DERIVATIVES
        call = Call(
            self.patterns, given, len(block), self.request, wanted, threads, lambda e: block.note(str(e))
        )
        answers = run_with_derivatives(call)
        parts = zip(self._parts(call, answers.table), self.columns, strict=True)
        block.codes = answers.codes
        block.arrays = [_points_first(part).reshape(len(block), *column.shape) for part, column in parts]

    def gradient(self, given: Values, designs: Floats, seed: Floats, threads: int | None) -> Floats:
        """Every input's elements x points: the derivative of seed . x at these solved designs."""
        wanted = Wanted(_atoms(self.settings.inputs().values()), None, seed)
        call = Call(self.patterns, given, len(designs), self.request.near(designs), wanted, threads)
        return run_with_derivatives(call).table[rows.Sections(call).slopes]

    def _parts(self, call: Call, table: Floats) -> Iterator[Floats]:
        """For each column, its numbers with the points last."""
        sections, decisions = rows.Sections(call), self.patterns.problem.decisions
        objective = table[rows.OBJECTIVE]
        yield objective
        if self._bounded:
            bounds = self.patterns.problem.sense * table[rows.HINT] + 0.0
            yield bounds
            yield gaps_left(objective, bounds)
        yield from table[sections.objectives]
        yield from _cut(table[sections.x], decisions)
        by_input = _cut(table[sections.slopes], self._sensitive.values())
        by_level = table[sections.slopes][sum(map(len, by_input)) :]
        for symbol, slopes in zip(self._sensitive.values(), by_input, strict=True):
            with np.errstate(all="ignore"):
                value = call.given.get(symbol.first, symbol.value)
                yield slopes * np.where(np.isinf(value), 0.0, value) / objective + 0.0
        yield from (by_level[start : start + math.prod(shape)] for start, shape in self._priced.values())
        if self._derived:
            inputs = sum(symbol.size for symbol in self._derived.values())
            derivatives = table[sections.derivatives].reshape(
                sections.x.stop - sections.x.start, inputs, call.count
            )
            for by_one in np.split(derivatives, _ends(self._derived.values()), axis=1)[:-1]:
                yield from _cut(by_one, decisions)


def _atoms(symbols: Iterable[Symbol]) -> Ints | None:
    listed = [symbol.atoms() for symbol in symbols]
    return np.concatenate(listed) if listed else None


def _ends(symbols: Iterable[Symbol]) -> list[int]:
    return list(accumulate(symbol.size for symbol in symbols))


def _cut(numbers: Floats, symbols: Iterable[Symbol]) -> list[Floats]:
    return [numbers[start:end] for start, end in pairwise([0, *_ends(symbols)])]


def _points_first(numbers: Floats) -> Floats:
    return numbers.transpose(-1, *range(numbers.ndim - 1))
