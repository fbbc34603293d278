"""Descends on the rows as they were written, from answers that the program left wrong or unproved.

A program's rows are multiplied out and have stand-ins, so its local optimum need not be the model's. The
descent confirms an answer, proves it where the model is convex, or finds a better one.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.operations import Extreme
from ucgp.algebra.segments import Array, Flags, Floats, Ints
from ucgp.algebra.symbols import Values, at
from ucgp.errors import ModelError
from ucgp.program import Status
from ucgp.reductions.compiled import Compiled
from ucgp.solving.answers import CODES, DESCENDED, OBJECTIVE, UNPROVED, UNVERIFIED, Answers, Sections
from ucgp.solving.descent import CompiledObjectives, convex_rows, minimise_many
from ucgp.solving.patterns import Patterns
from ucgp.solving.pieces import ALLOWANCE, costs_as_written
from ucgp.solving.request import Call, Request
from ucgp.solving.rescue import better_nearby, is_below, rescued
from ucgp.solving.run_aways import is_confined, is_feigned, may_feign_run_away

_FRESH_STARTS = 6  # beside the program's own design, where that cannot be trusted
_SIGNED_STARTS = 24  # where a variable has either sign, since these are then the whole search
_SMALL = 50  # variables; a larger model gets fewer of them
_OFF_CENTRE = 0.52  # the middle of a symmetric box is often a saddle, or a pole
_NUDGE = 1e-3  # relative: far past the error of a design, and within the basin of any clear minimum
_START_DECADES = 1.0  # to each side of the first of them, for a variable without bounds

_OPTIMAL, _LOCAL, _UNBOUNDED = (CODES[s] for s in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL, Status.UNBOUNDED))
_UNATTAINED, _LIMIT = CODES[Status.UNATTAINED], CODES[Status.LIMIT]
_INFEASIBLE, _FAILED = CODES[Status.INFEASIBLE], CODES[Status.FAILED]
_LOCALLY_INFEASIBLE = CODES[Status.LOCALLY_INFEASIBLE]
_ANSWERS = (_OPTIMAL, _LOCAL, _UNATTAINED, _UNBOUNDED)
_PROOFS = (_OPTIMAL, _UNBOUNDED)


class Descents(NamedTuple):
    """Where the descent at each point ended. The points are the first axis."""

    codes: Array
    x: Floats
    costs: Floats  # the objective as minimised; infinite where there is no answer
    multipliers: Floats

    def keep_better(self, rows: Ints, other: "Descents") -> None:
        """A point stays infeasible only if every descent says so."""
        better = (other.costs < self.costs[rows]) | (self.codes[rows] == _INFEASIBLE)
        self.put(rows[better], (found[better] for found in other))

    def put(self, rows: Ints | int, other: Iterable[Any]) -> None:
        for own, found in zip(self, other, strict=True):
            own[rows] = found

    def copy(self) -> "Descents":
        return Descents(*map(np.copy, self))


def repaired(call: Call, answers: Answers) -> Answers:
    for compiled, rows in list(answers.by_pattern(answers.having(UNVERIFIED | UNPROVED))):
        trusted = (answers.concerns[rows] & UNVERIFIED == 0) & np.isin(answers.codes[rows], _ANSWERS)
        trusted &= compiled.left_out is None
        endless = may_feign_run_away(compiled, answers, rows)
        if endless.any():
            design = compiled.at_design(at(call.given, rows), answers.table[Sections(call).x, rows].T)
            has_no_value = np.isnan(compiled.evaluate(compiled.written.terms, design)[0])
            trusted &= ~(endless & (has_no_value | is_confined(compiled)))
        wanted = ~trusted | endless
        if (open_to_proof := trusted & (answers.codes[rows] == _LOCAL)).any():
            given = at(call.given, int(rows[0]))
            wanted |= open_to_proof & (compiled.is_reformulated or known_convex(call.patterns, given).all())
        if wanted.any():
            _repair(call.take(rows[wanted]), compiled, answers, rows[wanted], trusted[wanted])
    return answers


def known_convex(patterns: Patterns[Compiled], given: Values) -> Flags:
    """For each constraint and then the objective, at one point: whether it is known to be convex in x."""
    try:
        return convex_rows(patterns.beside(CompiledObjectives), given)
    except ModelError:  # the descent has no form for some row
        return np.zeros(patterns.problem.constraints.size + 1, bool)


def _convex_at(call: Call, chosen: Flags, objective: bool) -> Flags:
    """The chosen points at which the constraints are convex, and if asked the objective too."""
    convex = chosen.copy()
    for point in chosen.nonzero()[0].tolist():
        convex[point] = known_convex(call.patterns, at(call.given, point))[: None if objective else -1].all()
    return convex


def descend(call: Call, starts: Floats) -> Descents:
    """`starts` is points x variables."""
    patterns = call.patterns.beside(CompiledObjectives)
    request = Request(call.request.method, call.request.options | {"starts": 1})
    codes, x, costs, multipliers, *_ = minimise_many(
        patterns, call.given, call.count, starts, request, call.threads
    )
    costs = np.where(codes == _UNBOUNDED, -np.inf, np.where(np.isin(codes, _ANSWERS), costs, np.inf))
    # Far out, a slow fall looks like an infimum. Such a descent outranks the others, and is no answer.
    codes[(codes == _UNATTAINED) & (x != 0).all(axis=1)] = _LIMIT
    return Descents(codes, x, costs, multipliers)


def _repair(call: Call, compiled: Compiled, answers: Answers, rows: Ints, trusted: Flags) -> None:
    sections, sense = Sections(call), compiled.problem.sense
    codes, costs = answers.codes[rows], sense * answers.table[OBJECTIVE, rows]
    designs = answers.table[sections.x, rows].T
    endless = may_feign_run_away(compiled, answers, rows)
    found, refuted, ends = _best_descents(call, compiled, designs, trusted, endless)
    ran_away = (found.codes == _LIMIT) & is_below(found.costs, costs, abs(costs))
    refuted |= trusted & ~endless & ran_away
    wrong = (answers.concerns[rows] & UNVERIFIED != 0) | (compiled.left_out is not None) | refuted
    stuck = (wrong | ~np.isin(codes, _ANSWERS)) & ~np.isin(found.codes, (*_ANSWERS, _INFEASIBLE))
    endless &= ~wrong
    doubtful = ~trusted | np.where(endless, found.codes == _FAILED, _has_kinks(compiled))
    unconfirmed = (~trusted | endless) & (found.codes == _LOCAL)  # only a descent vouches for it
    searched = _rescue(call, compiled, found, designs, ends, stuck, unconfirmed, doubtful)
    trusted = trusted & ~refuted
    with np.errstate(invalid="ignore"):
        same = abs(found.costs - costs) <= ALLOWANCE * call.request.tolerance * abs(costs)
    answered = np.isin(found.codes, _ANSWERS) | (searched & (found.codes == _LIMIT) & ~endless)
    answered |= _convex_at(call, (found.codes == _INFEASIBLE) & ~np.isin(codes, _ANSWERS), objective=False)
    better = (found.costs < costs) | (found.codes == _OPTIMAL)
    taken = answered & (~trusted | (better & ~same & ~endless))
    stays_positive = searched & (found.codes == _LIMIT) & (found.costs >= 0) & (costs == -np.inf)
    disputed = endless & trusted & (np.isin(found.codes, (_OPTIMAL, _LOCAL)) | stays_positive)
    for point in disputed.nonzero()[0].tolist():
        one = call.take(np.array([point]))
        taken[point] = is_feigned(one, compiled, designs[point], costs[point], found.x[point])

    proved = (
        answered & same & ((found.codes == _OPTIMAL) | ((codes == _OPTIMAL) & (compiled.left_out is None)))
    )
    # Where the descent ends at zero, the program's design is within tolerance of the infimum.
    if not compiled.problem.is_discrete:
        proved |= _convex_at(call, trusted & same & (found.codes == _UNATTAINED), objective=True)
    proved &= ~endless | taken
    lost = wrong & ~taken & np.isin(codes, _ANSWERS)
    answers.codes[rows] = np.select(
        [proved, taken, lost], [_OPTIMAL, found.codes, _FAILED], codes.astype(int)
    )
    if (no_design := (codes == _FAILED) & ~taken & _all_end(ends, _LOCALLY_INFEASIBLE)).any():
        no_design &= costs_as_written(compiled, call.given, designs, call.request.tolerance)[0] == np.inf
        answers.codes[rows[no_design]] = _LOCALLY_INFEASIBLE
    if len(least := (taken & np.isin(found.codes, (_OPTIMAL, _LOCAL))).nonzero()[0]):
        design = compiled.at_design(at(call.given, least), found.x[least])
        found.costs[least[compiled.evaluate(compiled.written.terms, design)[0] == 0]] = (
            0.0  # but for rounding
        )
    take_descents(call, compiled, answers, rows, found, taken)


def _all_end(ends: list[Descents], *codes: int) -> Flags:
    return np.asarray(np.isin([own.codes for own in ends], codes).all(axis=0))


def take_descents(
    call: Call, compiled: Compiled, answers: Answers, rows: Ints, found: Descents, taken: Flags
) -> None:
    """Puts their designs in the place of the program's. `call`, `found` and `taken` are of the `rows`."""
    sections, sense = Sections(call), compiled.problem.sense
    if taken.any():
        own, x = rows[taken], found.x[taken]
        answers.table[:, own] = np.nan
        answers.table[OBJECTIVE, own], answers.table[sections.x, own] = sense * found.costs[taken] + 0.0, x.T
        if compiled.problem.weights:
            design = compiled.at_design(at(call.given, taken.nonzero()[0]), x)
            answers.table[sections.objectives, own] = compiled.evaluate(compiled.crisp.objectives, design)
        answers.concerns[own] = answers.concerns[own] & ~np.uint16(UNVERIFIED) | DESCENDED
        answers.concern |= DESCENDED
        answers.multipliers = found.multipliers[0]


