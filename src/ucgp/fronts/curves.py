"""The front of two objectives, with its points evenly spaced along its length."""

import numpy as np

from ucgp.fronts.spacing import nearest, undominated
from ucgp.fronts.tradeoffs import Designs, Tradeoffs
from ucgp.transforms.segments import Floats, Ints

SKETCH_POINTS = 64  # the first round only finds the front's shape
MOST_ROUNDS = 12
EVEN_ENOUGH = 0.02  # of the spacing
MISSED = 1e-6  # a design this far inside its limit shows a gap; the front's sides are 1


def trace_curve(model: Tradeoffs, ends: Designs, count: int) -> Designs:
    """Each round measures the curve through the points so far, and solves where one is still wanted."""
    low, span = ends.objectives.min(axis=0), np.ptp(ends.objectives, axis=0)
    found, misses = ends, np.empty(0)
    for turn in range(MOST_ROUNDS + 1):
        found = found.take(undominated(found.objectives))
        curve = (found.objectives - low) / span
        arc = _lengths(curve, misses)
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
        limited = abs(steps).argmax(axis=1)
        parts = [found]
        for place in np.unique(limited).tolist():
            own: Ints = (limited == place).nonzero()[0]
            limits = low[place] + span[place] * aims[own, place]
            start = found.x[pieces[own[0]] + place]  # the neighbour that meets the first limit
            new = model.many(1 - place, {place: limits}, start)
            hit = new.solved & (new.objectives[:, place] >= limits - MISSED * span[place])
            misses = np.append(misses, aims[own[~hit]] @ [1, -1])
            parts.append(new.take(new.solved))
        found = Designs.joined(parts)
    return found.take(np.unique(chosen))


def _lengths(curve: Floats, misses: Floats) -> Floats:
    """The distance along the curve to each point. A stretch in which an aim was missed is a gap, of none."""
    steps = np.hypot(*np.diff(curve, axis=0).T)
    gaps = (curve @ [1, -1]).searchsorted(misses) - 1
    steps[gaps[(gaps >= 0) & (gaps < len(steps))]] = 0
    return np.concatenate(([0], steps.cumsum()))
