"""Bounds a node by its linear relaxation."""

from libc.math cimport INFINITY, fabs

from ucgp._core.base.clock cimport out_of_time
from ucgp._core.base.memory cimport copy, doubles, flags
from ucgp._core.bnb.branching cimport split_at_value, split_fractional, split_unfixed
from ucgp._core.bnb.designs cimport (
    bound_of_design,
    look_for_design,
    read_point,
    round_point,
    take_point,
    touch_at,
)
from ucgp._core.bnb.envelopes cimport refresh_envelopes, separate
from ucgp._core.bnb.lifted cimport (
    IS_BRANCHED,
    Box,
    Lifted,
    column_at,
    cost_of,
    main_column,
    objective_of,
    variable_at,
)
from ucgp._core.bnb.nodes cimport Node
from ucgp._core.bnb.probing cimport probe_unknown_variables
from ucgp._core.bnb.propagation cimport Propagation, narrow_affine, propagate
from ucgp._core.bnb.pseudocosts cimport record_gain
from ucgp._core.bnb.relaxation cimport Relaxation, load_bounds, new_relaxation, safe_bound, solve_relaxation
from ucgp._core.bnb.spatial cimport note_missing_bounds, score_errors, split_range
from ucgp._core.bnb.tightening cimport tighten_by_reduced_costs, tighten_by_solves
from ucgp._core.bnb.worker cimport Plan, abandon, no_split, work_of
from ucgp._core.domains cimport is_discrete
from ucgp._core.lp.simplex cimport LP_CUT_OFF, LP_OPTIMAL, LP_UNBOUNDED

cdef enum:
    PROPAGATION_PASSES = 5
    PROPAGATION_WORK = 200  # operations for each quantity, in all the passes
    ROUNDS = 30  # of cuts, for one bound
    ROUNDS_AT_A_LEAF = 500

cdef double CUT_SHARE = 0.05  # of the gap that is left: a smaller violation is not worth a cut
cdef double LOOSEST_CUT = 1e-3  # while there is no incumbent to measure a gap by
cdef double TAILING = 0.1  # a round of cuts that closes less of the gap is the last
cdef double CUTOFF_MARGIN = 1e-9  # so that an LP that stops early has a safe bound past the cut-off too
cdef double GOOD_SHRINKING = 0.9  # a tightening that leaves less of some range is followed by another


cdef int start_linear_nodes(Worker* worker) except -1 nogil:
    cdef const Plan* plan = worker.plan
    worker.relaxation = new_relaxation(&worker.arena, plan.form, &plan.root)
    worker.score = doubles(&worker.arena, <Py_ssize_t>plan.form.quantities + plan.form.relation_count)
    worker.sides = flags(&worker.arena, plan.form.quantities)
    worker.unrounded = doubles(&worker.arena, plan.instance.variables)
    if plan.reference != NULL:
        touch_at(worker, plan.reference, plan.reference_objective)
    return 0


cdef bint bound_by_relaxation(Worker* worker, Split* split) except -1 nogil:
    cdef const Lifted* form = worker.plan.form
    cdef Node* node = worker.node
    cdef Propagation state = Propagation(form, worker.relaxation.box, 0)
    cdef double before = node.bound
    node.tightenings *= not form.is_convex
    load_node(worker)
    cdef bint is_open = enter_box(worker, &state, True) and raise_bound(worker, &state, False)
    record_gain(&worker.costs, node.branched, node.is_upward, node.distance,
                (node.bound if is_open else worker.incumbent.cutoff) - before)
    node.branched = -1
    while is_open:
        read_point(worker)
        split[0] = split_fractional(worker, worker.x, worker.local.lower, worker.local.upper)
        if split.index >= 0 and (node.depth > 0 or node.tightenings == 0):
            probe_unknown_variables(worker, split)
            to_columns(worker, split)
            round_point(worker)
            return True
        if look_for_design(worker, split.index < 0):
            is_open = enter_box(worker, &state, False) and raise_bound(worker, &state, False)
        elif node.tightenings == 0:
            return split_whole_point(worker, &state, split)
        elif work_of(worker) >= worker.work_allowance or out_of_time(worker.clock):
            split[0] = no_split()
            return keep_box(worker)
        else:
            is_open = tighten(worker, &state) and raise_bound(worker, &state, False)
    return False


cdef void load_node(Worker* worker) noexcept nogil:
    cdef const Plan* plan = worker.plan
    cdef Box* box = &worker.relaxation.box
    cdef int k
    copy(plan.form.quantities, plan.root.lower, box.lower)
    copy(plan.form.quantities, plan.root.upper, box.upper)
    for k in range(plan.width):
        box.lower[plan.kept[k]], box.upper[plan.kept[k]] = worker.node.lower[k], worker.node.upper[k]


cdef bint enter_box(Worker* worker, Propagation* state, bint at_new_node) except -1 nogil:
    """Narrows the box under the cut-off, and gives the LP its bounds and envelopes."""
    cdef const Plan* plan = worker.plan
    cdef double cutoff = cost_of(plan.form, worker.incumbent.cutoff)
    cdef int k
    if worker.node.bound >= worker.incumbent.cutoff or cutoff == -INFINITY:
        return False
    if not plan.form.is_convex or worker.node.depth == 0:
        worker.work += PROPAGATION_WORK * plan.form.quantities
        if not narrow_affine(state, plan.form.cost, -INFINITY, cutoff):
            return False
        if not propagate(state, PROPAGATION_PASSES):
            return False
    for k in range(plan.width):
        load_bounds(worker.relaxation, plan.kept[k])
    refresh_envelopes(worker.relaxation, at_new_node)
    return True


