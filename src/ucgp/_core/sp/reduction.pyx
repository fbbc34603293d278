"""The presolve of a signomial program."""

from libc.math cimport INFINITY, exp, fabs, log

from ucgp._core.base.memory cimport clear, doubles, flags, ints, zero_doubles, zero_ints
from ucgp._core.functions.kind cimport FunctionState
from ucgp._core.gp.equalities cimport eliminate_equalities, restore_variables, substitute_coefficients
from ucgp._core.gp.rows cimport end_term, entry_count, push_entry, row_size, term_size
from ucgp._core.sp.form cimport close_row, start_form

# The ratio of a vanishing variable's largest exponent to its least. A higher power is too curved for a step
# that is straight in x.
cdef double WIDEST_POWERS = 12.0


cdef struct Powers:  # of each variable, in the rows that are kept
    double* least
    double* greatest
    unsigned char* bounds  # which do not count as powers: 1 for a positive one, plus 2 for a negative
    double* log_total  # of their sizes
    int* uses
    unsigned char* held  # a row would fail, or lose its meaning, at 0 or infinity


cdef int reduce_whole(Reduction* plan, Arena* arena, const FullProgram* whole) except -1 nogil:
    cdef const Rows* rows = &plan.elimination.rows
    cdef int row, k
    plan.marked = whole.form.rows
    plan.marked.equality = flags(arena, plan.marked.count)
    for row in range(plan.marked.count):
        plan.marked.equality[row] = whole.form.rows.equality[row] and row_size(&plan.marked, row) == 1
    eliminate_equalities(&plan.elimination, arena, &plan.marked)
    cdef unsigned char* kept = flags(arena, rows.count)
    for row in range(rows.count):
        kept[row] = (
            row == 0 or rows.term_start[rows.row_start[row + 1]] > rows.term_start[rows.row_start[row]])
    for k in range(plan.elimination.pivot_count):
        kept[plan.elimination.pivots[k].row] = False
    cdef int* place = ints(arena, rows.variables)
    cdef int variables = choose_variables(plan, arena, whole, kept, place)
    start_form(&plan.form, arena, variables, rows.count, rows.terms, entry_count(rows))
    plan.row_source, plan.term_source = ints(arena, rows.count), ints(arena, rows.terms)
    for row in range(rows.count):
        if kept[row] and (row == 0 or row_size(rows, row) > 1):
            add_row(plan, whole, row, place)
    for row in range(1, rows.count):
        if kept[row] and row_size(rows, row) == 1:
            add_row(plan, whole, row, place)
    describe_objective(plan, whole)
    return 0


cdef void note_powers(Powers* powers, const FullProgram* whole, const Rows* rows, int row) noexcept nogil:
    cdef const FunctionState* function = whole.form.function[row]
    cdef int first = rows.row_start[row], end = rows.row_start[row + 1], minus = 0, term, k, j
    cdef bint has_constant = False
    cdef bint equality = whole.form.rows.equality[row], alone, logged
    cdef bint bound = row > 0 and end - first == 1 and rows.term_start[end] - rows.term_start[first] == 1
    for term in range(first, end):
        minus += whole.form.sign[term] < 0
        has_constant |= term_size(rows, term) == 0
    for term in range(first, end):
        alone = (
            row > 0 and (minus == 1 if whole.form.sign[term] < 0 else equality and end - first - minus == 1))
        logged = function != NULL and term == end - 1 and function.kind.arguments > 0
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            j = rows.column[k]
            powers.held[j] |= (
                logged or (alone and (end - first == 1 or (has_constant and not whole.may_be_zero[j]))))
            if bound:
                powers.bounds[j] |= 1 if rows.power[k] > 0.0 else 2
            else:
                powers.log_total[j] += 0.0 if fabs(rows.power[k]) == 1.0 else log(fabs(rows.power[k]))
                powers.uses[j] += 1
                powers.least[j] = min(powers.least[j], rows.power[k])
                powers.greatest[j] = max(powers.greatest[j], rows.power[k])


