/* The kernels of lanes.h, for both_widths.h. */

UCGP_INLINE Lane NAMED(term_logs)(const LaneState *s, int term) {
    Lane total = s->log_coefficient[term];
    for (int k = s->term_start[term]; k < s->term_start[term + 1]; k++) {
        const double power = s->power[k], *y = s->y[s->column[k]].at;
        EACH_LANE OF(total) += power * AT(y);
    }
    return total;
}

/* Takes each lane's coefficients from its own array. One that is not positive and finite ends that lane. */
UCGP_INLINE void NAMED(load_lanes_body)(LaneState *s, int terms, const double *const *coefficients) {
    Lane poison = {{0}};
    for (int lane = 0; lane < UCGP_LANES; lane++)
        for (int t = 0; t < terms; t++) s->log_coefficient[t].at[lane] = coefficients[lane][t];
    for (int t = 0; t < terms; t++) {
        double *logs = s->log_coefficient[t].at;
        EACH_LANE { AT(logs) = NAMED(ucgp_log)(AT(logs)); OF(poison) += 0.0 * AT(logs); }
    }
    EACH_LANE OF(s->live) = SELECT(OF(poison) == 0.0, OF(s->live), 0.0);
}

UCGP_INLINE void NAMED(evaluate_row)(LaneState *s, int row) {
    int begin = s->row_start[row], end = s->row_start[row + 1];
    if (end - begin == 1) {
        s->value[row] = NAMED(term_logs)(s, begin);
        return;
    }
    Lane total = {{0}}, inverse;
    for (int t = begin; t < end; t++) {
        Lane term = NAMED(term_logs)(s, t);
        EACH_LANE { OF(term) = NAMED(ucgp_exp)(OF(term)); OF(total) += OF(term); }
        s->share[t] = term;
    }
    EACH_LANE { OF(inverse) = 1.0 / OF(total); OF(s->value[row]) = NAMED(ucgp_log)(OF(total)); }
    for (int t = begin; t < end; t++) EACH_LANE OF(s->share[t]) *= OF(inverse);
}

/* The check that the scalar engine makes: violation, gap and the balance of the dual weights. */
UCGP_INLINE void NAMED(measure_lanes_body)(LaneState *s) {
    Lane violation = {{0}}, gap = {{0}}, residual = {{0}};
    for (int row = 0; row < s->count; row++) NAMED(evaluate_row)(s, row);
    for (int j = 0; j < s->variables; j++) s->dual_residual[j] = residual;
    for (int row = 0; row < s->count; row++) {
        Lane value = s->value[row], multiplier = s->multiplier[row];
        double counts = row > 0, turned = s->equality[row] ? -1.0 : 1.0;
        EACH_LANE {
            Number excess = counts * OF(value);
            OF(gap) += ABS(OF(multiplier) * excess);
            excess = SELECT(turned * excess > excess, turned * excess, excess);
            OF(violation) = SELECT(excess > OF(violation), excess, OF(violation));
        }
        if (!any_lane(&multiplier)) continue;
        for (int t = s->row_start[row]; t < s->row_start[row + 1]; t++) {
            Lane weight;
            EACH_LANE OF(weight) = OF(multiplier) * OF(s->share[t]);
            for (int k = s->term_start[t]; k < s->term_start[t + 1]; k++) {
                double power = s->power[k], *dual_residual = s->dual_residual[s->column[k]].at;
                EACH_LANE AT(dual_residual) += power * OF(weight);
            }
        }
    }
    for (int j = 0; j < s->variables; j++) {
        double scale = s->inverse_reach[j];
        EACH_LANE OF(residual) += scale * ABS(OF(s->dual_residual[j]));
    }
    s->gap = gap;
    EACH_LANE {
        Number worst = SELECT(OF(violation) > OF(gap), OF(violation), OF(gap));
        worst = SELECT(OF(residual) > worst, OF(residual), worst);
        OF(s->error) = worst + 0.0 * (OF(gap) + OF(residual)); /* NaN if either is */
    }
}

UCGP_INLINE void NAMED(add_term_curvature)(LaneState *s, int term, Lane weight) {
    const int *slot = s->pattern.product_slot + s->pattern.product_start[term];
    int end = s->term_start[term + 1];
    for (int a = s->term_start[term]; a < end; a++)
        for (int b = a; b < end; b++) {
            double product = s->power[a] * s->power[b], *entry = s->hessian[*slot++].at;
            EACH_LANE AT(entry) += product * OF(weight);
        }
}

