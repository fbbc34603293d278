# What the parts of the simplex method share.
#
# Variable j < columns is x[j], and variable columns + i is the activity of row i. As many variables as
# there are columns are nonbasic: they sit on a limit and fix the basic ones. The tableau holds the rate
# of each basic variable by each nonbasic one. Nothing is scaled here, so rows should be of order 1.
from libc.math cimport INFINITY, fabs

from ucgp._core.base.memory cimport Arena


cdef enum LpStatus:
    LP_OPTIMAL
    LP_INFEASIBLE
    LP_UNBOUNDED
    LP_LIMIT
    LP_FAILED
    LP_CUT_OFF  # the duals prove an objective above `cutoff`, and x need not be feasible

# The two low bits say which ways a nonbasic variable can move.
cdef enum:
    FIXED = 0
    AT_LOWER = 1
    AT_UPPER = 2
    FREE = 3
    BASIC = 4
    CAN_RISE = 1
    CAN_FALL = 2

cdef enum Storage:
    BY_SIZE
    DENSE
    SPARSE

cdef struct Packed:
    int count
    int* variable
    double* value

# A form of the basis inverse. Its kernel is the binding rows by the basic columns.
cdef struct Basis:
    # Takes in the rows added since the last call; may clear lp.factored.
    int (*extend)(Simplex* lp) except -1 nogil
    # Follows a drop of rows, which gave each variable v the number renamed[v].
    void (*renumber)(Simplex* lp, const int* renamed) noexcept nogil
    # Factors the kernel. Returns how many variables changed place to make it square and regular.
    int (*factor)(Simplex* lp) except -1 nogil
    # Adds to the basic columns of x what changes each binding row i by residual[i].
    void (*correct_values)(Simplex* lp, const double* residual, double* x) noexcept nogil
    # Adds to the binding rows of y the combination of them that gives residual[j] in each basic column j.
    void (*correct_duals)(Simplex* lp, const double* residual, double* y) noexcept nogil
    # Sets lp.pivot_row to a row of the tableau, and makes that variable's weight exact.
    void (*find_row)(Simplex* lp, int variable) noexcept nogil
    # Sets lp.change to the effect of moving some nonbasic variables by the given amounts.
    void (*find_change)(Simplex* lp, const Packed* moves) noexcept nogil
    # Swaps two variables after find_row(leaving), and sets lp.change for a unit rise of the entering one.
    # A dual step gets lp.overlap too; a primal step has called find_change for that rise already.
    # Returns 0, with the basis as it was, if the factor is too inaccurate.
    int (*exchange)(Simplex* lp, int leaving, int entering, bint dual) except -1 nogil

cdef struct Simplex:
    int columns
    int rows
    double* x
    double* row_dual
    double* bound_dual
    double* ray  # after LP_UNBOUNDED, a direction from x that stays feasible and lowers the cost
    double objective
    double cutoff  # infinite at first
    long long pivots
    double feasibility_tolerance  # absolute; the rounding error of a row's sum is allowed on top
    double optimality_tolerance  # on reduced costs, relative to the costs
    Storage storage

    Arena* arena
    double* cost
    int* row_start
    int* entry_column
    double* entry_value
    int row_room
    int entry_room

    # One for each variable.
    unsigned char* place
    double* lower
    double* upper
    double* value  # starts with x
    double* floor  # a basic variable is feasible from floor to ceiling; infinite for a nonbasic one
    double* ceiling
    double* reduced  # the objective's rate by each nonbasic variable, perturbed during dual steps
    double* weight  # the squared length of a basic variable's dual edge; Devex's for a nonbasic one
    double* change
    double* overlap  # the product of each dual edge with that of the leaving variable
    double* dual  # bound_dual, then row_dual
    double* give  # how far from its limit a nonbasic variable rests, within the tolerance; see has_give
    double* work
    double* magnitude  # the sum of the absolute terms behind a freshly computed number
    int* marks

    int* changed  # where `change` is set, or NULL for everywhere
    int changed_count
    int* basics  # the basic variables, or NULL where it is quicker to scan all
    Packed pivot_row
    Packed candidates  # of a ratio test; then the bound flips that it chose
    double* slack  # each candidate's distance from a zero reduced cost

    Basis basis  # points to one of the next two, made when first needed
    void* dense
    void* sparse
    bint is_sparse
    bint ill_conditioned  # so the basis is sparse until the solve ends
    bint factored
    bint duals_fresh
    int updates  # since the last factorisation
    int update_limit

    # The state of one solve.
    double primal_tolerance
    double dual_tolerance
    double pivot_tolerance
    double cost_scale
    double perturbation
    bint has_give
    long long pivot_limit
    unsigned long long random_state
    int culprit  # the variable that no pivot could help or stop
    double direction  # 1 if it was to rise, -1 if to fall


cdef inline int variable_count(const Simplex* lp) noexcept nogil:
    return lp.columns + lp.rows


cdef inline double current_cost(const Simplex* lp) noexcept nogil:
    cdef double total = 0.0
    cdef int j
    for j in range(lp.columns):
        total += lp.cost[j] * lp.value[j]
    return total


cdef inline bint is_cut_off(const Simplex* lp) noexcept nogil:
    """For a dual feasible basis, whose cost is a bound."""
    return lp.cutoff < INFINITY and current_cost(lp) > lp.cutoff


cdef inline void rest_on(Simplex* lp, int v, unsigned char side) noexcept nogil:
    """Makes v nonbasic, leaving its value alone."""
    lp.place[v] = FIXED if lp.lower[v] >= lp.upper[v] else side
    lp.floor[v] = -INFINITY
    lp.ceiling[v] = INFINITY


cdef inline void rest_near(Simplex* lp, int v, double value) noexcept nogil:
    """Makes v nonbasic on the limit nearest to `value`."""
    if lp.lower[v] == -INFINITY and lp.upper[v] == INFINITY:
        rest_on(lp, v, FREE)
    else:
        rest_on(lp, v, AT_UPPER if fabs(lp.upper[v] - value) < fabs(value - lp.lower[v]) else AT_LOWER)


cdef inline void make_basic(Simplex* lp, int v, double tolerance) noexcept nogil:
    lp.place[v] = BASIC
    lp.reduced[v] = 0.0
    lp.floor[v] = lp.lower[v] - tolerance
    lp.ceiling[v] = lp.upper[v] + tolerance


cdef inline double dual_violation(const Simplex* lp, int v) noexcept nogil:
    """How fast the objective falls if v moves off its limit."""
    cdef double by_rising = -lp.reduced[v] if lp.place[v] & CAN_RISE else 0.0
    cdef double by_falling = lp.reduced[v] if lp.place[v] & CAN_FALL else 0.0
    return max(by_rising, by_falling)


cdef inline double random_share(Simplex* lp) noexcept nogil:
    """Uniform from 1 to 2, and the same on every run."""
    lp.random_state = lp.random_state * 6364136223846793005ULL + 1442695040888963407ULL
    return 1.0 + <double><int>(lp.random_state >> 40) / 16777216.0