cdef int choose_variables(Reduction* plan, Arena* arena, const FullProgram* whole, const unsigned char* kept,
                          int* place) except -1 nogil:
    """Numbers and scales the variables in use, so that raising one to a power changes nothing."""
    cdef const Rows* rows = &plan.elimination.rows
    cdef int size = rows.variables, count = 0, row, j
    cdef Powers powers = Powers(doubles(arena, size), doubles(arena, size), flags(arena, size),
                                zero_doubles(arena, size), zero_ints(arena, size), flags(arena, size))
    cdef double nearest, farthest
    for j in range(size):
        powers.least[j], powers.greatest[j] = INFINITY, -INFINITY
    for row in range(rows.count):
        if kept[row]:
            note_powers(&powers, whole, rows, row)
    plan.variable_source, plan.variable_scale = ints(arena, size), doubles(arena, size)
    plan.vanishing, plan.vanishing_count = flags(arena, size), 0
    plan.reaches_zero = flags(arena, size)
    for j in range(size):
        if powers.least[j] == INFINITY:
            if not powers.bounds[j]:
                continue
            powers.least[j] = powers.greatest[j] = 1.0
            powers.held[j] = True
        nearest, farthest = powers.least[j], powers.greatest[j]
        if farthest < 0.0:
            nearest, farthest = farthest, nearest
        powers.held[j] |= powers.bounds[j] & (2 if nearest > 0.0 else 1)
        if nearest * farthest > 0.0 and not powers.held[j] and (
            farthest / nearest <= WIDEST_POWERS or whole.may_be_zero[j]
        ):
            plan.vanishing[count], plan.variable_scale[count] = True, 1.0 / nearest
            plan.reaches_zero[count] = whole.may_be_zero[j] and nearest > 0.0
            plan.vanishing_count += 1
        else:
            plan.variable_scale[count] = exp(-powers.log_total[j] / powers.uses[j]) if powers.uses[j] else 1.0
        place[j], plan.variable_source[count] = count, j
        count += 1
    return count


cdef void add_row(Reduction* plan, const FullProgram* whole, int row, const int* place) noexcept nogil:
    cdef const Rows* rows = &plan.elimination.rows
    cdef Rows* reduced = &plan.form.rows
    cdef int term, k, j
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            j = place[rows.column[k]]
            push_entry(reduced, j, rows.power[k] * plan.variable_scale[j])
        plan.term_source[reduced.terms], plan.form.sign[reduced.terms] = term, whole.form.sign[term]
        end_term(reduced, 0.0)
    plan.row_source[reduced.count] = row
    close_row(&plan.form, whole.form.rows.equality[row], whole.form.function[row])


cdef void describe_objective(Reduction* plan, const FullProgram* whole) noexcept nogil:
    cdef const Rows* rows = &plan.form.rows
    cdef bint may_be_zero
    cdef int term, k
    plan.objective_may_be_zero = plan.objective_is_flat = True
    for term in range(rows.row_start[1]):
        may_be_zero = False
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            may_be_zero |= whole.may_be_zero[plan.variable_source[rows.column[k]]] != 0
            plan.objective_is_flat &= plan.vanishing[rows.column[k]]
        plan.objective_may_be_zero &= may_be_zero


cdef void load_reduction(Reduction* plan) noexcept nogil:
    cdef int term
    substitute_coefficients(&plan.elimination, &plan.marked)
    for term in range(plan.form.rows.terms):
        plan.form.rows.log_coefficient[term] = plan.elimination.rows.log_coefficient[plan.term_source[term]]


cdef void restore_y(const Reduction* plan, const double* reduced, double* y) noexcept nogil:
    cdef int j
    clear(plan.marked.variables, y)
    for j in range(plan.form.rows.variables):
        y[plan.variable_source[j]] = plan.variable_scale[j] * reduced[j]
    restore_variables(&plan.elimination, y)
