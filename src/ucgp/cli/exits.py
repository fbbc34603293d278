"""The command's exit codes."""

import sys
from enum import IntEnum


class Exit(IntEnum):
    SUCCESS = 0
    NO_SOLUTION = 1
    WRONG_INPUT = 2
    # As a shell reports a process that SIGINT or SIGPIPE ended.
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def fail(message: object, code: Exit) -> int:
    """Prints the message on standard error, and returns the code."""
    print(f"ucgp: {message}", file=sys.stderr)
    return code
