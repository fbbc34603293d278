"""The exact penalty method around a descent.

A held row is priced by a penalty, which is exact wherever the held rows leave room. Where they leave none,
as when a line touches a curve, a slip of e would buy a gain of about sqrt(e) at any penalty. The directions
in which the held optimum curves are then found and pinned by linear equalities.
"""

from libc.math cimport INFINITY, copysign, fabs

from ucgp._core.base.memory cimport doubles, flags, regrow, take, take_zeroed, zero_doubles
from ucgp._core.effort cimport FAILED, LIMIT, OPTIMAL, UNBOUNDED
from ucgp._core.slqp.descent cimport DIVERGING, descend, polish
from ucgp._core.slqp.evaluation cimport Iterate, evaluated, row_sizes
from ucgp._core.slqp.pins cimport find_normals
from ucgp._core.slqp.region cimport adopt_units, design_near, price_of
from ucgp._core.slqp.residuals cimport MET, deviation, weighted_deviation
from ucgp._core.slqp.row_list cimport copy_row, open_list, row_times
from ucgp._core.slqp.state cimport Merit

cdef enum:
    MOST_RESCALINGS = 2

# Penalties, beside an aim whose weightiest row counts 1. A weak one lets a descent follow a curved row.
cdef double WEAK = 1e2
cdef double STRONG = 1e5
cdef double STRONGEST = 1e8
cdef double SLIP = 1e-12  # beside the size of a held row's terms
cdef double STRAYED = 1e-7  # more than a strong penalty lets slip where there is no room
cdef double STRAINED = 1e3  # a hold with such a multiplier may have no room either
cdef double MARGIN = 1e-2  # by which a row is tightened to see whether it has room
cdef double SHRUNK = 100.0  # the factor by which a row's size must fall for its tolerance to be stale

# A hold that has slipped: a limit, or the firm rows of one rank, whose weights then have their sides' signs.
cdef struct Suspect:
    Limit limit
    bint firm

cdef struct Suspects:
    int count
    Suspect* each


cdef unsigned char* rows_with(const Descent* d, const double* weights) except NULL nogil:
    cdef unsigned char* chosen = flags(d.arena, d.rows.size)
    cdef int row
    for row in range(d.rows.size if weights != NULL else 0):
        chosen[row] = weights[row] != 0.0
    return chosen


cdef unsigned char* held_rows(const Descent* d, PriorityConstraints held,
                              const double* weights) except NULL nogil:
    """The curved firm rows, those of the limits, and those with a weight."""
    cdef unsigned char* chosen = rows_with(d, weights)
    cdef int row, k
    for row in range(d.rows.size):
        chosen[row] |= held.firm[row] and d.rows.curved[row]
        for k in range(held.limit_count):
            chosen[row] |= held.limits[k].weights[row] != 0.0
    return chosen


cdef unsigned char* all_rows(const Descent* d, Aim aim, PriorityConstraints held) except NULL nogil:
    cdef unsigned char* chosen = held_rows(d, held, aim.weights)
    cdef int row
    for row in range(d.rows.size if aim.probing_for != NULL else 0):
        chosen[row] |= aim.probing_for[row]
    return chosen


cdef inline double* kept(const Descent* d, const double* numbers, int count) except NULL nogil:
    return <double*>regrow(d.arena, numbers, count, count, sizeof(double))


cdef LocalMinimum* record(Descent* d, const Iterate* at, int status, int limit_count) except NULL nogil:
    cdef LocalMinimum* found = <LocalMinimum*>take_zeroed(d.arena, 1, sizeof(LocalMinimum))
    found.status, found.chosen, found.measure, found.finite = status, at.chosen, at.measure, at.finite
    found.x = kept(d, at.x, d.rows.graph.variables)
    found.residual, found.bulk = kept(d, at.residual, d.rows.size), kept(d, at.bulk, d.rows.size)
    found.multipliers, found.limit_prices = zero_doubles(d.arena, d.rows.size), zero_doubles(d.arena,
                                                                                             limit_count)
    return found


