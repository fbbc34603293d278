"""The layout of a supernodal factor: which columns share a front, and where its rows and update go."""

from ucgp._core.base.memory cimport checked_count, filled_ints, ints, take, take_zeroed, zero_ints
from ucgp._core.linalg.analysis cimport NONE, Entry, Group, panel_cost
from ucgp._core.linalg.branches cimport split_into_branches
from ucgp._core.linalg.structure cimport Front, Layout, Run, padded, panel_flops, panel_stride


cdef double amalgamate(const Analysis* analysis, int* widths) noexcept nogil:
    """Merges groups into their parents where the added zeros cost less than a front; returns the cost.

    `widths` receives each group's width with all that it took in, or 0 if its parent took it.
    """
    cdef const Group* groups = analysis.groups
    cdef double alone, cost = 0
    cdef int g, parent
    for g in range(analysis.ordering.group_count):
        widths[g] = groups[g].width
    for g in range(analysis.ordering.group_count):
        parent = groups[g].parent
        alone = panel_cost(widths[g], groups[g].below)
        if parent != NONE and (panel_cost(widths[parent] + widths[g], groups[parent].below)
                               < panel_cost(widths[parent], groups[parent].below) + alone):
            widths[parent] += widths[g]
            widths[g] = 0
        else:
            cost += alone
    return cost


cdef int* number_fronts(const Analysis* analysis, const int* widths, int* count) except NULL nogil:
    """The front of each group, numbered so that every subtree is a run that ends at its root."""
    cdef int g, parent, group_count = analysis.ordering.group_count
    cdef int* number = ints(analysis.scratch, group_count)
    cdef int* within = zero_ints(analysis.scratch, group_count)  # fronts in the subtree
    cdef int* free_end = ints(analysis.scratch, group_count)  # of the numbers left for its children
    count[0] = 0
    for g in range(group_count):
        within[g] += widths[g] > 0
        count[0] += widths[g] > 0
        if analysis.groups[g].parent != NONE:
            within[analysis.groups[g].parent] += within[g]
    cdef int roots_end = count[0]
    cdef int* end
    for g in reversed(range(group_count)):
        parent = analysis.groups[g].parent
        end = &roots_end if parent == NONE else free_end + parent
        number[g] = end[0] - 1 if widths[g] else number[parent]
        free_end[g] = end[0] - (widths[g] > 0)
        end[0] -= within[g]
    return number


cdef int size_fronts(Analysis* analysis, Structure* structure) except -1 nogil:
    """Gives each front its room. Its height is then reset to count the rows as they are listed."""
    cdef long long value_count = 0, row_count = 0
    cdef int k, first = 0
    cdef Front* front
    for k in range(structure.front_count):
        front = structure.fronts + k
        front.first = first
        front.stride = panel_stride(front.height)
        front.panel = <int>value_count
        first += front.width
        value_count += <long long>front.width * front.stride
        row_count += padded(front.height) + front.height - front.width
        structure.flops += panel_flops(front.width, front.height - front.width)
        structure.widest = max(structure.widest, front.width)
        structure.tallest = max(structure.tallest, front.height)
    structure.panel_count = checked_count(value_count)
    cdef int* rows = ints(analysis.arena, row_count)
    for k in range(structure.front_count):
        front = structure.fronts + k
        front.rows = rows
        front.places = rows + padded(front.height)
        rows = front.places + (front.height - front.width)
        front.height = 0
    return 0


cdef int* place_columns(Analysis* analysis, Structure* structure) except NULL nogil:
    """Gives each column of the matrix its room in the values. Returns where each node's entries begin."""
    cdef int size = analysis.pattern.size, edges = analysis.pattern.start[size], at = 0, k, node
    cdef int* room = zero_ints(analysis.scratch, size)
    for k in range(edges):
        room[analysis.entries[k].node] += 1
    structure.value_count = checked_count(<long long>size + edges)
    structure.panel_places = ints(analysis.arena, structure.value_count)
    for k in range(size):
        node = structure.order[k]
        analysis.diagonal_slots[node] = structure.diagonal[k] = at
        at, room[node] = at + 1 + room[node], at + 1
    structure.diagonal[size] = at
    return room


