/* Newton's equations of kkt.pxd in the lanes, without refinement; see lanes.h. */

#define LEAST_PIVOT 1e-200 /* its inverse overflows no product */
#define FAR_INSIDE -0.2    /* a row under this seldom becomes active in one step, and the next would see it */

UCGP_INLINE TARGET void NAMED(add_term_curvature)(const LaneState *s, int term, const Vector *weight) {
    const int *slot = s->pattern.product_slot + s->pattern.product_start[term];
    for (int a = s->term_start[term], end = s->term_start[term + 1]; a < end; a++)
        for (int b = a; b < end; b++) {
            const double product = s->power[a] * s->power[b];
            Lane *entry = s->hessian + *slot++;
            EACH_LANE OF(*entry) += product * OWN(weight);
        }
}

/* The gradients, and the ridge and the terms' part of the Hessian. */
static TARGET void NAMED(linearise_lanes)(const LaneState *state) {
    const LaneState own = *state, *s = &own;
    Lane *const gradients = s->gradient;
    const int first_entry = s->vector_start[s->terms];
    memset(s->hessian + s->variables, 0, (s->pattern.slots - s->variables) * sizeof(Lane));
    for (int j = 0; j < s->variables; j++)
        EACH_LANE OF(s->hessian[j]) = s->reach[j] * s->reach[j] * OF(state->ridge);
    for (int row = 0; row < s->count; row++) {
        if (!is_sum(s, row)) continue;
        LOCAL(multiplier); LOCAL(near);
        EACH_LANE {
            OF(s->hessian_multipliers[row]) = OWN(multiplier) = OF(s->multiplier[row]);
            OWN(near) = LARGER(OF(s->value[row]) - FAR_INSIDE, OF(s->row_weight[row]));
        }
        const int is_curved = NAMED(any_lane)(multiplier);
        s->idle[row] = !is_curved && !NAMED(any_lane)(near);
        if (s->idle[row]) continue;
        Lane *gradient = gradient_of(s, row);
        for (int k = support_size(s, row); k > 0; k--, gradient++) {
            EACH_LANE OF(*gradient) = (Vector){0};
            __asm__(""); /* keeps this short loop from becoming a call to memset */
        }
        for (int t = s->row_start[row], last = s->row_start[row + 1]; t < last; t++) {
            LOCAL(share);
            EACH_LANE OWN(share) = OF(s->term[t]) * OF(s->inverse_sum[row]);
            for (int k = s->term_start[t], end = s->term_start[t + 1]; k < end; k++) {
                const double power = s->power[k];
                Lane *entry = gradients + (s->place[k] - first_entry);
                EACH_LANE OF(*entry) += power * OWN(share);
            }
            EACH_LANE OWN(share) *= OWN(multiplier);
            if (is_curved) NAMED(add_term_curvature)(s, t, share);
        }
    }
}

/* Adds scale * entries entries^T to the slots. Returns the slots after those. */
UCGP_INLINE TARGET const int *NAMED(add_products)(Lane *matrix, const int *slot, int count,
                                                  const Lane *entries, const Vector *scale) {
    for (int a = 0; a < count; a++) {
        LOCAL(scaled);
        EACH_LANE OWN(scaled) = OWN(scale) * OF(entries[a]);
        for (int b = a; b < count; b++) {
            Lane *entry = matrix + *slot++;
            EACH_LANE OF(*entry) += OWN(scaled) * OF(entries[b]);
        }
    }
    return slot;
}

/* Eliminating a node with the pivot -1 / scale and a gradient for its entries adds scale * g g^T. */
UCGP_INLINE TARGET void NAMED(add_gradients)(const LaneState *s) {
    const LanePattern *p = &s->pattern;
    for (int row = 0, node = s->variables; row < s->count; row++) {
        const Lane *gradient = gradient_of(s, row);
        const int *slot = p->product_slot + p->product_start[s->terms + row], size = support_size(s, row);
        LOCAL(scale);
        EACH_LANE OWN(scale) = OF(s->row_weight[row]) - OF(s->hessian_multipliers[row]);
        if (size > p->longest) {
            if (!s->idle[row])
                for (int k = 0; k < size; k++) EACH_LANE OF(s->matrix[slot[k]]) = OF(gradient[k]);
            EACH_LANE OF(s->matrix[node]) = -1.0 / OWN(scale);
            node++;
        } else if (NAMED(any_lane)(scale))
            NAMED(add_products)(s->matrix, slot, size, gradient, scale);
    }
}

