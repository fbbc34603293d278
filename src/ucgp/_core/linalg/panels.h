/* Dense kernels on panels: column-major blocks whose stride is a multiple of 8.
 *
 * Their register tiles depend on the vector width, so panel_kernels.h is compiled once for each
 * instruction set, and `ucgp_panel_kernels[path]` chooses among them. */
#ifndef UCGP_PANELS_H
#define UCGP_PANELS_H

#include "ucgp/_core/base/wide.h"

/* The most columns that one call eliminates or multiplies by, and the most that it updates. */
#define UCGP_DEPTH 96
#define UCGP_SPAN 384

/* target -= source * diag(scales) * source[:columns]^T, on and below the diagonal. */
typedef struct {
    int rows, columns, depth;
    const double *source;
    ptrdiff_t source_stride;
    const double *scales;
    double *target;
    ptrdiff_t target_stride;
    int overwrite; /* take the target for zero */
} Product;

/* Eliminated columns, as a solve reads them. */
typedef struct {
    int width, height;
    ptrdiff_t stride;
    const double *values, *inverses;
    const int *rows; /* of a front: padded with the first, as its values are with zeros */
    int uncached;    /* the factor is too large for the near caches */
} Panel;

typedef struct {
    int (*eliminate)(int, int, ptrdiff_t, double *, double *, double *, double *);
    void (*subtract)(const Product *, double *);
    void (*solve)(const Panel *, double *, double *);
    void (*forward)(const Panel *, double *, double *);
    void (*backward)(const Panel *, double *, double *);
} PanelKernels;

/* `bound` has the pivot's expected sign and its least size, or is 0 if either sign will do. */
UCGP_INLINE int ucgp_is_sound(double pivot, double bound) {
    double size = pivot * copysign(1.0, bound);
    if (__builtin_expect(size > fabs(bound), 1)) return size < INFINITY;
    return bound == 0.0 && size < 0.0 && size > -INFINITY;
}

/* The address may lie outside every array, so it is not formed as a pointer. */
UCGP_INLINE void ucgp_prefetch(const double *base, ptrdiff_t offset) {
    __builtin_prefetch((const void *)((uintptr_t)base + (uintptr_t)offset * sizeof(double)));
}

#define UCGP_TEMPLATE "ucgp/_core/linalg/panel_kernels.h"
#include "ucgp/_core/base/each_width.h"

#define KERNELS_OF(path) \
    {eliminate_##path, subtract_##path, solve_##path, forward_front_##path, backward_front_##path}
static const PanelKernels ucgp_panel_kernels[3] = {
    KERNELS_OF(portable), KERNELS_OF(avx2), KERNELS_OF(avx512)};

#endif
