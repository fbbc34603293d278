"""The numbers of an LDLᵀ factor: dense, column by column, or front by front."""

from libc.math cimport fabs
from libc.string cimport memset

from ucgp._core.base cimport simd
from ucgp._core.base.clock cimport out_of_time
from ucgp._core.base.memory cimport checked_count, clear, doubles, take, take_zeroed, zero_doubles
from ucgp._core.linalg.blas cimport load_blas, multiply
from ucgp._core.linalg.kernels cimport DEPTH, SPAN, Addition, Panel, Product, add_update, is_sound, kernels
from ucgp._core.linalg.structure cimport Front, Layout, analyse, padded, panel_flops, panel_stride

cdef enum:
    PORTABLE = 0  # the one vector path whose products BLAS outruns
    BLAS_COLUMNS = 128  # in one call, which also computes the unused triangle of that size
    CACHED_VALUES = 1 << 18  # about a second-level cache; solves with a larger factor prefetch
    OVERRUN = 8  # doubles: the kernels read up to a whole vector beyond an array
    STRIP_ROOM = 32  # columns of work that a product needs beyond its own; see panel_kernels.h
    LEAST_DEPTH = 16  # of a product with a dense factor; shallower ones do not pay for their packing

cdef double LEAST_PIVOT = 1e-200  # its inverse overflows no product
cdef double FLOPS_BETWEEN_POLLS = 1e7  # about a millisecond
cdef double FLOPS_FOR_BLAS = 4e5  # a smaller product does not pay for the call


cdef Factor* new_factor(Arena* arena, int size) except NULL nogil:
    cdef Factor* factor = <Factor*>take_zeroed(arena, 1, sizeof(Factor))
    factor.size = size
    factor.signs = <signed char*>memset(take(arena, size, 1), 1, size)
    factor.pivots = doubles(arena, size)
    factor.inverses = zero_doubles(arena, <Py_ssize_t>size + OVERRUN)
    return factor


cdef int reserve_panels(Arena* arena, Factor* factor, int depth, int height) except -1 nogil:
    """Room for the values, which kernels read a vector beyond, and for products and solves."""
    factor.values = doubles(arena, factor.value_count + OVERRUN)
    clear(OVERRUN, factor.values + factor.value_count)
    factor.work = doubles(arena, max(min(depth, DEPTH) * (min(height, SPAN) + STRIP_ROOM), height + OVERRUN))
    return 0


cdef int make_dense(Arena* arena, Factor* factor) except -1 nogil:
    factor.is_dense = True
    factor.value_count = checked_count(<long long>factor.size * factor.size)
    factor.stride = panel_stride(factor.size)
    factor.value_count = checked_count(<long long>factor.size * factor.stride)
    factor.flops = panel_flops(factor.size, 0)
    return reserve_panels(arena, factor, max(factor.size, <int>LEAST_DEPTH), factor.size)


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
    factor.stack = doubles(arena, structure.stack_size + OVERRUN)
    reserve_panels(arena, factor, structure.widest, structure.tallest)
    return factor


cdef inline double pivot_bound(double diagonal, double floor, signed char sign) noexcept nogil:
    """The least size of a sound pivot, with its sign."""
    cdef double least = max(LEAST_PIVOT, floor * fabs(diagonal))
    return 0.0 if floor < 0.0 else -least if sign < 0 else least


cdef inline bint must_stop(Factor* factor, double flops, Clock* clock) except -1 nogil:
    factor.unpolled += flops
    if factor.unpolled < FLOPS_BETWEEN_POLLS:
        return False
    factor.unpolled = 0
    return out_of_time(clock)


cdef void subtract_by_blas(const Product* product, double* scaled) noexcept nogil:
    cdef int j, k, columns, first = 0
    while first < product.columns:
        columns = min(product.columns - first, BLAS_COLUMNS)
        for k in range(product.depth):
            for j in range(columns):
                scaled[k * columns + j] = (
                    product.scales[k] * product.source[k * product.source_stride + first + j])
        multiply(product.rows - first, columns, product.depth, product.source + first, product.source_stride,
                 scaled, columns, not product.overwrite, product.target + first * (product.target_stride + 1),
                 product.target_stride)
        first += columns


cdef inline bint subtract_product(Factor* factor, Product product, Clock* clock) except -1 nogil:
    """A product of any number of columns, in spans that stay in the cache. True if time ran out."""
    cdef int remaining = product.columns
    cdef double flops
    while remaining > 0:
        product.columns = min(remaining, SPAN)
        flops = 2.0 * product.rows * product.columns * product.depth
        if simd.path == PORTABLE and flops > FLOPS_FOR_BLAS and load_blas():
            subtract_by_blas(&product, factor.work)
        else:
            kernels[simd.path].subtract(&product, factor.work)
        if must_stop(factor, flops, clock):
            return True
        remaining -= SPAN
        if remaining > 0:
            product.rows -= SPAN
            product.source += SPAN
            product.target += SPAN * (product.target_stride + 1)
    return False