/* The gradients, the terms' part of the Hessian, and a first guess of the active rows. */
UCGP_INLINE void NAMED(linearise_lanes_body)(LaneState *s) {
    Lane zero = {{0}}, ridge;
    EACH_LANE {
        Number error = SELECT(OF(s->error) < 1.0, OF(s->error), 1.0);
        OF(s->penalty) = SELECT(error > LEAST_WEIGHED, ROW_WEIGHT / error, MOST_ROW_WEIGHT);
        OF(ridge) = LEAST_RIDGE + RIDGE * error;
    }
    for (int j = 0; j < s->variables; j++) {
        double square = s->reach[j] * s->reach[j];
        EACH_LANE OF(s->hessian[j]) = square * OF(ridge);
    }
    for (int slot = s->variables; slot < s->pattern.slots; slot++) s->hessian[slot] = zero;
    for (int row = 0; row < s->count; row++) {
        Lane multiplier = s->multiplier[row], *gradient = gradient_of(s, row);
        double least = row == 0 ? INFINITY : s->equality[row] ? -INFINITY : 0.0;
        EACH_LANE OF(s->row_weight[row]) = SELECT(OF(multiplier) > least, OF(s->penalty), 0.0);
        if (s->row_start[row + 1] - s->row_start[row] == 1) continue;
        int is_curved = any_lane(&multiplier);
        s->hessian_multipliers[row] = multiplier;
        for (int k = 0; k < support_size(s, row); k++) gradient[k] = zero;
        for (int t = s->row_start[row]; t < s->row_start[row + 1]; t++) {
            Lane share = s->share[t];
            for (int k = s->term_start[t]; k < s->term_start[t + 1]; k++) {
                double power = s->power[k], *entry = s->gradient[s->place[k] - s->vector_start[s->terms]].at;
                EACH_LANE AT(entry) += power * OF(share);
            }
            EACH_LANE OF(share) *= OF(multiplier);
            if (is_curved) NAMED(add_term_curvature)(s, t, share);
        }
    }
}

/* Adds the gradients' products to the Hessian, and factors it. The diagonal ends as 1 / D. */
UCGP_INLINE void NAMED(factor_lanes_body)(LaneState *s) {
    const LanePattern *p = &s->pattern;
    Lane *matrix = s->matrix, *entries = matrix + s->variables;
    for (int slot = 0; slot < p->slots; slot++) matrix[slot] = s->hessian[slot];
    for (int row = 0; row < s->count; row++) {
        const Lane *gradient = gradient_of(s, row);
        const int *slot = p->product_slot + p->product_start[s->terms + row];
        Lane scale, scaled;
        EACH_LANE OF(scale) = OF(s->row_weight[row]) - OF(s->hessian_multipliers[row]);
        if (!any_lane(&scale)) continue;
        for (int a = 0, size = support_size(s, row); a < size; a++) {
            EACH_LANE OF(scaled) = OF(scale) * OF(gradient[a]);
            for (int b = a; b < size; b++) {
                double *entry = matrix[*slot++].at;
                EACH_LANE AT(entry) += OF(scaled) * OF(gradient[b]);
            }
        }
    }
    const int *slot = p->update_slot;
    for (int k = 0; k < s->variables; k++) {
        double *pivot = matrix[p->order[k]].at;
        Lane inverse, scaled;
        EACH_LANE AT(pivot) = OF(inverse) = SELECT(AT(pivot) > LEAST_PIVOT, 1.0 / AT(pivot), 0.0);
        for (int a = p->column_start[k], end = p->column_start[k + 1]; a < end; a++) {
            EACH_LANE OF(scaled) = OF(inverse) * OF(entries[a]);
            for (int b = a; b < end; b++) {
                double *entry = matrix[*slot++].at;
                EACH_LANE AT(entry) -= OF(scaled) * OF(entries[b]);
            }
            entries[a] = scaled;
        }
    }
}

UCGP_INLINE void NAMED(solve_factored_lanes)(LaneState *s) {
    const LanePattern *p = &s->pattern;
    const Lane *entries = s->matrix + s->variables;
    for (int k = 0; k < s->variables; k++) {
        Lane known = s->dy[p->order[k]];
        for (int a = p->column_start[k]; a < p->column_start[k + 1]; a++) {
            double *rest = s->dy[p->below[a]].at;
            EACH_LANE AT(rest) -= OF(entries[a]) * OF(known);
        }
    }
    for (int k = s->variables - 1; k >= 0; k--) {
        Lane total;
        int j = p->order[k];
        EACH_LANE OF(total) = OF(s->dy[j]) * OF(s->matrix[j]);
        for (int a = p->column_start[k + 1] - 1; a >= p->column_start[k]; a--) {
            const double *known = s->dy[p->below[a]].at;
            EACH_LANE OF(total) -= OF(entries[a]) * AT(known);
        }
        s->dy[j] = total;
    }
}

