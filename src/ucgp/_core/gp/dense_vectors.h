/* Kernels on `count` dense vectors of `size` numbers, `stride` apart and padded with zeros. */
#include "ucgp/_core/base/wide.h"

#define UCGP_TILE_COLUMNS 12 /* sums that fit the registers of every path */

/* On their bits, which leaves the vector units alone. */
UCGP_INLINE int ucgp_are_zero(double a, double b) { return (ucgp_bits(a) | ucgp_bits(b)) == 0; }

#define UCGP_TEMPLATE "ucgp/_core/gp/dense_vector_kernels.h"
#include "ucgp/_core/base/each_width.h"

UCGP_TABLE(ucgp_dot_dense)
UCGP_TABLE(ucgp_add_dense)
UCGP_TABLE(ucgp_combine_dense)
UCGP_TABLE(ucgp_write_outer_products)
