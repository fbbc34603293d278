/* From the lanes' coefficients to their rows, errors and answers; see lanes.h. */

#define LARGEST_COEFFICIENT 1e80 /* in a sum: a term whose exponential underflows is then under 1e-227 */
#define LARGEST_LOG 700.0        /* of a variable that a double holds */
#define LARGEST_LOG_SUM 460.0    /* of the objective, which such a term cannot change */

UCGP_INLINE TARGET int NAMED(any_lane)(const Vector *lane) {
    Mask found = {0};
    EACH_LANE found |= (Mask)(OWN(lane) != 0.0);
    return NAMED(any)(found);
}

/* Takes the first `count` rows' coefficients, each lane's from its own array. A bad one ends the lane. */
static TARGET void NAMED(load_lanes)(LaneState *state, int count, const double *const *coefficients) {
    const LaneState *s = state;
    Lane *target = s->coefficient;
    const double *source[UCGP_LANES];
    LOCAL(live);
    UNROLLED for (int lane = 0; lane < UCGP_LANES; lane++) source[lane] = coefficients[lane];
    EACH_LANE OWN(live) = OF(s->live);
    for (int row = 0; row < count; row++) {
        const int begin = s->row_start[row], end = s->row_start[row + 1];
        const double limit = end - begin > 1 ? LARGEST_COEFFICIENT : INFINITY;
        for (int t = begin; t < end; t++) EACH_LANE {
            Vector given = {0};
            UNROLLED for (int k = 0; k < LANES; k++) given[k] = source[l + k][t];
            OWN(live) = SELECT((given > 0.0) & (given < limit), OWN(live), 0.0);
            OF(target[t]) = given;
        }
        if (end - begin == 1) EACH_LANE OF(target[begin]) = NAMED(ucgp_log)(OF(target[begin]));
    }
    EACH_LANE OF(state->live) = OWN(live);
}

/* One short loop at a time, so that the processor sees many exponentials at once. */
UCGP_INLINE TARGET void NAMED(evaluate_lanes)(const LaneState *s) {
    Lane *const term = s->term, *const value = s->value, *const inverse_sum = s->inverse_sum;
    const Lane *const y = s->y, *const coefficient = s->coefficient;
    const int *const start = s->term_start, *const column = s->column, *const row_start = s->row_start;
    const double *const power = s->power;
    const int terms = s->terms, count = s->count;
    for (int t = 0; t < terms; t++) {
        LOCAL(sum);
        for (int k = start[t]; k < start[t + 1]; k++) EACH_LANE OWN(sum) += power[k] * OF(y[column[k]]);
        EACH_LANE OF(term[t]) = OWN(sum);
    }
    for (int row = 0; row < count; row++) {
        const int begin = row_start[row], end = row_start[row + 1];
        LOCAL(sum);
        if (end - begin == 1) EACH_LANE {
            OF(value[row]) = OF(coefficient[begin]) + OF(term[begin]);
            OF(term[begin]) = SPREAD(1.0);
        } else {
            for (int t = begin; t < end; t++)
                EACH_LANE OWN(sum) += OF(term[t]) = OF(coefficient[t]) * NAMED(ucgp_exp)(OF(term[t]));
            EACH_LANE OF(value[row]) = OWN(sum);
        }
    }
    for (int row = 0; row < count; row++)
        if (row_start[row + 1] - row_start[row] > 1) EACH_LANE {
            OF(inverse_sum[row]) = 1.0 / OF(value[row]);
            OF(value[row]) = NAMED(ucgp_log)(OF(value[row]));
        }
}

/* The check that the scalar engine makes: violation, gap and the balance of the dual weights. A row with both
 * slack and a multiplier leaves x half its digits, so `strictness` times the lesser counts as an error too. */
static TARGET void NAMED(measure_lanes)(LaneState *state, double strictness) {
    const LaneState own = *state, *s = &own;
    LOCAL(violation); LOCAL(gap); LOCAL(residual); LOCAL(undecided);
    NAMED(evaluate_lanes)(s);
    for (int j = 0; j < s->variables; j++) EACH_LANE OF(s->dual_residual[j]) = OWN(residual);
    for (int row = 0; row < s->count; row++) {
        const double counts = row > 0, turned = s->equality[row] ? -1.0 : 1.0;
        LOCAL(scale);
        EACH_LANE {
            Vector excess = counts * OF(s->value[row]);
            OWN(gap) += ABS(OF(s->multiplier[row]) * excess);
            OWN(violation) = LARGER(LARGER(turned * excess, excess), OWN(violation));
            OWN(scale) = OF(s->multiplier[row]);
            OWN(undecided) = LARGER(SMALLER(OWN(scale), -excess), OWN(undecided));
        }
        if (!NAMED(any_lane)(scale)) continue;
        EACH_LANE OWN(scale) *= OF(s->inverse_sum[row]);
        for (int t = s->row_start[row], last = s->row_start[row + 1]; t < last; t++) {
            LOCAL(weight);
            EACH_LANE OWN(weight) = OWN(scale) * OF(s->term[t]);
            for (int k = s->term_start[t], end = s->term_start[t + 1]; k < end; k++) {
                const double power = s->power[k];
                Lane *entry = s->dual_residual + s->column[k];
                EACH_LANE OF(*entry) += power * OWN(weight);
            }
        }
    }
    for (int j = 0; j < s->variables; j++)
        EACH_LANE OWN(residual) += s->inverse_reach[j] * ABS(OF(s->dual_residual[j]));
    EACH_LANE {
        OF(state->gap) = OWN(gap);
        OF(state->violation) = OWN(violation);
        Vector worst = LARGER(LARGER(OWN(violation), OWN(gap)), OWN(residual));
        worst = LARGER(worst, strictness * OWN(undecided));
        OF(state->error) = worst + 0.0 * (OWN(gap) + OWN(residual)); /* NaN if either is */
    }
}

/* Leaves x in dy and the objective in `objective`. Ends a lane where either is near a double's limits. */
static TARGET void NAMED(exponentiate_lanes)(LaneState *s, Lane *objective) {
    const Lane *y = s->y;
    Lane *x = s->dy;
    LOCAL(farthest);
    for (int j = 0, variables = s->variables; j < variables; j++) EACH_LANE {
        OF(x[j]) = NAMED(ucgp_exp)(OF(y[j]));
        OWN(farthest) = LARGER(ABS(OF(y[j])), OWN(farthest));
    }
    EACH_LANE {
        OF(*objective) = NAMED(ucgp_exp)(OF(s->value[0]));
        OF(s->live) = SELECT((OWN(farthest) < LARGEST_LOG) & (ABS(OF(s->value[0])) < LARGEST_LOG_SUM),
                             OF(s->live), 0.0);
    }
}

#undef LARGEST_COEFFICIENT
#undef LARGEST_LOG
#undef LARGEST_LOG_SUM
