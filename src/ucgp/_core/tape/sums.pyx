"""The SUM instruction: sums of products of powers."""

from libc.float cimport DBL_EPSILON
from libc.math cimport exp, fabs, fmod, isfinite, log, pow, sqrt

from ucgp._core.base.memory cimport clear
from ucgp._core.base.simd cimport exp_each, log_each
from ucgp._core.tape.code cimport DECISION
from ucgp._core.tape.magnitudes cimport all_positive, all_within
from ucgp._core.tape.workspace cimport room_for

cdef double ROUNDING = 8 * DBL_EPSILON  # a sum this small beside its parts is zero in decimals
cdef double SMALLEST = 1e-290, LARGEST = 1e290  # a product outside these is formed again in logarithms
cdef int SAFE_BITS = 960  # a binary exponent well between those two
cdef double MOST_RAISED_BITS = 150.0  # of a power taken as an exponential, whose error grows with its size
cdef int FEWEST_LANES = 4  # that repay a call of the vector functions


cdef int add_up(const Instruction* step, const Tile* tile, double* target, double* bulk) except -1 nogil:
    cdef double* product = room_for(tile.work, &tile.work.lanes, 3 * tile.count)
    cdef double* sizes = product + tile.count
    cdef double* spare = sizes + tile.count
    cdef double* total
    cdef int element, term, lane, first, end
    for element in range(step.size):
        total = target + element * tile.width
        first, end = step.term_start[element], step.term_start[element + 1]
        if end == first + 1 and bulk == NULL:
            multiply_out(step, first, tile, total, spare)
            continue
        if bulk != NULL:
            sizes = bulk + element * tile.width
        for lane in range(tile.count):
            total[lane] = sizes[lane] = 0.0
        for term in range(first, end):
            multiply_out(step, term, tile, product, spare)
            for lane in range(tile.count):
                total[lane] += product[lane]
                sizes[lane] += fabs(product[lane])
        for lane in range(tile.count):
            total[lane] = 0.0 if fabs(total[lane]) < ROUNDING * sizes[lane] else total[lane]
    return 0


cdef inline void multiply_out(const Instruction* step, int term, const Tile* tile, double* product,
                              double* spare) noexcept nogil:
    cdef const double* base
    cdef double power, coefficient = step.coefficient[term]
    cdef int count = tile.count, factor, lane
    cdef int first = step.factor_start[term], end = step.factor_start[term + 1]
    if first < end and step.power[first] == 1.0:
        base, first = tile.value + step.operand[first] * tile.width, first + 1
        for lane in range(count):
            product[lane] = coefficient * base[lane]
    else:
        for lane in range(count):
            product[lane] = coefficient
    for factor in range(first, end):
        base, power = tile.value + step.operand[factor] * tile.width, step.power[factor]
        if power == 1.0:
            for lane in range(count):
                product[lane] *= base[lane]
        elif power == -1.0:
            for lane in range(count):
                product[lane] /= base[lane]
        elif power == 2.0:
            for lane in range(count):
                product[lane] *= base[lane] * base[lane]
        elif power == -2.0 and step.traits & DECISION:
            for lane in range(count):
                product[lane] /= base[lane] * base[lane]
        elif step.traits & DECISION and count >= FEWEST_LANES and raise_together(count, base, power, spare):
            for lane in range(count):
                product[lane] *= spare[lane]
        else:
            for lane in range(count):
                product[lane] *= raised(base[lane], power)
    if end == step.factor_start[term] or all_within(count, product, -SAFE_BITS, SAFE_BITS):
        return
    for lane in range(count):
        if not SMALLEST < fabs(product[lane]) < LARGEST:
            product[lane] = by_logarithms(step, term, tile, lane, product[lane])


cdef inline bint raise_together(int count, const double* base, double power, double* result) noexcept nogil:
    """In vector instructions. It rounds otherwise than pow, so no guard may read it."""
    cdef int lane, bits = <int>min(MOST_RAISED_BITS / fabs(power), <double>SAFE_BITS)
    if not (all_within(count, base, -bits, bits - 1) and all_positive(count, base)):
        return False
    log_each(count, base, result)
    for lane in range(count):
        result[lane] *= power
    exp_each(count, result, result)
    return True


cdef inline double raised(double base, double power) noexcept nogil:
    if power == 1.0 or power == 0.0:
        return base if power == 1.0 else 1.0
    if power == 2.0:
        return base * base
    return sqrt(base) if power == 0.5 else pow(base, power)


cdef double by_logarithms(const Instruction* step, int term, const Tile* tile, int lane,
                          double plain) noexcept nogil:
    """Factors may overflow or underflow although their product does not."""
    cdef double total = log(fabs(step.coefficient[term]))
    cdef double sign = 1.0 if step.coefficient[term] > 0.0 else -1.0
    cdef double base
    cdef int factor
    for factor in range(step.factor_start[term], step.factor_start[term + 1]):
        base = tile.value[step.operand[factor] * tile.width + lane]
        if not isfinite(base) or (base < 0.0 and fmod(step.power[factor], 1.0) != 0.0):
            return plain
        total += step.power[factor] * log(fabs(base))
        sign = -sign if base < 0.0 and fmod(step.power[factor], 2.0) != 0.0 else sign
    return sign * exp(total)


cdef void chain_sums(const Instruction* step, const Tile* tile, bint backward) noexcept nogil:
    cdef double* own
    cdef int element, term, lane
    for element in range(step.size):
        own = tile.slope + (step.first + element) * tile.width
        if not backward:
            clear(tile.count, own)
        for term in range(step.term_start[element], step.term_start[element + 1]):
            for lane in range(tile.count if tile.moves[step.first + element] else 0):
                if own[lane] != 0.0 if backward else is_moved(step, term, tile, lane):
                    chain_term(step, term, tile, lane, own + lane, backward)


cdef inline bint is_moved(const Instruction* step, int term, const Tile* tile, int lane) noexcept nogil:
    cdef int factor
    for factor in range(step.factor_start[term], step.factor_start[term + 1]):
        if tile.slope[step.operand[factor] * tile.width + lane] != 0.0:
            return True
    return False


cdef inline void chain_term(const Instruction* step, int term, const Tile* tile, int lane, double* own,
                            bint backward) noexcept nogil:
    """A factor that is zero is left out of the product, and is then the only one with a slope."""
    cdef double product = step.coefficient[term], base, partial
    cdef int zeros = 0, factor
    cdef Py_ssize_t at
    for factor in range(step.factor_start[term], step.factor_start[term + 1]):
        base = tile.value[step.operand[factor] * tile.width + lane]
        zeros += base == 0.0
        product *= raised(base, step.power[factor]) if base != 0.0 else 1.0
    if zeros == 0 and not SMALLEST < fabs(product) < LARGEST:
        product = by_logarithms(step, term, tile, lane, product)
    for factor in range(step.factor_start[term], step.factor_start[term + 1] if zeros < 2 else 0):
        at = step.operand[factor] * tile.width + lane
        base = tile.value[at]
        if not tile.moves[step.operand[factor]] or (zeros == 1 and base != 0.0):
            continue
        partial = product * step.power[factor] * (pow(0.0, step.power[factor] - 1.0) if zeros else 1.0 / base)
        if backward:
            tile.slope[at] += own[0] * partial
        elif tile.slope[at] != 0.0:
            own[0] += tile.slope[at] * partial
