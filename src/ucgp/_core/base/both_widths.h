/* Compiles the file that UCGP_TEMPLATE names twice. A `Number` is first a double, in loops that the compiler
 * widens for AVX2 and AVX-512. Then it is a pair, and NAMED functions end in `_in_pairs`.
 *
 * `EACH(count) AT(target) = AT(source);` copies `count` doubles, an even number. */
#include "pairs.h"

#define UCGP_PRAGMA(text) _Pragma(#text)
#define TARGET
#define AT(array) ((Number *)(array))[l]

#define Number double
#define Bits uint64_t
#define NAMED(name) name
#define EACH(count) _Pragma("omp simd") for (int l = 0; l < (count); l++)
#define EACH_SUMMING(sum, count) UCGP_PRAGMA(omp simd reduction(+ : sum)) for (int l = 0; l < (count); l++)
#define SPREAD(x) (x)
#define SELECT(condition, chosen, other) ((condition) ? (chosen) : (other))
#define ABS(x) fabs(x)
#define TOTAL(x) (x)
#define BITS_OF(x) ucgp_bits(x)
#define NUMBER_OF(bits) ucgp_double(bits)
#include UCGP_TEMPLATE
#undef Number
#undef Bits
#undef NAMED
#undef EACH
#undef EACH_SUMMING
#undef SPREAD
#undef SELECT
#undef ABS
#undef TOTAL
#undef BITS_OF
#undef NUMBER_OF

#define Number ucgp_pair
#define Bits ucgp_pair_bits
#define NAMED(name) name##_in_pairs
#define EACH(count) for (int l = 0; l < (count) / 2; l++)
#define EACH_SUMMING(sum, count) EACH(count)
#define SPREAD(x) ((x) - (Number){0})
#define SELECT(condition, chosen, other) ucgp_select((Bits)(condition), SPREAD(chosen), SPREAD(other))
#define ABS(x) NUMBER_OF(BITS_OF(x) & (UINT64_MAX >> 1))
#define TOTAL(x) ((x)[0] + (x)[1])
#define BITS_OF(x) ((Bits)(x))
#define NUMBER_OF(bits) ((Number)(bits))
#include UCGP_TEMPLATE
#undef Number
#undef Bits
#undef NAMED
#undef EACH
#undef EACH_SUMMING
#undef SPREAD
#undef SELECT
#undef ABS
#undef TOTAL
#undef BITS_OF
#undef NUMBER_OF

#undef TARGET
#undef AT
#undef UCGP_TEMPLATE
