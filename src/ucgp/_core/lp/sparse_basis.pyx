"""The basis of a large sparse LP: LU factors of the basic columns of [rows, -I], updated at each pivot."""

from libc.math cimport fabs, frexp, ldexp

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport clear, doubles, ints, take_zeroed, zero_doubles
from ucgp._core.lp.dense_basis cimport use_dense_basis
from ucgp._core.lp.elimination cimport (
    Elimination, Vectors, eliminate, make_elimination_room, push, reserve, transpose,
)
from ucgp._core.lp.state cimport BASIC, BY_SIZE, CAN_FALL, CAN_RISE, Packed, Simplex, make_basic, rest_near
from ucgp._core.lp.triangles cimport (
    MOST_UPDATES, Triangles, replace_column, solve_lower, solve_lower_transposed, solve_upper,
    solve_upper_transposed, stage_column,
)

cdef enum:
    MOST_DENSE_COLUMNS = 5000

cdef double TINY = 1e-14  # an entry of a tableau row
cdef double DISAGREEMENT = 1e-8  # between a pivot from its row and from its column
cdef double DENSE_SPEEDUP = 25.0  # an entry of these factors costs as much as so many of a dense tableau

cdef struct Factors:
    Triangles triangles
    Elimination elimination
    Vectors by_column  # the LP's entries
    bint rows_changed
    int room  # for rows
    int* step_of_row
    int* row_of_step
    int* step_of  # each basic variable
    int* basics
    int* position  # of each basic variable in `basics`
    int* kernel_rows
    int* kernel_columns
    double* vector  # by step; zero between calls
    double* sums  # by column; zero between calls
    int* run_length  # of the consecutive columns that a row starts with, if long
    Packed solution
    Packed overlaps
    Packed combination  # for the update that may follow find_row
    Packed edge  # the leaving variable's row of the inverse, by step
    Packed pivot_row


cdef int make_packed(Simplex* lp, Packed* packed, int room) except -1 nogil:
    packed.variable, packed.value = ints(lp.arena, room), doubles(lp.arena, room)
    return 0


cdef int make_room(Simplex* lp, Factors* f) except -1 nogil:
    cdef Triangles* t = &f.triangles
    cdef int m = lp.row_room, steps = m + MOST_UPDATES
    make_elimination_room(&f.elimination, lp.arena, max(m, lp.columns))
    f.step_of_row, f.row_of_step, f.basics = ints(lp.arena, m), ints(lp.arena, m), ints(lp.arena, m)
    f.step_of, f.position = ints(lp.arena, lp.columns + m), ints(lp.arena, lp.columns + m)
    f.kernel_rows, f.run_length = ints(lp.arena, m), ints(lp.arena, m)
    f.vector = zero_doubles(lp.arena, steps)
    make_packed(lp, &f.solution, steps)
    make_packed(lp, &f.overlaps, steps)
    make_packed(lp, &f.combination, steps)
    make_packed(lp, &f.edge, m)
    t.inverse_pivot, t.owner = doubles(lp.arena, steps), ints(lp.arena, steps)
    t.lower_step, t.lower.start = ints(lp.arena, m), ints(lp.arena, m + 1)
    t.upper_rows.start, t.upper_columns.start = ints(lp.arena, m + 2), ints(lp.arena, steps + 2)
    f.room = m
    return 0


cdef void measure_runs(const Simplex* lp, Factors* f) noexcept nogil:
    cdef int i, k, start
    for i in range(lp.rows):
        k = start = lp.row_start[i]
        while k < lp.row_start[i + 1] and lp.entry_column[k] - lp.entry_column[start] == k - start:
            k += 1
        f.run_length[i] = k - start if k - start >= 32 else 0


