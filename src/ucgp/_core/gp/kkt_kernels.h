/* The kernels of kkt.h, for each_width.h. */

/* Returns the gap, which is NaN if any row is not finite, and leaves the violation. */
static TARGET double NAMED(ucgp_measure_rows)(int count, const double *inequality, const double *equality,
                                              const double *value, const double *multiplier,
                                              double *violation) {
    Vector gap = {0}, worst = {0};
    EACH_VECTOR(i, count) {
        Vector counted = (AT(inequality + i) + AT(equality + i)) * AT(value + i);
        worst = LARGER(LARGER(counted, -AT(equality + i) * counted), worst);
        gap += ABS(AT(multiplier + i) * counted);
    }
    *violation = NAMED(largest)(worst) + 0.0; /* not -0 */
    return NAMED(total)(gap);
}

static TARGET double NAMED(ucgp_absolute_sum)(int count, const double *values) {
    Vector sum = {0};
    EACH_VECTOR(i, count) sum += ABS(AT(values + i));
    return NAMED(total)(sum);
}

/* NaN if any is not finite. */
static TARGET double NAMED(ucgp_largest_size)(int count, const double *values) {
    Vector largest = {0}, poison = {0};
    EACH_VECTOR(i, count) {
        largest = LARGER(ABS(AT(values + i)), largest);
        poison += 0.0 * AT(values + i);
    }
    return NAMED(largest)(largest) + NAMED(total)(poison);
}

/* target = origin + length * step; an origin that is NULL counts as 0. */
static TARGET void NAMED(ucgp_move)(int count, const double *origin, double length, const double *step,
                                    double *target) {
    if (origin) EACH_VECTOR(i, count) AT(target + i) = AT(origin + i) + length * AT(step + i);
    else EACH_VECTOR(i, count) AT(target + i) = length * AT(step + i);
}

/* 0 where the weight is, whatever the other factor. */
static TARGET void NAMED(ucgp_negated_products)(int count, const double *weight, const double *other,
                                                double *products) {
    EACH_VECTOR(i, count)
        AT(products + i) = SELECT(AT(weight + i) != 0.0, -AT(weight + i) * AT(other + i), 0.0);
}

static TARGET void NAMED(ucgp_multiplier_steps)(int count, const double *weight, const double *slope,
                                                const double *target, double *dm) {
    EACH_VECTOR(i, count) AT(dm + i) = AT(weight + i) * (AT(slope + i) + AT(target + i));
}

/* How far a row has risen above its linear model, of the objective and the rows that end above `floor`. */
static TARGET double NAMED(ucgp_largest_excess)(int count, const double *before, double length,
                                                const double *slope, const double *after, double floor) {
    Vector excess = {0};
    EACH_VECTOR(i, count) {
        Mask is_objective = NAMED(first_mask)(1 - i);
        Mask counts = NAMED(first_mask)(count - i) & (is_objective | (Mask)(AT(after + i) > floor));
        excess = LARGER(SELECT(counts, AT(after + i) - AT(before + i) - length * AT(slope + i), 0.0), excess);
    }
    return NAMED(largest)(excess);
}
