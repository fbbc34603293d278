"""The basis of an LP with few columns: the tableau rows of the basic columns, held explicitly.

A row's activity is a short combination of those, so rows that do not bind cost no factor work.
"""

from libc.math cimport fabs

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport clear, doubles, ints, take_zeroed, zero_doubles
from ucgp._core.lp.kernels cimport ucgp_combine, ucgp_eliminate, ucgp_row_product
from ucgp._core.lp.state cimport BASIC, Packed, Simplex, make_basic, rest_near
from ucgp._core.lp.sweep cimport Sweep, copy_new_rows, spread

cdef double SINGULAR = 1e-13  # a pivot this small beside its row counts as zero

cdef struct Tableau:
    int width  # of a row: the columns, rounded up to 8
    double* table  # row j is set while column j is basic
    int* resident  # the nonbasic variable in each slot of a row
    int* slot  # of each nonbasic column
    int* basic_columns
    int basic_count
    double* pivot_row
    double* row  # scratch
    double* pairs  # two numbers for each column, to multiply the rows by
    int* terms
    double* scales
    int weighed_rows
    Sweep sweep


cdef inline double* row_of(const Tableau* t, int column) noexcept nogil:
    return t.table + <Py_ssize_t>column * t.width


cdef void express(Simplex* lp, int variable, double* target) noexcept nogil:
    """Writes a variable in terms of the nonbasic ones."""
    cdef Tableau* t = <Tableau*>lp.dense
    cdef int k, j, basic = 0, other = lp.columns
    if variable < lp.columns:
        t.terms[0], t.scales[0], basic = variable, 1.0, 1
    else:
        for k in range(lp.row_start[variable - lp.columns], lp.row_start[variable - lp.columns + 1]):
            j = lp.entry_column[k]
            if t.slot[j] < 0:
                t.terms[basic], t.scales[basic] = j, lp.entry_value[k]
                basic += 1
            else:
                other -= 1
                t.terms[other], t.scales[other] = t.slot[j], lp.entry_value[k]
    ucgp_combine[simd.path](basic, t.terms, t.scales, t.table, t.width, target)
    for k in range(other, lp.columns):
        target[t.terms[k]] += t.scales[k]


cdef inline void weigh(Simplex* lp, int variable, double* row) noexcept nogil:
    express(lp, variable, row)
    lp.weight[variable] = 1.0 + ucgp_row_product[simd.path]((<Tableau*>lp.dense).width, row, row)


cdef void weigh_new_rows(Simplex* lp, Tableau* t) noexcept nogil:
    cdef int v
    for v in range(lp.columns + t.weighed_rows, lp.columns + lp.rows):
        if lp.place[v] == BASIC:
            weigh(lp, v, t.row)
    t.weighed_rows = lp.rows


cdef int extend(Simplex* lp) except -1 nogil:
    if lp.factored:
        weigh_new_rows(lp, <Tableau*>lp.dense)
    return copy_new_rows(lp, &(<Tableau*>lp.dense).sweep)


cdef void renumber(Simplex* lp, const int* renamed) noexcept nogil:
    cdef Tableau* t = <Tableau*>lp.dense
    cdef int s, v, weighed = 0
    for v in range(lp.columns, lp.columns + t.weighed_rows):
        weighed += renamed[v] >= 0
    t.weighed_rows, t.sweep.rows = weighed, 0
    if lp.factored:
        for s in range(lp.columns):
            t.resident[s] = renamed[t.resident[s]]


cdef void swap(Simplex* lp, Tableau* t, int leaving, int slot) noexcept nogil:
    """Gives `slot` to the variable whose row is t.pivot_row."""
    cdef int s, k = 0, entering = t.resident[slot]
    cdef double inverse = 1.0 / t.pivot_row[slot]
    cdef double* row
    ucgp_eliminate[simd.path](t.basic_count, t.basic_columns, t.table, t.width, t.pivot_row, slot, t.pairs)
    t.resident[slot] = leaving
    if leaving < lp.columns:
        while t.basic_columns[k] != leaving:
            k += 1
        t.basic_count -= 1
        t.basic_columns[k] = t.basic_columns[t.basic_count]
        t.slot[leaving] = slot
    if entering < lp.columns:
        row = row_of(t, entering)
        for s in range(t.width):
            row[s] = -inverse * t.pivot_row[s]
        row[slot] = inverse
        t.basic_columns[t.basic_count] = entering
        t.basic_count += 1
        t.slot[entering] = -1


cdef int largest_open_slot(Simplex* lp, Tableau* t) noexcept nogil:
    """The best pivot of t.pivot_row among the columns that are yet to become basic, or -1."""
    cdef int s, best = -1
    cdef double largest = 0.0, overall = 0.0
    for s in range(lp.columns):
        overall = max(overall, fabs(t.pivot_row[s]))
        if fabs(t.pivot_row[s]) > largest and t.slot[s] >= 0 and lp.place[s] == BASIC:
            best, largest = s, fabs(t.pivot_row[s])
    return best if largest > SINGULAR * overall else -1


