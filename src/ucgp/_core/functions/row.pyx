"""The value and derivatives of a row of any kind, from the parts that its kind gives."""

from libc.math cimport exp

from ucgp._core.base.memory cimport checked_count, clear, doubles, flags, ints, take_zeroed, zero_doubles
from ucgp._core.functions.catalogue cimport new_function
from ucgp._core.table cimport kind_of

cdef double LOG_OF_ZERO = -1e15  # finite, so that a difference of two logs is a number
cdef double SHAPE_STEP = 1e-5  # relative; near the cube root of a quantile's error, for central differences
cdef double[2] UNIT_SIDES = [0.0, 0.0]  # the parts are taken as they are, not over their sides


cdef RowValue* new_row_value(Arena* arena, const Problem* problem, int row, const double* coefficient,
                             const double* shape) except NULL nogil:
    cdef RowValue* self = <RowValue*>take_zeroed(arena, 1, sizeof(RowValue))
    cdef const RowKind* kind = kind_of(problem, row)
    cdef int first = problem.rows.row_start[row], size = problem.rows.row_start[row + 1] - first
    cdef int room = size + kind.arguments, summed = size - (kind.arguments > 0), turn = 1, term
    coefficient, shape = coefficient + first, shape + first if kind.has_shapes else NULL
    self.kind, self.size, self.constant = kind, size, -kind.right_hand_side if row > 0 else 0.0
    self.gradient, self.diagonal = zero_doubles(arena, size), zero_doubles(arena, size)
    self.source, self.sign = ints(arena, room), <signed char*>flags(arena, room)
    self.logs, self.work = doubles(arena, room), doubles(arena, room)
    if kind.turns and coefficient[size - 1] < 0.0:
        turn = -1
    for term in range(summed if shape != NULL else 0):
        if coefficient[term] != 0.0 and shape[term] > 0.0:
            add_part(self, term, turn * coefficient[term])
    cdef int random = self.parts
    for term in range(summed):
        if coefficient[term] != 0.0 and not (shape != NULL and shape[term] > 0.0):
            add_part(self, term, turn * coefficient[term])
    if random > 0 or not kind.is_homogeneous:
        self.function = new_function(arena, kind, random, self.sign, turn, problem.level[row])
        for term in range(random):
            self.function.shapes[term] = shape[self.source[term]]
        for term in range(kind.arguments):
            add_part(self, size - 1, self.function.argument_sign[term])
        list_pairs(self, arena)
    return self


cdef inline void add_part(RowValue* row, int term, double sign) noexcept nogil:
    row.source[row.parts], row.sign[row.parts] = term, 1 if sign > 0.0 else -1
    row.parts += 1


cdef int list_pairs(RowValue* row, Arena* arena) except -1 nogil:
    cdef int coupled = row.function.coupled, t, u
    cdef int room = checked_count(coupled * (coupled + <long long>1) // 2)
    row.pair_first, row.pair_second = ints(arena, room), ints(arena, room)
    row.pair_weight = doubles(arena, room)
    for t in range(coupled + row.kind.couples_argument):
        for u in range(t):
            row.pair_first[row.pairs] = row.source[t] if t < coupled else row.size - 1
            row.pair_second[row.pairs] = row.source[u]
            row.pairs += 1
    return 0


cdef void evaluate_row(RowValue* row, const double* logs) noexcept nogil:
    cdef int part
    for part in range(row.parts):
        row.logs[part] = LOG_OF_ZERO if logs[row.source[part]] < LOG_OF_ZERO else logs[row.source[part]]
    sum_parts(row)


cdef void sum_parts(RowValue* row) noexcept nogil:
    """From `logs`. Leaves each part's slope in `work`."""
    cdef double* share = row.work
    cdef double[2] side = [max(row.constant, 0.0), max(-row.constant, 0.0)]
    cdef int part
    for part in range(row.parts):
        share[part] = row.logs[part]
    if row.function != NULL:
        row.kind.find_parts(row.function, row.parts, row.sign, share)
    for part in range(row.parts):
        share[part] = exp(share[part])
        side[row.sign[part] < 0] += share[part]
        share[part] *= row.sign[part]
    row.value, row.magnitude = side[0] - side[1], max(side[0], side[1])
    if row.function != NULL:
        row.kind.find_slopes(row.function, row.parts, UNIT_SIDES, share)
    gather(row, row.gradient)


cdef inline void gather(const RowValue* row, double* by_term) noexcept nogil:
    cdef int part
    clear(row.size, by_term)
    for part in range(row.parts):
        by_term[row.source[part]] += row.work[part]


cdef void curve_row(RowValue* row) noexcept nogil:
    if row.function != NULL:
        sum_parts(row)
        row.kind.find_curvature(row.function, row.parts, UNIT_SIDES, 1.0, row.kind.couples_argument, row.work,
                                row.pair_weight)
    gather(row, row.diagonal)


cdef double slope_by_shape(RowValue* row, int term, double* gradient_slope) noexcept nogil:
    cdef int random = row.function.random if row.function != NULL else 0, part = 0, way, k
    cdef double slope = 0.0
    if gradient_slope != NULL:
        clear(row.size, gradient_slope)
    while part < random and row.source[part] != term:
        part += 1
    if part == random:
        return 0.0
    cdef double shape = row.function.shapes[part], step = SHAPE_STEP * shape
    for way in range(-1, 2, 2):
        row.function.shapes[part] = shape + way * step
        sum_parts(row)
        slope += row.value * way / (2.0 * step)
        for k in range(row.size if gradient_slope != NULL else 0):
            gradient_slope[k] += row.gradient[k] * way / (2.0 * step)
    row.function.shapes[part] = shape
    sum_parts(row)
    return slope
