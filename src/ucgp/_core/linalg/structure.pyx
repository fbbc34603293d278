"""Symbolic analysis: the elimination tree, the cheapest layout, and the place of every entry."""

from libc.limits cimport INT_MAX

from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport checked_count, filled_ints, ints, release, take, take_zeroed, zero_ints
from ucgp._core.linalg.ordering cimport Ordering, Pattern, heed_signals, order_nodes

cdef enum:
    NONE = -1

cdef struct Entry:
    int node  # the end that is eliminated first
    int edge  # its index among the neighbours

cdef struct Group:
    int width
    int below  # rows of the factor under its pivots
    int parent
    int seen  # the last row that reached it

cdef struct Analysis:
    Arena* arena
    Arena* scratch
    Clock* clock
    Pattern pattern
    Ordering ordering
    int* position  # of each node in the order
    int* group_of  # each node
    Group* groups
    int* row_start  # entries[row_start[i]:row_start[i + 1]] join node i to earlier ones
    Entry* entries
    int* slots
    int* diagonal_slots


# Costs are rough processor cycles for one factorisation with its share of the solves and the analysis.

cdef inline double panel_cost(double width, double below) noexcept nogil:
    return (350 + 60 * width + 10 * below + 1.5 * width * (below + 0.6 * width) + 0.6 * below * below
            + 0.05 * panel_flops(width, below))


cdef inline double columns_cost(double width, double below) noexcept nogil:
    return 40 * width + 10 * width * (below + 0.5 * (width - 1)) + panel_flops(width, below)


cdef inline double ordering_cost(double size, double edges) noexcept nogil:
    return 30 * size + 6 * edges


cdef int list_rows(Analysis* analysis) except -1 nogil:
    """Files each edge under its later end."""
    cdef const int* start = analysis.pattern.start
    cdef const int* neighbours = analysis.pattern.neighbours
    cdef int size = analysis.pattern.size
    cdef int* position = ints(analysis.scratch, size)
    cdef int* row_start = zero_ints(analysis.scratch, <Py_ssize_t>size + 1)
    cdef Entry* entries = <Entry*>take(analysis.scratch, start[size], sizeof(Entry))
    cdef int i, j, p, later
    for i in range(size):
        position[analysis.ordering.order[i]] = i
    for i in range(size):
        for p in range(start[i], start[i + 1]):
            j = neighbours[p]
            row_start[j if position[j] > position[i] else i] += 1
    for i in range(size):
        row_start[i + 1] += row_start[i]
    for i in range(size):
        for p in range(start[i], start[i + 1]):
            j = neighbours[p]
            later = j if position[j] > position[i] else i
            row_start[later] -= 1
            entries[row_start[later]] = Entry(i ^ j ^ later, p)
    analysis.position, analysis.row_start, analysis.entries = position, row_start, entries
    return 0


cdef int grow_tree(Analysis* analysis) except -1 nogil:
    """Finds each group's parent and height. A row of the factor is the union of its entries' paths up."""
    cdef const Ordering* ordering = &analysis.ordering
    cdef Group* groups = <Group*>take(analysis.scratch, ordering.group_count, sizeof(Group))
    cdef int* group_of = ints(analysis.scratch, analysis.pattern.size)
    cdef Group* reached
    cdef long long entries = 0
    cdef int g, k, p, node
    for g in range(ordering.group_count):
        if entries >= INT_MAX:
            checked_count(entries)
        heed_signals(analysis.clock, g)
        groups[g] = Group(ordering.group_start[g + 1] - ordering.group_start[g], 0, NONE, NONE)
        for k in range(ordering.group_start[g], ordering.group_start[g + 1]):
            node = ordering.order[k]
            group_of[node] = g
            groups[g].seen = k
            for p in range(analysis.row_start[node], analysis.row_start[node + 1]):
                reached = groups + group_of[analysis.entries[p].node]
                while reached.seen != k:
                    reached.seen = k
                    reached.below += 1
                    entries += reached.width
                    if reached.parent == NONE:
                        reached.parent = g
                    reached = groups + reached.parent
    analysis.groups, analysis.group_of = groups, group_of
    return 0


