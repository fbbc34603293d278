from ucgp._core.gp.lane_kernels cimport LanePattern


# tiles.h explains these. Each pass is a table, to be indexed by simd.path.
cdef extern from "ucgp/_core/arrow/tiles.h" nogil:
    enum:
        WIDTH "UCGP_TILE_WIDTH"

    ctypedef struct Wide:
        double at[16]

    ctypedef struct TileLayout:
        int weight, size, log_coefficient, share, y, dy, dual_residual, pivot, gradient, factor
        int value, multiplier, slack, row_weight, ds, dm, centring, model, rate, length

    ctypedef struct ArrowBlock:
        int own, variables, count, terms, tiles
        const int* first_stage
        const int* row_start
        const int* term_start
        const int* column
        const double* power
        const unsigned char* equality
        const int* support_start
        const int* support
        const int* place
        const Wide* fixed_gradient
        const double* reach
        LanePattern pattern
        TileLayout at
        Wide* data

    ctypedef struct ArrowPoint:
        int variables
        const double* y
        const double* dy
        double length, objective, rescaling, ridge, mu

    ctypedef struct ArrowTotals:
        double objective, violation, excess, gap, residual, largest_multiplier
        double products[4]
        double primal_rate, dual_rate, longest_move, objective_rate
        double* matrix
        double* right_side
        double* dual_residual
        Wide* entries
        Wide* vector
        Wide* second_vector

    void (*advance_tiles[3])(const ArrowBlock*, int, int, const ArrowPoint*, ArrowTotals*) noexcept
    void (*factor_tiles[3])(const ArrowBlock*, int, int, const ArrowPoint*, ArrowTotals*) noexcept
    void (*predict_tiles[3])(const ArrowBlock*, int, int, const ArrowPoint*, ArrowTotals*) noexcept
    void (*correct_tiles[3])(const ArrowBlock*, int, int, const ArrowPoint*, ArrowTotals*) noexcept
    void (*finish_tiles[3])(const ArrowBlock*, int, int, const ArrowPoint*, ArrowTotals*) noexcept

    Wide* tile_at(const ArrowBlock* block, int tile) noexcept
    void fill(Wide* lanes, int count, double value) noexcept

ctypedef void (*TilePass)(const ArrowBlock*, int, int, const ArrowPoint*, ArrowTotals*) noexcept nogil
