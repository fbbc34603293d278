"""A session behind the C structure of include/ucgp.h."""

from ucgp._core.session cimport Session


cdef extern from "ucgp/include/ucgp.h" nogil:
    enum:
        UCGP_API_VERSION
        UCGP_ERROR

    ctypedef struct ucgp_solver:
        int version, n_terms, n_variables, n_rows
        void* internal
        int (*solve)(ucgp_solver*, const double*, double*, double*) noexcept nogil
        int (*solve_full)(ucgp_solver*, const double*, const double*, const double*, double*, double*,
                          double*) noexcept nogil


cdef void try_to_solve(void* session, const double* coefficients, const double* lower, const double* upper,
                       double* objective, double* x, double* weights, int* status) noexcept nogil:
    """An exception is printed, and leaves `status` alone. As a return value, that would be 0: optimal."""
    status[0] = (<Session>session).solve_into(coefficients, lower, upper, objective, x, weights)


cdef int solve_full(ucgp_solver* solver, const double* coefficients, const double* lower, const double* upper,
                    double* objective, double* x, double* weights) noexcept nogil:
    cdef int status = UCGP_ERROR
    if solver != NULL:
        try_to_solve(solver.internal, coefficients, lower, upper, objective, x, weights, &status)
    return status


cdef int solve(ucgp_solver* solver, const double* coefficients, double* objective, double* x) noexcept nogil:
    return solve_full(solver, coefficients, NULL, NULL, objective, x, NULL)


cdef class Entries:
    """Owns the structure, and keeps its session alive."""

    cdef ucgp_solver solver
    cdef Session session

    def __cinit__(self, Session session not None):
        self.session = session
        self.solver.version = UCGP_API_VERSION
        self.solver.n_rows, self.solver.n_terms, self.solver.n_variables = session.table.shape
        self.solver.internal = <void*>session
        self.solver.solve, self.solver.solve_full = solve, solve_full

    def addresses(self):
        """Of the structure, of `solve` and of `solve_full`."""
        return <size_t>&self.solver, <size_t>self.solver.solve, <size_t>self.solver.solve_full

    def shape(self):
        return self.solver.n_rows, self.solver.n_terms, self.solver.n_variables
