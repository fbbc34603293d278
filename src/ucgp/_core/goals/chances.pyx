"""A probability is flat at 0 over whole regions, and a sum of them has several minima. Quantiles are not
flat, so they lead the way."""

from ucgp._core.base.memory cimport doubles, flags, take, zero_doubles
from ucgp._core.effort cimport OPTIMAL
from ucgp._core.slqp.evaluation cimport Iterate, evaluated, probability_at, row_sizes, rows_are_convex
from ucgp._core.slqp.laws cimport GAMMA_FAMILY, Law, quantile_is_convex, variable_quantile
from ucgp._core.slqp.penalty cimport Aim, PriorityConstraints, minimise, plain_aim
from ucgp._core.slqp.residuals cimport any_of
from ucgp._core.slqp.state cimport Limit

cdef double[3] LOWER_LEVELS = [1e-2, 1e-5, 1e-8]  # whose quantiles are followed where a probability is flat
# A quantile that misses by a tenth of its terms counts as a shortfall of 1.
cdef double QUANTILE_WEIGHT = 10.0
# Below this level, a quantile of gamma variables favours a few of them over a mixture.
cdef double UNEVEN = 0.7
cdef double CLEARLY_MISSED = 1e-9  # beside a row's terms
cdef double UNDRAWN_TAIL = 0.01  # of a law that may have heavy tails


cdef unsigned char* random_goals(Sequence* s, const double* weights) except NULL nogil:
    cdef unsigned char* chosen = flags(s.arena, s.rows.size)
    cdef int row
    for row in range(s.rows.size):
        chosen[row] = weights[row] > 0.0 and s.rows.in_probability[row]
    return chosen


cdef const double* for_quantiles(Sequence* s, const double* weights, ChanceMeasure measure,
                                 const double* x) except NULL nogil:
    cdef unsigned char* random = random_goals(s, weights)
    if not any_of(s.rows.size, random, random):
        return weights
    cdef double* scaled = row_sizes(&s.evaluator, random, measure, x)
    cdef int row
    for row in range(s.rows.size):
        scaled[row] = QUANTILE_WEIGHT * weights[row] / scaled[row] if random[row] else weights[row]
    return scaled


cdef LocalMinimum* by_quantiles(Sequence* s, const double* weights, const double* x, ChanceMeasure measure,
                                bint rough) except NULL nogil:
    return minimise(&s.descent, plain_aim(for_quantiles(s, weights, measure, x), measure, rough), s.held, x,
                    s.settings.radius)


cdef double* probabilities_reached(Sequence* s, const unsigned char* chosen,
                                   const double* x) except NULL nogil:
    cdef double* reached = zero_doubles(s.arena, s.rows.size)
    cdef ChanceMeasure unmeasured = ChanceMeasure(s.measure.level, s.measure.in_probability, chosen,
                                                  zero_doubles(s.arena, s.rows.part_start[s.rows.size]))
    cdef Iterate* at = evaluated(&s.evaluator, chosen, unmeasured, x)
    cdef int row
    for row in range(s.rows.size if at.finite else 0):
        if chosen[row]:
            reached[row] = probability_at(&s.evaluator, at, row)
    return reached


cdef LocalMinimum* by_probabilities(Sequence* s, const double* weights, const double* x,
                                    double radius) except NULL nogil:
    cdef unsigned char* random = random_goals(s, weights)
    cdef ChanceMeasure measure = s.measure
    cdef LocalMinimum* found
    cdef double* levels
    cdef int attempt, row
    cdef bint flat
    for attempt in range(3):
        levels, flat = probabilities_reached(s, random, x), False
        for row in range(s.rows.size):
            if not random[row]:
                levels[row] = s.measure.level[row]
            elif levels[row] < FLAT:
                levels[row], flat = min(LOWER_LEVELS[attempt], s.measure.level[row]), True
            else:  # it is only asked to keep what it has
                levels[row] = min(levels[row], s.measure.level[row])
        if not flat:
            break
        measure.level = levels
        found = by_quantiles(s, weights, x, measure, False)
        if found.status == OPTIMAL:
            x = found.x
    return downhill(s, weights, x, radius)


cdef LocalMinimum* downhill(Sequence* s, const double* weights, const double* x,
                            double radius) except NULL nogil:
    cdef unsigned char* shortfalls = random_goals(s, weights)
    cdef int row
    for row in range(s.rows.size):
        shortfalls[row] |= s.measure.in_probability[row]
    return minimise(&s.descent,
                    plain_aim(weights, ChanceMeasure(s.measure.level, shortfalls, NULL, NULL), False),
                    s.held, x, radius)


