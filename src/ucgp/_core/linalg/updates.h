/* Adds a child's update to its parent's front, whose rows include its own. */
#ifndef UCGP_UPDATES_H
#define UCGP_UPDATES_H

#include <stddef.h>

#include "ucgp/_core/base/dispatch.h"

/* The rows of an update that land in one aligned block of 8 rows of the parent. */
typedef struct {
    int block;           /* its first row */
    int first;           /* of the update's rows */
    unsigned char lanes; /* a bit for each row of the block that receives one */
} Run;

/* Columns `first` to `last` of the update, on and below the diagonal, go to the target's columns and
 * rows places[.] - shift. Anything may be added above the target's diagonal. */
typedef struct {
    int first, last, rows, shift;
    const double *source;
    ptrdiff_t source_stride;
    double *target;
    ptrdiff_t target_stride;
    const int *places;
    const Run *runs; /* the same rows, from `first` on; one more marks their end */
} Addition;

/* Columns go four at a time to share their indices, then singly. */
#define UCGP_ADD_COLUMNS(add)                                   \
    int j = a.first;                                            \
    for (; j + 4 <= a.last; j += 4) add(4, j, &a);              \
    for (; j < a.last; j++) add(1, j, &a);

UCGP_INLINE void ucgp_add_entries(int count, int j, Addition *a) {
    const double *source = a->source + j * a->source_stride;
    double *targets[4];
    for (int k = 0; k < count; k++) targets[k] = a->target + (a->places[j + k] - a->shift) * a->target_stride;
    for (int i = j; i < a->rows; i++) {
        ptrdiff_t row = a->places[i] - a->shift;
        for (int k = 0; k < count; k++) targets[k][row] += source[k * a->source_stride + i];
    }
}

static void ucgp_add_by_entries(const Addition *addition) {
    Addition a = *addition;
    UCGP_ADD_COLUMNS(ucgp_add_entries)
}

#if defined(__x86_64__)
#include <immintrin.h>

UCGP_INLINE UCGP_AVX512 void ucgp_add_runs(int count, int j, Addition *a) {
    const double *source = a->source + j * a->source_stride;
    double *targets[4];
    for (int k = 0; k < count; k++) targets[k] = a->target + (a->places[j + k] - a->shift) * a->target_stride;
    while (a->runs[1].first <= j) a->runs++;
    for (const Run *next = a->runs; next->lanes; next++) {
        Run run = *next;
        for (int k = 0; k < count; k++) {
            __m512d rows = _mm512_loadu_pd(source + k * a->source_stride + run.first);
            __asm__("" : "+v"(rows)); /* expanding straight from memory is slow on some processors */
            double *block = targets[k] + run.block;
            _mm512_storeu_pd(block, _mm512_loadu_pd(block) + _mm512_maskz_expand_pd(run.lanes, rows));
        }
    }
}

static UCGP_AVX512 void ucgp_add_by_runs(const Addition *addition) {
    Addition a = *addition;
    UCGP_ADD_COLUMNS(ucgp_add_runs)
}
#else
#define ucgp_add_by_runs ucgp_add_by_entries
#endif

static __attribute__((unused)) void (*const ucgp_add_update[3])(const Addition *) = {
    ucgp_add_by_entries, ucgp_add_by_entries, ucgp_add_by_runs};

#endif
