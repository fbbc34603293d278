"""Newton's equations for a geometric program, reduced to the variables."""

from libc.math cimport INFINITY, log, sqrt

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport clear, copy, doubles, padded_zeros
from ucgp._core.gp.dense_vectors cimport dot_dense
from ucgp._core.gp.gram cimport Gram, add_vectors, dot_vectors, factor_gram, solve_gram
from ucgp._core.gp.jacobian cimport has_dense_terms, linearise, start_jacobian
from ucgp._core.gp.point cimport start_point, sum_up
from ucgp._core.gp.rows cimport evaluate, row_size, sum_terms, weigh_shares
from ucgp._core.linalg.structure cimport padded

cdef extern from "ucgp/_core/gp/kkt.h" nogil:
    double (*measure_rows "ucgp_measure_rows"[3])(
        int count, const double* inequality, const double* equality, const double* value,
        const double* multiplier, double* violation) noexcept
    double (*absolute_sum "ucgp_absolute_sum"[3])(int count, const double* values) noexcept
    double (*largest_size "ucgp_largest_size"[3])(int count, const double* values) noexcept
    void (*move "ucgp_move"[3])(
        int count, const double* origin, double length, const double* step, double* target) noexcept
    void (*negated_products "ucgp_negated_products"[3])(
        int count, const double* weight, const double* other, double* products) noexcept
    void (*multiplier_steps "ucgp_multiplier_steps"[3])(
        int count, const double* weight, const double* slope, const double* target, double* dm) noexcept
    double (*largest_excess "ucgp_largest_excess"[3])(
        int count, const double* before, double length, const double* slope, const double* after,
        double floor) noexcept

cdef enum:
    MOST_REFINEMENTS = 4  # a factor that needs more has lost the weak curvatures
    MOST_SHORTENINGS = 60  # of a step, which is then under rounding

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


cdef void start_kkt(Kkt* kkt, Arena* arena, const Rows* rows) noexcept nogil:
    kkt.rows, kkt.arena = rows, arena


cdef int prepare_kkt(Kkt* kkt) except -1 nogil:
    cdef const Rows* rows = kkt.rows
    cdef Arena* arena = kkt.arena
    cdef int row
    if arena == NULL:
        return 0
    start_jacobian(&kkt.jacobian, arena, rows)
    kkt.inequality, kkt.equality = padded_zeros(arena, rows.count), padded_zeros(arena, rows.count)
    for row in range(1, rows.count):
        kkt.inequality[row], kkt.equality[row] = not rows.equality[row], rows.equality[row]
    kkt.row_weight, kkt.row_work = padded_zeros(arena, rows.count), padded_zeros(arena, rows.count)
    kkt.dm, kkt.slope = padded_zeros(arena, rows.count), padded_zeros(arena, rows.count)
    kkt.dy, kkt.correction = padded_zeros(arena, rows.variables), padded_zeros(arena, rows.variables)
    kkt.hessian_multipliers = doubles(arena, rows.curved)
    kkt.term_work = doubles(arena, rows.terms if has_dense_terms(&kkt.jacobian) else 0)
    kkt.best.y, kkt.best.multiplier = doubles(arena, rows.variables), doubles(arena, rows.count)
    start_point(&kkt.trial, arena, rows)
    kkt.arena = NULL
    return 0


cdef inline void add_gradients(const Kkt* kkt, const double* weights, double* total) noexcept nogil:
    add_vectors(&kkt.jacobian.gram, kkt.jacobian.first_gradient, kkt.jacobian.gram.count, weights, total)


cdef inline void find_slopes(const Kkt* kkt, const double* direction, double* slopes) noexcept nogil:
    dot_vectors(&kkt.jacobian.gram, kkt.jacobian.first_gradient, kkt.jacobian.gram.count, direction, slopes)


cdef void evaluate_point(Kkt* kkt, Point* point) noexcept nogil:
    cdef const Rows* rows = kkt.rows
    cdef const Gram* gram = &kkt.jacobian.gram
    cdef int terms = kkt.jacobian.first_gradient, term
    if not has_dense_terms(&kkt.jacobian):
        evaluate(rows, point.y, point.value, point.share)
        return
    dot_dense[simd.path](terms, gram.size, gram.factor.stride, gram.value, point.y, rows.log_coefficient,
                         kkt.term_work)
    if rows.curved < rows.count:
        dot_dense[simd.path](rows.count - rows.curved, gram.size, gram.factor.stride,
                             gram.value + gram.start[terms + rows.curved], point.y,
                             rows.log_coefficient + terms, point.value + rows.curved)
    sum_terms(rows, point.y, kkt.term_work, point.value, point.share)
    for term in range(terms, rows.terms):
        point.share[term] = 1.0


