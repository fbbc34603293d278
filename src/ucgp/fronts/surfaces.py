"""The front of three objectives: many designs under scattered limits, thinned to those farthest apart."""

from collections.abc import Iterator, Mapping

import numpy as np

from ucgp.algebra.segments import Floats, Ints
from ucgp.fronts.gaps import is_local
from ucgp.fronts.spacing import farthest_apart, scattered_square, spanning_tree, undominated
from ucgp.fronts.tradeoffs import Designs, Tradeoffs

FEWEST_TRIES = 128  # for each objective in a round; fewer would miss the front's edges
TRIES_A_POINT = 2  # about half of the limits miss the front
KEPT_A_POINT = 3  # in a round, so that the last thinning has a choice
MOST_ROUNDS = 4  # the box has mostly settled after two
SETTLED_GROWTH = 1.05  # of the box's sides in a round
GAP_IN_LINKS = 3  # times the median; thinning leaves links that differ by a factor of two
SHORTEST_GAP = 0.05  # scattered limits leave shorter holes where a front is steep
TRIES_A_LINK = 7  # which cut it into eighths
FILLING_ROUNDS = 2  # the second follows a front that bends away from the link
MOST_LINKS_FILLED = 32  # in a round; it bounds the solves
SAME = 1e-6  # designs this near differ only by the tolerance; the front's sides are 1
HAIR = 1e-7  # relative slack of a limit that holds a design where it is
REAL_GAIN = 2e-3  # more than the square root of HAIR, which any design can gain


def cover_surface(
    model: Tradeoffs, corners: Designs, count: int, caps: Mapping[int, float]
) -> tuple[Designs, Floats]:
    """The designs, and the objectives at the nearest edges of each gap.

    The front may reach past its corners, so each round takes its box from the designs so far.
    """
    found = corners
    tries = max(FEWEST_TRIES, TRIES_A_POINT * count)
    for turn in range(MOST_ROUNDS):
        low, span = found.objectives.min(axis=0), _sides(found.objectives)
        square = scattered_square(tries, turn * tries)
        new = [_under_limits(model, place, low, span, square, caps, corners) for place in range(3)]
        pool = Designs.joined([found, *new])
        chosen = farthest_apart(pool.objectives / span, KEPT_A_POINT * count + found.size, found.size, SAME)
        fresh = _efficient(model, pool.take(chosen[chosen >= found.size]), span)
        found = Designs.joined([found, fresh])
        found = found.take(np.union1d(np.arange(corners.size), undominated(found.objectives)))
        settled = (_sides(found.objectives) < SETTLED_GROWTH * span).all()
        if not fresh.size or (turn and settled and found.size >= 2 * count):
            break
    front = found.take(farthest_apart(found.objectives / _sides(found.objectives), count, corners.size, SAME))
    return front.take(undominated(front.objectives)), _gaps(model, found)


def _gaps(model: Tradeoffs, found: Designs) -> Floats:
    """The designs are spread evenly, so a far longer link in their spanning tree may join two pieces.

    It does if solving along it fills nothing in.
    """
    found, span = found.take(undominated(found.objectives)), _sides(found.objectives)
    if not is_local(found) or found.size < 2:
        return np.empty((0, 2, 3))
    links, lengths = _links(found.objectives / span)
    shortest = max(GAP_IN_LINKS * float(np.median(lengths)), SHORTEST_GAP)
    for _ in range(FILLING_ROUNDS):
        long = links[lengths > shortest][:MOST_LINKS_FILLED]
        found = Designs.joined([found, *(part for link in long for part in _along(model, found.take(link)))])
        found = found.take(undominated(found.objectives))
        if len(long):
            links, lengths = _links(found.objectives / span)
    return np.asarray(found.objectives[links[lengths > shortest]])


def _links(points: Floats) -> tuple[Ints, Floats]:
    """Of the spanning tree, the longest first."""
    links = spanning_tree(points)
    lengths = np.linalg.norm(points[links[:, 1]] - points[links[:, 0]], axis=1)
    order = np.argsort(-lengths)
    return links[order], lengths[order]


def _along(model: Tradeoffs, pair: Designs) -> Iterator[Designs]:
    """Minimises each objective with the others limited along the line between two designs."""
    line = np.linspace(pair.objectives[0], pair.objectives[1], TRIES_A_LINK + 2)[1:-1]
    for place in range(3):
        new = model.many(place, {other: line[:, other] for other in range(3) if other != place}, pair.x[0])
        yield new.take(new.solved)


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
