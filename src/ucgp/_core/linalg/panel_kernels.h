/* The panel kernels for vectors of LANES doubles; see panels.h.
 *
 * Rows are read and written in whole vectors, so padding and the upper triangle take part. Lanes do
 * not mix, which keeps what stands there out of the answer. */

#define STRIP (3 * LANES)

/* Calls `step(n)` with the constant n = min(count, LANES), so that its loops unroll into registers. */
#define CASE(n, step) \
    case n: if (n < LANES) { step((n < LANES ? n : 1)); break; } __attribute__((fallthrough));
#define WITH_CONSTANT(count, step)                                                                \
    switch (count) {                                                                              \
        CASE(1, step) CASE(2, step) CASE(3, step) CASE(4, step) CASE(5, step) CASE(6, step)       \
        CASE(7, step) default: step(LANES);                                                       \
    }

/* The barrier keeps a short loop of these from becoming a call to memcpy. */
UCGP_INLINE TARGET void NAMED(move)(const double *source, double *target) {
    AT(target) = AT(source);
    __asm__("" ::: "memory");
}

/* A tile of `vectors` by `width` sums stays in registers; its first `columns` columns are stored. */
UCGP_INLINE TARGET void NAMED(tile)(int vectors, int width, int columns, int depth, const double *left,
                                    ptrdiff_t left_stride, const double *right, double *target,
                                    ptrdiff_t stride, int overwrite) {
    Vector sums[LANES][3];
    UNROLLED for (int j = 0; j < width; j++)
        UNROLLED for (int v = 0; v < vectors; v++) sums[j][v] = (Vector){0};
    for (int k = 0; k < depth; k++, left += left_stride, right += LANES)
        UNROLLED for (int j = 0; j < width; j++)
            UNROLLED for (int v = 0; v < vectors; v++) sums[j][v] -= AT(left + v * LANES) * right[j];
    UNROLLED for (int j = 0; j < width; j++, target += stride) {
        if (j == columns) break;
        if (overwrite) UNROLLED for (int v = 0; v < vectors; v++) AT(target + v * LANES) = sums[j][v];
        else UNROLLED for (int v = 0; v < vectors; v++) AT(target + v * LANES) += sums[j][v];
    }
}

/* Updates up to STRIP rows of up to LANES columns. */
UCGP_INLINE TARGET void NAMED(any_tile)(int rows, int columns, int depth, const double *left,
                                        ptrdiff_t left_stride, const double *right, double *target,
                                        ptrdiff_t stride, int overwrite) {
#define TILE(vectors, width) \
    NAMED(tile)(vectors, width, columns, depth, left, left_stride, right, target, stride, overwrite)
    if (columns > LANES / 2) {
        if (rows > 2 * LANES) TILE(3, LANES);
        else if (rows > LANES) TILE(2, LANES);
        else TILE(1, LANES);
    } else {
        if (rows > 2 * LANES) TILE(3, LANES / 2);
        else if (rows > LANES) TILE(2, LANES / 2);
        else TILE(1, LANES / 2);
    }
#undef TILE
}

UCGP_INLINE TARGET void NAMED(pack_scaled)(int depth, const double *source, ptrdiff_t stride,
                                           const double *scales, double *packed) {
    for (int k = 0; k < depth; k++) AT(packed + k * LANES) = AT(source + k * stride) * scales[k];
}

/* `work` holds depth * (columns + 32) numbers. */
static TARGET void NAMED(subtract)(const Product *product, double *work) {
    const Product p = *product;
    double *strip = work, *right = work + STRIP * p.depth;
    for (int j = 0; j < p.columns; j += LANES)
        NAMED(pack_scaled)(p.depth, p.source + j, p.source_stride, p.scales, right + j * p.depth);
    for (int i = 0; i < p.rows; i += STRIP) {
        int rows = p.rows - i < STRIP ? p.rows - i : STRIP;
        int columns = p.columns < i + rows ? p.columns : i + rows;
        const double *left = p.source + i;
        ptrdiff_t left_stride = p.source_stride;
        if (columns > 4 * LANES && p.depth > 16) { /* used often enough to be worth a compact copy */
            for (int k = 0; k < p.depth; k++)
                UNROLLED for (int v = 0; v < STRIP; v += LANES)
                    if (v < rows) AT(strip + k * STRIP + v) = AT(left + k * left_stride + v);
            left = strip;
            left_stride = STRIP;
        }
        for (int j = 0; j < columns; j += LANES) {
            int above = j > i ? j - i : 0;
            double *target = p.target + j * p.target_stride + i + above;
            if (p.rows > 128)
                UNROLLED for (int k = 0; k < LANES; k++)
                    UNROLLED for (int v = 0; v < STRIP; v += 8)
                        ucgp_prefetch(target, k * p.target_stride + v);
            NAMED(any_tile)(rows - above, columns - j, p.depth, left + above, left_stride,
                            right + j * p.depth, target, p.target_stride, p.overwrite);
        }
    }
}

