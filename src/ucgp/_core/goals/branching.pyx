"""Best bound first, with plunges. A node is bounded by its intervals, and then by its relaxation."""

from libc.math cimport INFINITY, NAN, fabs, floor, isfinite, isnan, round

from ucgp._core.base.clock cimport now, out_of_time
from ucgp._core.base.memory cimport copy, doubles, reuse, take_zeroed, zero_doubles
from ucgp._core.effort cimport (
    FAILED, INFEASIBLE, INVALID, LIMIT, LOCALLY_INFEASIBLE, LOCALLY_OPTIMAL, OPTIMAL, UNATTAINED, UNBOUNDED,
)
from ucgp._core.goals.answer cimport (
    ACHIEVEMENT, BOUND, DESIGN, FIELDS, MARGIN, NODES, STAGE_STATUS, write_answer,
)
from ucgp._core.goals.choices cimport first_from, last_until, number_of, value_at
from ucgp._core.goals.enclosure cimport enclose_priorities, open_enclosure
from ucgp._core.goals.open_nodes cimport NodeList, lower_to, lower_to_open, pop_node, push_node
from ucgp._core.goals.point cimport solve_goal_point, stage_status
from ucgp._core.goals.program cimport RowSlots
from ucgp._core.goals.sequence cimport is_solved
from ucgp._core.slqp.residuals cimport RowResiduals, any_of

cdef enum:  # a node is its bound, its first and its last number for each choice, and then these
    BRANCHED, SIDE, MOVED, PLUNGED, NOTES

cdef enum:
    NO_CHOICE = -1
    SPARE_PLUNGE = 20  # nodes, beside two for each choice: an endless range must not draw out a plunge
    MOST_ENDLESS_NODES = 100_000  # without a node limit, where a range is endless and so the tree may be

cdef double WHOLE = 1e-7  # of the way to the next value: a variable this near to one has it
cdef double TIE = 1e-8  # beside an achievement: the error of a descent
cdef double TIE_OF_TERMS = 1e-11  # and beside the size of its terms: that of the simplex method
cdef double FEW_DESIGNS = 1e5  # so many are enumerated unasked, if that is all there is to choose
cdef double FEW_LEAVES = 256  # likewise, where each leaves continuous variables to be solved for
cdef double LEAST_GAIN = 1e-9  # so that the product of two gains tells choices apart when one is 0
cdef double REPORT_SECONDS = 1.0


cdef inline double* firsts(const GoalTree* tree, const double* node) noexcept nogil:
    return <double*>node + tree.waiting.ranks


cdef inline double* lasts(const GoalTree* tree, const double* node) noexcept nogil:
    return firsts(tree, node) + tree.count


cdef inline double* notes(const GoalTree* tree, const double* node) noexcept nogil:
    return lasts(tree, node) + tree.count


cdef inline void fill(Py_ssize_t count, double value, double* target) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        target[k] = value


cdef int search_goal_tree(GoalTree* tree, GoalRun* run, Frame* frame, int lane, const Py_ssize_t* start,
                          bint details, double* answer) except -1 nogil:
    tree.run, tree.settings, tree.start, tree.details, tree.best = run, run.settings, start, details, answer
    tree.value, tree.stride = frame.value + lane, frame.width
    cdef bint has_node = open_tree(tree, frame, lane)
    if has_node and tree.settings.x0 != NULL:
        try_choices_near(tree, tree.settings.x0)
    while has_node and not tree.holds and tree.best_status != UNBOUNDED:
        if is_exhausted(tree):
            return close_goal_tree(tree, False)
        tree.nodes += 1
        if not explore(tree):
            lower_to(tree.waiting.ranks, tree.node, tree.floor)
            has_node = pop_node(&tree.waiting, tree.node)
            notes(tree, tree.node)[PLUNGED] = 0.0
        if tree.progress != NULL and now() >= tree.next_report:
            report_progress(tree)
    if not has_node:
        fill(tree.waiting.ranks, INFINITY, tree.node)
    return close_goal_tree(tree, True)


