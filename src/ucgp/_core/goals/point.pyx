"""Runs the components' sequences side by side, so that a limit finds them all at the same priority."""

from libc.string cimport memset

from ucgp._core.base.clock cimport now
from ucgp._core.base.memory cimport doubles, flags, regrow, release, reuse, zero_ints
from ucgp._core.effort cimport INFEASIBLE, INVALID, LOCALLY_OPTIMAL, OPTIMAL, UNATTAINED
from ucgp._core.goals.components cimport Component, split_rows
from ucgp._core.goals.program cimport load_rows
from ucgp._core.goals.sequence cimport SequenceMemory, begin_sequence, end_sequence, is_solved, next_priority
from ucgp._core.slqp.residuals cimport RowResiduals


cdef inline int weaker(int status, int other) noexcept nogil:
    """A proof that one component is infeasible holds for the whole."""
    if status == INFEASIBLE or other == INFEASIBLE:
        return INFEASIBLE
    if max(status, other) == LOCALLY_OPTIMAL and min(status, other) == UNATTAINED:
        return UNATTAINED
    return max(status, other)


cdef int stage_status(const GoalRun* run, int stage) noexcept nogil:
    cdef int k, status = OPTIMAL
    for k in range(run.components.count):
        status = weaker(status, run.components.each[k].sequence.stages[stage].status)
    return status


cdef int whole_status(const GoalRun* run) noexcept nogil:
    cdef int k, status = OPTIMAL
    for k in range(run.components.count):
        status = weaker(status, run.components.each[k].sequence.status)
    return status


cdef int prepare_neighbour(GoalRun* run, Neighbour* neighbour, const RowResiduals* rows) except -1 nogil:
    cdef Py_ssize_t stages = rows.ranks + 1, room = rows.graph.variables + 3LL * rows.size + stages
    neighbour.usable = run.warm and neighbour.usable and neighbour.columns == rows.graph.variables
    if room > neighbour.room:
        neighbour.usable, neighbour.room = False, room
        neighbour.variables, neighbour.places = zero_ints(&run.lasting, stages), flags(&run.lasting,
                                                                                       stages * room)
        neighbour.designs = doubles(&run.lasting, stages * room)
    if not neighbour.usable:
        memset(neighbour.variables, 0, stages * sizeof(int))
    neighbour.columns = rows.graph.variables
    return 0


cdef bint begin_components(GoalRun* run) except -1 nogil:
    """Returns whether any starts from its neighbour."""
    cdef int k, count = run.components.count
    cdef Component* own
    cdef Neighbour* neighbour = NULL
    cdef bint warm = False
    if count > run.room:
        run.memory = <ComponentMemory*>regrow(&run.lasting, run.memory, run.room, count,
                                              sizeof(ComponentMemory))
        memset(run.memory + run.room, 0, (count - run.room) * sizeof(ComponentMemory))
        run.room = count
    for k in range(count, run.room):
        run.memory[k].neighbour.usable = False
    for k in range(count):
        own = run.components.each + k
        if run.follows:
            neighbour = &run.memory[k].neighbour
            prepare_neighbour(run, neighbour, &own.rows)
            warm |= neighbour.usable
        begin_sequence(&own.sequence, SequenceMemory(&run.main, &run.memory[k].lp, &run.scratch), &own.rows,
                       &own.settings, neighbour, &run.clock, &run.stopped)
    return warm


cdef int log_priority(GoalRun* run) except -1 nogil:
    cdef long long pivots = 0, rounds = 0
    cdef int k
    for k in range(run.components.count):
        pivots += run.components.each[k].sequence.region.pivots
        rounds += run.components.each[k].sequence.descent.rounds
    return run.settings.log(run.settings.context, run.finished, stage_status(run, run.finished - 1), pivots,
                            rounds)


cdef int solve_goal_point(GoalRun* run, const double* value, Py_ssize_t stride) except -1 nogil:
    cdef RowResiduals whole
    cdef int k, status
    reuse(&run.main)
    run.components.count = run.finished = 0
    if not load_rows(&whole, &run.main, run.slots, value, stride):
        return INVALID
    if run.lower != NULL:
        whole.lower, whole.upper = run.lower, run.upper
    split_rows(&run.components, &run.main, &run.scratch, &whole, &run.settings)
    cdef bint warm = begin_components(run)
    while run.finished < whole.ranks and is_solved(whole_status(run)):
        for k in range(run.components.count):
            next_priority(&run.components.each[k].sequence)
        run.finished += 1
        if run.settings.log != NULL:
            log_priority(run)
    for k in range(run.components.count if is_solved(whole_status(run)) else 0):
        end_sequence(&run.components.each[k].sequence)
    status = whole_status(run)
    run.warm = status == OPTIMAL
    if warm and status != OPTIMAL and (status != INFEASIBLE or run.lower == NULL) and (
            now() < run.clock.deadline):
        return solve_goal_point(run, value, stride)  # only a proved optimum is the same from any start
    return status


cdef void close_run(GoalRun* run) noexcept nogil:
    cdef int k
    for k in range(run.room):
        release(&run.memory[k].lp)
    release(&run.lasting)
    release(&run.main)
    release(&run.scratch)
