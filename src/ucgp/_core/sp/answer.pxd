from ucgp._core.base.memory cimport Arena
from ucgp._core.outcome cimport Outcome
from ucgp._core.sp.form cimport FullProgram
from ucgp._core.sp.reduction cimport Reduction
from ucgp._core.sp.state cimport State


# A point of the whole program, and what its rows say of it.
cdef struct Answer:
    const FullProgram* whole
    const Reduction* plan
    State smooth  # as the method left it; the caller sets y and the multipliers
    State exact  # with its zeros
    double* influence
    double objective


cdef int start_answer(Answer* answer, Arena* arena, const FullProgram* whole,
                      const Reduction* plan) except -1 nogil
cdef bint check_answer(Answer* answer, double floor, double tolerance, bint solved) noexcept nogil
cdef bint objective_vanished(const Answer* answer) noexcept nogil
cdef void write_point(const Answer* answer, Outcome* outcome) noexcept nogil
cdef void write_duals(Answer* answer, const double* coefficient, const double* shape,
                      Outcome* outcome) noexcept nogil
cdef void write_bound_multipliers(const FullProgram* whole, const double* multiplier, double scale,
                                  Outcome* outcome) noexcept nogil
