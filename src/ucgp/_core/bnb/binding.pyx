"""One linear tree under a given cut-off, with no search for designs, so that tests can judge its bound."""

from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY
from libc.string cimport memset

from ucgp._core.base.clock cimport start_clock
from ucgp._core.base.memory cimport Arena, release
from ucgp._core.bnb.instance cimport read_instance
from ucgp._core.bnb.strategy cimport (
    LOGARITHMIC,
    POLYNOMIAL,
    Strategy,
    best_bound,
    grow_trees,
    plant_tree,
    start_strategy,
    stop_strategy,
)
from ucgp._core.bnb.tree cimport Tree
from ucgp._core.effort cimport AUTO, Effort
from ucgp._core.outcome cimport Settings, TreeSettings
from ucgp._core.table cimport CheckedProgram, Problem


def bound_under(CheckedProgram table not None, double cutoff, bint in_logarithms, long long node_limit,
                long long most_open=0):
    """The bound, which equals the cut-off if the tree has closed, and how many nodes are left open."""
    cdef const Problem* problem = &table.problem
    cdef Settings settings = Settings(AUTO, 1e-8, INFINITY, LLONG_MAX // 2, NULL, 1, 0,
                                      TreeSettings(True, 0.0, node_limit, 1))
    cdef Arena arena = Arena(NULL, NULL, 0)
    cdef int kind = LOGARITHMIC if in_logarithms else POLYNOMIAL
    cdef bint stopped = False
    cdef Strategy strategy
    cdef Effort effort
    cdef Tree* tree = &strategy.trees[kind]
    memset(&strategy, 0, sizeof(Strategy))
    memset(&effort, 0, sizeof(Effort))
    start_clock(&effort.clock, INFINITY, True)
    strategy.arena, strategy.effort, strategy.stopped, strategy.threads = &arena, &effort, &stopped, 1
    strategy.instance.settings, strategy.instance.shape = &settings, problem.shape
    try:
        if read_instance(&strategy.instance, &arena, problem, problem.coefficient, problem.lower,
                         problem.upper) >= 0:
            return cutoff, 0
        start_strategy(&strategy)
        strategy.incumbent.cutoff, strategy.incumbent.is_frozen = cutoff, True
        plant_tree(&strategy, kind)
        tree.most_open = most_open or tree.most_open
        grow_trees(&strategy, LLONG_MAX)
        return best_bound(&strategy), tree.open
    finally:
        stop_strategy(&strategy)
        release(&arena)
