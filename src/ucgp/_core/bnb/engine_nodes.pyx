"""Bounds a node by solving its continuous program, warm from the last.

Where that program is not convex its local minimum stands in for a bound, and the leaf counts as unproved.
"""

from libc.math cimport INFINITY, isfinite

from ucgp._core.base.memory cimport copy
from ucgp._core.bnb.branching cimport split_fractional, split_unfixed
from ucgp._core.bnb.instance cimport Instance, nearest_value
from ucgp._core.bnb.local cimport (
    LocalSolver,
    first_past_steps,
    is_past_steps,
    offer_answer,
    solve_in_box,
    try_design,
)
from ucgp._core.bnb.nodes cimport Node
from ucgp._core.bnb.pseudocosts cimport record_gain
from ucgp._core.bnb.worker cimport abandon, no_split
from ucgp._core.domains cimport value_after, value_before
from ucgp._core.effort cimport INFEASIBLE, LIMIT, LOCALLY_INFEASIBLE, LOCALLY_OPTIMAL, UNATTAINED, UNBOUNDED

cdef enum:
    SECOND_TRY = 4  # starts, where the one from the last node's point finds nothing


cdef bint bound_by_engine(Worker* worker, Split* split) except -1 nogil:
    cdef LocalSolver* local = &worker.local
    cdef Node* node = worker.node
    cdef int status = solve_node(worker)
    cdef bint is_solved = status <= LOCALLY_OPTIMAL or status == UNBOUNDED
    if status == INFEASIBLE:
        return False
    node.bound = max(node.bound, local.answer.bound)
    if is_solved:
        record_gain(&worker.costs, node.branched, node.is_upward, node.distance,
                    local.answer.objective - node.estimate)
        node.estimate = local.answer.objective
        copy(local.instance.variables, local.answer.x, worker.x)
    split[0] = no_split()
    if node.estimate < worker.incumbent.cutoff and status != LOCALLY_INFEASIBLE:
        if status == UNBOUNDED or status == UNATTAINED:
            split[0] = split_runaway(worker)
        if split.index < 0:
            split[0] = split_fractional(worker, worker.x, local.lower, local.upper)
        if split.index < 0 and is_solved:
            take_design(worker, status)
        if split.index < 0 and node.estimate < worker.incumbent.cutoff:
            load_box(worker)
            split[0] = split_unfixed(worker, worker.x, local.lower, local.upper)
    if split.index < 0:
        abandon(worker, node.bound)
    elif local.upper[split.index] - local.lower[split.index] == INFINITY:
        worker.unbounded_nodes += 1
        worker.needs_bounds[split.index] = True
    return split.index >= 0


cdef void load_box(Worker* worker) noexcept nogil:
    cdef LocalSolver* local = &worker.local
    cdef int k
    for k in range(worker.plan.width):
        local.lower[worker.plan.kept[k]] = worker.node.lower[k]
        local.upper[worker.plan.kept[k]] = worker.node.upper[k]


cdef int solve_node(Worker* worker) except -1 nogil:
    cdef LocalSolver* local = &worker.local
    cdef int k, j
    load_box(worker)
    for k in range(worker.plan.width):
        j = worker.plan.kept[k]
        if local.lower[j] == local.upper[j] == 0.0 and not local.instance.zero_allowed[j]:
            return INFEASIBLE
    worker.work += 1000 * local.instance.problem.own_terms
    cdef int status = solve_in_box(local, worker.x, 1)
    if status >= LOCALLY_INFEASIBLE and status != LIMIT and not local.is_convex:
        status = solve_in_box(local, NULL, SECOND_TRY)
    return status


cdef int take_design(Worker* worker, int status) except -1 nogil:
    """A variable that has run past its steps is only rounded: held there, it could run no further."""
    cdef LocalSolver* local = &worker.local
    cdef const Instance* instance = local.instance
    cdef bint has_run = False
    cdef int k, j
    for k in range(instance.discrete_count if status == UNBOUNDED or status == UNATTAINED else 0):
        j = instance.discrete[k]
        if is_past_steps(instance, j, worker.x[j]) and not isfinite(local.upper[j] - local.lower[j]):
            has_run = True
        else:
            local.lower[j] = local.upper[j] = nearest_value(instance, j, worker.x[j])
    if not has_run:
        try_design(local, &worker.incumbent, worker.x)
        return 0
    solve_in_box(local, worker.x, 1)
    for k in range(instance.discrete_count):
        j = instance.discrete[k]
        if local.lower[j] < local.upper[j] and not is_past_steps(instance, j, local.answer.x[j]):
            return 0
        local.answer.x[j] = nearest_value(instance, j, local.answer.x[j])
    return offer_answer(local, &worker.incumbent)


cdef Split split_runaway(const Worker* worker) noexcept nogil:
    """Where the objective falls along a variable's steps, one child starts where they no longer matter."""
    cdef const Instance* instance = worker.plan.instance
    cdef const LocalSolver* local = &worker.local
    cdef double far
    cdef int k, j
    for k in range(instance.discrete_count):
        j = instance.discrete[k]
        far = first_past_steps(instance, j)
        if local.upper[j] == INFINITY and local.lower[j] < far:
            return Split(j, -1, value_before(&instance.domain[j], far), far, 0.0, 0.0, True)
        if local.lower[j] == -INFINITY and local.upper[j] > -far:
            return Split(j, -1, -far, value_after(&instance.domain[j], -far), 0.0, 0.0, False)
    return no_split()