cdef int extend(Simplex* lp) except -1 nogil:
    cdef Factors* f = <Factors*>lp.sparse
    cdef Vectors by_row
    if f.rows_changed or f.triangles.size != lp.rows:
        lp.factored = False
        if f.room < lp.row_room:
            make_room(lp, f)
        by_row.start, by_row.index, by_row.value = lp.row_start, lp.entry_column, lp.entry_value
        transpose(lp.arena, &by_row, lp.rows, &f.by_column, lp.columns)
        measure_runs(lp, f)
        f.rows_changed, f.triangles.size = False, lp.rows
    lp.changed, lp.basics = f.solution.variable, f.basics
    return 0


cdef void renumber(Simplex* lp, const int* renamed) noexcept nogil:
    (<Factors*>lp.sparse).rows_changed = True


cdef int eliminate_kernel(Simplex* lp, Factors* f) except -1 nogil:
    """Returns how many rows and columns were left over, having taken them out of the kernel."""
    cdef Elimination* e = &f.elimination
    cdef Vectors* kernel = &e.columns.entries
    cdef int* local = f.step_of_row
    cdef int i, j, k, rows = 0, columns = 0
    for i in range(lp.rows):
        local[i] = -1
        if lp.place[lp.columns + i] != BASIC:
            local[i], f.kernel_rows[rows] = rows, i
            rows += 1
    kernel.size = kernel.start[0] = 0
    for j in range(lp.columns):
        if lp.place[j] == BASIC:
            reserve(lp.arena, kernel, f.by_column.start[j + 1] - f.by_column.start[j])
            for k in range(f.by_column.start[j], f.by_column.start[j + 1]):
                if local[f.by_column.index[k]] >= 0:
                    push(kernel, local[f.by_column.index[k]], f.by_column.value[k])
            f.kernel_columns[columns] = j
            columns += 1
            kernel.start[columns] = kernel.size
    eliminate(e, rows, columns)
    for k in range(rows):
        if e.rows.count[k] >= 0:
            make_basic(lp, lp.columns + f.kernel_rows[k], 0.0)
    for k in range(columns):
        if e.columns.count[k] >= 0:
            rest_near(lp, f.kernel_columns[k], lp.value[f.kernel_columns[k]])
    return rows + columns - 2 * e.steps


cdef inline void set_step(Factors* f, int step, int row, int owner, double pivot) noexcept nogil:
    f.step_of_row[row], f.row_of_step[step] = step, row
    f.step_of[owner] = f.position[owner] = step
    f.triangles.owner[step] = f.basics[step] = owner
    f.triangles.inverse_pivot[step] = 1.0 / pivot


cdef void number_steps(Simplex* lp, Factors* f) noexcept nogil:
    """The rows that do not bind come first, each its own pivot; then the kernel."""
    cdef Elimination* e = &f.elimination
    cdef int i, k, step = 0
    for i in range(lp.rows):
        if lp.place[lp.columns + i] == BASIC:
            set_step(f, step, i, lp.columns + i, -1.0)
            step += 1
    for k in range(e.steps):
        set_step(f, step + k, f.kernel_rows[e.pivot_row[k]], f.kernel_columns[e.pivot_column[k]], e.pivot[k])


cdef int gather_lower(Simplex* lp, Factors* f) except -1 nogil:
    cdef Elimination* e = &f.elimination
    cdef Triangles* t = &f.triangles
    cdef int step, k
    t.lower_count = t.lower.size = t.lower.start[0] = 0
    reserve(lp.arena, &t.lower, e.lower.size)
    for step in range(e.steps):
        for k in range(e.lower.start[step], e.lower.start[step + 1]):
            push(&t.lower, f.step_of_row[f.kernel_rows[e.lower.index[k]]], e.lower.value[k])
        if t.lower.size > t.lower.start[t.lower_count]:
            t.lower_step[t.lower_count] = lp.rows - e.steps + step
            t.lower_count += 1
            t.lower.start[t.lower_count] = t.lower.size
    return 0


