/* The passes of the interior-point method over each row's slack and multiplier. */
#ifndef UCGP_SLACKS_H
#define UCGP_SLACKS_H

#include "ucgp/_core/base/wide.h"

/* Every array has a number for each row, and is padded with zeros to blocks of 8. */
typedef struct {
    int count;
    const double *inequality, *equality; /* 1 or 0 */
    double *slack;                       /* f_i + slack_i = 0 at the solution; 0 but for an inequality */
    double *inverse_slack, *inverse_multiplier; /* also 0 but for an inequality */
    double *centring;                    /* what a step should add to multiplier * slack */
    double *target;                      /* of Newton's equations */
    double *ds;
    double primal_rate, dual_rate; /* the fastest relative fall of a slack and of a multiplier in a step */
} Slacks;

#define UCGP_TEMPLATE "ucgp/_core/gp/slack_kernels.h"
#include "ucgp/_core/base/each_width.h"

UCGP_TABLE(ucgp_weigh_rows)
UCGP_TABLE(ucgp_complete_step)
UCGP_TABLE(ucgp_gap_after)
UCGP_TABLE(ucgp_aim_at_centre)
UCGP_TABLE(ucgp_aim_at_band)
UCGP_TABLE(ucgp_advance_slacks)

#endif
