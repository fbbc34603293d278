"""Strong branching: the first pseudocosts of a variable come from solving both children's LPs."""

from ucgp._core.bnb.branching cimport split_fractional
from ucgp._core.bnb.lifted cimport Lifted, column_at, cost_of, main_column, objective_of
from ucgp._core.bnb.pseudocosts cimport is_known, record_gain
from ucgp._core.bnb.relaxation cimport Relaxation, load_bounds, solve_relaxation
from ucgp._core.lp.simplex cimport LP_OPTIMAL

cdef enum:
    MOST_PROBES = 20  # at one node


cdef int probe_unknown_variables(Worker* worker, Split* split) except -1 nogil:
    cdef int _
    for _ in range(MOST_PROBES):
        if is_known(&worker.costs, split.variable):
            break
        if not probe(worker, split, False) | probe(worker, split, True):
            break
        split[0] = split_fractional(worker, worker.x, worker.local.lower, worker.local.upper)
    return 0


cdef bint probe(Worker* worker, const Split* split, bint is_upward) except -1 nogil:
    """Returns whether it measured a gain."""
    cdef Relaxation* relaxation = worker.relaxation
    cdef const Lifted* form = relaxation.form
    cdef int column = main_column(form, split.variable)
    cdef double* moved = &(relaxation.box.lower if is_upward else relaxation.box.upper)[column]
    cdef double before = moved[0], reached = worker.incumbent.cutoff
    moved[0] = column_at(form, column, split.above if is_upward else split.below)
    load_bounds(relaxation, column)
    if solve_relaxation(relaxation, worker.clock, cost_of(form, reached)) == LP_OPTIMAL:
        reached = objective_of(form, relaxation.lp.objective + form.cost.offset)
    moved[0] = before
    load_bounds(relaxation, column)
    return record_gain(&worker.costs, split.variable, is_upward, split.up if is_upward else split.down,
                       reached - worker.node.bound)
