/* Angles, sines and cosines without branches, so that loops over them vectorise. */
#ifndef UCGP_TRIGONOMETRY_H
#define UCGP_TRIGONOMETRY_H

#include "ucgp/_core/base/elementary.h"

#define UCGP_PI 0x1.921fb54442d18p1
/* pi in two parts; the first times any count of half turns is exact. */
#define UCGP_PI_HIGH 0x1.921fb544p1
#define UCGP_PI_LOW 0x1.0b4611a626331p-33

/* A Chebyshev fit of (arctan(t) / t - 1) / t^2 in powers of t^2, for t up to tan(pi/8). */
static const double ucgp_arctangent[11] = {
    -0.3333333333333333, 0.1999999999999548, -0.14285714284657894, 0.11111111014561013,
    -0.09090904549884611, 0.07692182535116648, -0.06664502215671447, 0.058580687568615106,
    -0.05085030492810941, 0.03921955253255129, -0.019162068915902577};

/* atan2(y, x) for y > 0. */
UCGP_INLINE double ucgp_angle(double y, double x) {
    const double *c = ucgp_arctangent;
    double width = fabs(x), small = y < width ? y : width, large = y < width ? width : y;
    double past = small > 0.41421356237309503 * large ? 1.0 : 0.0; /* measured from the diagonal if so */
    double t = (small - past * large) / (large + past * small);
    double z = t * t, z2 = z * z, z4 = z2 * z2;
    double low = (c[0] + z * c[1]) + z2 * (c[2] + z * c[3]);
    double middle = (c[4] + z * c[5]) + z2 * (c[6] + z * c[7]);
    double high = (c[8] + z * c[9]) + z2 * c[10];
    double angle = (t + t * z * (low + z4 * (middle + z4 * high))) + past * (UCGP_PI / 4);
    angle = y < width ? angle : UCGP_PI / 2 - angle;
    return x < 0.0 ? UCGP_PI - angle : angle;
}

/* The point at `angle` on the circle of `radius`. */
UCGP_INLINE void ucgp_polar(double radius, double angle, double *x, double *y) {
    double rounded = angle * (1 / UCGP_PI) + UCGP_ROUNDER, half_turns = rounded - UCGP_ROUNDER;
    double r = (angle - half_turns * UCGP_PI_HIGH) - half_turns * UCGP_PI_LOW, z = r * r;
    double cosine = 1.0, sine = 1.0;
#pragma GCC unroll 10
    for (int n = 20; n > 0; n -= 2) { /* Taylor's series, nested */
        cosine = 1.0 - z * (1.0 / (n * (n - 1))) * cosine;
        sine = 1.0 - z * (1.0 / (n * (n + 1))) * sine;
    }
    radius = ucgp_double(ucgp_bits(radius) ^ ucgp_bits(rounded) << 63);
    *x = radius * cosine;
    *y = radius * r * sine;
}

#endif
