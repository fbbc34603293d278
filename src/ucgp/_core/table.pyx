"""Checks a program's arrays and keeps its own copy of them."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, floor, isfinite, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ucgp._core.arrays cimport array_of, as_flags, as_integers, as_numbers, expect_length, numbers_in
from ucgp._core.base.memory cimport copy, doubles, flags, release, take
from ucgp._core.base.simd cimport log_each
from ucgp._core.domains cimport accepts_bound, fit_to_domain, read_domains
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
    for row in range(problem.own_rows):
        present = 0
        for term in range(problem.rows.row_start[row], problem.rows.row_start[row + 1]):
            if coefficient[term] < 0.0:
                return False
            present += coefficient[term] != 0.0
        if present > 1 and problem.rows.equality[row]:
            return False
    return True


cdef tuple compressed(object exponents):
    """The shape, and the row starts, columns and values, of a dense or sparse matrix."""
    if hasattr(exponents, "tocsr"):
        if len(exponents.shape) != 2:
            raise ModelError(f"exponents must be terms x variables, but its shape is {exponents.shape}")
        if exponents.format != "csr":
            exponents = exponents.tocsr()
        return exponents.shape, exponents.indptr, exponents.indices, exponents.data
    dense = <object>as_numbers(exponents, "exponents", 2)
    terms, columns = dense.nonzero()
    return dense.shape, terms.searchsorted(np.arange(len(dense) + 1)), columns, dense[terms, columns]


cdef int push_unsorted(Rows* rows, const int64_t* column, const double* power, Py_ssize_t count) except -1:
    """A term's entries in any order; repeated columns add up, as in SciPy."""
    cdef Py_ssize_t k
    totals = {}
    for k in range(count):
        totals[column[k]] = totals.get(column[k], 0.0) + power[k]
    for j in sorted(totals):
        if not isfinite(totals[j]):
            raise ModelError(f"exponents[{rows.terms}, {j}] is {totals[j]}; it must be finite")
        if totals[j] != 0.0:
            push_entry(rows, j, totals[j])
    return 0


cdef int push_checked(Rows* rows, const int64_t* column, const double* power, Py_ssize_t count) except -1:
    cdef Py_ssize_t k
    cdef bint ascending = True
    for k in range(count):
        if not 0 <= column[k] < rows.variables:
            raise ModelError(f"exponents names column {column[k]}, but there are {rows.variables} variables")
        if not isfinite(power[k]):
            raise ModelError(f"exponents[{rows.terms}, {column[k]}] is {power[k]}; it must be finite")
        if k > 0 and column[k] <= column[k - 1]:
            ascending = False
    if not ascending:
        return push_unsorted(rows, column, power, count)
    for k in range(count):
        if power[k] != 0.0:
            push_entry(rows, column[k], power[k])
    return 0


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
        (terms, variables), starts, columns, powers = compressed(exponents)
        if max(terms, variables, len(powers), len(counts)) > MOST_ITEMS:
            raise ModelError(f"a program holds at most {MOST_ITEMS:,} variables, rows, terms and exponents")
        expect_length(values, "coefficients", terms, "row of exponents")
        check_sizes(counts, terms)
        self.problem.own_rows, self.problem.own_terms = len(counts), terms
        self.problem.rows.variables = variables
        cdef Py_ssize_t bounds = read_bounds(self, lower, upper, zero_allowed, domains)
        start_rows(&self.problem.rows, &self.arena, variables, len(counts) + bounds, terms + bounds,
                   len(powers) + bounds)
        read_rows(self, counts, as_integers(starts, "exponents.indptr"),
                  as_integers(columns, "exponents.indices"), as_numbers(powers, "exponents", 1))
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


cdef int read_rows(CheckedProgram table, cnp.ndarray sizes, cnp.ndarray starts, cnp.ndarray columns,
                   cnp.ndarray powers) except -1:
    cdef Rows* rows = &table.problem.rows
    cdef const int64_t* size = <int64_t*>cnp.PyArray_DATA(sizes)
    cdef const int64_t* start = <int64_t*>cnp.PyArray_DATA(starts)
    cdef const int64_t* column = <int64_t*>cnp.PyArray_DATA(columns)
    cdef const double* power = numbers_in(powers)
    cdef Py_ssize_t entries = min(len(columns), len(powers)), row, begin, end
    expect_length(starts, "exponents.indptr", table.problem.own_terms + 1, "term, and one more")
    for row in range(table.problem.own_rows):
        while rows.terms < rows.row_start[row] + size[row]:
            begin, end = start[rows.terms], start[rows.terms + 1]
            if not 0 <= begin <= end <= entries:
                raise ModelError(f"exponents.indptr is out of order or range at term {rows.terms}")
            push_checked(rows, column + begin, power + begin, end - begin)
            end_term(rows, 0.0)
        end_row(rows, False)
    return 0


cdef int read_coefficients(CheckedProgram table, const double* given) except -1:
    cdef Problem* problem = &table.problem
    cdef int term
    problem.coefficient = doubles(&table.arena, problem.own_terms)
    for term in range(problem.own_terms):
        if not isfinite(given[term]):
            raise ModelError(f"coefficients[{term}] is {given[term]}; it must be finite")
        problem.coefficient[term] = given[term]
        problem.rows.log_coefficient[term] = fabs(given[term])
    log_each(problem.own_terms, problem.rows.log_coefficient, problem.rows.log_coefficient)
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
