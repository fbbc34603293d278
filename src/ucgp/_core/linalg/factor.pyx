"""The numbers of an LDLᵀ factor: dense, column by column, or front by front."""

from libc.math cimport fabs
from libc.string cimport memset

from ucgp._core.base.memory cimport checked_count, clear, doubles, take, take_zeroed, zero_doubles
from ucgp._core.base.team cimport MOST_MEMBERS
from ucgp._core.linalg.kernels cimport DEPTH, Panel, Product, is_sound, kernels
from ucgp._core.linalg.multifrontal cimport factorize_fronts, solve_fronts
from ucgp._core.linalg.panel cimport (
    choose_kernels,
    eliminate_panel,
    is_worth_threads,
    must_stop,
    subtract_product,
    work_for_panels,
)
from ucgp._core.linalg.structure cimport Layout, analyse, panel_flops, panel_stride

cdef enum:
    OVERRUN = 8  # doubles: the kernels read up to a whole vector beyond an array
    LEAST_DEPTH = 16  # of a product with a dense factor; shallower ones do not pay for their packing

cdef double LEAST_PIVOT = 1e-200  # its inverse overflows no product


cdef Factor* new_factor(Arena* arena, int size) except NULL nogil:
    cdef Factor* factor = <Factor*>take_zeroed(arena, 1, sizeof(Factor))
    factor.size = size
    factor.signs = <signed char*>memset(take(arena, size, 1), 1, size)
    factor.pivots = doubles(arena, size)
    factor.inverses = zero_doubles(arena, <Py_ssize_t>size + OVERRUN)
    return factor


cdef double* reserve_panels(Arena* arena, Factor* factor, Py_ssize_t count, int depth,
                            int height) except NULL nogil:
    """Returns room for `count` values, which kernels read a vector beyond. Takes room for their work too."""
    cdef Eliminator* eliminator = &factor.eliminator
    cdef double* panels = doubles(arena, count + OVERRUN)
    clear(OVERRUN, panels + count)
    eliminator.pivots, eliminator.inverses = factor.pivots, factor.inverses
    eliminator.work_size = work_for_panels(depth, height)
    eliminator.work = doubles(
        arena, eliminator.work_size * (MOST_MEMBERS if is_worth_threads(factor.flops) else 1))
    return panels


cdef int make_dense(Arena* arena, Factor* factor) except -1 nogil:
    factor.is_dense = True
    factor.value_count = checked_count(<long long>factor.size * factor.size)
    factor.stride = panel_stride(factor.size)
    factor.value_count = checked_count(<long long>factor.size * factor.stride)
    factor.flops = panel_flops(factor.size, 0)
    factor.values = reserve_panels(arena, factor, factor.value_count, max(factor.size, <int>LEAST_DEPTH),
                                   factor.size)
    return 0


cdef Factor* dense_factor(Arena* arena, int size) except NULL nogil:
    cdef Factor* factor = new_factor(arena, size)
    make_dense(arena, factor)
    return factor


cdef Factor* sparse_factor(Arena* arena, int size, const int* start, const int* neighbours, int border,
                           int* slots, int* diagonal_slots, Clock* clock=NULL) except NULL nogil:
    cdef Factor* factor = new_factor(arena, size)
    cdef Structure* structure = &factor.structure
    cdef int i, k
    analyse(arena, structure, size, start, neighbours, border, slots, diagonal_slots, clock)
    if structure.layout == Layout.DENSE:
        make_dense(arena, factor)
        for i in range(size):
            diagonal_slots[i] = i * factor.stride + i
            for k in range(start[i], start[i + 1]):
                slots[k] = i * factor.stride + neighbours[k]
        return factor
    factor.value_count = structure.value_count
    factor.flops = structure.flops
    factor.values = doubles(arena, factor.value_count)
    if structure.layout == Layout.FRONTS:
        factor.fronts = Multifrontal(
            structure, &factor.eliminator, size, factor.values,
            reserve_panels(arena, factor, structure.panel_count, structure.widest, structure.tallest),
            doubles(arena, structure.stack_size + OVERRUN), doubles(arena, size + structure.copy_count))
    return factor


