"""One solver's run on one file, and the verdict on it beside the others."""

import math
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from ucgp.program import Status

TIME_LIMIT = 20.0
MOST_ROUNDS = 100
FEASIBILITY = 1e-5  # ten times what most solvers aim for
AGREEMENT = 1e-5
_NEAR_ZERO = 1e-2  # an objective of either sign agrees to a share of at least this


class Job(NamedTuple):
    """All that a run depends on, but for the content of its files."""

    path: str
    solver: str  # a method of ucgp, or a peer
    version: str = ""
    time_limit: float = TIME_LIMIT
    rounds: int = MOST_ROUNDS
    options: Mapping[str, Any] = {}  # of ucgp's methods


class Run(NamedTuple):
    """`status` is what the solver claims, or why it made no claim. The numbers are measured apart from it."""

    status: str
    seconds: float = math.nan
    objective: float = math.nan
    violation: float = math.nan
    is_maximised: bool = False
    is_positive: bool = False  # the objective, at every design
    note: str = ""
    sources: Mapping[str, str] = {}  # the digest of each file that it read


class Verdict(StrEnum):
    SOLVED = "solved"
    WORSE = "worse"  # than another solver's feasible design
    VIOLATED = "violated"
    DISPUTED = "disputed"  # it called the program infeasible, and another solver has a feasible design
    UNBOUNDED = "unbounded"  # a claim that nothing here can check
    LIMIT = "limit"
    FAILED = "failed"
    CRASHED = "crashed"
    UNSUITED = "unsuited"
    UNREADABLE = "unreadable"


def verdicts(
    runs: Sequence[Run], feasibility: float = FEASIBILITY, agreement: float = AGREEMENT
) -> list[Verdict]:
    """Of the runs on one file."""
    feasible = [run for run in runs if run.violation <= feasibility]
    # A design gets no credit for what its violation may have bought. Where the rows leave no interior, that
    # is about its root.
    costs = [_cost(run) + 2 * math.sqrt(run.violation) * abs(run.objective) for run in feasible]
    best = min((cost for cost in costs if math.isfinite(cost)), default=math.inf)

    def verdict(run: Run) -> Verdict:
        if run.status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE):
            return Verdict.DISPUTED if feasible else Verdict.SOLVED
        if run.status not in (Status.OPTIMAL, Status.UNATTAINED, Status.LOCALLY_OPTIMAL):
            return Verdict(run.status)
        if not run.violation <= feasibility:
            return Verdict.VIOLATED
        margin = agreement * max(abs(best), 0.0 if run.is_positive else _NEAR_ZERO)
        return Verdict.WORSE if _cost(run) > best + margin else Verdict.SOLVED

    return list(map(verdict, runs))


def _cost(run: Run) -> float:
    return -run.objective if run.is_maximised else run.objective
