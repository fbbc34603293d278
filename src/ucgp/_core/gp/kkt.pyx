"""Newton's equations for a geometric program, reduced to the variables."""

from libc.math cimport INFINITY, fabs, log, sqrt
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from ucgp._core.base.memory cimport checked_count, clear, copy, doubles, filled_ints, ints, zero_doubles
from ucgp._core.gp.gram cimport add_vector, analyse_gram, factor_gram, solve_gram, vector_dot
from ucgp._core.gp.point cimport start_point
from ucgp._core.gp.rows cimport entry_count, evaluate, row_size

cdef enum:
    MOST_REFINEMENTS = 4  # a factor that needs more has lost the weak curvatures
    MOST_SHORTENINGS = 60  # of a step, which is then under rounding
    SHORT_LIST = 32  # insertion sorts this many faster than qsort
    DENSE_SHARE = 8  # a list of over one variable in this many is sorted faster by a scan of them all

cdef double LONGEST_MOVE = 200.0  # of one variable in one step; a ray would otherwise end all precision
cdef double ROUNDING = 1e-16  # relative, of a double
cdef double REFINEMENT_GAIN = 0.5  # a round that leaves more of the defect only follows rounding
cdef double MISSED = 3.0  # times the accuracy wanted: the refinement has failed
cdef double HARMLESS_DEFECT = 0.1  # of the residual, which the step then still lowers
cdef double CAP_SHRINK = 0.01  # of the largest row weight, after such a failure: two more digits
cdef double LEAST_WEIGHT_CAP = 1e3  # lighter rows would not hold
cdef double FAR_INSIDE = -1.0  # a row that ends below this may have risen as it likes
cdef double MOST_EXCESS = 1.0  # of a row over its linear model: a factor e
cdef double EXCESS_A_ROOT_ERROR = 30.0  # near the end, the excess must shrink with the error
cdef double EXCESS_MARGIN = 0.9  # so that a step shortened by the quadratic model passes
cdef double LEAST_SHORTENING = 0.8  # so that the search ends soon
cdef double MOST_SHORTENING = 0.1  # far out the excess is linear, and the model overshoots
cdef double START_RIDGE = 1e-8  # for the variables that the least squares leave free


cdef int start_kkt(Kkt* kkt, Arena* arena, const Rows* rows) except -1 nogil:
    kkt.rows = rows
    list_vectors(kkt, arena)
    analyse_gram(&kkt.gram, arena)
    kkt.row_weight = zero_doubles(arena, rows.count)
    kkt.hessian_multipliers = doubles(arena, rows.curved)
    kkt.dy = doubles(arena, rows.variables)
    kkt.dm = doubles(arena, rows.count)
    kkt.slope = doubles(arena, rows.count)
    kkt.correction = doubles(arena, rows.variables)
    kkt.best.y = doubles(arena, rows.variables)
    kkt.best.multiplier = doubles(arena, rows.count)
    start_point(&kkt.trial, arena, rows)
    return 0


cdef int list_vectors(Kkt* kkt, Arena* arena) except -1 nogil:
    cdef const Rows* rows = kkt.rows
    cdef Gram* gram = &kkt.gram
    cdef int terms = rows.row_start[rows.curved], entries = rows.term_start[terms], row, begin, end, k
    cdef int* entry_of = filled_ints(arena, rows.variables, -1)
    cdef int room = checked_count(<long long>entries + entry_count(rows))
    gram.size, gram.count = rows.variables, checked_count(<long long>terms + rows.count)
    gram.start = ints(arena, gram.count + 1)
    gram.column = ints(arena, room)
    gram.value = doubles(arena, room)
    gram.scale = doubles(arena, gram.count)
    kkt.first_gradient = terms
    kkt.place = ints(arena, entries)
    memcpy(gram.start, rows.term_start, (terms + 1) * sizeof(int))
    memcpy(gram.column, rows.column, entries * sizeof(int))
    copy(entries, rows.power, gram.value)
    for row in range(rows.count):
        begin, end = rows.term_start[rows.row_start[row]], rows.term_start[rows.row_start[row + 1]]
        if row < rows.curved:
            list_support(kkt, terms + row, begin, end, entry_of)
            continue
        for k in range(begin, end):
            gram.column[gram.start[terms + row] + k - begin] = rows.column[k]
            gram.value[gram.start[terms + row] + k - begin] = rows.power[k]
        gram.start[terms + row + 1] = gram.start[terms + row] + end - begin
    return 0


