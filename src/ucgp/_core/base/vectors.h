/* The array kernels behind simd.pxd. */
#include "elementary.h"

#define UCGP_BLOCK 8

#define UCGP_TEMPLATE "ucgp/_core/base/vector_kernels.h"
#include "ucgp/_core/base/both_widths.h"

UCGP_PAIRED_KERNEL(void, ucgp_exp_each, (int count, const double *source, double *target),
                   (count, source, target))
UCGP_PAIRED_KERNEL(void, ucgp_log_each, (int count, const double *source, double *target),
                   (count, source, target))

UCGP_INLINE double ucgp_dot_body(int count, const double *a, const double *b) {
    double sum = 0.0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}
UCGP_INLINE double ucgp_dot_body_in_pairs(int count, const double *a, const double *b) {
    const ucgp_pair *left = (const ucgp_pair *)a, *right = (const ucgp_pair *)b;
    ucgp_pair sums = {0}, more = {0};
    for (int i = 0; i < count / 4 * 2; i += 2) sums += left[i] * right[i], more += left[i + 1] * right[i + 1];
    double sum = (sums + more)[0] + (sums + more)[1];
    for (int i = count & -4; i < count; i++) sum += a[i] * b[i];
    return sum;
}
UCGP_PAIRED_KERNEL(double, ucgp_dot, (int count, const double *a, const double *b), (count, a, b))

UCGP_INLINE void ucgp_add_scaled_body(int count, double scale, const double *source, double *target) {
#pragma omp simd
    for (int i = 0; i < count; i++) target[i] += scale * source[i];
}
UCGP_INLINE void ucgp_add_scaled_body_in_pairs(int count, double scale, const double *source, double *target) {
    for (int i = 0; i < count / 2; i++) ((ucgp_pair *)target)[i] += scale * ((const ucgp_pair *)source)[i];
    if (count & 1) target[count - 1] += scale * source[count - 1];
}
UCGP_PAIRED_KERNEL(void, ucgp_add_scaled, (int count, double scale, const double *source, double *target),
                   (count, scale, source, target))

/* Whether each number's bits under `mask` are those of a finite double above 0. */
UCGP_INLINE int ucgp_are_positive_body(int count, const double *values, uint64_t mask) {
    uint64_t signs = 0;
#pragma omp simd reduction(| : signs)
    for (int i = 0; i < count; i++) {
        uint64_t bits = ucgp_bits(values[i]) & mask;
        signs |= bits | (bits - 1) | (bits + (1ull << 52));
    }
    return signs >> 63 == 0;
}
UCGP_KERNEL(int, ucgp_are_positive, (int count, const double *values, uint64_t mask), (count, values, mask))
