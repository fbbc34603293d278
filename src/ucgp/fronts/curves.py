"""The front of two objectives, with its points evenly spaced along each of its pieces."""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.fronts.gaps import Gaps, is_local
from ucgp.fronts.spacing import nearest, undominated
from ucgp.fronts.tradeoffs import Designs, Tradeoffs

SKETCH_POINTS = 64  # the first round only finds the front's shape
MOST_ROUNDS = 12  # a smooth front takes three or four; each piece that is found allows two more
MOST_PIECES_SOUGHT = 32  # bounds those further rounds
EVEN_ENOUGH = 0.02  # of the spacing
MISSED = 1e-6  # a limit with no design this near may lie in a gap; the front's sides are 1
FLAT = 1e-7  # of an objective's best value; ten times the default tolerance
LONG_TAIL = 0.05  # of the other's range; a shorter tail takes too few points to matter


class Aims(NamedTuple):
    """Places on the chords between neighbouring designs, where a design is still wanted."""

    objectives: Floats
    chords: Ints  # chord k joins designs k and k + 1
    pieces: Ints
    limited: Ints  # the objective that changes faster; a limit on it cuts the curve squarely

    def take(self, rows: Flags) -> "Aims":
        return Aims(self.objectives[rows], self.chords[rows], self.pieces[rows], self.limited[rows])


def trace_curve(model: Tradeoffs, ends: Designs, count: int) -> tuple[Designs, Floats]:
    """The designs, and the objectives at both edges of each gap.

    Each round measures the curve through the designs so far, and solves where one is still wanted.
    """
    found, gaps, turn = ends, Gaps(model), 0
    while True:
        found = _without_flat_tails(_best_of([found]), ends.objectives.min(axis=0))
        span, is_gap = np.ptp(found.objectives, axis=0), gaps.among(found)
        chosen, aims = _spread(found.objectives, is_gap, count if turn else SKETCH_POINTS)
        rounds = MOST_ROUNDS + 2 * min(is_gap.sum(), MOST_PIECES_SOUGHT)
        if turn and (not len(aims.chords) or turn >= rounds):
            at = is_gap.nonzero()[0]
            return found.take(chosen), np.stack((found.objectives[at], found.objectives[at + 1]), axis=1)
        more = _best_of([found, *_solved_at(model, found, aims)])
        missed = aims.take(_is_missed(more, aims, span))
        more = _best_of([more, *_solved_at(model, found, missed._replace(limited=1 - missed.limited))])
        if is_local(more):
            more = _best_of([more, *gaps.search(more, missed.objectives[_is_missed(more, missed, span)])])
        found, turn = more, turn + 1


def _best_of(parts: list[Designs]) -> Designs:
    designs = Designs.joined(parts)
    return designs.take(undominated(designs.objectives))


def _spread(objectives: Floats, is_gap: Flags, count: int) -> tuple[Ints, Aims]:
    """The designs nearest to an even spread, and the places that have none near enough."""
    steps = np.diff(objectives, axis=0) / np.ptp(objectives, axis=0)
    lengths = np.where(is_gap, 0, np.hypot(*steps.T))
    arc = np.concatenate(([0], lengths.cumsum()))
    firsts = np.concatenate(([0], is_gap.nonzero()[0] + 1))
    lasts = np.append(firsts[1:], len(arc)) - 1
    shares = _shares(arc[lasts] - arc[firsts], count)
    chosen, lacking = [np.array([0, len(arc) - 1])], [np.empty(0)]
    for first, last, share in zip(firsts, lasts, shares, strict=True):
        if share == 1:
            chosen.append(np.array([last if last == len(arc) - 1 else first]))
        elif share:
            wanted = np.linspace(arc[first], arc[last], share)
            own = first + nearest(arc[first : last + 1], wanted)
            own[[0, -1]] = first, last
            chosen.append(own)
            lacking.append(wanted[abs(arc[own] - wanted) > EVEN_ENOUGH * (wanted[1] - wanted[0])])
    places = np.concatenate(lacking)
    chords = arc.searchsorted(places) - 1
    along = ((places - arc[chords]) / lengths[chords])[:, None]
    aims = objectives[chords] + along * (objectives[chords + 1] - objectives[chords])
    pieces = firsts.searchsorted(chords, "right")
    return np.unique(np.concatenate(chosen)), Aims(aims, chords, pieces, abs(steps[chords]).argmax(axis=1))


def _shares(lengths: Floats, count: int) -> Ints:
    """The points of each piece: one each, then its other end, and the rest by length."""
    shares = np.zeros(len(lengths), np.int64)
    shares[[0, -1]] = 1
    longest = np.argsort(-lengths, kind="stable")
    shares[longest[shares[longest] == 0][: count - shares.sum()]] = 1
    has_length = (lengths > Gaps.SHORTEST) | (len(lengths) == 1)
    shares[longest[has_length[longest]][: count - shares.sum()]] += 1
    if (rest := count - shares.sum()) and has_length.any():
        lengths = np.where(has_length, lengths, 0)
        steps = (rest + has_length.sum()) * lengths / lengths.sum()
        wanted = np.maximum(steps - 1, 0).cumsum()
        shares += np.diff((rest * wanted / wanted[-1]).round(), prepend=0).astype(np.int64)
    return shares


def _solved_at(model: Tradeoffs, found: Designs, aims: Aims) -> list[Designs]:
    """A warm run along each piece; from both ends for local minima, since a run keeps to one branch."""
    parts = []
    for piece, place in np.unique(np.column_stack((aims.pieces, aims.limited)), axis=0).tolist():
        own = aims.take((aims.pieces == piece) & (aims.limited == place))
        limits, chords = own.objectives[:, place], own.chords
        if is_local(found):
            runs = [(limits, chords[0]), (limits[::-1], chords[-1] + 1)]
        else:
            runs = [(limits, chords[0] + place)]  # the neighbour that meets the first limit
        parts += [model.many(1 - place, {place: each}, found.x[start]) for each, start in runs]
    return [part.take(part.solved) for part in parts]


def _is_missed(found: Designs, aims: Aims, span: Floats) -> Flags:
    missed = np.zeros(len(aims.chords), bool)
    for place in range(2):
        values, own = np.sort(found.objectives[:, place]), aims.limited == place
        limits = aims.objectives[own, place]
        missed[own] = abs(values[nearest(values, limits)] - limits) > MISSED * span[place] + FLAT * abs(
            limits
        )
    return missed


def _without_flat_tails(found: Designs, best: Floats) -> Designs:
    """A long stretch that gains next to nothing would take the points, and lies in the solver's noise."""
    excess, span = found.objectives - found.objectives.min(axis=0), np.ptp(found.objectives, axis=0)
    least = np.minimum(best, found.objectives.min(axis=0)) if is_local(found) else best
    as_good = (found.objectives - least <= FLAT * np.minimum(abs(least), span)) | (excess == 0)
    start, stop = as_good[:, 0].nonzero()[0][-1], as_good[:, 1].nonzero()[0][0]
    start = start if excess[start, 1] < (1 - LONG_TAIL) * span[1] else 0
    stop = stop if excess[stop, 0] < (1 - LONG_TAIL) * span[0] else found.size - 1
    return found.take(slice(start, stop + 1)) if start < stop else found
