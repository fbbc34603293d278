/* The passes of interior.pyx over the scenarios of one block. A tile holds WIDTH scenarios, one to a lane.
 *
 * A block's variables are its own, which each scenario has anew, and then those of the first stage that it reads.
 * Its row 0 is its share of the objective, which stays a sum: a logarithm would join all the scenarios.
 */
#ifndef UCGP_TILES_H
#define UCGP_TILES_H

#include "../gp/lanes.h"

#define UCGP_TILE_WIDTH 16 /* four vectors, so that each index that is read serves them all */
#define EACH _Pragma("omp simd") for (int l = 0; l < UCGP_TILE_WIDTH; l++)
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* These are for a scenario's own size, so that each is solved alike however many there are. */
#define MOST_ROW_WEIGHT 1e10 /* leaves six digits of a curvature of 1 */
#define EQUALITY_WEIGHT 1e9  /* holds an equality to the tolerance in one step */
#define LEAST_PIVOT 1e-200   /* its inverse overflows no product */
#define MOST_CORRECTION 3.0  /* times multiplier * slack */

typedef struct { double at[UCGP_TILE_WIDTH]; } Wide;

/* Copies and sums of products are spelt out in vectors: GCC makes narrow moves or scalar loops of plain ones. */
typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));
#define QUADS _Pragma("GCC unroll 4") for (int q = 0; q < UCGP_TILE_WIDTH / 4; q++)
#define QUAD(lanes) ((Quad *)(lanes))[q]

/* Where each array starts in a tile. */
typedef struct {
    int weight, size;                                 /* one each: in the objective, and in the barrier */
    int log_coefficient, share;                       /* by term */
    int y, dy, dual_residual, pivot;                  /* by own variable; the last is 1 / D */
    int gradient, factor;
    int value, multiplier, slack, row_weight, ds, dm; /* by row */
    int centring;                                     /* the aim for multiplier * slack, over the multiplier */
    int model, rate;                                  /* a row's linear model, and its slope along the step */
    int length;
} TileLayout;

typedef struct {
    int own, variables, count, terms, tiles;
    const int *first_stage; /* by variable from `own` on: its number there */
    const int *row_start, *term_start, *column;
    const double *power;
    const unsigned char *equality;
    const int *support_start, *support; /* by row: its variables */
    const int *place;                   /* by entry of a term: the entry of the row's gradient */
    const Wide *fixed_gradient;         /* of the rows with one term */
    const double *reach;                /* each variable's largest exponent */
    LanePattern pattern;
    TileLayout at;
    Wide *data;
} ArrowBlock;

/* What a pass reads of the first stage and of the iteration. */
typedef struct {
    int variables;
    const double *y, *dy;
    double length, objective, rescaling, ridge, mu;
} ArrowPoint;

/* What a pass adds up, and its scratch. Each thread has its own. */
typedef struct {
    double objective, violation, excess, gap, residual, largest_multiplier;
    double products[4]; /* of multiplier and slack: now, then by ds, by dm and by both */
    double primal_rate, dual_rate, longest_move, objective_rate;
    double *matrix, *right_side, *dual_residual; /* of the first stage */
    Wide *entries, *vector, *second_vector;
} ArrowTotals;

UCGP_INLINE double sum_of(const Wide *lanes) {
    double total = 0.0;
    for (int l = 0; l < UCGP_TILE_WIDTH; l++) total += lanes->at[l];
    return total;
}

UCGP_INLINE double most_of(const Wide *lanes, double most) {
    for (int l = 0; l < UCGP_TILE_WIDTH; l++) most = MAX(lanes->at[l], most);
    return most;
}

UCGP_INLINE void fill(Wide *lanes, int count, double value) {
    for (int j = 0; j < count; j++) QUADS QUAD(lanes + j) = (Quad){value, value, value, value};
}

UCGP_INLINE void assign(Wide *target, const Wide *source) { QUADS QUAD(target) = QUAD(source); }