cdef inline bint eliminate_panel(Factor* factor, int first, int width, int height, Py_ssize_t stride,
                                 double* panel, double* update, Clock* clock) except -1 nogil:
    """Eliminates pivots first to first + width, and writes what they add to later ones into `update`."""
    cdef int done = 0, depth, below = height - width
    cdef double* block
    cdef double* pivots
    while done < width:
        depth = min(width - done, DEPTH)
        block = panel + done * stride
        pivots = factor.pivots + first + done
        factor.repaired += kernels[factor.path].eliminate(
            depth, height - done, stride, block + done, pivots, factor.inverses + first + done, factor.work)
        if below > 0 and subtract_product(factor, Product(
                below, below, depth, block + width, stride, pivots, update, padded(below), done == 0), clock):
            return True
        done += depth
        if done < width and subtract_product(factor, Product(
                height - done, width - done, depth, block + done, stride, pivots,
                panel + done * stride + done, stride, False), clock):
            return True
    return False


cdef inline void add_children(Factor* factor, const Front* front, bint to_panel) noexcept nogil:
    """Adds the columns of the children's updates that belong to a front's panel, or to its update."""
    cdef const Front* child = front.child
    cdef const double* source
    cdef Addition part
    cdef int below
    while child != NULL:
        below = child.height - child.width
        source = factor.stack + child.update
        if to_panel:
            part = Addition(0, child.shared, below, 0, source, padded(below), factor.values + front.panel,
                            front.stride, child.places, child.panel_runs)
        else:
            part = Addition(child.shared, below, below, front.width, source, padded(below),
                            factor.stack + front.update, padded(front.height - front.width), child.places,
                            child.update_runs)
        add_update[simd.path](&part)
        child = child.sibling


cdef bint factorize_fronts(Factor* factor, Clock* clock) except -1 nogil:
    cdef const Front* front
    cdef int k
    for k in range(factor.structure.front_count):
        front = factor.structure.fronts + k
        add_children(factor, front, True)
        if eliminate_panel(factor, front.first, front.width, front.height, front.stride,
                           factor.values + front.panel, factor.stack + front.update, clock):
            return True
        add_children(factor, front, False)
    return False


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
            factor.repaired += 1
        factor.inverses[j] = inverse
        end = start[j + 1]
        for p in range(start[j], end):
            scaled = values[p] * inverse
            for q in range(p, end):
                values[target[0]] -= scaled * values[q]
                target += 1
            values[p] = scaled


cdef int factorize(Factor* factor, double floor, Clock* clock) except -1 nogil:
    cdef const Structure* structure = &factor.structure
    cdef int j
    factor.repaired = 0
    factor.path = simd.path
    if factor.is_dense:
        for j in range(factor.size):
            factor.pivots[j] = pivot_bound(factor.values[j * factor.stride + j], floor, factor.signs[j])
        return eliminate_panel(factor, 0, factor.size, factor.size, factor.stride, factor.values, NULL, clock)
    for j in range(factor.size):
        factor.pivots[j] = pivot_bound(
            factor.values[structure.diagonal[j]], floor, factor.signs[structure.order[j]])
    if structure.layout == Layout.FRONTS:
        return factorize_fronts(factor, clock)
    factorize_columns(factor)
    return must_stop(factor, factor.flops, clock)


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


cdef inline Panel panel_of(const Factor* factor, const Front* front) noexcept nogil:
    return Panel(front.width, front.height, front.stride, factor.values + front.panel,
                 factor.inverses + front.first, front.rows, factor.value_count > CACHED_VALUES)


cdef void solve_fronts(Factor* factor, double* vector) noexcept nogil:
    cdef Panel panel
    cdef int k
    for k in range(factor.structure.front_count):
        panel = panel_of(factor, factor.structure.fronts + k)
        kernels[factor.path].forward(&panel, vector, factor.work)
    for k in reversed(range(factor.structure.front_count)):
        panel = panel_of(factor, factor.structure.fronts + k)
        kernels[factor.path].backward(&panel, vector, factor.work)


cdef void solve_factored(Factor* factor, double* vector) noexcept nogil:
    cdef Panel whole
    if factor.is_dense:
        whole = Panel(factor.size, factor.size, factor.stride, factor.values, factor.inverses, NULL, False)
        kernels[factor.path].solve(&whole, vector, factor.work)
    elif factor.structure.layout == Layout.FRONTS:
        solve_fronts(factor, vector)
    else:
        solve_columns(factor, vector)


cdef int add_outer_products(Factor* factor, int count, const double* vectors,
                            const double* scales) except -1 nogil:
    cdef double[DEPTH] negated
    cdef Py_ssize_t stride = factor.stride
    cdef int k, depth, done = 0
    while done < count:
        depth = min(count - done, DEPTH, max(factor.size, <int>LEAST_DEPTH))
        for k in range(depth):
            negated[k] = -scales[done + k]
        subtract_product(factor, Product(factor.size, factor.size, depth, vectors + done * stride, stride,
                                         &negated[0], factor.values, stride, False), NULL)
        done += depth
    return 0
