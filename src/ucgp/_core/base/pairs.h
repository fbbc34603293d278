/* Vectors of two doubles, which every 64-bit processor has. The portable path is written with them, since
 * not every compiler makes NEON or SSE2 of a plain loop. */
#ifndef UCGP_PAIRS_H
#define UCGP_PAIRS_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

typedef double ucgp_pair __attribute__((vector_size(16), aligned(8), may_alias));
typedef uint64_t ucgp_pair_bits __attribute__((vector_size(16)));

UCGP_INLINE uint64_t ucgp_bits(double x) { uint64_t u; memcpy(&u, &x, 8); return u; }
UCGP_INLINE double ucgp_double(uint64_t u) { double x; memcpy(&x, &u, 8); return x; }

UCGP_INLINE ucgp_pair ucgp_select(ucgp_pair_bits mask, ucgp_pair chosen, ucgp_pair other) {
    return (ucgp_pair)((mask & (ucgp_pair_bits)chosen) | (~mask & (ucgp_pair_bits)other));
}

/* As UCGP_KERNEL, from a `name_body` that both_widths.h has compiled twice. */
#define UCGP_PAIRED_KERNEL(type, name, parameters, arguments) \
    UCGP_BUILDS(type, name, name##_body_in_pairs, parameters, arguments)

#endif