UCGP_INLINE void multiply(Wide *product, const Wide *a, const Wide *b) { QUADS QUAD(product) = QUAD(a) * QUAD(b); }

UCGP_INLINE void add_multiple(Wide *total, double factor, const Wide *a) { QUADS QUAD(total) += factor * QUAD(a); }

UCGP_INLINE void add_product(Wide *total, double sign, const Wide *a, const Wide *b) {
    QUADS QUAD(total) += sign * QUAD(a) * QUAD(b);
}

UCGP_INLINE int terms_in(const ArrowBlock *b, int row) { return b->row_start[row + 1] - b->row_start[row]; }

UCGP_INLINE Wide *tile_at(const ArrowBlock *b, int tile) { return b->data + (size_t)tile * b->at.length; }

UCGP_INLINE const Wide *gradient_in(const ArrowBlock *b, const Wide *tile, int row) {
    return (terms_in(b, row) == 1 ? b->fixed_gradient : tile + b->at.gradient) + b->support_start[row];
}

UCGP_INLINE void spread_first_stage(const ArrowBlock *b, const double *values, Wide *vector) {
    for (int j = b->own; j < b->variables; j++) fill(vector + j, 1, values[b->first_stage[j]]);
}

UCGP_INLINE void gather_first_stage(const ArrowBlock *b, const Wide *vector, double *totals) {
    for (int j = b->own; j < b->variables; j++) totals[b->first_stage[j]] += sum_of(vector + j);
}

UCGP_INLINE void log_of_term(const ArrowBlock *b, const Wide *tile, const Wide *y, int term, Wide *found) {
    Wide total;
    assign(&total, tile + b->at.log_coefficient + term);
    for (int k = b->term_start[term]; k < b->term_start[term + 1]; k++)
        add_multiple(&total, b->power[k], y + b->column[k]);
    assign(found, &total);
}

/* A row's sum of terms. It leaves their shares in the tile. */
UCGP_INLINE void sum_terms(const ArrowBlock *b, Wide *tile, const Wide *y, int row, Wide *total) {
    Wide inverse, *share = tile + b->at.share;
    fill(total, 1, 0.0);
    for (int t = b->row_start[row]; t < b->row_start[row + 1]; t++) {
        log_of_term(b, tile, y, t, share + t);
        EACH total->at[l] += share[t].at[l] = ucgp_exp(share[t].at[l]);
    }
    QUADS QUAD(&inverse) = 1.0 / QUAD(total);
    for (int t = b->row_start[row]; t < b->row_start[row + 1]; t++) multiply(share + t, share + t, &inverse);
}

/* Moves along the step, backwards if its length is negative, and evaluates the rows there. */
UCGP_INLINE void advance_tiles_body(const ArrowBlock *b, int first, int last, const ArrowPoint *p, ArrowTotals *t) {
    const TileLayout at = b->at;
    const double length = p->length;
    Wide objective = {{0}}, violation = {{0}}, excess = {{0}}, poison = {{0}}, *y = t->vector;
    spread_first_stage(b, p->y, y);
    for (Wide *tile = tile_at(b, first); tile < tile_at(b, last); tile += at.length) {
        for (int j = 0; j < b->own; j++) QUADS QUAD(y + j) = QUAD(tile + at.y + j) += length * QUAD(tile + at.dy + j);
        if (terms_in(b, 0) > 0) {
            Wide cost;
            sum_terms(b, tile, y, 0, &cost);
            EACH objective.at[l] += tile[at.value].at[l] = tile[at.weight].at[l] * cost.at[l];
        }
        for (int row = 1; row < b->count; row++) {
            Wide value, *own = tile + row;
            const double turned = b->equality[row] ? -1.0 : 1.0;
            if (terms_in(b, row) == 1) {
                log_of_term(b, tile, y, b->row_start[row], &value);
            } else {
                sum_terms(b, tile, y, row, &value);
                EACH {
                    value.at[l] = ucgp_log(value.at[l]);
                    own[at.model].at[l] += length * own[at.rate].at[l];
                    excess.at[l] = MAX(value.at[l] - own[at.model].at[l], excess.at[l]);
                }
            }
            EACH {
                own[at.value].at[l] = value.at[l];
                own[at.multiplier].at[l] += length * own[at.dm].at[l];
                own[at.slack].at[l] += length * own[at.ds].at[l];
                violation.at[l] = MAX(MAX(turned * value.at[l], value.at[l]), violation.at[l]);
                poison.at[l] += 0.0 * value.at[l];
            }
        }
    }
    t->objective += sum_of(&objective) + sum_of(&poison); /* NaN if a row has no value */
    t->violation = most_of(&violation, t->violation);
    t->excess = most_of(&excess, t->excess);
}

