# Which local searches and which trees an instance gets, and in what order.
from ucgp._core.base.memory cimport Arena
from ucgp._core.bnb.incumbent cimport Incumbent
from ucgp._core.bnb.instance cimport Instance
from ucgp._core.bnb.local cimport LocalSolver
from ucgp._core.bnb.tree cimport Tree
from ucgp._core.effort cimport Effort


cdef enum:  # the trees, each of which covers the whole instance
    BY_ENGINES, LOGARITHMIC, POLYNOMIAL, TREES

cdef struct Strategy:  # zeroed, and then given the first five
    Instance instance
    Arena* arena
    Effort* effort  # the caller's clock and listener
    const bint* stopped
    int threads

    Incumbent incumbent
    LocalSolver local
    Tree trees[TREES]
    double* reference  # the relaxed optimum, or NaN
    double reference_objective
    double bound  # proved by the engines, or by a tree that has ended
    bint is_refuted  # by the first solve, whose multipliers are then the proof
    bint has_hit_limit
    int replantings
    long long earlier_nodes  # of the trees that those replaced
    double next_report


cdef int start_strategy(Strategy* strategy) except -1 nogil
cdef void stop_strategy(Strategy* strategy) noexcept nogil
# `neighbour` is a design of a like instance, or NULL.
cdef int run_strategy(Strategy* strategy, const double* neighbour) except -1 nogil
# Starts the linear tree of that kind, if it differs from those that have started.
cdef int plant_tree(Strategy* strategy, int kind) except -1 nogil
# Grows the linear trees in turn, until one closes or has done `most_work`.
cdef int grow_trees(Strategy* strategy, long long most_work) except -1 nogil
cdef double best_bound(const Strategy* strategy) noexcept nogil
cdef bint is_proved(const Strategy* strategy) noexcept nogil
cdef long long count_nodes(const Strategy* strategy) noexcept nogil
cdef int report_progress(Strategy* strategy) except -1 nogil
cdef double relative_gap(double objective, double bound) noexcept nogil