cdef int list_front_rows(Analysis* analysis, Structure* structure, const int* front_of,
                         const int* parents) except -1 nogil:
    """Walks each row up the tree of fronts, as grow_tree did, and now records where it lands."""
    cdef Front* fronts = structure.fronts
    cdef Front* front
    cdef int* seen = filled_ints(analysis.scratch, structure.front_count, NONE)
    cdef int* column = analysis.position  # now the place of the top of each node's column in its panel
    cdef int* next_slot = place_columns(analysis, structure)
    cdef Entry entry
    cdef int f, k, p, node, home, own, parent, slot
    for k in range(analysis.pattern.size):
        node = structure.order[k]
        home = front_of[node]
        own = k - fronts[home].first
        column[node] = own * fronts[home].stride
        structure.panel_places[structure.diagonal[k]] = column[node] + own
        fronts[home].rows[own] = k
        fronts[home].height = own + 1
        seen[home] = k
        for p in range(analysis.row_start[node], analysis.row_start[node + 1]):
            entry = analysis.entries[p]
            f = front_of[entry.node]
            while seen[f] != k:
                seen[f] = k
                front = fronts + f
                parent = parents[f]
                front.rows[front.height] = k
                front.places[front.height - front.width] = fronts[parent].height - (seen[parent] == k)
                front.height += 1
                front.shared += parent == home
                f = parent
            slot = analysis.slots[entry.edge] = next_slot[entry.node]
            next_slot[entry.node] += 1
            structure.panel_places[slot] = column[entry.node] + fronts[front_of[entry.node]].height - 1
    return 0


cdef void pad_rows(Structure* structure) noexcept nogil:
    cdef Front* front
    cdef int i, k
    for k in range(structure.front_count):
        front = structure.fronts + k
        for i in range(front.height, padded(front.height)):
            front.rows[i] = front.rows[0]


cdef inline Run* list_runs(const Front* front, int first, int shift, Run* run) noexcept nogil:
    """Lists the places from `first` on by blocks of 8, then an end mark. Returns the room after them."""
    cdef int i, row, block = NONE, below = front.height - front.width, begun = 0, lanes = 0, count = 0
    cdef bint same
    for i in range(first, below):
        row = front.places[i] - shift
        same = (row & -8) == block
        block = row & -8
        count += not same
        begun = begun if same else i
        lanes = (lanes if same else 0) | 1 << (row & 7)
        run[count - 1] = Run(block, begun, lanes)
    run[count] = Run(0, below, 0)
    return run + count + 1


cdef int list_all_runs(Analysis* analysis, Structure* structure, const int* parents) except -1 nogil:
    cdef Front* fronts = structure.fronts
    cdef Py_ssize_t k, most = 0
    for k in range(structure.front_count):
        if parents[k] != NONE:
            most += 2 * (min(fronts[k].height - fronts[k].width, fronts[parents[k]].stride // 8) + 1)
    cdef Run* runs = <Run*>take(analysis.arena, most, sizeof(Run))
    for k in range(structure.front_count):
        if parents[k] != NONE:
            fronts[k].panel_runs = runs
            fronts[k].update_runs = runs = list_runs(fronts + k, 0, 0, runs)
            runs = list_runs(fronts + k, fronts[k].shared, fronts[parents[k]].width, runs)
    return 0


cdef int lay_out_fronts(Analysis* analysis, Structure* structure, const int* widths) except -1 nogil:
    cdef const int* number = number_fronts(analysis, widths, &structure.front_count)
    cdef Front* fronts = <Front*>take_zeroed(analysis.arena, structure.front_count, sizeof(Front))
    cdef int* parents = ints(analysis.scratch, structure.front_count)
    cdef int* front_of = analysis.group_of
    cdef const Group* group
    cdef Front* front
    cdef int g, k, node
    for g in range(analysis.ordering.group_count):
        if widths[g]:
            group = analysis.groups + g
            fronts[number[g]].width = widths[g]
            fronts[number[g]].height = widths[g] + group.below
            parents[number[g]] = NONE if group.parent == NONE else number[group.parent]
    structure.layout, structure.fronts = Layout.FRONTS, fronts
    size_fronts(analysis, structure)
    for k in range(analysis.pattern.size):
        node = analysis.ordering.order[k]
        front_of[node] = number[analysis.group_of[node]]
        front = fronts + front_of[node]
        structure.order[front.first + front.height] = node
        front.height += 1
    list_front_rows(analysis, structure, front_of, parents)
    pad_rows(structure)
    list_all_runs(analysis, structure, parents)
    return split_into_branches(analysis, structure, parents)
