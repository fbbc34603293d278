"""A Solver for other Cython code."""

from ucgp._core.session cimport Session

from ucgp.errors import ModelError
from ucgp.program import Solver


cdef class EmbeddedSolver:
    """Shares a Solver's settings, workspace and last answer."""

    def __cinit__(self, solver):
        if not isinstance(solver, Solver):
            raise ModelError(f"an EmbeddedSolver takes a Solver, not {type(solver).__name__}")
        self._session = <Session?>solver._session
        self.n_rows, self.n_terms, self.n_variables = (<Session>self._session).table.shape

    cdef int solve(self, const double* coefficients, double* objective, double* x,
                   double* term_weights) except -1 nogil:
        return (<Session>self._session).solve_into(coefficients, NULL, NULL, objective, x, term_weights)
