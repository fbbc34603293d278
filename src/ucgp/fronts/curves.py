"""The front of two objectives, with its points evenly spaced along its length."""

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.fronts.spacing import nearest, undominated
from ucgp.fronts.tradeoffs import Designs, Tradeoffs

SKETCH_POINTS = 64  # the first round only finds the front's shape
MOST_ROUNDS = 12
EVEN_ENOUGH = 0.02  # of the spacing
MISSED = 1e-6  # a design this far inside its limit shows a gap; the front's sides are 1
LEVEL_GAP = 1e-3  # the slope under which a gap is taken as level
FLAT = 1e-7  # of an objective's best value
LONG_TAIL = 0.05  # of the other's range
_ALONG = np.array([1.0, -1.0])  # a coordinate that rises along any front


def trace_curve(model: Tradeoffs, ends: Designs, count: int) -> Designs:
    """Each round measures the curve through the points so far, and solves where one is still wanted."""
    found, misses = ends, [np.empty(0), np.empty(0)]
    for turn in range(MOST_ROUNDS + 1):
        found = found.take(undominated(found.objectives))
        if (trimmed := _without_flat_tails(found, ends.objectives.min(axis=0))).size < found.size:
            found, misses = trimmed, [np.empty(0), np.empty(0)]
        low, span = found.objectives.min(axis=0), np.ptp(found.objectives, axis=0)
        curve = (found.objectives - low) / span
        missed = _missed(curve, misses)
        # A stretch that neither limit could enter is a gap in the front, and has no length.
        arc = np.concatenate(([0], (np.hypot(*np.diff(curve, axis=0).T) * ~missed.all(axis=1)).cumsum()))
        wanted = np.linspace(0, arc[-1], count if turn else SKETCH_POINTS)
        chosen = nearest(arc, wanted)
        chosen[[0, -1]] = 0, found.size - 1
        lacking = wanted[abs(arc[chosen] - wanted) > EVEN_ENOUGH * wanted[1]]
        if not len(lacking) or turn == MOST_ROUNDS:
            break
        pieces = arc.searchsorted(lacking) - 1
        steps = curve[pieces + 1] - curve[pieces]
        aims = curve[pieces] + steps * ((lacking - arc[pieces]) / np.diff(arc)[pieces])[:, None]
        # A limit on the objective that changes faster cuts the curve squarely, and so accurately.
        limited = np.where(missed[pieces], -1, abs(steps)).argmax(axis=1)
        parts = [found]
        for place in np.unique(limited).tolist():
            own: Ints = (limited == place).nonzero()[0]
            limits = low[place] + span[place] * aims[own, place]
            start = found.x[pieces[own[0]] + place]  # the neighbour that meets the first limit
            new = model.many(1 - place, {place: limits}, start)
            hit = new.solved & (new.objectives[:, place] >= limits - MISSED * span[place])
            misses[place] = np.append(misses[place], aims[own[~hit]] @ _ALONG)
            parts.append(new.take(new.solved))
        found = Designs.joined(parts)
    return found.take(np.unique(chosen))


def _without_flat_tails(found: Designs, best: Floats) -> Designs:
    """A long stretch that gains next to nothing would take the points, and lies in the solver's noise."""
    excess, span = found.objectives - found.objectives.min(axis=0), np.ptp(found.objectives, axis=0)
    as_good = (found.objectives - best <= FLAT * np.minimum(abs(best), span)) | (excess == 0)
    start, stop = as_good[:, 0].nonzero()[0][-1], as_good[:, 1].nonzero()[0][0]
    start = start if excess[start, 1] < (1 - LONG_TAIL) * span[1] else 0
    stop = stop if excess[stop, 0] < (1 - LONG_TAIL) * span[0] else found.size - 1
    return found.take(slice(start, stop + 1)) if start < stop else found


def _missed(curve: Floats, misses: list[Floats]) -> Flags:
    """Stretches x objectives: whether a limit on that objective was missed between two neighbours."""
    along = curve @ _ALONG
    missed = np.column_stack([np.diff(np.sort(each).searchsorted(along)) > 0 for each in misses])
    # A gap is level in one objective, whose limits are all met just beyond it, ever nearer to its edge.
    steps = abs(np.diff(curve, axis=0))
    gaps: Flags = missed | (missed[:, ::-1] & (steps < LEVEL_GAP * steps[:, ::-1]))
    return gaps
