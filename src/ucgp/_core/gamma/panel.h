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

#define UCGP_EACH(j, count) _Pragma("omp simd") for (int j = 0; j < (count); j++)

typedef struct { double re[UCGP_NODES], im[UCGP_NODES]; } ucgp_nodes;

/* Kahan's summation. The parts of log g nearly cancel the drift, and equal parts would all round one way. */
UCGP_INLINE void ucgp_add_exactly(double term, double *sum, double *lost) {
    double part = term + *lost, total = *sum + part;
    *lost = part - (total - *sum);
    *sum = total;
}

/* Adds the term's part of log g, and keeps its r_t. */
UCGP_INLINE void ucgp_gamma_factor(double shape, double rate, const ucgp_nodes *restrict z,
                                   ucgp_nodes *restrict log_g, ucgp_nodes *restrict lost,
                                   ucgp_nodes *restrict r) {
    double speed = fabs(rate), turn = rate < 0.0 ? -shape : shape;
    UCGP_EACH(j, UCGP_NODES) {
        double x = rate * z->re[j], y = rate * z->im[j];
        /* A large shape multiplies the error of a small logarithm, so what 1 + excess loses is put back. */
        double excess = x * (x - 2.0) + y * y, norm = 1.0 + excess, inverse = 1.0 / norm;
        double log_norm = ucgp_log(norm) + (excess - (norm - 1.0)) * inverse;
        ucgp_add_exactly(-0.5 * shape * log_norm, log_g->re + j, lost->re + j);
        r->re[j] = (1.0 - x) * inverse;
        r->im[j] = y * inverse;
    }
    UCGP_EACH(j, UCGP_NODES) {
        double angle = ucgp_angle(speed * z->im[j], 1.0 - rate * z->re[j]);
        ucgp_add_exactly(turn * angle, log_g->im + j, lost->im + j);
    }
}

UCGP_INLINE double ucgp_imaginary_product(const ucgp_nodes *a, const ucgp_nodes *b, int j) {
    return a->re[j] * b->im[j] + a->im[j] * b->re[j];
}

UCGP_INLINE void ucgp_add_to_lanes(const ucgp_nodes *a, const ucgp_nodes *b, double *restrict lanes) {
    UCGP_EACH(j, UCGP_LANES) {
        lanes[j] += ucgp_imaginary_product(a, b, j) + ucgp_imaginary_product(a, b, j + UCGP_LANES);
    }
}

UCGP_INLINE double ucgp_lane_sum(const double *l) {
    return ((l[0] + l[4]) + (l[2] + l[6])) + ((l[1] + l[5]) + (l[3] + l[7]));
}

UCGP_INLINE void ucgp_gamma_pairs(const ucgp_integrand *f, const ucgp_nodes *gp) {
    const ucgp_nodes *r = (const ucgp_nodes *)f->ratios;
    for (int t = 0; t < f->count; t++) {
        if (f->rates[t] == 0.0) continue;
        ucgp_nodes gpr;
        UCGP_EACH(j, UCGP_NODES) {
            gpr.re[j] = gp->re[j] * r[t].re[j] - gp->im[j] * r[t].im[j];
            gpr.im[j] = ucgp_imaginary_product(gp, r + t, j);
        }
        for (int u = 0; u <= t; u++) {
            double lanes[UCGP_LANES] = {0.0};
            ucgp_add_to_lanes(&gpr, r + u, lanes);
            f->pairs[t * f->stride + u] += ucgp_lane_sum(lanes);
        }
    }
}

/* Adds `span` times the means over the nodes from `start` to `start + step`. Gives |g| at the last. */
UCGP_INLINE double ucgp_gamma_panel_body(ucgp_integrand *f, ucgp_point start, ucgp_point step,
                                         ucgp_point span) {
    ucgp_nodes z, log_g, lost, g, gp, *r = (ucgp_nodes *)f->ratios;
    double drift = f->drift, pole = f->pole, tail = 0.0, size[UCGP_NODES];
    UCGP_EACH(j, UCGP_NODES) {
        z.re[j] = start.re + step.re * ucgp_gauss_nodes[j];
        z.im[j] = start.im + step.im * ucgp_gauss_nodes[j];
        log_g.re[j] = -drift * z.re[j];
        log_g.im[j] = -drift * z.im[j];
        lost.re[j] = lost.im[j] = 0.0;
    }
    for (int t = 0; t < f->count; t++) {
        if (f->rates[t] != 0.0) {
            ucgp_gamma_factor(f->shapes[t], f->rates[t], &z, &log_g, &lost, r + t);
        } else {
            UCGP_EACH(j, UCGP_NODES) { r[t].re[j] = 1.0; r[t].im[j] = 0.0; }
        }
    }
#pragma omp simd reduction(+ : tail)
    for (int j = 0; j < UCGP_NODES; j++) {
        size[j] = ucgp_exp(log_g.re[j]);
        ucgp_polar(size[j] * ucgp_gauss_weights[j], log_g.im[j], gp.re + j, gp.im + j);
        g.re[j] = gp.re[j] * span.re - gp.im[j] * span.im;
        g.im[j] = gp.re[j] * span.im + gp.im[j] * span.re;
        double p_re = 1.0 - pole * z.re[j], p_im = -pole * z.im[j];
        gp.re[j] = g.re[j] * p_re - g.im[j] * p_im;
        gp.im[j] = g.re[j] * p_im + g.im[j] * p_re;
        tail += (g.im[j] * p_re - g.re[j] * p_im) / (p_re * p_re + p_im * p_im);
    }
    f->tail += tail;
    for (int t = 0; t < f->count; t++) {
        double *lanes = f->lanes + (size_t)t * 2 * UCGP_LANES;
        ucgp_add_to_lanes(&g, r + t, lanes);
        ucgp_add_to_lanes(&gp, r + t, lanes + UCGP_LANES);
    }
    if (f->pairs) ucgp_gamma_pairs(f, &gp);
    return size[UCGP_NODES - 1];
}
UCGP_KERNEL(double, ucgp_gamma_panel,
            (ucgp_integrand * f, ucgp_point start, ucgp_point step, ucgp_point span), (f, start, step, span))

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
