"""The SUM instruction: sums of products of powers."""

from libc.float cimport DBL_EPSILON
from libc.math cimport exp, fabs, fmod, isfinite, log, pow

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport clear
from ucgp._core.tape.code cimport DECISION
from ucgp._core.tape.workspace cimport room_for

cdef extern from "ucgp/_core/tape/products.h" nogil:
    const double SMALLEST "UCGP_SMALLEST"
    const double LARGEST "UCGP_LARGEST"

    ctypedef struct Term "ucgp_term":
        double coefficient
        int factors
        const int* operand
        const double* power
        bint loosely

    double raised "ucgp_raised"(double base, double power)

ctypedef bint (*MultiplyOut)(int, Py_ssize_t, const double*, const Term*, double*, double*) noexcept nogil
ctypedef void (*AddTerm)(int, const double*, bint, double, double*, double*) noexcept nogil

cdef extern from "ucgp/_core/tape/products.h" nogil:
    MultiplyOut ucgp_multiply_out[3]
    AddTerm ucgp_add_term[3]

cdef double ROUNDING = 8 * DBL_EPSILON  # a sum this small beside its parts is zero in decimals


cdef int add_up(const Instruction* step, const Tile* tile, double* target, double* bulk) except -1 nogil:
    cdef double* product = room_for(tile.work, &tile.work.lanes, 3 * tile.count)
    cdef double* sizes = product + tile.count
    cdef double* spare = sizes + tile.count
    cdef double* total
    cdef int element, term, first, end
    for element in range(step.size):
        total = target + element * tile.width
        first, end = step.term_start[element], step.term_start[element + 1]
        if end == first + 1 and bulk == NULL:
            multiply_out(step, first, tile, total, spare)
            continue
        if bulk != NULL:
            sizes = bulk + element * tile.width
        if end == first:
            clear(tile.count, total)
            clear(tile.count, sizes)
        for term in range(first, end):
            multiply_out(step, term, tile, product, spare)
            ucgp_add_term[simd.path](tile.count, product, term == first, ROUNDING * (term == end - 1), total,
                                     sizes)
    return 0


cdef inline void multiply_out(const Instruction* step, int term, const Tile* tile, double* product,
                              double* spare) noexcept nogil:
    cdef int lane, first = step.factor_start[term]
    cdef Term own = Term(step.coefficient[term], step.factor_start[term + 1] - first, step.operand + first,
                         step.power + first, step.traits & DECISION)
    if ucgp_multiply_out[simd.path](tile.count, tile.width, tile.value, &own, product, spare):
        return
    for lane in range(tile.count):
        if not SMALLEST < fabs(product[lane]) < LARGEST:
            product[lane] = by_logarithms(step, term, tile, lane, product[lane])


cdef double by_logarithms(const Instruction* step, int term, const Tile* tile, int lane,
                          double plain) noexcept nogil:
    """Factors may overflow or underflow although their product does not."""
    cdef double total = log(fabs(step.coefficient[term]))
    cdef double sign = 1.0 if step.coefficient[term] > 0.0 else -1.0
    cdef double base
    cdef int factor
    for factor in range(step.factor_start[term], step.factor_start[term + 1]):
        base = tile.value[step.operand[factor] * tile.width + lane]
        if step.power[factor] == 0.0:
            continue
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
