"""Checks a program's arrays and keeps its own copy of them."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, floor, isfinite, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ucgp._core.arrays cimport array_of, as_flags, as_integers, as_numbers, expect_length, numbers_in
from ucgp._core.base.memory cimport copy, doubles, flags, release, take
from ucgp._core.base.simd cimport are_positive, log_each
from ucgp._core.domains cimport accepts_bound, fit_to_domain, read_domains
from ucgp._core.exponents cimport compressed, read_exponents
from ucgp._core.functions.catalogue cimport kind_named
from ucgp._core.functions.sums cimport SUM
from ucgp._core.gp.rows cimport end_row, end_term, push_entry, start_rows

import numpy as np

from ucgp.errors import ModelError

cnp.import_array()

cdef enum:
    MOST_ITEMS = 500_000_000  # of variables, terms or exponents: derived programs still fit 32-bit indices


cdef const RowKind* kind_of(const Problem* problem, int row) noexcept nogil:
    return problem.kind[row] if problem.kind != NULL and row < problem.own_rows else <const RowKind*>&SUM


cdef bint rows_are_valid(const Problem* problem, const double* coefficient,
                         const double* shape) noexcept nogil:
    cdef const RowKind* kind
    cdef int row, first
    for row in range(problem.own_rows if problem.kind != NULL else 0):
        kind, first = problem.kind[row], problem.rows.row_start[row]
        if not kind.is_valid(problem.rows.row_start[row + 1] - first, coefficient + first,
                             shape + first if kind.has_shapes else NULL):
            return False
    return True


cdef bint is_geometric(const Problem* problem, const double* coefficient) noexcept nogil:
    """Whether all rows are sums, no coefficient is negative and no equality has several terms."""
    cdef int row, term, present
    if problem.kind != NULL:
        return False
    cdef bint all_positive = are_positive(problem.own_terms, coefficient)
    for row in range(problem.own_rows):
        if all_positive and not problem.rows.equality[row]:
            continue
        present = 0
        for term in range(problem.rows.row_start[row], problem.rows.row_start[row + 1]):
            if coefficient[term] < 0.0:
                return False
            present += coefficient[term] != 0.0
        if present > 1 and problem.rows.equality[row]:
            return False
    return True


cdef int check_sizes(cnp.ndarray sizes, Py_ssize_t terms) except -1:
    cdef const int64_t* size = <int64_t*>cnp.PyArray_DATA(sizes)
    cdef Py_ssize_t row
    cdef int64_t total = 0
    if len(sizes) == 0:
        raise ModelError("sizes is empty, but a program needs row 0, its objective")
    for row in range(len(sizes)):
        if not 0 <= size[row] <= MOST_ITEMS:
            raise ModelError(f"sizes[{row}] is {size[row]}, which is no count of terms")
        total += size[row]
    if total != terms:
        raise ModelError(f"sizes adds up to {total}, but there are {terms} coefficients")
    return 0


cdef class CheckedProgram:
    """The arrays of `ucgp.Program`, as the core reads them."""

    def __cinit__(self, coefficients, exponents, sizes, equalities, lower, upper, zero_allowed,
                  dict domains=None, names=None):
        cdef cnp.ndarray values = as_numbers(coefficients, "coefficients", 1)
        cdef cnp.ndarray counts = as_integers(sizes, "sizes")
        (rows, variables), starts, columns, powers = compressed(exponents)
        if rows > MOST_ITEMS or variables > MOST_ITEMS or max(len(powers), len(counts)) > MOST_ITEMS:
            raise ModelError(f"a program holds at most {MOST_ITEMS:,} variables, rows, terms and exponents")
        cdef Py_ssize_t terms = rows
        expect_length(values, "coefficients", terms, "row of exponents")
        check_sizes(counts, terms)
        self.problem.own_rows, self.problem.own_terms = len(counts), terms
        self.problem.rows.variables = variables
        cdef Py_ssize_t bounds = read_bounds(self, lower, upper, zero_allowed, domains)
        start_rows(&self.problem.rows, &self.arena, variables, len(counts) + bounds, terms + bounds,
                   len(powers) + bounds)
        read_exponents(&self.problem.rows, terms, starts, columns, powers)
        end_rows(&self.problem.rows, counts)
        read_coefficients(self, numbers_in(values))
        if equalities is not None:
            read_equalities(self, as_flags(equalities, "equalities", len(counts), "row"))
        if domains:
            check_domains(&self.problem, names)
        else:
            add_bound_rows(&self.problem)

    def __dealloc__(self):
        release(&self.arena)

    @property
    def shape(self):
        """The numbers of rows, terms and variables."""
        return self.problem.own_rows, self.problem.own_terms, self.problem.rows.variables

    @property
    def is_geometric(self):
        return is_geometric(&self.problem, self.problem.coefficient)

    def set_functions(self, dict kinds, levels, shapes):
        """Once, before any solve: by row the name of its kind; each row's level; each term's shape."""
        cdef Problem* problem = &self.problem
        cdef int row
        if problem.kind != NULL:
            raise ValueError("a table takes its functions once")
        problem.level = read_limits(self, levels, "levels", problem.own_rows, 0.0)
        problem.shape = read_limits(self, shapes, "shapes", problem.own_terms, 0.0)
        cdef const RowKind** kind = <const RowKind**>take(&self.arena, problem.own_rows, sizeof(RowKind*))
        for row in range(problem.own_rows):
            kind[row] = &SUM
            if row in kinds:
                kind[row] = kind_named(kinds[row])
        problem.kind = kind

    def arrays(self):
        """Copies of the arrays, by name."""
        cdef Problem* problem = &self.problem
        cdef Rows* rows = &problem.rows
        cdef int entries = rows.term_start[problem.own_terms]
        return {
            "coefficients": array_of(problem.coefficient, problem.own_terms, cnp.NPY_DOUBLE),
            "data": array_of(rows.power, entries, cnp.NPY_DOUBLE),
            "indices": array_of(rows.column, entries, cnp.NPY_INT),
            "indptr": array_of(rows.term_start, problem.own_terms + 1, cnp.NPY_INT),
            "sizes": np.diff(array_of(rows.row_start, problem.own_rows + 1, cnp.NPY_INT)).astype(np.int64),
            "equalities": array_of(rows.equality, problem.own_rows, cnp.NPY_BOOL),
            "lower": array_of(problem.lower, rows.variables, cnp.NPY_DOUBLE),
            "upper": array_of(problem.upper, rows.variables, cnp.NPY_DOUBLE),
            "zero_allowed": array_of(problem.zero_allowed, rows.variables, cnp.NPY_BOOL),
        }


cdef double* read_limits(CheckedProgram table, object given, str name, int count, double absent) except NULL:
    cdef double* limits = doubles(&table.arena, count)
    cdef cnp.ndarray array
    cdef int j
    if given is None:
        for j in range(count):
            limits[j] = absent
        return limits
    if not cnp.PyArray_Check(given) and np.isscalar(given):
        given = [given] * count
    array = as_numbers(given, name, 1)
    expect_length(array, name, count, "variable")
    copy(count, numbers_in(array), limits)
    return limits


cdef int check_bounds(const Problem* problem, const double* bounds, bint are_upper) except -1:
    cdef int j
    for j in range(problem.rows.variables):
        if accepts_bound(domain_of(problem, j), bounds[j], are_upper):
            continue
        if problem.domain != NULL and problem.domain[j].is_signed:
            need = "above -inf" if are_upper else "below inf"
        else:
            need = "positive" if are_upper else "finite and at least 0"
        raise ModelError(f"{'upper' if are_upper else 'lower'}[{j}] is {bounds[j]}; it must be {need}")
    return 0


cdef Py_ssize_t read_bounds(CheckedProgram table, lower, upper, zero_allowed, dict domains) except -1:
    """Returns how many bounds there are."""
    cdef Problem* problem = &table.problem
    cdef Py_ssize_t bounds = 0
    cdef int j, variables = problem.rows.variables
    problem.lower = read_limits(table, lower, "lower", variables, 0.0)
    problem.upper = read_limits(table, upper, "upper", variables, INFINITY)
    problem.zero_allowed = flags(&table.arena, variables)
    if zero_allowed is not None:
        allowed = as_flags(zero_allowed, "zero_allowed", variables, "variable")
        memcpy(problem.zero_allowed, cnp.PyArray_DATA(allowed), variables)
    if domains:
        if max(domains) >= variables:
            raise ModelError(f"domains names column {max(domains)}, but there are {variables} variables")
        problem.domain = read_domains(&table.arena, variables, domains, lower is not None, problem.lower,
                                      problem.upper, problem.zero_allowed)
    check_bounds(problem, problem.lower, False)
    check_bounds(problem, problem.upper, True)
    for j in range(variables):
        if problem.lower[j] > problem.upper[j]:
            raise ModelError(f"lower[{j}] is {problem.lower[j]}, above upper[{j}], {problem.upper[j]}")
        problem.zero_allowed[j] &= problem.lower[j] == 0.0 or (domains is not None and j in domains)
        bounds += (problem.lower[j] > 0.0) + (problem.upper[j] < INFINITY)
    return bounds


cdef int check_domains(Problem* problem, names) except -1:
    """A real variable under a fractional power is not signed, so that later bounds cannot make it so."""
    cdef const Rows* rows = &problem.rows
    cdef double lower, upper
    cdef int j, k
    for k in range(rows.term_start[rows.terms]):
        j = rows.column[k]
        if problem.domain[j].is_signed and rows.power[k] != floor(rows.power[k]):
            if problem.lower[j] < 0.0:
                raise ModelError(f"{name_of(names, j)} may be negative, so it has no power {rows.power[k]:g}")
            problem.domain[j].is_signed = False
    for j in range(rows.variables):
        lower, upper = problem.lower[j], problem.upper[j]
        if not fit_to_domain(&problem.domain[j], problem.zero_allowed[j], &lower, &upper):
            raise ModelError(f"the domain of {name_of(names, j)} has no value from {problem.lower[j]:g} "
                             f"to {problem.upper[j]:g}")
    return 0


cdef str name_of(names, int column):
    return f"x[{column}]" if names is None or column >= len(names) else str(names[column])


cdef void end_rows(Rows* rows, cnp.ndarray sizes) noexcept:
    """Gives the terms that were read to their rows."""
    cdef const int64_t* size = <int64_t*>cnp.PyArray_DATA(sizes)
    cdef int row, term = 0, curved = 1
    rows.count = cnp.PyArray_SIZE(sizes)
    for row in range(rows.count):
        term += size[row]
        rows.row_start[row + 1] = term
        curved = curved if size[row] == 1 else row + 1
    rows.curved = curved


cdef int read_coefficients(CheckedProgram table, const double* given) except -1:
    cdef Problem* problem = &table.problem
    cdef double* logs = problem.rows.log_coefficient
    cdef int terms = problem.own_terms, term
    problem.coefficient = doubles(&table.arena, terms)
    copy(terms, given, problem.coefficient)
    given = problem.coefficient
    if are_positive(terms, given):
        log_each(terms, given, logs)
        return 0
    for term in range(terms):
        if not isfinite(given[term]):
            raise ModelError(f"coefficients[{term}] is {given[term]}; it must be finite")
        logs[term] = fabs(given[term])
    log_each(terms, logs, logs)
    return 0


cdef int read_equalities(CheckedProgram table, cnp.ndarray equalities) except -1:
    cdef const unsigned char* flag = <unsigned char*>cnp.PyArray_DATA(equalities)
    cdef int row
    if flag[0]:
        raise ModelError("equalities[0] is set, but row 0 is the objective")
    for row in range(table.problem.own_rows):
        table.problem.rows.equality[row] = flag[row] != 0
    return 0


cdef void add_bound_rows(Problem* problem) noexcept nogil:
    """Bounds that meet become one equality."""
    cdef Rows* rows = &problem.rows
    cdef int j
    for j in range(rows.variables):
        if 0.0 < problem.lower[j] < problem.upper[j]:
            push_entry(rows, j, -1.0)
            end_term(rows, log(problem.lower[j]))
            end_row(rows, False)
        if problem.upper[j] < INFINITY:
            push_entry(rows, j, 1.0)
            end_term(rows, -log(problem.upper[j]))
            end_row(rows, problem.lower[j] == problem.upper[j])
