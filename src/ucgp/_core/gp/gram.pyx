"""Sums of rank-one matrices, assembled straight into a factor whose pattern is analysed once."""

from libc.math cimport fabs, sqrt

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport (
    checked_count,
    clear,
    copy,
    doubles,
    filled_ints,
    ints,
    release,
    take,
    zero_ints,
)
from ucgp._core.gp.dense_vectors cimport add_dense, dot_dense, write_outer_products
from ucgp._core.linalg.factor cimport (
    add_outer_products,
    dense_factor,
    factorize,
    solve_factored,
    sparse_factor,
)

cdef enum:
    ALWAYS_DENSE = 16  # variables; an analysis would cost more than it saves
    BLOCK = 128  # long vectors added to a dense factor at once
    # A vector's products fill a sparse factor as the square of its length, and a border as the size.
    SHORT_CLIQUE = 24
    LONGEST_CLIQUE = 200
    # In a dense factor, a vector is added faster as a whole than entry by entry from these lengths on.
    SHORT_VECTOR = 7
    DENSE_SHARE = 3  # a third of the size
    MOST_UNPACKED = 40  # variables; the products of longer dense vectors pay for being packed first
    SHORTEST_RUN = 16  # of consecutive columns, for a call of a vector kernel
    STREAMS = 4  # neighbouring vectors often add to one entry, and would then wait for each other

cdef double DENSE_FLOPS_A_PRODUCT = 200.0  # what a dense factorisation does while a pattern takes one product
cdef double PIVOT_FLOOR = 1e-15  # of its diagonal entry; a smaller pivot is all rounding


cdef inline long long slots_for(const Gram* gram, long long length) noexcept nogil:
    return length if length > gram.longest_short else length * (length - 1) // 2


