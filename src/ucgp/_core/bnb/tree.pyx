"""The branch-and-bound loop, and the sharing of nodes between workers."""

from libc.math cimport INFINITY

from ucgp._core.base.clock cimport out_of_time
from ucgp._core.base.memory cimport copy, doubles, flags, ints, release, take_zeroed
from ucgp._core.base.parallel cimport run_jobs
from ucgp._core.bnb.engine_nodes cimport bound_by_engine
from ucgp._core.bnb.incumbent cimport has_design, merge_incumbent, start_incumbent
from ucgp._core.bnb.lifted cimport IS_BRANCHED, Box
from ucgp._core.bnb.linear_nodes cimport bound_by_relaxation, start_linear_nodes
from ucgp._core.bnb.local cimport start_local, stop_local
from ucgp._core.bnb.nodes cimport (
    Node,
    Queue,
    end_plunge,
    file_node,
    free_node,
    least_bound,
    new_node,
    node_bytes,
    pop_best,
    pop_newest,
    push_node,
)
from ucgp._core.bnb.propagation cimport Propagation, propagate
from ucgp._core.bnb.pseudocosts cimport add_news, copy_pseudocosts, start_pseudocosts
from ucgp._core.bnb.relaxation cimport is_kept
from ucgp._core.bnb.worker cimport Split, abandon, work_of
from ucgp._core.outcome cimport fill_with_nan

cdef enum:
    MOST_BYTES = 256 * 1024 * 1024  # of open nodes
    ROOT_PASSES = 20  # of propagation
    ROOT_TIGHTENINGS = 30  # passes, while each shrinks some range well
    NODE_TIGHTENINGS = 1
    FIRST_ROUND = 100_000  # operations for a worker: a few tenths of a millisecond
    LONGEST_ROUND = 30_000_000
    ROUND_SHARE = 8  # a round is this part of the work so far, which bounds the time that workers wait
    SECOND_WORKER = 3_000_000  # operations after which a second worker repays its set-up
    WORKER_GROWTH = 16  # their number doubles each time that the work has grown by this factor
    ENDLESS_RANGE = 3  # relations that it counts as
    DEALT = 64  # of each worker's best nodes, between rounds
    LONGEST_PLUNGE = 50  # nodes, besides twice the number of discrete variables

cdef double PLUNGE_SHARE = 0.5  # a plunge goes on while its node lies within this share of the gap


cdef int start_tree(Tree* tree, Arena* arena, const Instance* instance, const Lifted* form, Clock* clock,
                    const double* reference, double reference_objective, double bound) except -1 nogil:
    cdef Plan* plan = &tree.plan
    plan.instance, plan.form, tree.arena, tree.clock = instance, form, arena, clock
    plan.reference, plan.reference_objective = reference, reference_objective
    plan.root = Box(instance.lower, instance.upper)
    plan.width, plan.kept = instance.discrete_count, instance.discrete
    if form != NULL and not plan_relaxation(plan, arena):
        return 0
    tree.difficulty = count_difficulties(plan) if form != NULL else 0
    tree.most_open = MOST_BYTES // node_bytes(plan.width)
    start_pseudocosts(&tree.costs, arena, instance.variables)
    start_pseudocosts(&tree.earlier_costs, arena, instance.variables)
    cdef Queue* queue = &add_worker(tree).queue
    cdef Node* root = new_node(queue)
    cdef int k
    root.bound, root.estimate, root.depth, root.branched = bound, bound, 0, -1
    root.is_upward, root.distance, root.tightenings = False, 0.0, ROOT_TIGHTENINGS
    for k in range(plan.width):
        root.lower[k], root.upper[k] = plan.root.lower[plan.kept[k]], plan.root.upper[plan.kept[k]]
    push_node(queue, root)
    tree.open = 1
    return 0


cdef bint plan_relaxation(Plan* plan, Arena* arena) except -1 nogil:
    """Returns False if the rows conflict by intervals alone."""
    cdef const Lifted* form = plan.form
    cdef int quantity
    plan.root = Box(doubles(arena, form.quantities), doubles(arena, form.quantities))
    copy(form.quantities, form.limits.lower, plan.root.lower)
    copy(form.quantities, form.limits.upper, plan.root.upper)
    plan.kept, plan.width = ints(arena, form.quantities), 0
    for quantity in range(form.quantities):
        plan.kept[plan.width] = quantity
        plan.width += is_kept(form, quantity)
    cdef Propagation state = Propagation(form, plan.root, 0)
    return not form.is_infeasible and propagate(&state, ROOT_PASSES)


