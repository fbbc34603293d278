# lanes.h explains these. Each kernel is a table, to be indexed by simd.path.
cdef extern from "ucgp/_core/gp/lanes.h" nogil:
    enum:
        LANES "UCGP_LANES"

    ctypedef struct Lane:
        double at[LANES]

    ctypedef struct LanePattern:
        int nodes, slots, longest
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
        Lane* coefficient
        Lane* y
        Lane* multiplier
        Lane* value
        Lane* dual_residual
        Lane* term
        Lane* inverse_sum
        Lane* gradient
        Lane* hessian
        Lane* matrix
        Lane* hessian_multipliers
        Lane* row_weight
        Lane* pull
        Lane* dy
        Lane* slope
        Lane* dm
        Lane* slack
        Lane* ds
        unsigned char* idle
        Lane live, error, gap

    ctypedef struct LanePath:
        const double* mix
        Lane smooth
        Lane* last
        Lane* rate
        Lane* bend

    void (*load_lanes[3])(LaneState* state, int count, const double** coefficients) noexcept
    void (*measure_lanes[3])(LaneState* state, double strictness) noexcept
    void (*exponentiate_lanes[3])(LaneState* state, Lane* objective) noexcept
    void (*linearise_lanes[3])(const LaneState* state) noexcept
    void (*factor_lanes[3])(const LaneState* state) noexcept
    void (*guess_active_rows[3])(LaneState* state, const Lane* sign) noexcept
    int (*step_lanes[3])(const LaneState* state, double negligible) noexcept
    void (*advance_lanes[3])(const LaneState* state) noexcept
    void (*enter_interior[3])(LaneState* state) noexcept
    void (*step_in_interior[3])(const LaneState* state, double enough) noexcept
    void (*leave_interior[3])(LaneState* state) noexcept
    int (*extrapolate_lanes[3])(const LaneState* state, LanePath* path) noexcept
    void (*record_optima[3])(const LaneState* state, LanePath* path) noexcept
