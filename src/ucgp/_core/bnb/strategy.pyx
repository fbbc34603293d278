"""A local search for the first design, and then the trees that suit the instance."""

from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY, NAN, fabs, isfinite
from libc.string cimport memset

from ucgp._core.base.clock cimport now, out_of_time
from ucgp._core.base.memory cimport copy, doubles
from ucgp._core.bnb.incumbent cimport has_design, set_cutoff, start_incumbent
from ucgp._core.bnb.lifted cimport Lifted
from ucgp._core.bnb.lifting cimport IN_LOGARITHMS, IN_VARIABLES, lift
from ucgp._core.bnb.local cimport offer_answer, solve_in_box, start_local, stop_local, try_design
from ucgp._core.bnb.tree cimport grow_tree, start_tree, stop_tree, tree_bound
from ucgp._core.bnb.units cimport choose_units
from ucgp._core.effort cimport INFEASIBLE, LIMIT, LOCALLY_OPTIMAL, OPTIMAL, UNATTAINED, UNBOUNDED
from ucgp._core.outcome cimport fill_with_nan
from ucgp._core.table cimport kind_of

cdef enum:
    LARGEST_FOR_CUTS = 400  # variables; Newton's method bounds a larger convex node sooner than cuts do
    MOST_UNBOUNDED_RANGES = 5_000  # nodes that lack a bound, after which a tree is given up
    MOST_UNBOUNDED_STEPS = 200_000  # the same in a convex tree, where only an endless domain can cause it
    DIVE_NODES = 4  # for each discrete variable
    LARGEST_UNASKED = 1_000  # terms; a larger program's relaxation would not close in UNASKED_WORK
    LOCAL_TREE_NODES = 2_000
    MOST_REPLANTINGS = 5
    FAVOUR = 3
    HEAD_START = 1_000_000  # operations

cdef long long UNASKED_WORK = 30_000_000  # for a proof that nobody asked for: about a tenth of a second
cdef double CONVEX_GAP = 1e-6  # closing it costs a discrete tree few more nodes than a wide one
cdef double NONCONVEX_GAP = 1e-4
cdef double SCALE_CHANGE = 30.0  # its fourth power still leaves the LP three digits
cdef double REPORT_SECONDS = 1.0


cdef int start_strategy(Strategy* strategy) except -1 nogil:
    cdef Instance* instance = &strategy.instance
    instance.gap = max(instance.settings.tree.gap or CONVEX_GAP, 2.0 * instance.settings.tolerance)
    strategy.bound = -INFINITY
    start_incumbent(&strategy.incumbent, strategy.arena, instance)
    start_local(&strategy.local, strategy.arena, instance)
    strategy.reference, strategy.reference_objective = doubles(strategy.arena, instance.variables), NAN
    fill_with_nan(instance.variables, strategy.reference)
    return 0


cdef void stop_strategy(Strategy* strategy) noexcept nogil:
    cdef int kind
    stop_local(&strategy.local)
    for kind in range(TREES):
        stop_tree(&strategy.trees[kind])


cdef int run_strategy(Strategy* strategy, const double* neighbour) except -1 nogil:
    cdef const Instance* instance = &strategy.instance
    cdef int status = solve_relaxed(strategy, instance.settings.x0 if neighbour == NULL else neighbour, 1)
    cdef bint is_convex = strategy.local.is_convex
    strategy.is_refuted = status == INFEASIBLE
    try_choice(strategy, instance.settings.x0)
    try_choice(strategy, neighbour)
    if is_over(strategy):
        return 0
    cdef bint suits_cuts = instance.variables <= LARGEST_FOR_CUTS and instance.problem.kind == NULL
    if is_convex and not (status == OPTIMAL and suits_cuts):
        return search_by_engines(strategy, LLONG_MAX)
    if status == UNBOUNDED or status == UNATTAINED:
        dive(strategy)
    if plant_trees(strategy):
        grow_trees(strategy, LLONG_MAX)
    elif not is_convex:
        return prove(strategy) if instance.settings.tree.prove else search_without_proof(strategy)
    return search_by_engines(strategy, LLONG_MAX if is_convex else LOCAL_TREE_NODES)


cdef int prove(Strategy* strategy) except -1 nogil:
    """Most proofs are quick. One that is not gets the usual search's design, which it must never lose."""
    widen_gap(strategy)
    try_choice(strategy, strategy.reference)
    if not has_design(&strategy.incumbent):
        dive(strategy)
    grow_trees(strategy, UNASKED_WORK)
    search_from_many_starts(strategy)
    grow_trees(strategy, LLONG_MAX)
    return search_by_engines(strategy, LOCAL_TREE_NODES)


cdef int search_without_proof(Strategy* strategy) except -1 nogil:
    search_from_many_starts(strategy)
    search_by_engines(strategy, LOCAL_TREE_NODES)
    return grow_trees(strategy, UNASKED_WORK if strategy.instance.problem.own_terms <= LARGEST_UNASKED else 0)


