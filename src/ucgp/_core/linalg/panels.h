/* Dense kernels on panels: column-major blocks whose stride is a multiple of 8.
 *
 * Their register tiles depend on the vector width, so panel_kernels.h is compiled once for each
 * instruction set, and `ucgp_panel_kernels[path]` chooses among them. */
#ifndef UCGP_PANELS_H
#define UCGP_PANELS_H

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "ucgp/_core/base/dispatch.h"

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

typedef struct {
    int (*eliminate)(int, int, ptrdiff_t, double *, double *, double *, double *);
    void (*subtract)(const Product *, double *);
    void (*forward)(int, int, ptrdiff_t, const double *, const double *, double *);
    void (*backward)(int, int, ptrdiff_t, const double *, double *);
} PanelKernels;

/* `bound` has the pivot's expected sign and its least size. */
UCGP_INLINE int ucgp_is_sound(double pivot, double bound) {
    double size = pivot * copysign(1.0, bound);
    return size >= fabs(bound) && size < INFINITY;
}

#define UNROLLED _Pragma("GCC unroll 8")

#define LANES 2
#define TARGET
#define NAMED(name) name##_portable
#include "panel_kernels.h"

#define LANES 4
#define TARGET UCGP_AVX2
#define NAMED(name) name##_avx2
#include "panel_kernels.h"

#define LANES 8
#define TARGET UCGP_AVX512
#define NAMED(name) name##_avx512
#include "panel_kernels.h"

#define KERNELS_OF(path) {eliminate_##path, subtract_##path, forward_##path, backward_##path}
static const PanelKernels ucgp_panel_kernels[3] = {KERNELS_OF(portable), KERNELS_OF(avx2), KERNELS_OF(avx512)};

#endif
