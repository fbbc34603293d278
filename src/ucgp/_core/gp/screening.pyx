"""Newton's method where rows far outnumber variables: on the highest few, until all the rest hold."""

from libc.stdint cimport uint64_t

from ucgp._core.base.hashing cimport accumulate, mix
from ucgp._core.base.memory cimport copy, flags, ints, take_zeroed
from ucgp._core.effort cimport FAILED, OPTIMAL
from ucgp._core.gp.kkt cimport Kkt, least_squares_point, prepare_kkt, start_kkt
from ucgp._core.gp.newton cimport new_newton, solve_newton
from ucgp._core.gp.point cimport measure, start_point
from ucgp._core.gp.rows cimport end_row, end_term, evaluate, push_entries, row_entries, row_size, start_rows

cdef enum:
    MANY_ROWS_A_VARIABLE = 40  # with fewer, a factor of them all costs little more than their values
    GROUPS_A_VARIABLE = 8  # so a pass adds several times the rows that can be active
    GROUPS_A_PATTERN = 4  # several scenarios of one constraint may be active
    MOST_PASSES = 10  # two or three are usual


cdef Screen* new_screen(Arena* arena, Arena* scratch, const Rows* rows) except? NULL nogil:
    if rows.count <= MANY_ROWS_A_VARIABLE * (<long long>rows.variables + 2):
        return NULL
    cdef Screen* screen = <Screen*>take_zeroed(arena, 1, sizeof(Screen))
    cdef uint64_t pattern
    cdef int row, k
    screen.scratch, screen.rows, screen.groups = scratch, rows, GROUPS_A_VARIABLE * (rows.variables + 2)
    screen.group, screen.leader = ints(arena, rows.count), ints(arena, screen.groups)
    screen.chosen = flags(arena, rows.count)
    for row in range(1, rows.count):
        pattern = mix(0, row) % GROUPS_A_PATTERN
        for k in range(rows.term_start[rows.row_start[row]], rows.term_start[rows.row_start[row] + 1]):
            pattern = accumulate(pattern, rows.column[k], rows.power[k])
        screen.group[row] = (mix(pattern, 0.0) >> 32) * screen.groups >> 32
    return screen


cdef int start_from_sample(Screen* screen, Point* point, Effort* effort) except -1 nogil:
    cdef Kkt kkt
    cdef Point part
    choose_sample(screen)
    start_kkt(&kkt, screen.scratch, chosen_rows(screen))
    prepare_kkt(&kkt)
    start_point(&part, screen.scratch, kkt.rows)
    least_squares_point(&kkt, &part, effort)
    copy(screen.rows.variables, part.y, point.y)
    evaluate(screen.rows, point.y, point.value, point.share)
    return 0


cdef int choose_sample(Screen* screen) except -1 nogil:
    """The equalities, a row of each group, and a row of each variable."""
    cdef const Rows* rows = screen.rows
    cdef unsigned char* group_seen = flags(screen.scratch, screen.groups)
    cdef unsigned char* variable_seen = flags(screen.scratch, rows.variables)
    cdef int unseen = rows.variables, row, k
    screen.chosen[0] = True
    for row in range(1, rows.count):
        screen.chosen[row] = rows.equality[row] or not group_seen[screen.group[row]]
        group_seen[screen.group[row]] = True
        if unseen > 0:
            for k in range(rows.term_start[rows.row_start[row]], rows.term_start[rows.row_start[row + 1]]):
                if not variable_seen[rows.column[k]]:
                    variable_seen[rows.column[k]] = screen.chosen[row] = True
                    unseen -= 1
    return 0


cdef int solve_screened(Screen* screen, Point* point, int most_factors, double aim, double enough,
                        Effort* effort) except -1 nogil:
    cdef const Rows* rows = screen.rows
    cdef int row, status, _
    for row in range(rows.count):
        screen.chosen[row] = row == 0 or rows.equality[row] or point.multiplier[row] != 0.0
    for _ in range(MOST_PASSES):
        choose_leaders(screen, point.value)
        status = solve_chosen(screen, point, most_factors, aim, enough, effort)
        evaluate(rows, point.y, point.value, point.share)
        measure(rows, point)
        if status != OPTIMAL:
            return status
        if point.error <= enough and not is_other_row_violated(screen, point.value, aim):
            return OPTIMAL
    return OPTIMAL if point.error <= enough else FAILED


cdef void choose_leaders(Screen* screen, const double* value) noexcept nogil:
    cdef int row, group
    for group in range(screen.groups):
        screen.leader[group] = -1
    for row in range(1, screen.rows.count):
        group = screen.group[row]
        if not screen.chosen[row] and (screen.leader[group] < 0 or value[row] > value[screen.leader[group]]):
            screen.leader[group] = row
    for group in range(screen.groups):
        if screen.leader[group] >= 0:
            screen.chosen[screen.leader[group]] = True


cdef bint is_other_row_violated(const Screen* screen, const double* value, double aim) noexcept nogil:
    cdef int row
    for row in range(1, screen.rows.count):
        if value[row] > aim and not screen.chosen[row]:
            return True
    return False


cdef Rows* chosen_rows(const Screen* screen) except NULL nogil:
    cdef const Rows* rows = screen.rows
    cdef Rows* few = <Rows*>take_zeroed(screen.scratch, 1, sizeof(Rows))
    cdef int row, term, count = 0, terms = 0, entries = 0
    for row in range(rows.count):
        if screen.chosen[row]:
            count += 1
            terms += row_size(rows, row)
            entries += row_entries(rows, row)
    start_rows(few, screen.scratch, rows.variables, count, terms, entries)
    for row in range(rows.count):
        if screen.chosen[row]:
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                push_entries(few, rows, term, 1.0)
                end_term(few, rows.log_coefficient[term])
            end_row(few, rows.equality[row])
    return few


cdef int solve_chosen(const Screen* screen, Point* point, int most_factors, double aim, double enough,
                      Effort* effort) except -1 nogil:
    """Moves y and the multipliers, which are 0 for the other rows."""
    cdef const Rows* few = chosen_rows(screen)
    cdef Kkt* kkt = <Kkt*>take_zeroed(screen.scratch, 1, sizeof(Kkt))
    cdef Point part
    cdef int row, status, place = 0
    start_kkt(kkt, screen.scratch, few)
    start_point(&part, screen.scratch, few)
    copy(few.variables, point.y, part.y)
    for row in range(screen.rows.count):
        if screen.chosen[row]:
            part.multiplier[place] = point.multiplier[row]
            place += 1
    status = solve_newton(new_newton(screen.scratch, kkt), &part, most_factors, aim, enough, effort)
    copy(few.variables, part.y, point.y)
    for row in range(screen.rows.count - 1, -1, -1):
        if screen.chosen[row]:
            place -= 1
            point.multiplier[row] = part.multiplier[place]
    return status