cdef bint is_hopeless(Sequence* s, int row, const double* x) except -1 nogil:
    cdef const Law* law = s.rows.law[row]
    cdef int k
    if law.single or law.family != GAMMA_FAMILY:
        return False
    for k in range(law.count):
        if s.rows.sign[s.rows.part_start[row] + k] <= 0:
            return False
    cdef unsigned char* alone = flags(s.arena, s.rows.size)
    cdef double* weights = zero_doubles(s.arena, s.rows.size)
    alone[row], weights[row] = True, 1.0
    cdef ChanceMeasure kindest = ChanceMeasure(s.measure.level, s.measure.in_probability, alone,
                                               zero_doubles(s.arena, s.rows.part_start[s.rows.size]))
    cdef LocalMinimum* found = by_quantiles(s, weights, x, kindest, False)
    for k in range(s.held.limit_count):
        if found.limit_prices[k] != 0.0:
            return False
    return (found.status == OPTIMAL and not found.pinned
            and found.residual[row] > CLEARLY_MISSED * found.bulk[row]
            and rows_are_convex(s.rows, kindest, found.multipliers, kindest.level))


cdef int find_bearing(Sequence* s, const double* weights, const LocalMinimum* best,
                      Bearing* bearing) except -1 nogil:
    cdef const Law* law
    cdef int row
    bearing.chosen, bearing.uneven = flags(s.arena, s.rows.size), 0
    for row in range(s.rows.size):
        bearing.chosen[row] = s.rows.law[row] != NULL and (best.multipliers[row] != 0.0
                                                           or weights[row] != 0.0)
    bearing.reached = probabilities_reached(s, bearing.chosen, best.x)
    for row in range(s.rows.size):
        if bearing.chosen[row]:
            law, bearing.reached[row] = s.rows.law[row], min(bearing.reached[row], s.measure.level[row])
            if bearing.reached[row] < UNEVEN and not quantile_is_convex(
                    law, s.rows.sign + s.rows.part_start[row], bearing.reached[row]):
                bearing.uneven += law.count
    return 0


cdef double* best_for_scenario(Sequence* s, const double* weights, const LocalMinimum* best,
                               const unsigned char* chosen, const double* scenario) except NULL nogil:
    cdef double* shifts = zero_doubles(s.arena, s.rows.size)
    cdef unsigned char* shortfalls = flags(s.arena, s.rows.size)
    cdef Limit* limits = <Limit*>take(s.arena, s.held.limit_count, sizeof(Limit))
    cdef PriorityConstraints loose = PriorityConstraints(s.held.firm, 0, limits, NULL)
    cdef int k, row
    cdef bint untouched
    for row in range(s.rows.size):
        shortfalls[row] = s.measure.in_probability[row] and not chosen[row]
        if chosen[row] and weights[row] > 0.0:  # a goal that the values happen to meet must still steer
            shifts[row] = best.bulk[row]
    for k in range(s.held.limit_count):
        untouched, limits[loose.limit_count] = True, s.held.limits[k]
        for row in range(s.rows.size):
            untouched &= not chosen[row] or s.held.limits[k].weights[row] == 0.0
        loose.limit_count += untouched
    cdef ChanceMeasure measure = ChanceMeasure(s.measure.level, shortfalls, chosen, scenario)
    cdef Aim aim = Aim(for_quantiles(s, weights, measure, best.x), measure, shifts, NULL, False, NULL)
    return minimise(&s.descent, aim, loose, best.x, 1.0).x


cdef inline double uniform(unsigned long long* state) noexcept nogil:
    """Between 0 and 1, from the high bits of a linear congruential generator."""
    state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return (<double>(state[0] >> 33) + 0.5) / 2147483648.0


cdef double* drawn_start(Sequence* s, const double* weights, const LocalMinimum* best, const Bearing* bearing,
                         unsigned long long* state) except NULL nogil:
    cdef double* scenario = doubles(s.arena, s.rows.part_start[s.rows.size])
    cdef const Law* law
    cdef double tail
    cdef int row, k
    for row in range(s.rows.size):
        law = s.rows.law[row]
        for k in range(law.count if bearing.chosen[row] else 0):
            tail = UNDRAWN_TAIL if law.single else 0.0
            variable_quantile(law, &s.evaluator.derivatives.gamma, k,
                              tail + (1.0 - 2 * tail) * uniform(state),
                              scenario + s.rows.part_start[row] + k)
    return best_for_scenario(s, weights, best, bearing.chosen, scenario)


cdef double* staked_start(Sequence* s, const double* weights, const LocalMinimum* best,
                          const Bearing* bearing) except NULL nogil:
    cdef double* scenario = doubles(s.arena, s.rows.part_start[s.rows.size])
    cdef double level
    cdef int row, k, part
    for row in range(s.rows.size):
        for k in range(s.rows.law[row].count if bearing.chosen[row] else 0):
            part, level = s.rows.part_start[row] + k, max(bearing.reached[row], FLAT)
            variable_quantile(s.rows.law[row], &s.evaluator.derivatives.gamma, k,
                              1.0 - level if s.rows.sign[part] < 0 else level, scenario + part)
    return best_for_scenario(s, weights, best, bearing.chosen, scenario)