cdef int search_from_many_starts(Strategy* strategy) except -1 nogil:
    cdef const Instance* instance = &strategy.instance
    cdef double before = strategy.incumbent.design.objective
    if instance.settings.starts != 1 and not is_over(strategy):
        solve_relaxed(strategy, instance.settings.x0, instance.settings.starts)
    try_choice(strategy, strategy.reference)
    return follow_scale(strategy, before)


cdef int dive(Strategy* strategy) except -1 nogil:
    return search_by_engines(strategy, DIVE_NODES * <long long>strategy.instance.discrete_count)


cdef int solve_relaxed(Strategy* strategy, const double* start, int starts) except -1 nogil:
    cdef LocalSolver* local = &strategy.local
    copy(strategy.instance.variables, strategy.instance.lower, local.lower)
    copy(strategy.instance.variables, strategy.instance.upper, local.upper)
    local.driver.effort.clock = strategy.effort.clock
    cdef int status = solve_in_box(local, start, starts)
    strategy.bound = max(strategy.bound, local.answer.bound)
    strategy.has_hit_limit |= status == LIMIT
    if status <= LOCALLY_OPTIMAL:
        copy(strategy.instance.variables, local.answer.x, strategy.reference)
        strategy.reference_objective = local.answer.objective
    if strategy.instance.discrete_count == 0:
        offer_answer(local, &strategy.incumbent)
    return status


cdef int try_choice(Strategy* strategy, const double* x) except -1 nogil:
    """The discrete values nearest to x."""
    if x != NULL and strategy.instance.discrete_count > 0 and not is_over(strategy):
        try_design(&strategy.local, &strategy.incumbent, x)
    return 0


cdef void widen_gap(Strategy* strategy) noexcept nogil:
    strategy.instance.gap = max(strategy.instance.settings.tree.gap or NONCONVEX_GAP, strategy.instance.gap)
    set_cutoff(&strategy.incumbent)


cdef bint plant_trees(Strategy* strategy) except -1 nogil:
    """A convex form needs no other. Returns whether there is one."""
    cdef const Lifted* form
    cdef int kind
    if is_over(strategy) or not kind_of(strategy.instance.problem, 0).is_sum:
        return False
    for kind in range(LOGARITHMIC, TREES):
        plant_tree(strategy, kind)
        form = strategy.trees[kind].plan.form
        if form != NULL and form.is_convex and form.is_whole:
            strategy.trees[LOGARITHMIC + POLYNOMIAL - kind].is_given_up = True
            return True
    return False


cdef int plant_tree(Strategy* strategy, int kind) except -1 nogil:
    cdef const Instance* instance = &strategy.instance
    cdef const double* sizes = strategy.reference
    if has_design(&strategy.incumbent) and not isfinite(strategy.reference_objective):
        sizes = strategy.incumbent.design.x
    cdef double* unit = choose_units(strategy.arena, instance, sizes)
    cdef const Lifted* form = lift(strategy.arena, instance, unit,
                                   IN_LOGARITHMS if kind == LOGARITHMIC else IN_VARIABLES)
    cdef const Lifted* other = strategy.trees[LOGARITHMIC].plan.form
    if form.has_lost_terms or (other != NULL and is_same_shape(form, other)):
        return 0
    return start_tree(&strategy.trees[kind], strategy.arena, instance, form, &strategy.effort.clock,
                      strategy.reference if isfinite(strategy.reference_objective) else NULL,
                      strategy.reference_objective, strategy.bound)


cdef inline bint is_same_shape(const Lifted* a, const Lifted* b) noexcept nogil:
    return (a.quantities == b.quantities and a.columns == b.columns and a.relation_count == b.relation_count
            and a.sum_count == b.sum_count and a.is_logarithmic == b.is_logarithmic)


cdef int search_by_engines(Strategy* strategy, long long most_nodes) except -1 nogil:
    cdef Tree* tree = &strategy.trees[BY_ENGINES]
    if strategy.instance.discrete_count == 0 or is_over(strategy):
        return 0
    if tree.plan.instance == NULL:
        start_tree(tree, strategy.arena, &strategy.instance, NULL, &strategy.effort.clock, strategy.reference,
                   strategy.reference_objective, strategy.bound)
    while is_growing(tree) and tree.nodes < most_nodes and not is_over(strategy):
        grow(strategy, tree)
    return 0


cdef int grow_trees(Strategy* strategy, long long most_work) except -1 nogil:
    cdef Tree* tree
    cdef int kind
    while not is_over(strategy):
        tree = NULL
        for kind in range(LOGARITHMIC, TREES):
            if is_growing(&strategy.trees[kind]) and (tree == NULL or is_behind(&strategy.trees[kind], tree)):
                tree = &strategy.trees[kind]
        if tree == NULL or tree.work >= most_work:
            break
        grow(strategy, tree)
    return 0


