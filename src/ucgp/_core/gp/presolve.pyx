"""Makes the program that the methods see: smaller, scaled, with its curved rows first."""

from libc.math cimport INFINITY, fabs, ilogb, ldexp
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from ucgp._core.base.hashing cimport accumulate, mix, table_mask
from ucgp._core.base.memory cimport clear, copy, doubles, filled_ints, flags, ints, take
from ucgp._core.gp.equalities cimport (
    eliminate_equalities,
    restore_variables,
    restore_weights,
    substitute_coefficients,
)
from ucgp._core.gp.opposites cimport are_still_opposite, pair_opposites, split_pair_weights, would_pair_alike
from ucgp._core.gp.rows cimport end_row, end_term, entry_count, row_entries, row_size, start_rows, term_size
from ucgp._core.gp.vanishing cimport KEPT, find_vanishing, shrink_vanishing

cdef enum:
    MOST_DOUBLINGS = 500  # of a scale, whose square must still be a double
    WINDOW = 512  # rows, within which they are sorted; neighbours share variables, and so the cache
    KINDS = 32  # of curved rows, and as many of linear ones
    FIRST_CURVED = 0
    FIRST_LINEAR = KINDS
    NO_KIND = 2 * KINDS
    LONG_COPY = 8  # entries; fewer do not pay for a call

# A variable's largest exponent: the methods' constants suit this range, where ordinary programs lie.
cdef double LEAST_UNSCALED = 0.25
cdef double MOST_UNSCALED = 8.0


cdef struct Builder:
    int* reduced_variable
    double* scale  # by original variable
    bint keeps_variables  # each under its own number, and unscaled
    int* seen  # a hash table of the reduced rows
    uint64_t mask
    unsigned char* twinned


cdef int presolve(Presolve* plan, Arena* arena, const Rows* original, const unsigned char* zero_allowed,
                  const double* ray) except -1 nogil:
    cdef const Rows* rows = &plan.elimination.rows
    cdef Builder builder
    cdef int row
    plan.largest_power = doubles(arena, original.variables)
    largest_powers(original, NULL, plan.largest_power)
    pair_opposites(&plan.opposites, arena, original)
    plan.original = &plan.opposites.rows
    eliminate_equalities(&plan.elimination, arena, plan.original)
    substitute_coefficients(&plan.elimination, plan.original)
    find_vanishing(&plan.vanishing, arena, &plan.elimination, zero_allowed, ray)
    start_builder(plan, &builder, arena)
    cdef unsigned char* kind = <unsigned char*>take(arena, rows.count, 1)
    for row in range(rows.count):
        kind[row] = kind_of(plan, row)
    add_objective(plan, &builder)
    add_constraints(plan, &builder, kind, FIRST_CURVED)
    add_constraints(plan, &builder, kind, FIRST_LINEAR)
    return 0


cdef inline int kind_of(const Presolve* plan, int row) noexcept nogil:
    """Rows of one kind take the same branches in the loops, which are predicted if the rows are together."""
    cdef const Rows* rows = &plan.elimination.rows
    cdef int size = varying_size(plan, row)
    cdef int entries = row_entries(rows, row)
    if size == 0:
        return NO_KIND
    return (FIRST_CURVED if size > 1 else FIRST_LINEAR) + (entries % KINDS if rows.count > WINDOW else 0)


cdef void add_constraints(Presolve* plan, Builder* builder, const unsigned char* kind,
                          int first_kind) noexcept nogil:
    """Those of KINDS kinds, sorted by kind within each window."""
    cdef int[WINDOW] later
    cdef int[KINDS] head
    cdef int count = plan.elimination.rows.count, kinds = KINDS if count > WINDOW else 1, first = 1, row, k
    while first < count:
        memset(head, 0, sizeof(head))
        for row in reversed(range(first, min(first + WINDOW, count))):
            k = kind[row] - first_kind
            if 0 <= k < KINDS:
                later[row - first], head[k] = head[k], row
        for k in range(kinds):
            row = head[k]
            while row > 0:
                add_constraint(plan, builder, row)
                row = later[row - first]
        first += WINDOW


