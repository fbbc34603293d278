# The tables of kernels.h, each indexed by simd.path.
ctypedef void (*Combine)(int, const int*, const double*, const double*, int, double*) noexcept nogil
ctypedef double (*RowProduct)(int, const double*, const double*) noexcept nogil
ctypedef void (*Eliminate)(int, const int*, double*, int, const double*, int, double*) noexcept nogil
ctypedef void (*SweepSlices)(int, const int*, const int*, const double*, const double*, double*,
                             double*) noexcept nogil
ctypedef void (*SweepPanels)(int, int, const double*, const double*, double*, double*) noexcept nogil
ctypedef void (*DualStep)(int, double, double, double, const double*, const double*, double*,
                          double*) noexcept nogil
ctypedef int (*MostViolated)(int, const int*, const double*, const double*, const double*,
                             const double*) noexcept nogil

cdef extern from "ucgp/_core/lp/kernels.h" nogil:
    Combine ucgp_combine[3]
    RowProduct ucgp_row_product[3]
    Eliminate ucgp_eliminate[3]
    SweepSlices ucgp_sweep_slices[3]
    SweepPanels ucgp_sweep_panels[3]
    DualStep ucgp_dual_step[3]
    MostViolated ucgp_most_violated[3]
    bint ucgp_four_zeros(const double* x)
    double ucgp_new_weight(double weight, double ratio, double overlap, double leaving_weight)
