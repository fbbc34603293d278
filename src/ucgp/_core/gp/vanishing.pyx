"""One-sided variables and rays: which terms vanish, and the moves that make them small."""

from libc.math cimport INFINITY, exp, fabs, log
from libc.string cimport memcpy

from ucgp._core.base.memory cimport doubles, flags, ints, take, zero_ints
from ucgp._core.gp.equalities cimport Pivot
from ucgp._core.gp.rows cimport Rows, entry_count, falls_along, term_log, term_slope

cdef enum:
    BOTH_SIDES = 3

cdef double NEGLIGIBLE = 1e-11  # what all essential terms together may add to the objective
cdef double TIGHT = 1e-8  # a slack under the usual tolerance is none
cdef double SLACK_USED = 0.5  # by a row's vanishing terms, so that the row stays clearly slack
cdef double AS_ZERO = -2000.0  # a log far below that of the least double
cdef double LEAST_FOLLOWING_POWER = 0.4  # this power of exp(AS_ZERO) still rounds to 0
cdef double FARTHEST_RETREAT = 300.0  # a variable that need not move goes no further to make a row tight


cdef struct Columns:
    int* start
    int* term
    double* power
    int* rising  # for each variable, the kept terms that rise with it; an equality counts both ways
    int* falling


cdef int find_vanishing(Vanishing* vanishing, Arena* arena, const Elimination* elimination,
                        const unsigned char* zero_allowed, const double* ray) except -1 nogil:
    cdef const Rows* rows = &elimination.rows
    cdef Columns columns
    cdef int k, term
    vanishing.fate = flags(arena, rows.terms)
    vanishing.essential = flags(arena, rows.terms)
    vanishing.count = vanishing.push_count = 0
    vanishing.ray = ray
    for k in range(elimination.pivot_count):
        vanishing.fate[rows.row_start[elimination.pivots[k].row]] = DEFINITION
    if has_one_sided_variable(arena, rows, vanishing.fate):
        count_directions(&columns, arena, rows, vanishing.fate)
        list_columns(&columns, arena, rows)
        push_one_sided(vanishing, arena, rows, &columns, zero_flags(arena, elimination, zero_allowed))
    if ray != NULL:
        for term in range(rows.terms):
            if vanishing.fate[term] == KEPT and falls_along(rows, term, ray):
                vanishing.fate[term] = ALONG_RAY
                vanishing.count += 1
    if vanishing.count > 0:
        vanishing.allowance = doubles(arena, rows.terms)
    return 0


cdef inline bint is_one_sided(const Columns* columns, int variable) noexcept nogil:
    return (columns.rising[variable] == 0) != (columns.falling[variable] == 0)


cdef bint has_one_sided_variable(Arena* arena, const Rows* rows, const unsigned char* fate) except -1 nogil:
    """Stops once every variable has been seen to rise and to fall."""
    cdef unsigned char* sides = flags(arena, rows.variables)  # a bit for each
    cdef const int* column = rows.column
    cdef const double* power = rows.power
    cdef int left = rows.variables, row, k, both
    for row in range(rows.count):
        if left == 0:
            return False
        if fate[rows.row_start[row]] == KEPT:
            both = BOTH_SIDES * rows.equality[row]
            for k in range(rows.term_start[rows.row_start[row]], rows.term_start[rows.row_start[row + 1]]):
                if sides[column[k]] != BOTH_SIDES:
                    sides[column[k]] |= both | (1 + (power[k] > 0.0))
                    left -= sides[column[k]] == BOTH_SIDES
    for k in range(rows.variables):
        if 0 < sides[k] < BOTH_SIDES:
            return True
    return False


cdef int count_directions(Columns* columns, Arena* arena, const Rows* rows,
                          const unsigned char* fate) except -1 nogil:
    cdef int row, k
    columns.rising = zero_ints(arena, rows.variables)
    columns.falling = zero_ints(arena, rows.variables)
    for row in range(rows.count):
        if fate[rows.row_start[row]] == KEPT:
            for k in range(rows.term_start[rows.row_start[row]], rows.term_start[rows.row_start[row + 1]]):
                columns.rising[rows.column[k]] += (rows.power[k] > 0.0) | rows.equality[row]
                columns.falling[rows.column[k]] += (rows.power[k] < 0.0) | rows.equality[row]
    return 0


cdef int list_columns(Columns* columns, Arena* arena, const Rows* rows) except -1 nogil:
    cdef int entries = entry_count(rows), term, k, at
    columns.start = zero_ints(arena, rows.variables + 2)
    columns.term = ints(arena, entries)
    columns.power = doubles(arena, entries)
    for k in range(entries):
        columns.start[rows.column[k] + 2] += 1
    for k in range(rows.variables):
        columns.start[k + 2] += columns.start[k + 1]
    for term in range(rows.terms):
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            at = columns.start[rows.column[k] + 1]
            columns.term[at], columns.power[at] = term, rows.power[k]
            columns.start[rows.column[k] + 1] += 1
    return 0


cdef unsigned char* zero_flags(Arena* arena, const Elimination* elimination,
                               const unsigned char* zero_allowed) except NULL nogil:
    """A variable may be 0 only if every variable that it defines may follow it there."""
    cdef const Rows* rows = &elimination.rows
    cdef unsigned char* allowed = flags(arena, rows.variables)
    cdef Pivot pivot
    cdef int index, term, k
    memcpy(allowed, zero_allowed, rows.variables)
    for index in range(elimination.pivot_count):
        pivot = elimination.pivots[index]
        term = rows.row_start[pivot.row]
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            if rows.column[k] != pivot.variable:
                if not allowed[pivot.variable] or -rows.power[k] / pivot.power < LEAST_FOLLOWING_POWER:
                    allowed[rows.column[k]] = False
    return allowed


