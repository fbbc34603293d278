# How an optimum moves with the coefficients, shapes and bounds, while the same rows and bounds stay active.
# Where the optimum is not unique, it makes about the least move.

from ucgp._core.base.memory cimport Arena
from ucgp._core.sensitivity.conditions cimport Conditions, Optimum
from ucgp._core.sensitivity.matrix cimport PenaltyMatrix
from ucgp._core.table cimport Problem


cdef struct Perturbation:  # changes going in, or slopes coming out; any may be NULL
    double* log_coefficient  # of its size, for each own term
    double* shape
    double* log_lower  # for each variable. Where two bounds meet, the one with the multiplier counts.
    double* log_upper

cdef struct Sensitivity:  # belongs to one thread at a time
    Conditions conditions
    PenaltyMatrix matrix
    double penalty_ratio
    # The iterate: changes in y, in the terms' weights, and in each active row's value and multiplier.
    double* y
    double* weight
    double* row_value
    double* multiplier
    double* earlier_y  # before this round
    double* earlier_weight
    double* step  # in y
    double* term_step  # in the logs of the terms
    double* work


# Once for each pattern of exponents, whatever the signs, zeros and bounds. `problem` must outlive it.
cdef Sensitivity* new_sensitivity(Arena* arena, const Problem* problem) except NULL nogil
# Before that arena is released. Takes NULL too.
cdef void stop_sensitivity(Sensitivity* self) noexcept nogil

# Once for each point, whose status is a solved one. Keeps no pointer into it.
cdef int factor_at(Sensitivity* self, const Optimum* optimum) except -1 nogil
# Writes d log x.
cdef int push_forward(Sensitivity* self, const Perturbation* change, double* log_x) except -1 nogil
# Writes the slopes of seed . log x.
cdef int pull_back(Sensitivity* self, const double* seed, Perturbation* slope) except -1 nogil

# For each own term, d objective / d shape in the units of term_weights. It needs no factor, and harms none.
cdef int shape_weights(Sensitivity* self, const Optimum* optimum, double* weight) except -1 nogil
