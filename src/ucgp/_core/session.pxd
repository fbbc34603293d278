from cpython.pythread cimport PyThread_type_lock

from ucgp._core.driver cimport Driver
from ucgp._core.table cimport CheckedProgram


cdef class Session:
    cdef Driver driver
    cdef CheckedProgram table
    cdef object listener
    cdef object x0
    cdef PyThread_type_lock lock  # held for a solve and the reading of its outcome
    cdef unsigned long holder

    cdef int enter(self) except -1
    cdef int wait_for_lock(self) except -1 nogil
    cdef void leave(self) noexcept nogil
    cdef int solve_into(self, const double* coefficient, const double* lower, const double* upper,
                        double* objective, double* x, double* term_weights) except -1 nogil
    cdef tuple describe(self)


# The `fields` of a ucgp.Result, after solve_point outside a batch and report_duals.
cdef tuple result_fields(const Driver* driver)

# A Listener whose context is a Python callable.
cdef int tell_listener(void* context, const char* stage, long long step, double objective, double violation,
                       double gap, double residual) except -1 nogil
