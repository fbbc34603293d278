"""The pieces of a lifted form. Equal combinations and equal relations are shared."""

from libc.math cimport INFINITY, copysign, fabs

from ucgp._core.base.hashing cimport mix, table_mask
from ucgp._core.base.memory cimport (
    checked_count,
    doubles,
    filled_ints,
    flags,
    ints,
    take,
    take_zeroed,
    zero_doubles,
    zero_ints,
)
from ucgp._core.bnb.curves cimport curvature, curve_value, direction
from ucgp._core.domains cimport fit_to_domain, is_discrete
from ucgp._core.gp.rows cimport Rows, entry_count

cdef double ROUNDING = 1e-12  # of a row's largest term: more than scaling it can err


cdef Lifted* new_lifted(Arena* arena, const Instance* instance, double* unit,
                        int entry_room) except NULL nogil:
    cdef Lifted* form = <Lifted*>take_zeroed(arena, 1, sizeof(Lifted))
    cdef const Rows* rows = &instance.problem.rows
    # Clearing a row's denominators at most doubles its entries. Each may add two relations, with arguments.
    cdef int room = checked_count(2LL * instance.variables + 6LL * entry_count(rows) + 4LL * rows.terms
                                  + 8LL * rows.count + 8)
    form.instance, form.unit, form.epigraph, form.is_whole = instance, unit, -1, True
    form.linear = filled_ints(arena, instance.variables, -1)
    form.logarithm = filled_ints(arena, instance.variables, -1)
    form.role, form.variable, form.start = flags(arena, room), ints(arena, room), zero_ints(arena, room + 1)
    form.entry_room = entry_room  # for combinations; each column has its entry on top
    form.entry = ints(arena, checked_count(<long long>entry_room + room))
    form.weight = doubles(arena, entry_room + room)
    form.limits = Box(doubles(arena, room), doubles(arena, room))
    form.relations = <Relation*>take(arena, room, sizeof(Relation))
    form.sums = <ConvexSum*>take(arena, rows.count, sizeof(ConvexSum))
    form.sum_terms = <Affine*>take(arena, <Py_ssize_t>rows.terms + rows.count, sizeof(Affine))
    form.stack = <Affine*>take(arena, room, sizeof(Affine))
    form.dense, form.touched = zero_doubles(arena, room), ints(arena, room)
    form.mask = table_mask(room)
    form.known_quantities = filled_ints(arena, form.mask + 1, -1)
    form.known_relations = filled_ints(arena, form.mask + 1, -1)
    return form


cdef inline int end_quantity(Lifted* form, int count, double lower, double upper) noexcept nogil:
    cdef int quantity = form.quantities
    form.start[quantity + 1], form.variable[quantity] = form.start[quantity] + count, -1
    form.limits.lower[quantity], form.limits.upper[quantity] = lower, upper
    form.quantities += 1
    return quantity


cdef int new_column(Lifted* form, double lower, double upper) noexcept nogil:
    cdef int at = form.start[form.quantities]
    form.entry[at], form.weight[at], form.role[form.quantities] = form.quantities, 1.0, IS_COLUMN
    form.columns += 1
    return end_quantity(form, 1, lower, upper)


cdef Affine variable_column(Lifted* form, int j, int* column) noexcept nogil:
    if column[0] < 0:
        column[0] = new_column(form, 0.0, 0.0)
        form.variable[column[0]] = j
        form.limits.lower[column[0]] = column_at(form, column[0], form.instance.lower[j])
        form.limits.upper[column[0]] = column_at(form, column[0], form.instance.upper[j])
    return Affine(column[0], 1.0, 0.0)


cdef Affine linear_column(Lifted* form, int j) noexcept nogil:
    return variable_column(form, j, &form.linear[j])


cdef Affine log_column(Lifted* form, int j) noexcept nogil:
    return variable_column(form, j, &form.logarithm[j])


cdef int gather_columns(Lifted* form, int mark, double* offset) noexcept nogil:
    """Adds the stack's top up in `dense`, and lists the columns that are left in it, in order."""
    cdef int count = 0, kept = 0, item, k, column
    cdef Affine a
    for item in range(mark, form.depth):
        a = form.stack[item]
        offset[0] += a.offset
        for k in range(form.start[a.quantity] if a.quantity >= 0 else 0,
                       form.start[a.quantity + 1] if a.quantity >= 0 else 0):
            column = form.entry[k]
            if not form.role[column] & IS_BRANCHED:  # the flag is free until the form is finished
                form.role[column] |= IS_BRANCHED
                form.touched[count] = column
                count += 1
            form.dense[column] += a.scale * form.weight[k]
    form.depth = mark
    for item in range(count):
        column = form.touched[item]
        form.role[column] &= ~IS_BRANCHED
        if form.dense[column] != 0.0:
            k = kept
            while k > 0 and form.touched[k - 1] > column:
                form.touched[k] = form.touched[k - 1]
                k -= 1
            form.touched[k] = column
            kept += 1
    return kept


