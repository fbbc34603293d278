# What the parts of a goal program's solve share. Its arrays live in one arena, until the next point.
from ucgp._core.base.memory cimport Arena
from ucgp._core.slqp.evaluation cimport ChanceMeasure, Evaluator
from ucgp._core.slqp.penalty cimport PriorityConstraints
from ucgp._core.slqp.region cimport Region
from ucgp._core.slqp.residuals cimport RowResiduals
from ucgp._core.slqp.state cimport Descent, Limit


cdef struct Designs:
    int count
    int room
    double** each

# How one priority ended.
cdef struct Stage:
    int status
    double* x
    double* prices  # by row: the achievement's rate by the row's residual
    bint pinned  # whether it was solved under pins, which the prices know nothing of

# A question to the signomial engine: to minimise the weighted deviations with the firm rows met and the
# limits kept. Its answer is only a start.
cdef struct WideSearch:
    const double* weights
    const unsigned char* firm
    int limit_count
    const Limit* limits
    const double* start  # may be NULL, or hold NaN
    const double* sizes  # of every row near the start, with the random ones in their own units
    const double* plain_sizes  # the same without multiplying brackets out, as the engine does
    const double* residuals  # of the rows' own sums there

    int status
    double* x
    bint has_x
    bint geometric  # whether every local minimum of this priority is a global one
    bint endless  # whether the least value is only neared, as some variable runs away
    unsigned char* conflict  # the rows, if it is infeasible

cdef struct Sequence

cdef struct SequenceSettings:
    long long most_rounds
    int starts  # 0 where the user has not said
    unsigned long long seed
    const double* x0  # NULL for none; NaN for a variable that has none
    double radius  # of the first box about a start
    bint keeps_incumbent  # whether a limit is likely enough to watch each step for the best design
    const unsigned char* zero_allowed
    void* context  # for the next two, which may be NULL
    int (*search)(void* context, Sequence* sequence, WideSearch* search) except -1 nogil
    int (*log)(void* context, int rank, int status, long long pivots, long long rounds) except -1 nogil

# The bases and the designs of the point before, by rank. They are usable if all its priorities were proved.
cdef struct Neighbour:
    bint usable
    int columns  # of each design
    Py_ssize_t room  # for each basis
    int* variables  # of each basis, or 0 where there is none
    unsigned char* places
    double* designs

cdef struct Sequence:
    Arena* arena
    const RowResiduals* rows
    const SequenceSettings* settings
    Neighbour* neighbour  # NULL in a single solve
    Region region
    Evaluator evaluator
    Descent descent

    bint has_moved  # whether a descent has left the user's start behind
    bint has_design  # that meets the constraints
    double* x
    int status
    int finished  # the number of stages
    Stage* stages
    unsigned char* conflict
    ChanceMeasure measure  # what the prices refer to
    PriorityConstraints held
    Limit* limits  # those of `held`
    int face_count
    Limit* faces  # the linear priorities that were missed, which the region holds exactly
    Designs minima  # the local ones of the priorities that were not proved

    # The priority in hand, and its best design that keeps all before it.
    const double* aim
    double* incumbent
    double incumbent_value
