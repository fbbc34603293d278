/* Kernels on `count` dense vectors of `size` numbers, `stride` apart and padded with zeros. */
#include "ucgp/_core/base/wide.h"

#define UCGP_TILE_COLUMNS 12 /* sums that fit the registers of every path */

#define UCGP_TEMPLATE "ucgp/_core/gp/dense_vector_kernels.h"
#include "ucgp/_core/base/each_width.h"

UCGP_TABLE(ucgp_dot_dense)
UCGP_TABLE(ucgp_add_dense)
UCGP_TABLE(ucgp_combine_dense)
UCGP_TABLE(ucgp_write_outer_products)