cdef Affine pop_sum(Lifted* form, int mark) noexcept nogil:
    """The quantity's largest weight has size 1, and its first is positive."""
    cdef Affine total = constant_affine(0.0)
    cdef int count = gather_columns(form, mark, &total.offset), at = form.start[form.quantities], k
    cdef uint64_t key = 0
    form.is_cramped |= count > form.entry_room - at
    if count == 0 or form.is_cramped:
        return total
    for k in range(count):
        total.scale = max(total.scale, fabs(form.dense[form.touched[k]]))
    total.scale = copysign(total.scale, form.dense[form.touched[0]])
    for k in range(count):
        form.entry[at + k], form.weight[at + k] = form.touched[k], form.dense[form.touched[k]] / total.scale
        form.dense[form.touched[k]] = 0.0
        key = mix(mix(key, form.entry[at + k]), form.weight[at + k])
    if count == 1:
        total.quantity = form.entry[at]
        return total
    while form.known_quantities[key & form.mask] >= 0:
        total.quantity = form.known_quantities[key & form.mask]
        if has_entries(form, total.quantity, at, count):
            return total
        key += 1
    total.quantity = form.known_quantities[key & form.mask] = end_quantity(form, count, -INFINITY, INFINITY)
    return total


cdef inline bint has_entries(const Lifted* form, int quantity, int at, int count) noexcept nogil:
    cdef int first = form.start[quantity], k
    if form.start[quantity + 1] - first != count:
        return False
    for k in range(count):
        if form.entry[first + k] != form.entry[at + k] or form.weight[first + k] != form.weight[at + k]:
            return False
    return True


cdef inline bint same_affine(Affine a, Affine b) noexcept nogil:
    return a.quantity == b.quantity and a.scale == b.scale and a.offset == b.offset


cdef Affine apply(Lifted* form, Function function, Affine first, Affine second, double power) noexcept nogil:
    cdef Relation wanted = Relation(function, -1, first, second, power, 0, False)
    cdef const Relation* known
    if function == PRODUCT and (first.quantity < 0 or second.quantity < 0):
        return scaled(second, first.offset) if first.quantity < 0 else scaled(first, second.offset)
    if first.quantity < 0:
        return constant_affine(curve_value(&wanted, first.offset))
    if function == PRODUCT and first.quantity > second.quantity:
        wanted.first, wanted.second = second, first
    cdef uint64_t key = mix(mix(mix(mix(function, wanted.first.quantity), wanted.second.quantity), power),
                            wanted.first.scale + wanted.first.offset)
    while form.known_relations[key & form.mask] >= 0:
        known = &form.relations[form.known_relations[key & form.mask]]
        if (known.function == function and known.power == power and same_affine(known.first, wanted.first)
                and same_affine(known.second, wanted.second)):
            return Affine(known.result, 1.0, 0.0)
        key += 1
    wanted.result = new_column(form, -INFINITY, INFINITY)
    form.known_relations[key & form.mask], form.relations[form.relation_count] = form.relation_count, wanted
    form.relation_count += 1
    return Affine(wanted.result, 1.0, 0.0)


cdef void constrain(Lifted* form, Affine left, bint equality, double error) noexcept nogil:
    cdef int quantity = left.quantity
    cdef double margin = ROUNDING * fabs(left.offset) + error
    if quantity < 0:
        form.is_infeasible |= (fabs(left.offset) if equality else left.offset) > ROUNDING + error
        return
    cdef double limit = -left.offset / left.scale
    margin /= fabs(left.scale)
    form.role[quantity] |= IS_LIMITED
    if equality or left.scale > 0.0:
        form.limits.upper[quantity] = min(form.limits.upper[quantity], limit + margin)
    if equality or left.scale < 0.0:
        form.limits.lower[quantity] = max(form.limits.lower[quantity], limit - margin)
    form.is_infeasible |= form.limits.lower[quantity] > form.limits.upper[quantity]


cdef void pop_convex_sum(Lifted* form, int mark) noexcept nogil:
    cdef int item
    form.sums[form.sum_count] = ConvexSum(form.sum_term_count, form.depth - mark)
    form.sum_count += 1
    for item in range(mark, form.depth):
        form.sum_terms[form.sum_term_count] = form.stack[item]
        form.sum_term_count += 1
    form.depth = mark


cdef inline int mirrored(int needs) noexcept nogil:
    return (OVER if needs & UNDER else 0) | (UNDER if needs & OVER else 0)


