/* The kernels of lanes.pyx. Every number of a point becomes a Lane: that number at each of several points. */
#ifndef UCGP_LANES_H
#define UCGP_LANES_H

#include "../base/elementary.h"

#define UCGP_LANES 8
#define EACH _Pragma("omp simd") for (int l = 0; l < UCGP_LANES; l++)

/* As in newton.pyx, but milder, since the lanes do not refine their steps. */
#define ROW_WEIGHT 1e3       /* over the error */
#define MOST_ROW_WEIGHT 1e7  /* reached at the error LEAST_WEIGHED */
#define LEAST_WEIGHED 1e-4
#define RIDGE 1e-3           /* of the error */
#define LEAST_RIDGE 1e-9     /* the rounding of that weight */
#define LEAST_PIVOT 1e-200   /* its inverse overflows no product */
#define LARGEST_LOG 700.0    /* of a variable that a double holds */
#define LARGEST_LOG_SUM 460.0 /* of the objective, whose terms are summed with no shift */

typedef struct { double at[UCGP_LANES]; } Lane;

/* The pattern of Newton's matrix and of its factor. Slot j is variable j's diagonal. */
typedef struct {
    int slots;
    int *product_start, *product_slot; /* by vector: its entries a <= b, row by row */
    int *order;                        /* of elimination */
    int *column_start, *below;         /* by place in that order; entry k is slot variables + k */
    int *update_slot;
} LanePattern;

typedef struct {
    int variables, count, terms;
    const int *row_start, *term_start, *column;
    const double *power;
    const unsigned char *equality;
    /* Vector t is term t, and vector terms + i is the gradient of row i. */
    const int *vector_start, *vector_column, *place;
    LanePattern pattern;
    const double *reach; /* each variable's largest exponent */
    const double *inverse_reach;
    Lane *log_coefficient, *y, *multiplier, *value, *share, *dual_residual;
    Lane *gradient; /* as vector_column, less the terms' entries */
    Lane *hessian, *matrix, *dy, *row_weight, *hessian_multipliers, *next_multiplier;
    Lane live; /* 1 or 0 */
    Lane error, gap, penalty; /* the last is the row_weight of an active row */
} LaneState;

UCGP_INLINE int any_lane(const Lane *lane) {
    uint64_t bits = 0;
#pragma omp simd reduction(| : bits)
    for (int l = 0; l < UCGP_LANES; l++) bits |= ucgp_bits(lane->at[l]);
    return bits << 1 != 0;
}

UCGP_INLINE Lane term_logs(const LaneState *s, int term) {
    Lane total = s->log_coefficient[term];
    for (int k = s->term_start[term]; k < s->term_start[term + 1]; k++) {
        const double power = s->power[k], *y = s->y[s->column[k]].at;
        EACH total.at[l] += power * y[l];
    }
    return total;
}

/* Takes each lane's coefficients from its own array. One that is not positive and finite ends that lane. */
UCGP_INLINE void load_lanes_body(LaneState *s, int terms, const double *const *coefficients) {
    Lane poison = {{0}};
    for (int l = 0; l < UCGP_LANES; l++)
        for (int t = 0; t < terms; t++) s->log_coefficient[t].at[l] = coefficients[l][t];
    for (int t = 0; t < terms; t++) {
        double *logs = s->log_coefficient[t].at;
        EACH { logs[l] = ucgp_log(logs[l]); poison.at[l] += 0.0 * logs[l]; }
    }
    EACH s->live.at[l] = poison.at[l] == 0.0 ? s->live.at[l] : 0.0;
}
UCGP_KERNEL(void, load_lanes, (LaneState *s, int terms, const double *const *c), (s, terms, c))

UCGP_INLINE void evaluate_row(LaneState *s, int row) {
    int begin = s->row_start[row], end = s->row_start[row + 1];
    if (end - begin == 1) {
        s->value[row] = term_logs(s, begin);
        return;
    }
    Lane total = {{0}}, inverse;
    for (int t = begin; t < end; t++) {
        Lane term = term_logs(s, t);
        EACH { term.at[l] = ucgp_exp(term.at[l]); total.at[l] += term.at[l]; }
        s->share[t] = term;
    }
    EACH { inverse.at[l] = 1.0 / total.at[l]; s->value[row].at[l] = ucgp_log(total.at[l]); }
    for (int t = begin; t < end; t++) EACH s->share[t].at[l] *= inverse.at[l];
}

