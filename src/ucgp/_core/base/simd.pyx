"""Array kernels on the best vector instructions that the processor has, or those UCGP_SIMD names."""

from libc.stdint cimport INT64_MAX, UINT64_MAX, uint64_t

import os

ctypedef void (*Elementwise)(int, const double*, double*) noexcept nogil
ctypedef double (*Dot)(int, const double*, const double*) noexcept nogil
ctypedef void (*AddScaled)(int, double, const double*, double*) noexcept nogil

cdef extern from "ucgp/_core/base/vectors.h" nogil:
    int ucgp_best_path()
    Elementwise ucgp_exp_each[3]
    Elementwise ucgp_log_each[3]
    bint (*ucgp_are_positive[3])(int count, const double* values, uint64_t mask) noexcept
    Dot ucgp_dot[3]
    AddScaled ucgp_add_scaled[3]

PATHS = ("portable", "avx2", "avx512")


def available_paths():
    """The vector paths that this processor can run, the fastest last."""
    return PATHS[:ucgp_best_path() + 1]


def current_path():
    """The name of the vector path in use."""
    return PATHS[path]


def use_path(name):
    """Switches every kernel in the process to the named vector path."""
    global path
    if name not in available_paths():
        raise ValueError(
            f"no vector path {name!r} on this processor; UCGP_SIMD may be {', '.join(available_paths())}"
        )
    path = PATHS.index(name)


cdef void exp_each(int count, const double* source, double* target) noexcept nogil:
    ucgp_exp_each[path](count, source, target)


cdef void log_each(int count, const double* source, double* target) noexcept nogil:
    ucgp_log_each[path](count, source, target)


cdef bint are_positive(int count, const double* values) noexcept nogil:
    return ucgp_are_positive[path](count, values, UINT64_MAX)


cdef bint are_finite_and_nonzero(int count, const double* values) noexcept nogil:
    return ucgp_are_positive[path](count, values, INT64_MAX)


cdef double dot(int count, const double* a, const double* b) noexcept nogil:
    return ucgp_dot[path](count, a, b)


cdef void add_scaled(int count, double scale, const double* source, double* target) noexcept nogil:
    ucgp_add_scaled[path](count, scale, source, target)


use_path(os.environ.get("UCGP_SIMD", "").strip().lower() or PATHS[ucgp_best_path()])
