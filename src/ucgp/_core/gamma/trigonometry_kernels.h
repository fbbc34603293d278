/* The functions of trigonometry.h, for both_widths.h. */

/* atan2(y, x) for y > 0. */
UCGP_INLINE Number NAMED(ucgp_angle)(Number y, Number x) {
    const double *c = ucgp_arctangent;
    Number width = ABS(x), small = SELECT(y < width, y, width), large = SELECT(y < width, width, y);
    Number past = SELECT(small > 0.41421356237309503 * large, 1.0, 0.0); /* then measured from the diagonal */
    Number t = (small - past * large) / (large + past * small);
    Number z = t * t, z2 = z * z, z4 = z2 * z2;
    Number low = (c[0] + z * c[1]) + z2 * (c[2] + z * c[3]);
    Number middle = (c[4] + z * c[5]) + z2 * (c[6] + z * c[7]);
    Number high = (c[8] + z * c[9]) + z2 * c[10];
    Number angle = (t + t * z * (low + z4 * (middle + z4 * high))) + past * (UCGP_PI / 4);
    angle = SELECT(y < width, angle, UCGP_PI / 2 - angle);
    return SELECT(x < 0.0, UCGP_PI - angle, angle);
}

/* The point at `angle` on the circle of `radius`. */
UCGP_INLINE void NAMED(ucgp_polar)(Number radius, Number angle, Number *x, Number *y) {
    Number rounded = angle * (1 / UCGP_PI) + UCGP_ROUNDER, half_turns = rounded - UCGP_ROUNDER;
    Number r = (angle - half_turns * UCGP_PI_HIGH) - half_turns * UCGP_PI_LOW, z = r * r;
    Number cosine = SPREAD(1.0), sine = SPREAD(1.0);
#pragma GCC unroll 10
    for (int n = 20; n > 0; n -= 2) { /* Taylor's series, nested */
        cosine = 1.0 - z * (1.0 / (n * (n - 1))) * cosine;
        sine = 1.0 - z * (1.0 / (n * (n + 1))) * sine;
    }
    radius = NUMBER_OF(BITS_OF(radius) ^ BITS_OF(rounded) << 63);
    *x = radius * cosine;
    *y = radius * r * sine;
}