def _rescue(
    call: Call,
    compiled: Compiled,
    found: Descents,
    designs: Floats,
    ends: list[Descents],
    stuck: Flags,
    unconfirmed: Flags,
    doubtful: Flags,
) -> Flags:
    """Searches on at the points that are stuck or unconfirmed, and at doubtful ones where a design seen on
    the way is better than what was found. Puts what it finds in `found`, and flags those points."""
    tried, searched = np.array([designs, found.x, *(own.x for own in ends)]), stuck.copy()
    beaten = np.zeros(call.count, bool)
    for point in unconfirmed.nonzero()[0].tolist():
        if (better := better_nearby(call.take(np.array([point])), compiled, found.x[point])) is not None:
            tried[1, point], beaten[point] = better, True
    searched |= beaten | (unconfirmed & _has_kinks(compiled))  # among kinks, its cuts can hem a descent in
    if (doubtful := doubtful & ~np.isin(found.codes, (*_PROOFS, _INFEASIBLE))).any():
        for x in tried:
            costs, sizes = costs_as_written(compiled, call.given, x, call.request.tolerance)
            searched |= doubtful & is_below(costs, found.costs, sizes)
    cut_short = beaten | (stuck & np.any([own.codes == _LIMIT for own in ends], axis=0))
    for point in searched.nonzero()[0].tolist():
        middle, one = _fresh_starts(compiled, call.request)[0], call.take(np.array([point]))
        ending = rescued(one, compiled, tried[:, point], middle, cut_short[point])
        is_news = found.codes[point] != _LOCAL or is_below(
            ending.cost, found.costs[point], abs(found.costs[point])
        )
        searched[point] = is_news and ending.status != Status.FAILED
        if searched[point]:
            found.put(point, (CODES[ending.status], *ending[1:]))
    return searched


