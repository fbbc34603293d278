/* The passes of pairs.pyx over all the complementary pairs. */
#include "ucgp/_core/base/wide.h"

#define UCGP_TEMPLATE "ucgp/_core/sp/pair_kernels.h"
#include "ucgp/_core/base/each_width.h"

UCGP_TABLE(ucgp_start_predictor)
UCGP_TABLE(ucgp_fastest_fall)
UCGP_TABLE(ucgp_sum_after)
