"""Assembles and factors the penalised Hessian. Its pattern holds whichever rows and bounds are active."""

from libc.limits cimport INT_MAX
from libc.math cimport fabs, sqrt

from ucgp._core.base.memory cimport checked_count, clear, doubles, ints, regrow, reuse
from ucgp._core.gp.gram cimport analyse_gram, factor_indefinite_gram, solve_gram
from ucgp._core.gp.jacobian cimport Jacobian, list_vectors
from ucgp._core.gp.rows cimport Rows, term_size
from ucgp._core.sensitivity.conditions cimport FREE, ActiveRow

cdef double RIDGE = 3e-14  # of a diagonal entry: a hundred roundings, so that every pivot keeps two digits
cdef double MOST_RIDGE = 3e-7  # of a variable's curvature, which it should not hide
cdef double FAINTEST = 1e-4  # of the largest curvature; no row's penalty is measured against less
cdef double LEAST_CURVATURE = 1e-16  # of the same, for a variable that nothing holds
cdef double CANCELLED = 1e-14  # of a gradient's squared length; the rest is the error of the point
cdef double FLAT_PIVOT = 1e4  # times the ridge; a flat direction over that many variables gives such a pivot


cdef int start_matrix(PenaltyMatrix* self, Arena* arena, const Conditions* conditions) except -1 nogil:
    cdef int variables = conditions.problem.rows.variables
    self.conditions = conditions
    self.penalty = doubles(arena, conditions.problem.own_rows)
    self.ridge, self.scale = doubles(arena, variables), doubles(arena, variables)
    self.curvature = doubles(arena, variables)
    return 0


cdef int factor_matrix(PenaltyMatrix* self, double ratio) except -1 nogil:
    cdef Gram* gram = &self.gram
    cdef int k
    if gram.factor == NULL or not has_same_pairs(self):
        analyse(self)
    clear(gram.count, gram.scale)
    clear(gram.start[gram.count], gram.value)
    cdef double largest = find_curvatures(self)
    for k in range(1, self.conditions.count):
        self.penalty[k] = ratio * write_gradient(self, &self.conditions.active[k], largest)
    choose_ridge(self, largest)
    write_vectors(self)
    factor_indefinite_gram(gram, 1.0)
    self.is_flat = has_flat_pivot(self)
    return 0


cdef void solve_matrix(PenaltyMatrix* self, double* vector) noexcept nogil:
    cdef int j
    for j in range(self.gram.size):
        vector[j] *= self.scale[j]
    solve_gram(&self.gram, vector)
    for j in range(self.gram.size):
        vector[j] *= self.scale[j]


cdef inline int pairs_of(const ActiveRow* row) noexcept nogil:
    return row.function.pairs if row.function != NULL else 0


cdef bint has_same_pairs(const PenaltyMatrix* self) noexcept nogil:
    """Only an active row's pairs are in the pattern, for they are as many as the square of its terms."""
    cdef const ActiveRow* row
    cdef int listed = self.gram.count - self.first_pair, at = 0, k, pair
    for k in range(self.conditions.count if self.conditions.problem.kind != NULL else 0):
        row = &self.conditions.active[k]
        for pair in range(pairs_of(row)):
            if at == listed or self.pair_terms[2 * at] != row.first + row.function.pair_first[pair]:
                return False
            if self.pair_terms[2 * at + 1] != row.first + row.function.pair_second[pair]:
                return False
            at += 1
    return at == listed


cdef int analyse(PenaltyMatrix* self) except -1 nogil:
    cdef Rows own = self.conditions.problem.rows
    cdef Jacobian layout
    own.count, own.terms = self.conditions.problem.own_rows, self.conditions.problem.own_terms
    self.gram.factor = NULL
    reuse(&self.pattern)
    list_vectors(&layout, &self.pattern, &own)
    self.first_gradient, self.first_pair, self.place = layout.first_gradient, layout.gram.count, layout.place
    list_pairs(self, &layout.gram)
    analyse_gram(&layout.gram, &self.pattern)
    self.gram = layout.gram
    return 0


