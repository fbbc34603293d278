# The kernels of panels.h and updates.h, which describe them.
from ucgp._core.linalg.structure cimport Run


cdef extern from "ucgp/_core/linalg/panels.h" nogil:
    enum:
        DEPTH "UCGP_DEPTH"
        SPAN "UCGP_SPAN"

    ctypedef struct Product:
        int rows, columns, depth
        const double* source
        Py_ssize_t source_stride
        const double* scales
        double* target
        Py_ssize_t target_stride
        bint overwrite

    ctypedef struct Panel:
        int width, height
        Py_ssize_t stride
        const double* values
        const double* inverses
        const int* rows
        bint uncached

    ctypedef struct PanelKernels:
        int eliminate(int width, int height, Py_ssize_t stride, double* panel, double* pivots,
                      double* inverses, double* work) noexcept nogil
        void subtract(const Product* product, double* work) noexcept nogil
        void solve(const Panel* panel, double* vector, double* work) noexcept nogil
        void forward(const Panel* panel, double* vector, double* work) noexcept nogil
        void backward(const Panel* panel, double* vector, double* work) noexcept nogil

    const PanelKernels kernels "ucgp_panel_kernels"[3]
    bint is_sound "ucgp_is_sound"(double pivot, double bound)

cdef extern from "ucgp/_core/linalg/updates.h" nogil:
    ctypedef struct Addition:
        int first, last, rows, shift
        const double* source
        Py_ssize_t source_stride
        double* target
        Py_ssize_t target_stride
        const int* places
        const Run* runs

ctypedef void (*AddUpdate)(const Addition*) noexcept nogil

cdef extern from * nogil:
    AddUpdate add_update "ucgp_add_update"[3]