cdef int gather_upper(Simplex* lp, Factors* f) except -1 nogil:
    cdef Elimination* e = &f.elimination
    cdef Vectors* rows = &f.triangles.upper_rows
    cdef int step, i, k, loose = lp.rows - e.steps
    rows.size = rows.start[0] = 0
    reserve(lp.arena, rows, lp.row_start[lp.rows] + e.upper.size)
    for step in range(loose):
        i = f.row_of_step[step]
        for k in range(lp.row_start[i], lp.row_start[i + 1]):
            if lp.place[lp.entry_column[k]] == BASIC:
                push(rows, f.step_of[lp.entry_column[k]], lp.entry_value[k])
        rows.start[step + 1] = rows.size
    for step in range(e.steps):
        for k in range(e.upper.start[step], e.upper.start[step + 1]):
            push(rows, f.step_of[f.kernel_columns[e.upper.index[k]]], e.upper.value[k])
        rows.start[loose + step + 1] = rows.size
    transpose(lp.arena, rows, lp.rows, &f.triangles.upper_columns, lp.rows)
    return reserve(lp.arena, &f.triangles.upper_columns, lp.rows + 1)


cdef bint dense_is_quicker(const Simplex* lp, const Factors* f) noexcept nogil:
    cdef double entries = f.triangles.lower.size + f.triangles.upper_rows.size
    cdef double dense_work = <double>f.elimination.steps * lp.columns + 3.0 * lp.row_start[lp.rows]
    return lp.columns <= MOST_DENSE_COLUMNS and DENSE_SPEEDUP * entries > dense_work


cdef int factor(Simplex* lp) except -1 nogil:
    cdef Factors* f = <Factors*>lp.sparse
    cdef int repairs = eliminate_kernel(lp, f)
    if repairs:
        return repairs + factor(lp)
    number_steps(lp, f)
    gather_lower(lp, f)
    gather_upper(lp, f)
    if lp.storage == BY_SIZE and not lp.ill_conditioned and dense_is_quicker(lp, f):
        use_dense_basis(lp)
        lp.basis.extend(lp)
        return lp.basis.factor(lp)
    f.triangles.updates = f.triangles.combinations.size = f.triangles.combinations.start[0] = 0
    lp.update_limit = MOST_UPDATES
    return 0


cdef double normalise(int count, double* vector) noexcept nogil:
    """Brings a right-hand side to order 1, exactly, and returns what to multiply the solution by."""
    cdef double largest = 1e-300
    cdef int k, exponent
    for k in range(count):
        largest = max(largest, fabs(vector[k]))
    frexp(largest, &exponent)
    cdef double inverse = ldexp(1.0, -exponent)
    for k in range(count):
        vector[k] *= inverse
    return 1.0 / inverse


cdef void correct_values(Simplex* lp, const double* residual, double* x) noexcept nogil:
    cdef Factors* f = <Factors*>lp.sparse
    cdef int i, k
    for i in range(lp.rows):
        if lp.place[lp.columns + i] != BASIC:
            f.vector[f.step_of_row[i]] = residual[i]
    cdef double scale = normalise(lp.rows, f.vector)
    solve_lower(&f.triangles, f.vector)
    solve_upper(&f.triangles, f.vector, &f.solution)
    for k in range(f.solution.count):
        x[f.solution.variable[k]] += scale * f.solution.value[k]


cdef void correct_duals(Simplex* lp, const double* residual, double* y) noexcept nogil:
    cdef Factors* f = <Factors*>lp.sparse
    cdef int k, step
    for k in range(lp.rows):
        if f.basics[k] < lp.columns:
            f.vector[f.step_of[f.basics[k]]] = residual[f.basics[k]]
    cdef double scale = normalise(lp.rows + f.triangles.updates, f.vector)
    solve_upper_transposed(&f.triangles, f.vector, 0, &f.combination)
    solve_lower_transposed(&f.triangles, f.vector)
    for step in range(lp.rows):
        if lp.place[lp.columns + f.row_of_step[step]] != BASIC:
            y[f.row_of_step[step]] += scale * f.vector[step]
        f.vector[step] = 0.0


cdef inline void list_rate(Packed* row, int variable, double rate) noexcept nogil:
    row.variable[row.count], row.value[row.count] = variable, rate
    row.count += 1


