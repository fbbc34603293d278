"""Hands a priority with signomial rows to the signomial engine, which searches widely for a good design.

The engine sees each random row as its quantile, and the finished priorities with a little slack. Its answer
is only a start: the descent that follows takes the slack back.
"""

from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.symbols import Decision, Input, Pick, Values
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.goals.compiled import CompiledGoals
from ucgp.program import Status
from ucgp.reductions.compiled import Compiled, Variant
from ucgp.reductions.descent_rows import HARD
from ucgp.reductions.objectives import Aim
from ucgp.solving.answers import CODES, solve_pattern
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.patterns import Patterns
from ucgp.solving.request import Call, Request

_SLACK = 1e-6  # beside a held row's constant, and what cancels in its brackets; the engine needs some room
_LEAST_START = 1e-3  # of a deviation beside its row, since the engine starts inside
_SEARCHES_KEPT = 32  # compilations for one model: a few for each priority


class Question(NamedTuple):
    """To minimise the weighted deviations, with the `firm` rows met and the `limits` kept. By row:"""

    weights: Floats
    firm: Flags
    limits: list[tuple[Floats, float]]  # the weights of a sum, and its most
    start: Floats | None
    sizes: Floats  # of the rows' terms near the start, multiplied out
    plain_sizes: Floats  # and as written
    residuals: Floats
    constants: Floats
    rising: Flags  # whether a row has a positive term that is not constant
    divisors: Flags  # by variable
    bounds: tuple[Floats, Floats]  # likewise; within a tree, those of the node


class Suggestion(NamedTuple):
    code: int
    x: Floats | None = None
    geometric: bool = False  # whether every local minimum of this priority is a global one
    endless: bool = False  # whether the least value is only neared, as some variable runs away
    conflict: tuple[int, ...] = ()  # the rows, if it is infeasible


class DeviationProblem:
    """A priority as an ordinary problem, whose numbers are inputs so that it compiles once.

    A soft row's deviation above is `factor * miss + offset`, and an equality has another below. Where it can,
    the miss is the goal's value itself: `sum <= t` with t >= target (capped), or `t <= term` with t <= target
    (floored). That keeps a geometric program geometric.
    """

    def __init__(
        self, problem: Problem, soft: Flags, firm: Flags, capped: Flags, floored: Flags, limits: int
    ):
        size = problem.constraints.size
        self.over, self.under = soft.nonzero()[0], (soft & problem.equalities).nonzero()[0]
        self.rows = (soft | firm).nonzero()[0]
        both, below = np.append(self.over, self.under), np.zeros(len(self.under), bool)
        lower = np.append(capped[self.over], below).astype(float)
        upper = np.where(np.append(floored[self.over], below), 1.0, np.inf)
        self.miss = Decision("_miss", both.shape).numbered()
        self.miss.lower, self.miss.upper, self.miss.is_bounded = lower, upper, True
        self.miss.allow_zero(~(capped | floored)[both])
        sizes = {"factors": len(both), "shifts": size, "costs": (1 + limits) * len(both), "rests": 1 + limits}
        self.inputs = tuple(Input(f"_{name}", np.ones(count)).numbered() for name, count in sizes.items())
        factors, shifts, costs, rests = (symbol.terms() for symbol in self.inputs)

        decisions, self.bounds = _within_node(problem) if problem.is_discrete else (problem.decisions, ())
        signs = np.append(np.full(len(self.over), -1.0), np.ones(len(self.under)))
        misses = self.miss.terms()
        written = problem.constraints - shifts + (misses * factors).scaled(signs).regrouped(both, size)
        weighted = misses.take(np.tile(np.arange(len(both)), 1 + limits)) * costs
        sums = weighted.with_starts(len(both) * np.arange(2 + limits)) + rests
        own = replace(
            Problem(*(getattr(problem, each.name) for each in fields(Problem))),
            symbols=(*self.inputs, *self.bounds, *problem.symbols, self.miss),
            inputs=(*problem.inputs, *self.inputs, *self.bounds),
            decisions=(*decisions, self.miss),
            blocks=(problem.blocks[0], ("row", (len(self.rows) + limits,))),
            objectives=sums.take(np.arange(1)),
            constraints=Terms.joined([written.take(self.rows), sums.take(1 + np.arange(limits))]),
            equalities=np.append(problem.equalities[self.rows], np.zeros(limits, bool)),
            row_levels=np.r_[NO_LEVEL, problem.row_levels[1 + self.rows], np.full(limits, NO_LEVEL)],
        )
        self.patterns = Patterns(own, Compiled)


