"""Eliminates the columns of a dense panel, block by block, on one thread or on several."""

from ucgp._core.base cimport simd
from ucgp._core.base.clock cimport out_of_time
from ucgp._core.base.team cimport share_work, team_size
from ucgp._core.linalg.blas cimport has_blas, load_blas, multiply
from ucgp._core.linalg.kernels cimport DEPTH, SPAN, kernels
from ucgp._core.linalg.structure cimport padded

cdef enum:
    PORTABLE = 0  # the one vector path whose products BLAS outruns
    BLAS_COLUMNS = 128  # in one call, which also computes the unused triangle of that size
    STRIP_ROOM = 32  # columns of work that a product needs beyond its own; see panel_kernels.h
    SHARE_UNIT = 24  # columns; a whole number of tiles and of strips on every path
    LEAST_SHARE = 48  # columns; fewer would not pay for packing the rows
    SHARES_A_THREAD = 4  # so that the threads end together

cdef double FLOPS_BETWEEN_POLLS = 1e7  # about a millisecond
cdef double FLOPS_FOR_BLAS = 4e5  # a smaller product does not pay for the call
cdef double FLOPS_FOR_THREADS = 5e6  # of a factor; a smaller one is done before a thread has started
cdef double FLOPS_TO_SHARE = 1e6  # of one block's products; fewer do not pay for the threads' meeting


# What a block of eliminated columns takes from the later columns of its panel, and from the update.
cdef struct Block:
    Eliminator* eliminator
    Product later
    Product below
    int first  # the pivot of the first later column
    int ahead  # the later columns that make the next block
    int share  # the columns in each other part
    int later_parts


cdef bint is_worth_threads(double flops) noexcept nogil:
    return flops > FLOPS_FOR_THREADS


cdef Py_ssize_t work_for_panels(int depth, int height) noexcept nogil:
    return padded(max(min(depth, DEPTH) * (min(height, SPAN) + STRIP_ROOM), height + 1))


cdef int choose_kernels(Eliminator* self, double flops, int threads) except -1 nogil:
    """BLAS has threads of its own."""
    self.path, self.repaired = simd.path, 0
    self.threads = team_size(threads) if is_worth_threads(flops) else 1
    if self.path == PORTABLE and flops > FLOPS_FOR_BLAS and load_blas():
        self.threads = 1
    return 0


cdef bint must_stop(Eliminator* self, double flops) except -1 nogil:
    self.unpolled += flops
    if self.unpolled < FLOPS_BETWEEN_POLLS:
        return False
    self.unpolled = 0
    return out_of_time(self.clock)


cdef inline double flops_of(const Product* product) noexcept nogil:
    return (2.0 * product.rows - product.columns) * product.columns * product.depth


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


cdef inline void subtract_columns(const Eliminator* self, const Product* whole, int first, int last,
                                  int member) noexcept nogil:
    """Some columns of a product, in spans that stay in the cache."""
    cdef double* work = self.work + member * self.work_size
    cdef Product span = whole[0]
    while first < last:
        span.rows, span.columns = whole.rows - first, min(last - first, SPAN)
        span.source, span.target = whole.source + first, whole.target + first * (whole.target_stride + 1)
        if self.path == PORTABLE and flops_of(&span) > FLOPS_FOR_BLAS and has_blas():
            subtract_by_blas(&span, work)
        else:
            kernels[self.path].subtract(&span, work)
        first += SPAN


cdef void subtract_product(const Eliminator* self, Product product) noexcept nogil:
    subtract_columns(self, &product, 0, product.columns, 0)


cdef inline void eliminate_block(Eliminator* self, int first, int depth, int height, Py_ssize_t stride,
                                 double* block, int member) noexcept nogil:
    self.repaired += kernels[self.path].eliminate(depth, height, stride, block, self.pivots + first,
                                                  self.inverses + first, self.work + member * self.work_size)


cdef inline void eliminate_next_block(const Block* block, int member) noexcept nogil:
    if block.ahead > 0:
        eliminate_block(block.eliminator, block.first, block.ahead, block.later.rows,
                        block.later.target_stride, block.later.target, member)


cdef int apply_part(void* context, int index, int member) except -1 nogil:
    """Part 0 goes on to eliminate the next block, while the others update what lies beyond it."""
    cdef const Block* block = <const Block*>context
    cdef const Product* product = &block.later if index < block.later_parts else &block.below
    cdef int first = (index - block.later_parts) * block.share
    if index == 0:
        subtract_columns(block.eliminator, product, 0, block.ahead, member)
        eliminate_next_block(block, member)
        return 0
    if index < block.later_parts:
        first = block.ahead + (index - 1) * block.share
    subtract_columns(block.eliminator, product, first, min(first + block.share, product.columns), member)
    return 0


cdef inline int shares_in(const Block* block, int columns) noexcept nogil:
    return (columns + block.share - 1) // block.share


cdef int share_block(Block* block, int threads) except -1 nogil:
    cdef int units = block.later.rows // (SHARES_A_THREAD * threads * SHARE_UNIT)
    block.share = min(max(units * SHARE_UNIT, <int>LEAST_SHARE), SPAN)
    block.later_parts = 1 + shares_in(block, block.later.columns - block.ahead)
    share_work(apply_part, block, block.later_parts + shares_in(block, block.below.columns), threads)
    return 0


cdef bint eliminate_panel(Eliminator* self, int first, int width, int height, Py_ssize_t stride,
                          double* panel, double* update) except -1 nogil:
    cdef int done = 0, depth = min(width, DEPTH), below = height - width
    cdef const double* columns
    cdef const double* pivots
    cdef double flops
    cdef Block block
    eliminate_block(self, first, depth, height, stride, panel, 0)
    while done + depth < height and depth > 0:
        columns, pivots = panel + done * stride, self.pivots + first + done
        block.below = Product(below, below, depth, columns + width, stride, pivots, update, padded(below),
                              done == 0)
        done += depth
        block.later = Product(height - done, width - done, depth, columns + done, stride, pivots,
                              panel + done * stride + (done if done < width else 0), stride, False)
        depth = min(width - done, DEPTH)
        block.eliminator, block.first, block.ahead = self, first + done, depth
        flops = flops_of(&block.later) + flops_of(&block.below)
        if self.threads > 1 and flops > FLOPS_TO_SHARE:
            share_block(&block, self.threads)
        else:
            subtract_columns(self, &block.below, 0, below, 0)
            subtract_columns(self, &block.later, 0, width - done, 0)
            eliminate_next_block(&block, 0)
        if must_stop(self, flops):
            return True
    return False
