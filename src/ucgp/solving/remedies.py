"""For an infeasible model: the nearest value of each input that alone makes it feasible.

Let s be the least factor by which all the constraints must be loosened. The model is feasible where log s is
at most 0, and the duals give the slope of log s by every input. So each input that has a slope takes Newton
steps to that root, kept within a bracket. The inputs' steps are the points of one batch.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.symbols import DECISION, FUNCTION, Input
from ucgp.errors import ModelError
from ucgp.expressions.settings import ModelInputs
from ucgp.program import Status
from ucgp.reductions.loosening import hard_rows, loosened, slack_at
from ucgp.solving.answers import CODES, OBJECTIVE, Answers, Sections
from ucgp.solving.derivatives import differentiated, run_with_derivatives
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.request import Call, Request, Wanted
from ucgp.solving.run import run

MOST_INPUTS = 100  # that are tried: those with the steepest slopes
FEWEST_INPUTS = 20  # of a large model, or one whose solves are searches
MOST_TERMS = 200_000  # of all their programs together, which lowers that number
MOST_NODES = 5000  # of each tree, so that printing an infeasible answer never takes long
FARTHEST = math.log(1e9)  # of a change: a remedy beyond this factor helps nobody
PRECISION = 1e-6  # of a remedy, which lies on the feasible side
_LEAST_SLOPE = 1e-6  # less is the error of a dual weight
_MARGIN = 2e-8  # of log s below 0 at a remedy: twice the solver's tolerance
_EQUALITY_TOLERANCE = 1e-10  # for a factor on equalities, which is never below 1
_MOST_FADING = 0.5  # of a slope over one step, past which the correction is no longer small
_FIRST_STEP, _GROWTH = 0.1, 3.0  # where there is no slope to go by
_MOST_ROUNDS = 60  # enough to reach the farthest change and then halve it down to the precision
_KEPT_OPTIONS = ("time_limit", "node_limit", "starts", "seed")
_NUDGES = (0.0, 1e-5, 1e-4, 1e-3)  # further changes, if the model's own solve does not accept a remedy


class Change(NamedTuple):
    """Some elements of an input, moved together in one direction."""

    name: str
    symbol: Input
    elements: Ints
    start: Floats
    direction: float = 1.0
    is_level: bool = False

    def values(self, distance: float) -> Floats:
        """The distance is the logarithm of a factor: on the odds of a level, and on 1 + a zero."""
        factor = math.exp(self.direction * distance)
        if self.is_level:
            return self.start * factor / (1 + self.start * (factor - 1))
        return self.start * factor if self.start.any() else self.start + self.direction * math.expm1(distance)

    def rates(self, distance: float) -> Floats:
        values = self.values(distance)
        if self.is_level:
            return self.direction * values * (1 - values)
        return self.direction * (values if self.start.any() else 1 + abs(values))


class Loosening(NamedTuple):
    """The solved problem of the least factor."""

    outcome: SolvedPoint
    equalities_too: bool

    @property
    def threshold(self) -> float:
        """The greatest log s of a feasible model."""
        return 10 * _EQUALITY_TOLERANCE if self.equalities_too else -_MARGIN / 4


def feasibility(call: Call) -> Call:
    """The call that tells whether a model is feasible: its own, or that of a goal program's constraints."""
    patterns, request = call.patterns, call.request.quiet()
    if (problem := hard_rows(patterns.problem)) is not patterns.problem:
        patterns, request = patterns.derived("hard rows", lambda: problem) or patterns, Request()
    if problem.has_domains or request.tree.prove:
        request = request.but(node_limit=min(request.options.get("node_limit") or MOST_NODES, MOST_NODES))
    return Call(patterns, call.given, 1, request, note=_ignore)


