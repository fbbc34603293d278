"""An active-set method on one factorisation: the limits that block a step act on it as forces."""

from libc.math cimport INFINITY, copysign, fabs, isfinite, isinf

from ucgp._core.base.memory cimport clear, copy, doubles, flags, zero_doubles
from ucgp._core.lp.square cimport enter, factor_square, make_entries, solve_square

cdef enum:
    MOST_DAMPINGS = 8

cdef double LEAST_PULL = 1e-12
cdef double LEAST_DAMPING = 1e-8
cdef double NO_MOVE = 1e-13
cdef double MOST_DRIFT = 1e-11


cdef int open_face(Face* face) except -1 nogil:
    cdef int size = face.count + face.held_count
    face.move, face.blocking = zero_doubles(face.arena, face.count), flags(face.arena, face.limit_count)
    face.block_count, face.forces = 0, doubles(face.arena, MOST_CHANGES)
    face.couplings = doubles(face.arena, MOST_CHANGES * (MOST_CHANGES + 1))
    face.right, face.way = doubles(face.arena, size), doubles(face.arena, size)
    face.correction, face.shifts = doubles(face.arena, size), zero_doubles(face.arena, face.held_count)
    return 0


cdef inline double limit_value(const Face* face, int limit, const double* move) noexcept nogil:
    cdef int k
    cdef double value = 0.0
    for k in range(face.limits.start[limit], face.limits.start[limit + 1]):
        value += face.limits.value[k] * move[face.limits.index[k]]
    return value


cdef double measure_drift(Face* face, const double* move, const double* shifts) noexcept nogil:
    """Sets `right` to what takes the active rows to their shifts, or to 0, and returns its largest entry."""
    cdef double* gaps = face.right + face.count
    cdef double largest = 0.0
    cdef int k
    clear(face.count + face.held_count, face.right)
    if shifts:
        copy(face.held_count, shifts, gaps)
    for k in range(face.held.count):
        gaps[face.held.row[k]] -= face.held.value[k] * move[face.held.column[k]]
    for k in range(face.held_count):
        largest = max(largest, fabs(gaps[k]))
    return largest


cdef bint factor_damped(Face* face, const Quadratic* aim, double damping) except -1 nogil:
    cdef Entries system
    cdef int j, k, n = face.count
    make_entries(face.arena, &system, <long long>aim.hessian.count + n + 2LL * face.held.count)
    for k in range(aim.hessian.count):
        enter(&system, aim.hessian.row[k], aim.hessian.column[k], aim.hessian.value[k])
    for j in range(n):
        if not isinf(aim.widths[j]):
            enter(&system, j, j, damping / aim.widths[j] ** 2)
    for k in range(face.held.count):
        enter(&system, n + face.held.row[k], face.held.column[k], face.held.value[k])
        enter(&system, face.held.column[k], n + face.held.row[k], face.held.value[k])
    return factor_square(face.arena, &face.system, n + face.held_count, &system)


cdef bint find_free_step(Face* face, const Quadratic* aim, double* wanted) except -1 nogil:
    """The step if no limit blocked it, damped until it curves upward."""
    cdef int j, k
    cdef double length, bend, damping = 1e-3
    for j in range(face.count):
        if not isinf(aim.widths[j]):
            damping = max(damping, fabs(aim.slope[j] * aim.widths[j]))
    damping *= LEAST_DAMPING
    for _ in range(MOST_DAMPINGS):
        if not factor_damped(face, aim, damping):
            return False
        clear(face.system.size, face.right)
        for j in range(face.count):
            face.right[j] = -aim.slope[j] - damping * aim.offset[j] / aim.widths[j] ** 2
        solve_square(&face.system, face.right, wanted)
        length = bend = 0.0
        for j in range(face.count):
            length += (wanted[j] / aim.widths[j]) ** 2
        for k in range(aim.hessian.count):
            bend += wanted[aim.hessian.row[k]] * aim.hessian.value[k] * wanted[aim.hessian.column[k]]
        if bend + damping * length >= 0.0:
            return True
        damping = max(10 * damping, -2 * bend / length)
    return False


cdef bint solve_small(int n, double* rows, double* found) noexcept nogil:
    """Gaussian elimination of n rows that each end in their right-hand side."""
    cdef int i, j, k, best, width = n + 1
    cdef double share
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if fabs(rows[i * width + k]) > fabs(rows[best * width + k]):
                best = i
        if not fabs(rows[best * width + k]) > 0.0:
            return False
        for j in range(k, width):
            rows[k * width + j], rows[best * width + j] = rows[best * width + j], rows[k * width + j]
        for i in range(k + 1, n):
            share = rows[i * width + k] / rows[k * width + k]
            for j in range(k + 1, width):
                rows[i * width + j] -= share * rows[k * width + j]
    for k in range(n - 1, -1, -1):
        found[k] = rows[k * width + n]
        for j in range(k + 1, n):
            found[k] -= rows[k * width + j] * found[j]
        found[k] /= rows[k * width + k]
    return True