cdef bint explore(GoalTree* tree) except -1 nogil:
    """Raises the bound of the node in hand. Returns whether it was split, and a child is now in hand."""
    cdef int chosen, ranks = tree.waiting.ranks
    if not may_improve(tree, tree.node, tree.gap) or not passes_intervals(tree):
        return False
    if widest_choice(tree, True) == NO_CHOICE:
        return close_leaf(tree)
    if not tree.relaxes:
        return split_widest(tree)
    cdef int status = solve_within(tree, tree.node)
    if status == INFEASIBLE or status == INVALID:
        fill(ranks, INFINITY, tree.node)
        return False
    if status == LIMIT and is_out_of_time(tree):
        return True
    cdef bint proved = take_relaxed_bound(tree, status)
    if not isfinite(tree.found[tree.start[DESIGN]]):
        return (tree.exhaustive or status == FAILED) and split_widest(tree)
    copy(tree.run.slots.trace.variables, tree.found + tree.start[DESIGN], tree.relaxed)
    copy(ranks, tree.found + tree.start[ACHIEVEMENT], tree.scratch + 2 * ranks)
    chosen = best_fractional_choice(tree)
    if chosen == NO_CHOICE or tree.nodes == 1:
        try_choices_near(tree, tree.relaxed)
    if not may_improve(tree, tree.node, tree.gap):
        return False
    if chosen == NO_CHOICE and (status == UNBOUNDED or status == UNATTAINED) and tree.is_endless:
        return close_runaway(tree, status)
    if tree.nodes == 1 and not proved and tree.all_discrete and tree.exhaustive and not tree.is_endless:
        tree.relaxes = False
        return split_widest(tree)
    # Without a proof, a local optimum that is no better than the incumbent is taken at its word.
    if not (proved or tree.exhaustive) and is_solved(status):
        if not may_improve(tree, tree.scratch + 2 * ranks, tree.gap):
            return False
    if chosen == NO_CHOICE:
        return split_widest(tree)
    return split(tree, chosen, number_of(tree.choice + chosen, tree.relaxed[tree.choice[chosen].variable]))


cdef bint close_leaf(GoalTree* tree) except -1 nogil:
    cdef int status = solve_leaf(tree, tree.node)
    if status == LIMIT and is_out_of_time(tree):
        return True
    if status == INFEASIBLE or status == INVALID:
        fill(tree.waiting.ranks, INFINITY, tree.node)
    elif tree.all_discrete:
        copy(tree.waiting.ranks, tree.found + tree.start[ACHIEVEMENT], tree.node)
    elif not take_relaxed_bound(tree, status) and may_improve(tree, tree.node, tree.gap):
        tree.exhaustive &= tree.combinations <= FEW_LEAVES  # no proof can come of it any more
    return False


cdef bint close_runaway(GoalTree* tree, int status) except -1 nogil:
    """A linear program that has a design and no bound keeps both along the multiples of a step."""
    cdef const RowResiduals* rows
    cdef bint linear = status == UNBOUNDED and tree.best_status != INVALID
    cdef int k
    for k in range(tree.run.components.count):
        rows = &tree.run.components.each[k].rows
        linear &= not any_of(rows.size, rows.curved, rows.curved)
    if linear:
        tree.best_status = UNBOUNDED
    tree.unproved_status = FAILED if status == UNBOUNDED else UNATTAINED
    return False


cdef bint may_improve(const GoalTree* tree, const double* bound, double gap) noexcept nogil:
    if tree.best_status == INVALID:
        return bound[0] < INFINITY
    return first_open_rank(tree, bound, gap) < tree.waiting.ranks


cdef int first_open_rank(const GoalTree* tree, const double* bound, double gap) noexcept nogil:
    """The first priority at which the bound leaves room to beat the incumbent, or the number of them."""
    cdef const double* best = tree.best + tree.start[ACHIEVEMENT]
    cdef int k, ranks = tree.waiting.ranks
    for k in range(ranks):
        if bound[k] > best[k] + tree.tie[k]:
            break
        if not bound[k] >= best[k] - tree.tie[k] - (gap * fabs(best[k]) if k == ranks - 1 else 0.0):
            return k
    return ranks


cdef void raise_bound(const GoalTree* tree, const double* other, double* bound) noexcept nogil:
    cdef int k, ranks = tree.waiting.ranks
    for k in range(ranks):
        if other[k] > bound[k]:
            copy(ranks - k, other + k, bound + k)
        if other[k] != bound[k]:
            return


cdef bint passes_intervals(GoalTree* tree) except -1 nogil:
    cdef int ranks = tree.waiting.ranks
    set_bounds(tree, tree.node)
    if not enclose_priorities(&tree.enclosure, tree.lower, tree.upper, tree.scratch, tree.scratch + ranks):
        fill(ranks, INFINITY, tree.scratch)
    if not may_improve(tree, tree.scratch, tree.gap):
        copy(ranks, tree.scratch, tree.node)
        return False
    raise_bound(tree, tree.scratch, tree.node)
    return True