cdef int lay_out_columns(Analysis* analysis, Structure* structure) except -1 nogil:
    cdef const Ordering* ordering = &analysis.ordering
    cdef int size = analysis.pattern.size
    cdef int* start = ints(analysis.arena, <Py_ssize_t>size + 1)
    cdef int* end = ints(analysis.scratch, size)
    cdef int* seen = ints(analysis.scratch, size)
    cdef long long length, entries = 0, pairs = 0
    cdef const Group* group
    cdef int g, j, k, p, last, node
    for g in range(ordering.group_count):
        group = analysis.groups + g
        last = ordering.group_start[g + 1] - 1
        for k in range(ordering.group_start[g], last + 1):
            start[k] = end[k] = <int>entries
            length = group.below + last - k
            entries += length
            pairs += length * (length + 1) // 2
            structure.flops += (length + 1) * (length + 1)
    structure.value_count = checked_count(entries + size)
    start[size] = <int>entries
    cdef int* rows = ints(analysis.arena, entries)
    for k in range(size):
        node = structure.order[k] = ordering.order[k]
        analysis.diagonal_slots[node] = structure.diagonal[k] = start[size] + k
        seen[k] = k
        # Every column of a group has all the group's rows, so paths start at a group's first column.
        for j in range(ordering.group_start[analysis.group_of[node]], k):
            seen[j] = k
            rows[end[j]] = node
            end[j] += 1
        for p in range(analysis.row_start[node], analysis.row_start[node + 1]):
            g = analysis.group_of[analysis.entries[p].node]
            while seen[ordering.group_start[g]] != k:
                for j in range(ordering.group_start[g], ordering.group_start[g + 1]):
                    seen[j] = k
                    rows[end[j]] = node
                    end[j] += 1
                g = analysis.groups[g].parent
            analysis.slots[analysis.entries[p].edge] = end[analysis.position[analysis.entries[p].node]] - 1
    structure.layout, structure.column_start, structure.rows = Layout.COLUMNS, start, rows
    structure.targets = ints(analysis.arena, pairs)
    list_targets(analysis, structure)
    return 0


cdef void list_targets(const Analysis* analysis, Structure* structure) noexcept nogil:
    cdef const int* start = structure.column_start
    cdef const int* rows = structure.rows
    cdef int* target = structure.targets
    cdef int j, p, q, column, place
    for j in range(analysis.pattern.size):
        for p in range(start[j], start[j + 1]):
            column = analysis.position[rows[p]]
            target[0] = structure.diagonal[column]
            target += 1
            place = start[column]
            for q in range(p + 1, start[j + 1]):
                while rows[place] != rows[q]:
                    place += 1
                target[0] = place
                target += 1
                place += 1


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
    structure.value_count = checked_count(value_count)
    cdef int* rows = ints(analysis.arena, row_count)
    for k in range(structure.front_count):
        front = structure.fronts + k
        front.rows = rows
        front.places = rows + padded(front.height)
        rows = front.places + (front.height - front.width)
        front.height = 0
    return 0


cdef int list_front_rows(Analysis* analysis, Structure* structure, const int* front_of,
                         const int* parents) except -1 nogil:
    """Walks each row up the tree of fronts, as grow_tree did, and now records where it lands."""
    cdef Front* fronts = structure.fronts
    cdef Front* front
    cdef int* seen = filled_ints(analysis.scratch, structure.front_count, NONE)
    cdef int* column = analysis.position  # now the place of the top of each node's column
    cdef Entry entry
    cdef int f, k, p, node, home, own, parent
    for k in range(analysis.pattern.size):
        node = structure.order[k]
        home = front_of[node]
        own = k - fronts[home].first
        column[node] = fronts[home].panel + own * fronts[home].stride
        analysis.diagonal_slots[node] = structure.diagonal[k] = column[node] + own
        fronts[home].height = own + 1
        seen[home] = k
        for p in range(analysis.row_start[node], analysis.row_start[node + 1]):
            entry = analysis.entries[p]
            f = front_of[entry.node]
            while seen[f] != k:
                seen[f] = k
                front = fronts + f
                parent = parents[f]
                front.rows[front.height] = node
                front.places[front.height - front.width] = fronts[parent].height - (seen[parent] == k)
                front.height += 1
                front.shared += parent == home
                f = parent
            analysis.slots[entry.edge] = column[entry.node] + fronts[front_of[entry.node]].height - 1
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