cdef inline bint is_behind(const Tree* tree, const Tree* other) noexcept nogil:
    """The tree with less to branch on is likelier to close, so it gets a start, and most of the work."""
    if tree.difficulty <= other.difficulty:
        return tree.work < FAVOUR * other.work + HEAD_START
    return other.work >= FAVOUR * tree.work + HEAD_START


cdef bint is_growing(const Tree* tree) noexcept nogil:
    cdef bint splits_ranges = tree.plan.form != NULL and not tree.plan.form.is_convex
    cdef long long most_unbounded = MOST_UNBOUNDED_RANGES if splits_ranges else MOST_UNBOUNDED_STEPS
    return not tree.is_given_up and tree.open > 0 and tree.unbounded_nodes < most_unbounded


cdef int grow(Strategy* strategy, Tree* tree) except -1 nogil:
    cdef long long limit = strategy.instance.settings.tree.node_limit
    cdef double before = strategy.incumbent.design.objective
    grow_tree(tree, &strategy.incumbent, limit - count_nodes(strategy) if limit else LLONG_MAX // 2,
              strategy.threads)
    cdef bint has_improved = strategy.incumbent.design.objective < before
    follow_scale(strategy, before)
    if strategy.effort.listener != NULL and (has_improved or now() >= strategy.next_report):
        report_progress(strategy)
    return 0


cdef int follow_scale(Strategy* strategy, double before) except -1 nogil:
    """Starts the linear trees again if a better design is so far from their units that an LP loses it."""
    cdef const Lifted* form = strategy.trees[LOGARITHMIC].plan.form
    cdef int j
    if form == NULL:
        form = strategy.trees[POLYNOMIAL].plan.form
    if form == NULL or not -INFINITY < strategy.incumbent.design.objective < before:
        return 0
    if strategy.replantings == MOST_REPLANTINGS or is_over(strategy):
        return 0
    cdef double* unit = choose_units(strategy.arena, &strategy.instance, strategy.incumbent.design.x)
    for j in range(strategy.instance.variables):
        if not 1.0 / SCALE_CHANGE < unit[j] / form.unit[j] < SCALE_CHANGE:
            return replant_trees(strategy)
    return 0


cdef int replant_trees(Strategy* strategy) except -1 nogil:
    cdef int kind
    strategy.bound, strategy.replantings = best_bound(strategy), strategy.replantings + 1
    for kind in range(LOGARITHMIC, TREES):
        strategy.earlier_nodes += strategy.trees[kind].nodes
        stop_tree(&strategy.trees[kind])
        memset(&strategy.trees[kind], 0, sizeof(Tree))
    copy(strategy.instance.variables, strategy.incumbent.design.x, strategy.reference)
    strategy.reference_objective = strategy.incumbent.design.objective
    return plant_trees(strategy)


cdef bint is_over(Strategy* strategy) except -1 nogil:
    cdef long long limit = strategy.instance.settings.tree.node_limit
    cdef int kind
    if strategy.bound >= strategy.incumbent.cutoff:
        return True
    for kind in range(TREES):
        if strategy.trees[kind].plan.instance != NULL and strategy.trees[kind].open == 0:
            if is_proved(strategy):
                return True
    strategy.has_hit_limit |= (out_of_time(&strategy.effort.clock) or strategy.stopped[0]
                               or 0 < limit <= count_nodes(strategy))
    return strategy.has_hit_limit


cdef double best_bound(const Strategy* strategy) noexcept nogil:
    """What lies above the cut-off was never looked at, so only the engines can prove more than that."""
    cdef double bound = strategy.bound
    cdef int kind
    for kind in range(TREES):
        if strategy.trees[kind].plan.instance != NULL:
            bound = max(bound, min(tree_bound(&strategy.trees[kind]), strategy.incumbent.cutoff))
    return min(bound, strategy.incumbent.design.objective)


cdef bint is_proved(const Strategy* strategy) noexcept nogil:
    cdef const Incumbent* incumbent = &strategy.incumbent
    return best_bound(strategy) >= min(incumbent.cutoff, incumbent.design.objective - incumbent.allowance)


cdef long long count_nodes(const Strategy* strategy) noexcept nogil:
    return (strategy.earlier_nodes + strategy.trees[BY_ENGINES].nodes + strategy.trees[LOGARITHMIC].nodes
            + strategy.trees[POLYNOMIAL].nodes)


cdef double relative_gap(double objective, double bound) noexcept nogil:
    if not isfinite(objective):
        return INFINITY
    return (objective - bound) / fabs(objective) if objective != 0.0 else -bound + 0.0


cdef int report_progress(Strategy* strategy) except -1 nogil:
    cdef double objective = strategy.incumbent.design.objective, bound = best_bound(strategy)
    cdef long long open_nodes = 0
    cdef int kind
    for kind in range(0 if is_proved(strategy) else TREES):
        open_nodes += strategy.trees[kind].open
    strategy.next_report = now() + REPORT_SECONDS
    return strategy.effort.listener(strategy.effort.context, "tree", count_nodes(strategy), objective, bound,
                                    relative_gap(objective, bound), open_nodes)
