from ucgp._core.arrow.tiles cimport ArrowBlock, ArrowPoint, ArrowTotals, TilePass
from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena

# Has `run_shares` called for all the shares, on several threads.
ctypedef int (*Team)(void* owner) except -1 nogil


# Minimises the weighted sum of the blocks' objectives under the rows of all their scenarios.
cdef struct Arrow:
    # The owner sets these.
    int variables  # of the first stage
    double* y
    int block_count
    ArrowBlock* blocks
    double barrier_size  # the scenarios' sizes, summed over their inequalities
    Team team  # or NULL
    void* owner

    # The tiles are cut into shares whatever the threads, so that every sum is added in one order.
    int share_count
    ArrowTotals* shares  # after a pass, the first has the totals of all
    TilePass current_pass
    ArrowPoint point
    double* dy
    double* reach
    double* matrix
    double* dual_residual
    double violation, gap, residual, error
    int iterations


cdef int prepare_arrow(Arrow* arrow, Arena* arena) except -1 nogil
cdef void run_shares(Arrow* arrow, int first, int last) noexcept nogil
# OPTIMAL once the error is under `enough`, LIMIT, or FAILED, which proves nothing.
cdef int solve_arrow(Arrow* arrow, double enough, long long most_iterations, Clock* clock) except -1 nogil