cdef LocalMinimum* standing_at(Descent* d, const unsigned char* chosen, ChanceMeasure measure,
                               int limit_count,
                               const double* x) except NULL nogil:
    return record(d, evaluated(d.evaluator, chosen, measure, x), OPTIMAL, limit_count)


cdef bint have_shrunk(const Descent* d, const double* sizes, const double* before) noexcept nogil:
    cdef int row
    for row in range(d.rows.size):
        if d.rows.curved[row] and sizes[row] * SHRUNK < before[row]:
            return True
    return False


cdef LocalMinimum* run_descent(Descent* d, Aim aim, PriorityConstraints held, const double* x, double radius,
                               double penalty) except NULL nogil:
    cdef const unsigned char* chosen = all_rows(d, aim, held)
    cdef const double* sizes = row_sizes(d.evaluator, chosen, aim.measure, x)
    cdef double* weights = doubles(d.arena, d.rows.size)
    cdef Merit merit
    cdef double scale = 1.0
    cdef int k, status = FAILED
    for _ in range(MOST_RESCALINGS + 1):
        scale = 0.0
        for k in range(d.rows.size):
            scale = max(scale, aim.weights[k] * sizes[k])
        scale = scale if scale > 0.0 else 1.0
        for k in range(d.rows.size):
            weights[k] = aim.weights[k] / scale + (penalty / sizes[k] if held.firm[k] and d.rows.curved[k]
                                                   else 0.0)
        merit = Merit(chosen, aim.measure, sizes, weights, held.limit_count, held.limits, penalty, aim.shifts,
                      aim.gains, held.pins, aim.rough)
        status = descend(d, &merit, x, radius)
        # Pins are placed by a probe, and must be exact. Along one, a bent valley is too flat for Newton.
        if status == OPTIMAL and aim.probing_for != NULL and held.pins == NULL:
            status = polish(d)
        # The tolerances were taken from the start. Go on with new ones if the rows have shrunk since.
        x, radius = d.point.x, 1e-2
        sizes = row_sizes(d.evaluator, chosen, aim.measure, x)
        if status in (LIMIT, UNBOUNDED, DIVERGING) or not have_shrunk(d, sizes, merit.sizes):
            break
    cdef LocalMinimum* found = record(d, d.point, status, held.limit_count)
    found.sizes, found.scale = sizes if status == DIVERGING else merit.sizes, scale
    found.pinned = held.pins != NULL and status == OPTIMAL
    if status == OPTIMAL:
        for k in range(d.rows.size):
            found.multipliers[k] = scale * d.multipliers[k]
        for k in range(held.limit_count):
            found.limit_prices[k] = scale * price_of(d.region, d.region.linear + d.tangents.count + k)
    return found


cdef int list_slipped(Descent* d, const LocalMinimum* found, PriorityConstraints held, double tolerance,
                      double price, Suspects* suspects) except -1 nogil:
    """Appends the holds that were passed, or cost more than `price`, unless their rank is listed already."""
    cdef const Limit* limit
    cdef double* sides
    cdef double multiplier
    cdef int k, row, rank, known = suspects.count
    cdef bint listed
    for rank in range(d.rows.ranks + 1):
        listed, sides = False, NULL
        for k in range(known):
            listed |= suspects.each[k].limit.rank == rank
        for k in range(0 if listed else held.limit_count):
            limit = held.limits + k
            if limit.rank == rank and (
                    not weighted_deviation(d.rows, limit.weights, found.residual) <= limit.most + tolerance
                    or found.limit_prices[k] > price * found.scale):
                suspects.each[suspects.count] = Suspect(limit[0], False)
                suspects.count += 1
        for row in range(0 if listed else d.rows.size):
            if not (held.firm[row] and d.rows.curved[row] and d.rows.rank[row] == rank):
                continue
            multiplier = found.multipliers[row] / found.scale if price < INFINITY else 0.0
            if (not deviation(d.rows, row, found.residual[row]) <= tolerance * found.sizes[row]
                    or fabs(multiplier) * found.sizes[row] > price):
                if sides == NULL:
                    sides = zero_doubles(d.arena, d.rows.size)
                    suspects.each[suspects.count] = Suspect(Limit(sides, 0.0, rank), True)
                    suspects.count += 1
                sides[row] = copysign(1.0 / found.sizes[row], multiplier if multiplier
                                      else found.residual[row])
    return suspects.count - known


