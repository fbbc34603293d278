"""Warm starts of a small or mid-sized program, vectorised across the points of a sweep.

Each lane follows its own run of points by the methods of newton.pyx and interior.pyx, without their
safeguards. A lane that does not converge ends; the scalar engine takes that point and seeds the lane again.
"""

from libc.math cimport exp, fabs
from libc.string cimport memcpy

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport doubles, flags, ints, take_zeroed
from ucgp._core.gp.gram cimport Gram, length_of
from ucgp._core.gp.jacobian cimport Jacobian, list_vectors
from ucgp._core.gp.lane_kernels cimport (
    LANES,
    advance_lanes,
    enter_interior,
    exponentiate_lanes,
    extrapolate_lanes,
    factor_lanes,
    guess_active_rows,
    leave_interior,
    linearise_lanes,
    load_lanes,
    measure_lanes,
    record_optima,
    step_in_interior,
    step_lanes,
)
from ucgp._core.gp.lane_pattern cimport plan_lanes
from ucgp._core.gp.presolve cimport largest_powers
from ucgp._core.gp.rays cimport arbitrary_number, is_tight_row, least_heavy_weight
from ucgp._core.gp.rows cimport entry_count, row_size

cdef enum:
    MOST_VARIABLES = 512  # the pattern is planned in a dense table
    MOST_ENTRIES = 16_000  # so that the lanes stay near the second-level cache
    MOST_PRODUCTS = 250_000  # in one factorisation; beyond it the scalar engine's blocks win
    SHORT_CLIQUE = 24  # a longer gradient may border the matrix, as in gram.pyx
    VARIABLES_A_BORDER = 8  # more borders would fill the factor themselves
    MOST_STEPS = 6  # all lanes wait for the slowest
    MOST_CHANGES = 4  # of the active rows, in one step
    MOST_ITERATIONS = 30  # of the interior-point method: over twice the usual need
    FAILURES_FOR_INTERIOR = 2  # all lanes cost about as much by that method as one point alone
    LONGEST_WAIT = 64  # points, so that a method still finds an easier stretch

cdef double PREDICTOR_REACH = 3.0  # the largest error at which the last point's factor is worth a try
cdef double REUSE_MARGIN = 0.3  # of the aim, for a guess at what a second step by an old factor leaves
cdef double LOST = 30.0  # an error from which the short steps do not come back in time
cdef double LOST_IN_INTERIOR = 2000.0  # a gap of more than the logs of all doubles span
cdef double HANDOVER = 1e-6  # an error at which an interior point shows the active rows
cdef double LARGEST_LOG = 200.0  # of a coefficient that the lanes would take
cdef double STRICTNESS = 0.01  # so that the usual aim leaves x seven digits
cdef double NEGLIGIBLE = 1e-3  # of the aim: a multiplier or a violation that changes no active row


cdef inline Lane* new_lane_array(Arena* arena, int count) except NULL nogil:
    return <Lane*>take_zeroed(arena, count, sizeof(Lane))


cdef inline void spread(Lane* lane, int first, int last, double value) noexcept nogil:
    cdef int k
    for k in range(first, last):
        lane.at[k] = value


cdef Lanes* new_lanes(Arena* arena, const Rows* rows) except NULL nogil:
    """`rows` must outlive the lanes. Terms past those that solve_lanes is given keep their coefficients."""
    cdef Lanes* lanes = <Lanes*>take_zeroed(arena, 1, sizeof(Lanes))
    cdef LaneState* state = &lanes.state
    cdef Rows curved = rows[0]
    cdef Jacobian layout
    if rows.variables > MOST_VARIABLES or entry_count(rows) + rows.terms > MOST_ENTRIES:
        return lanes
    curved.curved = rows.count  # so that every term has a vector, and every entry a place
    list_vectors(&layout, arena, &curved)
    if not plan_lanes(&state.pattern, arena, &layout.gram, rows.variables,
                      longest_clique(&layout.gram, rows.terms), MOST_PRODUCTS):
        return lanes
    state.variables, state.count, state.terms = rows.variables, rows.count, rows.terms
    state.row_start, state.term_start, state.column = rows.row_start, rows.term_start, rows.column
    state.power, state.equality = rows.power, rows.equality
    state.vector_start, state.vector_column, state.place = layout.gram.start, layout.gram.column, layout.place
    allocate(lanes, arena, layout.gram.start[layout.gram.count] - entry_count(rows))
    fill_constants(lanes, arena, rows)
    lanes.usable = True
    return lanes


