"""The gaps in a front of two objectives: where each ends, and whether a piece lies inside."""

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.fronts.tradeoffs import Designs, Tradeoffs
from ucgp.program.status import STATUSES, Status

_LOCALLY_OPTIMAL = STATUSES.index(Status.LOCALLY_OPTIMAL)


def is_local(designs: Designs) -> bool:
    """Whether they are local minima. Only then can the front have pieces, or a run follow a wrong branch."""
    return bool((designs.codes == _LOCALLY_OPTIMAL).any())


class Gaps:
    """Pairs of neighbouring designs between which a search found none. The front's sides are 1."""

    SHORTEST = 1e-3  # how well a level end of a piece is known: the square root of the first step
    STEPS = (1e-6, 1e-4, 1e-3)  # by which to beat an edge
    NOISE = 1e-7  # and by this share of the objective's value, which is ten times the default tolerance

    def __init__(self, model: Tradeoffs):
        self._model = model
        self._edges: list[Floats] = []  # the objectives of the two neighbours

    def among(self, found: Designs) -> Flags:
        """Which chords are gaps. The designs are in rising order of the first objective."""
        points, span = found.objectives, np.ptp(found.objectives, axis=0)
        chords = np.stack((points[:-1], points[1:]), axis=1)
        is_gap = np.zeros(len(chords), bool)
        long = (np.hypot(*(np.diff(points, axis=0) / span).T) > 2 * self.SHORTEST).nonzero()[0]
        for edges in self._edges:
            is_gap[long] |= (abs(chords[long] - edges) <= self.SHORTEST * span).all(axis=(1, 2))
        return is_gap

    def search(self, found: Designs, missed: Floats) -> list[Designs]:
        """Searches from both sides of each chord on which one of these aims was missed."""
        points, span = found.objectives, np.ptp(found.objectives, axis=0)
        rising = (points / span) @ [1, -1]
        chords = np.unique(rising.searchsorted((missed / span) @ [1, -1]) - 1).clip(0, found.size - 2)
        parts = []
        for chord in chords[~self.among(found)[chords]].tolist():
            pair = found.take(slice(chord, chord + 2))
            if np.hypot(*(np.diff(pair.objectives, axis=0)[0] / span)) > 2 * self.SHORTEST:
                parts += self._search_between(pair, span)
        return parts

    def _search_between(self, pair: Designs, span: Floats) -> list[Designs]:
        """The chord is a gap if the next design after each edge is the other edge."""
        sides = [self._next_designs(pair, place, span) for place in range(2)]
        if all(is_empty for _, is_empty in sides):
            self._edges.append(pair.objectives)
        return [design for designs, _ in sides for design in designs]

    def _next_designs(self, pair: Designs, place: int, span: Floats) -> tuple[list[Designs], bool]:
        """Minimises one objective among the designs that beat its edge in the other, by ever more.

        After a short step the search may stall, or stay or creep on within the tolerance of a constraint.
        """
        other, designs = 1 - place, []
        edge, opposite = pair.objectives[place], pair.objectives[other]
        near, height = self.SHORTEST * span[place], (edge - opposite)[other] / span[other]
        for step in (self.STEPS[0], *(step for step in self.STEPS[1:] if step < height / 2)):
            limit = edge[other] - max(step * span[other], self.NOISE * abs(edge[other]))
            outcome = self._model.best(self._model.only(place), {other: limit}, start=pair.x[other])
            design = Designs.of(outcome) if outcome.status.solved else None
            is_empty = design is None or design.objectives[0, other] > (limit + edge[other]) / 2
            if design is not None and not is_empty:
                designs.append(design)
                reached = design.objectives[0, place]
                is_empty = reached >= opposite[place] - near
                if is_empty or reached > edge[place] + near:
                    break
        return designs, is_empty
