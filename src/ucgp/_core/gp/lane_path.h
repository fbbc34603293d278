/* Where the coefficients move smoothly, so does the optimum, and a lane can guess it; see lanes.h. */

#define MOST_BEND 0.1 /* on a smooth path, each change of the coefficients is within this share of the last */

/* After loading a point. Returns whether any lane is on a smooth path. */
static TARGET int NAMED(extrapolate_lanes)(const LaneState *s, LanePath *path) {
    const Lane *coefficient = s->coefficient, *last = path->last, *rate = path->rate, *bend = path->bend;
    const double ahead = ++path->since, further = ahead + path->spacing, *mix = path->mix;
    const int terms = s->terms, variables = s->variables, count = s->count;
    Lane *guess = s->y;
    LOCAL(even); LOCAL(odd); LOCAL(smooth); LOCAL(guesses);
    for (int t = 0; t + 1 < terms; t += 2) EACH_LANE {
        OWN(even) += mix[t] * OF(coefficient[t]);
        OWN(odd) += mix[t + 1] * OF(coefficient[t + 1]);
    }
    EACH_LANE {
        Vector mixed = OWN(even) + OWN(odd) + (terms & 1) * mix[terms - 1] * OF(coefficient[terms - 1]);
        Vector change = mixed - OF(path->mixed);
        OWN(smooth) = SELECT(ABS(change - OF(path->change)) <= MOST_BEND * ABS(change), OF(s->live), 0.0);
        OF(path->mixed) = mixed, OF(path->change) = change;
        OF(path->smooth) *= OWN(smooth);
        OWN(guesses) = OF(path->smooth) * OF(path->has_rate);
    }
    if (NAMED(any_lane)(guesses))
        for (int k = 0; k < variables + count; k++) {
            const int is_signed = k < variables || s->equality[k - variables];
            EACH_LANE {
                Vector next = OF(last[k]) + ahead * (OF(rate[k]) + further * OF(bend[k]));
                if (!is_signed) next = SELECT(OF(last[k]) > 0.0, LARGER(next, 0.0), 0.0);
                OF(guess[k]) = SELECT(OWN(guesses) != 0.0, next, OF(guess[k]));
            }
        }
    return NAMED(any_lane)(smooth);
}

/* After steps have corrected the guess. A guess that merely passed would feed its error back. */
static TARGET void NAMED(record_optima)(const LaneState *s, LanePath *path) {
    const double near = 1.0 / path->since, far = 1.0 / (path->since + path->spacing);
    const Lane *optimum = s->y;
    Lane *last = path->last, *rates = path->rate, *bend = path->bend;
    LOCAL(has_rate); LOCAL(has_bend);
    EACH_LANE {
        OWN(has_rate) = OF(path->smooth) * OF(s->live);
        OWN(has_bend) = OWN(has_rate) * OF(path->has_rate);
        OF(path->has_rate) = OWN(has_rate), OF(path->smooth) = OF(s->live);
    }
    for (int k = 0, count = s->variables + s->count; k < count; k++) EACH_LANE {
        Vector rate = SELECT(OWN(has_rate) != 0.0, near * (OF(optimum[k]) - OF(last[k])), 0.0);
        OF(bend[k]) = SELECT(OWN(has_bend) != 0.0, far * (rate - OF(rates[k])), 0.0);
        OF(rates[k]) = rate, OF(last[k]) = OF(optimum[k]);
    }
    path->spacing = path->since, path->since = 0;
}

#undef MOST_BEND