def _within_node(problem: Problem) -> tuple[tuple[Decision, ...], tuple[Input, ...]]:
    """The variables without their domains, and the inputs that give them a node's bounds."""
    lower, upper = (Input(name, np.ones(problem.n_variables)).numbered() for name in ("_lower", "_upper"))
    twins, first = [], 0
    for block in problem.decisions:
        twin, places = Decision(block.name, block.shape), np.arange(first, first + block.size)
        twin.first, twin.is_bounded, first = block.first, True, first + block.size
        twin.lower_source, twin.upper_source = Pick(lower, places), Pick(upper, places)
        twins.append(twin if block.domain and block.domain.is_discrete else block)
    return tuple(twins), (lower, upper)


def search_widely(compiled: CompiledGoals, given: Values, request: Request, asked: Question) -> Suggestion:
    problem, random, constants = compiled.problem, compiled.in_probability, asked.constants
    weights = np.where(random, asked.weights / asked.sizes, asked.weights)
    sums = np.array(
        [weights / ((weights * asked.sizes).max() or 1.0), *(w * ~random for w, _ in asked.limits)]
    )
    soft = (sums > 0).any(axis=0) & ~asked.firm
    capped = soft & ~problem.equalities & (constants < 0)
    floored = soft & ~problem.equalities & (constants > 0) & ~asked.rising & ~compiled.multiplied
    key = np.array([soft, asked.firm, capped, floored]).tobytes(), len(asked.limits)
    if (posed := compiled.searches.get(key)) is None:
        posed = DeviationProblem(problem, soft, asked.firm, capped, floored, len(asked.limits))
        if len(compiled.searches) < _SEARCHES_KEPT:
            compiled.searches[key] = posed

    over, under, offsets = posed.over, posed.under, constants * (capped | floored)
    factors = np.append(np.where(capped | floored, -constants, asked.sizes)[over], asked.sizes[under])
    eased = asked.firm & (problem.ranks != HARD) & ~problem.equalities
    room = _SLACK * (abs(constants) + abs(asked.sizes - asked.plain_sizes))
    mosts = np.array([most for _, most in asked.limits])
    rests = sums @ offsets - np.append(0.0, (1 + _SLACK) * mosts + sums[1:] @ room)
    costs = sums[:, np.append(over, under)] * factors
    numbers = factors, offsets + room * eased, costs, rests
    given = given | {own.first: each.reshape(-1, 1) for own, each in zip(posed.inputs, numbers, strict=True)}
    given |= {own.first: each[:, None] for own, each in zip(posed.bounds, asked.bounds, strict=False)}
    start = None
    if asked.start is not None:
        wanted = np.append((asked.residuals.clip(0) - offsets)[over], -asked.residuals[under]) / factors
        start = np.append(
            asked.start, wanted.clip(np.maximum(posed.miss.lower, _LEAST_START), posed.miss.upper)
        )
        start = np.where(
            (start > 0) | np.append(asked.bounds[0] < 0, np.zeros(len(factors), bool)), start, np.nan
        )
    # A priority's proof is the tree's, unless random rows were taken at their quantiles, or choices relaxed.
    proves = request.tree.prove and not (random.any() or problem.is_discrete)
    try:
        program = posed.patterns.at(given, Variant(Aim.BEST_OF_ANY_SIGN))
        if proves and not program.program.is_geometric:
            program = posed.patterns.at(given, Variant(Aim.BEST_OF_ANY_SIGN, proves=True))
    except ModelError:  # a form that only the descent can take
        return Suggestion(CODES[Status.FAILED])
    call = Call(posed.patterns, given, 1, replace(request, design=start).but(prove=proves))
    return _suggestion(SolvedPoint(call, solve_pattern(program, call)), posed, asked.divisors)


def _suggestion(outcome: SolvedPoint, posed: DeviationProblem, divisors: Flags) -> Suggestion:
    if outcome.status == Status.INVALID:
        return Suggestion(CODES[Status.FAILED])
    result, rows, count = outcome.result, posed.rows, len(divisors)
    design = np.asarray(result.x[:count])
    owners = outcome.compiled.owners[list(result.conflict.rows)] - 1 if result.conflict else rows[:0]
    return Suggestion(
        CODES[result.status],
        design if result.status != Status.INFEASIBLE and np.isfinite(design).all() else None,
        outcome.compiled.left_out is None
        and (
            outcome.program.is_geometric
            or (outcome.compiled.variant.proves and result.status == Status.OPTIMAL)
        ),
        # A variable that runs to 0 does no harm, unless it divides.
        any(j < count and (limit or divisors[j]) for j, limit in result.runaway.items()),
        tuple(rows[owners[(owners >= 0) & (owners < len(rows))]].tolist()),
    )
