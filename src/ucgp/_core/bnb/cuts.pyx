"""Adds cuts to a relaxation, and drops them."""

from libc.math cimport fabs, isfinite

from ucgp._core.base.memory cimport checked_count, flags, regrow
from ucgp._core.bnb.lifted cimport Lifted, Relation
from ucgp._core.bnb.relaxation cimport cut_count
from ucgp._core.lp.simplex cimport add_row, drop_rows, row_is_binding

cdef enum:
    TIGHTENING_AGE = 4  # nodes that a pass of bound tightening counts as, for all the cuts that it adds
    STALE_SHARE = 4  # stale cuts go once they are this part of all; each drop makes the LP copy its rows

cdef double CANCELLED = 1e-300  # stands for 0 in a column that is listed already
cdef double FARTHEST_LIMIT = 1e9  # beside the row's largest entry


cdef void add_to_cut(Relaxation* relaxation, Affine a, double weight) noexcept nogil:
    cdef const Lifted* form = relaxation.form
    cdef int k, column
    relaxation.offset += weight * a.offset
    if a.quantity < 0 or weight == 0.0:
        return
    for k in range(form.start[a.quantity], form.start[a.quantity + 1]):
        column = relaxation.place[form.entry[k]]
        if relaxation.dense[column] == 0.0:
            relaxation.touched[relaxation.touched_count] = column
            relaxation.touched_count += 1
        relaxation.dense[column] += weight * a.scale * form.weight[k]
        if relaxation.dense[column] == 0.0:
            relaxation.dense[column] = CANCELLED


cdef bint end_cut(Relaxation* relaxation, Cut cut, double least_violation) except -1 nogil:
    cdef double* entries = relaxation.magnitude
    cdef double largest = 0.0, violation = relaxation.offset, limit = -relaxation.offset, total = 0.0
    cdef int count = relaxation.touched_count, cuts = cut_count(relaxation), k, column
    relaxation.touched_count, relaxation.offset = 0, 0.0
    for k in range(count):
        column = relaxation.touched[k]
        entries[k], relaxation.dense[column] = relaxation.dense[column], 0.0
        if entries[k] == CANCELLED:
            entries[k] = 0.0
        violation += entries[k] * relaxation.value[relaxation.quantity[column]]
        largest, total = max(largest, fabs(entries[k])), total + entries[k]
    if not isfinite(total) or not fabs(limit) < FARTHEST_LIMIT * largest:
        return False
    if violation < least_violation * largest:
        return False
    for k in range(count):
        entries[k] /= largest
    if cuts == relaxation.cut_room:
        relaxation.cut_room = checked_count(2LL * cuts + 64)
        relaxation.cuts = <Cut*>regrow(relaxation.arena, relaxation.cuts, cuts, relaxation.cut_room,
                                       sizeof(Cut))
        relaxation.dropped = flags(relaxation.arena, <Py_ssize_t>relaxation.lp.rows + relaxation.cut_room)
    add_row(relaxation.lp, count, relaxation.touched, entries, -INFINITY, limit / largest)
    cut.share = 1.0 / largest
    relaxation.cuts[cuts] = cut
    return True


cdef inline bint holds(const Relaxation* relaxation, const Cut* cut) noexcept nogil:
    cdef const Relation* relation = &relaxation.form.relations[cut.relation]
    return (is_within(range_of(relation.first, &relaxation.box), cut.first)
            and is_within(range_of(relation.second, &relaxation.box), cut.second))


cdef int review_cuts(Relaxation* relaxation, bint at_new_node) except -1 nogil:
    cdef int first = relaxation.own_variables - relaxation.lp.columns, count = cut_count(relaxation)
    cdef int stale = 0, kept = 0, k
    cdef bint is_forced = False, is_binding, is_replaced
    cdef unsigned char* dropped = relaxation.dropped
    cdef Cut* cut
    for k in range(count):
        cut, is_binding = &relaxation.cuts[k], row_is_binding(relaxation.lp, first + k)
        cut.age = 0 if is_binding else cut.age + (1 if at_new_node else TIGHTENING_AGE)
        if cut.relation >= 0 and at_new_node and not holds(relaxation, cut):
            dropped[first + k] = is_forced = True
        elif cut.generation >= 0:
            is_replaced = cut.generation < relaxation.envelopes[cut.relation].generation
            dropped[first + k] = is_replaced and not is_binding
        else:
            dropped[first + k] = cut.age > cut.life
        stale += dropped[first + k]
    if is_forced or STALE_SHARE * stale > count:
        for k in range(count):
            relaxation.cuts[kept] = relaxation.cuts[k]
            kept += not dropped[first + k]
        drop_rows(relaxation.lp, dropped)
    return 0
