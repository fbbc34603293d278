"""The front of three objectives: many designs under scattered limits, thinned to those farthest apart."""

from collections.abc import Mapping

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.fronts.spacing import farthest_apart, scattered_square, undominated
from ucgp.fronts.tradeoffs import Designs, Tradeoffs

FEWEST_TRIES = 128  # for each objective in a round
TRIES_A_POINT = 2
MOST_ROUNDS = 4
SAME = 1e-6  # the front's sides are 1
HAIR = 1e-7  # relative slack of a limit that holds a design where it is
REAL_GAIN = 2e-3  # more than the square root of HAIR, which any design can gain


def cover_surface(model: Tradeoffs, corners: Designs, count: int, caps: Mapping[int, float]) -> Designs:
    """The front may reach past its corners, so each round takes its box from the designs so far."""
    found = corners
    tries = max(FEWEST_TRIES, TRIES_A_POINT * count)
    for turn in range(MOST_ROUNDS):
        low, span = found.objectives.min(axis=0), _sides(found.objectives)
        square = scattered_square(tries, turn * tries)
        new = [_under_limits(model, place, low, span, square, caps, corners) for place in range(3)]
        pool = Designs.joined([found, *new])
        chosen = farthest_apart(pool.objectives / span, 3 * count + found.size, found.size, SAME)
        fresh = _efficient(model, pool.take(chosen[chosen >= found.size]), span)
        found = Designs.joined([found, fresh])
        found = found.take(np.union1d(np.arange(corners.size), undominated(found.objectives)))
        settled = (_sides(found.objectives) < 1.05 * span).all()
        if not fresh.size or (turn and settled and found.size >= 2 * count):
            break
    front = found.take(farthest_apart(found.objectives / _sides(found.objectives), count, corners.size, SAME))
    return front.take(undominated(front.objectives))


def _sides(objectives: Floats) -> Floats:
    """Of the box around the designs; an objective that hardly differs among them is measured by its size."""
    span, size = np.ptp(objectives, axis=0), abs(objectives).max(axis=0)
    return np.where(span > SAME * size, span, np.where(size > 0, size, 1.0))


def _under_limits(
    model: Tradeoffs,
    place: int,
    low: Floats,
    span: Floats,
    square: Floats,
    caps: Mapping[int, float],
    corners: Designs,
) -> Designs:
    others = [other for other in range(3) if other != place]
    limits = {
        other: np.minimum(low[other] + span[other] * share, caps.get(other, np.inf))
        for other, share in zip(others, square.T, strict=True)
    }
    if place in caps:
        limits[place] = np.array([caps[place]])
    new = model.many(place, limits, corners.x[min(others[0], corners.size - 1)])
    return new.take(new.solved)


def _efficient(model: Tradeoffs, designs: Designs, span: Floats) -> Designs:
    """A design with a slack limit may waste some of that objective, so each in turn is pressed down."""
    for place in range(3 if designs.size else 0):
        held = designs.objectives + HAIR * np.maximum(abs(designs.objectives), SAME * span)
        limits = {other: held[:, other] for other in range(3) if other != place}
        pressed = model.many(place, limits, designs.x[0])
        gain = designs.objectives[:, place] - pressed.objectives[:, place]
        better = pressed.solved & (gain > REAL_GAIN * span[place])
        for field, new in zip(designs, pressed, strict=True):
            field[better] = new[better]
    return designs