cdef int longest_clique(const Gram* vectors, int terms) noexcept nogil:
    """The longest vector whose products go into the matrix. Every term's do."""
    cdef int longest = SHORT_CLIQUE, longer = 0, vector
    for vector in range(terms):
        longest = max(longest, length_of(vectors, vector))
    for vector in range(terms, vectors.count):
        longer += length_of(vectors, vector) > longest
    return longest if VARIABLES_A_BORDER * longer <= vectors.size else vectors.size


cdef int allocate(Lanes* lanes, Arena* arena, int gradient_entries) except -1 nogil:
    cdef LaneState* state = &lanes.state
    cdef int count = state.count, position = state.variables + count
    state.coefficient, state.term = new_lane_array(arena, state.terms), new_lane_array(arena, state.terms)
    state.y, lanes.start = new_lane_array(arena, position), new_lane_array(arena, position)
    state.multiplier = state.y + state.variables
    state.dual_residual = new_lane_array(arena, state.variables)
    state.dy = new_lane_array(arena, state.pattern.nodes)
    state.value, state.inverse_sum = new_lane_array(arena, count), new_lane_array(arena, count)
    state.row_weight, state.hessian_multipliers = new_lane_array(arena, count), new_lane_array(arena, count)
    state.pull, state.slope = new_lane_array(arena, count), new_lane_array(arena, count)
    state.dm, state.slack = new_lane_array(arena, count), new_lane_array(arena, count)
    state.ds, state.idle = new_lane_array(arena, count), flags(arena, count)
    state.gradient = new_lane_array(arena, gradient_entries)
    state.hessian = new_lane_array(arena, state.pattern.slots)
    state.matrix = new_lane_array(arena, state.pattern.slots)
    lanes.path.last, lanes.path.rate = new_lane_array(arena, position), new_lane_array(arena, position)
    lanes.path.bend = new_lane_array(arena, position)
    return 0


cdef int fill_constants(Lanes* lanes, Arena* arena, const Rows* rows) except -1 nogil:
    cdef LaneState* state = &lanes.state
    cdef double* reach = doubles(arena, rows.variables)
    cdef double* inverse_reach = doubles(arena, rows.variables)
    cdef double* mix = doubles(arena, rows.terms)
    cdef int row, term, k
    largest_powers(rows, NULL, reach)
    for k in range(rows.variables):
        inverse_reach[k] = 1.0 / reach[k] if reach[k] > 0.0 else 0.0
    state.reach, state.inverse_reach = reach, inverse_reach
    lanes.never_tight = ints(arena, rows.count)
    lanes.path.mix = mix
    for row in range(rows.count):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            mix[term] = arbitrary_number(term)
            if row_size(rows, row) > 1 and fabs(rows.log_coefficient[term]) < LARGEST_LOG:
                mix[term] *= exp(-rows.log_coefficient[term])
        term = rows.row_start[row]
        if row_size(rows, row) > 1:
            lanes.never_tight[lanes.never_tight_count] = row
            lanes.never_tight_count += 1
            continue
        spread(&state.coefficient[term], 0, LANES, rows.log_coefficient[term])
        spread(&state.inverse_sum[row], 0, LANES, 1.0)
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            spread(&state.gradient[state.place[k] - entry_count(rows)], 0, LANES, rows.power[k])
    return 0


