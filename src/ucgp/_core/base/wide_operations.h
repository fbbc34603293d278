/* The types and operations of wide.h, for each_width.h. */

typedef double Vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef int64_t Mask __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

UCGP_INLINE TARGET Vector NAMED(select)(Mask mask, Vector chosen, Vector other) {
    return (Vector)((mask & (Mask)chosen) | (~mask & (Mask)other));
}

/* These two give `b` if either is NaN. */
UCGP_INLINE TARGET Vector NAMED(larger)(Vector a, Vector b) {
#if UCGP_X86 && LANES == 8
    return _mm512_max_pd(a, b);
#elif UCGP_X86 && LANES == 4
    return _mm256_max_pd(a, b);
#else
    return SELECT(a > b, a, b);
#endif
}

UCGP_INLINE TARGET Vector NAMED(smaller)(Vector a, Vector b) {
#if UCGP_X86 && LANES == 8
    return _mm512_min_pd(a, b);
#elif UCGP_X86 && LANES == 4
    return _mm256_min_pd(a, b);
#else
    return SELECT(a < b, a, b);
#endif
}

UCGP_INLINE TARGET int NAMED(any)(Mask mask) {
#if UCGP_X86 && LANES == 8
    return _mm512_test_epi64_mask((__m512i)mask, (__m512i)mask) != 0;
#elif UCGP_X86 && LANES == 4
    return !_mm256_testz_si256((__m256i)mask, (__m256i)mask);
#else
    int64_t bits = 0;
    UNROLLED for (int l = 0; l < LANES; l++) bits |= mask[l];
    return bits != 0;
#endif
}

UCGP_INLINE TARGET Mask NAMED(first_mask)(int count) {
    static const int64_t lanes[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return (Mask)(*(const Mask *)lanes < count);
}

UCGP_INLINE TARGET Vector NAMED(first_lanes)(Vector vector, int count) {
    return (Vector)((Mask)vector & NAMED(first_mask)(count));
}

UCGP_INLINE TARGET Vector NAMED(later_lanes)(Vector vector, int count) {
    return (Vector)((Mask)vector & ~NAMED(first_mask)(count));
}

/* These two touch only the first `count` doubles, from 0 to LANES of them. The other lanes load as 0. */
UCGP_INLINE TARGET Vector NAMED(load_first)(const double *source, int count) {
#if UCGP_X86 && LANES == 8
    return _mm512_maskz_loadu_pd((1u << count) - 1, source);
#elif UCGP_X86 && LANES == 4
    return _mm256_maskload_pd(source, (__m256i)NAMED(first_mask)(count));
#else
    Vector vector = {0};
    UNROLLED for (int l = 0; l < LANES; l++) if (l < count) vector[l] = source[l];
    return vector;
#endif
}

UCGP_INLINE TARGET void NAMED(store_first)(double *target, int count, Vector vector) {
#if UCGP_X86 && LANES == 8
    _mm512_mask_storeu_pd(target, (1u << count) - 1, vector);
#else
    UNROLLED for (int l = 0; l < LANES; l++) if (l < count) target[l] = vector[l];
#endif
}

#if LANES == 8
#define FOLD(vector, join)                                                                  \
    vector = join(vector, __builtin_shufflevector(vector, vector, 4, 5, 6, 7, 0, 1, 2, 3)); \
    vector = join(vector, __builtin_shufflevector(vector, vector, 2, 3, 0, 1, 6, 7, 4, 5));
#elif LANES == 4
#define FOLD(vector, join) vector = join(vector, __builtin_shufflevector(vector, vector, 2, 3, 0, 1));
#else
#define FOLD(vector, join)
#endif
#define SUM(a, b) a + b

UCGP_INLINE TARGET double NAMED(total)(Vector vector) {
    FOLD(vector, SUM)
    return vector[0] + vector[1];
}

UCGP_INLINE TARGET double NAMED(largest)(Vector vector) {
    FOLD(vector, LARGER)
    return vector[0] > vector[1] ? vector[0] : vector[1];
}

#undef FOLD
#undef SUM

/* Lane l is the total of vectors[l]. */
UCGP_INLINE TARGET Vector NAMED(totals)(const Vector *v) {
#define PICK __builtin_shufflevector
#if LANES == 8
    Vector twos[4], fours[2];
    UNROLLED for (int k = 0; k < 4; k++)
        twos[k] = PICK(v[2 * k], v[2 * k + 1], 0, 8, 2, 10, 4, 12, 6, 14) +
                  PICK(v[2 * k], v[2 * k + 1], 1, 9, 3, 11, 5, 13, 7, 15);
    UNROLLED for (int k = 0; k < 2; k++)
        fours[k] = PICK(twos[2 * k], twos[2 * k + 1], 0, 1, 4, 5, 8, 9, 12, 13) +
                   PICK(twos[2 * k], twos[2 * k + 1], 2, 3, 6, 7, 10, 11, 14, 15);
    return PICK(fours[0], fours[1], 0, 1, 4, 5, 8, 9, 12, 13) +
           PICK(fours[0], fours[1], 2, 3, 6, 7, 10, 11, 14, 15);
#elif LANES == 4
    Vector low = PICK(v[0], v[1], 0, 4, 2, 6) + PICK(v[0], v[1], 1, 5, 3, 7);
    Vector high = PICK(v[2], v[3], 0, 4, 2, 6) + PICK(v[2], v[3], 1, 5, 3, 7);
    return PICK(low, high, 0, 1, 4, 5) + PICK(low, high, 2, 3, 6, 7);
#else
    return PICK(v[0], v[1], 0, 2) + PICK(v[0], v[1], 1, 3);
#endif
#undef PICK
}

/* ucgp_exp and ucgp_log of a Vector. */
typedef uint64_t NAMED(Bits) __attribute__((vector_size(8 * LANES)));
#define Number Vector
#define Bits NAMED(Bits)
#define BITS_OF(x) ((Bits)(x))
#define NUMBER_OF(bits) ((Vector)(bits))
#include "elementary_kernels.h"
#undef Number
#undef Bits
#undef BITS_OF
#undef NUMBER_OF
