"""The quadratic phase of a descent: a step on the linear program's face, with second-order corrections."""

from libc.math cimport INFINITY, fabs, isfinite

from ucgp._core.base.memory cimport clear, copy, doubles, flags, ints, reuse, zero_doubles
from ucgp._core.lp.elimination cimport Vectors, push, reserve
from ucgp._core.lp.face cimport Face, Quadratic, is_on_face, minimise_on_face, open_face, shift_face
from ucgp._core.lp.square cimport enter, make_entries
from ucgp._core.lp.state cimport BASIC
from ucgp._core.slqp.evaluation cimport lagrangian_hessian
from ucgp._core.slqp.region cimport Region, unscale
from ucgp._core.slqp.tangents cimport measure_at, predict

cdef enum:
    MOST_CORRECTIONS = 4
    SINGLETON_PASSES = 8  # a longer chain is left to the factorisation

cdef double BOXES_WITHIN_REACH = 8.0  # a Newton step may always go this many times as far as the box
cdef double MOST_SHRINKING = 10.0  # of a divisor in one step
cdef double ROUNDING = 1e-15  # of a scaled column or row

cdef struct Step:
    Face face
    int* column  # of each free column, in the region
    int* place  # by the region's column: its number among the free ones, or -1
    int* held  # by the region's row: its number among the active ones, or -1


cdef int scaled_hessian(Descent* d, const unsigned char* chosen, Entries* hessian) except -1 nogil:
    cdef const double* unit = d.region.unit
    cdef double value, inverse = 1.0 / d.region.cost_unit
    cdef int k
    lagrangian_hessian(d.evaluator, d.scratch, d.point, d.multipliers, chosen, hessian)
    for k in range(hessian.count):
        value = hessian.value[k] * unit[hessian.row[k]] * unit[hessian.column[k]] * inverse
        hessian.value[k] = value if isfinite(value) else 0.0
    return 0


cdef inline void set_room(Face* face, int limit, double lower, double value, double upper) noexcept nogil:
    face.below[limit], face.above[limit] = min(lower - value, 0.0), max(upper - value, 0.0)


cdef int fix_singletons(Descent* d, unsigned char* free) except -1 nogil:
    """A column cannot move if it is the only free one of an active linear row. Most basic ones are such, and
    leaving them out keeps a dense Hessian small."""
    cdef const Region* region = d.region
    cdef const Vectors* entries = &region.scaled.entries
    cdef int i, k, rows = 0, count = 0, last
    cdef int* start = ints(d.scratch, region.linear + 1)
    cdef int* column = ints(d.scratch, entries.start[region.linear] + 1)
    cdef bint changed = True
    start[0] = 0
    for i in range(region.linear):
        if region.lp.place[region.size + i] != BASIC:
            for k in range(entries.start[i], entries.start[i + 1]):
                column[count] = entries.index[k]
                count += free[entries.index[k]]
            rows += 1
            start[rows] = count
    for _ in range(SINGLETON_PASSES):
        changed = False
        for i in range(rows):
            count = last = 0
            for k in range(start[i], start[i + 1]):
                if free[column[k]]:
                    count, last = count + 1, k
            if count == 1:
                free[column[last]], changed = False, True
        if not changed:
            break
    return 0


cdef int choose_columns(Descent* d, Step* step) except -1 nogil:
    """The free ones are basic, or rest on the box and not on a bound."""
    cdef const Region* region = d.region
    cdef Face* face = &step.face
    cdef int j, n = d.rows.graph.variables
    cdef double lower, value
    cdef unsigned char* free = flags(d.scratch, region.size)
    for j in range(region.size):
        value = region.columns[j] * region.unit[j]
        free[j] = region.lp.place[j] == BASIC or (
            j < n and d.curved[j] and region.lower[j] < value < region.upper[j]
        )
    fix_singletons(d, free)
    step.column, step.place, face.count = ints(d.scratch, region.size), ints(d.scratch, region.size), 0
    for j in range(region.size):
        step.column[face.count], step.place[j] = j, face.count if free[j] else -1
        face.count += free[j]
    face.below = doubles(d.scratch, face.count + region.scaled.count)
    face.above = doubles(d.scratch, face.count + region.scaled.count)
    cdef int k
    for k in range(face.count):
        j = step.column[k]
        lower, value = region.lower[j] / region.unit[j], region.columns[j]
        if j < n and d.divisor[j]:
            lower = max(lower, min(d.point.x[j] / region.unit[j], value) / MOST_SHRINKING)
        set_room(face, k, lower, value, region.upper[j] / region.unit[j])
    return 0


cdef int choose_rows(Descent* d, Step* step) except -1 nogil:
    """The active rows are held; the others, and the free columns' bounds, may block the step."""
    cdef const Region* region = d.region
    cdef const Vectors* entries = &region.scaled.entries
    cdef Face* face = &step.face
    cdef Vectors* limits = &face.limits
    cdef int i, j, k, first, end, before
    cdef double value
    step.held, face.held_count, face.limit_count = ints(d.scratch, region.scaled.count), 0, face.count
    make_entries(d.scratch, &face.held, entries.size)
    limits.start, limits.size, limits.room = ints(d.scratch, face.count + region.scaled.count + 1), 0, 0
    reserve(d.scratch, limits, face.count)
    limits.start[0] = 0
    for j in range(face.count):
        push(limits, j, 1.0)
        limits.start[j + 1] = j + 1
    for i in range(region.scaled.count):
        first, end, step.held[i] = entries.start[i], entries.start[i + 1], -1
        if region.lp.place[region.size + i] != BASIC:
            before = face.held.count
            for k in range(first, end):
                if step.place[entries.index[k]] >= 0:
                    enter(&face.held, face.held_count, step.place[entries.index[k]], entries.value[k])
            if face.held.count > before:
                step.held[i], face.held_count = face.held_count, face.held_count + 1
            continue
        value = 0.0
        reserve(d.scratch, limits, end - first)
        for k in range(first, end):
            value += entries.value[k] * region.columns[entries.index[k]]
            if step.place[entries.index[k]] >= 0:
                push(limits, step.place[entries.index[k]], entries.value[k])
        set_room(face, face.limit_count, region.scaled.lower[i], value, region.scaled.upper[i])
        face.limit_count += 1
        limits.start[face.limit_count] = limits.size
    return 0