cdef void seed_lanes(Lanes* lanes, int first, int last, const Point* optimum) noexcept nogil:
    """Starts these lanes from a scalar solve's optimum, at which no term of the program vanished."""
    cdef LaneState* state = &lanes.state
    cdef double multiplier
    cdef int kept = 0, row, k
    for k in range(state.variables):
        spread(&state.y[k], first, last, optimum.y[k])
    for row in range(state.count):
        multiplier = optimum.multiplier[row]
        if row > 0 and multiplier < -optimum.value[row] and not state.equality[row]:
            multiplier = 0.0
        spread(&state.multiplier[row], first, last, multiplier)
    spread(&state.live, first, last, 1.0)
    spread(&lanes.path.smooth, first, last, 0.0)
    lanes.factored = False
    for k in range(lanes.never_tight_count):
        row = lanes.never_tight[k]
        if not is_tight_row(row, optimum.value[row], optimum.multiplier[row]):
            lanes.never_tight[kept] = row
            kept += 1
    lanes.never_tight_count = kept


cdef void load_lane_bounds(Lanes* lanes, int first_row, const double** lower,
                           const double** upper) noexcept nogil:
    cdef LaneState* state = &lanes.state
    cdef int first = state.row_start[first_row], term, lane, k
    cdef Lane* logs = state.coefficient
    cdef const double** side
    for term in range(first, state.terms):
        k = state.term_start[term]
        side = upper if state.power[k] > 0.0 else lower
        for lane in range(LANES):
            logs[term].at[lane] = side[lane][state.column[k]]
    simd.log_each(LANES * (state.terms - first), <double*>(logs + first), <double*>(logs + first))
    for term in range(first, state.terms):
        for lane in range(LANES):
            logs[term].at[lane] *= -state.power[state.term_start[term]]


cdef void solve_lanes(Lanes* lanes, int count, const double** coefficients, double aim) noexcept nogil:
    """Moves each live lane to the optimum for its own coefficients, or ends it."""
    cdef LaneState* state = &lanes.state
    cdef int path = simd.path
    load_lanes[path](state, count, coefficients)
    cdef bint is_on_path = extrapolate_lanes[path](state, &lanes.path)
    measure_lanes[path](state, STRICTNESS)
    if end_lost_lanes(state, LOST_IN_INTERIOR) > aim:
        correct_lanes(lanes, aim)
        if is_on_path:
            record_optima[path](state, &lanes.path)
    exponentiate_lanes[path](state, &lanes.objective)
    end_newly_tight_lanes(lanes)


