"""Forward and reverse derivatives of an optimum. Both solve one symmetric system,

    A^T dw = seed on the free variables,    dw = W dz + G^T dm,    G dz = 0,    dz = A dy + d log c,

where A holds the exponents, and W and G are the Hessian and the active rows' gradients in the terms' logs z.
The proximal method of multipliers solves it with one factor, also where rows are dependent.
"""

from libc.math cimport fabs

from ucgp._core.base.memory cimport clear, copy, doubles, release, take_zeroed
from ucgp._core.functions.row cimport slope_by_shape
from ucgp._core.gp.rows cimport Rows, term_slope
from ucgp._core.sensitivity.conditions cimport (
    AT_LOWER,
    AT_UPPER,
    FREE,
    ActiveRow,
    add_pair_products,
    read_conditions,
    start_conditions,
    weigh_shapes,
)
from ucgp._core.sensitivity.matrix cimport factor_matrix, solve_matrix, start_matrix

cdef enum:
    MOST_ROUNDS = 30  # enough for an error that only halves in each
    FLAT_STEPS = 4  # in a round: each gains two digits along a direction that only the ridge holds

cdef double FIRST_PENALTY = 1e5  # so that two rounds are usually enough
cdef double LAST_PENALTY = 1e11  # beyond it, the ridge would exceed the curvature
cdef double PENALTY_GROWTH = 100.0
cdef double ACCURACY = 1e-9  # relative; the point itself is no better
cdef double SLOW = 0.05  # a round that leaves more of the error than this
cdef double STALLED = 0.8  # one that leaves this much follows rounding, or a curvature under the ridge


cdef Sensitivity* new_sensitivity(Arena* arena, const Problem* problem) except NULL nogil:
    cdef Sensitivity* self = <Sensitivity*>take_zeroed(arena, 1, sizeof(Sensitivity))
    cdef int variables = problem.rows.variables, terms = problem.own_terms
    start_conditions(&self.conditions, arena, problem)
    start_matrix(&self.matrix, arena, &self.conditions)
    self.y, self.earlier_y = doubles(arena, variables), doubles(arena, variables)
    self.weight, self.earlier_weight = doubles(arena, terms), doubles(arena, terms)
    self.row_value, self.multiplier = doubles(arena, problem.own_rows), doubles(arena, problem.own_rows)
    self.step, self.term_step = doubles(arena, variables), doubles(arena, terms)
    self.work = doubles(arena, terms)
    return self


cdef void stop_sensitivity(Sensitivity* self) noexcept nogil:
    if self != NULL:
        release(&self.conditions.functions)
        release(&self.matrix.pattern)


cdef int factor_at(Sensitivity* self, const Optimum* optimum) except -1 nogil:
    read_conditions(&self.conditions, optimum)
    self.penalty_ratio = FIRST_PENALTY
    return factor_matrix(&self.matrix, FIRST_PENALTY)


cdef int shape_weights(Sensitivity* self, const Optimum* optimum, double* weight) except -1 nogil:
    return weigh_shapes(&self.conditions, optimum, weight)


cdef int push_forward(Sensitivity* self, const Perturbation* change, double* log_x) except -1 nogil:
    while not iterate(self, NULL, start_forward(self, change)):
        raise_penalty(self)
    copy(self.conditions.problem.rows.variables, self.y, log_x)
    return 0


cdef int pull_back(Sensitivity* self, const double* seed, Perturbation* slope) except -1 nogil:
    """The slope by a term's log is minus the change that the seed, as a force, makes in its weight."""
    cdef int term
    while not iterate(self, seed, start_reverse(self, seed)):
        raise_penalty(self)
    for term in range(self.conditions.problem.own_terms if slope.log_coefficient != NULL else 0):
        slope.log_coefficient[term] = 0.0 - self.weight[term]
    if slope.log_lower != NULL or slope.log_upper != NULL:
        write_bound_slopes(self, seed, slope)
    if slope.shape != NULL:
        write_shape_slopes(self, slope.shape)
    return 0


cdef int raise_penalty(Sensitivity* self) except -1 nogil:
    self.penalty_ratio *= PENALTY_GROWTH
    return factor_matrix(&self.matrix, self.penalty_ratio)


