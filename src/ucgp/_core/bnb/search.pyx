"""One point of a program with domains, or whose optimum is to be proved: from its numbers to an outcome."""

from cpython.exc cimport PyErr_Clear, PyErr_ExceptionMatches
from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from ucgp._core.base.memory cimport Arena, copy, doubles, flags, release, reuse, take_zeroed
from ucgp._core.bnb.incumbent cimport copy_design, has_design
from ucgp._core.bnb.instance cimport Instance, read_instance
from ucgp._core.bnb.strategy cimport (
    TREES,
    Strategy,
    best_bound,
    count_nodes,
    is_proved,
    relative_gap,
    report_progress,
    run_strategy,
    start_strategy,
    stop_strategy,
)
from ucgp._core.bnb.tree cimport Tree, gather_results
from ucgp._core.bnb.worker cimport Worker
from ucgp._core.bounds cimport given_or_own
from ucgp._core.continuous cimport report_continuous_duals
from ucgp._core.effort cimport (
    FAILED,
    INFEASIBLE,
    LIMIT,
    LOCALLY_INFEASIBLE,
    LOCALLY_OPTIMAL,
    OPTIMAL,
    UNATTAINED,
    UNBOUNDED,
    Work,
)
from ucgp._core.outcome cimport Outcome, end_without_duals, end_without_point

cdef struct Search:  # what a driver keeps between points
    Arena arena
    double* design  # the last point's
    bint has_design

ctypedef int (*Unchecked)(Strategy* strategy, const double* neighbour) noexcept nogil


cdef int search_point(Driver* driver, const double* coefficient, bint in_batch) except -1 nogil:
    cdef Search* search = search_of(driver)
    cdef Outcome* outcome = &driver.outcome
    cdef Strategy strategy
    memset(&strategy, 0, sizeof(Strategy))
    memset(outcome.needs_bounds, 0, driver.original.rows.variables)
    reuse(&search.arena)
    driver.geometric.engine, outcome.nodes, outcome.interrupted = NULL, 0, False
    strategy.arena, strategy.effort, strategy.stopped = &search.arena, &driver.effort, &driver.stopped
    strategy.threads = 1 if in_batch else driver.settings.tree.threads
    strategy.instance.settings, strategy.instance.shape = &driver.settings, driver.shape
    cdef int status = read_instance(&strategy.instance, &search.arena, driver.original, coefficient,
                                    given_or_own(driver.lower, driver.original.lower),
                                    given_or_own(driver.upper, driver.original.upper))
    if status >= 0:
        end_without_duals(driver.original, outcome)
        return end_without_point(driver.original, outcome, status)
    try:
        start_strategy(&strategy)
        if (<Unchecked>run_strategy)(&strategy, search.design if search.has_design else NULL) < 0:
            if in_batch or not clear_interrupt():
                return -1
            outcome.interrupted = strategy.has_hit_limit = True
        write_outcome(&strategy, driver)
    finally:
        stop_strategy(&strategy)
    if outcome.status <= LOCALLY_OPTIMAL:
        copy(driver.original.rows.variables, outcome.x, search.design)
        search.has_design = True
    return outcome.status


cdef Search* search_of(Driver* driver) except NULL nogil:
    cdef int variables = driver.original.rows.variables
    cdef Search* search = <Search*>driver.tree
    if search == NULL:
        search = <Search*>take_zeroed(&driver.lasting, 1, sizeof(Search))
        search.design = doubles(&driver.lasting, variables)
        driver.outcome.needs_bounds, driver.tree = flags(&driver.lasting, variables), search
    return search


cdef bint clear_interrupt() noexcept nogil:
    with gil:
        if not PyErr_ExceptionMatches(KeyboardInterrupt):
            return False
        PyErr_Clear()
    return True


cdef int write_outcome(Strategy* strategy, Driver* driver) except -1 nogil:
    cdef Outcome* outcome = &driver.outcome
    cdef int kind
    for kind in range(TREES):
        gather_results(&strategy.trees[kind], &strategy.incumbent)
    cdef int status = final_status(strategy)
    if has_design(&strategy.incumbent):
        copy_design(&strategy.instance, &strategy.incumbent.design, outcome)
    elif strategy.is_refuted:
        report_continuous_duals(&strategy.local.driver)
        strategy.local.driver.outcome.x = strategy.local.answer.x
        copy_design(&strategy.instance, &strategy.local.driver.outcome, outcome)
    else:
        end_without_point(driver.original, outcome, status)
        end_without_duals(driver.original, outcome)
    outcome.status, outcome.bound, outcome.nodes = status, best_bound(strategy), count_nodes(strategy)
    outcome.gap = relative_gap(outcome.objective, outcome.bound) if has_design(&strategy.incumbent) else NAN
    add_work(&driver.effort.work, &strategy.local.driver.effort.work)
    for kind in range(TREES):
        add_tree(driver, &strategy.trees[kind], status == LOCALLY_OPTIMAL or status >= LOCALLY_INFEASIBLE)
    keep_endless_variables(&strategy.instance, outcome.needs_bounds)
    if driver.effort.listener != NULL:
        report_progress(strategy)
    return 0


cdef int final_status(const Strategy* strategy) noexcept nogil:
    cdef int found = strategy.incumbent.design.status
    if not has_design(&strategy.incumbent):
        return INFEASIBLE if is_proved(strategy) else LIMIT if strategy.has_hit_limit else LOCALLY_INFEASIBLE
    if found == UNBOUNDED:
        return UNBOUNDED
    if is_proved(strategy):
        return UNATTAINED if found == UNATTAINED else OPTIMAL
    if strategy.has_hit_limit:
        return LIMIT
    return FAILED if found == FAILED else LOCALLY_OPTIMAL


cdef void add_tree(Driver* driver, const Tree* tree, bint is_unproved) noexcept nogil:
    """Its work, and the variables that lacked a bound in it."""
    cdef const Worker* worker
    cdef int k, j
    for k in range(tree.worker_count):
        worker = tree.workers[k]
        add_work(&driver.effort.work, &worker.local.driver.effort.work)
        if worker.relaxation != NULL:
            driver.effort.work.pivots += worker.relaxation.lp.pivots
            driver.effort.work.rounds += worker.relaxation.solves
        for j in range(tree.plan.instance.variables if is_unproved else 0):
            driver.outcome.needs_bounds[j] |= worker.needs_bounds[j]


cdef void keep_endless_variables(const Instance* instance, unsigned char* needs_bounds) noexcept nogil:
    """A variable that reaches 0 lacks a bound only in logarithms, so it is named only if no other is."""
    cdef bint has_endless = False
    cdef int j
    for j in range(instance.variables):
        has_endless |= needs_bounds[j] != 0 and instance.upper[j] - instance.lower[j] == INFINITY
    for j in range(instance.variables if has_endless else 0):
        needs_bounds[j] &= instance.upper[j] - instance.lower[j] == INFINITY


cdef inline void add_work(Work* total, const Work* more) noexcept nogil:
    total.iterations += more.iterations
    total.rounds += more.rounds
    total.cuts += more.cuts
    total.pivots += more.pivots
    total.newton_steps += more.newton_steps


cdef void forget_design(Driver* driver) noexcept nogil:
    if driver.tree != NULL:
        (<Search*>driver.tree).has_design = False


cdef void stop_search(Driver* driver) noexcept nogil:
    if driver.tree != NULL:
        release(&(<Search*>driver.tree).arena)
