"""The linear model of a descent's curved rows."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

from ucgp._core.lp.elimination cimport Vectors, push, reserve
from ucgp._core.slqp.evaluation cimport append_gradient, differentiate, evaluate, is_convex_row
from ucgp._core.slqp.region cimport Region, clear_added, end_added_row
from ucgp._core.slqp.residuals cimport AT_MOST_ZERO, EQUAL_TO_ZERO, linear_residual
from ucgp._core.slqp.row_list cimport (
    RowList, copy_row, end_row, entries_times, push_entries, row_times, truncate,
)
from ucgp._core.slqp.state cimport Limit, merit_of
from ucgp._core.tape.graph cimport SQUARE, Graph

cdef enum:
    MOST_CUTS = 120

cdef double SLACK = 1e-12  # beside its rate: a row that holds by more is out of rounding's reach
cdef double ROOT_GROWTH = 4.0  # of the sum under it
cdef double OVERSTATED = 1e-12  # beside a row's size: a cut that lies further above its row is not valid
cdef double UNDERSTATED = 1e-13  # and tangents that lie further below it need a cut


cdef int measure_at(Descent* d, Iterate* iterate, const double* x) except -1 nogil:
    evaluate(d.evaluator, iterate, d.merit.chosen, d.merit.measure, x)
    iterate.merit = merit_of(d, iterate.x, iterate.residual) if iterate.finite else INFINITY
    return 0


cdef int add_tangent(Descent* d, RowList* target, const Iterate* at, int row) except -1 nogil:
    cdef int first = target.entries.size
    append_gradient(d.evaluator, at, row, &target.entries)
    return end_row(d.arena, target, -INFINITY,
                   entries_times(&target.entries, first, target.entries.size, at.x) - at.residual[row], row)


cdef inline bint is_valid_cut(const Descent* d, int cut) noexcept nogil:
    cdef int row = d.cuts.owner[cut]
    cdef double value = row_times(&d.cuts, cut, d.point.x) - d.cuts.upper[cut]
    if d.rows.law[row] == NULL and is_convex_row(d.rows, row, 1.0, 0.0, False):
        return isfinite(value)
    return isfinite(value) and value <= d.point.residual[row] + OVERSTATED * d.merit.sizes[row]


cdef int adopt_cuts(Descent* d) except -1 nogil:
    """Keeps the latest of those that do not overstate their rows at the point, and lists them as tangents."""
    cdef int k, first = d.tangents.count
    for k in range(max(d.cuts.count - MOST_CUTS, 0), d.cuts.count):
        if is_valid_cut(d, k):
            copy_row(d.arena, &d.tangents, &d.cuts, k)
    truncate(&d.cuts, 0)
    for k in range(first, d.tangents.count):
        copy_row(d.arena, &d.cuts, &d.tangents, k)
    return 0


cdef bint add_limit_row(Descent* d, const Limit* limit) except -1 nogil:
    cdef Region* region = d.region
    cdef Vectors* entries = &region.scaled.entries
    cdef int row
    for row in range(d.rows.size):
        if limit.weights[row] != 0.0:
            reserve(region.arena, entries, 2)
            push(entries, region.over[row], limit.weights[row])
            if region.under[row] >= 0:
                push(entries, region.under[row], limit.weights[row])
    reserve(region.arena, entries, 1)
    push(entries, region.spare + limit.rank, -1.0)
    return end_added_row(region, -INFINITY, limit.most, -1)


cdef double steepness_of(const Descent* d) noexcept nogil:
    cdef const Vectors* entries = &d.tangents.entries
    cdef int tangent, row, k
    cdef double weight, residual, rate, largest = 0.0
    for tangent in range(d.tangents.count):
        row, rate = d.tangents.owner[tangent], 0.0
        weight = d.merit.weights[row]
        residual = d.point.residual[row] + (d.merit.shifts[row] if d.merit.shifts != NULL else 0.0)
        for k in range(d.merit.limit_count):
            weight += d.merit.penalty * d.merit.limits[k].weights[row]
        for k in range(entries.start[tangent], entries.start[tangent + 1]):
            rate += fabs(entries.value[k] * d.point.x[entries.index[k]])
        if d.rows.sense[row] != AT_MOST_ZERO or residual >= -SLACK * rate:
            largest = max(largest, weight * rate)
    return largest


cdef bint linearise(Descent* d) except -1 nogil:
    cdef Region* region = d.region
    cdef const RowList* pins = d.merit.pins
    cdef int k, row
    cdef double upper
    cdef bint finite = True, equal
    truncate(&d.tangents, 0)
    differentiate(d.evaluator, d.point)
    for row in range(d.rows.size):
        if d.merit.chosen[row] and d.rows.curved[row]:
            add_tangent(d, &d.tangents, d.point, row)
    d.steepness = steepness_of(d)
    d.noise = max(d.least_noise, DBL_EPSILON * d.steepness)  # the variables themselves are rounded
    adopt_cuts(d)
    clear_added(region)
    for k in range(d.tangents.count):
        row = d.tangents.owner[k]
        equal = d.rows.sense[row] == EQUAL_TO_ZERO
        push_entries(region.arena, &region.scaled, &d.tangents, k, 2)
        push(&region.scaled.entries, region.over[row], -1.0)
        if equal:
            push(&region.scaled.entries, region.under[row], 1.0)
        upper = d.tangents.upper[k] - (d.merit.shifts[row] if d.merit.shifts != NULL else 0.0)
        finite &= end_added_row(region, upper if equal else -INFINITY, upper, row)
    for k in range(d.merit.limit_count):
        finite &= add_limit_row(d, d.merit.limits + k)
    for k in range(pins.count if pins != NULL else 0):
        push_entries(region.arena, &region.scaled, pins, k, 0)
        finite &= end_added_row(region, pins.lower[k], pins.upper[k], -1)
    return finite


cdef void predict(Descent* d, const double* x) noexcept nogil:
    cdef int k, row
    for row in range(d.rows.size):
        if not d.merit.chosen[row]:
            d.predicted[row] = 0.0
        else:
            d.predicted[row] = -INFINITY if d.rows.curved[row] else linear_residual(d.rows, row, x)
    for k in range(d.tangents.count):
        row = d.tangents.owner[k]
        d.predicted[row] = max(d.predicted[row], row_times(&d.tangents, k, x) - d.tangents.upper[k])


cdef bint is_beside_root(const Descent* d) noexcept nogil:
    """Whether a root of a sum, such as a distance, has its zero much nearer to the point than the trial
    is."""
    cdef const Graph* graph = &d.rows.graph
    cdef int node, k, base
    for node in range(graph.inner):
        if d.evaluator.needed[node]:
            for k in range(graph.factor_start[graph.term_start[node]],
                           graph.factor_start[graph.term_start[node + 1]]):
                base = graph.base[k]
                if 0.0 < graph.power[k] < 1.0 and graph.quality[base] & SQUARE:
                    # Once the kink has been met, any step that fails beside it may have crossed it.
                    if d.trial.x[base] > ROOT_GROWTH * d.point.x[base] or (
                        d.cuts.count and d.trial.merit >= d.point.merit
                    ):
                        return True
    return False


cdef bint add_cuts(Descent* d) except -1 nogil:
    cdef int row, before = d.cuts.count
    cdef bint prepared = False, beside_root = d.trial.finite and is_beside_root(d)
    for row in range(d.rows.size if d.trial.finite else 0):
        if not (d.point.kinked[row] or (beside_root and d.merit.chosen[row] and d.rows.signomial[row])):
            continue
        if d.rows.sense[row] == EQUAL_TO_ZERO:
            continue
        if not prepared:
            predict(d, d.trial.x)
            differentiate(d.evaluator, d.trial)
            prepared = True
        if d.trial.residual[row] > d.predicted[row] + UNDERSTATED * d.merit.sizes[row]:
            add_tangent(d, &d.cuts, d.trial, row)
            if not is_valid_cut(d, d.cuts.count - 1):
                truncate(&d.cuts, d.cuts.count - 1)
    return d.cuts.count > before


cdef bint cuts_are_global(const Descent* d) noexcept nogil:
    cdef int k, row
    for k in range(d.cuts.count):
        row = d.cuts.owner[k]
        if d.rows.law[row] != NULL or not is_convex_row(d.rows, row, 1.0, 0.0, False):
            return False
    return True