cdef void measure_and_linearise(Kkt* kkt, Point* point) noexcept nogil:
    cdef const Rows* rows = kkt.rows
    linearise(&kkt.jacobian, point.share)
    clear(padded(rows.variables), point.dual_residual)
    add_gradients(kkt, point.multiplier, point.dual_residual)
    point.gap = measure_rows[simd.path](rows.count, kkt.inequality, kkt.equality, point.value,
                                        point.multiplier, &point.violation)
    point.residual = absolute_sum[simd.path](rows.variables, point.dual_residual)
    sum_up(point)


cdef int factor_kkt(Kkt* kkt, const Point* point, double ridge, Effort* effort) except -1 nogil:
    """A row's Hessian is the share-weighted sum of its terms' a a^T, less g g^T. Returns 1 if out of time."""
    cdef const Rows* rows = kkt.rows
    cdef Gram* gram = &kkt.jacobian.gram
    cdef double* scale = gram.scale + kkt.jacobian.first_gradient
    cdef int row
    for row in range(rows.curved):
        kkt.hessian_multipliers[row] = point.multiplier[row] if row_size(rows, row) > 1 else 0.0
        scale[row] = kkt.row_weight[row] - kkt.hessian_multipliers[row]
    copy(rows.count - rows.curved, kkt.row_weight + rows.curved, scale + rows.curved)
    weigh_shares(rows, rows.curved, kkt.hessian_multipliers, point.share, gram.scale)
    kkt.ridge, gram.factor.threads = ridge, effort.threads
    return factor_gram(gram, ridge, &effort.clock)


cdef void solve_kkt(Kkt* kkt, const double* dual_residual, const double* target) noexcept nogil:
    """Finds dy, dm and slope."""
    cdef int path = simd.path, count = kkt.rows.count
    move[path](kkt.rows.variables, NULL, -1.0, dual_residual, kkt.dy)
    negated_products[path](count, kkt.row_weight, target, kkt.row_work)
    add_gradients(kkt, kkt.row_work, kkt.dy)
    solve_gram(&kkt.jacobian.gram, kkt.dy)
    find_slopes(kkt, kkt.dy, kkt.slope)
    multiplier_steps[path](count, kkt.row_weight, kkt.slope, target, kkt.dm)


cdef double find_defect(Kkt* kkt, const double* dual_residual) noexcept nogil:
    """What the step leaves of the first equation, from the unassembled matrices, and its size."""
    cdef Gram* gram = &kkt.jacobian.gram
    cdef double* defect = kkt.correction
    cdef double* pull = kkt.trial.share
    cdef int path = simd.path, terms = kkt.jacobian.first_gradient, k
    move[path](gram.size, NULL, -1.0, dual_residual, defect)
    move[path](gram.size, defect, -kkt.ridge, kkt.dy, defect)
    dot_vectors(gram, 0, terms, kkt.dy, pull)
    for k in range(terms):
        pull[k] *= -gram.scale[k]
    add_vectors(gram, 0, terms, pull, defect)
    move[path](kkt.rows.count, NULL, -1.0, kkt.dm, kkt.row_work)
    for k in range(kkt.rows.curved):
        kkt.row_work[k] += kkt.hessian_multipliers[k] * kkt.slope[k]
    add_gradients(kkt, kkt.row_work, defect)
    return absolute_sum[path](gram.size, defect)


cdef inline double largest_row_weight(const Kkt* kkt) noexcept nogil:
    return max(1.0, largest_size[simd.path](kkt.rows.count, kkt.row_weight))


cdef inline double rounding_of_step(const Kkt* kkt) noexcept nogil:
    """A guess at the defect, which costs far less than finding it."""
    return ROUNDING * largest_row_weight(kkt) * absolute_sum[simd.path](kkt.rows.variables, kkt.dy)