def _has_kinks(compiled: Compiled) -> bool:
    return any(isinstance(symbol, Extreme) for symbol in compiled.problem.symbols)


def _best_descents(
    call: Call, compiled: Compiled, designs: Floats, trusted: Flags, endless: Flags
) -> tuple[Descents, Flags, list[Descents]]:
    """From each point's design, and where that is not trusted from fresh starts too.

    Also flags the trusted designs at a kink that no descent stays beside, and lists where the descents ended.
    """
    request, fresh = call.request, _fresh_starts(compiled, call.request)
    first = call
    if (seconds := request.options.get("time_limit")) is not None:
        share = seconds / (1 + len(fresh) * (not trusted.all()))
        first = call = call.but(request=request.but(time_limit=share))
        if compiled.variant.on_tape:  # the first descent may well be the only one that is needed
            first, call = (call.but(request=request.but(time_limit=own / 2)) for own in (seconds, share))
    given = (
        fresh[0] if request.design is None else np.where(np.isnan(request.design), fresh[0], request.design)
    )
    usable = (designs > 0) | trusted[:, None] | compiled.problem.has_domains
    usable &= np.isfinite(designs) & (compiled.left_out is None)
    designs = np.where(usable, designs, given)
    best = descend(first, designs)
    ends = [best.copy()]
    # At a kink a descent sees one branch, and the other may lead further down.
    has_kinks = _has_kinks(compiled)
    for nudge in _nudges(designs.shape[1]):
        doubtful = (has_kinks | (best.costs == np.inf)) & ~np.isin(best.codes, _PROOFS)
        if len(rows := (trusted & doubtful).nonzero()[0]):
            best.keep_better(rows, descend(call.take(rows), designs[rows] * nudge))
    if (refuted := trusted & ~endless & has_kinks & (best.codes == _FAILED)).any():
        # Where a row overflows, or its domain ends, a descent fails whether or not the design is a minimum.
        for nudge in _nudges(designs.shape[1]):
            beside = compiled.at_design(call.given, designs * nudge)
            refuted &= np.isfinite(compiled.evaluate(compiled.written.terms, beside)).all(axis=0)
    # A convex model has a proof, which a descent from elsewhere may find.
    trusted = trusted & ~refuted & ~_convex_at(call, best.codes == _FAILED, objective=True)
    further = [] if request.design is None or compiled.left_out else [given]
    for start in further + (fresh if request.options.get("starts") != 1 else []):
        if len(rows := (~trusted & ~np.isin(best.codes, _PROOFS)).nonzero()[0]):
            found = descend(call.take(rows), np.broadcast_to(start, designs.shape)[rows])
            best.keep_better(rows, found)
            ends.append(ends[0].copy())
            ends[-1].put(rows, found)
    return best, refuted, ends