cdef int factor(Simplex* lp) except -1 nogil:
    """Gauss-Jordan elimination: from no binding rows, brings them in one by one."""
    cdef Tableau* t = <Tableau*>lp.dense
    cdef int j, v, slot, repairs = 0
    for j in range(lp.columns):
        t.resident[j] = t.slot[j] = j
    t.basic_count = 0
    for v in range(lp.columns, lp.columns + lp.rows):
        if lp.place[v] != BASIC:
            express(lp, v, t.pivot_row)
            slot = largest_open_slot(lp, t)
            if slot >= 0:
                swap(lp, t, v, slot)
            else:
                make_basic(lp, v, 0.0)
                repairs += 1
    for j in range(lp.columns):
        if t.slot[j] < 0:
            weigh(lp, j, t.row)
        elif lp.place[j] == BASIC:
            rest_near(lp, j, lp.value[j])
            repairs += 1
    t.weighed_rows = 0
    weigh_new_rows(lp, t)
    lp.update_limit = 100 + 5 * lp.columns
    return repairs


cdef void correct_values(Simplex* lp, const double* residual, double* x) noexcept nogil:
    cdef Tableau* t = <Tableau*>lp.dense
    cdef int s, k, j
    for s in range(lp.columns):
        t.row[s] = residual[t.resident[s] - lp.columns] if t.resident[s] >= lp.columns else 0.0
    for k in range(t.basic_count):
        j = t.basic_columns[k]
        x[j] += ucgp_row_product[simd.path](t.width, row_of(t, j), t.row)


cdef void correct_duals(Simplex* lp, const double* residual, double* y) noexcept nogil:
    cdef Tableau* t = <Tableau*>lp.dense
    cdef int s, k
    for k in range(t.basic_count):
        t.scales[k] = residual[t.basic_columns[k]]
    ucgp_combine[simd.path](t.basic_count, t.basic_columns, t.scales, t.table, t.width, t.row)
    for s in range(lp.columns):
        if t.resident[s] >= lp.columns:
            y[t.resident[s] - lp.columns] += t.row[s]


cdef void find_row(Simplex* lp, int variable) noexcept nogil:
    cdef Tableau* t = <Tableau*>lp.dense
    weigh(lp, variable, t.pivot_row)
    lp.pivot_row.count, lp.pivot_row.variable, lp.pivot_row.value = lp.columns, t.resident, t.pivot_row


cdef inline int slot_of(const Tableau* t, int variable) noexcept nogil:
    cdef int slot = 0
    while t.resident[slot] != variable:
        slot += 1
    return slot


cdef void find_change(Simplex* lp, const Packed* moves) noexcept nogil:
    cdef Tableau* t = <Tableau*>lp.dense
    cdef int m, k, j, slot
    clear(2 * lp.columns, t.pairs)
    for m in range(moves.count):
        slot = slot_of(t, moves.variable[m])
        if moves.variable[m] < lp.columns:
            t.pairs[2 * moves.variable[m]] = moves.value[m]
        for k in range(t.basic_count):
            j = t.basic_columns[k]
            t.pairs[2 * j] += moves.value[m] * row_of(t, j)[slot]
    spread(lp, &t.sweep, t.pairs)


cdef int exchange(Simplex* lp, int leaving, int entering, bint dual) except -1 nogil:
    cdef Tableau* t = <Tableau*>lp.dense
    cdef int j, slot = slot_of(t, entering)
    if t.basic_count < lp.columns:
        for j in range(lp.columns):
            if t.slot[j] >= 0:
                t.pairs[2 * j], t.pairs[2 * j + 1] = j == entering, t.pivot_row[t.slot[j]]
    swap(lp, t, leaving, slot)
    if dual:
        spread(lp, &t.sweep, t.pairs)
    return 1


cdef Tableau* new_tableau(Simplex* lp) except NULL nogil:
    cdef Tableau* t = <Tableau*>take_zeroed(lp.arena, 1, sizeof(Tableau))
    cdef int n = lp.columns
    t.width = (n + 7) // 8 * 8
    t.table = doubles(lp.arena, <Py_ssize_t>n * t.width)
    t.resident, t.slot = ints(lp.arena, n), ints(lp.arena, n)
    t.basic_columns, t.terms = ints(lp.arena, n), ints(lp.arena, n)
    t.pivot_row, t.row = zero_doubles(lp.arena, t.width), zero_doubles(lp.arena, t.width)
    t.pairs, t.scales = doubles(lp.arena, 2 * n), doubles(lp.arena, n)
    return t


cdef int use_dense_basis(Simplex* lp) except -1 nogil:
    if lp.dense == NULL:
        lp.dense = new_tableau(lp)
    (<Tableau*>lp.dense).sweep.rows = (<Tableau*>lp.dense).weighed_rows = 0
    lp.basis.extend, lp.basis.renumber, lp.basis.factor = extend, renumber, factor
    lp.basis.correct_values, lp.basis.correct_duals = correct_values, correct_duals
    lp.basis.find_row, lp.basis.find_change, lp.basis.exchange = find_row, find_change, exchange
    lp.changed = lp.basics = NULL
    lp.is_sparse = lp.factored = False
    return 0
