/* exp and log without branches or tables, so that loops over them vectorise. */
#ifndef UCGP_ELEMENTARY_H
#define UCGP_ELEMENTARY_H

#include "pairs.h"

/* ln 2 in two parts; the first times any exponent is exact. */
#define UCGP_LN2_HIGH 0x1.62e42fee00000p-1
#define UCGP_LN2_LOW 0x1.a39ef35793c76p-33
/* Adding this rounds to an integer, which then stands in the low bits. */
#define UCGP_ROUNDER 0x1.8p52

#define UCGP_TEMPLATE "ucgp/_core/base/elementary_kernels.h"
#include "ucgp/_core/base/both_widths.h"

#endif
