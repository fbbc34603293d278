"""Writes each row of a signomial program as the ratio of two posynomials."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, floor, log

from ucgp._core.base.memory cimport doubles, flags, ints, take_zeroed
from ucgp._core.functions.catalogue cimport new_function
from ucgp._core.functions.sums cimport SUM
from ucgp._core.gp.rows cimport end_row, end_term, entry_count, push_entries, row_size, start_rows, term_size
from ucgp._core.table cimport kind_of

cdef double NEARLY_ZERO = -46.0  # the log of what a product that must be 0 may be, until zeros are made exact


cdef struct Reader:
    FullProgram* whole
    const Rows* rows
    const double* coefficient
    const double* shape
    bint any_forced


cdef int start_form(Ratios* form, Arena* arena, int variables, long long count, long long terms,
                    long long entries) except -1 nogil:
    start_rows(&form.rows, arena, variables, count, terms, entries)
    form.sign = <signed char*>flags(arena, terms)
    form.function = <FunctionState**>take_zeroed(arena, count, sizeof(FunctionState*))
    form.function_rows = ints(arena, count)
    form.function_count = 0
    return 0


cdef void close_row(Ratios* form, bint equality, FunctionState* function) noexcept nogil:
    if function != NULL:
        form.function[form.rows.count] = function
        form.function_rows[form.function_count] = form.rows.count
        form.function_count += 1
    end_row(&form.rows, equality)


cdef const RowKind* read_ratio(const Ratios* form, int row, Ratio* ratio) noexcept nogil:
    """Describes a row of several terms, and returns the kind to ask about it."""
    cdef int first = form.rows.row_start[row]
    ratio[0] = Ratio(row_size(&form.rows, row), form.sign + first, form.rows.log_coefficient + first,
                     form.rows.term_start + first, form.function[row])
    return ratio.function.kind if ratio.function != NULL else <const RowKind*>&SUM


cdef inline int summed_end(const Problem* problem, int row) noexcept nogil:
    """The last term of some rows is no part of their sum."""
    return problem.rows.row_start[row + 1] - (problem.kind != NULL and kind_of(problem, row).arguments > 0)


cdef inline bint is_random(const Problem* problem, const double* shape, int row, int term) noexcept nogil:
    return problem.kind != NULL and kind_of(problem, row).has_shapes and shape[term] > 0.0


cdef bint is_constant_term(const Problem* problem, const double* shape, int row, int term) noexcept nogil:
    return (term_size(&problem.rows, term) == 0 and term < summed_end(problem, row)
            and not is_random(problem, shape, row, term))


cdef double constant_of(const Problem* problem, const double* coefficient, const double* shape,
                        int row) noexcept nogil:
    """Summed with compensation, so that a term of 1 cancels the right-hand side and nothing else.

    Other terms that cancel it but for their own rounding, as 0.3 and 0.7 do, leave nothing.
    """
    cdef double total = -kind_of(problem, row).right_hand_side if row > 0 else 0.0
    cdef double lost = 0.0, inexact = 0.0, added, after
    cdef int term
    for term in range(problem.rows.row_start[row], problem.rows.row_start[row + 1]):
        if is_constant_term(problem, shape, row, term):
            added = coefficient[term]
            after = total + added
            lost += (total - after) + added if fabs(total) >= fabs(added) else (added - after) + total
            total = after
            inexact += fabs(added) if added != floor(added) else 0.0
    return total + lost if fabs(total + lost) > DBL_EPSILON * inexact else 0.0


cdef inline int sign_of(double number) noexcept nogil:
    return (number > 0.0) - (number < 0.0)


cdef int varying_sign(const Reader* reader, int row, int term) noexcept nogil:
    """The sign of a term, or 0 if it is absent or constant."""
    cdef const Problem* problem = reader.whole.problem
    cdef int k
    if term >= problem.own_terms:
        return 1
    if is_constant_term(problem, reader.shape, row, term):
        return 0
    if reader.any_forced:
        for k in range(reader.rows.term_start[term], reader.rows.term_start[term + 1]):
            if reader.whole.forced[reader.rows.column[k]]:
                return 0
    return sign_of(reader.coefficient[term])


cdef void count_sides(const Reader* reader, int row, int* plus, int* minus) noexcept nogil:
    cdef int term, sign
    plus[0], minus[0] = reader.whole.constant[row] > 0.0, reader.whole.constant[row] < 0.0
    for term in range(reader.rows.row_start[row], summed_end(reader.whole.problem, row)):
        sign = varying_sign(reader, row, term)
        plus[0] += sign > 0
        minus[0] += sign < 0


cdef bint must_vanish(const Reader* reader, int row) noexcept nogil:
    """Whether the row says that a sum of terms of one sign is 0."""
    cdef int plus, minus
    if row == 0 or not kind_of(reader.whole.problem, row).is_homogeneous:
        return False
    count_sides(reader, row, &plus, &minus)
    return (plus > 0 and minus == 0) or (reader.rows.equality[row] and minus > 0 and plus == 0)


cdef bint force_zeros(Reader* reader, int row, const unsigned char* may_be_zero) noexcept nogil:
    """Sets to 0 each variable that alone can make a term vanish. True if there was one."""
    cdef const Rows* rows = reader.rows
    cdef bint changed = False, doubt
    cdef int term, k, count, chosen = 0
    if reader.whole.constant[row] != 0.0:
        reader.whole.false_row = row
    for term in range(rows.row_start[row], summed_end(reader.whole.problem, row)):
        if varying_sign(reader, row, term) != 0:
            count, doubt = 0, False
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                if may_be_zero[rows.column[k]] == FREELY:
                    count, chosen = count + 1, rows.column[k]
                elif rows.power[k] > 0.0 and reader.whole.problem.zero_allowed[rows.column[k]]:
                    doubt = True
            if doubt:
                continue
            if count == 0:
                reader.whole.false_row = row
            elif count == 1:
                reader.whole.forced[chosen] = reader.any_forced = changed = True
    return changed


cdef void classify_zeros(const Reader* reader, unsigned char* may_be_zero) noexcept nogil:
    cdef const Problem* problem = reader.whole.problem
    cdef const Rows* rows = reader.rows
    cdef bint covered = True
    cdef int turn, row, term, k
    for k in range(rows.variables):
        may_be_zero[k] = FREELY if problem.zero_allowed[k] else NEVER
    for turn in range(2):
        for row in range(problem.own_rows):
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                if reader.coefficient[term] == 0.0:
                    continue
                covered = turn == 0
                for k in range(rows.term_start[term], rows.term_start[term + 1] if turn else 0):
                    covered |= may_be_zero[rows.column[k]] == FREELY
                for k in range(rows.term_start[term], rows.term_start[term + 1]):
                    if term == summed_end(problem, row) or (rows.power[k] < 0.0 and not covered):
                        may_be_zero[rows.column[k]] = NEVER
                    elif rows.power[k] < 0.0 and may_be_zero[rows.column[k]]:
                        may_be_zero[rows.column[k]] = WITH_OTHERS


cdef int find_forced_zeros(Reader* reader, Arena* arena) except -1 nogil:
    cdef const Problem* problem = reader.whole.problem
    cdef unsigned char* may_be_zero = flags(arena, reader.rows.variables)
    cdef bint changed = True
    cdef int row
    reader.whole.may_be_zero = may_be_zero
    for row in range(reader.rows.variables):
        if problem.zero_allowed[row]:
            classify_zeros(reader, may_be_zero)
            break
    while changed and reader.whole.false_row == 0:
        changed = False
        for row in range(1, problem.own_rows):
            if must_vanish(reader, row):
                changed |= force_zeros(reader, row, may_be_zero)
    return 0


cdef int build_whole(FullProgram* whole, Arena* arena, const Problem* problem, const double* coefficient,
                     const double* shape) except -1 nogil:
    cdef const Rows* rows = &problem.rows
    cdef Reader reader = Reader(whole, rows, coefficient, shape, False)
    cdef long long terms = rows.terms + 2 * <long long>rows.count
    cdef int row
    whole.problem, whole.false_row = problem, 0
    whole.forced = flags(arena, rows.variables)
    whole.constant = doubles(arena, rows.count)
    whole.source = ints(arena, terms)
    for row in range(rows.count):
        whole.constant[row] = constant_of(problem, coefficient, shape,
                                          row) if row < problem.own_rows else -1.0
    find_forced_zeros(&reader, arena)
    start_form(&whole.form, arena, rows.variables, rows.count, terms,
               <long long>entry_count(rows) * (1 if problem.kind == NULL else 2))
    for row in range(rows.count):
        add_row(&reader, arena, row)
    load_whole(whole, coefficient, shape)
    return 0


cdef inline void add_term(Reader* reader, int source, int sign, double log_coefficient) noexcept nogil:
    cdef Ratios* form = &reader.whole.form
    reader.whole.source[form.rows.terms], form.sign[form.rows.terms] = source, sign
    if source >= 0:
        push_entries(&form.rows, reader.rows, source, 1.0)
    end_term(&form.rows, log_coefficient)


cdef int add_varying_terms(Reader* reader, int row, bint random, int turn) noexcept nogil:
    cdef int count = 0, term, sign
    for term in range(reader.rows.row_start[row], summed_end(reader.whole.problem, row)):
        sign = varying_sign(reader, row, term)
        if sign != 0 and is_random(reader.whole.problem, reader.shape, row, term) == random:
            add_term(reader, term, turn * sign, reader.rows.log_coefficient[term])
            count += 1
    return count


cdef int add_row(Reader* reader, Arena* arena, int row) except -1 nogil:
    """In the order that kind.pxd states."""
    cdef const Problem* problem = reader.whole.problem
    cdef const RowKind* kind = kind_of(problem, row)
    cdef Ratios* form = &reader.whole.form
    cdef int first = form.rows.terms, constant = sign_of(reader.whole.constant[row]), plus, minus, k
    cdef int turn = sign_of(reader.coefficient[summed_end(problem, row)]) if kind.turns else 1
    cdef FunctionState* function = NULL
    if turn == 0:
        reader.whole.false_row, turn = row, 1
    count_sides(reader, row, &plus, &minus)
    cdef bint one_sided = row > 0 and kind.is_homogeneous and (plus == 0 or minus == 0)
    if one_sided and (plus + minus == 0 or (plus == 0 and not reader.rows.equality[row])):
        add_term(reader, STAND_IN, 1, -1.0)  # it always holds
        close_row(form, False, NULL)
        return 0
    cdef int random = add_varying_terms(reader, row, True, turn) if kind.has_shapes else 0
    cdef int plain = add_varying_terms(reader, row, False, -1 if one_sided and plus == 0 else turn)
    cdef bint is_function = random > 0 or not kind.is_homogeneous
    if one_sided:
        add_term(reader, STAND_IN, -1, NEARLY_ZERO)
    elif row > 0 and constant != 0 and (is_function or plain > 1):
        add_term(reader, CONSTANT, turn * constant, 0.0)
    if is_function:
        function = new_function(arena, kind, random, form.sign + first, turn, problem.level[row])
        for k in range(kind.arguments):
            add_term(reader, summed_end(problem, row), function.argument_sign[k], 0.0)
    close_row(form, reader.rows.equality[row] and not one_sided, function)
    return 0


cdef bint load_whole(FullProgram* whole, const double* coefficient, const double* shape) noexcept nogil:
    """Takes coefficients with the signs it was built for. False if a row's constant has changed its sign."""
    cdef const Problem* problem = whole.problem
    cdef Rows* rows = &whole.form.rows
    cdef double constant
    cdef int row, term, source
    for row in range(problem.own_rows):
        constant = constant_of(problem, coefficient, shape, row)
        if row > 0 and sign_of(constant) != sign_of(whole.constant[row]):
            return False
        whole.constant[row] = constant
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            source = whole.source[term]
            if source == STAND_IN:
                continue
            rows.log_coefficient[term] = log(fabs(constant if source == CONSTANT else coefficient[source]))
            if row > 0 and row_size(rows, row) == 1 and constant != -1.0:
                rows.log_coefficient[term] -= log(fabs(constant))
        if whole.form.function[row] != NULL:
            for term in range(whole.form.function[row].random):
                whole.form.function[row].shapes[term] = shape[whole.source[rows.row_start[row] + term]]
    for row in range(problem.own_rows, rows.count):
        term = rows.row_start[row]
        if whole.source[term] >= 0:
            rows.log_coefficient[term] = problem.rows.log_coefficient[whole.source[term]]
    return True


cdef bint has_negative_objective_terms(const FullProgram* whole) noexcept nogil:
    cdef int term
    for term in range(whole.form.rows.row_start[1]):
        if whole.form.sign[term] < 0:
            return True
    return False


cdef bint is_convex(const FullProgram* whole) noexcept nogil:
    """A variable at 0 has no log, and may make a minimum of its own."""
    cdef const Ratios* form = &whole.form
    cdef Ratio ratio
    cdef int row, j
    for j in range(form.rows.variables):
        if whole.may_be_zero[j]:
            return False
    for row in range(1, form.rows.curved):
        if row_size(&form.rows, row) > 1 and (
            form.rows.equality[row] or not read_ratio(form, row, &ratio).is_convex(&ratio)
        ):
            return False
    return form.function[0] == NULL and not has_negative_objective_terms(whole)