cdef void list_support(Kkt* kkt, int vector, int begin, int end, int* entry_of) noexcept nogil:
    """The variables of one row's entries, in order."""
    cdef Gram* gram = &kkt.gram
    cdef const int* column = kkt.rows.column
    cdef int first = gram.start[vector], last = first, k
    for k in range(begin, end):
        if entry_of[column[k]] < first:
            entry_of[column[k]] = last
            gram.column[last] = column[k]
            last += 1
    if last - first > gram.size // DENSE_SHARE and last - first > SHORT_LIST:
        last = first
        for k in range(gram.size):
            if entry_of[k] >= first:
                gram.column[last] = k
                last += 1
    else:
        sort_columns(gram.column + first, last - first)
    for k in range(first, last):
        entry_of[gram.column[k]] = k
    for k in range(begin, end):
        kkt.place[k] = entry_of[column[k]]
    gram.start[vector + 1] = last


cdef int compare_columns(const void* a, const void* b) noexcept nogil:
    return (<int*>a)[0] - (<int*>b)[0]


cdef inline void sort_columns(int* column, int count) noexcept nogil:
    cdef int i, at, moved
    if count > SHORT_LIST:
        qsort(column, count, sizeof(int), compare_columns)
        return
    for i in range(1, count):
        moved, at = column[i], i
        while at > 0 and column[at - 1] > moved:
            column[at] = column[at - 1]
            at -= 1
        column[at] = moved


cdef void linearise(Kkt* kkt, const double* share) noexcept nogil:
    """Forms the gradients of the curved rows; the others' never change."""
    cdef const Rows* rows = kkt.rows
    cdef double* value = kkt.gram.value
    cdef int first = kkt.gram.start[kkt.first_gradient], term, k
    clear(kkt.gram.start[kkt.first_gradient + rows.curved] - first, value + first)
    for term in range(kkt.first_gradient):
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            value[kkt.place[k]] += share[term] * rows.power[k]


cdef int factor_kkt(Kkt* kkt, const Point* point, double ridge, Clock* clock) except -1 nogil:
    """A row's Hessian is the share-weighted sum of its terms' a a^T, less g g^T. Returns 1 if out of time."""
    cdef const Rows* rows = kkt.rows
    cdef double* scale = kkt.gram.scale
    cdef int row, term
    copy(rows.count, kkt.row_weight, scale + kkt.first_gradient)
    for row in range(rows.curved):
        kkt.hessian_multipliers[row] = point.multiplier[row] if row_size(rows, row) > 1 else 0.0
        scale[kkt.first_gradient + row] -= kkt.hessian_multipliers[row]
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            scale[term] = kkt.hessian_multipliers[row] * point.share[term]
    kkt.ridge = ridge
    return factor_gram(&kkt.gram, ridge, clock)


cdef void solve_kkt(Kkt* kkt, const double* dual_residual, const double* target) noexcept nogil:
    """Finds dy, dm and slope."""
    cdef Gram* gram = &kkt.gram
    cdef int row, j
    for j in range(gram.size):
        kkt.dy[j] = -dual_residual[j]
    for row in range(1, kkt.rows.count):
        if kkt.row_weight[row] != 0.0:
            add_vector(gram, kkt.first_gradient + row, -kkt.row_weight[row] * target[row], kkt.dy)
    solve_gram(gram, kkt.dy)
    for row in range(kkt.rows.count):
        kkt.slope[row] = vector_dot(gram, kkt.first_gradient + row, kkt.dy)
        kkt.dm[row] = kkt.row_weight[row] * (kkt.slope[row] + target[row])


cdef double find_defect(Kkt* kkt, const double* dual_residual) noexcept nogil:
    """What the step leaves of the first equation, from the unassembled matrices, and its size."""
    cdef Gram* gram = &kkt.gram
    cdef double* defect = kkt.correction
    cdef double weight, size = 0.0
    cdef int row, term, j
    for j in range(gram.size):
        defect[j] = -dual_residual[j] - kkt.ridge * kkt.dy[j]
    for term in range(kkt.first_gradient):
        if gram.scale[term] != 0.0:
            add_vector(gram, term, -gram.scale[term] * vector_dot(gram, term, kkt.dy), defect)
    for row in range(kkt.rows.count):
        weight = kkt.dm[row]
        if row < kkt.rows.curved:
            weight -= kkt.hessian_multipliers[row] * kkt.slope[row]
        if weight != 0.0:
            add_vector(gram, kkt.first_gradient + row, -weight, defect)
    for j in range(gram.size):
        size += fabs(defect[j])
    return size


cdef inline double largest_row_weight(const Kkt* kkt) noexcept nogil:
    cdef double largest = 1.0
    cdef int row
    for row in range(1, kkt.rows.count):
        largest = max(largest, kkt.row_weight[row])
    return largest


