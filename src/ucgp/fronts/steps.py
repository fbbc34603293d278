"""The front of two objectives over discrete choices: single designs, or many short pieces.

Each round halves the longest stretch between two neighbours that has not been searched to its end.
"""

from dataclasses import dataclass

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.fronts.priorities import ranked
from ucgp.fronts.spacing import undominated
from ucgp.fronts.tradeoffs import Designs, Tradeoffs

LEAST_STEP = 1e-6  # of an objective: ten times what the check lets a limit be passed by
PIECE_STEP = 1e-3  # of the front's side: designs this near each other lie on one continuous piece


@dataclass
class Stretch:
    """Between two neighbours. No design between them has its second objective at or below `floor`."""

    first: Floats
    second: Floats
    floor: float
    on_piece: bool = False  # whether the front is known to go on from `first` without a jump

    def open_length(self, span: Floats) -> float:
        share = (self.first[1] - self.floor) / (self.first[1] - self.second[1])
        return float(share * np.hypot(*((self.second - self.first) / span)))


def trace_steps(model: Tradeoffs, ends: Designs, count: int) -> tuple[Designs, bool]:
    """The designs, and whether every stretch was searched to its end."""
    found, span = [ends], np.ptp(ends.objectives, axis=0)
    top, bottom = ends.objectives[ends.objectives[:, 0].argsort()]
    step = LEAST_STEP * max(abs(top[1]), abs(bottom[1]))
    if not model.problem.is_all_discrete:
        step = max(step, PIECE_STEP * span[1])
    stretches, whole = [Stretch(top, bottom, bottom[1])], True
    while stretches and len(found) + 1 < count:
        stretch = max(stretches, key=lambda each: each.open_length(span))
        stretches = [each for each in stretches if each is not stretch]
        if stretch.first[1] - stretch.floor <= step:
            continue
        # Where the lower half was empty, the whole may be: that takes one solve to show.
        takes_next = stretch.floor > stretch.second[1] and not stretch.on_piece
        limit = stretch.first[1] - step if takes_next else (stretch.first[1] + stretch.floor) / 2
        design = ranked(model, [0, 1], {1: limit}).designs
        new = design.objectives[0]
        if not design.solved[0]:
            whole = False
        elif not (stretch.second[1] < new[1] < stretch.first[1] and new[0] < stretch.second[0]):
            if not takes_next:
                stretches.append(Stretch(stretch.first, stretch.second, limit, stretch.on_piece))
        elif takes_next and not model.problem.is_all_discrete and _are_near(new, stretch.first, span):
            stretches.append(Stretch(stretch.first, stretch.second, stretch.floor, True))
        else:
            found.append(design)
            stretches.append(Stretch(new, stretch.second, stretch.floor))
            if not takes_next:
                stretches.append(Stretch(stretch.first, new, new[1], stretch.on_piece))
    designs = Designs.joined(found)
    return designs.take(undominated(designs.objectives)), whole and not stretches


def _are_near(one: Floats, other: Floats, span: Floats) -> bool:
    return bool(abs(one[1] - other[1]) <= 2 * PIECE_STEP * span[1])