cdef void largest_powers(const Rows* rows, const unsigned char* fate, double* largest) noexcept nogil:
    """Each variable's largest exponent in the kept terms. A bound counts only if nothing else does."""
    cdef int row, term, first, last, j
    clear(rows.variables, largest)
    for row in range(rows.count):
        first, last = rows.row_start[row], rows.row_start[row + 1]
        if row > 0 and last - first == 1 and term_size(rows, first) == 1:
            j = rows.column[rows.term_start[first]]
            if largest[j] == 0.0 and (fate == NULL or fate[first] == KEPT):
                largest[j] = -1.0
        elif fate == NULL:
            raise_to_powers(rows, first, last, largest)
        else:
            for term in range(first, last):
                if fate[term] == KEPT:
                    raise_to_powers(rows, term, term + 1, largest)
    for j in range(rows.variables):
        largest[j] = fabs(largest[j])


cdef inline void raise_to_powers(const Rows* rows, int first, int last, double* largest) noexcept nogil:
    cdef const int* column = rows.column
    cdef const double* power = rows.power
    cdef Py_ssize_t k
    for k in range(rows.term_start[first], rows.term_start[last]):
        if fabs(power[k]) > largest[column[k]]:
            largest[column[k]] = fabs(power[k])


cdef double* smallest_powers(Arena* arena, const Rows* rows) except NULL nogil:
    cdef double* smallest = doubles(arena, rows.variables)
    cdef int k
    for k in range(rows.variables):
        smallest[k] = INFINITY
    for k in range(entry_count(rows)):
        smallest[rows.column[k]] = min(smallest[rows.column[k]], fabs(rows.power[k]))
    return smallest


cdef int start_builder(Presolve* plan, Builder* builder, Arena* arena) except -1 nogil:
    """Numbers the variables still in use, and scales them by powers of two, which round nothing.

    A few steep terms, as fitted models have, do not shrink a variable's ordinary exponents.
    """
    cdef const Rows* rows = &plan.elimination.rows
    cdef int kept = 0, j
    cdef double largest
    cdef double* smallest = NULL
    builder.reduced_variable = ints(arena, rows.variables)
    builder.scale = doubles(arena, rows.variables)
    plan.variable_source = ints(arena, rows.variables)
    plan.variable_scale = doubles(arena, rows.variables)
    if plan.elimination.pivot_count == plan.vanishing.count == 0:
        copy(rows.variables, plan.largest_power, builder.scale)
    else:
        largest_powers(rows, plan.vanishing.fate, builder.scale)
    builder.keeps_variables = True
    for j in range(rows.variables):
        largest = builder.scale[j]
        if largest > 0.0:
            builder.scale[j] = 1.0
            if largest < LEAST_UNSCALED:
                builder.scale[j] = ldexp(1.0, -max(-MOST_DOUBLINGS, ilogb(largest)))
            elif largest > MOST_UNSCALED:
                if smallest == NULL:
                    smallest = smallest_powers(arena, rows)
                builder.scale[j] = ldexp(1.0, -max(0, ilogb(smallest[j])))
            builder.reduced_variable[j] = kept
            plan.variable_source[kept], plan.variable_scale[kept] = j, builder.scale[j]
            kept += 1
        builder.keeps_variables &= builder.scale[j] == 1.0
    start_rows(&plan.reduced, arena, kept, rows.count, rows.terms + 1, entry_count(rows))
    plan.term_source = ints(arena, rows.terms + 1)
    plan.origin = <Origin*>take(arena, rows.count, sizeof(Origin))
    plan.twins = <Twin*>take(arena, rows.count, sizeof(Twin))
    plan.twin_count = 0
    builder.mask = table_mask(rows.count)
    builder.seen = filled_ints(arena, builder.mask + 1, -1)
    builder.twinned = flags(arena, rows.count)
    return 0


cdef inline int varying_size(const Presolve* plan, int row) noexcept nogil:
    """The row's kept terms, or 0 if they are all constant: the final check then judges it."""
    cdef const Rows* rows = &plan.elimination.rows
    cdef int size = 0, entries = 0, term
    if plan.vanishing.count == 0 and plan.vanishing.fate[rows.row_start[row]] == KEPT:
        entries = row_entries(rows, row)
        return row_size(rows, row) if entries > 0 else 0
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        if plan.vanishing.fate[term] == KEPT:
            size += 1
            entries += term_size(rows, term)
    return size if entries > 0 else 0


cdef void add_kept_terms(Presolve* plan, const Builder* builder, int row) noexcept nogil:
    cdef const Rows* rows = &plan.elimination.rows
    cdef int term
    if plan.vanishing.count == 0:
        add_terms(plan, builder, rows.row_start[row], rows.row_start[row + 1])
        return
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        if plan.vanishing.fate[term] == KEPT:
            add_terms(plan, builder, term, term + 1)


