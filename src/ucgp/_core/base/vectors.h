/* The array kernels behind simd.pxd. */
#include "elementary.h"

#define UCGP_BLOCK 8

/* The last block overlaps the one before it, so that no element is left to a scalar loop. */
#define UCGP_ELEMENTWISE(name, function)                                                  \
    UCGP_INLINE void name##_body(int count, const double *source, double *target) {       \
        double last[UCGP_BLOCK];                                                          \
        if (count < UCGP_BLOCK) {                                                         \
            for (int i = 0; i < count; i++) target[i] = function(source[i]);              \
            return;                                                                       \
        }                                                                                 \
        const double *end = source + count - UCGP_BLOCK;                                  \
        _Pragma("omp simd") for (int i = 0; i < UCGP_BLOCK; i++) last[i] = function(end[i]); \
        int whole = (count - 1) & -UCGP_BLOCK;                                            \
        _Pragma("omp simd") for (int i = 0; i < whole; i++) target[i] = function(source[i]); \
        memcpy(target + count - UCGP_BLOCK, last, sizeof last);                           \
    }                                                                                     \
    UCGP_KERNEL(void, name, (int count, const double *source, double *target), (count, source, target))

UCGP_ELEMENTWISE(ucgp_exp_each, ucgp_exp)
UCGP_ELEMENTWISE(ucgp_log_each, ucgp_log)

UCGP_INLINE double ucgp_dot_body(int count, const double *a, const double *b) {
    double sum = 0.0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}
UCGP_KERNEL(double, ucgp_dot, (int count, const double *a, const double *b), (count, a, b))

UCGP_INLINE void ucgp_add_scaled_body(int count, double scale, const double *source, double *target) {
#pragma omp simd
    for (int i = 0; i < count; i++) target[i] += scale * source[i];
}
UCGP_KERNEL(void, ucgp_add_scaled, (int count, double scale, const double *source, double *target),
            (count, scale, source, target))