cdef inline int needs_along(int needs, int slope) noexcept nogil:
    """Of the argument of a function that rises (1), falls (-1), or may do either (0)."""
    return needs if slope > 0 else mirrored(needs) if slope < 0 else UNDER | OVER


cdef void pass_needs(Lifted* form, Affine a, int needs, int* needs_of) noexcept nogil:
    """To the columns of something that must be estimated from these sides."""
    cdef int k
    if a.quantity >= 0:
        for k in range(form.start[a.quantity], form.start[a.quantity + 1]):
            needs_of[form.entry[k]] |= needs if a.scale * form.weight[k] > 0.0 else mirrored(needs)


cdef inline void mark(Lifted* form, Affine a, int role) noexcept nogil:
    if a.quantity >= 0:
        form.role[a.quantity] |= role


cdef void finish_lifted(Lifted* form) noexcept nogil:
    cdef int* needs_of = form.touched
    cdef int k, j
    for k in range(form.quantities):
        needs_of[k] = 0
    for j in range(form.instance.variables):
        if is_discrete(&form.instance.domain[j]):
            if not form.is_whole and main_column(form, j) < 0:  # the rows that were left out may have it
                needs_of[linear_column(form, j).quantity] = 0
            fit_limits(form, form.linear[j])
            fit_limits(form, form.logarithm[j])
        if form.linear[j] >= 0 and form.logarithm[j] >= 0:
            form.relations[form.relation_count] = Relation(
                EXPONENTIAL, form.linear[j], Affine(form.logarithm[j], 1.0, 0.0), constant_affine(0.0), 0.0,
                0, False,
            )
            form.relation_count += 1
            needs_of[form.linear[j]] = UNDER | OVER
    for k in range(form.quantities):
        if form.role[k] & IS_LIMITED:
            pass_needs(form, Affine(k, 1.0, 0.0), (UNDER if form.limits.upper[k] < INFINITY else 0)
                       | (OVER if form.limits.lower[k] > -INFINITY else 0), needs_of)
    pass_needs(form, form.cost, UNDER, needs_of)
    for k in range(form.sum_term_count):
        pass_needs(form, form.sum_terms[k], UNDER, needs_of)
        mark(form, form.sum_terms[k], IS_READ)
    find_signs(form)
    form.is_convex = True
    for k in reversed(range(form.relation_count)):
        judge_relation(form, &form.relations[k], needs_of)


cdef void fit_limits(Lifted* form, int column) noexcept nogil:
    """A discrete column's bounds are always on its values."""
    if column < 0:
        return
    cdef int j = form.variable[column]
    cdef double lower = variable_at(form, column, form.limits.lower[column])
    cdef double upper = variable_at(form, column, form.limits.upper[column])
    if fit_to_domain(&form.instance.domain[j], form.instance.zero_allowed[j], &lower, &upper):
        form.limits.lower[column] = column_at(form, column, lower)
        form.limits.upper[column] = column_at(form, column, upper)
    else:
        form.is_infeasible = True


cdef void find_signs(Lifted* form) noexcept nogil:
    """Gives each result that cannot be negative the lower limit 0."""
    cdef const Relation* relation
    cdef int k
    for k in range(form.relation_count):
        relation = &form.relations[k]
        if relation.function == EXPONENTIAL or relation.function == SOFTPLUS or (
            relation.function != LOGARITHM and least(relation.first, &form.limits) >= 0.0
            and least(relation.second, &form.limits) >= 0.0
        ):
            form.limits.lower[relation.result] = max(form.limits.lower[relation.result], 0.0)


cdef void judge_relation(Lifted* form, Relation* relation, int* needs_of) noexcept nogil:
    cdef double lower = least(relation.first, &form.limits), upper = greatest(relation.first, &form.limits)
    cdef int needs = needs_of[relation.result], bend, slope
    relation.needs = needs
    if relation.function == PRODUCT:
        relation.is_nonconvex = needs != 0
        slope = least(relation.second, &form.limits) >= 0.0
        pass_needs(form, relation.first, needs_along(needs, slope), needs_of)
        pass_needs(form, relation.second, needs_along(needs, lower >= 0.0), needs_of)
    else:
        bend, slope = curvature(relation, lower, upper), direction(relation, lower, upper)
        relation.is_nonconvex = (needs & UNDER and bend <= 0) or (needs & OVER and bend >= 0)
        pass_needs(form, relation.first, needs_along(needs, slope), needs_of)
    mark(form, relation.first, IS_READ | (IS_BRANCHED if relation.is_nonconvex else 0))
    mark(form, relation.second, IS_READ | (IS_BRANCHED if relation.is_nonconvex else 0))
    form.is_convex &= not relation.is_nonconvex