cdef Packed list_by_scanning(Simplex* lp, Factors* f, Packed row) noexcept nogil:
    cdef double* sums = f.sums
    cdef const unsigned char* place = lp.place
    cdef Py_ssize_t e, i, j, k
    cdef double scale
    for e in range(f.edge.count):
        i, scale = f.row_of_step[f.edge.variable[e]], f.edge.value[e]
        k = lp.row_start[i] + f.run_length[i]
        if f.run_length[i]:
            simd.add_scaled(f.run_length[i], -scale, lp.entry_value + lp.row_start[i],
                            sums + lp.entry_column[lp.row_start[i]])
        for k in range(k, lp.row_start[i + 1]):
            sums[lp.entry_column[k]] -= scale * lp.entry_value[k]
    for j in range(lp.columns):
        if place[j] & (CAN_RISE | CAN_FALL) and fabs(sums[j]) > TINY:
            list_rate(&row, j, sums[j])
    clear(lp.columns, sums)
    return row


cdef Packed list_by_scattering(Simplex* lp, Factors* f, Packed row) noexcept nogil:
    cdef double* sums = f.sums
    cdef const unsigned char* place = lp.place
    cdef const int* column = lp.entry_column
    cdef const double* value = lp.entry_value
    cdef Py_ssize_t e, i, j, k, first = row.count, end = row.count
    cdef double scale, total
    for e in range(f.edge.count):
        i, scale = f.row_of_step[f.edge.variable[e]], f.edge.value[e]
        for k in range(lp.row_start[i], lp.row_start[i + 1]):
            j = column[k]
            if place[j] & (CAN_RISE | CAN_FALL):
                row.variable[end] = j
                end += sums[j] == 0.0
                total = sums[j] - scale * value[k]
                sums[j] = total if total != 0.0 else TINY  # never zero once listed
    for k in range(first, end):
        j = row.variable[k]
        if fabs(sums[j]) > TINY:
            list_rate(&row, j, sums[j])
        sums[j] = 0.0
    return row


cdef void multiply_edge(Simplex* lp, Factors* f) noexcept nogil:
    """Sets the pivot row from the edge. Fixed variables never enter, so it leaves them out."""
    cdef Packed row = f.pivot_row
    cdef long long entries = 0
    cdef int e, i
    row.count = 0
    for e in range(f.edge.count):
        i = f.row_of_step[f.edge.variable[e]]
        entries += lp.row_start[i + 1] - lp.row_start[i]
        if lp.place[lp.columns + i] & (CAN_RISE | CAN_FALL):
            list_rate(&row, lp.columns + i, f.edge.value[e])
    if 2 * entries > lp.columns:
        lp.pivot_row = list_by_scanning(lp, f, row)
    else:
        lp.pivot_row = list_by_scattering(lp, f, row)


cdef void find_row(Simplex* lp, int variable) noexcept nogil:
    cdef Factors* f = <Factors*>lp.sparse
    cdef double* y = f.vector
    cdef double weight = 0.0
    cdef Py_ssize_t step
    y[f.step_of[variable]] = 1.0
    solve_upper_transposed(&f.triangles, y, f.step_of[variable], &f.combination)
    solve_lower_transposed(&f.triangles, y)
    f.edge.count = 0
    for step in range(lp.rows):
        if y[step] != 0.0:
            if fabs(y[step]) > TINY:
                list_rate(&f.edge, step, y[step])
                weight += y[step] * y[step]
            y[step] = 0.0
    lp.weight[variable] = max(weight, 1e-4)
    multiply_edge(lp, f)


cdef void solve_for_moves(Simplex* lp, Factors* f, const Packed* moves) noexcept nogil:
    """Solves for the sum of the moves' columns, into f.solution, and stages that sum for an update."""
    cdef int m, k, v
    for m in range(moves.count):
        v = moves.variable[m]
        if v >= lp.columns:
            f.vector[f.step_of_row[v - lp.columns]] -= moves.value[m]
        else:
            for k in range(f.by_column.start[v], f.by_column.start[v + 1]):
                f.vector[f.step_of_row[f.by_column.index[k]]] += moves.value[m] * f.by_column.value[k]
    solve_lower(&f.triangles, f.vector)
    stage_column(&f.triangles, f.vector)
    solve_upper(&f.triangles, f.vector, &f.solution)


