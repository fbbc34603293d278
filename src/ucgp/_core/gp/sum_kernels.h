/* The kernels of sums.h, for each_width.h. */

UCGP_INLINE TARGET Vector NAMED(sum_by_lanes)(int count, const double *terms) {
    if (count <= LANES) return NAMED(load_first)(terms, count);
    Vector sum = NAMED(load_first)(terms + (count & -LANES), count & (LANES - 1));
    EACH_VECTOR(t, count & -LANES) sum += AT(terms + t);
    return sum;
}

UCGP_INLINE TARGET void NAMED(scale_terms)(int count, double scale, const double *source, double *target) {
    for (; count > LANES; count -= LANES, source += LANES, target += LANES) AT(target) = scale * AT(source);
    NAMED(store_first)(target, count, scale * NAMED(load_first)(source, count));
}

/* Turns the terms' logs into their shares, and gives each row the log of its sum. The logs are read from
 * `terms`, which this overwrites, and which starts at the first row's first term.
 * Where a sum is not plain, the value is -inf and the shares are void. Returns whether any is so. */
static TARGET int NAMED(ucgp_sum_exponentials)(int count, const int *start, double *terms, double *value,
                                               double *share) {
    const int first = start[0], whole = (start[count] - first) & -LANES, rest = start[count] - first - whole;
    Vector lowest = {0};
    EACH_VECTOR(t, whole) AT(terms + t) = NAMED(ucgp_exp)(AT(terms + t));
    if (rest)
        NAMED(store_first)(terms + whole, rest, NAMED(ucgp_exp)(NAMED(load_first)(terms + whole, rest)));
    EACH_VECTOR(i, count) {
        const int rows = count - i < LANES ? count - i : LANES, *from = start + i;
        Vector sums[LANES];
        UNROLLED for (int l = 0; l < LANES; l++) {
            sums[l] = SPREAD(1.0);
            if (l < rows) sums[l] = NAMED(sum_by_lanes)(from[l + 1] - from[l], terms + (from[l] - first));
        }
        Vector total = NAMED(totals)(sums), inverse = 1.0 / total;
        Vector logs = SELECT((total > UCGP_SMALLEST_PLAIN_SUM) & (total < UCGP_LARGEST_PLAIN_SUM),
                             NAMED(ucgp_log)(total), -INFINITY);
        lowest = SMALLER(logs, lowest);
        NAMED(store_first)(value + i, rows, logs);
        for (int l = 0; l < rows; l++)
            NAMED(scale_terms)(from[l + 1] - from[l], inverse[l], terms + (from[l] - first), share + from[l]);
    }
    return NAMED(total)(lowest) == -INFINITY;
}

/* Each term's share, times its row's multiplier. */
static TARGET void NAMED(ucgp_weigh_shares)(int count, const int *start, const double *multiplier,
                                            const double *share, double *weight) {
    for (int i = 0; i < count; i++)
        NAMED(scale_terms)(start[i + 1] - start[i], multiplier[i], share + start[i], weight + start[i]);
}
