/* The passes of kkt.pyx over all rows or all variables. Their arrays are padded with zeros to blocks of 8. */
#include "ucgp/_core/base/wide.h"

#define UCGP_TEMPLATE "ucgp/_core/gp/kkt_kernels.h"
#include "ucgp/_core/base/each_width.h"

UCGP_TABLE(ucgp_measure_rows)
UCGP_TABLE(ucgp_absolute_sum)
UCGP_TABLE(ucgp_largest_size)
UCGP_TABLE(ucgp_move)
UCGP_TABLE(ucgp_negated_products)
UCGP_TABLE(ucgp_multiplier_steps)
UCGP_TABLE(ucgp_largest_excess)
