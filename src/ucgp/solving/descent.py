"""Descents on a problem's rows as they were written, for one objective or for several in order."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ucgp._core.goals.solver import MISFIT, RUN_LENGTH, GoalWorker, RowsAtPoint
from ucgp._core.tape.frame import Points
from ucgp.algebra.operations import Extreme
from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Array, Flags, Floats, Ints
from ucgp.algebra.symbols import DECISION, Values, at, with_sources
from ucgp.algebra.terms import Terms
from ucgp.program import Status
from ucgp.program.status import STATUSES
from ucgp.program.threads import solve_on_threads, thread_count
from ucgp.reductions.context import CompileContext
from ucgp.reductions.descent_rows import HARD, CompiledRows
from ucgp.reductions.epigraphs import with_epigraphs
from ucgp.solving.choices import Tree, tree_of
from ucgp.solving.patterns import Patterns
from ucgp.solving.progress import tape_log
from ucgp.solving.request import USUAL_REQUEST, Request

_WORK_OF_A_TERM = 100  # a goal program's solve, beside a warm one of a geometric program
_FIRST_BOX = 1e-3  # beside each variable: the start is taken to be near the answer, and the box grows fast

Order = tuple[int, ...]  # of objectives; empty for the problem's own weighted sum


class CompiledObjectives(CompiledRows):
    """Its rows are the constraints, and then an objective for each priority."""

    def __init__(self, problem: Problem, context: CompileContext, variant: Order):
        hard = np.full(problem.constraints.size, HARD)
        super().__init__(problem, context, hard)
        self.variant, objectives = variant, self.crisp.objectives
        objectives = objectives.take(np.array(variant)) if variant else problem.weighted(objectives)
        ranks = np.append(hard, 1 + np.arange(objectives.size))
        self._link(
            objectives, ranks, objectives.size, Terms.constant(1.0 * (ranks != HARD)), np.ones(len(ranks))
        )


class CompiledEpigraphs(CompiledRows):
    """The same for the weighted sum, with a variable for each maximum that need not be a kink."""

    def __init__(self, problem: Problem, context: CompileContext, variant: Order):
        size = problem.constraints.size
        super().__init__(problem, context, np.full(size, HARD))
        rows = Terms.joined([self.crisp.constraints, problem.weighted(self.crisp.objectives)])
        rows, further, self.added = with_epigraphs(context, rows, np.append(problem.equalities, False))
        self.variant, self.crisp = variant, self.crisp._replace(constraints=rows.take(np.arange(size)))
        ranks = np.append(np.full(size + further.size, HARD), 1)
        further = Terms.joined([further, rows.take(np.array([size]))])
        self.rows = Terms.joined([self.crisp.constraints, further])
        self._link(further, ranks, 1, Terms.constant(1.0 * ranks), np.ones(len(ranks)))

    @property
    def has_kinks(self) -> bool:
        """Whether a maximum or a minimum may be left, as inside a function."""
        table = self.context.table
        left = [symbol for symbol, _, _ in table.split(self.rows.atoms)]
        return any(isinstance(own, Extreme) and own.traits & DECISION for own in with_sources(left))


def with_added_columns(compiled: CompiledRows, given: Values, starts: Floats) -> Floats:
    if not compiled.added:
        return starts
    design = compiled.at_design(given, starts)
    added = [own.start(compiled.context, design) for own in compiled.added]
    columns = np.hstack([starts, *(np.broadcast_to(own.T, (len(starts), len(own))) for own in added)])
    return np.where(np.isfinite(columns), columns, np.nan)


class Minimum(NamedTuple):
    """`status` is optimal only where the rows that bear on it are convex in x, and else locally optimal."""

    status: Status
    x: Floats  # NaN if no design that meets the constraints was found
    objectives: Floats  # one for each priority, as minimised
    multipliers: (
        Floats  # priorities x constraints: each objective's rate by the row's left side less its right
    )
    statuses: list[Status]  # of the priorities that were reached

    @property
    def convex(self) -> bool:
        return self.statuses == [Status.OPTIMAL] * len(self.objectives)


def core_settings(request: Request, radius: float, searches: bool) -> tuple[Any, ...]:
    """As GoalWorker reads them."""
    get, (*_, starts, seed) = request.options.get, request.settings
    limits = get("time_limit"), get("max_iterations")
    return *limits, starts, seed, request.design, radius, searches, bool(get("log"))


def solve_batch(
    compiled: CompiledRows, given: Values, count: int, host: Any, threads: int | None, details: bool
) -> tuple[Array, Floats]:
    """Each point's status, or MISFIT, and its answer."""
    codes, runs = np.empty(count, np.int8), -(-count // RUN_LENGTH)
    answers = np.empty(
        (count, compiled.fields["stage_prices"].stop if details else compiled.fields["margin"].start)
    )
    points = Points(compiled.context.tape, given, count)
    terms = compiled.problem.constraints.n_terms + compiled.problem.objectives.n_terms
    share = thread_count(threads, runs, RUN_LENGTH * _WORK_OF_A_TERM * terms)
    workers = [GoalWorker(compiled.program, points, host, place == 0) for place in range(share)]
    solve_on_threads(
        workers, runs, terms, lambda worker, first, last: worker.solve_runs(first, last, codes, answers)
    )
    return codes, answers


class _Host(NamedTuple):
    settings: tuple[Any, ...]
    suggest: Any
    tree: Tree | None
    progress: Callable[[int, Floats, Floats], None] | None = None

    def search(self, point: int, seconds: float, **question: Any) -> Any:
        return self.suggest(seconds, **question)


def minimise_from(
    patterns: Patterns[CompiledObjectives],
    given: Values,
    start: Floats,
    request: Request = USUAL_REQUEST,
    order: Order = (),
    suggest: Callable[..., Any] | None = None,
) -> Minimum:
    """Descends in the model's own variables from a start, which need not meet the constraints.

    `suggest(seconds, **question)` offers a further start for each priority that is signomial.
    """
    found = minimise_once(patterns.at(given, order), given, start, request, suggest)
    return found._replace(multipliers=found.multipliers[:, : patterns.problem.constraints.size])


def minimise_once(
    compiled: CompiledRows,
    given: Values,
    start: Floats,
    request: Request,
    suggest: Callable[..., Any] | None = None,
) -> Minimum:
    """The same for a given compilation, with a multiplier for each of its rows."""
    settings = core_settings(
        Request(request.method, request.quiet().options, start), _FIRST_BOX, bool(suggest)
    )
    host = _Host(settings, suggest, tree_of(compiled.problem, request, holds=True))
    worker = GoalWorker(compiled.program, Points(compiled.context.tape, given, 1), host)
    code, answer = worker.solve_one()
    x, objectives, prices, stages = (
        answer[compiled.fields[name]] for name in ("x", "achievement", "stage_prices", "stage_status")
    )
    statuses = [STATUSES[int(each)] for each in stages[~np.isnan(stages)]]
    return Minimum(STATUSES[code], x, objectives, prices.reshape(len(objectives), -1), statuses)


class Minima(NamedTuple):
    """A `Minimum` of one objective for each point."""

    codes: Array  # places in STATUSES
    x: Floats  # points x variables
    objective: Floats
    multipliers: Floats  # points x constraints
    bound: Floats  # where a tree was searched, as is the next
    nodes: Floats


def minimise_many(
    patterns: Patterns[CompiledObjectives],
    given: Values,
    count: int,
    starts: Floats,
    request: Request = USUAL_REQUEST,
    threads: int | None = 1,
    tree: Tree | None = None,
) -> Minima:
    """`starts` is points x variables. A point whose inputs are not valid has the status invalid.

    The discrete choices are those of the starts, unless a `tree` is to search them.
    """
    tree = tree or tree_of(patterns.problem, request, holds=True)
    progress = tape_log(request, patterns.problem.sense) if tree and tree.logs else None
    size, options = patterns.problem.constraints.size, request.quiet().options
    codes = np.full(count, STATUSES.index(Status.INVALID), np.uint8)
    found = Minima(
        codes, *(np.full((count, *shape), np.nan) for shape in (starts.shape[1:], (), (size,), (), ()))
    )

    def attempt(compiled: CompiledRows, rows: Ints | slice) -> Flags | None:
        points, start = np.arange(count)[rows], with_added_columns(compiled, at(given, rows), starts[rows])
        host = _Host(
            core_settings(Request(request.method, options, start), _FIRST_BOX, False),
            None,
            tree,
            progress,
        )
        own, answers = solve_batch(compiled, at(given, rows), len(points), host, threads, True)
        fitted = own != MISFIT
        x, value, prices, bound, nodes = (
            answers[:, compiled.fields[name]][fitted]
            for name in ("x", "achievement", "stage_prices", "bound", "nodes")
        )
        parts = own[fitted], x[:, : starts.shape[1]], value[:, 0], prices[:, :size], bound[:, 0], nodes[:, 0]
        for array, part in zip(found, parts, strict=True):
            array[points[fitted]] = part
        return None if fitted.all() else np.asarray(~fitted)

    # A program takes the kinks of positive variables; only designs that are all discrete can be enumerated.
    lifts = patterns.problem.has_domains and not patterns.problem.is_all_discrete
    (patterns.beside(CompiledEpigraphs) if lifts else patterns).cover(
        given, count, attempt, lambda error: None, ()
    )
    return found


def convex_rows(patterns: Patterns[CompiledObjectives], given: Values) -> Flags:
    """For each constraint and then the objective, at one point: whether it is known to be convex in x."""
    compiled = patterns.at(given, ())
    return RowsAtPoint(compiled.program, Points(compiled.context.tape, given, 1)).convex
