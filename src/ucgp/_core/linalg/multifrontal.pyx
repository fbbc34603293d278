"""A sparse factor front by front: the branches side by side, and then the trunk."""

from ucgp._core.base.memory cimport clear
from ucgp._core.base.team cimport add_to_shared, read_shared, share_work
from ucgp._core.linalg.kernels cimport Addition, Panel, add_update, kernels
from ucgp._core.linalg.panel cimport eliminate_panel, must_stop
from ucgp._core.linalg.structure cimport Branch, Front, padded

cdef enum:
    CACHED_VALUES = 1 << 18  # about a second-level cache; solves with a larger factor prefetch
    COLUMNS_A_PART = 32  # of a large front, which threads load or add to
    VALUES_TO_SHARE = 30_000  # in such a pass; fewer do not pay for the threads' meeting


cdef struct Pass:  # over the columns of a front, or of a child's update
    const Multifrontal* factor
    const Front* front
    Addition addition

cdef struct Branches:
    const Multifrontal* factor
    int repaired
    int stopped


cdef inline int parts_of(int columns) noexcept nogil:
    return (columns + COLUMNS_A_PART - 1) // COLUMNS_A_PART


cdef inline void load_columns(const Multifrontal* self, const Front* front, int first,
                              int last) noexcept nogil:
    cdef const int* start = self.structure.diagonal + front.first
    cdef const int* place = self.structure.panel_places
    cdef const double* matrix = self.matrix
    cdef double* panel = self.panels + front.panel
    cdef int k
    clear(<Py_ssize_t>(last - first) * front.stride, panel + <Py_ssize_t>first * front.stride)
    for k in range(start[first], start[last]):
        panel[place[k]] = matrix[k]


cdef int load_part(void* context, int index, int member) except -1 nogil:
    cdef const Pass* work = <const Pass*>context
    cdef int first = index * COLUMNS_A_PART
    load_columns(work.factor, work.front, first, min(first + COLUMNS_A_PART, work.front.width))
    return 0


cdef inline int load_panel(const Multifrontal* self, const Front* front, int threads) except -1 nogil:
    cdef Pass work
    if threads == 1 or front.width * front.stride < VALUES_TO_SHARE:
        load_columns(self, front, 0, front.width)
        return 0
    work.factor, work.front = self, front
    share_work(load_part, &work, parts_of(front.width), threads)
    return 0


cdef int add_part(void* context, int index, int member) except -1 nogil:
    cdef const Pass* work = <const Pass*>context
    cdef Addition part = work.addition
    part.first += index * COLUMNS_A_PART
    part.last = min(part.last, part.first + COLUMNS_A_PART)
    add_update[work.factor.eliminator.path](&part)
    return 0


cdef inline double* update_of(const Multifrontal* self, const Front* front, int member) noexcept nogil:
    return self.stack + front.update + (0 if front.ends_branch else member * self.structure.branch_stack_size)


cdef inline int add_children(const Multifrontal* self, const Front* front, bint to_panel, int member,
                             int threads) except -1 nogil:
    """Adds the columns of the children's updates that belong to a front's panel, or to its update."""
    cdef const Front* child = front.child
    cdef const double* source
    cdef Pass work
    cdef int below, columns
    while child != NULL:
        below, source = child.height - child.width, update_of(self, child, member)
        if to_panel:
            work.addition = Addition(0, child.shared, below, 0, source, padded(below),
                                     self.panels + front.panel, front.stride, child.places, child.panel_runs)
        else:
            work.addition = Addition(child.shared, below, below, front.width, source, padded(below),
                                     update_of(self, front, member), padded(front.height - front.width),
                                     child.places, child.update_runs)
        columns = work.addition.last - work.addition.first
        if threads > 1 and <Py_ssize_t>columns * below > VALUES_TO_SHARE:
            work.factor = self
            share_work(add_part, &work, parts_of(columns), threads)
        elif columns > 0:
            add_update[self.eliminator.path](&work.addition)
        child = child.sibling
    return 0


