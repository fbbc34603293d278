/* The loops over the nodes of panel.h, for both_widths.h. */

/* Kahan's summation. The parts of log g nearly cancel the drift, and equal parts would all round one way. */
UCGP_INLINE void NAMED(ucgp_add_exactly)(Number term, Number *sum, Number *lost) {
    Number part = term + *lost, total = *sum + part;
    *lost = part - (total - *sum);
    *sum = total;
}

/* Adds the term's part of log g, and keeps its r_t. */
UCGP_INLINE void NAMED(ucgp_gamma_factor)(double shape, double rate, const ucgp_nodes *restrict z,
                                          ucgp_nodes *restrict log_g, ucgp_nodes *restrict lost,
                                          ucgp_nodes *restrict r) {
    double speed = fabs(rate), turn = rate < 0.0 ? -shape : shape;
    EACH(UCGP_NODES) {
        Number x = rate * AT(z->re), y = rate * AT(z->im);
        /* A large shape multiplies the error of a small logarithm, so what 1 + excess loses is put back. */
        Number excess = x * (x - 2.0) + y * y, norm = 1.0 + excess, inverse = 1.0 / norm;
        Number log_norm = NAMED(ucgp_log)(norm) + (excess - (norm - 1.0)) * inverse;
        NAMED(ucgp_add_exactly)(-0.5 * shape * log_norm, &AT(log_g->re), &AT(lost->re));
        AT(r->re) = (1.0 - x) * inverse;
        AT(r->im) = y * inverse;
    }
    EACH(UCGP_NODES) {
        Number angle = NAMED(ucgp_angle)(speed * AT(z->im), 1.0 - rate * AT(z->re));
        NAMED(ucgp_add_exactly)(turn * angle, &AT(log_g->im), &AT(lost->im));
    }
}

UCGP_INLINE Number NAMED(ucgp_imaginary_product)(const ucgp_nodes *a, const ucgp_nodes *b, int from, int l) {
    return AT(a->re + from) * AT(b->im + from) + AT(a->im + from) * AT(b->re + from);
}

UCGP_INLINE void NAMED(ucgp_add_to_lanes)(const ucgp_nodes *a, const ucgp_nodes *b, double *restrict lanes) {
    EACH(UCGP_LANES) {
        AT(lanes) += NAMED(ucgp_imaginary_product)(a, b, 0, l) +
                     NAMED(ucgp_imaginary_product)(a, b, UCGP_LANES, l);
    }
}

UCGP_INLINE void NAMED(ucgp_gamma_pairs)(const ucgp_integrand *f, const ucgp_nodes *gp) {
    const ucgp_nodes *r = (const ucgp_nodes *)f->ratios;
    for (int t = 0; t < f->count; t++) {
        if (f->rates[t] == 0.0) continue;
        ucgp_nodes gpr;
        EACH(UCGP_NODES) {
            AT(gpr.re) = AT(gp->re) * AT(r[t].re) - AT(gp->im) * AT(r[t].im);
            AT(gpr.im) = NAMED(ucgp_imaginary_product)(gp, r + t, 0, l);
        }
        for (int u = 0; u <= t; u++) {
            double lanes[UCGP_LANES] = {0.0};
            NAMED(ucgp_add_to_lanes)(&gpr, r + u, lanes);
            f->pairs[t * f->stride + u] += ucgp_lane_sum(lanes);
        }
    }
}

/* Adds `span` times the means over the nodes from `start` to `start + step`. Gives |g| at the last. */
UCGP_INLINE double NAMED(ucgp_gamma_panel_body)(ucgp_integrand *f, ucgp_point start, ucgp_point step,
                                                ucgp_point span) {
    ucgp_nodes z, log_g, lost, g, gp, *r = (ucgp_nodes *)f->ratios;
    double drift = f->drift, pole = f->pole, size[UCGP_NODES];
    Number tail = SPREAD(0.0);
    EACH(UCGP_NODES) {
        AT(z.re) = start.re + step.re * AT(ucgp_gauss_nodes);
        AT(z.im) = start.im + step.im * AT(ucgp_gauss_nodes);
        AT(log_g.re) = -drift * AT(z.re);
        AT(log_g.im) = -drift * AT(z.im);
        AT(lost.re) = AT(lost.im) = SPREAD(0.0);
    }
    for (int t = 0; t < f->count; t++) {
        if (f->rates[t] != 0.0) {
            NAMED(ucgp_gamma_factor)(f->shapes[t], f->rates[t], &z, &log_g, &lost, r + t);
        } else {
            EACH(UCGP_NODES) { AT(r[t].re) = SPREAD(1.0); AT(r[t].im) = SPREAD(0.0); }
        }
    }
    EACH_SUMMING(tail, UCGP_NODES) {
        AT(size) = NAMED(ucgp_exp)(AT(log_g.re));
        NAMED(ucgp_polar)(AT(size) * AT(ucgp_gauss_weights), AT(log_g.im), &AT(gp.re), &AT(gp.im));
        AT(g.re) = AT(gp.re) * span.re - AT(gp.im) * span.im;
        AT(g.im) = AT(gp.re) * span.im + AT(gp.im) * span.re;
        Number p_re = 1.0 - pole * AT(z.re), p_im = -pole * AT(z.im);
        AT(gp.re) = AT(g.re) * p_re - AT(g.im) * p_im;
        AT(gp.im) = AT(g.re) * p_im + AT(g.im) * p_re;
        tail += (AT(g.im) * p_re - AT(g.re) * p_im) / (p_re * p_re + p_im * p_im);
    }
    f->tail += TOTAL(tail);
    for (int t = 0; t < f->count; t++) {
        double *lanes = f->lanes + (size_t)t * 2 * UCGP_LANES;
        NAMED(ucgp_add_to_lanes)(&g, r + t, lanes);
        NAMED(ucgp_add_to_lanes)(&gp, r + t, lanes + UCGP_LANES);
    }
    if (f->pairs) NAMED(ucgp_gamma_pairs)(f, &gp);
    return size[UCGP_NODES - 1];
}