cdef bint take_relaxed_bound(GoalTree* tree, int status) noexcept nogil:
    """From the last solve, as far as its priorities were proved. Returns whether all were."""
    cdef int k, proved = 0, ranks = tree.waiting.ranks
    cdef const double* note = notes(tree, tree.node)
    cdef const double* reached = tree.found + tree.start[ACHIEVEMENT]
    cdef Pseudocost* cost
    while proved < tree.run.finished and stage_status(tree.run, proved) == OPTIMAL:
        proved += 1
    fill(ranks, -INFINITY, tree.scratch)
    copy(proved, reached, tree.scratch)
    if proved == ranks and note[BRANCHED] != NO_CHOICE and isfinite(tree.node[ranks - 1]):
        cost = tree.pseudocost + <int>note[BRANCHED]
        cost.count[<int>note[SIDE]] += 1.0
        for k in range(ranks):
            if reached[k] > tree.node[k] + TIE * fabs(reached[k]):
                cost.gain[<int>note[SIDE]] += (reached[k] - tree.node[k]) / note[MOVED]
                break
    if proved == ranks:
        copy(ranks, reached, tree.node)
    else:
        raise_bound(tree, tree.scratch, tree.node)
    return proved == ranks


cdef int best_fractional_choice(const GoalTree* tree) noexcept nogil:
    """The one whose two children promise to raise the bound most, by their pseudocosts."""
    cdef double number, fraction, score, highest = 0.0, total = LEAST_GAIN, count = 1.0
    cdef const Pseudocost* cost
    cdef int k, side, chosen = NO_CHOICE
    for k in range(tree.count):
        total += tree.pseudocost[k].gain[0] + tree.pseudocost[k].gain[1]
        count += tree.pseudocost[k].count[0] + tree.pseudocost[k].count[1]
    for k in range(tree.count):
        number = number_of(tree.choice + k, tree.relaxed[tree.choice[k].variable])
        fraction, cost, score = number - floor(number), tree.pseudocost + k, 1.0
        if not (WHOLE < fraction < 1.0 - WHOLE and firsts(tree, tree.node)[k] < number
                < lasts(tree, tree.node)[k]):
            continue
        for side in range(2):
            score *= (1.0 - fraction if side else fraction) * (
                LEAST_GAIN + cost.gain[side] / cost.count[side] * count / total if cost.count[side] else 1.0)
        if score > highest:
            chosen, highest = k, score
    return chosen


cdef int widest_choice(const GoalTree* tree, bint or_endless) noexcept nogil:
    cdef double width, widest = 0.0
    cdef int k, chosen = NO_CHOICE
    for k in range(tree.count):
        width = lasts(tree, tree.node)[k] - firsts(tree, tree.node)[k]
        if width > widest and (or_endless or width < INFINITY):
            chosen, widest = k, width
    return chosen


cdef bint split_widest(GoalTree* tree) except -1 nogil:
    cdef int chosen = widest_choice(tree, False)
    if chosen == NO_CHOICE:
        return False
    return split(tree, chosen, floor((firsts(tree, tree.node)[chosen] + lasts(tree, tree.node)[chosen]) / 2)
                 + 0.5)


cdef bint split(GoalTree* tree, int chosen, double number) except -1 nogil:
    """Between the values to each side of `number`. The nearer child stays in hand."""
    cdef double below = floor(number)
    cdef bint goes_up = number - below > 0.5
    cdef double* down = tree.sibling if goes_up else tree.node
    cdef double* up = tree.node if goes_up else tree.sibling
    if not below < number:  # doubles no longer tell these values apart
        return False
    notes(tree, tree.node)[BRANCHED] = chosen
    notes(tree, tree.node)[PLUNGED] += 1.0
    copy(tree.waiting.width, tree.node, tree.sibling)
    lasts(tree, down)[chosen], firsts(tree, up)[chosen] = below, below + 1.0
    notes(tree, down)[SIDE], notes(tree, down)[MOVED] = 0.0, number - below
    notes(tree, up)[SIDE], notes(tree, up)[MOVED] = 1.0, below + 1.0 - number
    push_node(&tree.waiting, tree.sibling, not tree.relaxes)
    if tree.is_endless and notes(tree, tree.node)[PLUNGED] > 2 * tree.count + SPARE_PLUNGE:
        push_node(&tree.waiting, tree.node, False)
        pop_node(&tree.waiting, tree.node)
        notes(tree, tree.node)[PLUNGED] = 0.0
    return True