cdef void correct_lanes(Lanes* lanes, double aim) noexcept nogil:
    """By Newton's method, or where the active rows change too much for it, from the interior."""
    cdef LaneState* state = &lanes.state
    cdef size_t size = (state.variables + state.count) * sizeof(Lane)
    cdef Lane live = state.live
    cdef int failures = LANES
    if is_due(&lanes.newton):
        memcpy(lanes.start, state.y, size)
        follow_newton(lanes, aim)
        failures = count_live(&live) - count_live(&state.live)
        if failures < FAILURES_FOR_INTERIOR or not is_due(&lanes.interior):
            note_outcome(&lanes.newton, True)
            return
        note_outcome(&lanes.newton, False)
        memcpy(state.y, lanes.start, size)
        state.live = live
        measure_lanes[simd.path](state, STRICTNESS)
    follow_interior(state)
    lanes.factored = False
    follow_newton(lanes, aim)
    cdef int left = count_live(&live) - count_live(&state.live)
    note_outcome(&lanes.interior, left < min(failures, LANES // 2))
    if lanes.interior.next_wait > 0:
        lanes.newton = Backoff(0, 0)


cdef inline bint is_due(Backoff* method) noexcept nogil:
    method.waiting = max(method.waiting - 1, -1)
    return method.waiting < 0


cdef inline void note_outcome(Backoff* method, bint succeeded) noexcept nogil:
    method.waiting = 0 if succeeded else method.next_wait
    method.next_wait = 0 if succeeded else min(2 * method.next_wait + 1, <int>LONGEST_WAIT)


cdef inline int count_live(const Lane* live) noexcept nogil:
    cdef int count = 0, lane
    for lane in range(LANES):
        count += live.at[lane] != 0.0
    return count


cdef void follow_newton(Lanes* lanes, double aim) noexcept nogil:
    """From measured lanes."""
    cdef LaneState* state = &lanes.state
    cdef int path = simd.path, step
    cdef double worst, before = 0.0
    cdef bint reuse
    for step in range(MOST_STEPS + 1):
        worst = end_lost_lanes(state, LOST if step < MOST_STEPS else aim)
        if worst <= aim:
            return
        reuse = worst < PREDICTOR_REACH if step == 0 else worst * worst < REUSE_MARGIN * aim * before
        if not (reuse and lanes.factored):
            lanes.factored = find_step(state, state.multiplier, aim)
        elif not step_lanes[path](state, NEGLIGIBLE * aim):
            lanes.factored = find_step(state, state.row_weight, aim)
        advance_lanes[path](state)
        measure_lanes[path](state, STRICTNESS)
        before = worst


cdef inline bint find_step(LaneState* state, const Lane* active, double aim) noexcept nogil:
    """Returns whether every lane's active rows have settled."""
    cdef int path = simd.path, _
    guess_active_rows[path](state, active)
    linearise_lanes[path](state)
    for _ in range(MOST_CHANGES):
        factor_lanes[path](state)
        if step_lanes[path](state, NEGLIGIBLE * aim):
            return True
    return False


cdef void follow_interior(LaneState* state) noexcept nogil:
    """Takes measured lanes near enough to their optima to tell the active rows, and leaves them measured."""
    cdef int path = simd.path, _
    enter_interior[path](state)
    for _ in range(MOST_ITERATIONS):
        measure_lanes[path](state, 0.0)
        if end_lost_lanes(state, LOST_IN_INTERIOR) <= HANDOVER:
            break
        step_in_interior[path](state, HANDOVER)
    leave_interior[path](state)
    measure_lanes[path](state, STRICTNESS)


cdef inline double end_lost_lanes(LaneState* state, double most_error) noexcept nogil:
    """Returns the largest error among the others."""
    cdef double worst = 0.0
    cdef int lane
    for lane in range(LANES):
        if not state.error.at[lane] <= most_error:
            state.live.at[lane] = 0.0
        elif state.live.at[lane] != 0.0:
            worst = max(worst, state.error.at[lane])
    return worst


cdef inline void end_newly_tight_lanes(Lanes* lanes) noexcept nogil:
    """A light term of a newly tight row may be one that can vanish. Only the scalar engine can tell."""
    cdef LaneState* state = &lanes.state
    cdef int kept = 0, k, row, lane
    cdef bint is_known
    for k in range(lanes.never_tight_count):
        row, is_known = lanes.never_tight[k], False
        for lane in range(LANES):
            if is_tight_row(row, state.value[row].at[lane], state.multiplier[row].at[lane]):
                if state.live.at[lane] != 0.0 and has_only_heavy_terms(state, row, lane):
                    is_known = True
                elif not is_known:
                    state.live.at[lane] = 0.0
        lanes.never_tight[kept] = row
        kept += not is_known
    lanes.never_tight_count = kept


cdef bint has_only_heavy_terms(const LaneState* state, int row, int lane) noexcept nogil:
    cdef double scale = state.multiplier[row].at[lane] * state.inverse_sum[row].at[lane]
    cdef int term
    for term in range(state.row_start[row], state.row_start[row + 1]):
        if not scale * state.term[term].at[lane] > least_heavy_weight(state.error.at[lane]):
            return False
    return True
