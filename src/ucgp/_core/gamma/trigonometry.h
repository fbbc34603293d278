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

#define UCGP_TEMPLATE "ucgp/_core/gamma/trigonometry_kernels.h"
#include "ucgp/_core/base/both_widths.h"

#endif
