"""The gamma kernels for Python. Arguments are checked here, where it costs nanoseconds."""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN, isfinite, isnan

from ucgp._core.base.memory cimport Arena, release
from ucgp._core.gamma.contour cimport GammaWork, reserve_gamma_work
from ucgp._core.gamma.distribution cimport (
    GammaValue,
    gamma_density,
    gamma_probability,
    gamma_quantile,
    is_valid_shape,
)

import numpy as np

from ucgp.errors import ModelError

cnp.import_array()

cdef enum Quantity:
    PROBABILITY
    DENSITY
    QUANTILE

cdef enum:
    MOST_TERMS = 1_000_000
    MOST_HESSIAN_TERMS = 5_000  # the Hessian then takes 200 MB

cdef struct Query:
    Quantity kind
    bint upper, logarithm

cdef long long integrals_done = 0, panels_done = 0


def work_done():
    """How many integrals, and panels of them, the calls from Python have taken so far."""
    return integrals_done, panels_done


cdef inline double* data(cnp.ndarray array) noexcept:
    return <double*>cnp.PyArray_DATA(array)


cdef cnp.ndarray empty(int dimensions, cnp.npy_intp side):
    cdef cnp.npy_intp[2] shape = [side, side]
    return cnp.PyArray_EMPTY(dimensions, shape, cnp.NPY_DOUBLE, 0)


cdef cnp.ndarray vector(values, str name, Py_ssize_t length=-1):
    """`values` as contiguous doubles. Where a `length` is asked for, one number stands for them all."""
    cdef cnp.ndarray array
    try:
        array = values if type(values) is np.ndarray else np.asarray(values)
        if cnp.PyArray_TYPE(array) != cnp.NPY_DOUBLE or not cnp.PyArray_ISCARRAY_RO(array):
            if array.dtype.kind not in "biufO":
                raise TypeError
            array = np.array(array, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"the {name} must be real numbers") from None
    if array.ndim == 0 and length >= 0:
        return np.full(length, array)
    if array.ndim != 1:
        raise ModelError(f"the {name} must be a flat sequence, not of {array.ndim} dimensions")
    if length >= 0 and array.shape[0] != length:
        raise ModelError(f"expected {length} {name}, not {array.shape[0]}")
    return array


cdef double number(value, str name) except? -1.0:
    try:
        return value
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"the {name} must be one real number, not {type(value).__name__}") from None


cdef int check_terms(cnp.ndarray weights, cnp.ndarray shapes) except -1:
    cdef Py_ssize_t t
    cdef double shape
    for t in range(weights.shape[0]):
        shape = data(shapes)[t]
        if not isfinite(data(weights)[t]):
            raise ModelError(f"weight {t} is {data(weights)[t]}; weights must be finite")
        if not is_valid_shape(shape):
            raise ModelError(f"shape {t} is {shape}; a shape is from 1e-9 to 1e15, or 0 for a constant")
    return 0


cdef int check_argument(Quantity kind, double argument, Py_ssize_t row) except -1:
    if 0.0 < argument < 1.0 or (kind != QUANTILE and not isnan(argument)):
        return 0
    place = f" of row {row}" if row >= 0 else ""
    if kind == QUANTILE:
        raise ModelError(f"the level{place} is {argument}; it must lie strictly between 0 and 1")
    raise ModelError(f"the threshold{place} is nan")


cdef inline GammaValue answer(const Query* request, GammaWork* work, int count, const double* weights,
                              const double* shapes, double argument, double guess, double* gradient,
                              double* hessian) noexcept nogil:
    if request.kind == QUANTILE:
        return gamma_quantile(work, count, weights, shapes, argument, request.upper, guess, gradient, hessian)
    if request.kind == DENSITY:
        return gamma_density(work, count, weights, shapes, argument, request.logarithm, gradient)
    return gamma_probability(work, count, weights, shapes, argument, request.upper, request.logarithm,
                             gradient, hessian)


cdef void record(const GammaWork* work) noexcept:
    global integrals_done, panels_done
    integrals_done += work.integrals
    panels_done += work.panels


