/* The steps of newton.pyx and of interior.pyx in the lanes; see lanes.h. Those files explain the constants,
 * which are milder here, since the lanes do not refine their steps. */

#define ROW_WEIGHT 1e3      /* over the error */
#define MOST_ROW_WEIGHT 1e7 /* reached at the error LEAST_WEIGHED */
#define LEAST_WEIGHED 1e-4
#define RIDGE 1e-3          /* of the error */
#define LEAST_RIDGE 1e-9    /* the rounding of that weight */
#define LEAST_WARM_SLACK 1e-4
#define LEAST_WARM_GAP 1e-8
#define GAP_FLOOR 1e-4      /* of the error */
#define MOST_CORRECTION 3.0
#define STEP_SHARE 0.995

/* Weighs the equalities, and the rows that have a positive `sign`, which may be their weight. */
static TARGET void NAMED(guess_active_rows)(LaneState *s, const Lane *sign) {
    LOCAL(penalty);
    Lane *weight = s->row_weight;
    EACH_LANE {
        Vector error = SMALLER(OF(s->error), 1.0);
        OF(s->penalty) = OWN(penalty) = SELECT(error > LEAST_WEIGHED, ROW_WEIGHT / error, MOST_ROW_WEIGHT);
        OF(s->ridge) = LEAST_RIDGE + RIDGE * error;
    }
    for (int row = 1, count = s->count; row < count; row++) {
        const double least = s->equality[row] ? -INFINITY : 0.0;
        EACH_LANE OF(weight[row]) = SELECT(OF(sign[row]) > least, OWN(penalty), 0.0);
    }
}

/* The step if the weighted rows are the active ones. Where they are not, it changes them and returns 0. */
static TARGET int NAMED(step_lanes)(const LaneState *state, double negligible) {
    const LaneState own = *state, *s = &own;
    LOCAL(changes);
    for (int row = 1; row < s->count; row++) EACH_LANE {
        Vector weight = OF(s->row_weight[row]);
        OF(s->pull[row]) = SELECT(weight != 0.0, -weight * OF(s->value[row]), OF(s->multiplier[row]));
    }
    NAMED(solve_equations)(s);
    for (int row = 1; row < s->count; row++) {
        const double least = s->equality[row] ? -INFINITY : -negligible;
        EACH_LANE {
            Vector was = OF(s->row_weight[row]), penalty = OF(state->penalty), live = OF(state->live);
            Vector change = penalty * (OF(s->value[row]) + OF(s->slope[row]));
            Vector shifted = OF(s->multiplier[row]) + change;
            Vector threshold = SELECT(was != 0.0, least, negligible * penalty);
            Vector is = live * SELECT(shifted > threshold, penalty, 0.0);
            OWN(changes) += SELECT(is != was, live, 0.0);
            OF(s->row_weight[row]) = is;
            OF(s->dm[row]) = SELECT(was != 0.0, change, -OF(s->multiplier[row]));
        }
    }
    return !NAMED(any_lane)(changes);
}

static TARGET void NAMED(advance_lanes)(const LaneState *state) {
    const LaneState own = *state, *s = &own;
    LOCAL(length);
    EACH_LANE OWN(length) = SPREAD(1.0);
    NAMED(move_lanes)(s, length);
    for (int row = 1; row < s->count; row++) {
        const double least = s->equality[row] ? -INFINITY : 0.0;
        EACH_LANE {
            Vector next = OF(s->multiplier[row]) + OWN(length) * OF(s->dm[row]);
            OF(s->multiplier[row]) = SELECT((next > least) & (OF(state->live) != 0.0), next, 0.0);
        }
    }
}

#define EACH_INEQUALITY for (int row = 1; row < s->count; row++) if (!s->equality[row]) EACH_LANE

/* Backs measured lanes off the boundary, by as much as the change of coefficients upset them. */
static TARGET void NAMED(enter_interior)(LaneState *s) {
    EACH_LANE OF(s->ridge) = SPREAD(LEAST_RIDGE);
    EACH_INEQUALITY {
        Vector room = SMALLER(LARGER(OF(s->violation), LEAST_WARM_SLACK), 1.0);
        Vector mu = LARGER(OF(s->gap) / (double)s->count, LEAST_WARM_GAP);
        OF(s->slack[row]) = LARGER(-OF(s->value[row]), room);
        OF(s->multiplier[row]) = LARGER(mu / OF(s->slack[row]), OF(s->multiplier[row]));
    }
}