cdef int list_pairs(PenaltyMatrix* self, Gram* gram) except -1 nogil:
    cdef const Rows* rows = &self.conditions.problem.rows
    cdef Arena* arena = &self.pattern
    cdef const ActiveRow* row
    cdef long long pairs = 0, entries = gram.start[gram.count]
    cdef int at = 0, k, pair
    for k in range(self.conditions.count):
        pairs += pairs_of(&self.conditions.active[k])
    if pairs == 0:
        return 0
    self.pair_terms = ints(arena, checked_count(2 * pairs))
    for k in range(self.conditions.count):
        row = &self.conditions.active[k]
        for pair in range(pairs_of(row)):
            self.pair_terms[at] = row.first + row.function.pair_first[pair]
            self.pair_terms[at + 1] = row.first + row.function.pair_second[pair]
            entries += term_size(rows, self.pair_terms[at]) + term_size(rows, self.pair_terms[at + 1])
            at += 2
    gram.column = <int*>regrow(arena, gram.column, gram.start[gram.count], checked_count(entries),
                               sizeof(int))
    gram.start = <int*>regrow(arena, gram.start, gram.count + 1, gram.count + pairs + 1, sizeof(int))
    gram.count = checked_count(gram.count + pairs)
    gram.value, gram.scale = doubles(arena, entries), doubles(arena, gram.count)
    for pair in range(pairs):
        write_difference(self, gram, pair)
    return 0


cdef void write_difference(const PenaltyMatrix* self, Gram* gram, int pair) noexcept nogil:
    """The vector of a pair: the exponents of its first term less those of its second."""
    cdef const Rows* rows = &self.conditions.problem.rows
    cdef int first = self.pair_terms[2 * pair], second = self.pair_terms[2 * pair + 1]
    cdef int a = rows.term_start[first], a_end = rows.term_start[first + 1]
    cdef int b = rows.term_start[second], b_end = rows.term_start[second + 1]
    cdef int at = gram.start[self.first_pair + pair], left, right
    while a < a_end or b < b_end:
        left, right = rows.column[a] if a < a_end else INT_MAX, rows.column[b] if b < b_end else INT_MAX
        gram.column[at] = min(left, right)
        gram.value[at] = (rows.power[a] if left <= right else 0.0) - (rows.power[b] if right <= left else 0.0)
        a, b, at = a + (left <= right), b + (right <= left), at + 1
    gram.start[self.first_pair + pair + 1] = at


cdef double find_curvatures(PenaltyMatrix* self) noexcept nogil:
    """Returns the largest of a free variable, or 1 if there is none."""
    cdef const Conditions* conditions = self.conditions
    cdef const Rows* rows = &conditions.problem.rows
    cdef double largest = 0.0, weight
    cdef int at, term, k
    clear(rows.variables, self.curvature)
    for at in range(conditions.count):
        for term in range(conditions.active[at].first, conditions.active[at].end):
            weight = fabs(conditions.hessian[term])
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                self.curvature[rows.column[k]] += weight * rows.power[k] * rows.power[k]
    for k in range(rows.variables):
        if conditions.place[k] == FREE:
            largest = max(largest, self.curvature[k])
    return largest if largest > 0.0 else 1.0


cdef double write_gradient(PenaltyMatrix* self, const ActiveRow* row, double largest) noexcept nogil:
    """Returns the penalty that would match its variables' curvature, or 0 if it holds none of them."""
    cdef const Conditions* conditions = self.conditions
    cdef const Rows* rows = &conditions.problem.rows
    cdef Gram* gram = &self.gram
    cdef int vector = self.first_gradient + row.row, shift = gram.start[vector] - rows.term_start[row.first]
    cdef double curvature = FAINTEST * largest, uncancelled = 0.0, square = 0.0, entry
    cdef int term, k
    for term in range(row.first, row.end):
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            if conditions.place[rows.column[k]] == FREE:
                entry = conditions.gradient[term] * rows.power[k]
                gram.value[self.place[k] if row.row < rows.curved else k + shift] += entry
                uncancelled += entry * entry
                curvature = max(curvature, self.curvature[rows.column[k]])
    for k in range(gram.start[vector], gram.start[vector + 1]):
        square += gram.value[k] * gram.value[k]
    return curvature / square if square > CANCELLED * uncancelled else 0.0