cdef inline bint factorize_front(const Multifrontal* self, Eliminator* eliminator, const Front* front,
                                 int member) except -1 nogil:
    load_panel(self, front, eliminator.threads)
    add_children(self, front, True, member, eliminator.threads)
    if eliminate_panel(eliminator, front.first, front.width, front.height, front.stride,
                       self.panels + front.panel, update_of(self, front, member)):
        return True
    add_children(self, front, False, member, eliminator.threads)
    return False


cdef int factorize_branch(void* context, int index, int member) except -1 nogil:
    """Only the caller's thread looks at the clock. The others stop when it has."""
    cdef Branches* work = <Branches*>context
    cdef const Multifrontal* self = work.factor
    cdef const Branch* branch = self.structure.branches + index
    cdef Eliminator own = self.eliminator[0]
    cdef int k = branch.first
    own.threads, own.repaired, own.work = 1, 0, own.work + member * own.work_size
    own.clock = own.clock if member == 0 else NULL
    try:
        while k < branch.last and not read_shared(&work.stopped):
            if factorize_front(self, &own, self.structure.fronts + k, member):
                break
            k += 1
    finally:
        add_to_shared(&work.stopped, k < branch.last)
    add_to_shared(&work.repaired, own.repaired)
    return 0


cdef bint factorize_fronts(const Multifrontal* self) except -1 nogil:
    cdef const Structure* structure = self.structure
    cdef Branches branches = Branches(self, 0, 0)
    cdef int k
    if structure.branch_count > 0:
        share_work(factorize_branch, &branches, structure.branch_count, self.eliminator.threads)
        self.eliminator.repaired += branches.repaired
        if branches.stopped or must_stop(self.eliminator, structure.flops):
            return True
    for k in range(structure.trunk_count):
        if factorize_front(self, self.eliminator, structure.fronts + structure.trunk[k], 0):
            return True
    return False


cdef inline void solve_front(const Multifrontal* self, int k, bint forward, int member) noexcept nogil:
    cdef const Eliminator* eliminator = self.eliminator
    cdef const Front* front = self.structure.fronts + k
    cdef double* work = eliminator.work + member * eliminator.work_size
    cdef Panel panel = Panel(front.width, front.height, front.stride, self.panels + front.panel,
                             eliminator.inverses + front.first, front.rows,
                             self.structure.panel_count > CACHED_VALUES)
    if forward:
        kernels[eliminator.path].forward(&panel, self.vector, work)
    else:
        kernels[eliminator.path].backward(&panel, self.vector, work)


cdef int solve_branch_forward(void* context, int index, int member) except -1 nogil:
    cdef const Multifrontal* self = <const Multifrontal*>context
    cdef const Branch* branch = self.structure.branches + index
    cdef int k
    clear(branch.last_copy - branch.first_copy, self.vector + self.size + branch.first_copy)
    for k in range(branch.first, branch.last):
        solve_front(self, k, True, member)
    return 0


cdef int solve_branch_backward(void* context, int index, int member) except -1 nogil:
    cdef const Multifrontal* self = <const Multifrontal*>context
    cdef const Branch* branch = self.structure.branches + index
    cdef int k
    for k in range(branch.first_copy, branch.last_copy):
        self.vector[self.size + k] = self.vector[self.structure.copied[k]]
    for k in reversed(range(branch.first, branch.last)):
        solve_front(self, k, False, member)
    return 0


cdef void solve_fronts(const Multifrontal* self, double* vector) noexcept nogil:
    cdef const Structure* structure = self.structure
    cdef double* ordered = self.vector
    cdef int k
    for k in range(self.size):
        ordered[k] = vector[structure.order[k]]
    share_work(solve_branch_forward, <void*>self, structure.branch_count, self.eliminator.threads)
    for k in range(structure.copy_count):
        ordered[structure.copied[k]] += ordered[self.size + k]
    for k in range(structure.trunk_count):
        solve_front(self, structure.trunk[k], True, 0)
    for k in reversed(range(structure.trunk_count)):
        solve_front(self, structure.trunk[k], False, 0)
    share_work(solve_branch_backward, <void*>self, structure.branch_count, self.eliminator.threads)
    for k in range(self.size):
        vector[structure.order[k]] = ordered[k]
