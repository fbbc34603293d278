/* The loops of check.pyx over a tile's points, built for each vector path. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>

#include "ucgp/_core/base/dispatch.h"

/* Flags the points at which one of `rows` constraints misses by over `share` of its bulk, or has no value. */
UCGP_INLINE void ucgp_doubt_rows_body(int rows, int count, ptrdiff_t width, const double *value,
                                      const double *bulk, const unsigned char *equality, double share,
                                      int64_t *doubtful) {
    for (int lane = 0; lane < count; lane++) doubtful[lane] = 0;
    for (int row = 0; row < rows; row++, value += width, bulk += width) {
        const double below = equality[row] ? -1.0 : 1.0;
#pragma omp simd
        for (int lane = 0; lane < count; lane++) {
            double excess = value[lane], allowed = share * bulk[lane];
            doubtful[lane] = ((excess <= allowed) & (below * excess <= allowed) & (excess < INFINITY))
                                 ? doubtful[lane] : 1;
        }
    }
}
UCGP_KERNEL(void, ucgp_doubt_rows,
            (int rows, int count, ptrdiff_t width, const double *value, const double *bulk,
             const unsigned char *equality, double share, int64_t *doubtful),
            (rows, count, width, value, bulk, equality, share, doubtful))

/* The usual case: every point is optimal, none is doubtful, and each objective is its value within `share` of
 * its bulk. Then the values become the objectives. Otherwise it returns 0. */
UCGP_INLINE int ucgp_accept_all_body(int count, const unsigned char *status, const int64_t *doubtful,
                                     const double *value, const double *bulk, double sense, double share,
                                     double *objective) {
    unsigned char statuses = 0;
    int64_t doubts = 0;
    for (int lane = 0; lane < count; lane++) statuses |= status[lane];
    for (int lane = 0; lane < count; lane++) {
        double allowed = share * bulk[lane], miss = fabs(value[lane] - sense * objective[lane]);
        doubts |= ((miss <= allowed) & (allowed < INFINITY)) ? doubtful[lane] : 1;
    }
    if (statuses || doubts) return 0;
    for (int lane = 0; lane < count; lane++) objective[lane] = sense * value[lane] + 0.0;
    return 1;
}
UCGP_KERNEL(int, ucgp_accept_all,
            (int count, const unsigned char *status, const int64_t *doubtful, const double *value,
             const double *bulk, double sense, double share, double *objective),
            (count, status, doubtful, value, bulk, sense, share, objective))
