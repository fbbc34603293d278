"""A solver as C functions, for Numba, ctypes, cffi and compiled code."""

from os.path import dirname, join
from typing import Any, NoReturn

from ucgp._core.session import Session


def get_include() -> str:
    """The folder of `ucgp.h`, for a compiler's -I."""
    return join(dirname(dirname(__file__)), "include")


class Native:
    """What `Solver.native` returns. It keeps the solver alive, and so does each of its two functions.

    `solve(handle, coefficients, objective, x)` and
    `solve_full(handle, coefficients, lower, upper, objective, x, term_weights)` are ctypes functions. Each
    argument is an address, of contiguous doubles after the first. They return the place of the status in
    `Status`, so 0 for optimal, or -1 after an error. `ucgp.h` states the rest.
    """

    def __init__(self, solver: object, session: Session) -> None:
        from ctypes import CFUNCTYPE, c_int, c_void_p

        from ucgp._core.native import Entries

        entries = Entries(session)
        self.handle, self.solve_address, self.solve_full_address = entries.addresses()
        self.n_rows, self.n_terms, self.n_variables = entries.shape()
        self.solve: Any = CFUNCTYPE(c_int, *[c_void_p] * 4)(self.solve_address)
        self.solve_full: Any = CFUNCTYPE(c_int, *[c_void_p] * 7)(self.solve_full_address)
        self._owners = vars(self.solve)["owners"] = vars(self.solve_full)["owners"] = solver, entries

    def __reduce__(self) -> NoReturn:
        raise TypeError("a handle is an address in this process; pickle the Solver, and call native() there")

    def __repr__(self) -> str:
        return f"<Native at {self.handle:#x}: {self.n_terms} terms, {self.n_variables} variables>"
