/* The kernels of pairs.h, for each_width.h. Their arrays may be read to the end of a block of 8. */

#define IN_USE(i) NAMED(first_mask)(count - (i))

/* Aims every product at 0, and inverts the duals. Returns the sum of the products. */
static TARGET double NAMED(ucgp_start_predictor)(int count, const double *primal, const double *dual,
                                                 double *centring, double *inverse_dual) {
    Vector sum = {0};
    EACH_VECTOR(i, count) {
        Vector product = SELECT(IN_USE(i), AT(primal + i) * AT(dual + i), 0.0);
        AT(centring + i) = -product;
        AT(inverse_dual + i) = 1.0 / SELECT(AT(dual + i) != 0.0, AT(dual + i), 1.0);
        sum += product;
    }
    return NAMED(total)(sum);
}

/* The largest share of its level that any change takes away, or 0. */
static TARGET double NAMED(ucgp_fastest_fall)(int count, const double *level, const double *change) {
    Vector rate = {0};
    EACH_VECTOR(i, count) {
        Mask falls = IN_USE(i) & (Mask)(AT(change + i) < 0.0);
        rate = LARGER(SELECT(falls, -AT(change + i), 0.0) / SELECT(falls, AT(level + i), 1.0), rate);
    }
    return NAMED(largest)(rate);
}

/* The sum of the products after these steps. */
static TARGET double NAMED(ucgp_sum_after)(int count, const double *primal, double primal_length,
                                           const double *primal_step, const double *dual, double dual_length,
                                           const double *dual_step) {
    Vector sum = {0};
    EACH_VECTOR(i, count)
        sum += SELECT(IN_USE(i), (AT(primal + i) + primal_length * AT(primal_step + i)) *
                                     (AT(dual + i) + dual_length * AT(dual_step + i)), 0.0);
    return NAMED(total)(sum);
}

#undef IN_USE
