from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.rows cimport Rows
from ucgp._core.lp.state cimport Simplex


cdef struct Cut:
    int row
    int idle  # rounds since it last bound the LP
    double* share  # the condensation weights, if the pool keeps them

# The LP of a cutting-plane method: its columns are y and then a bound on the objective, and
# its rows are the cuts.
cdef struct Pool:
    Arena* arena
    const Rows* rows
    Simplex* lp
    Cut* cuts
    int room
    bint keeps_shares
    unsigned char* stale
    int* entry_of  # scratch for one cut
    int* column
    double* slope
    double* log_share


cdef int start_pool(Pool* pool, Arena* arena, const Rows* rows, bint keeps_shares) except -1 nogil
cdef int cut_row(Pool* pool, int row, const double* share) except -1 nogil
cdef int cut_term(Pool* pool, int row, int term) except -1 nogil
cdef int cut_violated_rows(Pool* pool, const Point* point, double ceiling, double threshold, int most,
                           double* scratch) except -1 nogil
cdef int drop_stale_cuts(Pool* pool, int most_idle) except -1 nogil
cdef void sum_duals(const Pool* pool, double* multiplier) noexcept nogil
cdef void mix_shares(const Pool* pool, const double* multiplier, double* share) noexcept nogil
