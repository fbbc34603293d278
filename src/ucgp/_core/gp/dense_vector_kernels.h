/* The kernels of dense_vectors.h, for each_width.h. */

UCGP_INLINE TARGET Vector NAMED(dot_some)(int count, int size, ptrdiff_t stride, const double *vectors,
                                          const double *other) {
    Vector sums[LANES];
    UNROLLED for (int l = 0; l < LANES; l++) sums[l] = (Vector){0};
    EACH_VECTOR(j, size)
        UNROLLED for (int l = 0; l < LANES; l++)
            if (l < count) sums[l] += AT(vectors + l * stride + j) * AT(other + j);
    return NAMED(totals)(sums);
}

/* Each vector's product with `other`, which is padded too, plus its offset unless those are NULL. */
static TARGET void NAMED(ucgp_dot_dense)(int count, int size, ptrdiff_t stride, const double *vectors,
                                         const double *other, const double *offsets, double *dots) {
    const int whole = count & -LANES, rest = count - whole;
    EACH_VECTOR(v, whole) {
        Vector some = NAMED(dot_some)(LANES, size, stride, vectors + v * stride, other);
        if (offsets) some += AT(offsets + v);
        AT(dots + v) = some;
    }
    if (rest) {
        Vector some = NAMED(dot_some)(rest, size, stride, vectors + whole * stride, other);
        if (offsets) some += NAMED(load_first)(offsets + whole, rest);
        NAMED(store_first)(dots + whole, rest, some);
    }
}

/* `width` registers of a weighted sum, in two strands, since each addition waits for the last. */
UCGP_INLINE TARGET void NAMED(sum_strip)(int width, int adds, int count, ptrdiff_t stride,
                                         const double *vectors, const double *weights, double *total) {
    Vector even[4], odd[4];
    UNROLLED for (int j = 0; j < width; j++) {
        even[j] = odd[j] = (Vector){0};
        if (adds) even[j] = AT(total + j * LANES);
        if (count & 1) odd[j] = weights[count - 1] * AT(vectors + (count - 1) * stride + j * LANES);
    }
    for (int v = 0; v + 1 < count; v += 2)
        UNROLLED for (int j = 0; j < width; j++) {
            even[j] += weights[v] * AT(vectors + v * stride + j * LANES);
            odd[j] += weights[v + 1] * AT(vectors + (v + 1) * stride + j * LANES);
        }
    UNROLLED for (int j = 0; j < width; j++) AT(total + j * LANES) = even[j] + odd[j];
}

UCGP_INLINE TARGET void NAMED(sum_vectors)(int adds, int count, int size, ptrdiff_t stride,
                                           const double *vectors, const double *weights, double *total) {
    int j = 0;
    for (; size - j > 3 * LANES; j += 4 * LANES)
        NAMED(sum_strip)(4, adds, count, stride, vectors + j, weights, total + j);
    if (size - j > 2 * LANES) NAMED(sum_strip)(3, adds, count, stride, vectors + j, weights, total + j);
    else if (size - j > LANES) NAMED(sum_strip)(2, adds, count, stride, vectors + j, weights, total + j);
    else if (size > j) NAMED(sum_strip)(1, adds, count, stride, vectors + j, weights, total + j);
}

/* Adds the weighted sum of the vectors to `total`, which is padded. */
static TARGET void NAMED(ucgp_add_dense)(int count, int size, ptrdiff_t stride, const double *vectors,
                                         const double *weights, double *total) {
    NAMED(sum_vectors)(1, count, size, stride, vectors, weights, total);
}

/* Vector i of `sums` becomes the weighted sum of the vectors from start[i] to start[i + 1]. */
static TARGET void NAMED(ucgp_combine_dense)(int count, const int *start, int size, ptrdiff_t stride,
                                             const double *vectors, const double *weights, double *sums) {
    for (int i = 0; i < count; i++)
        NAMED(sum_vectors)(0, start[i + 1] - start[i], size, stride, vectors + start[i] * stride,
                           weights + start[i], sums + i * stride);
}

/* LANES rows from `top` on, by `columns` from `left` on. A narrow tile sums in two strands. */
UCGP_INLINE TARGET void NAMED(outer_tile)(int columns, int top, int left, int count, ptrdiff_t stride,
                                          const double *vectors, const double *scales, double *matrix) {
    Vector even[UCGP_TILE_COLUMNS], odd[UCGP_TILE_COLUMNS];
    int v = 0;
    UNROLLED for (int j = 0; j < columns; j++) even[j] = odd[j] = (Vector){0};
    for (; 2 * columns <= UCGP_TILE_COLUMNS && v + 1 < count; v += 2, vectors += 2 * stride) {
        if (ucgp_are_zero(scales[v], scales[v + 1])) continue;
        Vector one = scales[v] * AT(vectors + top), next = scales[v + 1] * AT(vectors + stride + top);
        UNROLLED for (int j = 0; j < columns; j++) {
            even[j] += one * vectors[left + j];
            odd[j] += next * vectors[stride + left + j];
        }
    }
    for (; v < count; v++, vectors += stride) {
        if (ucgp_are_zero(scales[v], 0.0)) continue;
        Vector one = scales[v] * AT(vectors + top);
        UNROLLED for (int j = 0; j < columns; j++) even[j] += one * vectors[left + j];
    }
    UNROLLED for (int j = 0; j < columns; j++) AT(matrix + (left + j) * stride + top) = even[j] + odd[j];
}

/* Writes the lower triangle of the sum of scales[v] v v^T, for short vectors. The tiles start from the last
 * row, so that the one which is not full is also the narrowest. */
static TARGET void NAMED(ucgp_write_outer_products)(int count, int size, ptrdiff_t stride,
                                                    const double *vectors, const double *scales,
                                                    double *matrix) {
    for (int end = size; end > 0; end -= LANES)
        for (int left = 0, top = end > LANES ? end - LANES : 0; left < end; left += UCGP_TILE_COLUMNS) {
#define CASE(n) case n: NAMED(outer_tile)(n, top, left, count, stride, vectors, scales, matrix); break;
            switch (end - left < UCGP_TILE_COLUMNS ? end - left : UCGP_TILE_COLUMNS) {
                CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) CASE(6)
                CASE(7) CASE(8) CASE(9) CASE(10) CASE(11) CASE(12)
            }
#undef CASE
        }
}