/* The check that the scalar engine makes: violation, gap and the balance of the dual weights. */
UCGP_INLINE void measure_lanes_body(LaneState *s) {
    Lane violation = {{0}}, gap = {{0}}, residual = {{0}};
    for (int row = 0; row < s->count; row++) evaluate_row(s, row);
    for (int j = 0; j < s->variables; j++) s->dual_residual[j] = residual;
    for (int row = 0; row < s->count; row++) {
        Lane value = s->value[row], multiplier = s->multiplier[row];
        double counts = row > 0, turned = s->equality[row] ? -1.0 : 1.0;
        EACH {
            double excess = counts * value.at[l];
            gap.at[l] += fabs(multiplier.at[l] * excess);
            excess = turned * excess > excess ? turned * excess : excess;
            violation.at[l] = excess > violation.at[l] ? excess : violation.at[l];
        }
        if (!any_lane(&multiplier)) continue;
        for (int t = s->row_start[row]; t < s->row_start[row + 1]; t++) {
            Lane weight;
            EACH weight.at[l] = multiplier.at[l] * s->share[t].at[l];
            for (int k = s->term_start[t]; k < s->term_start[t + 1]; k++) {
                double power = s->power[k], *dual_residual = s->dual_residual[s->column[k]].at;
                EACH dual_residual[l] += power * weight.at[l];
            }
        }
    }
    for (int j = 0; j < s->variables; j++) {
        double scale = s->inverse_reach[j];
        EACH residual.at[l] += scale * fabs(s->dual_residual[j].at[l]);
    }
    s->gap = gap;
    EACH {
        double worst = violation.at[l] > gap.at[l] ? violation.at[l] : gap.at[l];
        worst = residual.at[l] > worst ? residual.at[l] : worst;
        s->error.at[l] = worst + 0.0 * (gap.at[l] + residual.at[l]); /* NaN if either is */
    }
}
UCGP_KERNEL(void, measure_lanes, (LaneState *s), (s))

UCGP_INLINE Lane *gradient_of(const LaneState *s, int row) {
    return s->gradient + (s->vector_start[s->terms + row] - s->vector_start[s->terms]);
}

UCGP_INLINE int support_size(const LaneState *s, int row) {
    return s->vector_start[s->terms + row + 1] - s->vector_start[s->terms + row];
}

UCGP_INLINE void add_term_curvature(LaneState *s, int term, Lane weight) {
    const int *slot = s->pattern.product_slot + s->pattern.product_start[term];
    int end = s->term_start[term + 1];
    for (int a = s->term_start[term]; a < end; a++)
        for (int b = a; b < end; b++) {
            double product = s->power[a] * s->power[b], *entry = s->hessian[*slot++].at;
            EACH entry[l] += product * weight.at[l];
        }
}

/* The gradients, the terms' part of the Hessian, and a first guess of the active rows. */
UCGP_INLINE void linearise_lanes_body(LaneState *s) {
    Lane zero = {{0}}, ridge;
    EACH {
        double error = s->error.at[l] < 1.0 ? s->error.at[l] : 1.0;
        s->penalty.at[l] = error > LEAST_WEIGHED ? ROW_WEIGHT / error : MOST_ROW_WEIGHT;
        ridge.at[l] = LEAST_RIDGE + RIDGE * error;
    }
    for (int j = 0; j < s->variables; j++) {
        double square = s->reach[j] * s->reach[j];
        EACH s->hessian[j].at[l] = square * ridge.at[l];
    }
    for (int slot = s->variables; slot < s->pattern.slots; slot++) s->hessian[slot] = zero;
    for (int row = 0; row < s->count; row++) {
        Lane multiplier = s->multiplier[row], *gradient = gradient_of(s, row);
        double least = row == 0 ? INFINITY : s->equality[row] ? -INFINITY : 0.0;
        EACH s->row_weight[row].at[l] = multiplier.at[l] > least ? s->penalty.at[l] : 0.0;
        if (s->row_start[row + 1] - s->row_start[row] == 1) continue;
        int is_curved = any_lane(&multiplier);
        s->hessian_multipliers[row] = multiplier;
        for (int k = 0; k < support_size(s, row); k++) gradient[k] = zero;
        for (int t = s->row_start[row]; t < s->row_start[row + 1]; t++) {
            Lane share = s->share[t];
            for (int k = s->term_start[t]; k < s->term_start[t + 1]; k++) {
                double power = s->power[k], *entry = s->gradient[s->place[k] - s->vector_start[s->terms]].at;
                EACH entry[l] += power * share.at[l];
            }
            EACH share.at[l] *= multiplier.at[l];
            if (is_curved) add_term_curvature(s, t, share);
        }
    }
}
UCGP_KERNEL(void, linearise_lanes, (LaneState *s), (s))