def least_loosening(call: Call) -> Loosening | None:
    """It holds the equalities if it can. None where no factor helps, as with crossed bounds."""
    request = Request(options={key: own for key, own in call.request.options.items() if key in _KEPT_OPTIONS})
    problem = call.patterns.problem
    slack = slack_at(problem, call.given)
    for both in (False, True):
        patterns = call.patterns.derived(
            ("loosened", both, slack.key), partial(loosened, problem, slack, both)
        )
        if patterns is not None:
            own = call.but(
                patterns=patterns, request=request.within(_EQUALITY_TOLERANCE) if both else request
            )
            outcome = SolvedPoint(own, run(own))
            if outcome.status.solved or outcome.status == Status.LIMIT:
                return Loosening(outcome, both)
    return None


def find_remedies(call: Call, settings: ModelInputs, least: Loosening | None) -> list[tuple[Change, Floats]]:
    """With the least change first."""
    problem = call.patterns.problem
    is_discrete = problem.is_discrete
    most = min(max(MOST_TERMS // (problem.constraints.n_terms + 1), FEWEST_INPUTS), MOST_INPUTS)
    is_local = least is not None and not least.outcome.compiled.program.is_geometric
    most = FEWEST_INPUTS if is_discrete or is_local else most
    is_proof = False
    if least is None:
        changes = [
            own._replace(direction=way)
            for own in _changes(call, settings, None, most)[:most]
            for way in (1, -1)
        ]
        searches = [Search(change, math.inf, math.nan, Terrain()) for change in changes]
        _search(searches, partial(_by_status, call))
    else:
        is_proof = not least.equalities_too and _is_plain(least.outcome)
        terrain = Terrain(least.threshold, is_proof and not is_discrete, is_discrete)
        searches = _from_slopes(call, settings, least, most, terrain)
        _search(searches, partial(_by_factor, least, is_local=is_local))
        if is_local:  # another local optimum may have become the best
            for own in searches:
                own.reopen()
            _search(searches, partial(_by_factor, least, is_local=False))
    found = [(own.change, own.feasible) for own in searches if own.feasible < math.inf]
    found = found if is_proof else _accepted(call, found)
    nearest = {own.name: (own, distance) for own, distance in sorted(found, key=lambda pair: -pair[1])}
    pairs = [(own, own.values(distance)) for own, distance in nearest.values()]
    return sorted(pairs, key=lambda pair: _size_of(*pair))


class Terrain(NamedTuple):
    """What is known of log s along any change."""

    threshold: float = 0.0  # its greatest value in a feasible model: below 0 unless it is level from there on
    is_convex: bool = False  # so that the root lies no nearer than its tangent's
    has_steps: bool = True  # so that it may fall again after it has been level


class Search:
    """For the least distance at which a change makes the model feasible."""

    def __init__(self, change: Change, excess: float, slope: float, terrain: Terrain):
        self.change, self.terrain = change, terrain
        self.infeasible, self.feasible = 0.0, math.inf  # the bracket
        self.edge = math.inf  # from which the model has no value
        self.last = (0.0, math.nan)  # a distance, and the slope there
        self.probed = False  # just before the feasible end
        self.trial: float | None = 0.0
        self.update(excess, slope)

    def update(self, excess: float, slope: float) -> None:
        """With log s at the trial and its slope, either of which is NaN if there is none."""
        assert self.trial is not None
        at, terrain = self.trial, self.terrain
        if math.isnan(excess):
            self.edge = at
        elif excess <= terrain.threshold:
            self.feasible = at
        else:
            self.infeasible = at
        low, high, is_smooth = self.infeasible, min(self.feasible, self.edge), terrain.threshold < 0
        slope = slope if slope < -_LEAST_SLOPE and math.isfinite(excess) else math.nan
        step = self._step(at, excess + _MARGIN * is_smooth, slope) + PRECISION / 2 * is_smooth
        self.last = (at, slope)
        is_near = at == self.feasible and is_smooth and excess >= slope * PRECISION - 2 * _MARGIN
        if (
            high - low <= PRECISION
            or is_near
            or low >= FARTHEST
            or (terrain.is_convex and high == math.inf and at - excess / slope > FARTHEST)
        ):
            self.trial = None
        elif low < at + step < high:
            self.trial = min(at + step, FARTHEST)
        elif (
            at == self.feasible and not is_smooth and not self.probed
        ):  # a step lands on a straight line's root
            self.trial, self.probed = at - PRECISION / 2, True
        elif high < math.inf:
            self.trial = (low + high) / 2
        else:
            self.trial = min(max(_GROWTH * low, _FIRST_STEP), FARTHEST) if terrain.has_steps else None

    def reopen(self) -> None:
        """If it found nothing, it goes on from its last trial, and forgets what those before it showed."""
        if self.feasible == math.inf and self.infeasible:
            self.trial, self.infeasible, self.last = self.infeasible, 0.0, (0.0, math.nan)

    def _step(self, at: float, height: float, slope: float) -> float:
        """Newton's, corrected for a slope that fades exponentially, as a term's share of a sum does."""
        step, (before, steeper) = -height / slope, self.last
        fading = math.log(steeper / slope) / (at - before) if at > before and height > 0 else math.nan
        return -math.log1p(-fading * step) / fading if 0 < abs(fading * step) < _MOST_FADING else step


def _search(
    searches: list[Search], measure: Callable[[list[Change], list[float]], tuple[Floats, Floats]]
) -> None:
    for _ in range(_MOST_ROUNDS):
        if not (waiting := [own for own in searches if own.trial is not None]):
            break
        excesses, slopes = measure([own.change for own in waiting], [own.trial or 0.0 for own in waiting])
        for own, excess, slope in zip(waiting, excesses.tolist(), slopes.tolist(), strict=True):
            own.update(excess, slope)


def _from_slopes(
    call: Call, settings: ModelInputs, least: Loosening, most: int, terrain: Terrain
) -> list[Search]:
    outcome, inputs = least.outcome, settings.inputs().values()
    if not (inputs and outcome.status.solved) or (excess := math.log(outcome.objective)) <= least.threshold:
        return []
    wanted = Wanted(np.concatenate([symbol.atoms() for symbol in inputs]))
    try:
        table = differentiated(outcome, wanted).table[Sections(outcome.call.but(wanted=wanted)).slopes, 0]
    except ModelError:
        return []
    parts = np.split(table / outcome.objective, np.cumsum([symbol.size for symbol in inputs]))
    slopes = {symbol.first: part for symbol, part in zip(inputs, parts, strict=False)}
    rated = [
        (float(slopes[own.symbol.first][own.elements] @ own.rates(0.0)), own)
        for own in _changes(call, settings, None if terrain.has_steps else slopes, most)
    ]
    # The slopes are those with the discrete choices held, and other choices may turn on any input.
    return [
        Search(own._replace(direction=way), excess, way * slope, terrain)
        for slope, own in sorted(rated, key=lambda pair: -abs(np.nan_to_num(pair[0])))[:most]
        for way in (1.0, -1.0)
        if way * slope < -_LEAST_SLOPE or terrain.has_steps
    ]


def _changes(call: Call, settings: ModelInputs, slopes: dict[int, Floats] | None, most: int) -> list[Change]:
    """Each input as a whole, and then the single elements of arrays."""
    wholes, elements = [], []
    for name, symbol in settings.inputs().items():
        values = call.given.get(symbol.first, symbol.value)[:, 0]
        sizes = np.isfinite(values) * (1.0 if slopes is None else abs(slopes[symbol.first]))
        if not len(moving := (sizes > 0).nonzero()[0]):
            continue
        if slopes is not None and symbol.shape:
            sizes *= np.where(np.isfinite(values) & (values != 0), abs(values), 1.0)
            moving = moving[sizes[moving] > _LEAST_SLOPE]
        if not symbol.shape or len(moving) > 1:
            finite = np.isfinite(values).nonzero()[0]
            wholes.append(Change(name, symbol, finite, values[finite], is_level=symbol is settings.level))
        for at in moving[np.argsort(-sizes[moving], kind="stable")[:most]].tolist() if symbol.shape else ():
            elements.append(
                Change(
                    name + symbol.label(at).removeprefix(symbol.name), symbol, np.array([at]), values[[at]]
                )
            )
    return wholes + elements


def _moved(call: Call, changes: list[Change], distances: list[float]) -> Call:
    """A point for each change."""
    given, count = dict(call.given), len(changes)
    for symbol in {own.symbol.first: own.symbol for own in changes}.values():
        given[symbol.first] = given.get(symbol.first, symbol.value).repeat(count, axis=1)
    for point, (own, distance) in enumerate(zip(changes, distances, strict=True)):
        given[own.symbol.first][own.elements, point] = own.values(distance)
    return call.but(given=given, count=count)


def _by_factor(
    least: Loosening, changes: list[Change], distances: list[float], is_local: bool
) -> tuple[Floats, Floats]:
    outcome = least.outcome
    atoms, places = np.unique(
        np.concatenate([own.symbol.first + own.elements for own in changes]), return_inverse=True
    )
    call = _moved(outcome.call, changes, distances).but(wanted=Wanted(atoms))
    if is_local:
        call = call.but(request=call.request.near(outcome.x))
    answers = run_with_derivatives(call)
    factors, table = (
        np.where(answers.solved, answers.table[OBJECTIVE], np.nan),
        answers.table[Sections(call).slopes],
    )
    slopes = [
        table[own, point] @ change.rates(distance)
        for point, (change, distance, own) in enumerate(
            zip(changes, distances, _runs(places, changes), strict=True)
        )
    ]
    return np.log(factors), np.array(slopes) / factors


def _runs(places: Ints, changes: list[Change]) -> Iterator[Ints]:
    start = 0
    for own in changes:
        yield places[start : (start := start + len(own.elements))]


def _by_status(call: Call, changes: list[Change], distances: list[float]) -> tuple[Floats, Floats]:
    answers = run(_moved(call, changes, distances))
    excesses = np.where(answers.codes == CODES[Status.INVALID], np.nan, math.inf)
    return np.where(_has_design(answers, call.patterns.problem.is_discrete), -math.inf, excesses), np.full(
        len(changes), np.nan
    )


def _has_design(answers: Answers, is_tree: bool) -> Flags:
    """A tree that met its limit has an objective only if it found a design."""
    codes = answers.codes
    stopped = (codes == CODES[Status.LIMIT]) & np.isfinite(answers.table[OBJECTIVE]) & is_tree
    return np.asarray(answers.solved | stopped | (codes == CODES[Status.UNBOUNDED]))


def _is_plain(outcome: SolvedPoint) -> bool:
    """Whether it is geometric in the inputs too. Then log s is convex in their logarithms, and a proof."""
    problem, given = outcome.call.patterns.problem, outcome.given
    rows, factor = problem.constraints, problem.decisions[-1]
    is_large, may_divide = (
        rows.terms_with(rows.atoms == factor.first),
        problem.equalities[rows.term_elements()],
    )
    return (
        outcome.compiled.program.is_geometric
        and not outcome.descended
        and not problem.limited
        and all(symbol.traits in (0, DECISION, DECISION | FUNCTION) for symbol in problem.symbols)
        and all((given.get(symbol.first, symbol.value) > 0).all() for symbol in problem.inputs)
        and bool((is_large == (rows.coefficients < 0))[~may_divide].all())
        and np.bincount(rows.term_elements()[rows.coefficients < 0], minlength=1).max() <= 1
    )


def _accepted(call: Call, found: list[tuple[Change, float]]) -> list[tuple[Change, float]]:
    """Those with which the model's own solve finds a design, if need be a little further out."""
    accepted = []
    for nudge in _NUDGES:
        if found:
            excesses = _by_status(
                call, [own for own, _ in found], [distance + nudge for _, distance in found]
            )[0]
            accepted += [
                (own, distance + nudge)
                for (own, distance), excess in zip(found, excesses, strict=True)
                if excess < 0
            ]
            found = [pair for pair, excess in zip(found, excesses, strict=True) if not excess < 0]
    return accepted


def _size_of(change: Change, values: Floats) -> float:
    """The logarithm of the factor. A change from zero has no factor, and comes last."""
    at = int(abs(change.start).argmax())
    return abs(math.log(values[at] / change.start[at])) if change.start[at] else math.inf


def _ignore(error: ModelError) -> None:
    """A trial at which the model has no value is only that trial's end."""
