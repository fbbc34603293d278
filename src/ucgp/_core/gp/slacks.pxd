# slacks.h explains these. Each kernel is a table, to be indexed by simd.path.
cdef extern from "ucgp/_core/gp/slacks.h" nogil:
    ctypedef struct Slacks:
        int count
        const double* inequality
        const double* equality
        double* slack
        double* inverse_slack
        double* inverse_multiplier
        double* centring
        double* target
        double* ds
        double primal_rate, dual_rate

    double (*weigh_rows "ucgp_weigh_rows"[3])(
        const Slacks* slacks, const double* multiplier, double cap, double equality_weight,
        double* weight) noexcept
    void (*complete_step "ucgp_complete_step"[3])(Slacks* slacks, const double* dm) noexcept
    double (*gap_after "ucgp_gap_after"[3])(
        const Slacks* slacks, const double* multiplier, const double* dm, double primal, double dual) noexcept
    void (*aim_at_centre "ucgp_aim_at_centre"[3])(
        const Slacks* slacks, const double* value, const double* dm, double mu, double most_correction,
        double haste) noexcept
    void (*aim_at_band "ucgp_aim_at_band"[3])(
        const Slacks* slacks, const double* value, const double* multiplier, const double* dm, double length,
        double low, double high) noexcept
    double (*advance_slacks "ucgp_advance_slacks"[3])(
        const Slacks* slacks, double* multiplier, const double* dm, double length) noexcept
