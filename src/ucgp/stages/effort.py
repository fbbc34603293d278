"""What one solve over scenarios may spend, and how it calls the solvers."""

import copy
import math
import time
from typing import Any

from ucgp.program import Program, Solver
from ucgp.solving.request import Request


class Effort:
    def __init__(self, request: Request, threads: int | None = None):
        request.settings  # noqa: B018  (refuses wrong options)
        self.request = request
        self.threads = threads
        self.tolerance = request.tolerance
        self._deadline = time.monotonic() + request.options.get("time_limit", math.inf)

    @property
    def seconds_left(self) -> float:
        return float(max(self._deadline - time.monotonic(), 0.0))

    def remaining(self) -> Request:
        """The caller's request, with the time that is left."""
        return (
            self.request.but(time_limit=self.seconds_left)
            if "time_limit" in self.request.options
            else self.request
        )

    def solver(self, program: Program, **changes: Any) -> Solver:
        """For a program that chooses the design."""
        return Solver(program, self.request.method, **(self.remaining().options | changes))

    def quiet(self) -> "Effort":
        """For the many small programs of a search."""
        twin = copy.copy(self)
        twin.request = self.request.quiet()
        return twin

    def say(self, line: str) -> None:
        if log := self.request.options.get("log"):
            print(line, file=None if log is True else log)