UCGP_INLINE void add_along_gradient(const ArrowBlock *b, const Wide *tile, int row, const Wide *scale, Wide *vector) {
    const Wide *gradient = gradient_in(b, tile, row);
    const int *column = b->support + b->support_start[row];
    for (int k = 0, size = b->support_start[row + 1] - b->support_start[row]; k < size; k++)
        add_product(vector + column[k], 1.0, scale, gradient + k);
}

/* The gradient of a row of several terms, and their curvature times its multiplier. */
UCGP_INLINE void linearise_row(const ArrowBlock *b, Wide *tile, int row, const Wide *multiplier, Wide *entries) {
    Wide *gradient = tile + b->at.gradient;
    fill(gradient + b->support_start[row], b->support_start[row + 1] - b->support_start[row], 0.0);
    for (int term = b->row_start[row]; term < b->row_start[row + 1]; term++) {
        const int *slot = b->pattern.product_slot + b->pattern.product_start[term];
        Wide *share = tile + b->at.share + term, weight;
        multiply(&weight, share, multiplier);
        for (int i = b->term_start[term], end = b->term_start[term + 1]; i < end; i++) {
            add_multiple(gradient + b->place[i], b->power[i], share);
            for (int k = i; k < end; k++) add_multiple(entries + *slot++, b->power[i] * b->power[k], &weight);
        }
    }
}

UCGP_INLINE void add_outer_product(const ArrowBlock *b, const Wide *tile, int row, const Wide *scale, Wide *entries) {
    const Wide *gradient = gradient_in(b, tile, row);
    const int *slot = b->pattern.product_slot + b->pattern.product_start[b->terms + row];
    for (int i = 0, size = b->support_start[row + 1] - b->support_start[row]; i < size; i++) {
        Wide scaled;
        multiply(&scaled, scale, gradient + i);
        for (int k = i; k < size; k++) add_product(entries + *slot++, 1.0, &scaled, gradient + k);
    }
}

/* Factors the part of the own variables into the tile. The Schur complement adds up in the other entries. */
UCGP_INLINE void eliminate_own(const ArrowBlock *b, Wide *tile, Wide *entries) {
    const LanePattern *p = &b->pattern;
    const Wide *below = entries + b->variables;
    const int *slot = p->update_slot;
    for (int k = 0; k < b->own; k++) {
        Wide *inverse = tile + b->at.pivot + k, *pivot = entries + p->order[k];
        EACH inverse->at[l] = pivot->at[l] > LEAST_PIVOT ? 1.0 / pivot->at[l] : 0.0;
        for (int i = p->column_start[k], end = p->column_start[k + 1]; i < end; i++) {
            Wide scaled;
            multiply(&scaled, inverse, below + i);
            assign(tile + b->at.factor + i, &scaled);
            for (int j = i; j < end; j++) add_product(entries + *slot++, -1.0, &scaled, below + j);
        }
    }
}