cdef inline double rounding_of_step(const Kkt* kkt) noexcept nogil:
    """A guess at the defect, which costs far less than finding it."""
    cdef double length = 0.0
    cdef int j
    for j in range(kkt.gram.size):
        length += fabs(kkt.dy[j])
    return ROUNDING * largest_row_weight(kkt) * length


cdef void refine_kkt(Kkt* kkt, const Point* point, const double* dual_residual, double wanted) noexcept nogil:
    """Iterative refinement. Correcting dm by increments keeps heavy rows from magnifying dy's rounding.

    Where it fails, heavy rows have drowned a weak curvature, and later factors must weigh them less.
    """
    cdef Gram* gram = &kkt.gram
    cdef double previous = INFINITY, size = 0.0, change
    cdef int _, row, j
    if gram.factor.repaired == 0 and rounding_of_step(kkt) < wanted:
        return
    for _ in range(MOST_REFINEMENTS):
        size = find_defect(kkt, dual_residual)
        if not wanted < size < REFINEMENT_GAIN * previous:
            break
        previous = size
        solve_gram(gram, kkt.correction)
        for j in range(gram.size):
            kkt.dy[j] += kkt.correction[j]
        for row in range(kkt.rows.count):
            change = vector_dot(gram, kkt.first_gradient + row, kkt.correction)
            kkt.slope[row] += change
            kkt.dm[row] += kkt.row_weight[row] * change
    if size > max(MISSED * wanted, HARMLESS_DEFECT * point.residual):
        kkt.weight_cap = max(LEAST_WEIGHT_CAP, min(kkt.weight_cap, CAP_SHRINK * largest_row_weight(kkt)))


cdef double guarded_step(Kkt* kkt, Point* point, double length) noexcept nogil:
    """Moves y along dy, at most `length`, but not so far that a row rises well above its linear model.

    Leaves the point evaluated, and returns the length taken.
    """
    cdef const Rows* rows = kkt.rows
    cdef Point* trial = &kkt.trial
    cdef double longest = 0.0, allowed = min(MOST_EXCESS, EXCESS_A_ROOT_ERROR * sqrt(point.error)), excess
    cdef int _, row, j
    for j in range(rows.variables):
        longest += 0.0 * kkt.dy[j]
        longest = max(longest, fabs(kkt.dy[j])) if longest == longest else longest
    if longest != longest:
        return 0.0
    if length * longest > LONGEST_MOVE:
        length = LONGEST_MOVE / longest
    for _ in range(MOST_SHORTENINGS):
        for j in range(rows.variables):
            trial.y[j] = point.y[j] + length * kkt.dy[j]
        evaluate(rows, trial.y, trial.value, trial.share)
        excess = 0.0
        for row in range(rows.curved):
            if row == 0 or trial.value[row] > FAR_INSIDE:
                excess = max(excess, trial.value[row] - point.value[row] - length * kkt.slope[row])
        if excess <= allowed:
            point.y, trial.y = trial.y, point.y
            point.value, trial.value = trial.value, point.value
            point.share, trial.share = trial.share, point.share
            return length
        length *= min(LEAST_SHORTENING, max(MOST_SHORTENING, sqrt(EXCESS_MARGIN * allowed / excess)))
    return 0.0


cdef int least_squares_point(Kkt* kkt, Point* point, Clock* clock) except -1 nogil:
    """The y that comes nearest to making each row's terms equal, and each constraint tight.

    It follows any rescaling of the variables. Leaves the point evaluated; returns 1 if out of time.
    """
    cdef const Rows* rows = kkt.rows
    cdef Gram* gram = &kkt.gram
    cdef int row, term, vector, size
    cdef double aim, weight
    clear(rows.variables, point.y)
    clear(gram.count, gram.scale)
    for row in range(rows.count):
        size = row_size(rows, row)
        weight = 1.0 / size
        aim = mean_objective_log(rows) if row == 0 else -log(size) if size > 1 else 0.0
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            point.share[term] = 1.0 / size
            vector = term if row < rows.curved else kkt.first_gradient + row
            gram.scale[vector] = weight
            add_vector(gram, vector, weight * (aim - rows.log_coefficient[term]), point.y)
        if row == 0:
            gram.scale[kkt.first_gradient] = -weight * size  # the objective's level is free
    linearise(kkt, point.share)
    cdef int late = factor_gram(gram, START_RIDGE, clock)
    if late:
        clear(rows.variables, point.y)
    else:
        solve_gram(gram, point.y)
    evaluate(rows, point.y, point.value, point.share)
    return late


cdef double mean_objective_log(const Rows* rows) noexcept nogil:
    cdef double total = 0.0
    cdef int term
    for term in range(rows.row_start[1]):
        total += rows.log_coefficient[term]
    return total / rows.row_start[1]
