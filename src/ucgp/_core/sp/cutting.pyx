"""Double condensation (Avriel, Dembo and Passy): the condensed programs, solved by cutting planes."""

from libc.math cimport INFINITY, fabs

from ucgp._core.base.memory cimport (
    checked_count,
    copy,
    doubles,
    filled_ints,
    flags,
    ints,
    regrow,
    take,
    zero_doubles,
)
from ucgp._core.effort cimport exhausted
from ucgp._core.gp.rows cimport Rows
from ucgp._core.lp.simplex cimport (
    add_row,
    drop_rows,
    new_simplex,
    row_is_binding,
    set_bounds,
    set_cost,
    set_place,
    solve_lp,
)
from ucgp._core.lp.state cimport BASIC, LP_OPTIMAL
from ucgp._core.sp.form cimport Ratios
from ucgp._core.sp.state cimport evaluate_state, is_condensed, total_violation

cdef enum:
    EXCESS = 0
    SHORTFALL = 1
    BOUND = 2
    COLUMNS_A_ROW = 3

cdef enum:
    MOST_ROUNDS = 40  # for one condensation; the next keeps its cuts, so little is lost by stopping
    MOST_PIVOTS = 200_000  # far beyond any need: only an LP that cycles meets it
    PLANES_A_ROW = 4  # room at first; it doubles as needed

cdef double LEAST_VIOLATION = 1e-8  # a shallower cut is within the LP's own tolerance
cdef double LEAST_SHARE = 1e-11  # a smaller term would only spoil the LP's scaling
cdef double FAIR_PART = 0.05  # of the promised fall; more rounds would gain less than a new condensation
cdef double PART_WAY = 0.4  # the LP's answer is a vertex, which mostly lies far beyond the least merit
cdef double NARROWING = 0.5  # of a move limit, when its variable turns back
cdef double WIDENING = 1.5  # when it goes on; less, so that a variable that wavers still settles
cdef double LEAST_MOVE_LIMIT = 1e-3  # from less, a variable would be too slow to follow the others again


cdef inline int column_of(const CondensedLp* method, int row, int which) noexcept nogil:
    return method.system.form.rows.variables + COLUMNS_A_ROW * row + which


cdef inline bint takes_cuts(const Ratios* form, int row) noexcept nogil:
    return row < form.rows.curved and not is_condensed(form, row, 0)


cdef int start_cutting(CondensedLp* method, Arena* arena, System* system) except -1 nogil:
    cdef const Rows* rows = &system.form.rows
    cdef int row, j
    method.arena, method.system, method.room, method.count = arena, system, PLANES_A_ROW * rows.count, 0
    method.offset = 0.0
    method.lp = new_simplex(arena, checked_count(rows.variables + COLUMNS_A_ROW * <long long>rows.count))
    method.planes, method.stale = <Plane*>take(arena, method.room, sizeof(Plane)), flags(arena, method.room)
    method.entry_of = filled_ints(arena, rows.variables, -1)
    method.column = ints(arena, rows.variables + COLUMNS_A_ROW)
    method.slope = doubles(arena, rows.variables + COLUMNS_A_ROW)
    method.link_place, method.centre = flags(arena, rows.count), doubles(arena, rows.variables)
    method.move, method.move_limit = zero_doubles(arena, rows.variables), doubles(arena, rows.variables)
    for j in range(rows.variables):
        method.centre[j], method.move_limit[j] = system.state.y[j], 1.0
    for row in range(rows.count):
        method.link_place[row] = BASIC
        set_bounds(method.lp, column_of(method, row, EXCESS), 0.0 if row else -INFINITY, INFINITY)
        set_bounds(method.lp, column_of(method, row, SHORTFALL), 0.0, INFINITY if rows.equality[row] else 0.0)
        if not takes_cuts(system.form, row):
            set_bounds(method.lp, column_of(method, row, BOUND), 0.0, 0.0)
    for row in range(rows.curved, rows.count):
        add_link(method, &system.state, row)
    return 0


cdef int solve_condensed_by_cuts(CondensedLp* method, const State* anchor, double penalty,
                                 double reach) except -1 nogil:
    """Stops once an LP's answer, or a point on the way to it, has won a fair part of what it promises."""
    cdef System* system = method.system
    cdef State* state = &system.state
    cdef double before = penalty * total_violation(system.form, anchor), wanted
    cdef int _, j
    condense_afresh(method, anchor, penalty)
    limit_moves(method, anchor, reach)
    for _ in range(MOST_ROUNDS):
        if exhausted(system.effort) or not solve_relaxation(method):
            break
        wanted = FAIR_PART * (before - method.lp.objective)
        if before - condensed_merit(system, anchor, penalty) >= wanted or cut_off(method) == 0:
            break
        for j in range(system.form.rows.variables):
            state.y[j] = anchor.y[j] + PART_WAY * (state.y[j] - anchor.y[j])
        if before - condensed_merit(system, anchor, penalty) >= PART_WAY * wanted:
            break
    return 0


cdef double condensed_merit(System* system, const State* anchor, double penalty) noexcept nogil:
    evaluate_state(system.form, &system.state, anchor)
    return system.state.value[0] + penalty * total_violation(system.form, &system.state)