cdef int try_choices_near(GoalTree* tree, const double* x) except -1 nogil:
    """Solves with each choice held at its nearest value in the node in hand."""
    cdef double* leaf = tree.sibling
    cdef double number
    cdef int k
    for k in range(tree.count):
        number = 0.0 if isnan(x[tree.choice[k].variable]) else number_of(tree.choice + k,
                                                                         x[tree.choice[k].variable])
        firsts(tree, leaf)[k] = lasts(tree, leaf)[k] = 0.0 + min(
            max(round(number), firsts(tree, tree.node)[k]), lasts(tree, tree.node)[k])
    return solve_leaf(tree, leaf)


cdef int solve_leaf(GoalTree* tree, const double* leaf) except -1 nogil:
    """Keeps its design if that beats the incumbent."""
    cdef int k, status = solve_within(tree, leaf), ranks = tree.waiting.ranks
    cdef const double* reached = tree.found + tree.start[ACHIEVEMENT]
    cdef bint has_design = True
    for k in range(ranks):
        has_design &= isfinite(reached[k])
    if tree.all_discrete and status != LIMIT:  # there was nothing to find, and so nothing to miss
        status = OPTIMAL if has_design else INFEASIBLE
    if has_design and (status == UNBOUNDED or (status != FAILED and may_improve(tree, reached, 0.0))):
        write_answer(tree.run, tree.start, tree.details, tree.best)
        tree.best_status, tree.next_report = status, 0.0
        enclose_priorities(&tree.enclosure, tree.found + tree.start[DESIGN], tree.found + tree.start[DESIGN],
                           tree.scratch, tree.tie)
        for k in range(ranks):
            tree.tie[k] = TIE * fabs(reached[k]) + TIE_OF_TERMS * tree.tie[k]
    return status


cdef bint set_bounds(GoalTree* tree, const double* node) noexcept nogil:
    """Returns whether some choice is open."""
    cdef bint is_open = False
    cdef int k
    for k in range(tree.count):
        tree.lower[tree.choice[k].variable] = value_at(tree.choice + k, firsts(tree, node)[k])
        tree.upper[tree.choice[k].variable] = value_at(tree.choice + k, lasts(tree, node)[k])
        is_open |= firsts(tree, node)[k] < lasts(tree, node)[k]
    return is_open


cdef int solve_within(GoalTree* tree, const double* node) except -1 nogil:
    """The relaxation, into tree.found."""
    cdef GoalRun* run = tree.run
    cdef bint has_room = set_bounds(tree, node) or not tree.all_discrete
    cdef int k
    for k in range(tree.count):  # the wide search works in logarithms
        has_room &= tree.lower[tree.choice[k].variable] > 0.0
    run.settings.search = tree.settings.search if has_room else NULL
    run.settings.x0 = tree.settings.x0 if isnan(tree.relaxed[0]) else tree.relaxed
    cdef int status = solve_goal_point(run, tree.value, tree.stride)
    write_answer(run, tree.start, False, tree.found)
    run.warm = True
    return status


cdef inline bint is_out_of_time(GoalTree* tree) except -1 nogil:
    return tree.run.stopped or out_of_time(&tree.run.clock)


cdef bint is_exhausted(GoalTree* tree) except -1 nogil:
    if tree.node_limit >= 0 or tree.is_endless:
        if tree.nodes >= (tree.node_limit if tree.node_limit >= 0 else MOST_ENDLESS_NODES):
            return True
    return is_out_of_time(tree)