cdef int count_difficulties(const Plan* plan) noexcept nogil:
    cdef int count = 0, k
    for k in range(plan.form.relation_count):
        count += plan.form.relations[k].is_nonconvex
    for k in range(plan.form.quantities):
        if plan.form.role[k] & IS_BRANCHED and plan.root.upper[k] - plan.root.lower[k] == INFINITY:
            count += ENDLESS_RANGE
    return count


cdef Worker* add_worker(Tree* tree) except NULL nogil:
    cdef Worker* worker = <Worker*>take_zeroed(tree.arena, 1, sizeof(Worker))
    cdef const Instance* instance = tree.plan.instance
    tree.workers[tree.worker_count] = worker
    tree.worker_count += 1
    worker.plan, worker.abandoned = &tree.plan, INFINITY
    worker.queue.arena, worker.queue.width = &worker.arena, tree.plan.width
    worker.clock, worker.incumbent.design.objective = &worker.local.driver.effort.clock, INFINITY
    worker.needs_bounds = flags(&worker.arena, instance.variables)
    start_incumbent(&worker.incumbent, &worker.arena, instance)
    start_local(&worker.local, &worker.arena, instance)
    start_pseudocosts(&worker.costs, &worker.arena, instance.variables)
    worker.x = doubles(&worker.arena, instance.variables)
    fill_with_nan(instance.variables, worker.x)
    if tree.plan.form != NULL:
        start_linear_nodes(worker)
    elif tree.plan.reference != NULL:
        copy(instance.variables, tree.plan.reference, worker.x)
    return worker


cdef void stop_tree(Tree* tree) noexcept nogil:
    cdef int k
    for k in range(tree.worker_count):
        stop_local(&tree.workers[k].local)
        release(&tree.workers[k].arena)
    tree.worker_count = 0