cdef bint deflect(Face* face, double* way, double* forces) noexcept nogil:
    """Finds the forces that keep `way` along the blocking limits, and applies them."""
    cdef int a, b, j, n = face.block_count
    for a in range(n):
        for b in range(n):
            face.couplings[a * (n + 1) + b] = limit_value(face, face.blocks[a].limit, face.blocks[b].response)
        face.couplings[a * (n + 1) + n] = limit_value(face, face.blocks[a].limit, way)
    if not solve_small(n, face.couplings, forces):
        return False
    for a in range(n):
        for j in range(face.count):
            way[j] -= forces[a] * face.blocks[a].response[j]
    return True


cdef bint find_way(Face* face, const double* wanted) noexcept nogil:
    """On a flat face `wanted` is huge and the forces cancel most of it, so the rest needs refining."""
    cdef double spare[MOST_CHANGES]
    cdef int j
    for j in range(face.count):
        face.way[j] = wanted[j] - face.move[j]
    if not deflect(face, face.way, face.forces):
        return False
    if measure_drift(face, face.way, NULL) > NO_MOVE:
        solve_square(&face.system, face.right, face.correction)
        for j in range(face.count):
            face.way[j] += face.correction[j]
    return deflect(face, face.way, spare)


cdef int advance(Face* face, const double* way, double* most) noexcept nogil:
    """Goes up to `most` along `way`, and sets that to what it went. Returns the limit met, or -1."""
    cdef int j, limit, stop = -1
    cdef double rate, gap
    for limit in range(face.limit_count):
        rate = 0.0 if face.blocking[limit] else limit_value(face, limit, way)
        if fabs(rate) > NO_MOVE:
            gap = (face.above if rate > 0 else face.below)[limit] - limit_value(face, limit, face.move)
            if gap / rate < most[0]:
                stop, most[0] = limit, gap / rate
    most[0] = max(most[0], 0.0)
    for j in range(face.count):
        face.move[j] += most[0] * way[j]
    return stop


cdef int add_block(Face* face, int limit, const double* way) except -1 nogil:
    cdef Block* block = face.blocks + face.block_count
    cdef int k
    block.limit, block.side = limit, copysign(1.0, limit_value(face, limit, way))
    block.response = doubles(face.arena, face.system.size)
    clear(face.system.size, face.right)
    for k in range(face.limits.start[limit], face.limits.start[limit + 1]):
        face.right[face.limits.index[k]] = face.limits.value[k]
    solve_square(&face.system, face.right, block.response)
    face.blocking[limit] = True
    face.block_count += 1
    return 0


cdef bint release_block(Face* face) noexcept nogil:
    """Lets go of the limit that pulls hardest, if any pulls and does not push."""
    cdef int a, worst = -1
    cdef double least = -LEAST_PULL
    for a in range(face.block_count):
        if face.forces[a] * face.blocks[a].side < least:
            worst, least = a, face.forces[a] * face.blocks[a].side
    if worst < 0:
        return False
    face.blocking[face.blocks[worst].limit] = False
    face.block_count -= 1
    face.blocks[worst] = face.blocks[face.block_count]
    return True


cdef double share_within_reach(const Face* face, const Quadratic* aim, double reach) noexcept nogil:
    cdef int j
    cdef double gone, share = INFINITY
    for j in range(face.count):
        if face.way[j] != 0.0:
            gone = copysign(1.0, face.way[j]) * (aim.offset[j] + face.move[j])
            share = min(share, (reach * aim.widths[j] - gone) / fabs(face.way[j]))
    return min(max(share, 0.0), 1.0)


cdef bint minimise_on_face(Face* face, const Quadratic* aim, double reach) except -1 nogil:
    cdef double* wanted = doubles(face.arena, face.count + face.held_count)
    cdef double share
    cdef int limit
    if not find_free_step(face, aim, wanted):
        return False
    for _ in range(MOST_CHANGES):
        if not find_way(face, wanted):
            return False
        share = share_within_reach(face, aim, reach)
        limit = advance(face, face.way, &share)
        if limit >= 0:
            add_block(face, limit, face.way)
        elif share < 1.0 or not release_block(face):
            break
    return True


cdef void shift_face(Face* face, const double* changes) noexcept nogil:
    cdef double share
    cdef int k
    clear(face.count, face.right)
    copy(face.held_count, changes, face.right + face.count)
    solve_square(&face.system, face.right, face.way)
    if deflect(face, face.way, face.forces):
        share = 1.0
        advance(face, face.way, &share)
        for k in range(face.held_count):
            face.shifts[k] += share * changes[k]


cdef bint is_on_face(Face* face) noexcept nogil:
    cdef double value, length = 1.0, drift = measure_drift(face, face.move, face.shifts)
    cdef int k
    for k in range(face.count):
        if not isfinite(face.move[k]):
            return False
        length = max(length, fabs(face.move[k]))
    for k in range(face.limit_count):
        value = limit_value(face, k, face.move)
        drift = max(drift, value - face.above[k], face.below[k] - value)
    return drift <= MOST_DRIFT * length