cdef inline void clear_iterate(Sensitivity* self) noexcept nogil:
    cdef int k
    clear(self.conditions.problem.rows.variables, self.y)
    clear(self.conditions.problem.own_terms, self.weight)
    for k in range(self.conditions.count):
        self.row_value[k] = self.multiplier[k] = 0.0


cdef double start_forward(Sensitivity* self, const Perturbation* change) noexcept nogil:
    """Makes the change with the free variables at rest. Returns its size."""
    cdef const Conditions* conditions = &self.conditions
    cdef const Rows* rows = &conditions.problem.rows
    cdef const ActiveRow* row
    cdef double size = 0.0
    cdef bint moved = False
    cdef int at, term, j
    clear_iterate(self)
    for j in range(rows.variables):
        if conditions.place[j] == AT_LOWER and change.log_lower != NULL:
            self.y[j], moved = change.log_lower[j], True
        elif conditions.place[j] == AT_UPPER and change.log_upper != NULL:
            self.y[j], moved = change.log_upper[j], True
    for at in range(conditions.count):
        row = &conditions.active[at]
        for term in range(row.first, row.end):
            self.term_step[term] = term_slope(rows, term, self.y) if moved else 0.0
            if change.log_coefficient != NULL:
                self.term_step[term] += change.log_coefficient[term]
            size = max(size, fabs(self.term_step[term] * conditions.gradient[term]),
                       min(1.0, fabs(conditions.hessian[term])) * fabs(self.term_step[term]))
        move_terms(self, at)
        if change.shape != NULL and row.function != NULL:
            move_shapes(self, at, change.shape)
            size = max(size, fabs(self.row_value[at]))
    return size


cdef double start_reverse(Sensitivity* self, const double* seed) noexcept nogil:
    """Returns the size of the seed."""
    cdef double size = 0.0
    cdef int j
    clear_iterate(self)
    for j in range(self.conditions.problem.rows.variables):
        if self.conditions.place[j] == FREE:
            size = max(size, fabs(seed[j]))
    return size


cdef bint iterate(Sensitivity* self, const double* seed, double size) noexcept nogil:
    """Until the answer, which is y without a seed and the weights with one, has settled beside `size`.

    False if the penalty proves too low.
    """
    cdef const Problem* problem = self.conditions.problem
    cdef double change, last = 0.0
    cdef int turn, _
    for turn in range(MOST_ROUNDS):
        copy(problem.rows.variables, self.y, self.earlier_y)
        if seed != NULL:
            copy(problem.own_terms, self.weight, self.earlier_weight)
        for _ in range(FLAT_STEPS if self.matrix.is_flat else 1):
            take_step(self, seed)
        if seed == NULL:
            change = distance(problem.rows.variables, self.y, self.earlier_y)
        else:
            change = distance(problem.own_terms, self.weight, self.earlier_weight)
        if turn == 0:
            last = size = max(size, change)
        # Only two rows can be nearly dependent, and so hide a slow error behind a fast one.
        if not change * (min(1.0, change / last) if self.conditions.count <= 2 else 1.0) > ACCURACY * size:
            break
        if turn > 1 and change > SLOW * last:
            if self.penalty_ratio < LAST_PENALTY and rows_give_way(self):
                return False
            if change > STALLED * last:
                break
        last = change
    return True


cdef inline double distance(int count, const double* a, const double* b) noexcept nogil:
    cdef double largest = 0.0
    cdef int k
    for k in range(count):
        largest = max(largest, fabs(a[k] - b[k]))
    return largest


cdef void take_step(Sensitivity* self, const double* seed) noexcept nogil:
    """Minimises the augmented Lagrangian, with a proximal term about `earlier_y`, and updates dm."""
    cdef const Conditions* conditions = &self.conditions
    cdef const Rows* rows = &conditions.problem.rows
    cdef const ActiveRow* row
    cdef double* step = self.step
    cdef double pull, weight
    cdef int at, term, k
    for k in range(rows.variables):
        step[k] = self.matrix.ridge[k] * (self.earlier_y[k] - self.y[k]) + (seed[k] if seed != NULL else 0.0)
    for at in range(conditions.count):
        row = &conditions.active[at]
        pull = self.matrix.penalty[at] * self.row_value[at] if at > 0 else 0.0
        for term in range(row.first, row.end):
            weight = self.weight[term] + pull * conditions.gradient[term]
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                step[rows.column[k]] -= weight * rows.power[k]
    solve_matrix(&self.matrix, step)
    for k in range(rows.variables):
        self.y[k] += step[k]
    for at in range(conditions.count):
        row = &conditions.active[at]
        for term in range(row.first, row.end):
            self.term_step[term] = term_slope(rows, term, step)
        move_terms(self, at)
        if at > 0:
            pull = self.matrix.penalty[at] * self.row_value[at]
            self.multiplier[at] += pull
            for term in range(row.first, row.end):
                self.weight[term] += pull * conditions.gradient[term]