cdef tuple one_sum(Query request, weights, shapes, double argument, double guess, bint with_hessian):
    cdef cnp.ndarray w = vector(weights, "weights"), a = vector(shapes, "shapes", w.shape[0])
    cdef Py_ssize_t count = w.shape[0], most = MOST_HESSIAN_TERMS if with_hessian else MOST_TERMS
    if count > most:
        raise ModelError(f"a sum may have {most} terms{' with a Hessian' * with_hessian}, not {count}")
    check_terms(w, a)
    check_argument(request.kind, argument, -1)
    cdef cnp.ndarray gradient = empty(1, count)
    cdef cnp.ndarray hessian = empty(2, count + (request.kind != QUANTILE)) if with_hessian else None
    cdef Arena arena = Arena(NULL, NULL, 0)
    cdef GammaWork work
    cdef GammaValue result
    try:
        reserve_gamma_work(&work, &arena, count)
        result = answer(&request, &work, count, data(w), data(a), argument, guess, data(gradient),
                        data(hessian) if with_hessian else NULL)
    finally:
        release(&arena)
    record(&work)
    return result.value, gradient, result.slope, hessian


cdef cnp.ndarray row_sizes(sizes, Py_ssize_t total):
    cdef cnp.ndarray checked = vector(sizes, "sizes").copy()  # no other thread can change a copy
    cdef double size, found = 0.0
    cdef Py_ssize_t row
    for row in range(checked.shape[0]):
        size = data(checked)[row]
        if not 0.0 <= size <= MOST_TERMS or size != <int>size:
            raise ModelError(f"the size of row {row} is {size:g}, not a whole number from 0 to {MOST_TERMS}")
        found += size
    if found != total:
        raise ModelError(f"the sizes add up to {found:.0f}, but there are {total} weights")
    return checked


cdef tuple many_sums(Query request, weights, shapes, sizes, arguments, guesses, bint with_hessians):
    cdef cnp.ndarray w = vector(weights, "weights"), a = vector(shapes, "shapes", w.shape[0])
    cdef cnp.ndarray counts = row_sizes(sizes, w.shape[0])
    cdef Py_ssize_t rows = counts.shape[0], row, start = 0
    cdef cnp.ndarray points = vector(arguments, "levels" if request.kind == QUANTILE else "thresholds", rows)
    cdef cnp.ndarray near = None if guesses is None else vector(guesses, "guesses", rows)
    cdef int count, longest = 0
    check_terms(w, a)
    for row in range(rows):
        check_argument(request.kind, data(points)[row], row)
        longest = max(longest, <int>data(counts)[row])
    if with_hessians and longest > MOST_HESSIAN_TERMS:
        raise ModelError(f"a sum may have {MOST_HESSIAN_TERMS} terms with a Hessian, not {longest}")

    cdef cnp.ndarray values = empty(1, rows), gradient = empty(1, w.shape[0]), slopes = empty(1, rows)
    cdef list hessians = [] if with_hessians else None
    cdef double* hessian = NULL
    cdef double guess
    cdef Arena arena = Arena(NULL, NULL, 0)
    cdef GammaWork work
    cdef GammaValue result
    try:
        reserve_gamma_work(&work, &arena, longest)
        for row in range(rows):
            count = <int>data(counts)[row]
            guess = NAN if near is None else data(near)[row]
            if with_hessians:
                hessians.append(empty(2, count + (request.kind != QUANTILE)))
                hessian = data(hessians[row])
            result = answer(&request, &work, count, data(w) + start, data(a) + start, data(points)[row],
                            guess, data(gradient) + start, hessian)
            data(values)[row], data(slopes)[row] = result.value, result.slope
            start += count
            PyErr_CheckSignals()
    finally:
        release(&arena)
    record(&work)
    return values, gradient, slopes, hessians


def probability(weights, shapes, threshold, bint upper, bint log, bint hessian):
    return one_sum(Query(PROBABILITY, upper, log), weights, shapes, number(threshold, "threshold"), NAN,
                   hessian)


def density(weights, shapes, threshold, bint log):
    return one_sum(Query(DENSITY, False, log), weights, shapes, number(threshold, "threshold"), NAN, False)


def quantile(weights, shapes, level, bint upper, guess, bint hessian):
    return one_sum(Query(QUANTILE, upper, False), weights, shapes, number(level, "level"),
                   NAN if guess is None else number(guess, "guess"), hessian)


def probabilities(weights, shapes, sizes, thresholds, bint upper, bint log, bint hessians):
    return many_sums(Query(PROBABILITY, upper, log), weights, shapes, sizes, thresholds, None, hessians)


def quantiles(weights, shapes, sizes, levels, bint upper, guesses, bint hessians):
    return many_sums(Query(QUANTILE, upper, False), weights, shapes, sizes, levels, guesses, hessians)