cdef inline double pivot_bound(double diagonal, double floor, signed char sign) noexcept nogil:
    """The least size of a sound pivot, with its sign."""
    cdef double least = max(LEAST_PIVOT, floor * fabs(diagonal))
    return 0.0 if floor < 0.0 else -least if sign < 0 else least


cdef void factorize_columns(Factor* factor) noexcept nogil:
    cdef const int* start = factor.structure.column_start
    cdef const int* target = factor.structure.targets
    cdef double* values = factor.values
    cdef const double* diagonal = values + start[factor.size]
    cdef double inverse, scaled
    cdef int j, p, q, end
    for j in range(factor.size):
        if is_sound(diagonal[j], factor.pivots[j]):
            inverse = 1.0 / diagonal[j]
        else:
            inverse = 0.0
            factor.eliminator.repaired += 1
        factor.inverses[j] = inverse
        end = start[j + 1]
        for p in range(start[j], end):
            scaled = values[p] * inverse
            for q in range(p, end):
                values[target[0]] -= scaled * values[q]
                target += 1
            values[p] = scaled


cdef int factorize(Factor* factor, double floor, Clock* clock) except -1 nogil:
    cdef Eliminator* eliminator = &factor.eliminator
    cdef bint late
    choose_kernels(eliminator, factor.flops, factor.threads)
    eliminator.clock = clock
    bound_pivots(factor, floor)
    if factor.is_dense:
        late = eliminate_panel(eliminator, 0, factor.size, factor.size, factor.stride, factor.values, NULL)
    elif factor.structure.layout == Layout.FRONTS:
        late = factorize_fronts(&factor.fronts)
    else:
        factorize_columns(factor)
        late = must_stop(eliminator, factor.flops)
    factor.repaired = eliminator.repaired
    return late


cdef inline void bound_pivots(Factor* factor, double floor) noexcept nogil:
    cdef const Structure* structure = &factor.structure
    cdef int j
    if factor.is_dense:
        for j in range(factor.size):
            factor.pivots[j] = pivot_bound(factor.values[j * factor.stride + j], floor, factor.signs[j])
        return
    for j in range(factor.size):
        factor.pivots[j] = pivot_bound(
            factor.values[structure.diagonal[j]], floor, factor.signs[structure.order[j]])


cdef void solve_columns(Factor* factor, double* vector) noexcept nogil:
    cdef const int* start = factor.structure.column_start
    cdef const int* rows = factor.structure.rows
    cdef const int* order = factor.structure.order
    cdef const double* values = factor.values
    cdef double known
    cdef int j, p
    for j in range(factor.size):
        known = vector[order[j]]
        for p in range(start[j], start[j + 1]):
            vector[rows[p]] -= values[p] * known
    for j in reversed(range(factor.size)):
        known = vector[order[j]] * factor.inverses[j]
        for p in reversed(range(start[j], start[j + 1])):
            known -= values[p] * vector[rows[p]]
        vector[order[j]] = known


cdef void solve_factored(Factor* factor, double* vector) noexcept nogil:
    cdef Panel whole
    if factor.is_dense:
        whole = Panel(factor.size, factor.size, factor.stride, factor.values, factor.inverses, NULL, False)
        kernels[factor.eliminator.path].solve(&whole, vector, factor.eliminator.work)
    elif factor.structure.layout == Layout.FRONTS:
        solve_fronts(&factor.fronts, vector)
    else:
        solve_columns(factor, vector)


cdef int add_outer_products(Factor* factor, int count, const double* vectors,
                            const double* scales) except -1 nogil:
    cdef double[DEPTH] negated
    cdef Py_ssize_t stride = factor.stride
    cdef int k, depth, done = 0
    choose_kernels(&factor.eliminator, <double>count * factor.size * factor.size, 1)
    while done < count:
        depth = min(count - done, DEPTH, max(factor.size, <int>LEAST_DEPTH))
        for k in range(depth):
            negated[k] = -scales[done + k]
        subtract_product(&factor.eliminator, Product(factor.size, factor.size, depth, vectors + done * stride,
                                                     stride, &negated[0], factor.values, stride, False))
        done += depth
    return 0