cdef void find_change(Simplex* lp, const Packed* moves) noexcept nogil:
    cdef Factors* f = <Factors*>lp.sparse
    cdef int k
    solve_for_moves(lp, f, moves)
    for k in range(f.solution.count):
        lp.change[f.solution.variable[k]], lp.overlap[f.solution.variable[k]] = -f.solution.value[k], 0.0
    lp.changed_count = f.solution.count


cdef void find_overlap(Simplex* lp, Factors* f) noexcept nogil:
    cdef int k
    for k in range(f.edge.count):
        f.vector[f.edge.variable[k]] = f.edge.value[k]
    solve_lower(&f.triangles, f.vector)
    solve_upper(&f.triangles, f.vector, &f.overlaps)
    for k in range(f.overlaps.count):
        lp.overlap[f.overlaps.variable[k]] = f.overlaps.value[k]


cdef inline double entry_for(const Packed* packed, int variable) noexcept nogil:
    cdef int k
    for k in range(packed.count):
        if packed.variable[k] == variable:
            return packed.value[k]
    return 0.0


cdef double rate_by_edge(Simplex* lp, Factors* f, int entering) noexcept nogil:
    """The product of the edge and the entering variable's column."""
    cdef double total = 0.0
    cdef int k
    if entering >= lp.columns:
        return -entry_for(&f.edge, f.step_of_row[entering - lp.columns])
    for k in range(f.edge.count):
        f.vector[f.edge.variable[k]] = f.edge.value[k]
    for k in range(f.by_column.start[entering], f.by_column.start[entering + 1]):
        total += f.by_column.value[k] * f.vector[f.step_of_row[f.by_column.index[k]]]
    for k in range(f.edge.count):
        f.vector[f.edge.variable[k]] = 0.0
    return total


cdef int exchange(Simplex* lp, int leaving, int entering, bint dual) except -1 nogil:
    cdef Factors* f = <Factors*>lp.sparse
    cdef double one = 1.0
    cdef Packed rise
    if dual:
        rise.count, rise.variable, rise.value = 1, &entering, &one
        find_change(lp, &rise)
        find_overlap(lp, f)
    cdef double pivot = entry_for(&f.solution, leaving), by_row = rate_by_edge(lp, f, entering)
    if lp.updates > 0 and not fabs(pivot - by_row) < DISAGREEMENT * fabs(pivot):
        return 0
    f.step_of[entering], f.position[entering] = lp.rows + f.triangles.updates, f.position[leaving]
    f.basics[f.position[entering]] = entering
    replace_column(lp.arena, &f.triangles, f.step_of[leaving], entering, &f.combination,
                   pivot if pivot != 0.0 else by_row)
    return 1


cdef Factors* new_factors(Simplex* lp) except NULL nogil:
    cdef Factors* f = <Factors*>take_zeroed(lp.arena, 1, sizeof(Factors))
    cdef int n = lp.columns
    f.by_column.start, f.kernel_columns = ints(lp.arena, n + 2), ints(lp.arena, n + 1)
    f.triangles.combinations.start = ints(lp.arena, MOST_UPDATES + 1)
    f.sums = zero_doubles(lp.arena, n)
    make_packed(lp, &f.pivot_row, n + 1)
    return f


cdef int use_sparse_basis(Simplex* lp) except -1 nogil:
    if lp.sparse == NULL:
        lp.sparse = new_factors(lp)
    (<Factors*>lp.sparse).rows_changed = True
    lp.basis.extend, lp.basis.renumber, lp.basis.factor = extend, renumber, factor
    lp.basis.correct_values, lp.basis.correct_duals = correct_values, correct_duals
    lp.basis.find_row, lp.basis.find_change, lp.basis.exchange = find_row, find_change, exchange
    lp.is_sparse, lp.factored = True, False
    return 0
