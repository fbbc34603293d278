# Solving from Cython, without the GIL. docs/embedding.md has an example.

cdef enum Status:
    OPTIMAL, UNATTAINED, LOCALLY_OPTIMAL, INFEASIBLE, UNBOUNDED, LOCALLY_INFEASIBLE, LIMIT, FAILED, INVALID


cdef class EmbeddedSolver:
    cdef object _session
    cdef readonly int n_terms
    cdef readonly int n_variables
    cdef readonly int n_rows

    # Solves for n_terms coefficients, warm from the last answer, and returns a Status. Writes the objective,
    # n_variables values of x and n_terms dual weights, but for any pointer that is NULL.
    # It takes the GIL only to raise MemoryError, or to write a log that the solver was given.
    cdef int solve(self, const double* coefficients, double* objective, double* x,
                   double* term_weights) except -1 nogil