cdef inline void add_terms(Presolve* plan, const Builder* builder, int first, int last) noexcept nogil:
    cdef Rows source = plan.elimination.rows, target = plan.reduced
    cdef Py_ssize_t begin = source.term_start[first], end = source.term_start[last], k
    cdef Py_ssize_t shift = target.term_start[target.terms] - begin, term_shift = target.terms - first
    if builder.keeps_variables and end - begin >= LONG_COPY:
        memcpy(target.column + begin + shift, source.column + begin, (end - begin) * sizeof(int))
        copy(end - begin, source.power + begin, target.power + begin + shift)
    else:
        for k in range(begin, end):
            target.column[k + shift] = builder.reduced_variable[source.column[k]]
            target.power[k + shift] = source.power[k] * builder.scale[source.column[k]]
    for k in range(first, last):
        plan.term_source[k + term_shift] = k
        target.log_coefficient[k + term_shift] = source.log_coefficient[k]
        target.term_start[k + term_shift + 1] = source.term_start[k + 1] + shift
    plan.reduced.terms = last + term_shift
    target.term_start[last + term_shift + 1] = end + shift


cdef void add_objective(Presolve* plan, const Builder* builder) noexcept nogil:
    add_kept_terms(plan, builder, 0)
    plan.objective_vanishes = plan.reduced.terms == 0
    if plan.objective_vanishes:
        plan.term_source[0] = -1
        end_term(&plan.reduced, 0.0)
    plan.origin[0] = Origin(0, 1.0)
    end_row(&plan.reduced, False)


cdef void add_constraint(Presolve* plan, Builder* builder, int row) noexcept nogil:
    """A row of one variable becomes a bound, +-y <= b. A row seen before is only noted."""
    cdef Rows* reduced = &plan.reduced
    cdef int first = reduced.terms, twin = -1
    cdef Origin origin = Origin(row, 1.0)
    cdef double* power = reduced.power + reduced.term_start[first]
    add_kept_terms(plan, builder, row)
    if reduced.terms == first + 1 and term_size(reduced, first) == 1:
        origin.scale = 1.0 / fabs(power[0])
        power[0] = 1.0 if power[0] > 0.0 else -1.0
    if not plan.original.equality[row]:
        twin = find_twin(reduced, builder, reduced.count, reduced.terms)
    if twin < 0:
        plan.origin[reduced.count] = origin
        end_row(reduced, plan.original.equality[row])
        return
    if not builder.twinned[twin]:
        builder.twinned[twin] = True
        note_twin(plan, twin, plan.term_source[reduced.row_start[twin]], plan.origin[twin])
    note_twin(plan, twin, plan.term_source[first], origin)
    reduced.terms = first
    reduced.term_start[first + 1] = reduced.term_start[first]


cdef inline void note_twin(Presolve* plan, int reduced_row, int term, Origin origin) noexcept nogil:
    cdef Twin* twin = &plan.twins[plan.twin_count]
    twin.reduced_row, twin.term, twin.origin = reduced_row, term, origin
    plan.twin_count += 1


cdef int find_twin(const Rows* rows, Builder* builder, int row, int end) noexcept nogil:
    """The earlier row that equals this one, which stops at `end`, or -1 after entering it in the table."""
    cdef int first = rows.row_start[row], k
    cdef uint64_t state = 0
    if end - first > 1:
        for k in range(first, end):
            state = accumulate(state, 0, rows.log_coefficient[k])
    for k in range(rows.term_start[first], rows.term_start[end]):
        state = accumulate(state, rows.column[k], rows.power[k])
    state = mix(mix(state, 0.0), 0.0) & builder.mask
    while builder.seen[state] >= 0:
        if repeats(rows, builder.seen[state], first, end):
            return builder.seen[state]
        state = (state + 1) & builder.mask
    builder.seen[state] = row
    return -1


cdef bint repeats(const Rows* rows, int row, int first, int end) noexcept nogil:
    """Whether the terms from `first` to `end` are those of `row`. Single terms may differ in coefficient."""
    cdef int size = row_size(rows, row), other = rows.row_start[row], k
    if size != end - first:
        return False
    for k in range(size):
        if term_size(rows, other + k) != term_size(rows, first + k):
            return False
        if size > 1 and rows.log_coefficient[other + k] != rows.log_coefficient[first + k]:
            return False
    cdef int shift = rows.term_start[first] - rows.term_start[other]
    for k in range(rows.term_start[other], rows.term_start[other + size]):
        if rows.column[k] != rows.column[k + shift] or rows.power[k] != rows.power[k + shift]:
            return False
    return True


