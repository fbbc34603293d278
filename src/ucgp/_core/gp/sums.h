/* The kernels that go through the terms of rows. Row i has the terms from start[i] to start[i + 1]. */
#include "ucgp/_core/base/wide.h"

/* A sum between these has lost nothing that matters to overflow or underflow. */
#define UCGP_SMALLEST_PLAIN_SUM 1e-200
#define UCGP_LARGEST_PLAIN_SUM 1e200

#define UCGP_TEMPLATE "ucgp/_core/gp/sum_kernels.h"
#include "ucgp/_core/base/each_width.h"

UCGP_TABLE(ucgp_sum_exponentials)
UCGP_TABLE(ucgp_weigh_shares)
