"""Which rows and bounds are active at a solved point, and their derivatives in the logs of the terms."""

from libc.math cimport INFINITY, copysign, fabs

from ucgp._core.base.memory cimport clear, copy, doubles, flags, release, reuse, take
from ucgp._core.base.simd cimport exp_each, log_each
from ucgp._core.bounds cimport given_or_own
from ucgp._core.domains cimport is_discrete
from ucgp._core.functions.row cimport curve_row, evaluate_row, new_row_value, slope_by_shape
from ucgp._core.gp.rows cimport Rows, term_size, term_slope
from ucgp._core.orthants cimport orthant_sign
from ucgp._core.table cimport kind_of

cdef double LEAST_MULTIPLIER = 1e-12  # under what a solve can tell from 0


cdef int start_conditions(Conditions* self, Arena* arena, const Problem* problem) except -1 nogil:
    cdef int terms = problem.own_terms, variables = problem.rows.variables
    self.problem = problem
    self.place = flags(arena, variables)
    self.active = <ActiveRow*>take(arena, problem.own_rows, sizeof(ActiveRow))
    self.gradient, self.hessian = doubles(arena, terms), doubles(arena, terms)
    self.logs = doubles(arena, <Py_ssize_t>terms + variables)
    self.log_x = self.logs + terms
    return 0


cdef int read_conditions(Conditions* self, const Optimum* optimum) except -1 nogil:
    """A row or a bound is active if its multiplier exceeds its slack."""
    cdef const Problem* problem = self.problem
    cdef double unit = 0.0
    cdef int row, term
    if self.functions.newest != NULL:
        reuse(&self.functions)
    cdef Optimum in_orthant = optimum[0]
    if problem.domain != NULL:
        in_orthant.coefficient = orthant_coefficients(self, optimum)
        optimum = &in_orthant
    for term in range(problem.rows.row_start[1]):
        unit += fabs(optimum.term_weights[term])
    unit = max(unit, 1.0)  # more where the objective's terms cancel, and then every weight is as much larger
    find_term_logs(self, optimum)
    exp_each(problem.own_terms, self.logs, self.gradient)
    self.count = 0
    for row in range(problem.own_rows):
        self.count += read_row(self, optimum, row, unit, &self.active[self.count])
    place_variables(self, optimum, unit)
    return 0


cdef double* orthant_coefficients(Conditions* self, const Optimum* optimum) except NULL nogil:
    cdef double* coefficient = doubles(&self.functions, self.problem.own_terms)
    cdef int term
    for term in range(self.problem.own_terms):
        coefficient[term] = optimum.coefficient[term] * orthant_sign(&self.problem.rows, term, optimum.x)
    return coefficient


cdef void find_term_logs(Conditions* self, const Optimum* optimum) noexcept nogil:
    """A term with a positive power of a variable at 0 is 0."""
    cdef const Rows* rows = &self.problem.rows
    cdef int terms = self.problem.own_terms, term, j
    for term in range(terms):
        self.logs[term] = fabs(optimum.coefficient[term])
    for j in range(rows.variables):
        self.log_x[j] = fabs(optimum.x[j])
    log_each(terms + rows.variables, self.logs, self.logs)
    for term in range(terms):
        self.logs[term] += term_slope(rows, term, self.log_x)
        if not self.logs[term] < INFINITY:
            self.logs[term] = -INFINITY


cdef inline bint read_row(Conditions* self, const Optimum* optimum, int row, double unit,
                          ActiveRow* active) except -1 nogil:
    """Whether the row counts. Its slack is judged beside its terms that vary."""
    cdef const Rows* rows = &self.problem.rows
    cdef int first = rows.row_start[row], end = rows.row_start[row + 1], term
    cdef double weight = 0.0, size = 0.0, slack
    cdef bint always = row == 0 or rows.equality[row]
    for term in range(first, end):
        weight += fabs(optimum.term_weights[term]) if term_size(rows, term) > 0 else 0.0
    if not (always or weight > unit * LEAST_MULTIPLIER):
        return False
    active.row, active.first, active.end, active.function = row, first, end, NULL
    if self.problem.kind == NULL or kind_of(self.problem, row).is_sum:
        slack = read_sum(self, optimum, first, end)
    else:
        active.function = evaluated_function(self, &self.functions, optimum, row)
        copy(end - first, active.function.gradient, self.gradient + first)
        slack = -active.function.value
    for term in range(first, end):
        size += fabs(self.gradient[term]) if term_size(rows, term) > 0 else 0.0
    if not (always or weight * size > unit * slack):
        return False
    active.scale = 1.0 / size if size > 0.0 and row > 0 else 0.0
    for term in range(first, end):
        self.gradient[term] = self.gradient[term] * active.scale if active.scale != 0.0 else 0.0
    if active.function != NULL:
        find_curvature(self, optimum, active)
    return True