cdef bint has_slipped(const Descent* d, const LocalMinimum* found, PriorityConstraints held,
                      double tolerance) noexcept nogil:
    cdef int k
    for k in range(held.limit_count):
        if not weighted_deviation(d.rows, held.limits[k].weights,
                                  found.residual) <= held.limits[k].most + tolerance:
            return True
    for k in range(d.rows.size):
        if held.firm[k] and d.rows.curved[k]:
            if not deviation(d.rows, k, found.residual[k]) <= tolerance * found.sizes[k]:
                return True
    return False


cdef LocalMinimum* probe(Descent* d, Suspect suspect, Aim outer, PriorityConstraints held,
                         const double* x) except NULL nogil:
    """Minimises a held sum under the other holds. Its normals stay only if the sum has no room."""
    cdef const double* weights = suspect.limit.weights
    cdef Aim aim = Aim(weights, outer.measure, NULL, NULL, False, outer.probing_for)
    cdef Limit* limits = <Limit*>take(d.arena, held.limit_count, sizeof(Limit))
    cdef PriorityConstraints others = PriorityConstraints(held.firm, 0, limits, held.pins)
    cdef unsigned char* firm
    cdef double* sizes
    cdef double* shifts
    cdef double room = 0.0
    cdef int k
    for k in range(held.limit_count):
        limits[others.limit_count] = held.limits[k]
        others.limit_count += held.limits[k].rank != suspect.limit.rank
    if suspect.firm:
        firm, sizes = flags(d.arena, d.rows.size), doubles(d.arena, d.rows.size)
        shifts = doubles(d.arena, d.rows.size)
        for k in range(d.rows.size):
            firm[k] = held.firm[k] and weights[k] == 0.0
            sizes[k], shifts[k] = fabs(weights[k]), MARGIN / weights[k] if weights[k] != 0.0 else 0.0
        aim.weights, aim.shifts, others.firm = sizes, shifts, firm
    cdef LocalMinimum* found = minimise(d, aim, others, x, 1e-4)
    for k in range(d.rows.size if suspect.firm else 0):
        room -= weights[k] * found.residual[k]
    if not suspect.firm:
        room = suspect.limit.most - weighted_deviation(d.rows, weights, found.residual)
    if found.status != OPTIMAL or not fabs(room) <= 10 * MET or (found.normals and not found.normals.count):
        found.normals = NULL
    return found


cdef const double* pin_if_no_room(Descent* d, Suspect suspect, Aim outer, PriorityConstraints* held,
                                  const double* x) except NULL nogil:
    """If a hold leaves no room: adds its pins, and returns a point on them. Else returns x."""
    # The lower priorities are let go at first: what they bought with a slip would keep the slip in place.
    cdef unsigned char* firm = flags(d.arena, d.rows.size)
    cdef PriorityConstraints higher = PriorityConstraints(firm, 0, held.limits, held.pins)
    cdef bint has_lower = False
    cdef int k
    for k in range(d.rows.size):
        firm[k] = held.firm[k] and d.rows.rank[k] <= suspect.limit.rank
        has_lower |= held.firm[k] != firm[k] and d.rows.curved[k] != 0
    for k in range(held.limit_count):  # they come by rank
        higher.limit_count += held.limits[k].rank <= suspect.limit.rank
    outer.probing_for = all_rows(d, outer, held[0])
    cdef LocalMinimum* found = probe(d, suspect, outer, higher, x)
    if found.normals == NULL and (has_lower or higher.limit_count < held.limit_count):
        found = probe(d, suspect, outer, held[0], x)  # they may be what takes up the room
    if found.normals == NULL:
        return x
    cdef RowList* pins = found.normals
    for k in range(pins.count):
        pins.lower[k] = pins.upper[k] = row_times(pins, k, found.x)
    for k in range(held.pins.count if held.pins != NULL else 0):
        copy_row(d.arena, pins, held.pins, k)
    held.pins = pins
    return found.x


