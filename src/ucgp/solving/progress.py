"""The gap and the log of a tree search, in the model's own terms."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Values
from ucgp.program.settings import Listener
from ucgp.reductions.compiled import Compiled
from ucgp.solving.request import Request


def gaps_left(objectives: Any, bounds: Any) -> Floats:
    """As a share of each objective; as a difference where the objective is no farther from 0 than that."""
    with np.errstate(all="ignore"):
        apart, sizes = abs(np.subtract(objectives, bounds)), np.abs(objectives)
        return np.asarray(apart / np.where((sizes <= apart) & (sizes < 1), 1.0, sizes))


def in_model_terms(listener: Listener, compiled: Compiled, given: Values) -> Listener:
    """The program may lack a constant, or minimise the reciprocal of what the model maximises."""

    def tell(stage: str, step: int, best: float, bound: float, gap: float, waiting: float) -> None:
        if stage == "tree":
            best = compiled.in_model_terms(best, given) if best < math.inf else math.nan
            bound = compiled.in_model_terms(bound, given)
            gap = float(gaps_left(best, bound))
        listener(stage, step, best, bound, gap, waiting)

    return tell


def tape_log(request: Request, sense: float) -> Callable[[int, Floats, Floats], None]:
    """For the tree on the tape, with one objective. It does not count its open nodes."""
    listener = request.listener()
    assert listener is not None

    def tell(nodes: int, costs: Floats, bounds: Floats) -> None:
        best, bound = sense * float(costs[0]) + 0.0, sense * float(bounds[0]) + 0.0
        listener("tree", nodes, best, bound, float(gaps_left(best, bound)), math.nan)

    return tell