cdef int condense_afresh(CondensedLp* method, const State* anchor, double penalty) except -1 nogil:
    """Slack cuts only slow the LP. The objective's P changes with its offset, so its cuts go too."""
    cdef const Ratios* form = method.system.form
    cdef int kept = 0, row, k
    cdef Plane plane
    for k in range(method.lp.rows):
        plane = method.planes[k]
        method.stale[k] = plane.row < form.rows.curved and (
            plane.is_link or plane.is_slack or (plane.row == 0 and method.offset != anchor.offset[0]))
        if plane.is_link:
            method.link_place[plane.row] = method.lp.place[method.lp.columns + k]
        if not method.stale[k]:
            method.planes[kept] = plane
            kept += 1
    drop_rows(method.lp, method.stale)
    method.offset = anchor.offset[0]
    for row in range(form.rows.count):
        set_cost(method.lp, column_of(method, row, EXCESS), penalty if row else 1.0)
        set_cost(method.lp, column_of(method, row, SHORTFALL), penalty)
        if row < form.rows.curved:
            add_link(method, anchor, row)
            set_place(method.lp, method.lp.columns + method.lp.rows - 1, method.link_place[row])
        if takes_cuts(form, row):
            add_cut(method, anchor, row)
    return 0


cdef void limit_moves(CondensedLp* method, const State* anchor, double reach) noexcept nogil:
    """A variable that no row holds jumps from side to side of the box, which must close in on it."""
    cdef double* limit = method.move_limit
    cdef double move
    cdef int j
    for j in range(method.system.form.rows.variables):
        move = anchor.y[j] - method.centre[j]
        if move * method.move[j] < 0.0:
            limit[j] = max(NARROWING * limit[j], LEAST_MOVE_LIMIT)
        elif move * method.move[j] > 0.0:
            limit[j] = min(WIDENING * limit[j], 1.0)
        method.centre[j], method.move[j] = anchor.y[j], move
        set_bounds(method.lp, j, anchor.y[j] - reach * limit[j], anchor.y[j] + reach * limit[j])


cdef bint solve_relaxation(CondensedLp* method) except -1 nogil:
    """Re-solves the LP from its last basis, and moves the state to its answer."""
    cdef System* system = method.system
    cdef Simplex* lp = method.lp
    cdef long long before = lp.pivots
    cdef int outcome = solve_lp(lp, &system.effort.clock, MOST_PIVOTS), k
    system.effort.work.rounds += 1
    system.effort.work.pivots += lp.pivots - before
    if outcome != LP_OPTIMAL:
        return False
    copy(system.form.rows.variables, lp.x, system.state.y)
    for k in range(lp.rows):
        method.planes[k].is_slack = not row_is_binding(lp, k)
        if method.planes[k].is_link:
            system.state.multiplier[method.planes[k].row] = lp.row_dual[k]
    return True


cdef int cut_off(CondensedLp* method) except -1 nogil:
    cdef const Ratios* form = method.system.form
    cdef const State* state = &method.system.state
    cdef int made = 0, row
    for row in range(form.rows.curved):
        if takes_cuts(form, row) and (row == 0 or state.value[row] > LEAST_VIOLATION) and (
            state.side[2 * row] > method.lp.x[column_of(method, row, BOUND)] + LEAST_VIOLATION
        ):
            add_cut(method, state, row)
            made += 1
    return made


cdef double gather(CondensedLp* method, const State* state, int row, int without) noexcept nogil:
    """The gradient of the row's terms but those whose sign is `without`; returns its product with y."""
    cdef const Ratios* form = method.system.form
    cdef const Rows* rows = &form.rows
    cdef double product = 0.0
    cdef int term, k, j
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        if form.sign[term] != without and fabs(state.share[term]) >= LEAST_SHARE:
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                j = rows.column[k]
                if method.entry_of[j] < 0:
                    method.entry_of[j] = method.count
                    push(method, j, 0.0)
                method.slope[method.entry_of[j]] += state.share[term] * rows.power[k]
    for k in range(method.count):
        method.entry_of[method.column[k]] = -1
        product += method.slope[k] * state.y[method.column[k]]
    return product


cdef inline void push(CondensedLp* method, int column, double slope) noexcept nogil:
    method.column[method.count], method.slope[method.count] = column, slope
    method.count += 1


cdef int add_cut(CondensedLp* method, const State* state, int row) except -1 nogil:
    cdef double limit = gather(method, state, row, -1) - state.side[2 * row]
    push(method, column_of(method, row, BOUND), -1.0)
    method.system.effort.work.cuts += 1
    return add_plane(method, Plane(row, False, False), -INFINITY, limit)


cdef int add_link(CondensedLp* method, const State* state, int row) except -1 nogil:
    """A row that takes no cuts is linked as a whole, by its tangent."""
    cdef const Ratios* form = method.system.form
    cdef double limit
    if takes_cuts(form, row):
        limit = gather(method, state, row, 1) + state.side[2 * row + 1]
        push(method, column_of(method, row, BOUND), 1.0)
    else:
        limit = gather(method, state, row, 0) - state.value[row]
    push(method, column_of(method, row, EXCESS), -1.0)
    if form.rows.equality[row]:
        push(method, column_of(method, row, SHORTFALL), 1.0)
    return add_plane(method, Plane(row, True, False), limit if form.rows.equality[row] else -INFINITY, limit)


cdef int add_plane(CondensedLp* method, Plane plane, double lower, double upper) except -1 nogil:
    if method.lp.rows == method.room:
        method.room = checked_count(2 * <long long>method.room)
        method.planes = <Plane*>regrow(method.arena, method.planes, method.lp.rows, method.room,
                                       sizeof(Plane))
        method.stale = flags(method.arena, method.room)
    method.planes[add_row(method.lp, method.count, method.column, method.slope, lower, upper)] = plane
    method.count = 0
    return 0