cdef int stack_updates(Analysis* analysis, Structure* structure, const int* parents) except -1 nogil:
    """Fronts at odd and even depths use two stacks, so that an update is built where it will wait."""
    cdef int* side = ints(analysis.scratch, structure.front_count)
    cdef Py_ssize_t[2] top = [0, 0]
    cdef Py_ssize_t[2] peak = [0, 0]
    cdef Front* front
    cdef int k, below
    for k in reversed(range(structure.front_count)):
        side[k] = 0
        if parents[k] != NONE:
            side[k] = 1 - side[parents[k]]
            structure.fronts[k].sibling = structure.fronts[parents[k]].child
            structure.fronts[parents[k]].child = structure.fronts + k
    for k in range(structure.front_count):
        front = structure.fronts + k
        below = front.height - front.width
        front.update = top[side[k]]
        top[side[k]] += <Py_ssize_t>below * padded(below)
        peak[side[k]] = max(peak[side[k]], top[side[k]])
        if front.child != NULL:
            top[1 - side[k]] = front.child.update
    for k in range(structure.front_count):
        structure.fronts[k].update += side[k] * peak[0]
    structure.stack_size = peak[0] + peak[1]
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
        front.rows[front.height] = structure.order[front.first + front.height] = node
        front.height += 1
    list_front_rows(analysis, structure, front_of, parents)
    pad_rows(structure)
    list_all_runs(analysis, structure, parents)
    return stack_updates(analysis, structure, parents)


cdef int choose_layout(Analysis* analysis, Structure* structure, int border) except -1 nogil:
    cdef int g, size = analysis.pattern.size
    order_nodes(analysis.scratch, &analysis.pattern, border, &analysis.ordering, analysis.clock)
    list_rows(analysis)
    grow_tree(analysis)
    cdef int* widths = ints(analysis.scratch, analysis.ordering.group_count)
    cdef double by_fronts = amalgamate(analysis, widths), by_columns = 0
    for g in range(analysis.ordering.group_count):
        by_columns += columns_cost(analysis.groups[g].width, analysis.groups[g].below)
    if panel_cost(size, 0) <= 1.1 * min(by_fronts, by_columns):
        return 0
    structure.order = ints(analysis.arena, size)
    structure.diagonal = ints(analysis.arena, size)
    if by_columns < by_fronts:
        return lay_out_columns(analysis, structure)
    return lay_out_fronts(analysis, structure, widths)


cdef int analyse(Arena* arena, Structure* structure, int size, const int* start, const int* neighbours,
                 int border, int* slots, int* diagonal_slots, Clock* clock) except -1 nogil:
    cdef double edges = start[size]
    structure.layout = Layout.DENSE
    # Even without fill, a sparse factor would not repay its analysis.
    if size == 0 or panel_cost(size, 0) <= 350 + 100 * size + 6 * edges + ordering_cost(size, edges):
        return 0
    cdef Arena scratch = Arena(NULL, NULL, 0)
    cdef Analysis analysis
    analysis.arena, analysis.scratch, analysis.clock = arena, &scratch, clock
    analysis.pattern = Pattern(size, start, neighbours)
    analysis.slots, analysis.diagonal_slots = slots, diagonal_slots
    try:
        return choose_layout(&analysis, structure, border)
    finally:
        release(&scratch)
