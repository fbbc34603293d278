"""The process in which one solver runs. It reads a job a line, and writes lines of JSON.

Around each solve it writes {"seconds": the time limit} and {"seconds": null}. Last comes {"run": ...}.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ucgp.bench.cases import Case, Measure, digest, load_case
from ucgp.bench.peers import PEERS
from ucgp.bench.peers.base import Unsuited
from ucgp.bench.runs import Job, Run, Verdict
from ucgp.errors import ModelError
from ucgp.program import Status

Announce = Callable[[float | None], None]  # with the time limit of a solve, or None for untimed work

_ENOUGH_SECONDS = 0.3  # of rounds, so that one busy moment of the machine cannot hold them all
_QUICK_SECONDS = 0.01  # between such rounds a message would empty the caches, and so change the time


def run_job(job: Job, announce: Announce) -> Run:
    try:
        case = load_case(Path(job.path))
    except ModelError as error:
        return Run(Verdict.UNREADABLE, note=str(error).removeprefix(f"{job.path}: "))
    try:
        run = _solved(job, case, announce)
    except Unsuited as reason:
        run = Run(Verdict.UNSUITED, note=str(reason))
    except ModelError as error:
        run = Run(Verdict.FAILED, note=str(error))
    return run._replace(sources={str(path): digest(path) for path in case.sources})


def _solved(job: Job, case: Case, announce: Announce) -> Run:
    if job.solver in PEERS:
        peer = PEERS[job.solver](case.program(), job.time_limit)
        seconds, answer = _best_round(job, lambda: peer.solve, announce)
        status = peer.status(answer)
        with np.errstate(over="ignore"):
            measure = case.measure(peer.design(answer)) if _has_design(status) else Measure()
    else:
        options = {**job.options, "method": job.solver, "time_limit": job.time_limit}
        seconds, answer = _best_round(job, lambda: case.solving(options), announce)
        status = answer.status
        measure = case.measure_own(answer) if _has_design(status) else Measure()
    if seconds > job.time_limit:
        status = Status.LIMIT
    return Run(status, seconds, *measure, case.is_maximised, case.is_positive)


def _has_design(status: Status) -> bool:
    return status.solved or status == Status.LIMIT


def _best_round(job: Job, prepared: Callable[[], Callable[[], Any]], announce: Announce) -> tuple[float, Any]:
    """A second round always follows a first that is quick, which may have paid for loading a library."""
    times: list[float] = []
    began = time.perf_counter()
    while len(times) < job.rounds:
        solve = prepared()
        if is_watched := not times or times[0] > _QUICK_SECONDS:
            announce(job.time_limit)
        start = time.perf_counter()
        answer = solve()
        times.append(time.perf_counter() - start)
        if is_watched:
            announce(None)
        if time.perf_counter() - began > _ENOUGH_SECONDS and (
            len(times) > 1 or times[0] > job.time_limit / 2
        ):
            break
    return min(times), answer


def main() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a solver prints must not pass for a reply

    def reply(**message: Any) -> None:
        print(json.dumps(message), file=replies, flush=True)

    for line in sys.stdin:
        try:
            run = run_job(Job(**json.loads(line)), lambda seconds: reply(seconds=seconds))
        except Exception as error:  # a peer may raise anything
            run = Run(Verdict.CRASHED, note=f"{type(error).__name__}: {error}")
        reply(run=run._asdict())


if __name__ == "__main__":
    main()
