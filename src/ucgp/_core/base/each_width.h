/* Compiles the file that UCGP_TEMPLATE names once for each vector path. There a `Vector` is LANES doubles, a
 * function is marked TARGET, and NAMED ends its name in the path's. Include wide.h first. */
#define Vector NAMED(Vector)
#define Mask NAMED(Mask)
#define AT(pointer) (*(Vector *)(pointer))
#define SPREAD(x) ((x) - (Vector){0})
#define SELECT(condition, chosen, other) NAMED(select)((Mask)(condition), SPREAD(chosen), SPREAD(other))
#define LARGER(a, b) NAMED(larger)(SPREAD(a), SPREAD(b))
#define SMALLER(a, b) NAMED(smaller)(SPREAD(a), SPREAD(b))
#define ABS(x) ((Vector)((Mask)(x) & INT64_MAX))
#define EACH_VECTOR(i, count) for (int i = 0; i < (count); i += LANES)

#define LANES 2
#define TARGET
#define NAMED(name) name##_portable
#include UCGP_TEMPLATE
#undef LANES
#undef TARGET
#undef NAMED

#define LANES 4
#define TARGET UCGP_AVX2
#define NAMED(name) name##_avx2
#include UCGP_TEMPLATE
#undef LANES
#undef TARGET
#undef NAMED

#define LANES 8
#define TARGET UCGP_AVX512
#define NAMED(name) name##_avx512
#include UCGP_TEMPLATE
#undef LANES
#undef TARGET
#undef NAMED

#undef Vector
#undef Mask
#undef AT
#undef SPREAD
#undef SELECT
#undef LARGER
#undef SMALLER
#undef ABS
#undef EACH_VECTOR
#undef UCGP_TEMPLATE
