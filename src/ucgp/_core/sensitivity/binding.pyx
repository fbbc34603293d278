"""Derivatives of an optimum, for Python."""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals

from ucgp._core.arrays cimport as_numbers, expect_length, new_array, numbers_in
from ucgp._core.base.memory cimport Arena, release
from ucgp._core.sensitivity.conditions cimport Optimum
from ucgp._core.sensitivity.optimum cimport (
    Perturbation,
    Sensitivity,
    factor_at,
    new_sensitivity,
    pull_back,
    push_forward,
    shape_weights,
    stop_sensitivity,
)
from ucgp._core.table cimport CheckedProgram

cnp.import_array()


cdef double* row_of(cnp.ndarray matrix, Py_ssize_t row) noexcept:
    return NULL if matrix is None else numbers_in(matrix) + row * matrix.shape[1]


cdef cnp.ndarray new_matrix(Py_ssize_t rows, Py_ssize_t columns):
    return new_array(rows * columns, cnp.NPY_DOUBLE).reshape(rows, columns)


cdef class Differentiator:
    """Keeps the analysis of one program's pattern. It serves one thread at a time.

    A `point` has the arrays of an Optimum, in that order, with None for the program's own.
    """

    cdef Arena arena
    cdef CheckedProgram table
    cdef Sensitivity* sensitivity
    cdef list arrays  # of the last point

    def __cinit__(self, CheckedProgram table not None):
        self.table = table
        self.sensitivity = new_sensitivity(&self.arena, &table.problem)

    def __dealloc__(self):
        stop_sensitivity(self.sensitivity)
        release(&self.arena)

    cdef const double* keep(self, given, str name, bint by_term, const double* own) except? NULL:
        if given is None:
            return own
        cdef cnp.ndarray array = self.checked(given, name, 1, by_term)
        self.arrays.append(array)
        return numbers_in(array)

    cdef cnp.ndarray checked(self, given, str name, int dimensions, bint by_term):
        if given is None:
            return None
        cdef cnp.ndarray array = as_numbers(given, name, dimensions)
        if by_term:
            expect_length(array, name, self.table.problem.own_terms, "term")
        else:
            expect_length(array, name, self.table.problem.rows.variables, "variable")
        return array

    cdef int read(self, tuple point, Optimum* optimum) except -1:
        coefficients, shapes, lower, upper, x, term_weights, bound_multipliers = point
        if x is None or term_weights is None or bound_multipliers is None:
            raise TypeError("a point needs x, term weights and bound multipliers")
        self.arrays = []
        optimum.coefficient = self.keep(coefficients, "coefficients", True, self.table.problem.coefficient)
        optimum.shape = self.keep(shapes, "shapes", True, NULL)
        optimum.lower = self.keep(lower, "lower", False, NULL)
        optimum.upper = self.keep(upper, "upper", False, NULL)
        optimum.x = self.keep(x, "x", False, NULL)
        optimum.term_weights = self.keep(term_weights, "term_weights", True, NULL)
        optimum.bound_multipliers = self.keep(bound_multipliers, "bound_multipliers", False, NULL)
        return 0

    cdef int factor(self, tuple point) except -1:
        cdef Optimum optimum
        self.read(point, &optimum)
        with nogil:
            factor_at(self.sensitivity, &optimum)
        return 0

    def push_forward(self, tuple point, Py_ssize_t count, changes, shapes, lower, upper):
        """d log x for each of the `count` rows of the matrices that are not None."""
        cdef Perturbation change
        cdef double* target
        changes, shapes = self.checked(changes, "changes", 2, True), self.checked(shapes, "shapes", 2, True)
        lower, upper = self.checked(lower, "lower", 2, False), self.checked(upper, "upper", 2, False)
        if any(given is not None and len(given) != count for given in (changes, shapes, lower, upper)):
            raise ValueError(f"each matrix of changes needs {count} rows")
        moves = new_matrix(count, self.table.problem.rows.variables)
        self.factor(point)
        for row in range(count):
            change = Perturbation(row_of(changes, row), row_of(shapes, row), row_of(lower, row),
                                  row_of(upper, row))
            target = row_of(moves, row)
            with nogil:
                push_forward(self.sensitivity, &change, target)
            PyErr_CheckSignals()
        return moves

    def pull_back(self, tuple point, seeds):
        """For each row of seeds, the slopes by the coefficients, shapes, lower and upper bounds."""
        cdef int terms = self.table.problem.own_terms, variables = self.table.problem.rows.variables
        cdef Perturbation slope
        cdef const double* seed
        seeds = self.checked(seeds, "seed", 2, False)
        slopes = [new_matrix(len(seeds), width) for width in (terms, terms, variables, variables)]
        self.factor(point)
        for row in range(len(seeds)):
            slope = Perturbation(row_of(slopes[0], row), row_of(slopes[1], row), row_of(slopes[2], row),
                                 row_of(slopes[3], row))
            seed = row_of(seeds, row)
            with nogil:
                pull_back(self.sensitivity, seed, &slope)
            PyErr_CheckSignals()
        return slopes

    def shape_weights(self, tuple point):
        cdef Optimum optimum
        cdef cnp.ndarray weights = new_array(self.table.problem.own_terms, cnp.NPY_DOUBLE)
        cdef double* target = numbers_in(weights)
        self.read(point, &optimum)
        with nogil:
            shape_weights(self.sensitivity, &optimum, target)
        return weights
