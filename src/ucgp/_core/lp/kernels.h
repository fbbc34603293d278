/* The dense loops of the simplex method. A tableau row's width is a multiple of 8, padded with zeros. */
#include <math.h>
#include <string.h>

#include "ucgp/_core/base/dispatch.h"

typedef double ucgp_two __attribute__((vector_size(16), aligned(8), may_alias));
typedef double ucgp_four __attribute__((vector_size(32), aligned(8), may_alias));
#define UCGP_TWO(address) (*(ucgp_two *)(address))
#define UCGP_FOUR(address) (*(ucgp_four *)(address))
#define UCGP_TOTAL(four) (((four)[0] + (four)[2]) + ((four)[1] + (four)[3]))

/* target = the sum of scale[k] * (row which[k] of table). */
UCGP_INLINE void ucgp_combine_body(int count, const int *which, const double *scale, const double *table,
                                   int width, double *target) {
    int s = 0;
    for (; s + 16 <= width; s += 16) {
        ucgp_four a = {0}, b = {0}, c = {0}, d = {0};
        for (int k = 0; k < count; k++) {
            const double *row = table + (size_t)which[k] * width + s;
            a += scale[k] * UCGP_FOUR(row), b += scale[k] * UCGP_FOUR(row + 4);
            c += scale[k] * UCGP_FOUR(row + 8), d += scale[k] * UCGP_FOUR(row + 12);
        }
        UCGP_FOUR(target + s) = a, UCGP_FOUR(target + s + 4) = b;
        UCGP_FOUR(target + s + 8) = c, UCGP_FOUR(target + s + 12) = d;
    }
    if (s < width) {
        ucgp_four a = {0}, b = {0};
        for (int k = 0; k < count; k++) {
            const double *row = table + (size_t)which[k] * width + s;
            a += scale[k] * UCGP_FOUR(row), b += scale[k] * UCGP_FOUR(row + 4);
        }
        UCGP_FOUR(target + s) = a, UCGP_FOUR(target + s + 4) = b;
    }
}
UCGP_KERNEL(void, ucgp_combine,
            (int count, const int *which, const double *scale, const double *table, int width, double *target),
            (count, which, scale, table, width, target))

UCGP_INLINE double ucgp_row_product_body(int width, const double *row, const double *other) {
    ucgp_four a = {0}, b = {0};
    for (int s = 0; s < width; s += 8) {
        a += UCGP_FOUR(row + s) * UCGP_FOUR(other + s);
        b += UCGP_FOUR(row + s + 4) * UCGP_FOUR(other + s + 4);
    }
    a += b;
    return UCGP_TOTAL(a);
}
UCGP_KERNEL(double, ucgp_row_product, (int width, const double *row, const double *other), (width, row, other))

/* Substitutes `pivot_row` for `slot` in the listed rows. For each row j, pairs[2j] gets its old entry in
   that slot and pairs[2j + 1] its old product with `pivot_row`. */
UCGP_INLINE void ucgp_eliminate_body(int count, const int *which, double *table, int width,
                                     const double *pivot_row, int slot, double *pairs) {
    double inverse = 1.0 / pivot_row[slot];
    for (int k = 0; k < count; k++) {
        int j = which[k];
        double *row = table + (size_t)j * width;
        double entry = row[slot], scale = entry * inverse;
        pairs[2 * j] = entry;
        if (entry == 0.0) {
            pairs[2 * j + 1] = ucgp_row_product_body(width, row, pivot_row);
            continue;
        }
        ucgp_four a = {0}, b = {0};
        for (int s = 0; s < width; s += 8) {
            ucgp_four low = UCGP_FOUR(row + s), high = UCGP_FOUR(row + s + 4);
            ucgp_four pivot_low = UCGP_FOUR(pivot_row + s), pivot_high = UCGP_FOUR(pivot_row + s + 4);
            a += low * pivot_low, b += high * pivot_high;
            UCGP_FOUR(row + s) = low - scale * pivot_low;
            UCGP_FOUR(row + s + 4) = high - scale * pivot_high;
        }
        row[slot] = scale;
        a += b;
        pairs[2 * j + 1] = UCGP_TOTAL(a);
    }
}
UCGP_KERNEL(void, ucgp_eliminate,
            (int count, const int *which, double *table, int width, const double *pivot_row, int slot,
             double *pairs),
            (count, which, table, width, pivot_row, slot, pairs))

/* Multiplies slices of sparse rows by two interleaved vectors at once; sweep.pyx has the layout.
   An unused lane names the first lane's row, which is why that is written last. */