/* The step if the weighted rows are the active ones. Where they are not, it changes them and returns 0. */
UCGP_INLINE int NAMED(step_lanes_body)(LaneState *s, double negligible) {
    Lane changes = {{0}};
    for (int j = 0; j < s->variables; j++) EACH_LANE OF(s->dy[j]) = -OF(s->dual_residual[j]);
    for (int row = 1; row < s->count; row++) {
        const Lane *gradient = gradient_of(s, row);
        const int *column = s->vector_column + s->vector_start[s->terms + row];
        Lane pull;
        EACH_LANE {
            Number row_weight = OF(s->row_weight[row]);
            OF(pull) = SELECT(row_weight != 0.0, -row_weight * OF(s->value[row]), OF(s->multiplier[row]));
        }
        if (!any_lane(&pull)) continue;
        for (int k = 0; k < support_size(s, row); k++) {
            double *dy = s->dy[column[k]].at;
            EACH_LANE AT(dy) += OF(pull) * OF(gradient[k]);
        }
    }
    NAMED(solve_factored_lanes)(s);
    for (int row = 1; row < s->count; row++) {
        const Lane *gradient = gradient_of(s, row);
        const int *column = s->vector_column + s->vector_start[s->terms + row];
        double least = s->equality[row] ? -INFINITY : -negligible;
        Lane reached = s->value[row];
        for (int k = 0; k < support_size(s, row); k++) {
            const double *dy = s->dy[column[k]].at;
            EACH_LANE OF(reached) += OF(gradient[k]) * AT(dy);
        }
        EACH_LANE {
            Number was = OF(s->row_weight[row]), penalty = OF(s->penalty);
            Number shifted = OF(s->multiplier[row]) + penalty * OF(reached);
            Number is = SELECT(shifted > SELECT(was != 0.0, least, negligible * penalty), penalty, 0.0);
            is = SELECT(OF(s->live) != 0.0, is, 0.0);
            OF(changes) += SELECT(is != was, OF(s->live), 0.0);
            OF(s->row_weight[row]) = is;
            OF(s->next_multiplier[row]) = SELECT(was != 0.0, shifted, 0.0);
        }
    }
    return !any_lane(&changes);
}

/* Takes the step, shortened so that no variable changes a term by much more than a factor e. */
UCGP_INLINE void NAMED(advance_lanes_body)(LaneState *s) {
    Lane length;
    EACH_LANE OF(length) = SPREAD(1.0);
    for (int j = 0; j < s->variables; j++) {
        double reach = s->reach[j];
        EACH_LANE {
            Number move = reach * ABS(OF(s->dy[j]));
            OF(length) = SELECT(move > OF(length), move, OF(length));
        }
    }
    EACH_LANE OF(length) = 1.0 / OF(length);
    for (int j = 0; j < s->variables; j++) EACH_LANE OF(s->y[j]) += OF(length) * OF(s->dy[j]);
    for (int row = 1; row < s->count; row++) {
        double least = s->equality[row] ? -INFINITY : 0.0, *multiplier = s->multiplier[row].at;
        EACH_LANE {
            Number next = OF(length) * OF(s->next_multiplier[row]) + (1.0 - OF(length)) * AT(multiplier);
            AT(multiplier) = SELECT((next > least) & (OF(s->live) != 0.0), next, 0.0);
        }
    }
}

/* Leaves x in dy and the objective in `objective`. Ends a lane where either is near a double's limits. */
UCGP_INLINE void NAMED(exponentiate_lanes_body)(LaneState *s, Lane *objective) {
    Lane live = s->live;
    for (int j = 0; j < s->variables; j++) EACH_LANE {
        OF(s->dy[j]) = NAMED(ucgp_exp)(OF(s->y[j]));
        OF(live) = SELECT(ABS(OF(s->y[j])) < LARGEST_LOG, OF(live), 0.0);
    }
    EACH_LANE {
        OF(*objective) = NAMED(ucgp_exp)(OF(s->value[0]));
        OF(s->live) = SELECT(ABS(OF(s->value[0])) < LARGEST_LOG_SUM, OF(live), 0.0);
    }
}
