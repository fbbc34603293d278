# What one share of a tree needs. Workers meet only between rounds, so threads change no result.
from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena
from ucgp._core.bnb.incumbent cimport Incumbent
from ucgp._core.bnb.instance cimport Instance
from ucgp._core.bnb.lifted cimport Box, Lifted
from ucgp._core.bnb.local cimport LocalSolver
from ucgp._core.bnb.nodes cimport Node, Queue
from ucgp._core.bnb.pseudocosts cimport Pseudocosts
from ucgp._core.bnb.relaxation cimport Relaxation


cdef struct Plan:  # what all the workers of a tree read
    const Instance* instance
    const Lifted* form  # NULL where the engines bound each node
    Box root  # of the form's quantities
    int width
    int* kept  # the quantities, or without a form the variables, whose bounds a node holds
    const double* reference  # a point near which the first tangents touch, or NULL
    double reference_objective

cdef struct Split:  # of a node's box: one child ends at `below`, and the other starts at `above`
    int index  # the quantity, or without a form the variable; -1 for no split
    int variable  # for pseudocosts, or -1
    double below
    double above
    double down  # the distances to those, in steps of the domain
    double up
    bint goes_up  # that child is searched first

cdef struct Worker:
    const Plan* plan
    Arena arena
    Queue queue
    Node* node  # in hand, or NULL
    Incumbent incumbent
    LocalSolver local
    Clock* clock  # the local solver's
    Pseudocosts costs
    Relaxation* relaxation  # NULL without a form, as the next three are
    double* score  # of each quantity
    unsigned char* sides
    double* unrounded
    double* x

    long long nodes
    long long work  # besides the relaxation's
    long long next_local_solve  # the count of nodes from which a far point may start one
    long long unbounded_nodes  # whose relaxation lacked a bound that it needs
    double abandoned  # the least bound of a leaf that was left unproved
    unsigned char* needs_bounds
    int plunged  # nodes since the best one was last taken

    long long node_allowance  # for this round
    long long work_allowance
    bint goes_depth_first


cdef inline long long work_of(const Worker* worker) noexcept nogil:
    """A step of an engine costs about as much as 100 operations for each term."""
    cdef const Instance* instance = worker.plan.instance
    cdef long long steps = (worker.local.driver.effort.work.iterations
                            + worker.local.driver.effort.work.newton_steps)
    return (worker.work + 100 * steps * (instance.problem.own_terms + instance.variables)
            + (worker.relaxation.work if worker.relaxation != NULL else 0))


cdef inline Split no_split() noexcept nogil:
    return Split(-1, -1, 0.0, 0.0, 0.0, 0.0, False)


cdef inline void abandon(Worker* worker, double bound) noexcept nogil:
    worker.abandoned = min(worker.abandoned, bound)