def _nudges(count: int) -> Floats:
    """Two opposite changes of the variables, in no special direction, so that they cross any kink."""
    steps = np.cos(np.arange(1, count + 1) ** 2)
    return np.asarray(np.exp(_NUDGE * np.array([steps, -steps])))


def _fresh_starts(compiled: Compiled, request: Request) -> list[Floats]:
    """The middle of the bounds in logarithms, and then points spread between them."""
    count, blocks = compiled.problem.n_variables, compiled.columns[: len(compiled.problem.decisions)]
    lower, upper = (np.concatenate([[], *(getattr(b, side) for b in blocks)]) for side in ("lower", "upper"))
    signed, reach = (lower < 0) | (upper <= 0), 10**_START_DECADES
    starts = _FRESH_STARTS
    if signed.any():
        starts = request.options.get("starts") or max(starts, _SIGNED_STARTS * _SMALL // max(count, _SMALL))
    shares = np.random.default_rng(request.options.get("seed", 0)).random((starts, count))
    shares[0] = np.where(signed, _OFF_CENTRE + 0.1 * shares[0], 0.5)
    with np.errstate(all="ignore"):
        low = np.where(lower > 0, lower, np.minimum(upper / reach**2, 1 / reach))
        high = np.where(upper < np.inf, upper, np.maximum(low * reach**2, reach))
        positive = low ** (1 - shares) * high**shares
    if not signed.any():
        return list(positive)
    # Every other start stays near the origin, which in a wide box the others would miss.
    near = np.where(np.arange(starts) % 2, np.inf, reach)[:, None]
    centre = np.clip(0.0, lower, upper)
    width = reach * np.maximum(abs(centre), 1)
    low = np.maximum(np.where(lower > -np.inf, lower, centre - width), centre - near)
    high = np.minimum(np.where(upper < np.inf, upper, centre + width), centre + near)
    return list(np.where(signed, low + shares * (high - low), positive))