/* Leaves the own variables' part in the tile's dy. The first stage's adds up in `vector`. */
UCGP_INLINE void substitute_forward(const ArrowBlock *b, Wide *tile, Wide *vector) {
    const LanePattern *p = &b->pattern;
    for (int k = 0; k < b->own; k++) {
        Wide known;
        assign(&known, vector + p->order[k]);
        assign(tile + b->at.dy + p->order[k], &known);
        for (int i = p->column_start[k]; i < p->column_start[k + 1]; i++)
            add_product(vector + p->below[i], -1.0, tile + b->at.factor + i, &known);
    }
}

UCGP_INLINE void substitute_back(const ArrowBlock *b, Wide *tile, Wide *dy) {
    const LanePattern *p = &b->pattern;
    for (int k = b->own - 1; k >= 0; k--) {
        Wide total, *own = tile + b->at.dy + p->order[k];
        multiply(&total, own, tile + b->at.pivot + k);
        for (int i = p->column_start[k]; i < p->column_start[k + 1]; i++)
            add_product(&total, -1.0, tile + b->at.factor + i, dy + p->below[i]);
        assign(own, &total);
        assign(dy + p->order[k], &total);
    }
}

/* Into the lower triangle of the first stage's matrix. */
UCGP_INLINE void gather_complement(const ArrowBlock *b, int size, const Wide *entries, double *matrix) {
    const LanePattern *p = &b->pattern;
    for (int k = b->own; k < b->variables; k++) {
        int one = b->first_stage[p->order[k]];
        matrix[one * size + one] += sum_of(entries + p->order[k]);
        for (int i = p->column_start[k]; i < p->column_start[k + 1]; i++) {
            int other = b->first_stage[p->below[i]];
            matrix[one > other ? one * size + other : other * size + one] += sum_of(entries + b->variables + i);
        }
    }
}

/* Measures the errors, factors Newton's matrix, and starts on the step that has no centring. */
UCGP_INLINE void factor_tiles_body(const ArrowBlock *b, int first, int last, const ArrowPoint *p, ArrowTotals *t) {
    const TileLayout at = b->at;
    const double inverse_objective = 1.0 / p->objective, rescaling = p->rescaling;
    Wide gap = {{0}}, residual = {{0}}, largest = {{0}};
    Wide *entries = t->entries, *balance = t->vector, *right_side = t->second_vector;
    fill(entries, b->pattern.slots, 0.0);
    fill(balance, b->variables, 0.0);
    fill(right_side, b->variables, 0.0);
    for (Wide *tile = tile_at(b, first); tile < tile_at(b, last); tile += at.length) {
        Wide *size = tile + at.size, *multiplier = tile + at.multiplier;
        for (int j = 0; j < b->own; j++) {
            const double ridge = p->ridge * b->reach[j] * b->reach[j];
            QUADS QUAD(entries + j) = ridge * QUAD(size);
            fill(balance + j, 1, 0.0);
            fill(right_side + j, 1, 0.0);
        }
        fill(entries + b->variables, b->pattern.column_start[b->own], 0.0);
        if (terms_in(b, 0) > 0) {
            QUADS QUAD(multiplier) = QUAD(tile + at.value) * inverse_objective;
            linearise_row(b, tile, 0, multiplier, entries);
            add_along_gradient(b, tile, 0, multiplier, balance);
        }
        for (int row = 1; row < b->count; row++) {
            Wide weight, pull, *own = tile + row;
            multiplier = own + at.multiplier;
            QUADS QUAD(multiplier) *= rescaling;
            if (b->equality[row]) {
                EACH weight.at[l] = EQUALITY_WEIGHT * MAX(fabs(multiplier->at[l]), size->at[l]);
            } else EACH {
                double cap = MOST_ROW_WEIGHT * MAX(multiplier->at[l], size->at[l]);
                weight.at[l] = multiplier->at[l] * cap / (own[at.slack].at[l] * cap + multiplier->at[l]);
            }
            EACH {
                own[at.row_weight].at[l] = weight.at[l];
                gap.at[l] += fabs(multiplier->at[l] * own[at.value].at[l]);
                largest.at[l] = MAX(fabs(multiplier->at[l]), largest.at[l]);
                pull.at[l] = -weight.at[l] * own[at.value].at[l];
            }
            if (terms_in(b, row) > 1) {
                linearise_row(b, tile, row, multiplier, entries);
                EACH weight.at[l] -= multiplier->at[l];
            }
            add_outer_product(b, tile, row, &weight, entries);
            add_along_gradient(b, tile, row, multiplier, balance);
            add_along_gradient(b, tile, row, &pull, right_side);
        }
        for (int j = 0; j < b->own; j++) {
            const double scale = 1.0 / b->reach[j];
            EACH {
                right_side[j].at[l] -= tile[at.dual_residual + j].at[l] = balance[j].at[l];
                residual.at[l] += scale * fabs(balance[j].at[l]);
            }
        }
        eliminate_own(b, tile, entries);
        substitute_forward(b, tile, right_side);
    }
    gather_complement(b, p->variables, entries, t->matrix);
    gather_first_stage(b, balance, t->dual_residual);
    gather_first_stage(b, right_side, t->right_side);
    t->gap += sum_of(&gap);
    t->residual += sum_of(&residual);
    t->largest_multiplier = most_of(&largest, t->largest_multiplier);
}