/* Adds the gradients' products to the Hessian, and factors it. The diagonal ends as 1 / D. */
UCGP_INLINE void factor_lanes_body(LaneState *s) {
    const LanePattern *p = &s->pattern;
    Lane *matrix = s->matrix, *entries = matrix + s->variables;
    for (int slot = 0; slot < p->slots; slot++) matrix[slot] = s->hessian[slot];
    for (int row = 0; row < s->count; row++) {
        const Lane *gradient = gradient_of(s, row);
        const int *slot = p->product_slot + p->product_start[s->terms + row];
        Lane scale, scaled;
        EACH scale.at[l] = s->row_weight[row].at[l] - s->hessian_multipliers[row].at[l];
        if (!any_lane(&scale)) continue;
        for (int a = 0, size = support_size(s, row); a < size; a++) {
            EACH scaled.at[l] = scale.at[l] * gradient[a].at[l];
            for (int b = a; b < size; b++) {
                double *entry = matrix[*slot++].at;
                EACH entry[l] += scaled.at[l] * gradient[b].at[l];
            }
        }
    }
    const int *slot = p->update_slot;
    for (int k = 0; k < s->variables; k++) {
        double *pivot = matrix[p->order[k]].at;
        Lane inverse, scaled;
        EACH pivot[l] = inverse.at[l] = pivot[l] > LEAST_PIVOT ? 1.0 / pivot[l] : 0.0;
        for (int a = p->column_start[k], end = p->column_start[k + 1]; a < end; a++) {
            EACH scaled.at[l] = inverse.at[l] * entries[a].at[l];
            for (int b = a; b < end; b++) {
                double *entry = matrix[*slot++].at;
                EACH entry[l] -= scaled.at[l] * entries[b].at[l];
            }
            entries[a] = scaled;
        }
    }
}
UCGP_KERNEL(void, factor_lanes, (LaneState *s), (s))

UCGP_INLINE void solve_factored_lanes(LaneState *s) {
    const LanePattern *p = &s->pattern;
    const Lane *entries = s->matrix + s->variables;
    for (int k = 0; k < s->variables; k++) {
        Lane known = s->dy[p->order[k]];
        for (int a = p->column_start[k]; a < p->column_start[k + 1]; a++) {
            double *rest = s->dy[p->below[a]].at;
            EACH rest[l] -= entries[a].at[l] * known.at[l];
        }
    }
    for (int k = s->variables - 1; k >= 0; k--) {
        Lane total;
        int j = p->order[k];
        EACH total.at[l] = s->dy[j].at[l] * s->matrix[j].at[l];
        for (int a = p->column_start[k + 1] - 1; a >= p->column_start[k]; a--) {
            const double *known = s->dy[p->below[a]].at;
            EACH total.at[l] -= entries[a].at[l] * known[l];
        }
        s->dy[j] = total;
    }
}