UCGP_INLINE void ucgp_sweep_slices_body(int slices, const int *header, const int *offset, const double *value,
                                        const double *pairs, double *first, double *second) {
    for (; slices > 0; slices--, header += 7) {
        ucgp_two a = {0}, b = {0}, c = {0}, d = {0};
        for (int k = header[4]; k > 0; k--, offset += 4, value += 4) {
            a += value[0] * UCGP_TWO(pairs + offset[0]), b += value[1] * UCGP_TWO(pairs + offset[1]);
            c += value[2] * UCGP_TWO(pairs + offset[2]), d += value[3] * UCGP_TWO(pairs + offset[3]);
        }
        first[header[3]] = d[0], second[header[3]] = d[1];
        first[header[2]] = c[0], second[header[2]] = c[1];
        first[header[1]] = b[0], second[header[1]] = b[1];
        first[header[0]] = a[0], second[header[0]] = a[1];
    }
}
UCGP_KERNEL(void, ucgp_sweep_slices,
            (int slices, const int *header, const int *offset, const double *value, const double *pairs,
             double *first, double *second),
            (slices, header, offset, value, pairs, first, second))

/* The same for dense rows, stored by column in panels of 8. Writes whole panels. */
UCGP_INLINE void ucgp_sweep_panels_body(int rows, int columns, const double *panel, const double *pairs,
                                        double *first, double *second) {
    for (int i = 0; i < rows; i += 8) {
        ucgp_four a = {0}, b = {0}, c = {0}, d = {0};
        for (int j = 0; j < columns; j++, panel += 8) {
            ucgp_four low = UCGP_FOUR(panel), high = UCGP_FOUR(panel + 4);
            a += pairs[2 * j] * low, b += pairs[2 * j] * high;
            c += pairs[2 * j + 1] * low, d += pairs[2 * j + 1] * high;
        }
        UCGP_FOUR(first + i) = a, UCGP_FOUR(first + i + 4) = b;
        UCGP_FOUR(second + i) = c, UCGP_FOUR(second + i + 4) = d;
    }
}
UCGP_KERNEL(void, ucgp_sweep_panels,
            (int rows, int columns, const double *panel, const double *pairs, double *first, double *second),
            (rows, columns, panel, pairs, first, second))

/* Whether four doubles are all +0, by their bits: most of a sparse solve is skipping those. */
UCGP_INLINE int ucgp_four_zeros(const double *x) {
    unsigned long long a, b, c, d;
    memcpy(&a, x, 8), memcpy(&b, x + 1, 8), memcpy(&c, x + 2, 8), memcpy(&d, x + 3, 8);
    return !(a | b | c | d);
}

/* A dual edge's squared length once `ratio` times the leaving edge is taken from it. The floor keeps
   cancellation from making it tiny. */
UCGP_INLINE double ucgp_new_weight(double weight, double ratio, double overlap, double leaving_weight) {
    double updated = weight + ratio * (ratio * leaving_weight - 2.0 * overlap);
    double least = 1e-4 + 1e-12 * weight;
    return updated > least ? updated : least;
}

UCGP_INLINE void ucgp_dual_step_body(int count, double step, double inverse_pivot, double leaving_weight,
                                     const double *change, const double *overlap, double *value,
                                     double *weight) {
#pragma omp simd
    for (int v = 0; v < count; v++) {
        value[v] += step * change[v];
        weight[v] = ucgp_new_weight(weight[v], change[v] * inverse_pivot, overlap[v], leaving_weight);
    }
}
UCGP_KERNEL(void, ucgp_dual_step,
            (int count, double step, double inverse_pivot, double leaving_weight, const double *change,
             const double *overlap, double *value, double *weight),
            (count, step, inverse_pivot, leaving_weight, change, overlap, value, weight))

/* Positive floats order as their bits do, so one integer maximum finds the best score and its owner. */
UCGP_INLINE long long ucgp_rank(double violation, double weight, int v) {
    double score = violation * violation / weight;
    long long bits;
    memcpy(&bits, &score, sizeof bits);
    return violation > 0.0 ? (bits & 0x7fffffff00000000LL) | v : -1;
}

/* The variable with the largest violation for its weight, of those listed (NULL: the first `count`), or -1. */
UCGP_INLINE int ucgp_most_violated_body(int count, const int *listed, const double *value, const double *floor,
                                        const double *ceiling, const double *weight) {
    long long best = -1;
    if (listed) {
        for (int k = 0; k < count; k++) {
            int v = listed[k];
            double below = floor[v] - value[v], above = value[v] - ceiling[v];
            double violation = below > above ? below : above;
            if (violation <= 0.0) continue;
            long long rank = ucgp_rank(violation, weight[v], v);
            best = rank > best ? rank : best;
        }
    } else {
        for (int v = 0; v < count; v++) {
            double below = floor[v] - value[v], above = value[v] - ceiling[v];
            long long rank = ucgp_rank(below > above ? below : above, weight[v], v);
            best = rank > best ? rank : best;
        }
    }
    return best < 0 ? -1 : (int)(best & 0x7fffffff);
}
UCGP_KERNEL(int, ucgp_most_violated,
            (int count, const int *listed, const double *value, const double *floor, const double *ceiling,
             const double *weight),
            (count, listed, value, floor, ceiling, weight))
