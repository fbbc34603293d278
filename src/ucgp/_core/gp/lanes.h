/* The kernels of lanes.pyx. Every number of a point becomes a Lane: that number at each of several points. */
#ifndef UCGP_LANES_H
#define UCGP_LANES_H

#include "../base/elementary.h"

#define UCGP_LANES 8
#define EACH_LANE EACH(UCGP_LANES)
#define OF(lane) AT((lane).at)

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

UCGP_INLINE Lane *gradient_of(const LaneState *s, int row) {
    return s->gradient + (s->vector_start[s->terms + row] - s->vector_start[s->terms]);
}

UCGP_INLINE int support_size(const LaneState *s, int row) {
    return s->vector_start[s->terms + row + 1] - s->vector_start[s->terms + row];
}

#define UCGP_TEMPLATE "ucgp/_core/gp/lane_steps.h"
#include "ucgp/_core/base/both_widths.h"

UCGP_PAIRED_KERNEL(void, load_lanes, (LaneState *s, int terms, const double *const *c), (s, terms, c))
UCGP_PAIRED_KERNEL(void, measure_lanes, (LaneState *s), (s))
UCGP_PAIRED_KERNEL(void, linearise_lanes, (LaneState *s), (s))
UCGP_PAIRED_KERNEL(void, factor_lanes, (LaneState *s), (s))
UCGP_PAIRED_KERNEL(int, step_lanes, (LaneState *s, double negligible), (s, negligible))
UCGP_PAIRED_KERNEL(void, advance_lanes, (LaneState *s), (s))
UCGP_PAIRED_KERNEL(void, exponentiate_lanes, (LaneState *s, Lane *objective), (s, objective))

#undef EACH_LANE
#undef OF
#undef ROW_WEIGHT
#undef MOST_ROW_WEIGHT
#undef LEAST_WEIGHED
#undef RIDGE
#undef LEAST_RIDGE
#undef LEAST_PIVOT
#undef LARGEST_LOG
#undef LARGEST_LOG_SUM
#endif
