"""Splits a large tree of fronts into branches for threads, in the same way for any number of them."""

from ucgp._core.base.memory cimport filled_ints, ints, take, zero_doubles
from ucgp._core.base.team cimport MOST_MEMBERS
from ucgp._core.linalg.analysis cimport NONE, panel_cost
from ucgp._core.linalg.structure cimport Branch, Front, padded

cdef enum:
    FEWEST_BRANCHES = 8  # none holds more than this share of the cost, so that threads end together
    MOST_BRANCHES = 256  # one that holds less than this share stays in the trunk

cdef double COST_WORTH_BRANCHES = 2e6  # cycles; a smaller factor is done before a thread has started


cdef int split_into_branches(Analysis* analysis, Structure* structure, const int* parents) except -1 nogil:
    cdef Front* fronts = structure.fronts
    cdef int k
    for k in reversed(range(structure.front_count)):
        if parents[k] != NONE:
            fronts[k].sibling, fronts[parents[k]].child = fronts[parents[k]].child, fronts + k
    choose_branches(analysis, structure, parents)
    list_trunk(analysis, structure)
    if structure.branch_count > 0:
        copy_trunk_rows(analysis, structure)
        sort_branches(structure)
    return place_updates(analysis, structure, parents)


cdef int choose_branches(Analysis* analysis, Structure* structure, const int* parents) except -1 nogil:
    """Neighbouring subtrees join until a front of the trunk, or the limit, comes between them."""
    cdef const Front* fronts = structure.fronts
    cdef double* cost = zero_doubles(analysis.scratch, structure.front_count + 1) + 1  # the forest's at NONE
    cdef Branch branch = Branch(0, 0, 0.0, 0, 0)
    cdef int k
    for k in range(structure.front_count):
        cost[k] += panel_cost(fronts[k].width, fronts[k].height - fronts[k].width)
        cost[parents[k]] += cost[k]
    if cost[NONE] < COST_WORTH_BRANCHES:
        return 0
    cdef double limit = cost[NONE] / FEWEST_BRANCHES, least = cost[NONE] / MOST_BRANCHES
    structure.branches = <Branch*>take(analysis.arena, MOST_BRANCHES + 1, sizeof(Branch))
    for k in range(structure.front_count):
        if cost[k] > limit:
            add_branch(structure, &branch, parents, least)
            branch.first = branch.last = k + 1
        elif cost[parents[k]] > limit:
            if branch.cost + cost[k] > limit:
                add_branch(structure, &branch, parents, least)
            branch.last, branch.cost = k + 1, branch.cost + cost[k]
    add_branch(structure, &branch, parents, least)
    return 0


cdef void add_branch(Structure* structure, Branch* branch, const int* parents, double least) noexcept nogil:
    """Leaves `branch` empty, at its end."""
    cdef int k
    if branch.cost >= least:
        structure.branches[structure.branch_count] = branch[0]
        structure.branch_count += 1
        for k in range(branch.first, branch.last):
            structure.fronts[k].ends_branch = not k < parents[k] < branch.last
    branch.first, branch.cost = branch.last, 0.0


cdef int list_trunk(Analysis* analysis, Structure* structure) except -1 nogil:
    cdef int first = 0, last, b, k
    structure.trunk = ints(analysis.arena, structure.front_count)
    for b in range(structure.branch_count + 1):
        last = structure.branches[b].first if b < structure.branch_count else structure.front_count
        for k in range(first, last):
            structure.trunk[structure.trunk_count] = k
            structure.trunk_count += 1
        first = structure.branches[b].last if b < structure.branch_count else last
    return 0


cdef int copy_trunk_rows(Analysis* analysis, Structure* structure) except -1 nogil:
    """Points each branch's rows that are pivots of the trunk at copies of its own."""
    cdef int size = analysis.pattern.size, b, k, i, row, end
    cdef int* copy_of = filled_ints(analysis.scratch, size, NONE)
    cdef Py_ssize_t most = 0
    cdef Branch* branch
    cdef Front* front
    for k in range(structure.front_count):
        front = structure.fronts + k
        most += front.height - front.width if front.ends_branch else 0
    structure.copied = ints(analysis.arena, most)
    for b in range(structure.branch_count):
        branch = structure.branches + b
        branch.first_copy = structure.copy_count
        end = structure.fronts[branch.last - 1].first + structure.fronts[branch.last - 1].width
        for k in range(branch.first, branch.last):
            front = structure.fronts + k
            for i in range(front.width, front.height):
                row = front.rows[i]
                if row < end:
                    continue
                if copy_of[row] < branch.first_copy:
                    copy_of[row], structure.copied[structure.copy_count] = structure.copy_count, row
                    structure.copy_count += 1
                front.rows[i] = size + copy_of[row]
        branch.last_copy = structure.copy_count
    return 0


cdef void sort_branches(Structure* structure) noexcept nogil:
    cdef Branch* branches = structure.branches
    cdef int b, at
    for b in range(1, structure.branch_count):
        at = b
        while at > 0 and branches[at - 1].cost < branches[at].cost:
            branches[at - 1], branches[at] = branches[at], branches[at - 1]
            at -= 1


cdef inline Py_ssize_t update_size(const Front* front) noexcept nogil:
    return <Py_ssize_t>(front.height - front.width) * padded(front.height - front.width)


cdef int place_updates(Analysis* analysis, Structure* structure, const int* parents) except -1 nogil:
    """First come the updates that end branches. Then the threads' stacks, which the trunk uses after them."""
    cdef int* side = ints(analysis.scratch, structure.front_count + 1) + 1
    cdef int* every = ints(analysis.scratch, structure.front_count)
    cdef Py_ssize_t base = 0, size
    cdef Front* front
    cdef Branch* branch
    cdef int k
    side[NONE] = 1
    for k in reversed(range(structure.front_count)):
        front, every[k], side[k] = structure.fronts + k, k, 1 - side[parents[k]]
        if front.ends_branch:
            front.update, base = base, base + update_size(front)
    for k in range(structure.branch_count):
        branch = structure.branches + k
        size = stack_updates(structure.fronts, every + branch.first, branch.last - branch.first, side, base)
        structure.branch_stack_size = max(structure.branch_stack_size, size)
    size = stack_updates(structure.fronts, structure.trunk, structure.trunk_count, side, base)
    structure.stack_size = base + max(size, MOST_MEMBERS * structure.branch_stack_size)
    return 0


cdef Py_ssize_t stack_updates(Front* fronts, const int* chosen, int count, const int* side,
                              Py_ssize_t base) noexcept nogil:
    """Fronts at odd and even depths use two stacks, so that an update is built where it will wait.

    The two grow towards each other. Returns the room that they need.
    """
    cdef Py_ssize_t[2] top = [0, 0]
    cdef Py_ssize_t peak = 0
    cdef Front* front
    cdef const Front* child
    cdef int at, own
    for at in range(count):
        front, own = fronts + chosen[at], side[chosen[at]]
        if not front.ends_branch:
            front.update = top[own]
            top[own] += update_size(front)
        peak = max(peak, top[0] + top[1])
        child = front.child
        while child != NULL:
            top[1 - own] -= 0 if child.ends_branch else update_size(child)
            child = child.sibling
    for at in range(count):
        front = fronts + chosen[at]
        if front.ends_branch:
            continue
        if side[chosen[at]]:
            front.update = peak - front.update - update_size(front)
        front.update += base
    return peak
