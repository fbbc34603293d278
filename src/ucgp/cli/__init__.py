"""The `ucgp` command. However it ends, it leaves an exit code and at most one message."""

import io
import os
import sys
from collections.abc import Sequence

from ucgp.cli.exits import Exit, fail
from ucgp.errors import ModelError


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs a command line, by default the process's own, and returns its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name such as θ, on a terminal without it
    try:
        # Imported here, because the package imports `ucgp.cli.startup` before all its other parts.
        from ucgp.cli.commands import run

        code = run(sys.argv[1:] if arguments is None else arguments)
        if sys.stdout is not None:
            sys.stdout.flush()
        return code
    except ModelError as error:
        return fail(error, Exit.WRONG_INPUT)
    except KeyboardInterrupt:
        return fail("interrupted", Exit.INTERRUPTED)
    except MemoryError:
        return fail("out of memory", Exit.NO_SOLUTION)
    except BrokenPipeError:
        _drop_output()
        return Exit.PIPE_CLOSED
    except OSError as error:
        if error.filename is None:
            _drop_output()
        return fail(f"{error.filename or 'cannot write'}: {error.strerror or error}", Exit.WRONG_INPUT)


def _drop_output() -> None:
    """Python flushes standard output as it exits, and would report the same fault again."""
    if sys.stdout is sys.__stdout__ and sys.stdout is not None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