cdef int push_one_sided(Vanishing* vanishing, Arena* arena, const Rows* rows, Columns* columns,
                        const unsigned char* zero_allowed) except -1 nogil:
    """Dropping one variable's terms may leave others one-sided. Those that may be 0 go first."""
    cdef int* waiting = ints(arena, rows.variables)
    cdef unsigned char* queued = flags(arena, rows.variables)
    cdef int first = 0, last = 0, variable, at, term, k
    cdef bint zeros
    vanishing.pushes = <Push*>take(arena, rows.variables, sizeof(Push))
    vanishing.pushed_terms = ints(arena, rows.terms)
    for at in range(2):
        for variable in range(rows.variables):
            zeros = zero_allowed[variable] and columns.falling[variable] == 0
            if is_one_sided(columns, variable) and zeros == (at == 0):
                waiting[last], queued[variable] = variable, True
                last += 1
    while first < last:
        variable = waiting[first]
        first += 1
        at = vanishing.count
        if is_one_sided(columns, variable):
            drop_terms(vanishing, columns, variable, zero_allowed[variable])
        for at in range(at, vanishing.count):
            term = vanishing.pushed_terms[at]
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                variable = rows.column[k]
                columns.rising[variable] -= rows.power[k] > 0.0
                columns.falling[variable] -= rows.power[k] < 0.0
                if not queued[variable] and is_one_sided(columns, variable):
                    waiting[last], queued[variable] = variable, True
                    last += 1
    return 0


cdef void drop_terms(Vanishing* vanishing, const Columns* columns, int variable,
                     bint zero_allowed) noexcept nogil:
    cdef Push push = Push(variable, 1 if columns.rising[variable] == 0 else -1, False, 0)
    cdef int at, term
    push.to_zero = zero_allowed and push.direction < 0
    for at in range(columns.start[variable], columns.start[variable + 1]):
        if columns.power[at] < 0.0 and vanishing.fate[columns.term[at]] == PUSHED:
            push.to_zero = False  # it divides a term that is small but not 0
    for at in range(columns.start[variable], columns.start[variable + 1]):
        term = columns.term[at]
        if vanishing.fate[term] == KEPT:
            vanishing.fate[term] = ZEROED if push.to_zero else PUSHED
            vanishing.pushed_terms[vanishing.count] = term
            vanishing.count += 1
    push.end = vanishing.count
    vanishing.pushes[vanishing.push_count] = push
    vanishing.push_count += 1


cdef int shrink_vanishing(Vanishing* vanishing, const Elimination* elimination, const double* multiplier,
                          double* y) noexcept nogil:
    """Moves y until each vanishing term fits in its row. Returns how many of them are essential."""
    cdef const Rows* rows = &elimination.rows
    cdef int essential = 0, row, index
    if vanishing.count == 0:
        return 0
    for row in range(rows.count):
        essential += share_out_slack(vanishing, rows, row, multiplier[row], y)
    if vanishing.ray != NULL:
        follow_ray(vanishing, rows, y)
    for index in reversed(range(vanishing.push_count)):
        push_variable(vanishing, rows, index, y)
    return essential


cdef int share_out_slack(Vanishing* vanishing, const Rows* rows, int row, double multiplier,
                         const double* y) noexcept nogil:
    cdef int begin = rows.row_start[row], end = rows.row_start[row + 1], dropped = 0, essential = 0, term
    cdef double kept = 0.0, largest = -INFINITY, allowance
    for term in range(begin, end):
        dropped += vanishing.fate[term] >= PUSHED
    if dropped == 0:
        return 0
    for term in range(begin, end):
        if vanishing.fate[term] == KEPT:
            largest = max(largest, term_log(rows, term, y))
            kept += exp(term_log(rows, term, y))
    cdef bint tight = row == 0 or 1.0 - kept < max(TIGHT, multiplier)
    if row == 0 and dropped == end - begin:
        allowance = term_log(rows, begin, y)  # any feasible point will do
    elif tight:
        allowance = log(NEGLIGIBLE / (vanishing.count * max(1.0, multiplier)))
        allowance += largest if row == 0 else 0.0
    else:
        allowance = log((SLACK_USED * (1.0 - kept) if dropped < end - begin else 1.0) / dropped)
    for term in range(begin, end):
        vanishing.allowance[term] = AS_ZERO if vanishing.fate[term] == ZEROED else allowance
        vanishing.essential[term] = tight and vanishing.fate[term] in (PUSHED, ALONG_RAY)
        essential += vanishing.essential[term]
    return essential


cdef void follow_ray(const Vanishing* vanishing, const Rows* rows, double* y) noexcept nogil:
    cdef double distance = -INFINITY, excess
    cdef int term, j
    for term in range(rows.terms):
        if vanishing.fate[term] == ALONG_RAY:
            excess = term_log(rows, term, y) - vanishing.allowance[term]
            distance = max(distance, -excess / term_slope(rows, term, vanishing.ray))
    if distance > 0.0:
        for j in range(rows.variables):
            y[j] += distance * vanishing.ray[j]


cdef void push_variable(const Vanishing* vanishing, const Rows* rows, int index, double* y) noexcept nogil:
    cdef Push push = vanishing.pushes[index]
    cdef double distance = -AS_ZERO if push.to_zero else -FARTHEST_RETREAT
    cdef int at, term, k
    y[push.variable] = 0.0
    for at in range(vanishing.pushes[index - 1].end if index > 0 else 0, push.end):
        term = vanishing.pushed_terms[at]
        k = rows.term_start[term]
        while rows.column[k] != push.variable:
            k += 1
        distance = max(distance, (term_log(rows, term, y) - vanishing.allowance[term]) / fabs(rows.power[k]))
    y[push.variable] = push.direction * distance
