"""A progress bar on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from ucgp.errors import ModelError

Listener = Callable[[int, int], object]

_WIDTH = 24
_SECONDS_BETWEEN = 0.1


class Bar:
    """Called with the points done and the points in all. Those done at the first call were resumed."""

    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None
        self._drawn = 0.0
        self._length = 0

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        if self._first is None:
            self._first = now, done
        elif done < total and now - self._drawn < _SECONDS_BETWEEN:
            return
        began, before = self._first
        line = f"[{'#' * (_WIDTH * done // total):<{_WIDTH}}] {100 * done // total:3d}%  {done:,}/{total:,}"
        if before < done < total:
            line += f"  {timedelta(seconds=round((now - began) * (total - done) / (done - before)))} left"
        print(f"\r{line:<{self._length}}", end="", file=sys.stderr, flush=True)
        self._drawn, self._length = now, len(line)

    def close(self) -> None:
        if self._first is not None:
            print(file=sys.stderr, flush=True)


@contextmanager
def listening(progress: bool | Listener) -> Iterator[Listener]:
    if callable(progress):
        yield progress
    elif not isinstance(progress, bool):
        raise ModelError(f"progress must be True, False or a function of (done, total), not {progress!r:.60}")
    elif not progress:
        yield lambda done, total: None
    else:
        bar = Bar()
        try:
            yield bar
        finally:
            bar.close()
