"""Writes a file so that readers see the old one or the whole new one, never a part."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

_MOST_LINKS = 40  # Linux follows no more in one path
_NAME_KEPT = 40  # characters of a name in its draft's, which must fit the file system's limit too
_CANNOT_SYNC = (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOTSUP, errno.EPERM)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` if the block ends without an error."""
    if (stream := _opened_in_place(path)) is not None:
        with stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:_NAME_KEPT]}.{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(target.stat().st_mode & 0o777)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
        sync_folder(target.parent)
    except OSError as error:
        if error.filename == str(draft):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """A new name outlasts a power cut only once its folder is synced. Not every system can do that."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def _opened_in_place(path: str | os.PathLike[str]) -> BinaryIO | None:
    """A pipe or a device must stay what it is, and so must the file behind a name such as /dev/stdout."""
    if not os.path.exists(path):
        return None
    if (descriptor := _own_descriptor(os.fspath(path))) is not None:
        for printed in (sys.stdout, sys.stderr):  # what was printed before comes first
            if printed is not None and not printed.closed:
                printed.flush()
        return open(descriptor, "wb", closefd=False)
    return None if os.path.isfile(path) else open(path, "wb")


def _own_descriptor(path: str) -> int | None:
    descriptors = os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) == descriptors:
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None
