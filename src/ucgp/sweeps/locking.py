"""Keeps a second writer out of a sweep's folder, whether it is a process or a thread."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ucgp.errors import ModelError

LOCK_NAME = ".lock"
_open_locks: set[BinaryIO] = set()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The lock belongs to the open file, so it ends with its process however that ends."""
    with (folder / LOCK_NAME).open("ab", buffering=0) as file:
        _open_locks.add(file)
        try:
            _lock(file, folder)
            yield
        finally:
            _open_locks.discard(file)
            _unlock(file)


def _lock(file: BinaryIO, folder: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise ModelError(f"another process is writing the sweep in {folder}, or another thread") from None
        except OSError:  # a file system without locks; whole chunks are safe there too
            pass


def _unlock(file: BinaryIO) -> None:
    """Closing is not enough while a child that was just forked still has its copy."""
    if sys.platform != "win32" and not file.closed:
        import fcntl

        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_UN)


def _close_in_child() -> None:
    """A forked worker shares the open file, and would keep the lock after its driver was killed."""
    while _open_locks:
        _open_locks.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_in_child)
