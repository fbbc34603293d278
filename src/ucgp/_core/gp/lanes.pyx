"""Warm starts of a small program, vectorised across the points of a sweep.

Each lane follows its own run of points by the method of newton.pyx, without its safeguards. A lane that
does not converge ends, and the scalar engine takes that point and seeds the lane again.
"""

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport doubles, ints, take_zeroed
from ucgp._core.gp.jacobian cimport Jacobian, list_vectors
from ucgp._core.gp.lane_kernels cimport (
    LANES,
    advance_lanes,
    exponentiate_lanes,
    factor_lanes,
    linearise_lanes,
    load_lanes,
    measure_lanes,
    step_lanes,
)
from ucgp._core.gp.lane_pattern cimport plan_lanes
from ucgp._core.gp.presolve cimport largest_powers
from ucgp._core.gp.rays cimport is_tight_row
from ucgp._core.gp.rows cimport entry_count, row_size

cdef enum:
    MOST_VARIABLES = 256  # the pattern is planned in a dense table
    MOST_ENTRIES = 6000  # so that the lanes stay in the second-level cache
    MOST_PRODUCTS = 60_000  # in one factorisation; beyond it the scalar engine's blocks win
    MOST_STEPS = 9  # all lanes wait for the slowest
    MOST_CHANGES = 6  # of the active rows, in one step

cdef double PREDICTOR_REACH = 1e-4  # the largest error at which the last point's factor is worth a try
cdef double LOST = 30.0  # an error from which the short steps do not come back in time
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
    if not plan_lanes(&state.pattern, arena, &layout.gram, rows.variables, MOST_PRODUCTS):
        return lanes
    state.variables, state.count, state.terms = rows.variables, rows.count, rows.terms
    state.row_start, state.term_start, state.column = rows.row_start, rows.term_start, rows.column
    state.power, state.equality = rows.power, rows.equality
    state.vector_start, state.vector_column, state.place = layout.gram.start, layout.gram.column, layout.place
    allocate(state, arena, layout.gram.start[layout.gram.count] - entry_count(rows))
    fill_constants(lanes, arena, rows)
    lanes.usable = True
    return lanes


cdef int allocate(LaneState* state, Arena* arena, int gradient_entries) except -1 nogil:
    state.log_coefficient = new_lane_array(arena, state.terms)
    state.share = new_lane_array(arena, state.terms)
    state.y, state.dy = new_lane_array(arena, state.variables), new_lane_array(arena, state.variables)
    state.dual_residual = new_lane_array(arena, state.variables)
    state.value, state.multiplier = new_lane_array(arena, state.count), new_lane_array(arena, state.count)
    state.row_weight = new_lane_array(arena, state.count)
    state.hessian_multipliers = new_lane_array(arena, state.count)
    state.next_multiplier = new_lane_array(arena, state.count)
    state.gradient = new_lane_array(arena, gradient_entries)
    state.hessian = new_lane_array(arena, state.pattern.slots)
    state.matrix = new_lane_array(arena, state.pattern.slots)
    return 0


cdef int fill_constants(Lanes* lanes, Arena* arena, const Rows* rows) except -1 nogil:
    cdef LaneState* state = &lanes.state
    cdef double* reach = doubles(arena, rows.variables)
    cdef double* inverse_reach = doubles(arena, rows.variables)
    cdef int row, term, k
    largest_powers(rows, NULL, reach)
    for k in range(rows.variables):
        inverse_reach[k] = 1.0 / reach[k] if reach[k] > 0.0 else 0.0
    state.reach, state.inverse_reach = reach, inverse_reach
    lanes.never_tight = ints(arena, rows.count)
    for term in range(rows.terms):
        spread(&state.log_coefficient[term], 0, LANES, rows.log_coefficient[term])
    for row in range(rows.count):
        term = rows.row_start[row]
        if row_size(rows, row) > 1:
            lanes.never_tight[lanes.never_tight_count] = row
            lanes.never_tight_count += 1
            continue
        spread(&state.share[term], 0, LANES, 1.0)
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
    cdef Lane* logs = state.log_coefficient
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


cdef void solve_lanes(Lanes* lanes, int terms, const double** coefficients, double aim) noexcept nogil:
    """Moves each live lane to the optimum for its own coefficients, or ends it."""
    cdef LaneState* state = &lanes.state
    cdef int path = simd.path, step
    cdef double worst
    cdef bint reuse
    load_lanes[path](state, terms, coefficients)
    for step in range(MOST_STEPS + 1):
        measure_lanes[path](state)
        worst = end_lost_lanes(state, LOST if step < MOST_STEPS else aim)
        if worst <= aim:
            break
        reuse = step == 0 and lanes.factored and worst < PREDICTOR_REACH
        if not (reuse and step_lanes[path](state, NEGLIGIBLE * aim)):
            lanes.factored = find_step(state, path, aim)
        advance_lanes[path](state)
    exponentiate_lanes[path](state, &lanes.objective)
    end_newly_tight_lanes(lanes)


cdef inline bint find_step(LaneState* state, int path, double aim) noexcept nogil:
    """Returns whether every lane's active rows have settled."""
    cdef int _
    linearise_lanes[path](state)
    for _ in range(MOST_CHANGES):
        factor_lanes[path](state)
        if step_lanes[path](state, NEGLIGIBLE * aim):
            return True
    return False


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
    """A term of a newly tight row may be one that can vanish. Only the scalar engine can tell."""
    cdef LaneState* state = &lanes.state
    cdef int k, row, lane
    for k in range(lanes.never_tight_count):
        row = lanes.never_tight[k]
        for lane in range(LANES):
            if is_tight_row(row, state.value[row].at[lane], state.multiplier[row].at[lane]):
                state.live.at[lane] = 0.0
