# One branch-and-bound tree. It grows in rounds, each of which gives every worker a fixed amount of work.
from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena
from ucgp._core.bnb.incumbent cimport Incumbent
from ucgp._core.bnb.instance cimport Instance
from ucgp._core.bnb.lifted cimport Lifted
from ucgp._core.bnb.pseudocosts cimport Pseudocosts
from ucgp._core.bnb.worker cimport Plan, Worker


cdef enum:
    MOST_WORKERS = 32

cdef struct Tree:
    Plan plan
    Arena* arena
    Clock* clock
    Worker* workers[MOST_WORKERS]
    int worker_count
    Pseudocosts costs  # as all the workers last had them
    Pseudocosts earlier_costs
    long long most_open  # past this the search goes depth first
    bint is_given_up
    int difficulty  # its nonconvex relations, and more for each range of theirs that has no end

    # Of all the workers, after a round.
    long long nodes
    long long open
    long long work
    long long unbounded_nodes


# `tree` comes in zeroed. `form` is NULL for a tree whose nodes the engines bound. `reference` is a relaxed
# optimum or NULL, and `bound` holds for the whole instance.
cdef int start_tree(Tree* tree, Arena* arena, const Instance* instance, const Lifted* form, Clock* clock,
                    const double* reference, double reference_objective, double bound) except -1 nogil
cdef void stop_tree(Tree* tree) noexcept nogil
# One round, of at most so many nodes.
cdef int grow_tree(Tree* tree, Incumbent* incumbent, long long most_nodes, int threads) except -1 nogil
# Takes in the workers' designs and counts, also after a round that an error ended.
cdef void gather_results(Tree* tree, Incumbent* incumbent) noexcept nogil
# The least bound of the nodes that are open or were abandoned.
cdef double tree_bound(const Tree* tree) noexcept nogil
