"""A solver's options, checked, in the form that the core takes."""

import sys
from collections.abc import Callable
from math import inf
from numbers import Integral, Real
from typing import NamedTuple, TextIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp.errors import ModelError
from ucgp.program.program import Program
from ucgp.program.threads import MOST_THREADS, available_cores, thread_count

METHODS = ("auto", "cutting-plane", "interior-point", "kelley", "avriel-williams", "double-condensation")
METHOD_NAMES = (*METHODS, "newton")
TOLERANCE = 1e-8  # half a double's digits
TIGHTEST_TOLERANCE = 1e-13  # the rounding of a logarithm near a double's limits
LOOSEST_TOLERANCE = 1e-2  # beyond it, a tight row cannot be told from a slack one
TIGHTEST_GAP = 1e-8  # a linear relaxation holds its rows to a tenth of it
NO_STEP_LIMIT = 2**62  # fits the core's counter
MOST_STARTS = 1_000_000  # more is taken for a mistake

Listener = Callable[[str, int, float, float, float, float], None]


class SolverOptions(NamedTuple):
    method: int
    tolerance: float
    time_limit: float
    max_steps: int


USUAL_OPTIONS = {name: SolverOptions(k, TOLERANCE, inf, NO_STEP_LIMIT) for k, name in enumerate(METHODS)}


def checked_settings(
    method: str, tolerance: float, time_limit: float | None, max_iterations: int | None
) -> SolverOptions:
    if method not in METHODS:
        raise ModelError(f"unknown method {method!r}; the methods are {', '.join(METHODS)}")
    if tolerance is TOLERANCE and time_limit is max_iterations is None:
        return USUAL_OPTIONS[method]
    if not (isinstance(tolerance, Real) and TIGHTEST_TOLERANCE <= tolerance <= LOOSEST_TOLERANCE):
        raise ModelError(
            f"tolerance must be from {TIGHTEST_TOLERANCE} to {LOOSEST_TOLERANCE}, not {tolerance!r}"
        )
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise ModelError(f"time_limit must be a number of seconds, at least 0, not {time_limit!r}")
    if max_iterations is not None and not (isinstance(max_iterations, Integral) and max_iterations >= 0):
        raise ModelError(f"max_iterations must be a whole number, at least 0, not {max_iterations!r}")
    return SolverOptions(
        METHODS.index(method),
        tolerance,
        inf if time_limit is None else time_limit,
        NO_STEP_LIMIT if max_iterations is None else min(max_iterations, NO_STEP_LIMIT),
    )


class StartOptions(NamedTuple):
    """Where a signomial program starts, and how widely it is searched."""

    x0: NDArray[np.float64] | None = None
    starts: int = 0  # for the usual number
    seed: int = 0


def checked_search(program: Program, x0: ArrayLike | None, starts: int | None, seed: int) -> StartOptions:
    if starts is not None and not (isinstance(starts, Integral) and 1 <= starts <= MOST_STARTS):
        raise ModelError(f"starts must be a whole number from 1 to {MOST_STARTS:,}, not {starts!r}")
    if not (isinstance(seed, int | Integral) and 0 <= seed < 2**64):
        raise ModelError(f"seed must be a whole number from 0 to 2**64 - 1, not {seed!r}")
    return StartOptions(None if x0 is None else _checked_start(program, x0), int(starts or 0), int(seed))


def _checked_start(program: Program, x0: ArrayLike) -> NDArray[np.float64]:
    try:
        start = np.array(x0, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ModelError("x0 must be an array of numbers, one for each variable") from None
    if start.shape != (program.n_variables,):
        raise ModelError(f"x0 must have shape ({program.n_variables},), one a variable, not {start.shape}")
    wrong = ((start < 0) & (program.lower >= 0)) | np.isinf(start) | ((start == 0) & ~program.zero_allowed)
    if wrong.any():
        j = int(wrong.argmax())
        raise ModelError(f"x0[{j}] is {start[j]:g}; it must be finite, and positive unless zero is allowed")
    return start


class TreeOptions(NamedTuple):
    """How far a tree search goes."""

    prove: bool = False
    gap: float = 0.0  # for the usual one
    node_limit: int = 0  # for none
    threads: int = 1


def checked_tree(prove: bool, gap: float | None, node_limit: int | None, threads: int | None) -> TreeOptions:
    if not isinstance(prove, bool | np.bool_):
        raise ModelError(f"prove must be True or False, not {prove!r}")
    if gap is not None and not (isinstance(gap, Real) and 0 <= gap < 1):
        raise ModelError(f"gap must be a share from 0 to below 1, such as 1e-4, not {gap!r}")
    if node_limit is not None and not (isinstance(node_limit, Integral) and node_limit >= 1):
        raise ModelError(f"node_limit must be a whole number, at least 1, not {node_limit!r}")
    return TreeOptions(
        bool(prove),
        0.0 if gap is None else max(float(gap), TIGHTEST_GAP),
        min(int(node_limit or 0), NO_STEP_LIMIT),
        available_cores() if threads is None else thread_count(threads, MOST_THREADS, 0),
    )


class IterationLog:
    """Writes a line for each step of a solve, by default to standard error."""

    def __init__(self, stream: TextIO | bool) -> None:
        if not isinstance(stream, bool) and not hasattr(stream, "write"):
            raise ModelError(f"log must be True, False or an open text file, not {stream!r}")
        self._stream = stream
        self._last_step = NO_STEP_LIMIT

    def __call__(
        self, stage: str, step: int, objective: float, violation: float, gap: float, residual: float
    ) -> None:
        stream = sys.stderr if isinstance(self._stream, bool) else self._stream
        if stage == "tree":  # the step counts nodes, and the bound and the open nodes take two places
            head = "    nodes      open         incumbent             bound        gap"
            line = f"{step:9d}{residual:10.0f}{objective:18.9e}{violation:18.9e}{gap:11.2e}"
        else:
            head = " step  stage            objective  violation        gap   residual"
            line = f"{step:5d}  {stage:<9}{objective:17.9e}{violation:11.2e}{gap:11.2e}{residual:11.2e}"
        if step < self._last_step:
            print(head, file=stream)
        self._last_step = step
        print(line, file=stream, flush=True)