cdef int grow_tree(Tree* tree, Incumbent* incumbent, long long most_nodes, int threads) except -1 nogil:
    cdef long long share = min(max(tree.work // (ROUND_SHARE * tree.worker_count), <long long>FIRST_ROUND),
                               <long long>LONGEST_ROUND)
    cdef Worker* worker
    cdef int k
    while tree.worker_count < workers_wanted(tree):
        add_worker(tree)
    if tree.worker_count > 1 and tree.open < tree.most_open:
        deal_nodes(tree)
    for k in range(tree.worker_count):
        worker = tree.workers[k]
        merge_incumbent(&worker.incumbent, incumbent)
        copy_pseudocosts(&tree.costs, &worker.costs)
        worker.clock[0] = tree.clock[0]
        if k > 0:  # signals are for the calling thread
            worker.clock.next_poll = INFINITY
        worker.node_allowance = worker.nodes + (most_nodes + tree.worker_count - 1 - k) // tree.worker_count
        worker.work_allowance, worker.goes_depth_first = work_of(worker) + share, tree.open >= tree.most_open
    run_jobs(work_for_a_round, tree, tree.worker_count, threads)
    tree.clock.next_poll = tree.workers[0].clock.next_poll
    copy_pseudocosts(&tree.costs, &tree.earlier_costs)
    for k in range(tree.worker_count):
        add_news(&tree.costs, &tree.workers[k].costs, &tree.earlier_costs)
    gather_results(tree, incumbent)
    return 0


cdef int workers_wanted(const Tree* tree) noexcept nogil:
    """By the work so far, and never by the threads, so that any number of them gives the same answer."""
    cdef long long work = tree.work // SECOND_WORKER
    cdef int count = 1
    while work > 0 and 2 * count <= min(tree.open // 2, <long long>MOST_WORKERS):
        count, work = 2 * count, work // WORKER_GROWTH
    return count


cdef int deal_nodes(Tree* tree) except -1 nogil:
    """Pools each worker's best nodes, and deals them out in their order."""
    cdef Queue* pool = &tree.workers[0].queue
    cdef Node* hand[DEALT * MOST_WORKERS]
    cdef int count = 0, k, _
    for k in range(tree.worker_count):
        end_plunge(&tree.workers[k].queue)
        for _ in range(min(tree.workers[k].queue.heap_size, <int>DEALT) if k > 0 else 0):
            file_node(pool, pop_best(&tree.workers[k].queue))
    while count < DEALT * tree.worker_count and pool.heap_size > 0:
        hand[count] = pop_best(pool)
        count += 1
    for k in range(count):
        file_node(&tree.workers[k % tree.worker_count].queue, hand[k])
    return 0


cdef int work_for_a_round(void* tree, int index) except -1 nogil:
    cdef Worker* worker = (<Tree*>tree).workers[index]
    cdef Split split
    cdef bint is_open
    while (worker.queue.count > 0 and worker.nodes < worker.node_allowance
           and work_of(worker) < worker.work_allowance and not out_of_time(worker.clock)):
        worker.node = next_node(worker)
        if worker.node.estimate >= worker.incumbent.cutoff:
            abandon(worker, worker.node.bound)
        else:
            is_open = (bound_by_relaxation(worker, &split) if worker.relaxation != NULL
                       else bound_by_engine(worker, &split))
            if is_open and split.index < 0:  # it goes on in the next round
                push_node(&worker.queue, worker.node)
                worker.node = NULL
                break
            worker.nodes += 1
            if is_open:
                branch(worker, split)
        free_node(&worker.queue, worker.node)
        worker.node = NULL
    return 0


cdef Node* next_node(Worker* worker) except NULL nogil:
    """The newest while it is good enough, since its parent's basis is at hand; and else the best."""
    cdef Queue* queue = &worker.queue
    cdef double cutoff = worker.incumbent.cutoff, best
    if queue.stack != NULL:
        best = queue.heap[0].estimate if queue.heap_size > 0 else queue.stack.estimate
        worker.plunged += 1
        if worker.goes_depth_first or queue.stack.estimate >= cutoff:
            return pop_newest(queue)
        if worker.plunged < LONGEST_PLUNGE + 2 * worker.plan.instance.discrete_count and (
            not has_design(&worker.incumbent) or queue.stack.estimate <= best + PLUNGE_SHARE * (cutoff - best)
        ):
            return pop_newest(queue)
        end_plunge(queue)
    worker.plunged = 0
    return pop_best(queue)


cdef int branch(Worker* worker, Split split) except -1 nogil:
    cdef const Node* parent = worker.node
    cdef int width = worker.plan.width, place = 0, turn
    cdef Node* child
    while worker.plan.kept[place] != split.index:
        place += 1
    for turn in range(2):
        child = new_node(&worker.queue)
        child.bound, child.estimate, child.depth = parent.bound, parent.estimate, parent.depth + 1
        child.branched, child.is_upward = split.variable, split.goes_up == (turn == 1)
        child.tightenings = NODE_TIGHTENINGS
        copy(2 * width, parent.lower, child.lower)
        if child.is_upward:
            child.lower[place], child.distance = split.above, split.up
        else:
            child.upper[place], child.distance = split.below, split.down
        push_node(&worker.queue, child)
    return 0


cdef void gather_results(Tree* tree, Incumbent* incumbent) noexcept nogil:
    cdef const Worker* worker
    cdef int k
    tree.nodes = tree.open = tree.work = tree.unbounded_nodes = 0
    for k in range(tree.worker_count):
        worker = tree.workers[k]
        merge_incumbent(incumbent, &worker.incumbent)
        tree.nodes += worker.nodes
        tree.open += worker.queue.count + (worker.node != NULL)
        tree.work += work_of(worker)
        tree.unbounded_nodes += worker.unbounded_nodes


cdef double tree_bound(const Tree* tree) noexcept nogil:
    cdef const Worker* worker
    cdef double bound = INFINITY
    cdef int k
    for k in range(tree.worker_count):
        worker = tree.workers[k]
        bound = min(bound, worker.abandoned, least_bound(&worker.queue))
        if worker.node != NULL:
            bound = min(bound, worker.node.bound)
    return bound
