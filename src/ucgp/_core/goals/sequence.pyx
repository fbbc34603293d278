"""Solves the priorities in order. Each keeps what it reached while the later ones are solved."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from ucgp._core.base.memory cimport copy, doubles, flags, regrow, take, zero_doubles
from ucgp._core.effort cimport (
    FAILED, INFEASIBLE, LIMIT, LOCALLY_INFEASIBLE, LOCALLY_OPTIMAL, OPTIMAL, UNATTAINED, UNBOUNDED,
)
from ucgp._core.goals.curved cimport lift_off_zero, measure_in_units, solve_curved
from ucgp._core.goals.incumbent cimport offer_design
from ucgp._core.goals.state cimport Stage
from ucgp._core.slqp.crash cimport absorb_misses, crash_basis
from ucgp._core.slqp.descent cimport open_descent
from ucgp._core.slqp.evaluation cimport (
    ChanceMeasure, Iterate, evaluated, missed_rows, open_evaluator, row_sizes,
)
from ucgp._core.slqp.penalty cimport LocalMinimum, PriorityConstraints, held_rows, rows_with
from ucgp._core.slqp.region cimport (
    add_prices, admit_rows, adopt_units, clear_added, design_near, deviation_costs, keep_optimal_face,
    open_region, require_rows, resting_value, scaled_dual, solve_region,
)
from ucgp._core.slqp.residuals cimport HARD, any_of, weighted_deviation
from ucgp._core.slqp.state cimport Limit

cdef enum:
    MOST_WEIGHINGS = 16  # each may mend a start by a factor of a million
    WORTH_A_CRASH = 100  # variables; with fewer, the pivots cost less than choosing a first basis

# A met goal this much weightier than all the missed ones beside it is held as met.
cdef double OUTWEIGHS = 1e6
cdef double STALE_SIZE = 1e3  # a row that has grown or shrunk by this factor was weighed wrongly


cdef int solve_linear(Sequence* s, const double* weights, int rank, Stage* stage) except -1 nogil:
    """Without weights, for any design of the region."""
    cdef Neighbour* neighbour = s.neighbour
    cdef int n = s.rows.graph.variables, variables = s.region.size + s.region.linear
    cdef double* cost = NULL
    if weights != NULL:
        cost = doubles(s.arena, s.region.size)
        deviation_costs(&s.region, weights, cost)
    clear_added(&s.region)
    if neighbour != NULL and neighbour.usable and neighbour.variables[rank] == variables:
        s.region.next_places = neighbour.places + rank * neighbour.room
    elif s.region.lp.rows == 0 and n >= WORTH_A_CRASH:
        crash_basis(&s.region, s.descent.scratch)
    elif n >= WORTH_A_CRASH:
        absorb_misses(&s.region, s.x)
    stage.status, stage.pinned = solve_region(&s.region, cost, NULL, NULL), False
    stage.x = <double*>regrow(s.arena, s.region.x, n, n, sizeof(double))
    stage.prices = zero_doubles(s.arena, s.rows.size)
    if stage.status == OPTIMAL:
        add_prices(&s.region, stage.prices)
    if stage.status == OPTIMAL and neighbour != NULL:
        neighbour.variables[rank] = variables
        memcpy(neighbour.places + rank * neighbour.room, s.region.lp.place, variables)
    return 0


cdef int judge_miss(Sequence* s, const LocalMinimum* found, const unsigned char* missed,
                    bint proved) noexcept nogil:
    """A least miss proves something only if the multipliers, and so the test of convexity, cover its rows."""
    cdef int row
    if found.status != OPTIMAL or not found.finite:
        return LIMIT if found.status == LIMIT else FAILED
    for row in range(s.rows.size):
        s.conflict[row] = s.rows.rank[row] == HARD and found.multipliers[row] != 0.0
        proved &= s.conflict[row] >= missed[row]
    return INFEASIBLE if proved else LOCALLY_INFEASIBLE


cdef int meet_curved_constraints(Sequence* s, const unsigned char* curved) except -1 nogil:
    """Each row is weighed by its size at the start, and again while that turns out to be far off."""
    cdef double* sizes = row_sizes(&s.evaluator, curved, s.measure, s.x)
    cdef double* weights
    cdef unsigned char* missed
    cdef LocalMinimum* found
    cdef int row
    cdef bint proved, stale
    for _ in range(MOST_WEIGHINGS):
        weights = doubles(s.arena, s.rows.size)
        for row in range(s.rows.size):
            weights[row] = curved[row] / sizes[row]
        found = solve_curved(s, weights, HARD, &proved)
        if found.status == INFEASIBLE:  # the wide search has a certificate
            return INFEASIBLE
        s.x, s.has_moved, missed = found.x, True, missed_rows(&s.evaluator, curved, s.measure, found.x)
        if found.finite and not any_of(s.rows.size, curved, missed):
            return OPTIMAL
        sizes, stale = row_sizes(&s.evaluator, curved, s.measure, s.x), False
        for row in range(s.rows.size):
            stale |= curved[row] != 0 and not 1.0 / STALE_SIZE < weights[row] * sizes[row] < STALE_SIZE
        if s.rows.has_objective and adopt_units(&s.region, s.x):  # they were taken from the start
            s.x, stale = design_near(&s.region, s.x, s.x), True
        if not stale or found.status == LIMIT:
            break
    return judge_miss(s, found, missed, proved and not stale)


cdef int meet_constraints(Sequence* s) except -1 nogil:
    cdef unsigned char* hard = flags(s.arena, s.rows.size)
    cdef unsigned char* curved = flags(s.arena, s.rows.size)
    cdef int row, status
    cdef bint needs_simplex = False
    for row in range(s.rows.size):
        hard[row] = s.rows.rank[row] == HARD
        curved[row] = hard[row] and s.rows.curved[row]
        needs_simplex |= hard[row] != curved[row]
    admit_rows(&s.region, hard)
    cdef Stage stage = Stage(OPTIMAL, doubles(s.arena, s.rows.graph.variables), NULL, False)
    for row in range(s.rows.graph.variables):
        stage.x[row] = resting_value(&s.region, row)
        needs_simplex |= s.rows.lower[row] > s.rows.upper[row]
    if needs_simplex:
        solve_linear(s, NULL, HARD, &stage)
    for row in range(s.region.linear if stage.status == INFEASIBLE else 0):
        s.conflict[s.region.scaled.owner[row]] = scaled_dual(&s.region, s.region.size + row) != 0.0
    s.x, status = stage.x, stage.status
    if status == OPTIMAL and any_of(s.rows.size, curved, curved):
        status = meet_curved_constraints(s, curved)
    s.held.firm, s.has_design = hard, status == OPTIMAL
    return status


cdef int solve_curved_stage(Sequence* s, const double* weights, int rank, Stage* stage) except -1 nogil:
    cdef bint proved
    cdef LocalMinimum* found = solve_curved(s, weights, rank, &proved)
    cdef const Limit* limit
    cdef const Stage* earlier
    cdef double share
    cdef int k, row
    stage.x, stage.prices, stage.pinned = found.x, found.multipliers, found.pinned
    for k in range(s.held.limit_count):  # a limit moves with the achievement that it holds
        limit, row = s.held.limits + k, 0
        if found.limit_prices[k] == 0.0:
            continue
        earlier = s.stages + limit.rank - 1
        while limit.weights[row] == 0.0:
            row += 1
        share = found.limit_prices[k] * limit.weights[row] / s.rows.weight[row]
        for row in range(s.rows.size):
            stage.prices[row] -= share * earlier.prices[row]
        stage.pinned |= earlier.pinned
    for k in range(s.finished):
        proved &= s.stages[k].status == OPTIMAL
    stage.status = LOCALLY_OPTIMAL if found.status == OPTIMAL and not proved else found.status
    return 0


cdef int require_met(Sequence* s, const unsigned char* chosen) except -1 nogil:
    cdef unsigned char* firm = flags(s.arena, s.rows.size)
    cdef int row
    for row in range(s.rows.size):
        firm[row] = s.held.firm[row] or chosen[row]
    s.held.firm = firm
    require_rows(&s.region, chosen, s.x)
    return measure_in_units(s, chosen)


cdef int hold_sum(Sequence* s, const double* weights, const double* sizes, int rank,
                  bint linear) except -1 nogil:
    cdef double* scaled = doubles(s.arena, s.rows.size)
    cdef double largest = 0.0
    cdef int row
    for row in range(s.rows.size):
        largest = max(largest, weights[row] * sizes[row])
    for row in range(s.rows.size):
        scaled[row] = weights[row] / largest
    cdef Iterate* at = evaluated(&s.evaluator, rows_with(&s.descent, weights), s.measure, s.x)
    cdef Limit limit = Limit(scaled, weighted_deviation(s.rows, scaled, at.residual), rank)
    if linear:
        keep_optimal_face(&s.region)
        s.faces[s.face_count] = limit
        s.face_count += 1
    else:
        s.limits[s.held.limit_count] = limit
        s.held.limit_count += 1
    return 0


cdef unsigned char* find_untradable(Sequence* s, const double* weights, const double* sizes,
                                    const unsigned char* missed, unsigned char* riskless) except NULL nogil:
    """The met goals that outweigh the missed ones by far, or are met by avoiding all risk: such a goal can be
    lost by a jump, but not traded."""
    cdef unsigned char* firm = flags(s.arena, s.rows.size)
    cdef unsigned char* random = flags(s.arena, s.rows.size)
    cdef double weightiest = 0.0
    cdef int row
    for row in range(s.rows.size):
        weightiest = max(weightiest, weights[row] * sizes[row] if missed[row] else 0.0)
        random[row] = weights[row] > 0.0 and not missed[row] and s.rows.in_probability[row]
    cdef const unsigned char* kinked = random
    if any_of(s.rows.size, random, random):
        kinked = evaluated(&s.evaluator, random, s.measure, s.x).kinked
    for row in range(s.rows.size):
        firm[row] = kinked[row] or weights[row] * sizes[row] > OUTWEIGHS * weightiest
        riskless[row] |= kinked[row]
    return firm


cdef bint stands_in_the_way(const Sequence* s, const Stage* stage,
                            const unsigned char* riskless) noexcept nogil:
    cdef int row
    for row in range(s.rows.size):
        if riskless[row] and (stage.pinned or stage.prices[row] != 0.0):
            return True
    return False


cdef int give_up(Sequence* s, Stage* stage) except -1 nogil:
    if stage.status == LIMIT:
        offer_design(s, s.x)
        offer_design(s, stage.x)
        s.x = s.x if s.incumbent == NULL else s.incumbent
    elif stage.status != UNBOUNDED:
        stage.status = FAILED
    stage.x, stage.prices, stage.pinned = s.x, zero_doubles(s.arena, s.rows.size), False
    return 0


cdef int solve_priority(Sequence* s, int rank, Stage* stage) except -1 nogil:
    cdef int row, size = s.rows.size
    cdef double* weights = doubles(s.arena, size)
    for row in range(size):
        weights[row] = s.rows.weight[row] if s.rows.rank[row] == rank else 0.0
    s.aim, s.incumbent, s.incumbent_value = weights, NULL, INFINITY
    cdef unsigned char* chosen = rows_with(&s.descent, weights)
    cdef unsigned char* riskless = flags(s.arena, size)
    cdef unsigned char* missed
    cdef unsigned char* firm
    cdef double* sizes
    cdef bint proved = False, linear = not any_of(size, held_rows(&s.descent, s.held, weights), s.rows.curved)
    admit_rows(&s.region, chosen)
    while True:
        if linear:
            solve_linear(s, weights, rank, stage)
        else:
            solve_curved_stage(s, weights, rank, stage)
        if not is_solved(stage.status):
            return give_up(s, stage)
        # Holding a goal proves nothing of the designs that give it up, unless it stands in nobody's way.
        proved |= stage.status == OPTIMAL and not stands_in_the_way(s, stage, riskless)
        if stage.status != UNATTAINED:
            stage.status = OPTIMAL if proved else LOCALLY_OPTIMAL
        s.x, missed = stage.x, missed_rows(&s.evaluator, chosen, s.measure, stage.x)
        if not any_of(size, missed, missed):
            stage[0] = Stage(OPTIMAL, s.x, zero_doubles(s.arena, size), False)
            return require_met(s, chosen)
        sizes = row_sizes(&s.evaluator, chosen, s.measure, s.x)
        firm = find_untradable(s, weights, sizes, missed, riskless)
        if not any_of(size, firm, firm):
            return hold_sum(s, weights, sizes, rank, linear)
        require_met(s, firm)
        weights = <double*>regrow(s.arena, weights, size, size, sizeof(double))
        for row in range(size):
            weights[row] *= not firm[row]
        chosen = rows_with(&s.descent, weights)


cdef int begin_sequence(Sequence* s, SequenceMemory memory, const RowResiduals* rows,
                        const SequenceSettings* settings, Neighbour* neighbour, Clock* clock,
                        const bint* stopped) except -1 nogil:
    s.arena, s.rows, s.settings, s.neighbour = memory.main, rows, settings, neighbour
    open_region(&s.region, s.arena, memory.lp, rows, clock, stopped)
    open_evaluator(&s.evaluator, s.arena, rows)
    open_descent(&s.descent, memory.scratch, &s.region, &s.evaluator, settings.most_rounds)
    if settings.keeps_incumbent:
        s.descent.observer, s.descent.context = offer_design, s
    s.stages, s.conflict = <Stage*>take(s.arena, rows.ranks, sizeof(Stage)), flags(s.arena, rows.size)
    s.limits = <Limit*>take(s.arena, rows.ranks, sizeof(Limit))
    s.faces = <Limit*>take(s.arena, rows.ranks, sizeof(Limit))
    s.measure = ChanceMeasure(rows.level, flags(s.arena, rows.size), NULL, NULL)
    s.held = PriorityConstraints(flags(s.arena, rows.size), 0, s.limits, NULL)
    s.status = meet_constraints(s)
    return 0


cdef int next_priority(Sequence* s) except -1 nogil:
    cdef Stage* stage = s.stages + s.finished
    if s.status == UNATTAINED:  # an infimum that no design reaches leaves the later priorities no choice
        stage[0] = Stage(UNATTAINED, s.x, zero_doubles(s.arena, s.rows.size), False)
    else:
        solve_priority(s, s.finished + 1, stage)
    s.finished += 1
    s.status = s.status if stage.status == OPTIMAL else stage.status
    return 0


cdef int end_sequence(Sequence* s) except -1 nogil:
    cdef int k, n = s.rows.graph.variables
    cdef unsigned char* positive = flags(s.arena, n)
    s.aim = NULL
    for k in range(n):
        positive[k] = not s.settings.zero_allowed[k]
    if not lift_off_zero(s, positive) and s.status == OPTIMAL:
        s.status = UNATTAINED
    if s.neighbour != NULL:
        s.neighbour.usable = True
        for k in range(s.finished):
            copy(n, s.stages[k].x, s.neighbour.designs + (k + 1) * <Py_ssize_t>n)
    return 0