/* Eliminates `count` <= LANES columns that have had every earlier update. */
UCGP_INLINE TARGET int NAMED(eliminate_block)(int count, int height, ptrdiff_t stride, double *block,
                                              double *pivots, double *inverses) {
    Vector columns[LANES];
    double unscaled[LANES][LANES] __attribute__((aligned(64))), inverse[LANES];
    int repaired = 0;
    UNROLLED for (int j = 0; j < count; j++) columns[j] = AT(block + j * stride);
    double pivot = block[0];
    UNROLLED for (int j = 0; j < count; j++) {
        inverse[j] = 1.0 / pivot;
        if (__builtin_expect(!ucgp_is_sound(pivot, pivots[j]), 0)) {
            pivot = inverse[j] = 0.0;
            repaired++;
        }
        pivots[j] = pivot;
        inverses[j] = inverse[j];
        AT(unscaled[j]) = columns[j];
        /* The next division need not wait for the vectors. */
        if (j + 1 < count)
            pivot = columns[j + 1][j + 1] - unscaled[j][j + 1] * inverse[j] * unscaled[j][j + 1];
        Vector scaled = columns[j] * inverse[j];
        AT(block + j * stride) = NAMED(later_lanes)(scaled, j + 1);
        UNROLLED for (int k = j + 1; k < count; k++) columns[k] -= scaled * unscaled[j][k];
    }
    for (int i = LANES; i < height; i += LANES) {
        UNROLLED for (int j = 0; j < count; j++) columns[j] = AT(block + j * stride + i);
        UNROLLED for (int j = 0; j < count; j++) {
            Vector scaled = columns[j] * inverse[j];
            AT(block + j * stride + i) = scaled;
            UNROLLED for (int k = j + 1; k < count; k++) columns[k] -= scaled * unscaled[j][k];
        }
    }
    return repaired;
}

/* Turns a panel into columns of L, with zeros on the diagonal, and the bounds in `pivots` into D.
 * Returns the number of repairs. `work` holds 8 * width numbers. */
static TARGET int NAMED(eliminate)(int width, int height, ptrdiff_t stride, double *panel, double *pivots,
                                   double *inverses, double *work) {
    int repaired = 0;
    for (int j = 0; j < width; j += LANES) {
        double *columns = panel + j * stride;
        if (j > 0) {
            NAMED(pack_scaled)(j, panel + j, stride, pivots, work);
            for (int i = j; i < height; i += STRIP)
                NAMED(any_tile)(height - i, width - j, j, panel + i, stride, work, columns + i, stride, 0);
        }
#define STEP(n) \
    repaired += NAMED(eliminate_block)(n, height - j, stride, columns + j, pivots + j, inverses + j)
        WITH_CONSTANT(width - j, STEP)
#undef STEP
    }
    return repaired;
}

UCGP_INLINE TARGET void NAMED(forward_block)(int count, int height, ptrdiff_t stride, const double *block,
                                             const double *inverses, int uncached, double *x) {
    double known[LANES];
    Vector head = AT(x), ones = (Vector){0} + 1.0;
    UNROLLED for (int j = 0; j < count; j++) {
        known[j] = head[j];
        head -= AT(block + j * stride) * known[j];
    }
    AT(x) = head * (NAMED(first_lanes)(AT(inverses), count) + NAMED(later_lanes)(ones, count));
    for (int i = LANES; i < height; i += LANES) {
        Vector rest = AT(x + i);
        UNROLLED for (int j = 0; j < count; j++) rest -= AT(block + j * stride + i) * known[j];
        if (uncached)
            UNROLLED for (int j = 0; j < count; j++) ucgp_prefetch(block + j * stride + i, 8 * stride);
        AT(x + i) = rest;
    }
}

