"""Chooses the starts of a curved priority: the design before, the wide search's, and ties from afar."""

from libc.math cimport fabs, isnan
from libc.string cimport memset

from ucgp._core.base.memory cimport copy, doubles, flags, regrow, zero_doubles
from ucgp._core.effort cimport FAILED, INFEASIBLE, LIMIT, OPTIMAL, UNATTAINED
from ucgp._core.goals.divergence cimport enter_domain, has_run_away, off_zero
from ucgp._core.goals.incumbent cimport keeps_priorities, offer_design
from ucgp._core.goals.multistart cimport (
    Multistart, add_design, has_outgrown, meets_all_nearby, open_multistart, try_chance_starts, try_start,
)
from ucgp._core.goals.state cimport Designs, WideSearch
from ucgp._core.slqp.evaluation cimport (
    ChanceMeasure, curved_variables, evaluated, missed_rows, row_sizes, widened_sizes,
)
from ucgp._core.slqp.penalty cimport Aim, held_rows, minimise, standing_at
from ucgp._core.slqp.region cimport Region, adopt_units, clear_added, design_near, solve_region
from ucgp._core.slqp.residuals cimport EQUAL_TO_ZERO, HARD, RowResiduals, any_of, constant_of, own_node
from ucgp._core.slqp.state cimport Limit
from ucgp._core.tape.code cimport EXP, LOG
from ucgp._core.tape.graph cimport AFFINE, CONVEX, NONNEGATIVE, NONPOSITIVE, Graph

cdef double APART = 1e-2  # of a variable's size: closer designs count as one
cdef double FAR = 1e4  # the factor by which a variable or a row must grow to be suspected of running away
cdef double LIFTED = 1e-9  # of its unit: a variable this large is off zero


cdef int measure_in_units(Sequence* s, const unsigned char* chosen) except -1 nogil:
    cdef unsigned char* shortfalls = flags(s.arena, s.rows.size)
    cdef int row
    for row in range(s.rows.size):
        shortfalls[row] = s.measure.in_probability[row] and not chosen[row]
    s.measure.in_probability = shortfalls
    return 0


cdef bint lift_once(Sequence* s, const unsigned char* wanted, const double* lower,
                    const double* upper) except -1 nogil:
    """Rewards the wanted variables that are zero, up to a quarter of their units. Returns whether any
    rose."""
    cdef Region* region = &s.region
    cdef int j, status, n = s.rows.graph.variables
    cdef double* gains = zero_doubles(s.arena, region.size)
    cdef LocalMinimum* found
    cdef double* x
    for j in range(n):
        region.lower[j] = max(lower[j],
                              min(s.x[j], region.unit[j]) / 2) if wanted[j] and s.x[j] >= 0 else lower[j]
        region.upper[j] = upper[j]
        if wanted[j] and s.x[j] == 0.0:
            region.upper[j], gains[j] = min(upper[j], region.unit[j] / 4), 1.0 / region.unit[j]
    if any_of(s.rows.size, held_rows(&s.descent, s.held, NULL), s.rows.curved):
        found = minimise(&s.descent,
                         Aim(zero_doubles(s.arena, s.rows.size), s.measure, NULL, gains, False, NULL),
                         s.held, s.x, 1.0)
        status, x = found.status, found.x
    else:
        for j in range(n):
            gains[j] = -gains[j]
        clear_added(region)
        status = solve_region(region, gains, NULL, NULL)
        x = <double*>regrow(s.arena, region.x, n, n, sizeof(double))
    for j in range(n if status == OPTIMAL else 0):
        if gains[j] != 0.0 and x[j] > LIFTED * region.unit[j]:
            s.x = x
            return True
    return False


cdef bint has_zero(const Sequence* s, const unsigned char* wanted) noexcept nogil:
    cdef int j
    for j in range(s.rows.graph.variables):
        if wanted[j] and s.x[j] == 0.0:
            return True
    return False


