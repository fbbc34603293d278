"""The answers at some points, as the core leaves them, and one call into the core."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ucgp._core.run.runner import Runner
from ucgp._core.run.task import CONCERNS, ROWS, Task
from ucgp.algebra.segments import Array, Flags, Floats, Ints, members
from ucgp.algebra.symbols import at
from ucgp.program import Result
from ucgp.program.settings import Listener, checked_tree
from ucgp.program.status import SOLVED_CODES, STATUSES, Status
from ucgp.program.threads import TERMS_OF_A_LARGE_FACTOR, solve_on_threads, thread_count
from ucgp.reductions.compiled import Compiled
from ucgp.solving.progress import in_model_terms
from ucgp.solving.request import NO_DERIVATIVES, Call

UNFIT, INEXACT, NO_GAIN, VANISHING, ASSUMPTION_BROKEN, ZEROS, UNVERIFIED, UNPROVED, DESCENDED = (
    CONCERNS.values()
)
SEARCHED = 2 * DESCENDED  # the point's HINT is a bound on its cost
OBJECTIVE, HINT, FIRST_VARIABLE = ROWS.values()
CODES = {status: code for code, status in enumerate(STATUSES)}

_TERMS_KEPT_WARM = 50_000  # a larger program's workspace is freed after a solve: it may take gigabytes


class TreeRecord(NamedTuple):
    """Of the last tree that searched a single point."""

    nodes: int
    needs_bounds: tuple[int, ...] = ()  # columns
    interrupted: bool = False


class Answers:
    """`table` has a column for each point: the objective, a hint, the variables, the objectives, derivatives.

    `compiled` is each point's pattern, or one for all. A single point also has the program's own `details`.
    """

    __slots__ = ("codes", "compiled", "concern", "concerns", "details", "multipliers", "table", "tree")

    def __init__(
        self, codes: Array, concerns: Array, concern: int, table: Floats, compiled: Any, details: Any = None
    ):
        self.codes = codes
        self.concerns = concerns  # flags for what each point may still need
        self.concern = concern  # at least all of those
        self.table = table
        self.compiled = compiled
        self.details = details
        self.multipliers: Floats | None = None  # of a single point's constraints, if it DESCENDED
        self.tree: TreeRecord | None = None

    @staticmethod
    def invalid(call: Call) -> "Answers":
        table = np.full((Sections(call).derivatives.stop, call.count), np.nan)
        codes = np.full(call.count, CODES[Status.INVALID], np.uint8)
        return Answers(codes, np.zeros(call.count, np.uint16), 0, table, None)

    @property
    def solved(self) -> Flags:
        return np.asarray(self.codes < SOLVED_CODES)

    def having(self, concern: int) -> Ints:
        return (self.concerns & concern).nonzero()[0]

    def take(self, rows: Ints) -> "Answers":
        if len(rows) == len(self.codes):
            return self
        compiled = self.compiled[rows] if isinstance(self.compiled, np.ndarray) else self.compiled
        return Answers(self.codes[rows], self.concerns[rows], self.concern, self.table[:, rows], compiled)

    def put(self, rows: Ints | slice, other: "Answers", chosen: Flags | None = None) -> "Answers":
        """With the other answers, or the chosen ones of them, at these points. It may change this one."""
        if chosen is not None and not chosen.all():
            rows, other = np.arange(len(self.codes))[rows][chosen], other.take(chosen.nonzero()[0])
        if len(other.codes) == len(self.codes):
            return other
        if len(other.codes):
            if not isinstance(self.compiled, np.ndarray):
                self.compiled = np.full(len(self.codes), self.compiled, object)
            self.codes[rows], self.concerns[rows], self.table[:, rows] = (
                other.codes,
                other.concerns,
                other.table,
            )
            self.compiled[rows] = other.compiled
            self.concern |= other.concern
        return self

    def by_pattern(self, rows: Ints) -> Iterator[tuple[Compiled, Ints]]:
        """These valid points, in groups."""
        if not isinstance(self.compiled, np.ndarray):
            yield from [(self.compiled, rows)] * (len(rows) > 0)
            return
        numbers: dict[int, int] = {}
        groups = [numbers.setdefault(id(each), len(numbers)) for each in self.compiled[rows].tolist()]
        for _, places in members(np.array(groups, np.int64)):
            yield self.compiled[rows[places[0]]], rows[places]


class Sections:
    """Which rows of the table hold what."""

    def __init__(self, call: Call):
        problem, wanted = call.patterns.problem, call.wanted
        self.x = slice(FIRST_VARIABLE, FIRST_VARIABLE + problem.n_variables)
        self.objectives = _after(self.x, problem.objectives.size if problem.weights else 0)
        self.slopes = _after(self.objectives, 0 if wanted.slopes is None else len(wanted.slopes))
        inputs = 0 if wanted.derivatives is None else len(wanted.derivatives)
        self.derivatives = _after(self.slopes, problem.n_variables * inputs)  # variables x inputs


def _after(section: slice, size: int) -> slice:
    return slice(section.stop, section.stop + size)


def solve_pattern(compiled: Compiled, call: Call, known: Result | None = None) -> Answers:
    """Solves the points that fit. With a `known` result of the only point, it just differentiates that."""
    request, wanted = call.request, call.wanted
    x0 = None if request.design is None else _starts(compiled, call)
    settings = request.settings
    if compiled.is_searched:
        settings += (request.tree,)
    elif compiled.n_terms >= TERMS_OF_A_LARGE_FACTOR and call.count == 1:
        settings += (checked_tree(False, None, None, call.threads),)
    if wanted is NO_DERIVATIVES:
        task = Task(compiled.pipeline, call.given, call.count, settings, x0)
    else:
        tape = compiled.context.tape
        slopes, derivatives = (None if atoms is None else tape.slots_of(atoms) for atoms in wanted[:2])
        task = Task(compiled.pipeline, call.given, call.count, settings, x0, slopes, derivatives, wanted.seed)
    if known is not None:
        task.recall(
            CODES[known.status], known.objective, known.x, known.term_weights, known.bound_multipliers
        )

    idle = compiled.idle_runners
    try:
        runner = idle.pop()
    except IndexError:
        runner = Runner(compiled.pipeline)
    listener: Listener | None = request.listener() if request.options else None
    if listener is not None and compiled.is_searched:
        listener = in_model_terms(listener, compiled, call.given)
    runner.take(task, listener)
    if call.count == 1:
        runner.solve_rows(0, 1)
        concern = runner.concerns
    else:
        concern = _solve_many(compiled, runner, task, call)
    details = runner.finish()
    if not idle and compiled.n_terms <= _TERMS_KEPT_WARM:
        idle.append(runner)
    return Answers(task.codes, task.concerns, concern, task.table, compiled, details)


def _solve_many(compiled: Compiled, first: Runner, task: Task, call: Call) -> int:
    runners = [first]
    for _ in range(thread_count(call.threads, call.count, compiled.n_terms) - 1):
        runners.append(Runner(compiled.pipeline))
        runners[-1].take(task)
    solve_on_threads(runners, call.count, compiled.n_terms)
    return int(np.bitwise_or.reduce([runner.concerns for runner in runners]))


def _starts(compiled: Compiled, call: Call) -> Floats | None:
    """Only the search of a signomial program has a use for them."""
    design = call.request.design
    assert design is not None
    if compiled.program.is_geometric:
        return None
    if design.ndim == 2:
        return compiled.start(call.given, design)
    return compiled.start(at(call.given, call.count // 2), design[None])