UCGP_INLINE void slope_along(const ArrowBlock *b, const Wide *tile, int row, const Wide *dy, Wide *found) {
    const Wide *gradient = gradient_in(b, tile, row);
    const int *column = b->support + b->support_start[row];
    Wide slope;
    fill(&slope, 1, 0.0);
    for (int k = 0, size = b->support_start[row + 1] - b->support_start[row]; k < size; k++)
        add_product(&slope, 1.0, gradient + k, dy + column[k]);
    assign(found, &slope);
}

/* Completes a step from its first stage. The rates say how soon it meets the boundary. */
UCGP_INLINE void direct_tiles(const ArrowBlock *b, int first, int last, const ArrowPoint *p, ArrowTotals *t,
                              const int is_centred) {
    const TileLayout at = b->at;
    Wide primal = {{0}}, dual = {{0}}, move = {{0}}, cost = {{0}}, products[4] = {{{0}}}, *dy = t->vector;
    spread_first_stage(b, p->dy, dy);
    for (Wide *tile = tile_at(b, first); tile < tile_at(b, last); tile += at.length) {
        substitute_back(b, tile, dy);
        for (int j = 0; is_centred && j < b->own; j++)
            EACH move.at[l] = MAX(b->reach[j] * fabs(dy[j].at[l]), move.at[l]);
        if (is_centred && terms_in(b, 0) > 0) {
            Wide slope;
            slope_along(b, tile, 0, dy, &slope);
            add_product(&cost, 1.0, tile + at.multiplier, &slope);
        }
        for (int row = 1; row < b->count; row++) {
            Wide slope, *own = tile + row;
            slope_along(b, tile, row, dy, &slope);
            if (b->equality[row]) {
                EACH own[at.dm].at[l] = own[at.row_weight].at[l] * (slope.at[l] + own[at.value].at[l]);
                continue;
            }
            EACH {
                double multiplier = own[at.multiplier].at[l], slack = own[at.slack].at[l];
                double centring = is_centred ? own[at.centring].at[l] : 0.0;
                double dm = own[at.row_weight].at[l] * (slope.at[l] + own[at.value].at[l] + centring);
                double growth = dm / multiplier, ds = centring - slack * (1.0 + growth);
                own[at.dm].at[l] = dm;
                own[at.ds].at[l] = ds;
                primal.at[l] = MAX(-ds / slack, primal.at[l]);
                dual.at[l] = MAX(-growth, dual.at[l]);
                if (!is_centred) {
                    products[0].at[l] += multiplier * slack;
                    products[1].at[l] += multiplier * ds;
                    products[2].at[l] += dm * slack;
                    products[3].at[l] += dm * ds;
                }
            }
            if (is_centred && terms_in(b, row) > 1) {
                assign(own + at.model, own + at.value);
                assign(own + at.rate, &slope);
            }
        }
    }
    for (int k = 0; k < 4; k++) t->products[k] += sum_of(products + k);
    t->primal_rate = most_of(&primal, t->primal_rate);
    t->dual_rate = most_of(&dual, t->dual_rate);
    t->longest_move = most_of(&move, t->longest_move);
    t->objective_rate += sum_of(&cost);
}

