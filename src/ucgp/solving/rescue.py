"""The last resort for a point at which no descent ended at an answer."""

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.program import Status
from ucgp.reductions.compiled import Compiled
from ucgp.solving.choices import discrete_columns
from ucgp.solving.pieces import Ending, PieceSearch, costs_as_written
from ucgp.solving.request import Call

_CLEARLY = 1e-5  # of the objective's terms: more than a design gains by using up the tolerance on its rows
_BESIDE, _TRIES, _MOST_NUMBERS = 1e-3, 256, 1_000_000  # a relative step; how many, and in all their numbers
_STARTS = 3  # the best of the feasible designs at which descents gave up
# An objective falls to 0 if a variable has gone this far from the middle of its bounds, and the objective
# this far below its value there, and it still falls by this factor on the last tenth of the way.
_FAR, _VANISHED, _LEAST_FALL, _LAST_STRETCH = 1e12, 1e-40, 10.0, 0.1
_LEVEL = 0.01  # of the tolerance: an objective that moves by less on that stretch has reached its infimum


def is_below(costs: Floats | float, others: Floats | float, sizes: Floats | float) -> Flags:
    with np.errstate(invalid="ignore"):
        return np.asarray(costs + _CLEARLY * sizes < others)


def better_nearby(call: Call, compiled: Compiled, x: Floats) -> Floats | None:
    """For one point: a feasible design beside x that is clearly better, if a few tries find one."""
    blocks = compiled.columns[: len(compiled.problem.decisions)]
    lower, upper = (np.concatenate([getattr(own, side) for own in blocks]) for side in ("lower", "upper"))
    steps = np.random.default_rng(0).normal(
        0, _BESIDE, (min(_TRIES, 1 + _MOST_NUMBERS // max(len(x), 1)), len(x))
    )
    designs = np.clip(x * (1 + steps * ~discrete_columns(compiled.problem)), lower, upper)
    costs, _ = costs_as_written(compiled, call.given, designs, 0.0)
    own, size = compiled.context.measure(compiled.written.terms, compiled.at_design(call.given, x[None]))
    return designs[costs.argmin()] if is_below(costs.min(), own[0, 0], size[0, 0]) else None


def rescued(call: Call, compiled: Compiled, designs: Floats, middle: Floats, cut_short: bool) -> Ending:
    """From the designs where the descents ended. `cut_short` says that one was still going down.

    Without a minimum, the status is limit for the best feasible design of a search that was cut short.
    """
    costs, sizes = costs_as_written(compiled, call.given, designs, call.request.tolerance)
    order = np.unique(costs, return_index=True)[1]
    order = order[np.isfinite(costs[order])][:_STARTS]
    unknown = np.full(compiled.problem.constraints.size, np.nan)
    search, best = (
        PieceSearch(compiled, call.given, call.request),
        Ending(Status.FAILED, middle, np.inf, unknown),
    )
    if len(order):
        best = Ending(Status.LIMIT, designs[order[0]], float(costs[order[0]]), unknown)
    for start in designs[order]:
        ending = search.minimum_from(start)
        if ending.status == Status.UNBOUNDED:
            return ending
        is_least = not is_below(best.cost, ending.cost, sizes[order[0]])
        if ending.status == Status.LOCALLY_OPTIMAL and is_least:
            if better_nearby(call, compiled, ending.x) is not None:
                cut_short = True
                continue
            far = _far_ending(call, compiled, middle, ending)
            return far if far.status == Status.UNBOUNDED and ending.cost > 0 else ending
        cut_short |= ending.status in (Status.LIMIT, Status.UNATTAINED)
        if ending.cost <= best.cost + call.request.tolerance * abs(best.cost):
            best = ending._replace(multipliers=unknown)
    if not (cut_short and len(order)):
        return best._replace(status=Status.FAILED, cost=np.inf)
    return _far_ending(call, compiled, middle, best)


def _far_ending(call: Call, compiled: Compiled, middle: Floats, end: Ending) -> Ending:
    """Judges a descent by how the objective moves on the last stretch of the way from the middle."""
    way = np.log(np.where(end.x > 0, end.x, middle) / middle)
    designs = compiled.at_design(call.given, np.array([middle, end.x * np.exp(-_LAST_STRETCH * way), end.x]))
    (first, before, last), sizes = (
        own[0] for own in compiled.context.measure(compiled.written.terms, designs)
    )
    if abs(way).max() > np.log(_FAR):
        if 0 <= last <= min(_VANISHED * first, before / _LEAST_FALL) and first < np.inf:
            return end._replace(status=Status.UNBOUNDED, cost=0.0)
        if (
            end.status == Status.UNATTAINED
            and abs(before - last) <= _LEVEL * call.request.tolerance * sizes[2]
        ):
            return end
    return end._replace(status=Status.LIMIT)
