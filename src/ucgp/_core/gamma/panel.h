/* One straight piece of the contour, by Gauss's rule, vectorised over its nodes.

   The integrand is g(z) = exp(-drift z) * product of r_t(z)^shape_t, where r_t = 1 / (1 - rate_t z).
   With p = 1 - pole z, the sums are the imaginary parts of the integrals of
   g / p (tail), g r_t and g p r_t (lanes), and g p r_t r_u (pairs). */
#include "trigonometry.h"

#define UCGP_NODES 16
#define UCGP_LANES 8

typedef struct { double re, im; } ucgp_point;

typedef struct {
    int count;
    double *shapes, *rates;
    double drift, pole;
    double *ratios; /* count x 2 x NODES: scratch for r_t */
    double *lanes;  /* count x 2 x LANES: partial sums, so that no panel adds across a vector */
    double *pairs;  /* rows of `stride`, lower triangle, terms with a rate only; may be NULL */
    size_t stride;
    double tail;
} ucgp_integrand;

/* The rule on [0, 1]. */
static const double ucgp_gauss_nodes[UCGP_NODES] = {
    0.005299532504175033, 0.02771248846338371, 0.06718439880608412, 0.12229779582249849,
    0.19106187779867811, 0.2709916111713863, 0.35919822461037054, 0.4524937450811813,
    0.5475062549188188, 0.6408017753896295, 0.7290083888286137, 0.8089381222013219,
    0.8777022041775016, 0.9328156011939158, 0.9722875115366163, 0.994700467495825};
static const double ucgp_gauss_weights[UCGP_NODES] = {
    0.013576229705877048, 0.031126761969323947, 0.04757925584124639, 0.06231448562776694,
    0.07479799440828837, 0.08457825969750127, 0.09130170752246179, 0.09472530522753425,
    0.09472530522753425, 0.09130170752246179, 0.08457825969750127, 0.07479799440828837,
    0.06231448562776694, 0.04757925584124639, 0.031126761969323947, 0.013576229705877048};

typedef struct { double re[UCGP_NODES], im[UCGP_NODES]; } ucgp_nodes;

UCGP_INLINE double ucgp_lane_sum(const double *l) {
    return ((l[0] + l[4]) + (l[2] + l[6])) + ((l[1] + l[5]) + (l[3] + l[7]));
}

#define UCGP_TEMPLATE "ucgp/_core/gamma/node_kernels.h"
#include "ucgp/_core/base/both_widths.h"

UCGP_PAIRED_KERNEL(double, ucgp_gamma_panel,
                   (ucgp_integrand * f, ucgp_point start, ucgp_point step, ucgp_point span),
                   (f, start, step, span))

/* The derivative of log(g / p) at z. Gives a bound on the size of the second derivative. */
UCGP_INLINE double ucgp_gamma_slope_body(const ucgp_integrand *f, ucgp_point z, ucgp_point *slope) {
    double re = 0.0, bend = 0.0;
#pragma omp simd reduction(+ : re, bend)
    for (int t = 0; t < f->count; t++) {
        double rate = f->rates[t], x = 1.0 - rate * z.re, y = rate * z.im;
        double share = f->shapes[t] * rate / (x * x + y * y);
        re += share * x;
        bend += share * rate;
    }
    double x = 1.0 - f->pole * z.re, y = f->pole * z.im, share = f->pole / (x * x + y * y);
    bend += share * f->pole;
    slope->re = re + share * x - f->drift;
    slope->im = bend * z.im;
    return bend;
}
UCGP_KERNEL(double, ucgp_gamma_slope, (const ucgp_integrand *f, ucgp_point z, ucgp_point *slope),
            (f, z, slope))
