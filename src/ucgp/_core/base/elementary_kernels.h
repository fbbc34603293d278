/* The functions of elementary.h, for both_widths.h and each_width.h. */

/* Results under e^-708 are 0, since subnormal numbers would slow all that follows. */
#if defined(__x86_64__) && defined(LANES) && LANES == 8
/* A table of 2^(k / 16) fits two registers here, which halves the series. */
UCGP_INLINE TARGET Number NAMED(ucgp_exp)(Number x) {
    static const double roots[16] __attribute__((aligned(64))) = {
        0x1.0000000000000p0, 0x1.0b5586cf9890fp0, 0x1.172b83c7d517bp0, 0x1.2387a6e756238p0,
        0x1.306fe0a31b715p0, 0x1.3dea64c123422p0, 0x1.4bfdad5362a27p0, 0x1.5ab07dd485429p0,
        0x1.6a09e667f3bcdp0, 0x1.7a11473eb0187p0, 0x1.8ace5422aa0dbp0, 0x1.9c49182a3f090p0,
        0x1.ae89f995ad3adp0, 0x1.c199bdd85529cp0, 0x1.d5818dcfba487p0, 0x1.ea4afa2a490dap0};
    Number clamped = SMALLER(710.0, x);
    Number rounded = clamped * 0x1.71547652b82fep0 + UCGP_ROUNDER / 16;
    Number k = rounded - UCGP_ROUNDER / 16;
    Number r = (clamped - k * UCGP_LN2_HIGH) - k * UCGP_LN2_LOW, r2 = r * r;
    Number high = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    Number tail = r + r2 * ((1.0 / 2 + r * (1.0 / 6)) + r2 * high);
    Number root = _mm512_permutex2var_pd(AT(roots), (__m512i)rounded, AT(roots + 8));
    return _mm512_maskz_scalef_pd(_mm512_cmp_pd_mask(x, SPREAD(-708.0), _CMP_NLT_UQ), root + root * tail, k);
}
#else
UCGP_INLINE TARGET Number NAMED(ucgp_exp)(Number x) {
    Number clamped = SELECT(x > 710.0, 710.0, x);
    Number rounded = clamped * 0x1.71547652b82fep0 + UCGP_ROUNDER;
    Number k = rounded - UCGP_ROUNDER;
    Number r = (clamped - k * UCGP_LN2_HIGH) - k * UCGP_LN2_LOW;
    Number r2 = r * r, r4 = r2 * r2;
    /* Taylor's series to r^13, grouped so that the products overlap. */
    Number low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    Number middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    Number high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    Number tail = r + r2 * (low + r4 * (middle + r4 * high));
    /* 2^(k-1) is finite even for k = 1024. */
    Number result = (2.0 + 2.0 * tail) * NUMBER_OF((BITS_OF(rounded) + 1022) << 52);
    return SELECT(x < -708.0, 0.0, result);
}
#endif

UCGP_INLINE TARGET Number NAMED(ucgp_log)(Number x) {
    Number normal = SELECT(x < 0x1p-1022, x * 0x1p54, x);
    /* x = 2^k m, with m between sqrt(1/2) and sqrt(2). */
    Bits shifted = BITS_OF(normal) + (0x3ff0000000000000u - 0x3fe6a09e667f3bcdu);
    Number k = NUMBER_OF(0x4330000000000000u | shifted >> 52) - (0x1p52 + 1023.0);
    k = SELECT(x < 0x1p-1022, k - 54.0, k);
    Number f = NUMBER_OF((shifted & 0x000fffffffffffffu) + 0x3fe6a09e667f3bcdu) - 1.0;
    /* log m = 2 artanh s, and 2s = f - s f keeps the leading part exact. */
    Number s = f / (2.0 + f), z = s * s, z2 = z * z, z4 = z2 * z2;
    Number low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
    Number middle = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
    Number series = z * (low + z4 * (middle + z4 * (2.0 / 19 + z * (2.0 / 21))));
    Number result = k * UCGP_LN2_HIGH + (f - (s * (f - series) - k * UCGP_LN2_LOW));
    result = SELECT(x < INFINITY, result, x);
    result = SELECT(x == 0.0, -INFINITY, result);
    return SELECT(x < 0.0, NAN, result);
}