cdef bint open_tree(GoalTree* tree, Frame* frame, int lane) except -1 nogil:
    """Puts the root in hand. Returns whether every choice has a value within its bounds."""
    cdef const RowSlots* slots = tree.run.slots
    cdef Arena* arena = &tree.arena
    cdef int j, ranks = slots.ranks, n = slots.trace.variables, width = ranks + 2 * tree.count + NOTES
    reuse(arena)
    open_enclosure(&tree.enclosure, arena, slots, frame, lane)
    tree.waiting = OpenNodes(arena, width, ranks, NodeList(0, 0, NULL), NodeList(0, 0, NULL))
    tree.pseudocost = <Pseudocost*>take_zeroed(arena, tree.count, sizeof(Pseudocost))
    tree.node, tree.sibling = zero_doubles(arena, width), zero_doubles(arena, width)
    tree.lower, tree.upper, tree.relaxed = doubles(arena, n), doubles(arena, n), doubles(arena, n)
    tree.found, tree.scratch = doubles(arena, tree.start[MARGIN]), doubles(arena, 3 * ranks)
    tree.tie, tree.floor = doubles(arena, ranks), doubles(arena, ranks)
    tree.nodes, tree.next_report, tree.best_status = 0, now() + REPORT_SECONDS, INVALID
    tree.unproved_status = LOCALLY_OPTIMAL
    fill(tree.start[FIELDS if tree.details else MARGIN], NAN, tree.best)
    fill(n, NAN, tree.relaxed)
    fill(ranks, INFINITY, tree.floor)
    fill(ranks, -INFINITY, tree.node)
    for j in range(n):
        tree.lower[j] = slots.lower[j] if slots.lower_slot[j] < 0 else tree.value[
            slots.lower_slot[j] * tree.stride]
        tree.upper[j] = slots.upper[j] if slots.upper_slot[j] < 0 else tree.value[
            slots.upper_slot[j] * tree.stride]
    tree.run.lower, tree.run.upper, tree.run.settings.log = tree.lower, tree.upper, NULL
    tree.run.follows, tree.run.warm, tree.is_open = True, False, True
    return number_root(tree)


cdef bint number_root(GoalTree* tree) noexcept nogil:
    cdef double first, last
    cdef int j, k
    notes(tree, tree.node)[BRANCHED], tree.combinations, tree.is_endless = NO_CHOICE, 1.0, False
    for k in range(tree.count):
        j = tree.choice[k].variable
        first, last = first_from(tree.choice + k, tree.lower[j]), last_until(tree.choice + k, tree.upper[j])
        if tree.past_bounds:
            first, last = first_from(tree.choice + k, -INFINITY), last_until(tree.choice + k, INFINITY)
        if tree.choice[k].domain.step > 0.0 and first == 0.0 and not tree.run.slots.zero_allowed[j]:
            first = 1.0
        if first > last:
            return False
        firsts(tree, tree.node)[k], lasts(tree, tree.node)[k] = first, last
        tree.combinations *= last - first + 1.0 if last - first < INFINITY else 1.0
        tree.is_endless |= last - first == INFINITY
    tree.all_discrete, tree.relaxes = tree.count == tree.run.slots.trace.variables, True
    tree.exhaustive = tree.proves or tree.combinations <= (
        FEW_DESIGNS if tree.all_discrete and not tree.is_endless else FEW_LEAVES)
    return True


cdef void find_least_bound(const GoalTree* tree, double* bound) noexcept nogil:
    cdef int ranks = tree.waiting.ranks
    copy(ranks, tree.floor, bound)
    lower_to(ranks, tree.node, bound)
    lower_to_open(&tree.waiting, bound)
    if tree.best_status != INVALID and not may_improve(tree, bound, 0.0):
        copy(ranks, tree.best + tree.start[ACHIEVEMENT], bound)


cdef int report_progress(GoalTree* tree) except -1 nogil:
    find_least_bound(tree, tree.scratch)
    tree.next_report = now() + REPORT_SECONDS
    return tree.progress(tree.settings.context, tree.nodes, tree.best + tree.start[ACHIEVEMENT], tree.scratch)


cdef int close_goal_tree(GoalTree* tree, bint finished) except -1 nogil:
    cdef double* bound = tree.best + tree.start[BOUND]
    cdef int k, ranks = tree.waiting.ranks
    tree.run.settings, tree.run.lower, tree.run.upper, tree.is_open = tree.settings, NULL, NULL, False
    find_least_bound(tree, bound)
    tree.best[tree.start[NODES]] = tree.nodes
    if tree.progress != NULL:
        report_progress(tree)
    if tree.best_status == INVALID:
        return INFEASIBLE if bound[0] == INFINITY else LOCALLY_INFEASIBLE if finished else LIMIT
    if tree.best_status == UNBOUNDED:
        return UNBOUNDED
    cdef int proved = first_open_rank(tree, bound, tree.gap)
    cdef int unproved = tree.unproved_status if finished and tree.best_status != LIMIT else LIMIT
    for k in range(ranks if tree.details else 0):
        if tree.best[tree.start[STAGE_STATUS] + k] != <int>UNATTAINED:
            tree.best[tree.start[STAGE_STATUS] + k] = <int>OPTIMAL if k < proved else unproved
    if tree.best_status == UNATTAINED and finished:
        return UNATTAINED
    return OPTIMAL if proved == ranks else unproved
