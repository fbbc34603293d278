/* The kernels of lanes.pyx. Every number of a point becomes a Lane: that number at each of several points. */
#ifndef UCGP_LANES_H
#define UCGP_LANES_H

#include "ucgp/_core/base/wide.h"

#define UCGP_LANES 16 /* two of the widest vectors, since in a small program each step waits for the last */

typedef struct { double at[UCGP_LANES]; } Lane;

/* The pattern of Newton's matrix and of its factor. Slot j is node j's diagonal. The nodes are the variables,
 * and then one for each long gradient, which borders the matrix rather than fill it. */
typedef struct {
    int nodes, slots;
    int longest;                       /* a gradient of more entries is long */
    int *product_start, *product_slot; /* by vector: its entries a <= b, row by row; or each, if it is long */
    int *order;                        /* of elimination */
    int *column_start, *below;         /* by place in that order; entry k is slot nodes + k */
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
    Lane *coefficient; /* its log, for a term that is alone in its row */
    Lane *y, *multiplier; /* one array, the multipliers last */
    Lane *value, *dual_residual;
    Lane *term, *inverse_sum; /* their product is the term's share */
    Lane *gradient;           /* as vector_column, less the terms' entries */
    Lane *hessian, *matrix, *hessian_multipliers, *row_weight;
    Lane *pull, *dy, *slope; /* the step balances the dual residual and `pull` times the gradients */
    Lane *dm, *slack, *ds;
    unsigned char *idle; /* the rows that were so slack in every lane that their gradients were not formed */
    Lane live; /* 1 or 0 */
    Lane error, gap, violation;
    Lane ridge, penalty; /* the last is the row_weight of an active row */
} LaneState;

/* A quadratic through each lane's last three corrected optima, for y and the multipliers. */
typedef struct {
    const double *mix; /* of the coefficients, into one number that tells a smooth path from a jump */
    Lane mixed, change;
    Lane smooth;   /* 1 if the lane has not jumped since the last of those optima, else 0 */
    Lane has_rate; /* likewise between the last two */
    Lane *last, *rate, *bend; /* divided differences */
    double since, spacing;    /* in points: from the last optimum, and between the last two */
} LanePath;

UCGP_INLINE Lane *gradient_of(const LaneState *s, int row) {
    return s->gradient + (s->vector_start[s->terms + row] - s->vector_start[s->terms]);
}

UCGP_INLINE int support_size(const LaneState *s, int row) {
    return s->vector_start[s->terms + row + 1] - s->vector_start[s->terms + row];
}

UCGP_INLINE int is_sum(const LaneState *s, int row) { return s->row_start[row + 1] - s->row_start[row] > 1; }

/* A Lane takes one register or several. OF reads one in memory, and OWN one that LOCAL has declared. */
#define EACH_LANE UNROLLED for (int l = 0; l < UCGP_LANES; l += LANES)
#define OF(lane) AT((lane).at + l)
#define LOCAL(name) Vector name[UCGP_LANES / LANES] = {{0}}
#define OWN(name) name[l / LANES]

#define UCGP_TEMPLATE "ucgp/_core/gp/lane_values.h"
#include "ucgp/_core/base/each_width.h"
#define UCGP_TEMPLATE "ucgp/_core/gp/lane_equations.h"
#include "ucgp/_core/base/each_width.h"
#define UCGP_TEMPLATE "ucgp/_core/gp/lane_steps.h"
#include "ucgp/_core/base/each_width.h"
#define UCGP_TEMPLATE "ucgp/_core/gp/lane_path.h"
#include "ucgp/_core/base/each_width.h"

UCGP_TABLE(load_lanes)
UCGP_TABLE(measure_lanes)
UCGP_TABLE(exponentiate_lanes)
UCGP_TABLE(linearise_lanes)
UCGP_TABLE(factor_lanes)
UCGP_TABLE(guess_active_rows)
UCGP_TABLE(step_lanes)
UCGP_TABLE(advance_lanes)
UCGP_TABLE(enter_interior)
UCGP_TABLE(step_in_interior)
UCGP_TABLE(leave_interior)
UCGP_TABLE(extrapolate_lanes)
UCGP_TABLE(record_optima)

#undef EACH_LANE
#undef OF
#undef LOCAL
#undef OWN
#endif