/* Adds the gradients' products to the Hessian, and factors it. The diagonal ends as 1 / D. */
static TARGET void NAMED(factor_lanes)(const LaneState *state) {
    const LaneState own = *state, *s = &own;
    const LanePattern *p = &s->pattern;
    const int *slot = p->update_slot;
    memcpy(s->matrix, s->hessian, p->slots * sizeof(Lane));
    NAMED(add_gradients)(s);
    for (int k = 0; k < p->nodes; k++) {
        Lane *pivot = s->matrix + p->order[k], *entries = s->matrix + p->nodes + p->column_start[k];
        const int count = p->column_start[k + 1] - p->column_start[k];
        LOCAL(negated);
        EACH_LANE {
            Vector size = OF(*pivot);
            if (k >= s->variables) size = ABS(size);
            OF(*pivot) = SELECT(size > LEAST_PIVOT, 1.0 / OF(*pivot), 0.0);
            OWN(negated) = -OF(*pivot);
        }
        slot = NAMED(add_products)(s->matrix, slot, count, entries, negated);
        for (int a = 0; a < count; a++) EACH_LANE OF(entries[a]) *= -OWN(negated);
    }
}

UCGP_INLINE TARGET void NAMED(solve_factored_lanes)(const LaneState *s) {
    const LanePattern *p = &s->pattern;
    const Lane *entries = s->matrix + p->nodes;
    for (int k = 0; k < p->nodes; k++) {
        LOCAL(known);
        EACH_LANE OWN(known) = OF(s->dy[p->order[k]]);
        for (int a = p->column_start[k], end = p->column_start[k + 1]; a < end; a++) {
            Lane *rest = s->dy + p->below[a];
            EACH_LANE OF(*rest) -= OF(entries[a]) * OWN(known);
        }
    }
    for (int k = p->nodes - 1; k >= 0; k--) {
        const int j = p->order[k];
        LOCAL(total);
        EACH_LANE OWN(total) = OF(s->dy[j]) * OF(s->matrix[j]);
        for (int a = p->column_start[k + 1] - 1; a >= p->column_start[k]; a--)
            EACH_LANE OWN(total) -= OF(entries[a]) * OF(s->dy[p->below[a]]);
        EACH_LANE OF(s->dy[j]) = OWN(total);
    }
}

/* From `pull`, finds dy and each constraint's slope along it. */
UCGP_INLINE TARGET void NAMED(solve_equations)(const LaneState *s) {
    for (int j = 0; j < s->variables; j++) EACH_LANE OF(s->dy[j]) = -OF(s->dual_residual[j]);
    for (int j = s->variables; j < s->pattern.nodes; j++) EACH_LANE OF(s->dy[j]) = (Vector){0};
    for (int row = 1; row < s->count; row++) {
        const Lane *gradient = gradient_of(s, row);
        const int *column = s->vector_column + s->vector_start[s->terms + row], size = support_size(s, row);
        LOCAL(pull);
        EACH_LANE OWN(pull) = OF(s->pull[row]);
        if (!NAMED(any_lane)(pull)) continue;
        for (int k = 0; k < size; k++) {
            Lane *entry = s->dy + column[k];
            EACH_LANE OF(*entry) += OWN(pull) * OF(gradient[k]);
        }
    }
    NAMED(solve_factored_lanes)(s);
    for (int row = 1; row < s->count; row++) {
        const Lane *gradient = gradient_of(s, row);
        const int *column = s->vector_column + s->vector_start[s->terms + row], size = support_size(s, row);
        LOCAL(slope);
        if (!s->idle[row])
            for (int k = 0; k < size; k++) EACH_LANE OWN(slope) += OF(gradient[k]) * OF(s->dy[column[k]]);
        EACH_LANE OF(s->slope[row]) = OWN(slope);
    }
}

/* Moves y along dy, by at most `length`, and so that no variable changes a term by much more than a factor e.
 * Leaves the length taken. */
UCGP_INLINE TARGET void NAMED(move_lanes)(const LaneState *s, Vector *length) {
    LOCAL(longest);
    for (int j = 0; j < s->variables; j++)
        EACH_LANE OWN(longest) = LARGER(s->reach[j] * ABS(OF(s->dy[j])), OWN(longest));
    EACH_LANE OWN(length) = SMALLER(1.0 / OWN(longest), OWN(length));
    for (int j = 0; j < s->variables; j++) EACH_LANE OF(s->y[j]) += OWN(length) * OF(s->dy[j]);
}

#undef LEAST_PIVOT
#undef FAR_INSIDE