/* Newton's method wants multipliers on the active rows alone. */
static TARGET void NAMED(leave_interior)(LaneState *s) {
    EACH_INEQUALITY {
        Vector multiplier = OF(s->multiplier[row]);
        OF(s->multiplier[row]) = SELECT(multiplier > OF(s->slack[row]), multiplier, 0.0);
    }
}

/* The step that changes each slack by ds if its multiplier stays. Leaves dm, the whole ds, and the fastest
 * relative fall of a slack or a multiplier. */
UCGP_INLINE TARGET void NAMED(find_interior_step)(const LaneState *s, Vector *rate) {
    for (int row = 1; row < s->count; row++) EACH_LANE
        OF(s->pull[row]) = -OF(s->row_weight[row]) * (OF(s->value[row]) + OF(s->slack[row]) + OF(s->ds[row]));
    NAMED(solve_equations)(s);
    for (int row = 1; row < s->count; row++)
        EACH_LANE OF(s->dm[row]) = OF(s->row_weight[row]) * OF(s->slope[row]) - OF(s->pull[row]);
    EACH_LANE OWN(rate) = (Vector){0};
    EACH_INEQUALITY {
        Vector rise = OF(s->dm[row]) / OF(s->multiplier[row]);
        OF(s->ds[row]) -= OF(s->slack[row]) * rise;
        OWN(rate) = LARGER(LARGER(-rise, -OF(s->ds[row]) / OF(s->slack[row])), OWN(rate));
    }
}

/* One step of Mehrotra's method, in the measured lanes whose error is still over `enough`. */
static TARGET void NAMED(step_in_interior)(const LaneState *state, double enough) {
    const LaneState own = *state, *s = &own;
    LOCAL(gap); LOCAL(later_gap); LOCAL(rate); LOCAL(mu); LOCAL(length);
    for (int row = 1; row < s->count; row++) EACH_LANE {
        Vector multiplier = OF(s->multiplier[row]), slack = OF(s->slack[row]);
        OF(s->row_weight[row]) = SPREAD(MOST_ROW_WEIGHT);
        if (!s->equality[row]) OF(s->row_weight[row]) = multiplier / (slack + LEAST_RIDGE * multiplier);
        OF(s->ds[row]) = -slack;
        OWN(gap) += multiplier * slack;
    }
    NAMED(linearise_lanes)(state);
    NAMED(factor_lanes)(state);
    NAMED(find_interior_step)(s, rate);
    EACH_LANE OWN(length) = 1.0 / LARGER(OWN(rate), 1.0);
    EACH_INEQUALITY OWN(later_gap) += (OF(s->multiplier[row]) + OWN(length) * OF(s->dm[row])) *
                                      (OF(s->slack[row]) + OWN(length) * OF(s->ds[row]));
    EACH_LANE {
        Vector left = OWN(later_gap) / OWN(gap), floor = SMALLER(GAP_FLOOR * OF(state->error), OWN(gap));
        OWN(mu) = LARGER(OWN(gap) * left * left * left, floor) / (double)s->count;
    }
    EACH_INEQUALITY {
        Vector multiplier = OF(s->multiplier[row]), slack = OF(s->slack[row]);
        Vector product = LARGER(OF(s->dm[row]) * OF(s->ds[row]), -MOST_CORRECTION * multiplier * slack);
        OF(s->ds[row]) = (OWN(mu) - product) / multiplier - slack;
    }
    NAMED(find_interior_step)(s, rate);
    EACH_LANE
        OWN(length) = SELECT(OF(state->error) > enough, STEP_SHARE / LARGER(OWN(rate), STEP_SHARE), 0.0);
    NAMED(move_lanes)(s, length);
    for (int row = 1; row < s->count; row++) EACH_LANE {
        OF(s->multiplier[row]) += OWN(length) * OF(s->dm[row]);
        if (!s->equality[row]) OF(s->slack[row]) += OWN(length) * OF(s->ds[row]);
    }
}

#undef EACH_INEQUALITY
#undef ROW_WEIGHT
#undef MOST_ROW_WEIGHT
#undef LEAST_WEIGHED
#undef RIDGE
#undef LEAST_RIDGE
#undef LEAST_WARM_SLACK
#undef LEAST_WARM_GAP
#undef GAP_FLOOR
#undef MOST_CORRECTION
#undef STEP_SHARE
