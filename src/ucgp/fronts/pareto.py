"""The payoff table, and the Pareto front between its rows."""

from collections.abc import Mapping
from numbers import Integral

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.errors import ModelError
from ucgp.fronts.curves import trace_curve
from ucgp.fronts.gaps import is_local
from ucgp.fronts.priorities import Ranking, ranked
from ucgp.fronts.spacing import undominated
from ucgp.fronts.steps import trace_steps
from ucgp.fronts.surfaces import SAME, cover_surface
from ucgp.fronts.tables import Front, Payoff
from ucgp.fronts.tradeoffs import Designs, Tradeoffs
from ucgp.program import Status

MOST_POINTS = {2: 1_000_000, 3: 5_000}  # by the number of objectives; thinning three takes quadratic time
REACH = 10  # an endless front is cut where an objective is this many times its best
GAPS_NAMED = 10  # each takes a line of the printed front
_ENDLESS = (Status.UNBOUNDED, Status.UNATTAINED)


def payoff(model: Tradeoffs, limits: Mapping[int, float], name: str | None) -> Payoff:
    return _payoff(model, _corners(model, limits), name)


def pareto(model: Tradeoffs, points: object, limits: Mapping[int, float], name: str | None) -> Front:
    count = _checked_count(points, len(model.names))
    corners = _corners(model, limits)
    table, caps, notes = _payoff(model, corners, name), dict(limits), []
    if any(corner.status in _ENDLESS for corner in corners):
        added = _caps(model, corners, limits)
        caps |= added
        corners = [old if _within(old, added) else _corner(model, k, caps) for k, old in enumerate(corners)]
        notes = _cuts(model, corners, added)
    # A corner whose ties could not be settled is still the best in its own objective.
    ends = Designs.joined(
        [Designs.of(c.outcome) if c.status == Status.FAILED else c.designs for c in corners]
    )
    if not ends.solved.all():
        failed = ends.take((~ends.solved).nonzero()[0][:1])
        empty = Designs(failed.codes, np.full_like(failed.objectives, np.nan), np.full_like(failed.x, np.nan))
        return Front(model, empty, table, name, [*notes, *table.notes])
    ends = ends.take(np.sort(undominated(ends.objectives)))
    in_conflict = np.ptp(ends.objectives, axis=0) > SAME * abs(ends.objectives).max(axis=0)
    if in_conflict.sum() < 2:
        best = ends.objectives[:, in_conflict].sum(axis=1).argmin()
        return Front(model, ends.take(best[None]), table, name, ["one design is best in every objective"])
    if len(model.names) == 2 and model.problem.is_discrete:
        front, whole = trace_steps(model, ends, count)
        if whole and model.problem.is_all_discrete and not is_local(front):
            return Front(
                model, front, table, name, [*notes, f"these {front.size:,} designs are the whole front"]
            )
        gaps = np.empty((0, 2, 2))
    elif len(model.names) == 2:
        front, gaps = trace_curve(model, ends, count)
    else:
        front, gaps = cover_surface(model, ends, count, caps)
    if is_local(front):
        notes += _gap_notes(model.names, gaps)
    if front.size < count:
        notes.append(f"only {front.size:,} distinct points were found, of the {count:,} asked for")
    return Front(model, front, table, name, notes)


def _gap_notes(names: list[str], gaps: Floats) -> list[str]:
    def point(values: Floats) -> str:
        return ", ".join(f"{name} = {value:.5g}" for name, value in zip(names, values, strict=True))

    notes = [
        f"the front has a gap from ({point(one)}) to ({point(other)})" for one, other in gaps[:GAPS_NAMED]
    ]
    return notes + [f"and {len(gaps) - GAPS_NAMED} more gaps"] * (len(gaps) > GAPS_NAMED)


def _checked_count(points: object, objectives: int) -> int:
    if objectives not in MOST_POINTS:
        raise ModelError(
            f"a front is traced for two or three objectives, and this model has {objectives}; "
            "sweep its weights or its limits instead"
        )
    most = MOST_POINTS[objectives]
    if not isinstance(points, Integral) or not objectives <= int(points) <= most:
        raise ModelError(f"points must be a whole number from {objectives} to {most:,}, not {points!r:.60}")
    return int(points)


def _corners(model: Tradeoffs, limits: Mapping[int, float]) -> list[Ranking]:
    return [_corner(model, first, limits) for first in range(len(model.names))]


def _corner(model: Tradeoffs, first: int, limits: Mapping[int, float]) -> Ranking:
    """One objective first, with ties settled by the others in their order."""
    return ranked(model, [first, *(other for other in range(len(model.names)) if other != first)], limits)


def _within(corner: Ranking, limits: Mapping[int, float]) -> bool:
    values = corner.designs.objectives[0]
    attained = corner.status.solved and corner.status != Status.UNATTAINED
    return attained and all(values[place] <= limit for place, limit in limits.items())


def _payoff(model: Tradeoffs, corners: list[Ranking], name: str | None) -> Payoff:
    rows = Designs.joined([corner.designs for corner in corners])
    for place, corner in enumerate(corners):
        if corner.stopped_at == place:  # there is no design, but there may be an infimum
            rows.objectives[place], rows.x[place] = np.nan, np.nan
            if corner.status == Status.UNBOUNDED:
                rows.objectives[place, place] = corner.outcome.objective
    is_infeasible = corners[0].status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE)
    return Payoff(model, rows, name, model.solution(corners[0].outcome, name) if is_infeasible else None)


def _caps(model: Tradeoffs, corners: list[Ranking], limits: Mapping[int, float]) -> dict[int, float]:
    """Limits that end an endless front, from each objective's own best or else from their sum's."""
    bests = {
        place: float(corner.designs.objectives[0, place])
        for place, corner in enumerate(corners)
        if corner.stopped_at != place and corner.status != Status.UNATTAINED
    }
    if not bests:
        balanced = model.best(np.ones(len(corners)), limits)
        if balanced.status.solved:
            bests = dict(enumerate(Designs.of(balanced).objectives[0].tolist()))
    return {k: best + (REACH - 1) * (abs(best) or 1) for k, best in bests.items() if k not in limits}


def _cuts(model: Tradeoffs, corners: list[Ranking], caps: Mapping[int, float]) -> list[str]:
    """A note for each added limit that the front reaches."""
    if runaway := [corner.stopped_at for corner in corners if corner.status == Status.UNBOUNDED]:
        raise ModelError(
            f"objective {model.names[runaway[0] or 0]} has no minimum, even with the others held, so the "
            "front has no end; bound the variables, or give limits for the objectives"
        )
    worst = Designs.joined([corner.designs for corner in corners]).objectives.max(axis=0)
    return [
        f"the front is endless, and is cut at {model.names[place]} = {cap:.7g}; a limit moves that"
        for place, cap in caps.items()
        if worst[place] >= cap - SAME * abs(cap)
    ]
