from ucgp._core.base.clock cimport Clock


cdef enum Status:  # in the order of ucgp.Status
    OPTIMAL, UNATTAINED, LOCALLY_OPTIMAL, INFEASIBLE, UNBOUNDED, LOCALLY_INFEASIBLE, LIMIT, FAILED, INVALID

cdef enum:
    PAUSED = 100  # no status: a method pauses, for its error falls as it would if a term were vanishing

cdef enum Method:  # in the order of ucgp.program.solver.METHODS
    AUTO, CUTTING_PLANE, INTERIOR_POINT, KELLEY, AVRIEL_WILLIAMS, DOUBLE_CONDENSATION, WARM_NEWTON

cdef struct Work:
    long long iterations  # of the interior-point method
    long long rounds  # of cuts
    long long cuts
    long long pivots
    long long newton_steps

ctypedef int (*Listener)(void* context, const char* stage, long long step, double objective,
                         double violation, double gap, double residual) except -1 nogil

# What a solve has spent and may spend. Its subproblems share it.
cdef struct Effort:
    Work work
    Clock clock
    long long max_steps
    int threads  # that a large factor may use, for `team_size`
    Listener listener  # NULL, unless a log is wanted
    void* context


cdef bint exhausted(Effort* effort) except -1 nogil


cdef inline long long steps_taken(const Effort* effort) noexcept nogil:
    return effort.work.iterations + effort.work.rounds + effort.work.newton_steps


cdef inline int report(Effort* effort, const char* stage, double objective, double violation, double gap,
                       double residual) except -1 nogil:
    if effort.listener != NULL:
        effort.listener(effort.context, stage, steps_taken(effort), objective, violation, gap, residual)
    return 0