/* Applies the panel's part of (L D)^-1 to x, which is padded to whole vectors. */
static TARGET void NAMED(forward)(const Panel *panel, double *x) {
    const Panel p = *panel;
    for (int j = 0; j < p.width; j += LANES) {
        const double *block = p.values + j * p.stride + j;
#define STEP(n) NAMED(forward_block)(n, p.height - j, p.stride, block, p.inverses + j, p.uncached, x + j)
        WITH_CONSTANT(p.width - j, STEP)
#undef STEP
    }
}

UCGP_INLINE TARGET void NAMED(backward_block)(int count, int height, ptrdiff_t stride, const double *block,
                                              int uncached, double *x) {
    Vector sums[LANES], head = AT(x);
    double known[LANES];
    UNROLLED for (int j = 0; j < count; j++) {
        sums[j] = (Vector){0};
        if (count < LANES) sums[j] = AT(block + j * stride) * NAMED(later_lanes)(head, count);
    }
    /* Upwards, so that the rows found last are needed last. */
    for (int i = (height - 1) & -LANES; i > 0; i -= LANES) {
        UNROLLED for (int j = 0; j < count; j++) sums[j] += AT(block + j * stride + i) * AT(x + i);
        if (uncached)
            UNROLLED for (int j = 0; j < count; j++) ucgp_prefetch(block + j * stride + i, -8 * stride);
    }
    UNROLLED for (int j = count - 1; j >= 0; j--) {
        known[j] = x[j] - NAMED(total)(sums[j]);
        UNROLLED for (int k = count - 1; k > j; k--) known[j] -= block[j * stride + k] * known[k];
        head[j] = known[j];
    }
    AT(x) = head;
}

/* Applies the panel's part of L^-T to x. Either x or the panel is padded with zeros. */
static TARGET void NAMED(backward)(const Panel *panel, double *x) {
    const Panel p = *panel;
    for (int j = (p.width - 1) & -LANES; j >= 0; j -= LANES) {
        const double *block = p.values + j * p.stride + j;
#define STEP(n) NAMED(backward_block)(n, p.height - j, p.stride, block, p.uncached, x + j)
        WITH_CONSTANT(p.width - j, STEP)
#undef STEP
    }
}

/* Solves with a whole dense factor; `x` is room for the padded vector. */
static TARGET void NAMED(solve)(const Panel *panel, double *vector, double *x) {
    int whole = panel->width & -LANES, rest = panel->width - whole;
    for (int i = 0; i < whole; i += LANES) NAMED(move)(vector + i, x + i);
    AT(x + whole) = NAMED(load_first)(vector + whole, rest);
    NAMED(forward)(panel, x);
    AT(x + whole) = NAMED(first_lanes)(AT(x + whole), rest);
    NAMED(backward)(panel, x);
    for (int i = 0; i < whole; i += LANES) NAMED(move)(x + i, vector + i);
    NAMED(store_first)(vector + whole, rest, AT(x + whole));
}

/* A front's pivots are consecutive in the vector. */
UCGP_INLINE TARGET void NAMED(gather)(const Panel *panel, const double *vector, double *x) {
    const int *rows = panel->rows, whole = panel->width & -LANES, height = panel->height;
    for (int i = 0; i < whole; i += LANES) NAMED(move)(vector + rows[0] + i, x + i);
    for (int i = whole; i < height; i += LANES) {
        Vector gathered = {0};
        UNROLLED for (int k = 0; k < LANES; k++) gathered[k] = vector[rows[i + k]];
        AT(x + i) = gathered;
    }
}

/* Backwards, so that the first row overwrites what the padding put there. */
UCGP_INLINE TARGET void NAMED(scatter)(const Panel *panel, int count, const double *x, double *vector) {
    const int *rows = panel->rows, whole = panel->width & -LANES;
    for (int i = (count - 1) & -LANES; i >= whole; i -= LANES)
        UNROLLED for (int k = LANES - 1; k >= 0; k--) vector[rows[i + k]] = x[i + k];
    for (int i = 0; i < whole; i += LANES) NAMED(move)(x + i, vector + rows[0] + i);
}

static TARGET void NAMED(forward_front)(const Panel *panel, double *vector, double *x) {
    NAMED(gather)(panel, vector, x);
    NAMED(forward)(panel, x);
    NAMED(scatter)(panel, panel->height, x, vector);
}

static TARGET void NAMED(backward_front)(const Panel *panel, double *vector, double *x) {
    NAMED(gather)(panel, vector, x);
    NAMED(backward)(panel, x);
    NAMED(scatter)(panel, panel->width, x, vector);
}

#undef STRIP
#undef CASE
#undef WITH_CONSTANT