cdef bint lift_off_zero(Sequence* s, const unsigned char* wanted) except -1 nogil:
    cdef int n = s.rows.graph.variables
    if not has_zero(s, wanted):
        return True
    cdef double* lower = <double*>regrow(s.arena, s.region.lower, n, n, sizeof(double))
    cdef double* upper = <double*>regrow(s.arena, s.region.upper, n, n, sizeof(double))
    while has_zero(s, wanted) and lift_once(s, wanted, lower, upper):
        pass
    copy(n, lower, s.region.lower)
    copy(n, upper, s.region.upper)
    return not has_zero(s, wanted)


cdef bint can_vanish_afar(const Graph* graph) noexcept nogil:
    """Whether some term may fall to nothing as a variable runs away, which a descent would not notice."""
    cdef int k
    for k in range(graph.inner):
        if graph.opcode[k] == EXP or graph.opcode[k] == LOG:
            return True
    for k in range(graph.factor_start[graph.term_start[graph.inner]]):
        if graph.power[k] < 0.0:
            return True
    return False


cdef bint may_be_geometric(const Multistart* m, const unsigned char* bearing) noexcept nogil:
    """False if some row has two negative terms, counting one for its deviation in place of a target, or a
    factor of either sign."""
    cdef const RowResiduals* rows = m.s.rows
    cdef const Graph* graph = &rows.graph
    cdef int row, node, k, negative
    for row in range(rows.size):
        if not bearing[row]:
            continue
        node = own_node(rows, row)
        negative = graph.constant[node] < 0.0 or (graph.constant[node] == 0.0 and m.chosen[row])
        for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
            negative += graph.coefficient[k] < 0.0
        for k in range(graph.term_start[node], graph.term_start[node + 1]):
            negative += graph.multiplier[k] < 0.0
        for k in range(graph.factor_start[graph.term_start[node]],
                       graph.factor_start[graph.term_start[node + 1]]):
            if not graph.quality[graph.base[k]] & (NONNEGATIVE | NONPOSITIVE):
                return False
        if negative > 1 and rows.sense[row] != EQUAL_TO_ZERO:
            return False
    return True


cdef bint are_convex(const RowResiduals* rows, const unsigned char* bearing) noexcept nogil:
    cdef int row, wanted
    for row in range(rows.size):
        wanted = AFFINE if rows.sense[row] == EQUAL_TO_ZERO else CONVEX
        if bearing[row] and rows.signomial[row]:
            if rows.law[row] != NULL or not rows.graph.quality[rows.graph.variables + own_node(rows,
                                                                                               row)] & wanted:
                return False
    return True


cdef bint has_gone_far(const Sequence* s, const double* x) noexcept nogil:
    cdef int j
    for j in range(s.rows.graph.variables):
        if not fabs(x[j]) <= FAR * max(fabs(s.x[j]), s.region.unit[j]):
            return True
    return False


cdef bint settles_locally(Multistart* m, const unsigned char* bearing, int rank) except -1 nogil:
    """Tries a descent alone where the wide search can add nothing: no other minimum, no proof, no warning."""
    cdef Sequence* s = m.s
    cdef bint one_start = s.settings.starts == 1 and not may_be_geometric(m, bearing)
    if s.rows.has_objective or can_vanish_afar(&s.rows.graph):
        return False
    if not (one_start or are_convex(s.rows, bearing)):
        return False
    if rank == HARD:
        return meets_all_nearby(m, s.x)
    try_start(m, s.x)
    if m.best.status == OPTIMAL and (m.proved or one_start) and not has_gone_far(s, m.best.x):
        return True
    open_multistart(m, s, m.weights)
    return False


