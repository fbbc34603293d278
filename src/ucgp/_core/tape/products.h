/* The loops of sums.pyx over a tile's points, built for each vector path. */
#include <stddef.h>

#include "../base/elementary.h"

#define UCGP_LANES(...) _Pragma("omp simd") for (int lane = 0; lane < count; lane++) __VA_ARGS__

#define UCGP_SMALLEST 1e-290 /* a product outside these is formed again in logarithms */
#define UCGP_LARGEST 1e290
#define UCGP_MOST_EXPONENT 104.0 /* of a power taken as an exponential, whose error grows with its size */
#define UCGP_FEWEST_LANES 4      /* that repay the vector exp and log */

typedef struct {
    double coefficient;
    int factors;
    const int *operand;
    const double *power;
    int loosely; /* whether it may round otherwise than pow; then no guard may read it */
} ucgp_term;

UCGP_INLINE double ucgp_raised(double base, double power) {
    if (power == 1.0 || power == 0.0) return power == 1.0 ? base : 1.0;
    if (power == 2.0) return base * base;
    return power == 0.5 ? sqrt(base) : pow(base, power);
}

/* Returns false, with `product` unchanged, where the C library's pow is needed. */
UCGP_INLINE int ucgp_multiply_loosely(int count, const double *base, double power, double *product,
                                      double *spare) {
    int64_t beyond = 0;
    if (power == -2.0) UCGP_LANES(product[lane] /= base[lane] * base[lane]);
    else if (power == 3.0) UCGP_LANES(product[lane] *= base[lane] * base[lane] * base[lane]);
    else if (power == -0.5) UCGP_LANES(product[lane] /= sqrt(base[lane]));
    else if (power == 1.5) UCGP_LANES(product[lane] *= base[lane] * sqrt(base[lane]));
    else {
        if (count < UCGP_FEWEST_LANES) return 0;
        UCGP_LANES(spare[lane] = power * ucgp_log(base[lane]));
        for (int lane = 0; lane < count; lane++) beyond |= !(fabs(spare[lane]) <= UCGP_MOST_EXPONENT);
        if (beyond) return 0;
        UCGP_LANES(product[lane] *= ucgp_exp(spare[lane]));
    }
    return 1;
}

/* Returns whether every product is in range. */
UCGP_INLINE int ucgp_multiply_out_body(int count, ptrdiff_t width, const double *value, const ucgp_term *term,
                                       double *product, double *spare) {
    double coefficient = term->coefficient;
    int64_t beyond = 0;
    int first = term->factors > 0 && term->power[0] == 1.0;
    const double *base = value + (first ? term->operand[0] * width : 0);
    if (first) UCGP_LANES(product[lane] = coefficient * base[lane]);
    else UCGP_LANES(product[lane] = coefficient);
    for (int factor = first; factor < term->factors; factor++) {
        double power = term->power[factor];
        base = value + term->operand[factor] * width;
        if (power == 0.0) continue;
        if (power == 1.0) UCGP_LANES(product[lane] *= base[lane]);
        else if (power == -1.0) UCGP_LANES(product[lane] /= base[lane]);
        else if (power == 2.0) UCGP_LANES(product[lane] *= base[lane] * base[lane]);
        else if (power == 0.5) UCGP_LANES(product[lane] *= sqrt(base[lane]));
        else if (!(term->loosely && ucgp_multiply_loosely(count, base, power, product, spare)))
            for (int lane = 0; lane < count; lane++) product[lane] *= pow(base[lane], power);
    }
    const int64_t least = ucgp_bits(UCGP_SMALLEST) + 1, most = ucgp_bits(UCGP_LARGEST) - 1;
    for (int lane = 0; lane < count; lane++) {
        int64_t size = ucgp_bits(product[lane]) & INT64_MAX; /* sizes are ordered as their bits, NaN last */
        beyond |= (size - least) | (most - size);
    }
    return beyond >= 0 || term->factors == 0;
}
UCGP_KERNEL(int, ucgp_multiply_out,
            (int count, ptrdiff_t width, const double *value, const ucgp_term *term, double *product,
             double *spare),
            (count, width, value, term, product, spare))

/* A total under `rounding` times the sizes becomes 0. */
UCGP_INLINE void ucgp_add_term_body(int count, const double *product, int is_first, double rounding,
                                    double *total, double *sizes) {
    if (is_first) UCGP_LANES({ total[lane] = 0.0 + product[lane]; sizes[lane] = fabs(product[lane]); })
    else UCGP_LANES({
        double sum = total[lane] + product[lane], size = sizes[lane] + fabs(product[lane]);
        total[lane] = fabs(sum) < rounding * size ? 0.0 : sum;
        sizes[lane] = size;
    })
}
UCGP_KERNEL(void, ucgp_add_term,
            (int count, const double *product, int is_first, double rounding, double *total, double *sizes),
            (count, product, is_first, rounding, total, sizes))