cdef int analyse_gram(Gram* gram, Arena* arena) except -1 nogil:
    """Chooses between a dense and a sparse factor, and prepares it."""
    cdef double size = gram.size, products = 0.0
    cdef int vector
    cdef bint may_be_sparse = size > ALWAYS_DENSE and gram.first_dense == gram.last_dense
    gram.longest_short = min(LONGEST_CLIQUE, SHORT_CLIQUE + <int>sqrt(size))
    gram.border = 0
    for vector in range(gram.count if may_be_sparse else 0):
        products += slots_for(gram, length_of(gram, vector))
        gram.border += length_of(gram, vector) > gram.longest_short
    if may_be_sparse and size * size * size > DENSE_FLOPS_A_PRODUCT * products and 2 * gram.border < size:
        return analyse_sparse(gram, arena)
    gram.longest_short = max(<int>SHORT_VECTOR, gram.size // DENSE_SHARE)
    gram.border = 0
    gram.slot = NULL
    gram.factor = dense_factor(arena, gram.size)
    cdef Py_ssize_t sparse = gram.count - (gram.last_dense - gram.first_dense)
    gram.scratch = doubles(arena, min(<int>BLOCK, sparse) * gram.factor.stride)
    return 0


cdef int analyse_sparse(Gram* gram, Arena* arena) except -1 nogil:
    cdef int nodes = gram.size + gram.border, vector
    cdef Arena scratch = Arena(NULL, NULL, 0)
    gram.slot_start = ints(arena, gram.count + 1)
    gram.slot_start[0] = 0
    for vector in range(gram.count):
        gram.slot_start[vector + 1] = checked_count(
            gram.slot_start[vector] + slots_for(gram, length_of(gram, vector))
        )
    gram.slot = ints(arena, gram.slot_start[gram.count])
    gram.diagonal_slot = ints(arena, nodes)
    gram.scratch = doubles(arena, nodes)
    try:
        return place_products(gram, arena, &scratch)
    finally:
        release(&scratch)


cdef int place_products(Gram* gram, Arena* arena, Arena* scratch) except -1 nogil:
    cdef int nodes = gram.size + gram.border, products = gram.slot_start[gram.count], k
    cdef int* edge_start = ints(scratch, nodes + 1)
    cdef int* neighbour = ints(scratch, products)
    list_edges(gram, scratch, edge_start, neighbour)
    cdef int* edge_slot = ints(scratch, edge_start[nodes])
    gram.factor = sparse_factor(arena, nodes, edge_start, neighbour, gram.border, edge_slot,
                                gram.diagonal_slot)
    for k in range(products):
        gram.slot[k] = edge_slot[gram.slot[k]]
    return 0


cdef struct Occurrence:  # an entry of a vector, seen from its variable
    int first  # the later entries of the vector, or the vector's border node and 0
    int last
    int slot  # of the first product with them


cdef int list_edges(Gram* gram, Arena* arena, int* edge_start, int* neighbour) except -1 nogil:
    """Each node's later neighbours. Leaves in `slot` the edge that each product falls on."""
    cdef int nodes = gram.size + gram.border, edges = 0, node, other, k, at
    cdef int* use_end = zero_ints(arena, gram.size + 1)
    cdef Occurrence* uses = list_uses(gram, arena, use_end)
    cdef int* edge_to = filled_ints(arena, gram.size, -1)
    cdef Occurrence use
    at = 0
    for node in range(gram.size):
        edge_start[node] = edges
        while at < use_end[node]:
            use = uses[at]
            at += 1
            if use.last == 0:
                neighbour[edges] = use.first
                gram.slot[use.slot] = edges
                edges += 1
            for k in range(use.first, use.last):
                other = gram.column[k]
                if edge_to[other] < edge_start[node]:
                    edge_to[other] = edges
                    neighbour[edges] = other
                    edges += 1
                gram.slot[use.slot + k - use.first] = edge_to[other]
    for node in range(gram.size, nodes + 1):
        edge_start[node] = edges
    return 0


cdef Occurrence* list_uses(const Gram* gram, Arena* arena, int* use_end) except NULL nogil:
    cdef int entries = gram.start[gram.count], border_node = gram.size, vector, k, end, slot
    cdef Occurrence* uses = <Occurrence*>take(arena, entries, sizeof(Occurrence))
    for k in range(entries):
        use_end[gram.column[k] + 1] += 1
    for k in range(gram.size):
        use_end[k + 1] += use_end[k]
    for vector in range(gram.count):
        slot, end = gram.slot_start[vector], gram.start[vector + 1]
        for k in range(gram.start[vector], end):
            if length_of(gram, vector) > gram.longest_short:
                uses[use_end[gram.column[k]]] = Occurrence(border_node, 0, slot)
                slot += 1
            else:
                uses[use_end[gram.column[k]]] = Occurrence(k + 1, end, slot)
                slot += end - k - 1
            use_end[gram.column[k]] += 1
        border_node += length_of(gram, vector) > gram.longest_short
    return uses


cdef int factor_gram(Gram* gram, double ridge, Clock* clock) except -1 nogil:
    """Returns 1 if the clock ran out."""
    assemble(gram, ridge)
    return factorize(gram.factor, PIVOT_FLOOR, clock)


cdef int factor_indefinite_gram(Gram* gram, double ridge) except -1 nogil:
    assemble(gram, ridge)
    return factorize(gram.factor, -1.0, NULL)


cdef inline int assemble(Gram* gram, double ridge) except -1 nogil:
    clear(gram.factor.value_count, gram.factor.values)
    if gram.slot == NULL:
        assemble_dense(gram, ridge)
    else:
        assemble_sparse(gram, ridge)
    return 0


cdef inline void add_to_dense(double* matrix, Py_ssize_t stride, int length, const int* column,
                              const double* value, double scale) noexcept nogil:
    cdef double* target
    cdef double scaled
    cdef int a, b
    for a in range(length):
        scaled, target = scale * value[a], matrix + column[a] * stride
        for b in range(a, length):
            target[column[b]] += scaled * value[b]


cdef int assemble_dense(Gram* gram, double ridge) except -1 nogil:
    cdef Factor* factor = gram.factor
    cdef const double* dense = gram.value + gram.start[gram.first_dense]
    cdef const double* scales = gram.scale + gram.first_dense
    cdef int count = gram.last_dense - gram.first_dense, j
    if count > 0 and gram.size <= MOST_UNPACKED:
        write_outer_products[simd.path](count, gram.size, factor.stride, dense, scales, factor.values)
    elif count > 0:
        add_outer_products(factor, count, dense, scales)
    if gram.first_dense > 0:
        add_sparse_vectors(gram, 0, gram.first_dense)
    if gram.last_dense < gram.count:
        add_sparse_vectors(gram, gram.last_dense, gram.count)
    for j in range(gram.size):
        factor.values[j * factor.stride + j] += ridge
    return 0


cdef int add_sparse_vectors(Gram* gram, int first, int last) except -1 nogil:
    """To a dense factor."""
    cdef Py_ssize_t stride = gram.factor.stride
    cdef const int* column
    cdef const double* value
    cdef double[BLOCK] scales
    cdef double* matrix = gram.factor.values
    cdef double scale
    cdef int waiting = 0, stream = (last - first + STREAMS - 1) // STREAMS, vector, length
    cdef unsigned turn
    for turn in range(<unsigned>(STREAMS * stream)):
        vector = first + turn % STREAMS * stream + turn // STREAMS
        if vector >= last or gram.scale[vector] == 0.0:
            continue
        column, value = gram.column + gram.start[vector], gram.value + gram.start[vector]
        length, scale = length_of(gram, vector), gram.scale[vector]
        # A constant length unrolls the loops, which for a short vector cost more than its sums.
        if length == 2:
            add_to_dense(matrix, stride, 2, column, value, scale)
        elif length == 1:
            add_to_dense(matrix, stride, 1, column, value, scale)
        elif length == 3:
            add_to_dense(matrix, stride, 3, column, value, scale)
        elif length <= gram.longest_short:
            add_longer_to_dense(matrix, stride, length, column, value, scale)
        else:
            clear(stride, gram.scratch + waiting * stride)
            add_vector(gram, vector, 1.0, gram.scratch + waiting * stride)
            scales[waiting] = scale
            waiting += 1
            if waiting == BLOCK:
                add_outer_products(gram.factor, waiting, gram.scratch, scales)
                waiting = 0
    if waiting > 0:
        add_outer_products(gram.factor, waiting, gram.scratch, scales)
    return 0


cdef inline void add_longer_to_dense(double* matrix, Py_ssize_t stride, int length, const int* column,
                                     const double* value, double scale) noexcept nogil:
    """Two columns at a time share their loads."""
    cdef double* left
    cdef double* right
    cdef double one, other, entry
    cdef Py_ssize_t a, b, row
    for a in range(0, length - 1, 2):
        one, other = scale * value[a], scale * value[a + 1]
        left, right = matrix + column[a] * stride, matrix + column[a + 1] * stride
        left[column[a]] += one * value[a]
        for b in range(a + 1, length):
            row, entry = column[b], value[b]
            left[row] += one * entry
            right[row] += other * entry
    if length & 1:
        add_to_dense(matrix, stride, 1, column + length - 1, value + length - 1, scale)


cdef inline void add_to_sparse(Gram* gram, int vector, int length) noexcept nogil:
    cdef double* matrix = gram.factor.values
    cdef double* diagonal = gram.scratch
    cdef const double* value = gram.value + gram.start[vector]
    cdef const int* column = gram.column + gram.start[vector]
    cdef const int* slot = gram.slot + gram.slot_start[vector]
    cdef double scale = gram.scale[vector], scaled
    cdef int a, b
    for a in range(length):
        scaled = scale * value[a]
        diagonal[column[a]] += scaled * value[a]
        for b in range(a + 1, length):
            matrix[slot[0]] += scaled * value[b]
            slot += 1


cdef void assemble_sparse(Gram* gram, double ridge) noexcept nogil:
    cdef int border_node = gram.size, vector, length, j
    clear(gram.size, gram.scratch)
    for vector in range(gram.count):
        length = length_of(gram, vector)
        if length > gram.longest_short:
            place_in_border(gram, vector, border_node)
            border_node += 1
        elif gram.scale[vector] == 0.0:
            continue
        elif length == 1:
            add_to_sparse(gram, vector, 1)
        elif length == 2:
            add_to_sparse(gram, vector, 2)
        elif length == 3:
            add_to_sparse(gram, vector, 3)
        elif length == 4:
            add_to_sparse(gram, vector, 4)
        elif length == 5:
            add_to_sparse(gram, vector, 5)
        else:
            add_to_sparse(gram, vector, length)
    for j in range(gram.size):
        gram.factor.values[gram.diagonal_slot[j]] = gram.scratch[j] + ridge


cdef void place_in_border(Gram* gram, int vector, int node) noexcept nogil:
    """Eliminating a node with pivot -sign(scale) and entries sqrt|scale| v adds scale * v v^T."""
    cdef double root = sqrt(fabs(gram.scale[vector]))
    cdef const int* slot = gram.slot + gram.slot_start[vector]
    cdef int k
    for k in range(length_of(gram, vector)):
        gram.factor.values[slot[k]] = root * gram.value[gram.start[vector] + k]
    gram.factor.signs[node] = -1 if gram.scale[vector] > 0.0 else 1
    gram.factor.values[gram.diagonal_slot[node]] = gram.factor.signs[node]


cdef void solve_gram(Gram* gram, double* vector) noexcept nogil:
    if gram.border == 0:
        solve_factored(gram.factor, vector)
        return
    copy(gram.size, vector, gram.scratch)
    clear(gram.border, gram.scratch + gram.size)
    solve_factored(gram.factor, gram.scratch)
    copy(gram.size, gram.scratch, vector)


cdef inline bint is_run(const Gram* gram, int vector) noexcept nogil:
    cdef int first = gram.start[vector], length = length_of(gram, vector)
    return length >= SHORTEST_RUN and gram.column[first + length - 1] - gram.column[first] == length - 1


cdef inline void dot_sparse(const Gram* gram, int first, int last, const double* other,
                            double* dots) noexcept nogil:
    cdef int vector, k
    for vector in range(first, last):
        k = gram.start[vector]
        if is_run(gram, vector):
            dots[vector - first] = simd.dot(length_of(gram, vector), gram.value + k, other + gram.column[k])
        else:
            dots[vector - first] = vector_dot(gram, vector, other)


cdef inline void add_sparse(const Gram* gram, int first, int last, const double* weights,
                            double* total) noexcept nogil:
    cdef double weight
    cdef int vector, k
    for vector in range(first, last):
        k, weight = gram.start[vector], weights[vector - first]
        if weight == 0.0:
            continue
        if is_run(gram, vector):
            simd.add_scaled(length_of(gram, vector), weight, gram.value + k, total + gram.column[k])
        else:
            add_vector(gram, vector, weight, total)


cdef void dot_vectors(const Gram* gram, int first, int last, const double* other,
                      double* dots) noexcept nogil:
    cdef int begin = min(max(gram.first_dense, first), last), end = min(max(gram.last_dense, first), last)
    dot_sparse(gram, first, begin, other, dots)
    if begin < end:
        dot_dense[simd.path](end - begin, gram.size, gram.factor.stride, gram.value + gram.start[begin],
                             other, NULL, dots + (begin - first))
    dot_sparse(gram, end, last, other, dots + (end - first))


cdef void add_vectors(const Gram* gram, int first, int last, const double* weights,
                      double* total) noexcept nogil:
    cdef int begin = min(max(gram.first_dense, first), last), end = min(max(gram.last_dense, first), last)
    add_sparse(gram, first, begin, weights, total)
    if begin < end:
        add_dense[simd.path](end - begin, gram.size, gram.factor.stride, gram.value + gram.start[begin],
                             weights + (begin - first), total)
    add_sparse(gram, end, last, weights + (end - first), total)