cdef int search_widely(Sequence* s, const double* weights, int rank, WideSearch* search) except -1 nogil:
    cdef int k, n = s.rows.graph.variables, size = s.rows.size
    cdef unsigned char* every = flags(s.arena, size)
    cdef Limit* limits = <Limit*>regrow(s.arena, s.faces, s.face_count, s.face_count + s.held.limit_count,
                                        sizeof(Limit))
    cdef double* near = doubles(s.arena, n)
    memset(search, 0, sizeof(WideSearch))
    search.weights, search.firm, search.start = weights, s.held.firm, s.x
    search.limits, search.limit_count = limits, s.face_count + s.held.limit_count
    search.x, search.conflict = doubles(s.arena, n), flags(s.arena, size)
    for k in range(s.held.limit_count):
        limits[s.face_count + k] = s.held.limits[k]
    if rank == HARD:
        search.weights, search.start = zero_doubles(s.arena, size), s.settings.x0
        search.firm = <unsigned char*>flags(s.arena, size)
        for k in range(size):
            (<unsigned char*>search.firm)[k] = s.rows.rank[k] == HARD
    for k in range(n):
        near[k] = s.rows.unit[k] if search.start == NULL or isnan(search.start[k]) else search.start[k]
    memset(every, True, size)
    cdef ChanceMeasure own_sums = ChanceMeasure(s.rows.level, flags(s.arena, size), every,
                                                zero_doubles(s.arena, s.rows.part_start[size]))
    search.sizes = widened_sizes(&s.evaluator, every, own_sums, near, 1.0)
    search.plain_sizes = widened_sizes(&s.evaluator, every, own_sums, near, 0.0)
    search.residuals = evaluated(&s.evaluator, every, own_sums, near).residual
    return s.settings.search(s.settings.context, s, search)


cdef bint is_blurred(Multistart* m, const unsigned char* bearing, const double* x) except -1 nogil:
    """Whether terms that cancel have grown so far that a row's constant is lost in its tolerance."""
    cdef Sequence* s = m.s
    cdef double* new = row_sizes(&s.evaluator, bearing, s.measure, x)
    cdef double* old = row_sizes(&s.evaluator, bearing, s.measure, s.x)
    cdef double constant
    cdef int row
    for row in range(0 if m.geometric else s.rows.size):
        constant = fabs(constant_of(s.rows, row))
        if bearing[row] and s.rows.signomial[row] and constant > 0.0 and new[row] > FAR * max(constant,
                                                                                              old[row]):
            return True
    return False


cdef bint are_apart(const Sequence* s, const double* x, const double* other) noexcept nogil:
    cdef int j
    for j in range(s.rows.graph.variables):
        if fabs(x[j] - other[j]) > APART * max(fabs(x[j]), s.region.unit[j]):
            return True
    return False


cdef int find_ties(Sequence* s, Designs* ties) except -1 nogil:
    """Designs far from the present one that are as good so far. No descent would cross over to them."""
    cdef int k, other
    cdef bint apart
    for k in range(s.minima.count):
        apart = are_apart(s, s.minima.each[k], s.x)
        for other in range(ties.count):
            apart &= are_apart(s, s.minima.each[k], ties.each[other])
        if apart and keeps_priorities(s, s.minima.each[k]):
            add_design(s, ties, s.minima.each[k])
    return 0


cdef int mend_poor_start(Multistart* m, const unsigned char* bearing) except -1 nogil:
    """Without a wide search: tries again off the zeros that the start had, and after a failure from the
    units."""
    cdef Sequence* s = m.s
    cdef double* start = s.x
    if has_zero(s, curved_variables(&s.evaluator, bearing)) and try_start(m, off_zero(s, start)):
        return 0
    if m.best.status == FAILED:
        s.x = design_near(&s.region, s.rows.unit, start)
        enter_domain(s, bearing)
        try_start(m, s.x)
        s.x = start
    return 0


cdef int run_starts(Multistart* m, const unsigned char* bearing, Designs* starts) except -1 nogil:
    cdef Sequence* s = m.s
    cdef Designs ties = Designs(0, 0, NULL)
    cdef int k, most = s.settings.starts
    find_ties(s, &ties)
    for k in range(ties.count):
        add_design(s, starts, ties.each[k])
    cdef bint settled = m.proved
    for k in range(0 if m.best != NULL else min(starts.count, most) if most else starts.count):
        settled = try_start(m, starts.each[k])
        if settled:
            break
    if not settled and s.settings.search == NULL:
        mend_poor_start(m, bearing)
    elif not settled:
        try_chance_starts(m, starts.each[starts.count - 1])
    s.minima = Designs(0, 0, NULL) if m.proved else m.minima
    for k in range(ties.count):
        add_design(s, &s.minima, ties.each[k])
    return 0


