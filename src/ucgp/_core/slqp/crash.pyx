"""A triangular crash basis that looks ahead.

Each row that does not hold gets one basic variable that mends it. Most such choices tie for the priority in
hand, so the one is taken that does least harm to the rows of all priorities, which saves their pivots too.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ucgp._core.base.memory cimport doubles, flags, ints, reuse, zero_doubles
from ucgp._core.lp.elimination cimport Vectors, transpose
from ucgp._core.lp.state cimport AT_UPPER, BASIC
from ucgp._core.slqp.laws cimport GAMMA_FAMILY
from ucgp._core.slqp.region cimport SAME_PLACE, resting_value
from ucgp._core.slqp.residuals cimport EQUAL_TO_ZERO, RowResiduals, constant_of, linear_residual
from ucgp._core.slqp.row_list cimport row_times

cdef double LEAST_PIVOT = 1e-3  # beside a row's largest entry
cdef double LINEAR_FIRST = 1e3  # harm to a linear row counts this much more, since it is sure to cost a pivot

cdef struct Crash:
    const Region* region
    Vectors columns
    double* value  # by column, scaled
    double* residual  # by linear row, scaled, whether it is admitted or not
    unsigned char* equal
    # By variable: the rate of the curved rows' linear terms at the means, beside their constants.
    double* strain
    unsigned char* locked  # by column: it is in a row that has been mended, so it must not move


cdef void add_strains(const Region* region, double* strain) noexcept nogil:
    cdef const RowResiduals* rows = region.rows
    cdef int row, part, node, k, own
    cdef double mean
    for row in range(rows.size):
        if not rows.curved[row] or constant_of(rows, row) == 0.0:
            continue
        own = rows.part_start[row + 1] - 1
        for part in range(rows.part_start[row], own + 1):
            node, mean = rows.part[part] - rows.graph.variables, part == own
            if part < own and rows.law[row].family == GAMMA_FAMILY:
                mean = rows.law[row].shapes[part - rows.part_start[row]]
            mean /= fabs(constant_of(rows, row))
            for k in range(rows.graph.edge_start[node], rows.graph.edge_start[node + 1]):
                if rows.graph.operand[k] < rows.graph.variables:
                    strain[rows.graph.operand[k]] += mean * rows.graph.coefficient[k]


cdef inline double missed_by(double residual, bint equal) noexcept nogil:
    return fabs(residual) if equal else max(residual, 0.0)


cdef double harm_of(const Crash* crash, int column, double step) noexcept nogil:
    cdef double harm = 0.0
    cdef int k, row
    for k in range(crash.columns.start[column], crash.columns.start[column + 1]):
        row = crash.columns.index[k]
        harm += missed_by(crash.residual[row] + step * crash.columns.value[k], crash.equal[row])
        harm -= missed_by(crash.residual[row], crash.equal[row])
    return LINEAR_FIRST * harm + step * crash.region.unit[column] * crash.strain[column]


cdef int mend_row(Crash* crash, int row) noexcept nogil:
    """Returns the variable that does it, or -1."""
    cdef const Region* region = crash.region
    cdef const Vectors* entries = &region.scaled.entries
    cdef int j, k, best = -1
    cdef double step, harm, best_step = 0.0, least = INFINITY
    for k in range(entries.start[row], entries.start[row + 1]):
        j = entries.index[k]
        if j >= region.rows.graph.variables or crash.locked[j] or fabs(entries.value[k]) < LEAST_PIVOT:
            continue
        step = -crash.residual[row] / entries.value[k]
        if region.lower[j] <= (crash.value[j] + step) * region.unit[j] <= region.upper[j]:
            harm = harm_of(crash, j, step)
            if harm < least:
                best, best_step, least = j, step, harm
    if best >= 0:
        for k in range(crash.columns.start[best], crash.columns.start[best + 1]):
            crash.residual[crash.columns.index[k]] += best_step * crash.columns.value[k]
        for k in range(entries.start[row], entries.start[row + 1]):
            crash.locked[entries.index[k]] = True
    return best


cdef unsigned char* same_places(Region* region) except NULL nogil:
    cdef int count = region.size + region.linear
    region.next_places = <unsigned char*>memset(flags(region.arena, count), SAME_PLACE, count)
    return <unsigned char*>region.next_places


cdef void absorb(const Region* region, unsigned char* places, int row, double residual) noexcept nogil:
    cdef int column = (region.over if residual > 0.0 else region.under)[region.scaled.owner[row]]
    if column >= 0 and residual != 0.0 and region.scaled.upper[row] < INFINITY and region.upper[column] > 0.0:
        places[column], places[region.size + row] = BASIC, AT_UPPER


cdef int absorb_misses(Region* region, const double* x) except -1 nogil:
    cdef unsigned char* places = same_places(region)
    cdef int row
    for row in range(min(region.linear, region.lp.rows)):
        if region.lp.upper[region.size + row] == INFINITY:  # it was not admitted then
            absorb(region, places, row, linear_residual(region.rows, region.scaled.owner[row], x))
    return 0


cdef int crash_basis(Region* region, Arena* scratch) except -1 nogil:
    cdef const RowResiduals* rows = region.rows
    cdef int j, row, owner
    cdef unsigned char* places = same_places(region)
    cdef Crash crash
    reuse(scratch)
    crash.region, crash.locked, crash.equal = region, flags(scratch, region.size), flags(scratch,
                                                                                         region.linear)
    crash.value, crash.residual = zero_doubles(scratch, region.size), doubles(scratch, region.linear)
    crash.strain = zero_doubles(scratch, rows.graph.variables)
    crash.columns.start, crash.columns.size, crash.columns.room = ints(scratch, region.size + 2), 0, 0
    transpose(scratch, &region.scaled.entries, region.linear, &crash.columns, region.size)
    add_strains(region, crash.strain)
    for j in range(rows.graph.variables):
        crash.value[j] = resting_value(region, j) / region.unit[j]
    for row in range(region.linear):
        owner = region.scaled.owner[row]
        crash.equal[row] = rows.sense[owner] == EQUAL_TO_ZERO
        crash.residual[row] = (row_times(&region.scaled, row, crash.value)
                               + constant_of(rows, owner) / region.scaled.unit[row])
    for row in range(region.linear):
        if region.scaled.upper[row] < INFINITY and missed_by(crash.residual[row], crash.equal[row]) > 0.0:
            j = mend_row(&crash, row)
            if j >= 0:
                places[j], places[region.size + row] = BASIC, AT_UPPER
    for row in range(region.linear):
        if places[region.size + row] == SAME_PLACE:
            absorb(region, places, row, crash.residual[row])
    return 0