cdef bint refine_kkt(Kkt* kkt, const Point* point, const double* dual_residual, double wanted) noexcept nogil:
    """Iterative refinement. Correcting dm by increments keeps heavy rows from magnifying dy's rounding.

    Where it fails, heavy rows have drowned a weak curvature, and later factors must weigh them less.
    """
    cdef Gram* gram = &kkt.jacobian.gram
    cdef double previous = INFINITY, size = 0.0
    cdef int _, row
    if gram.factor.repaired == 0 and rounding_of_step(kkt) < wanted:
        return False
    for _ in range(MOST_REFINEMENTS):
        size = find_defect(kkt, dual_residual)
        if not wanted < size < REFINEMENT_GAIN * previous:
            break
        previous = size
        solve_gram(gram, kkt.correction)
        move[simd.path](gram.size, kkt.dy, 1.0, kkt.correction, kkt.dy)
        find_slopes(kkt, kkt.correction, kkt.row_work)
        for row in range(kkt.rows.count):
            kkt.slope[row] += kkt.row_work[row]
            kkt.dm[row] += kkt.row_weight[row] * kkt.row_work[row]
    if size > max(MISSED * wanted, HARMLESS_DEFECT * point.residual):
        kkt.weight_cap = max(LEAST_WEIGHT_CAP, min(kkt.weight_cap, CAP_SHRINK * largest_row_weight(kkt)))
    return previous < INFINITY


cdef double guarded_step(Kkt* kkt, Point* point, double length) noexcept nogil:
    """Moves y along dy, at most `length`, but not so far that a row rises well above its linear model.

    Leaves the point evaluated, and returns the length taken.
    """
    cdef const Rows* rows = kkt.rows
    cdef Point* trial = &kkt.trial
    cdef double allowed = min(MOST_EXCESS, EXCESS_A_ROOT_ERROR * sqrt(point.error)), excess
    cdef double longest = largest_size[simd.path](rows.variables, kkt.dy)
    cdef int _
    if longest != longest:
        return 0.0
    if length * longest > LONGEST_MOVE:
        length = LONGEST_MOVE / longest
    for _ in range(MOST_SHORTENINGS):
        move[simd.path](rows.variables, point.y, length, kkt.dy, trial.y)
        evaluate_point(kkt, trial)
        excess = largest_excess[simd.path](rows.curved, point.value, length, kkt.slope, trial.value,
                                           FAR_INSIDE)
        if excess <= allowed:
            point.y, trial.y = trial.y, point.y
            point.value, trial.value = trial.value, point.value
            point.share, trial.share = trial.share, point.share
            return length
        length *= min(LEAST_SHORTENING, max(MOST_SHORTENING, sqrt(EXCESS_MARGIN * allowed / excess)))
    return 0.0


cdef int least_squares_point(Kkt* kkt, Point* point, Effort* effort) except -1 nogil:
    """The y that comes nearest to making each row's terms equal, and each constraint tight.

    It follows any rescaling of the variables. Leaves the point evaluated; returns 1 if out of time.
    """
    cdef const Rows* rows = kkt.rows
    cdef Gram* gram = &kkt.jacobian.gram
    cdef double* pull = kkt.trial.share
    cdef int terms = kkt.jacobian.first_gradient, size = 0, row, term
    cdef double aim = mean_objective_log(rows), weight = 1.0 / row_size(rows, 0)
    for row in range(rows.count):
        if row > 0 and row_size(rows, row) != size:
            size = row_size(rows, row)
            weight, aim = 1.0 / size, -log(size)
        gram.scale[terms + row] = row >= rows.curved
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            point.share[term], pull[term] = weight, weight * (aim - rows.log_coefficient[term])
    copy(terms, point.share, gram.scale)
    gram.scale[terms] = -1.0  # the objective's level is free
    clear(rows.variables, point.y)
    add_vectors(gram, 0, terms, pull, point.y)
    add_vectors(gram, terms + rows.curved, gram.count, pull + terms, point.y)
    linearise(&kkt.jacobian, point.share)
    gram.factor.threads = effort.threads
    cdef int late = factor_gram(gram, START_RIDGE, &effort.clock)
    if late:
        clear(rows.variables, point.y)
    else:
        solve_gram(gram, point.y)
    evaluate_point(kkt, point)
    return late


cdef double mean_objective_log(const Rows* rows) noexcept nogil:
    cdef double total = 0.0
    cdef int term
    for term in range(rows.row_start[1]):
        total += rows.log_coefficient[term]
    return total / rows.row_start[1]