cdef void choose_ridge(PenaltyMatrix* self, double largest_curvature) noexcept nogil:
    """The same for all variables but the faint ones, so that a flat direction gets the least move."""
    cdef const Gram* gram = &self.gram
    cdef double* diagonal = self.ridge
    cdef double largest = largest_curvature
    cdef int at, vector, k
    for k in range(gram.size):
        self.curvature[k] += LEAST_CURVATURE * largest_curvature
        diagonal[k] = self.curvature[k]
    for at in range(1, self.conditions.count):
        vector = self.first_gradient + self.conditions.active[at].row
        for k in range(gram.start[vector], gram.start[vector + 1]):
            diagonal[gram.column[k]] += self.penalty[at] * gram.value[k] * gram.value[k]
            largest = max(largest, diagonal[gram.column[k]] if gram.value[k] != 0.0 else 0.0)
    for k in range(gram.size):
        if self.conditions.place[k] == FREE:
            self.ridge[k] = min(RIDGE * largest, RIDGE * diagonal[k] + MOST_RIDGE * self.curvature[k])
            self.scale[k] = 1.0 / sqrt(self.ridge[k])
        else:
            self.ridge[k] = self.scale[k] = 0.0


cdef void write_vectors(PenaltyMatrix* self) noexcept nogil:
    """In variables scaled to a ridge of 1. A row of one term has one vector for the term and the gradient."""
    cdef const Conditions* conditions = self.conditions
    cdef const Rows* rows = &conditions.problem.rows
    cdef Gram* gram = &self.gram
    cdef const ActiveRow* row
    cdef int pairs = 0, at, term, vector, k
    for at in range(conditions.count):
        row = &conditions.active[at]
        vector = self.first_gradient + row.row
        if row.row >= rows.curved:
            term = row.first
            gram.scale[vector] = conditions.hessian[term] + self.penalty[at] * conditions.gradient[term] ** 2
            write_term(self, term, vector)
        else:
            gram.scale[vector] = self.penalty[at] if at > 0 else 0.0
            scale_vector(self, vector)
            for term in range(row.first, row.end):
                gram.scale[term] = conditions.hessian[term]
                write_term(self, term, term)
        for k in range(pairs_of(row)):
            gram.scale[self.first_pair + pairs] = row.multiplier * row.function.pair_weight[k]
            write_difference(self, gram, pairs)
            scale_vector(self, self.first_pair + pairs)
            pairs += 1


cdef inline void write_term(PenaltyMatrix* self, int term, int vector) noexcept nogil:
    cdef const Rows* rows = &self.conditions.problem.rows
    cdef int shift = self.gram.start[vector] - rows.term_start[term], k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        self.gram.value[k + shift] = rows.power[k] * self.scale[rows.column[k]]


cdef inline void scale_vector(PenaltyMatrix* self, int vector) noexcept nogil:
    cdef int k
    for k in range(self.gram.start[vector], self.gram.start[vector + 1]):
        self.gram.value[k] *= self.scale[self.gram.column[k]]


cdef bint has_flat_pivot(const PenaltyMatrix* self) noexcept nogil:
    """A variable that is not free has the pivot 1, and a border's nodes come last."""
    cdef int small = 0, j
    for j in range(self.gram.size):
        small += (fabs(self.gram.factor.inverses[j]) * FLAT_PIVOT > 1.0) - (self.ridge[j] == 0.0)
    return small > 0
