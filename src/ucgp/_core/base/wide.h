/* Vectors as wide as each path's registers, for kernels that the compiler would not widen by itself. */
#ifndef UCGP_WIDE_H
#define UCGP_WIDE_H

#include <stddef.h>

#include "elementary.h"

#if defined(__x86_64__)
#include <immintrin.h>
#define UCGP_X86 1
#else
#define UCGP_X86 0
#pragma GCC diagnostic ignored "-Wpsabi" /* the wider builds are never called there */
#endif

#define UNROLLED _Pragma("GCC unroll 16")

/* The table `name[path]` of a function that each_width.h has built. */
#define UCGP_TABLE(name)                                                              \
    static __attribute__((unused)) __typeof__(name##_portable) *const name[3] = {     \
        name##_portable, name##_avx2, name##_avx512};

#define UCGP_TEMPLATE "ucgp/_core/base/wide_operations.h"
#include "ucgp/_core/base/each_width.h"

#endif