cdef bint raise_bound(Worker* worker, Propagation* state, bint at_leaf) except -1 nogil:
    """Rounds of tangents. Returns whether the bound stays under the cut-off."""
    cdef Relaxation* relaxation = worker.relaxation
    cdef const Lifted* form = relaxation.form
    cdef double cutoff = cost_of(form, worker.incumbent.cutoff), before = -INFINITY, cost, gap, bound
    cdef double early = cutoff + CUTOFF_MARGIN * (1.0 + fabs(cutoff))
    cdef int rounds = ROUNDS_AT_A_LEAF if at_leaf else ROUNDS, status
    while True:
        status = solve_relaxation(relaxation, worker.clock, early)
        if status == LP_CUT_OFF and safe_bound(relaxation, status) < cutoff:
            early = INFINITY
            continue
        cost = relaxation.lp.objective + form.cost.offset if status == LP_OPTIMAL else -INFINITY
        gap, rounds = cutoff - cost, rounds - 1
        if (status != LP_OPTIMAL and status != LP_UNBOUNDED) or rounds == 0:
            break
        if not at_leaf and cost - before < (TAILING * gap if gap < INFINITY else LOOSEST_CUT):
            break
        before = cost
        if not separate(relaxation, 0.0 if at_leaf else min(CUT_SHARE * gap, LOOSEST_CUT)):
            break
    bound = safe_bound(relaxation, status)
    if bound >= cutoff:
        return False
    worker.node.bound = worker.node.estimate = max(worker.node.bound, objective_of(form, bound))
    return bound == -INFINITY or tighten_by_reduced_costs(relaxation, state, cutoff - bound)


cdef bint tighten(Worker* worker, Propagation* state) except -1 nogil:
    """One pass over the nonconvex arguments. No other follows unless some range shrinks well."""
    cdef const Lifted* form = worker.plan.form
    cdef const Box* box = &worker.relaxation.box
    cdef double* width = worker.score
    cdef bint shrank = False
    cdef int quantity
    for quantity in range(form.quantities):
        worker.sides[quantity] = 0
        if form.role[quantity] & IS_BRANCHED and (worker.node.depth == 0 or worker.score[quantity] > 0.0):
            worker.sides[quantity] = 3
        width[quantity] = box.upper[quantity] - box.lower[quantity]
    if not (tighten_by_solves(worker.relaxation, state, worker.clock, worker.sides)
            and enter_box(worker, state, False)):
        return False
    for quantity in range(form.quantities):
        shrank |= (form.role[quantity] & IS_BRANCHED != 0
                   and box.upper[quantity] - box.lower[quantity] < GOOD_SHRINKING * width[quantity])
    worker.node.tightenings = worker.node.tightenings - 1 if shrank else 0
    return True


cdef bint split_whole_point(Worker* worker, Propagation* state, Split* split) except -1 nogil:
    """Where each discrete variable has a value: a range, else a discrete variable, else it is a leaf."""
    cdef int attempt
    for attempt in range(2):
        read_point(worker)
        split[0] = split_fractional(worker, worker.x, worker.local.lower, worker.local.upper)
        if split.index >= 0:
            return to_columns(worker, split)
        if not worker.plan.form.is_convex:
            worker.unbounded_nodes += note_missing_bounds(worker)
            score_errors(worker)
            split[0] = split_range(worker)
            if split.index >= 0:
                return split_continuous(worker, split)
        if attempt == 0:
            if not raise_bound(worker, state, True):
                return False
            if take_point(worker) and not raise_bound(worker, state, True):
                return False
    read_point(worker)
    split[0] = split_unfixed(worker, worker.x, worker.local.lower, worker.local.upper)
    if split.index >= 0:
        return to_columns(worker, split)
    abandon(worker, max(worker.node.bound, bound_of_design(worker)))
    return False


cdef bint split_continuous(Worker* worker, Split* split) noexcept nogil:
    cdef const Lifted* form = worker.plan.form
    cdef int j = form.variable[split.index]
    if j >= 0 and worker.local.lower[j] < worker.local.upper[j] and is_discrete(&form.instance.domain[j]):
        split[0] = split_at_value(worker, j, variable_at(form, split.index, split.below),
                                  worker.local.lower[j], worker.local.upper[j])
        return to_columns(worker, split)
    return keep_box(worker)


cdef bint to_columns(Worker* worker, Split* split) noexcept nogil:
    cdef const Lifted* form = worker.plan.form
    cdef int j = split.index
    if worker.local.upper[j] - worker.local.lower[j] == INFINITY:
        worker.unbounded_nodes += 1
        worker.needs_bounds[j] = True
    split.index = main_column(form, j)
    split.below = column_at(form, split.index, split.below)
    split.above = column_at(form, split.index, split.above)
    return keep_box(worker)


cdef bint keep_box(Worker* worker) noexcept nogil:
    cdef const Plan* plan = worker.plan
    cdef const Box* box = &worker.relaxation.box
    cdef int k
    for k in range(plan.width):
        worker.node.lower[k], worker.node.upper[k] = box.lower[plan.kept[k]], box.upper[plan.kept[k]]
    if worker.node.depth == 0:  # no other worker has begun
        copy(plan.form.quantities, box.lower, plan.root.lower)
        copy(plan.form.quantities, box.upper, plan.root.upper)
    return True