cdef int set_quadratic(Descent* d, const Step* step, double damping, Quadratic* aim) except -1 nogil:
    """The Lagrangian's model about the point, seen from the linear program's answer."""
    cdef const Region* region = d.region
    cdef int i, j, k, count = step.face.count, n = d.rows.graph.variables
    cdef double* offset = doubles(d.scratch, n)
    cdef unsigned char* moving = flags(d.scratch, n)
    cdef Entries whole
    for j in range(n):
        offset[j] = region.columns[j] - d.point.x[j] / region.unit[j]
        moving[j] = step.place[j] >= 0 or fabs(offset[j]) > ROUNDING * fabs(region.columns[j])
    aim.slope, aim.offset = doubles(d.scratch, count), doubles(d.scratch, count)
    aim.widths = doubles(d.scratch, count)
    for k in range(count):
        j = step.column[k]
        aim.slope[k], aim.offset[k] = region.cost[j], offset[j] if j < n else 0.0
        aim.widths[k] = d.width[j] / region.unit[j] if j < n else INFINITY
    scaled_hessian(d, moving, &whole)
    aim.hessian = whole
    aim.hessian.count = 0  # it is cut out in place
    for k in range(whole.count):
        i, j = step.place[whole.row[k]], step.place[whole.column[k]]
        if i >= 0:
            if i == j:
                whole.value[k] += damping * fabs(whole.value[k])
            aim.slope[i] += whole.value[k] * offset[whole.column[k]]
            if j >= 0:
                enter(&aim.hessian, i, j, whole.value[k])
    return 0


cdef bint read_design(Descent* d, Step* step, double* columns, double* x) noexcept nogil:
    """False if the step has strayed from the face. A column that blocks it lies exactly on its bound."""
    cdef Face* face = &step.face
    cdef int k, limit
    if not is_on_face(face):
        return False
    for k in range(face.block_count):
        limit = face.blocks[k].limit
        if limit < face.count:
            face.move[limit] = face.above[limit] if face.blocks[k].side > 0 else face.below[limit]
    copy(d.region.size, d.region.columns, columns)
    for k in range(face.count):
        columns[step.column[k]] += face.move[k]
    unscale(d.region, columns, x)
    return True


cdef bint has_moved(const Descent* d, const double* x, const double* before) noexcept nogil:
    cdef int j
    for j in range(d.rows.graph.variables):
        if fabs(x[j] - before[j]) > ROUNDING * d.width[j]:
            return True
    return False


cdef bint correct_for_curvature(Descent* d, Step* step, double* done, double* changes) noexcept nogil:
    """The rows bend away from their tangents, and are brought back to where those would be."""
    cdef int i, row, k = 0
    cdef double bent, largest = 0.0
    predict(d, d.newton.x)
    clear(step.face.held_count, changes)
    for row in range(d.rows.size):
        if d.merit.chosen[row] and d.rows.curved[row]:
            i = d.region.linear + k
            bent = (d.newton.residual[row] - d.predicted[row]) / d.region.scaled.unit[i]
            if step.held[i] >= 0:
                changes[step.held[i]], largest = done[k] - bent, max(largest, fabs(done[k] - bent))
            done[k] = bent
            k += 1
    if largest >= ROUNDING:
        shift_face(&step.face, changes)
    return largest >= ROUNDING


cdef bint newton_step(Descent* d, double damping) except -1 nogil:
    cdef Step step
    cdef Quadratic aim
    reuse(d.scratch)
    step.face.arena = d.scratch
    choose_columns(d, &step)
    if step.face.count == 0:
        return False
    choose_rows(d, &step)
    set_quadratic(d, &step, damping, &aim)
    open_face(&step.face)
    if not minimise_on_face(&step.face, &aim, max(BOXES_WITHIN_REACH * d.radius, d.reach)):
        return False

    cdef double* columns = doubles(d.scratch, d.region.size)
    cdef double* done = zero_doubles(d.scratch, d.tangents.count)
    cdef double* changes = doubles(d.scratch, step.face.held_count)
    cdef double won, least = INFINITY
    for _ in range(MOST_CORRECTIONS):
        if not read_design(d, &step, columns, d.candidate.x):
            break
        if least < INFINITY and not has_moved(d, d.candidate.x, d.newton.x):
            break  # the deviations took up the correction
        measure_at(d, d.candidate, d.candidate.x)
        if d.candidate.merit >= least:
            break
        won, least = least - d.candidate.merit, d.candidate.merit
        d.newton, d.candidate = d.candidate, d.newton
        if won < d.point.merit - least:  # the next correction would win much less
            break
        if not correct_for_curvature(d, &step, done, changes):
            break
    return least < INFINITY
