"""Keeps tracebacks out of the command's first moments.

Python imports the package, with NumPy and the kernels, before `main` can catch anything. So the package
imports this module first. In any process other than the `ucgp` command it does nothing.
"""

import importlib
import os
import sys
from types import TracebackType

from ucgp.cli.exits import Exit, fail


def _is_the_command() -> bool:
    program = sys.argv[0] if getattr(sys, "argv", None) else ""
    if program == "-m":  # Python is still looking for the module, whose name stands before the arguments
        return sys.orig_argv[-len(sys.argv)] in ("ucgp", "-mucgp")
    return os.path.basename(program) in ("ucgp", "ucgp.exe")


def _report(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
    if issubclass(kind, KeyboardInterrupt):
        fail("interrupted", Exit.INTERRUPTED)
    else:
        sys.__excepthook__(kind, error, traceback)


if _is_the_command():
    sys.excepthook = _report
    try:
        importlib.import_module("ucgp._core.base.simd")
    except ValueError as wrong_path:  # UCGP_SIMD names a path that this processor lacks
        sys.exit(fail(wrong_path, Exit.WRONG_INPUT))
