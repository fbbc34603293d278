# lanes.h explains these. Each kernel is a table, to be indexed by simd.path.
cdef extern from "ucgp/_core/gp/lanes.h" nogil:
    enum:
        LANES "UCGP_LANES"

    ctypedef struct Lane:
        double at[8]

    ctypedef struct LanePattern:
        int slots
        int* product_start
        int* product_slot
        int* order
        int* column_start
        int* below
        int* update_slot

    ctypedef struct LaneState:
        int variables, count, terms
        const int* row_start
        const int* term_start
        const int* column
        const double* power
        const unsigned char* equality
        const int* vector_start
        const int* vector_column
        const int* place
        LanePattern pattern
        const double* reach
        const double* inverse_reach
        Lane* log_coefficient
        Lane* y
        Lane* multiplier
        Lane* value
        Lane* share
        Lane* dual_residual
        Lane* gradient
        Lane* hessian
        Lane* matrix
        Lane* dy
        Lane* row_weight
        Lane* hessian_multipliers
        Lane* next_multiplier
        Lane live, error, gap

    void (*load_lanes[3])(LaneState* state, int terms, const double** coefficients) noexcept
    void (*measure_lanes[3])(LaneState* state) noexcept
    void (*linearise_lanes[3])(LaneState* state) noexcept
    void (*factor_lanes[3])(LaneState* state) noexcept
    int (*step_lanes[3])(LaneState* state, double negligible) noexcept
    void (*advance_lanes[3])(LaneState* state) noexcept
    void (*exponentiate_lanes[3])(LaneState* state, Lane* objective) noexcept
