/* exp and log without branches or tables, so that loops over them vectorise. */
#ifndef UCGP_ELEMENTARY_H
#define UCGP_ELEMENTARY_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

/* ln 2 in two parts; the first times any exponent is exact. */
#define UCGP_LN2_HIGH 0x1.62e42fee00000p-1
#define UCGP_LN2_LOW 0x1.a39ef35793c76p-33
/* Adding this rounds to an integer, which then stands in the low bits. */
#define UCGP_ROUNDER 0x1.8p52

UCGP_INLINE uint64_t ucgp_bits(double x) { uint64_t u; memcpy(&u, &x, 8); return u; }
UCGP_INLINE double ucgp_double(uint64_t u) { double x; memcpy(&x, &u, 8); return x; }

/* Results under e^-708 are 0, since subnormal numbers would slow all that follows. */
UCGP_INLINE double ucgp_exp(double x) {
    double clamped = x > 710.0 ? 710.0 : x;
    double rounded = clamped * 0x1.71547652b82fep0 + UCGP_ROUNDER;
    double k = rounded - UCGP_ROUNDER;
    double r = (clamped - k * UCGP_LN2_HIGH) - k * UCGP_LN2_LOW;
    double r2 = r * r, r4 = r2 * r2;
    /* Taylor's series to r^13, grouped so that the products overlap. */
    double low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    double middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    double high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    double tail = r + r2 * (low + r4 * (middle + r4 * high));
    /* 2^(k-1) is finite even for k = 1024. */
    double result = (2.0 + 2.0 * tail) * ucgp_double((ucgp_bits(rounded) + 1022) << 52);
    return x < -708.0 ? 0.0 : result;
}

UCGP_INLINE double ucgp_log(double x) {
    double normal = x < 0x1p-1022 ? x * 0x1p54 : x;
    /* x = 2^k m, with m between sqrt(1/2) and sqrt(2). */
    uint64_t shifted = ucgp_bits(normal) + (0x3ff0000000000000u - 0x3fe6a09e667f3bcdu);
    double k = ucgp_double(0x4330000000000000u | shifted >> 52) - (0x1p52 + 1023.0);
    k = x < 0x1p-1022 ? k - 54.0 : k;
    double f = ucgp_double((shifted & 0x000fffffffffffffu) + 0x3fe6a09e667f3bcdu) - 1.0;
    /* log m = 2 artanh s, and 2s = f - s f keeps the leading part exact. */
    double s = f / (2.0 + f), z = s * s, z2 = z * z, z4 = z2 * z2;
    double low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
    double middle = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
    double series = z * (low + z4 * (middle + z4 * (2.0 / 19 + z * (2.0 / 21))));
    double result = k * UCGP_LN2_HIGH + (f - (s * (f - series) - k * UCGP_LN2_LOW));
    result = x < INFINITY ? result : x;
    result = x == 0.0 ? -INFINITY : result;
    return x < 0.0 ? NAN : result;
}

#endif
