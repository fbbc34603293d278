"""Symbolic analysis: the elimination tree, the cheapest layout, and the place of every entry."""

from libc.limits cimport INT_MAX

from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport checked_count, ints, release, take, zero_ints
from ucgp._core.linalg.analysis cimport (
    NONE,
    Analysis,
    Entry,
    Group,
    columns_cost,
    least_sparse_cost,
    panel_cost,
)
from ucgp._core.linalg.fronts cimport amalgamate, lay_out_fronts
from ucgp._core.linalg.ordering cimport Ordering, Pattern, heed_signals, order_nodes

cdef double DENSE_PREFERENCE = 1.1  # the costs are rough, and a dense factor needs no further analysis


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


cdef int choose_layout(Analysis* analysis, Structure* structure, int border) except -1 nogil:
    cdef int g, size = analysis.pattern.size
    order_nodes(analysis.scratch, &analysis.pattern, border, &analysis.ordering, analysis.clock)
    list_rows(analysis)
    grow_tree(analysis)
    cdef int* widths = ints(analysis.scratch, analysis.ordering.group_count)
    cdef double by_fronts = amalgamate(analysis, widths), by_columns = 0
    for g in range(analysis.ordering.group_count):
        by_columns += columns_cost(analysis.groups[g].width, analysis.groups[g].below)
    if panel_cost(size, 0) <= DENSE_PREFERENCE * min(by_fronts, by_columns):
        return 0
    structure.order = ints(analysis.arena, size)
    structure.diagonal = ints(analysis.arena, <Py_ssize_t>size + 1)
    if by_columns < by_fronts:
        return lay_out_columns(analysis, structure)
    return lay_out_fronts(analysis, structure, widths)


cdef int analyse(Arena* arena, Structure* structure, int size, const int* start, const int* neighbours,
                 int border, int* slots, int* diagonal_slots, Clock* clock) except -1 nogil:
    structure.layout = Layout.DENSE
    if size == 0 or panel_cost(size, 0) <= least_sparse_cost(size, start[size]):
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