cdef int move_to_start(Sequence* s, bint under_curves) except -1 nogil:
    """To the user's start, unless held curves stand in the way."""
    cdef int j, n = s.rows.graph.variables
    cdef double* start = doubles(s.arena, n)
    if s.settings.x0 != NULL and not under_curves and not s.has_moved:
        for j in range(n):
            start[j] = s.x[j] if isnan(s.settings.x0[j]) else s.settings.x0[j]
        if s.rows.has_objective:  # its start is an answer already, or near one
            adopt_units(&s.region, start)
        s.x = design_near(&s.region, start, s.x)
    return 0


cdef bint settles_from_neighbour(Multistart* m, int rank) except -1 nogil:
    """A proved optimum is the same from any start."""
    cdef Sequence* s = m.s
    if rank == HARD or s.neighbour == NULL or not s.neighbour.usable:
        return False
    cdef double* start = design_near(&s.region,
                                     s.neighbour.designs + rank * <Py_ssize_t>s.rows.graph.variables, s.x)
    try_start(m, start)
    if m.proved and not can_vanish_afar(&s.rows.graph):
        return True
    open_multistart(m, s, m.weights)
    return False


cdef LocalMinimum* solve_curved(Sequence* s, const double* weights, int rank, bint* proved) except NULL nogil:
    cdef Multistart m
    cdef WideSearch search
    cdef Designs starts = Designs(0, 0, NULL)
    cdef int row, size = s.rows.size
    open_multistart(&m, s, weights)
    measure_in_units(s, m.chosen)
    move_to_start(s, any_of(size, held_rows(&s.descent, s.held, NULL), s.rows.curved))
    proved[0], search.endless = True, False
    cdef bint is_met = not any_of(size, m.chosen, missed_rows(&s.evaluator, m.chosen, s.measure, s.x))
    if is_met and not evaluated(&s.evaluator, m.chosen, s.measure, s.x).finite:
        lift_off_zero(s, curved_variables(&s.evaluator, m.chosen))  # x <= 1/x only seems to hold at 0
        is_met = not any_of(size, m.chosen, missed_rows(&s.evaluator, m.chosen, s.measure, s.x))
    if is_met:
        return standing_at(&s.descent, m.chosen, s.measure, s.held.limit_count, s.x)

    cdef unsigned char* bearing = held_rows(&s.descent, s.held, weights)
    cdef unsigned char* signomial = flags(s.arena, size)
    for row in range(size):
        signomial[row] = m.chosen[row] and s.rows.signomial[row]
        bearing[row] |= s.held.firm[row]
    cdef bint widely = s.settings.search != NULL and any_of(size, bearing, s.rows.signomial)
    if widely and any_of(size, signomial, signomial):
        lift_off_zero(s, curved_variables(&s.evaluator, signomial))
    if s.rows.has_objective:
        enter_domain(s, bearing)
    add_design(s, &starts, s.x)
    if not settles_from_neighbour(&m, rank) and widely and not settles_locally(&m, bearing, rank):
        if (rank == HARD) == s.rows.has_objective and meets_all_nearby(&m, s.x):
            return m.best
        search_widely(s, weights, rank, &search)
        if rank == HARD and search.status == INFEASIBLE:
            s.conflict = search.conflict
            m.best = standing_at(&s.descent, m.chosen, s.measure, 0, s.x)
            m.best.status = INFEASIBLE
            return m.best
        m.geometric = search.geometric and rank != HARD
        if search.has_x and s.settings.keeps_incumbent:
            offer_design(s, search.x)
        if search.has_x and is_blurred(&m, bearing, search.x):
            add_design(s, &starts, design_near(&s.region, search.x, s.x))
        elif search.has_x:
            adopt_units(&s.region, search.x)
            add_design(s, &starts, s.x)
            starts.each[0] = design_near(&s.region, search.x, s.x)
    run_starts(&m, bearing, &starts)
    s.measure, proved[0] = m.best.measure, m.proved
    if m.best.status == LIMIT:
        offer_design(s, m.best.x)
    if m.best.status == OPTIMAL and rank != HARD and (search.endless or has_outgrown(&m)
                                                      or has_run_away(s, m.best)):
        if any_of(size, m.chosen, missed_rows(&s.evaluator, m.chosen, s.measure, m.best.x)):
            m.best.status = UNATTAINED
    return m.best