cdef bint load_coefficients(Presolve* plan) noexcept nogil:
    """Carries the original coefficients down. False if rows merged as equal now differ."""
    cdef Rows* reduced = &plan.reduced
    cdef const double* logs = plan.elimination.rows.log_coefficient
    cdef int term, row, k
    substitute_coefficients(&plan.elimination, plan.original)
    for term in range(plan.objective_vanishes, reduced.terms):
        reduced.log_coefficient[term] = logs[plan.term_source[term]]
    for row in range(reduced.curved, reduced.count):
        reduced.log_coefficient[reduced.row_start[row]] *= plan.origin[row].scale
    for k in range(plan.twin_count):
        if plan.twins[k].reduced_row >= reduced.curved:
            keep_tighter(plan, &plan.twins[k])
        elif not still_repeats(plan, &plan.twins[k]):
            return False
    return plan.opposites.count == 0 or are_still_opposite(&plan.opposites)


cdef bint reload_as_new(Presolve* plan, Arena* scratch, const Rows* original) except -1 nogil:
    cdef const Twin* twin
    cdef int k
    for k in reversed(range(plan.twin_count)):  # of two equally tight rows, the first is kept
        twin = &plan.twins[k]
        if twin.reduced_row >= plan.reduced.curved:
            plan.term_source[plan.reduced.row_start[twin.reduced_row]] = twin.term
            plan.origin[twin.reduced_row] = twin.origin
    memset(plan.vanishing.essential, 0, original.terms)
    return (
        load_coefficients(plan)
        and would_pair_alike(&plan.opposites, scratch, original)
        and not has_repeated_sum(&plan.reduced, scratch)
    )


cdef bint has_repeated_sum(const Rows* rows, Arena* scratch) except -1 nogil:
    cdef Builder builder
    cdef int row
    if rows.curved <= 2:
        return False
    builder.mask = table_mask(rows.curved)
    builder.seen = filled_ints(scratch, builder.mask + 1, -1)
    for row in range(1, rows.curved):
        if find_twin(rows, &builder, row, rows.row_start[row + 1]) >= 0:
            return True
    return False


cdef inline void keep_tighter(Presolve* plan, const Twin* twin) noexcept nogil:
    cdef int term = plan.reduced.row_start[twin.reduced_row]
    cdef double offered = twin.origin.scale * plan.elimination.rows.log_coefficient[twin.term]
    if offered > plan.reduced.log_coefficient[term]:
        plan.reduced.log_coefficient[term] = offered
        plan.term_source[term] = twin.term
        plan.origin[twin.reduced_row] = twin.origin


cdef bint still_repeats(const Presolve* plan, const Twin* twin) noexcept nogil:
    cdef const Rows* rows = &plan.elimination.rows
    cdef int kept = plan.reduced.row_start[twin.reduced_row], term
    for term in range(twin.term, rows.row_start[twin.origin.row + 1]):
        if plan.vanishing.fate[term] == KEPT:
            if rows.log_coefficient[term] != plan.reduced.log_coefficient[kept]:
                return False
            kept += 1
    return True


cdef int restore_point(Presolve* plan, const Point* reduced, Point* point) noexcept nogil:
    """The original y, and all multipliers but eliminated equalities'. Returns the essential terms' count."""
    cdef int k
    clear(plan.original.variables, point.y)
    clear(plan.original.count, point.multiplier)
    for k in range(plan.reduced.variables):
        point.y[plan.variable_source[k]] = plan.variable_scale[k] * reduced.y[k]
    if not plan.objective_vanishes:
        for k in range(plan.reduced.count):
            point.multiplier[plan.origin[k].row] = plan.origin[k].scale * reduced.multiplier[k]
    cdef int essential = shrink_vanishing(&plan.vanishing, &plan.elimination, point.multiplier, point.y)
    restore_variables(&plan.elimination, point.y)
    return essential


cdef void restore_duals(const Presolve* plan, double* weight, double* multiplier) noexcept nogil:
    """Completes the weights and multipliers of the rows that were taken for equalities."""
    restore_weights(&plan.elimination, weight, multiplier)
    split_pair_weights(&plan.opposites, weight, multiplier)
