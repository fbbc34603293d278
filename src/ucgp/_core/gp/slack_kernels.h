/* The kernels of slacks.h, for each_width.h. */

#define OF(array) AT((array) + i)

/* The rows' weights in Newton's equations, and the centring of a predictor. Returns the gap. */
static TARGET double NAMED(ucgp_weigh_rows)(const Slacks *slacks, const double *multiplier, double cap,
                                            double equality_weight, double *weight) {
    const Slacks s = *slacks;
    const double inverse_cap = 1.0 / cap;
    Vector gap = {0};
    EACH_VECTOR(i, s.count) {
        Vector m = OF(multiplier), slack = OF(s.slack), inequality = OF(s.inequality);
        Mask free = (Mask)(inequality == 0.0);
        Vector held = m / SELECT(free, 1.0, slack + SMALLER(m, 1.0) * inverse_cap);
        OF(weight) = SELECT(free, OF(s.equality) * equality_weight * LARGER(ABS(m), 1.0), held);
        OF(s.inverse_multiplier) = inequality / SELECT(free, 1.0, m);
        OF(s.inverse_slack) = inequality / SELECT(free, 1.0, slack);
        OF(s.centring) = -m * slack;
        gap += m * slack;
    }
    return NAMED(total)(gap);
}

/* Finds ds and the two rates. */
static TARGET void NAMED(ucgp_complete_step)(Slacks *slacks, const double *dm) {
    const Slacks s = *slacks;
    Vector primal = {0}, dual = {0};
    EACH_VECTOR(i, s.count) {
        Vector ds = (OF(s.centring) - OF(s.slack) * OF(dm)) * OF(s.inverse_multiplier);
        OF(s.ds) = ds;
        primal = LARGER(-ds * OF(s.inverse_slack), primal);
        dual = LARGER(-OF(dm) * OF(s.inverse_multiplier), dual);
    }
    slacks->primal_rate = NAMED(largest)(primal);
    slacks->dual_rate = NAMED(largest)(dual);
}

static TARGET double NAMED(ucgp_gap_after)(const Slacks *slacks, const double *multiplier, const double *dm,
                                           double primal, double dual) {
    const Slacks s = *slacks;
    Vector gap = {0};
    EACH_VECTOR(i, s.count) gap += (OF(multiplier) + dual * OF(dm)) * (OF(s.slack) + primal * OF(s.ds));
    return NAMED(total)(gap);
}

/* After a predictor: aims each multiplier * slack at mu, allowing for the product of their changes.
 * That product counts as at least -`most_correction` times theirs. It is a quarter of theirs where both are
 * halved, as they are where both end at 0; there it counts 1 + `haste` times. */
static TARGET void NAMED(ucgp_aim_at_centre)(const Slacks *slacks, const double *value, const double *dm,
                                             double mu, double most_correction, double haste) {
    const Slacks s = *slacks;
    EACH_VECTOR(i, s.count) {
        Vector product = LARGER(OF(dm) * OF(s.ds), most_correction * OF(s.centring));
        Vector halving = 4.0 * product * OF(s.inverse_slack) * OF(s.inverse_multiplier);
        product *= 1.0 + haste * SMALLER(LARGER(halving, 0.0), 1.0);
        Vector centring = OF(s.inequality) * (OF(s.centring) + mu - product);
        OF(s.centring) = centring;
        OF(s.target) = OF(value) + OF(s.slack) + centring * OF(s.inverse_multiplier);
    }
}

/* Gondzio's corrector: aims to bring each multiplier * slack between `low` and `high` at this step length. */
static TARGET void NAMED(ucgp_aim_at_band)(const Slacks *slacks, const double *value,
                                           const double *multiplier, const double *dm, double length,
                                           double low, double high) {
    const Slacks s = *slacks;
    EACH_VECTOR(i, s.count) {
        Vector product = (OF(multiplier) + length * OF(dm)) * (OF(s.slack) + length * OF(s.ds));
        Vector change = LARGER(SMALLER(LARGER(product, low), high) - product, -high);
        Vector centring = OF(s.centring) + OF(s.inequality) * change;
        OF(s.centring) = centring;
        OF(s.target) = OF(value) + OF(s.slack) + centring * OF(s.inverse_multiplier);
    }
}

/* Returns the size of the largest multiplier. */
static TARGET double NAMED(ucgp_advance_slacks)(const Slacks *slacks, double *multiplier, const double *dm,
                                                double length) {
    const Slacks s = *slacks;
    Vector largest = {0};
    EACH_VECTOR(i, s.count) {
        Vector m = OF(multiplier) + length * OF(dm);
        OF(multiplier) = m;
        OF(s.slack) += length * OF(s.ds);
        largest = LARGER(ABS(m), largest);
    }
    return NAMED(largest)(largest);
}

#undef OF