cdef inline void move_terms(Sensitivity* self, int at) noexcept nogil:
    """Adds what `term_step` does to one active row's value and weights."""
    cdef const ActiveRow* row = &self.conditions.active[at]
    cdef double rise = 0.0
    cdef int term
    for term in range(row.first, row.end):
        self.weight[term] += self.conditions.hessian[term] * self.term_step[term]
        rise += self.conditions.gradient[term] * self.term_step[term]
    self.row_value[at] += rise
    if row.function != NULL:
        add_pair_products(row, self.term_step, self.weight)


cdef bint rows_give_way(const Sensitivity* self) noexcept nogil:
    """Whether the last step was held back by the penalties more than by the ridge."""
    cdef const ActiveRow* row
    cdef double by_rows = 0.0, by_ridge = 0.0, rise
    cdef int at, term, j
    for at in range(1, self.conditions.count):
        row, rise = &self.conditions.active[at], 0.0
        for term in range(row.first, row.end):
            rise += self.conditions.gradient[term] * self.term_step[term]
        by_rows += self.matrix.penalty[at] * rise * rise
    for j in range(self.conditions.problem.rows.variables):
        by_ridge += self.matrix.ridge[j] * self.step[j] * self.step[j]
    return by_rows > PENALTY_GROWTH * by_ridge


cdef void move_shapes(Sensitivity* self, int at, const double* change) noexcept nogil:
    cdef const ActiveRow* row = &self.conditions.active[at]
    cdef double slope
    cdef int term, k
    for term in range(row.first, row.end):
        if change[term] != 0.0:
            slope = slope_by_shape(row.function, term - row.first, self.work)
            self.row_value[at] += row.scale * slope * change[term]
            for k in range(row.function.size):
                self.weight[row.first + k] += row.multiplier * self.work[k] * change[term]


cdef void write_shape_slopes(Sensitivity* self, double* slope) noexcept nogil:
    """The transpose of move_shapes."""
    cdef const Rows* rows = &self.conditions.problem.rows
    cdef const ActiveRow* row
    cdef int at, term, k
    clear(self.conditions.problem.own_terms, slope)
    for at in range(self.conditions.count):
        row = &self.conditions.active[at]
        if row.function == NULL or not row.function.kind.has_shapes:
            continue
        for term in range(row.first, row.end):
            self.term_step[term] = term_slope(rows, term, self.y)
        for term in range(row.first, row.end):
            slope[term] -= self.multiplier[at] * row.scale * slope_by_shape(row.function, term - row.first,
                                                                            self.work)
            for k in range(row.function.size):
                slope[term] -= row.multiplier * self.work[k] * self.term_step[row.first + k]


cdef void write_bound_slopes(Sensitivity* self, const double* seed, Perturbation* slope) noexcept nogil:
    """An active bound bears what the weights leave of the seed."""
    cdef const Conditions* conditions = &self.conditions
    cdef const Rows* rows = &conditions.problem.rows
    cdef double* rest = self.step
    cdef int at, term, k
    copy(rows.variables, seed, rest)
    for at in range(conditions.count):
        for term in range(conditions.active[at].first, conditions.active[at].end):
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                rest[rows.column[k]] -= self.weight[term] * rows.power[k]
    for k in range(rows.variables):
        if slope.log_lower != NULL:
            slope.log_lower[k] = rest[k] if conditions.place[k] == AT_LOWER else 0.0
        if slope.log_upper != NULL:
            slope.log_upper[k] = rest[k] if conditions.place[k] == AT_UPPER else 0.0
