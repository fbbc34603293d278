"""One point of a signomial program: its geometric part, and if that does not settle it, the search."""

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY

from ucgp._core.base.memory cimport release, reuse, take_zeroed
from ucgp._core.effort cimport INFEASIBLE, INVALID, LOCALLY_OPTIMAL, OPTIMAL
from ucgp._core.sp.answer cimport write_duals
from ucgp._core.sp.geometric_part cimport (
    goes_first,
    new_geometric_part,
    proves_minimum,
    solve_by_part,
    write_part_duals,
)
from ucgp._core.sp.prepared cimport load_program
from ucgp._core.sp.search cimport needs_full_search, restart_search, run_search, start_search
from ucgp._core.table cimport rows_are_valid


cdef Signomial* new_signomial(SignomialMemory* memory, Arena* pattern, Arena* scratch, const Problem* problem,
                              const Settings* settings, Effort* effort) except NULL nogil:
    reuse(&memory.lasting)
    cdef Signomial* solver = <Signomial*>take_zeroed(&memory.lasting, 1, sizeof(Signomial))
    cdef Prepared* prepared = &solver.prepared
    solver.memory = memory
    prepared.problem, prepared.settings, prepared.effort = problem, settings, effort
    prepared.pattern, prepared.scratch, prepared.most_coupled = pattern, scratch, INT_MAX
    start_search(&solver.search, &memory.lasting, prepared)
    restart_signomial(solver, NULL)
    return solver


cdef void release_signomial(SignomialMemory* memory) noexcept nogil:
    release(&memory.lasting)
    release(&memory.geometric)
    release(&memory.placement)


cdef void restart_signomial(Signomial* solver, const double* x) noexcept nogil:
    restart_search(&solver.search, x if x != NULL else solver.prepared.settings.x0)
    solver.prepared.whole = NULL


cdef int solve_signomial(Signomial* solver, const double* coefficient, const double* shape,
                         Outcome* outcome) except -1 nogil:
    cdef Search* search = &solver.search
    cdef int status
    if not rows_are_valid(solver.prepared.problem, coefficient, shape):
        search.findings.found = 0
        return INVALID
    cdef GeometricPart* part = load_point(solver, coefficient, shape)
    if part.exists and goes_first(part, needs_full_search(search)):
        status = solve_by_part(part, needs_full_search(search), outcome)
        if status == OPTIMAL and search.findings.found == 0:
            restart_search(search, outcome.x)
        if status == OPTIMAL or status == INFEASIBLE:
            return status
    search.bound = part.optimum.objective if part.optimum.status == OPTIMAL else -INFINITY
    status = run_search(search, outcome)
    part.was_slack = status == LOCALLY_OPTIMAL and part.exists and proves_minimum(part, outcome)
    return OPTIMAL if part.was_slack else status


cdef GeometricPart* load_point(Signomial* solver, const double* coefficient,
                               const double* shape) except NULL nogil:
    cdef GeometricPart* part = solver.part
    solver.part = NULL  # after an exception, the next point builds it afresh
    if load_program(&solver.prepared, coefficient, shape) or part == NULL:
        part = new_geometric_part(&solver.prepared, &solver.memory.geometric, &solver.memory.placement)
    solver.part, part.optimum.status = part, INVALID
    return part


cdef void write_signomial_duals(Signomial* solver, Outcome* outcome) noexcept nogil:
    if outcome.status == OPTIMAL:
        write_part_duals(solver.part, outcome)
    else:
        write_duals(solver.prepared.answer, solver.prepared.coefficient, solver.prepared.shape, outcome)