cdef LocalMinimum* descend_pinned(Descent* d, Aim aim, PriorityConstraints* held, Suspects* suspects,
                                  LocalMinimum* found) except NULL nogil:
    """Pins those of the suspects that leave no room, and descends again under the pins."""
    cdef const RowList* own_pins = held.pins
    cdef const double* start
    cdef int k, rank
    while True:
        held.pins, start = own_pins, found.x
        # The lowest priority comes first, since it decides where those above it are to be pinned.
        for rank in range(d.rows.ranks, -1, -1):
            for k in range(suspects.count):
                if suspects.each[k].limit.rank == rank:
                    start = pin_if_no_room(d, suspects.each[k], aim, held, start)
        if held.pins == own_pins:
            return found
        found = run_descent(d, aim, held[0], start, 1e-3, STRONG)
        # If a pinned hold still slips, any hold that bears on the point may have led it astray.
        if not list_slipped(d, found, held[0], SLIP, 0.0 if has_slipped(d, found, held[0], SLIP)
                            else STRAINED,
                            suspects):
            return found


cdef LocalMinimum* take_back_slips(Descent* d, Aim aim, PriorityConstraints held, Suspects* suspects,
                                   LocalMinimum* found, const double* x) except NULL nogil:
    cdef PriorityConstraints pinned = held
    found = descend_pinned(d, aim, &pinned, suspects, found)
    if has_slipped(d, found, pinned, SLIP):
        found = run_descent(d, aim, pinned, found.x, 1e-3, STRONGEST)
    if has_slipped(d, found, pinned, MET):
        found = run_descent(d, aim, held, x, 1e-4, STRONGEST)
    if has_slipped(d, found, held, MET) and found.status != LIMIT:
        found.status, found.pinned = FAILED, False
    return found


cdef LocalMinimum* minimise(Descent* d, Aim aim, PriorityConstraints held, const double* x,
                            double radius) except NULL nogil:
    cdef LocalMinimum* found = run_descent(d, aim, held, x, radius, STRONG if aim.rough else WEAK)
    cdef Suspects suspects = Suspects(0, NULL)
    cdef RowList* normals = NULL
    if found.status == DIVERGING and not has_slipped(d, found, held, MET):
        return found
    # In the units of a distant start, the simplex method's own tolerance is a slip that no penalty mends.
    if d.rows.has_objective and found.status == OPTIMAL and has_slipped(d, found, held, SLIP):
        if aim.probing_for == NULL and adopt_units(d.region, found.x):
            found = run_descent(d, aim, held, design_near(d.region, found.x, found.x), 1e-3, WEAK)
    if not aim.rough and found.status != LIMIT and has_slipped(d, found, held, SLIP):
        suspects.each = <Suspect*>take(d.arena, 2 * (d.rows.ranks + 1), sizeof(Suspect))
        list_slipped(d, found, held, SLIP, INFINITY, &suspects)
        if found.status != DIVERGING:
            found = run_descent(d, aim, held, found.x, 0.1, STRONG)
        if has_slipped(d, found, held, STRAYED):
            # The weak penalty may have let the point wander off to where the held rows have no slope.
            found = run_descent(d, aim, held, x, 1e-3, STRONG)
    # Before any pin hides it, the strong penalty shows how the held optima themselves curve.
    if aim.probing_for != NULL and found.status == OPTIMAL:
        normals = <RowList*>take(d.arena, 1, sizeof(RowList))
        open_list(d.arena, normals)
        find_normals(d, normals)
    if suspects.count:
        found = take_back_slips(d, aim, held, &suspects, found, x)
    found.normals = normals
    return found