UCGP_INLINE void predict_tiles_body(const ArrowBlock *b, int first, int last, const ArrowPoint *p, ArrowTotals *t) {
    direct_tiles(b, first, last, p, t, 0);
}

UCGP_INLINE void finish_tiles_body(const ArrowBlock *b, int first, int last, const ArrowPoint *p, ArrowTotals *t) {
    direct_tiles(b, first, last, p, t, 1);
}

/* Starts on the step that aims each multiplier * slack at mu times its scenario's size. */
UCGP_INLINE void correct_tiles_body(const ArrowBlock *b, int first, int last, const ArrowPoint *p, ArrowTotals *t) {
    const TileLayout at = b->at;
    const double mu = p->mu;
    Wide *right_side = t->vector;
    fill(right_side, b->variables, 0.0);
    for (Wide *tile = tile_at(b, first); tile < tile_at(b, last); tile += at.length) {
        for (int j = 0; j < b->own; j++) QUADS QUAD(right_side + j) = -QUAD(tile + at.dual_residual + j);
        for (int row = 1; row < b->count; row++) {
            Wide pull, *own = tile + row;
            if (b->equality[row]) {
                EACH pull.at[l] = -own[at.row_weight].at[l] * own[at.value].at[l];
            } else EACH {
                /* A predictor that overshoots a row by far says little about that row's curvature. */
                double multiplier = own[at.multiplier].at[l];
                double least = -MOST_CORRECTION * multiplier * own[at.slack].at[l];
                double product = MAX(own[at.dm].at[l] * own[at.ds].at[l], least);
                double centring = (mu * tile[at.size].at[l] - product) / multiplier;
                own[at.centring].at[l] = centring;
                pull.at[l] = -own[at.row_weight].at[l] * (own[at.value].at[l] + centring);
            }
            add_along_gradient(b, tile, row, &pull, right_side);
        }
        substitute_forward(b, tile, right_side);
    }
    gather_first_stage(b, right_side, t->right_side);
}

/* As UCGP_KERNEL, but AVX-512 runs the build for AVX2, whose vectors are the size of a Quad. */
#define UCGP_PASS_PARAMETERS (const ArrowBlock *b, int first, int last, const ArrowPoint *p, ArrowTotals *t)
#define UCGP_TILE_PASS(name)                                                                      \
    static void name##_portable UCGP_PASS_PARAMETERS { name##_body(b, first, last, p, t); }       \
    static UCGP_AVX2 void name##_avx2 UCGP_PASS_PARAMETERS { name##_body(b, first, last, p, t); } \
    static __attribute__((unused)) void(*const name[3]) UCGP_PASS_PARAMETERS = {                  \
        name##_portable, name##_avx2, name##_avx2};
UCGP_TILE_PASS(advance_tiles)
UCGP_TILE_PASS(factor_tiles)
UCGP_TILE_PASS(predict_tiles)
UCGP_TILE_PASS(correct_tiles)
UCGP_TILE_PASS(finish_tiles)

#undef EACH
#undef QUADS
#undef QUAD
#undef MAX
#undef MOST_ROW_WEIGHT
#undef EQUALITY_WEIGHT
#undef LEAST_PIVOT
#undef MOST_CORRECTION
#endif