/* The step if the weighted rows are the active ones. Where they are not, it changes them and returns 0. */
UCGP_INLINE int step_lanes_body(LaneState *s, double negligible) {
    Lane changes = {{0}};
    for (int j = 0; j < s->variables; j++) EACH s->dy[j].at[l] = -s->dual_residual[j].at[l];
    for (int row = 1; row < s->count; row++) {
        const Lane *gradient = gradient_of(s, row);
        const int *column = s->vector_column + s->vector_start[s->terms + row];
        Lane pull;
        EACH {
            double row_weight = s->row_weight[row].at[l];
            pull.at[l] = row_weight != 0.0 ? -row_weight * s->value[row].at[l] : s->multiplier[row].at[l];
        }
        if (!any_lane(&pull)) continue;
        for (int k = 0; k < support_size(s, row); k++) {
            double *dy = s->dy[column[k]].at;
            EACH dy[l] += pull.at[l] * gradient[k].at[l];
        }
    }
    solve_factored_lanes(s);
    for (int row = 1; row < s->count; row++) {
        const Lane *gradient = gradient_of(s, row);
        const int *column = s->vector_column + s->vector_start[s->terms + row];
        double least = s->equality[row] ? -INFINITY : -negligible;
        Lane reached = s->value[row];
        for (int k = 0; k < support_size(s, row); k++) {
            const double *dy = s->dy[column[k]].at;
            EACH reached.at[l] += gradient[k].at[l] * dy[l];
        }
        EACH {
            double was = s->row_weight[row].at[l], penalty = s->penalty.at[l];
            double shifted = s->multiplier[row].at[l] + penalty * reached.at[l];
            double is = shifted > (was != 0.0 ? least : negligible * penalty) ? penalty : 0.0;
            is = s->live.at[l] != 0.0 ? is : 0.0;
            changes.at[l] += is != was ? s->live.at[l] : 0.0;
            s->row_weight[row].at[l] = is;
            s->next_multiplier[row].at[l] = was != 0.0 ? shifted : 0.0;
        }
    }
    return !any_lane(&changes);
}
UCGP_KERNEL(int, step_lanes, (LaneState *s, double negligible), (s, negligible))

/* Takes the step, shortened so that no variable changes a term by much more than a factor e. */
UCGP_INLINE void advance_lanes_body(LaneState *s) {
    Lane length;
    EACH length.at[l] = 1.0;
    for (int j = 0; j < s->variables; j++) {
        double reach = s->reach[j];
        EACH {
            double move = reach * fabs(s->dy[j].at[l]);
            length.at[l] = move > length.at[l] ? move : length.at[l];
        }
    }
    EACH length.at[l] = 1.0 / length.at[l];
    for (int j = 0; j < s->variables; j++) EACH s->y[j].at[l] += length.at[l] * s->dy[j].at[l];
    for (int row = 1; row < s->count; row++) {
        double least = s->equality[row] ? -INFINITY : 0.0, *multiplier = s->multiplier[row].at;
        EACH {
            double next = length.at[l] * s->next_multiplier[row].at[l] + (1.0 - length.at[l]) * multiplier[l];
            multiplier[l] = (next > least) & (s->live.at[l] != 0.0) ? next : 0.0;
        }
    }
}
UCGP_KERNEL(void, advance_lanes, (LaneState *s), (s))

/* Leaves x in dy and the objective in `objective`. Ends a lane where either is near a double's limits. */
UCGP_INLINE void exponentiate_lanes_body(LaneState *s, Lane *objective) {
    Lane live = s->live;
    for (int j = 0; j < s->variables; j++) EACH {
        s->dy[j].at[l] = ucgp_exp(s->y[j].at[l]);
        live.at[l] = fabs(s->y[j].at[l]) < LARGEST_LOG ? live.at[l] : 0.0;
    }
    EACH {
        objective->at[l] = ucgp_exp(s->value[0].at[l]);
        s->live.at[l] = fabs(s->value[0].at[l]) < LARGEST_LOG_SUM ? live.at[l] : 0.0;
    }
}
UCGP_KERNEL(void, exponentiate_lanes, (LaneState *s, Lane *objective), (s, objective))

#undef EACH
#undef ROW_WEIGHT
#undef MOST_ROW_WEIGHT
#undef LEAST_WEIGHED
#undef RIDGE
#undef LEAST_RIDGE
#undef LEAST_PIVOT
#undef LARGEST_LOG
#undef LARGEST_LOG_SUM
#endif