cdef inline double read_sum(Conditions* self, const Optimum* optimum, int first, int end) noexcept nogil:
    """Returns the slack. The constants are summed apart, since one may cancel the right-hand side."""
    cdef double room = 1.0, used = 0.0
    cdef int term
    for term in range(first, end):
        self.gradient[term] = copysign(self.gradient[term], optimum.coefficient[term])
        self.hessian[term] = optimum.term_weights[term]
        if term_size(&self.problem.rows, term) > 0:
            used += self.gradient[term]
        else:
            room -= optimum.coefficient[term]
    return room - used


cdef RowValue* evaluated_function(const Conditions* self, Arena* arena, const Optimum* optimum,
                                  int row) except NULL nogil:
    cdef RowValue* function = new_row_value(arena, self.problem, row, optimum.coefficient,
                                            given_or_own(optimum.shape, self.problem.shape))
    evaluate_row(function, self.logs + self.problem.rows.row_start[row])
    return function


cdef double multiplier_of(const RowValue* function, const double* weight) noexcept nogil:
    """The weights are this times the gradient."""
    cdef double total = 0.0, size = 0.0
    cdef int k
    for k in range(function.size):
        total += weight[k] if function.gradient[k] > 0.0 else -weight[k]
        size += fabs(function.gradient[k])
    return total / size if size > 0.0 else 0.0


cdef void find_curvature(Conditions* self, const Optimum* optimum, ActiveRow* active) noexcept nogil:
    cdef int k
    active.multiplier = multiplier_of(active.function, optimum.term_weights + active.first)
    curve_row(active.function)
    for k in range(active.function.size):
        self.hessian[active.first + k] = active.multiplier * active.function.diagonal[k]


cdef void place_variables(Conditions* self, const Optimum* optimum, double unit) noexcept nogil:
    cdef const double* lower = given_or_own(optimum.lower, self.problem.lower)
    cdef const double* upper = given_or_own(optimum.upper, self.problem.upper)
    cdef double x, multiplier
    cdef int j
    for j in range(self.problem.rows.variables):
        x, multiplier = optimum.x[j], optimum.bound_multipliers[j]
        if x == 0.0 or (self.problem.domain != NULL and is_discrete(&self.problem.domain[j])):
            self.place[j] = AT_ZERO  # it stays, whatever its bounds do
        elif lower[j] == upper[j]:
            self.place[j] = AT_LOWER if multiplier < 0.0 else AT_UPPER
        elif multiplier > unit * LEAST_MULTIPLIER and multiplier * fabs(x) > unit * (upper[j] - x):
            self.place[j] = AT_UPPER
        elif -multiplier > unit * LEAST_MULTIPLIER and -multiplier * fabs(lower[j]) > unit * (x - lower[j]):
            self.place[j] = AT_LOWER
        else:
            self.place[j] = FREE


cdef void add_pair_products(const ActiveRow* row, const double* change, double* product) noexcept nogil:
    cdef const RowValue* function = row.function
    cdef double amount
    cdef int term, other, pair
    for pair in range(function.pairs):
        term, other = row.first + function.pair_first[pair], row.first + function.pair_second[pair]
        amount = row.multiplier * function.pair_weight[pair] * (change[term] - change[other])
        product[term] += amount
        product[other] -= amount


cdef int weigh_shapes(Conditions* self, const Optimum* optimum, double* weight) except -1 nogil:
    """By the envelope theorem: the row's multiplier times its slope in the shape."""
    cdef const Problem* problem = self.problem
    cdef Arena arena = Arena(NULL, NULL, 0)
    cdef RowValue* function
    cdef double multiplier
    cdef int row, first, k
    clear(problem.own_terms, weight)
    if problem.kind == NULL:
        return 0
    find_term_logs(self, optimum)
    try:
        for row in range(problem.own_rows):
            first = problem.rows.row_start[row]
            if kind_of(problem, row).has_shapes and has_weight(&problem.rows, optimum, row):
                function = evaluated_function(self, &arena, optimum, row)
                multiplier = multiplier_of(function, optimum.term_weights + first)
                for k in range(function.size):
                    weight[first + k] = multiplier * slope_by_shape(function, k, NULL)
                reuse(&arena)
    finally:
        release(&arena)
    return 0


cdef bint has_weight(const Rows* rows, const Optimum* optimum, int row) noexcept nogil:
    cdef int term
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        if fabs(optimum.term_weights[term]) > LEAST_MULTIPLIER:
            return True
    return False
